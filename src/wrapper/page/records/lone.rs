//! A list is still a list when one item is left. With no sibling to show where that item ends, the markup must.

use super::List;
use super::cousins::MOST_PIECES;
use super::evidence::{self, Member, is_named};
use crate::oem::HashSet;
use crate::wrapper::page::outline::{Outline, Role};

/// The most pieces in a lone record that the markup does not call one.
const MOST_UNMARKED: usize = 16;

/// Adds the lone records that stand outside `lists`.
pub(super) fn add(outline: &Outline, lists: &mut Vec<List>) {
    // For each part: whether it is in a record, and whether it holds a list of things.
    let mut is_taken = vec![false; outline.parts.len()];
    let mut holds_things = vec![false; outline.parts.len()];
    for list in lists.iter() {
        for record in &list.records {
            is_taken[record.clone()].fill(true);
        }
        if list.verdict.standing >= 1.0 {
            for above in outline.upward(list.records[0].start) {
                holds_things[above] = true;
            }
        }
    }
    let cards =
        lists.iter().filter(|list| list.verdict.standing >= 1.0).map(|list| &outline.parts[list.records[0].start]);
    let known: HashSet<&str> = cards.filter(|card| !card.class.is_empty()).map(|card| card.class).collect();
    let mut found = Vec::new();
    let mut index = 1;
    while let Some(part) = outline.parts.get(index) {
        if part.length == 0 || part.role == Role::Text || is_taken[index] || part.is_headed_table {
            index = part.end;
            continue;
        }
        if holds_things[index] {
            index += 1;
            continue;
        }
        match judge(outline, index, &known).or_else(|| judge_inside(outline, index)) {
            Some(list) => {
                found.push(list);
                index = part.end;
            }
            None => index += 1,
        }
    }
    let records: Vec<_> = found.iter().map(|list| list.records[0].clone()).collect();
    lists.retain(|list| !super::is_within(&list.records[0], &records));
    lists.extend(found);
}

/// A list whose records have no element each: a linked term with its definition, or a line that a break ends.
fn judge_inside(outline: &Outline, index: usize) -> Option<List> {
    let part = &outline.parts[index];
    let pieces = outline.pieces_in(&outline.span(index));
    if part.role != Role::Block || !(2..=MOST_UNMARKED).contains(&pieces.len()) || pieces[0].link.is_none() {
        return None;
    }
    let first = outline.shown(index).next()?;
    let last = outline.shown(index).last()?;
    let is_term = outline.parts[first].tag() == "dt";
    let is_bounded = if is_term {
        outline.shown(index).skip(1).all(|other| outline.parts[other].tag() == "dd")
    } else {
        let first_break = outline.children(index).find(|&child| outline.parts[child].breaks_line);
        first_break.is_some_and(|end| end > last && outline.parts[end].tag() == "br")
    };
    if !is_bounded {
        return None;
    }
    let record = first..outline.parts[last].end;
    // A list of terms says of itself that it is one.
    let verdict = evidence::weigh(&[Member::of(outline, &record)], is_term);
    (verdict.score > 0.0).then(|| List { records: vec![record], verdict })
}

/// `known` are the classes of the lists elsewhere on the page.
fn judge(outline: &Outline, index: usize, known: &HashSet<&str>) -> Option<List> {
    let part = &outline.parts[index];
    let span = outline.span(index);
    let pieces = outline.pieces_in(&span);
    let is_candidate = (1..=MOST_PIECES).contains(&pieces.len())
        && pieces[0].holder >= index
        && (part.links > 0 || pieces.iter().any(|piece| piece.has_price))
        && matches!(part.role, Role::Block | Role::Link | Role::Inline)
        && !matches!(part.tag(), "body" | "main" | "nav" | "form" | "header" | "footer" | "tbody");
    if !is_candidate {
        return None;
    }
    let has_cousins = known.contains(part.class);
    // A heading that is no link, over one that is, heads the list and not the item.
    let first_heading = pieces.iter().find(|piece| piece.heading.is_some());
    let is_headed_by_link = first_heading.is_some_and(|heading| heading.link.is_some());
    let has_linked_heading = pieces.iter().any(|piece| piece.heading.is_some() && piece.link.is_some());
    let is_alone = || {
        let mut others = outline.shown(part.parent).take(8).filter(|&other| other != index);
        others.all(|other| matches!(outline.parts[other].role, Role::Heading(_)))
    };
    let is_marked = match part.tag() {
        "li" => is_alone() || has_linked_heading,
        "p" | "tr" => is_alone() && pieces[0].link.is_some(),
        _ => is_named(outline, index),
    };
    let is_bounded = if has_cousins {
        true
    } else if is_marked {
        is_headed_by_link || !has_linked_heading
    } else {
        let holds_marked =
            || span.clone().skip(1).any(|inner| is_named(outline, inner) && outline.parts[inner].headings > 0);
        is_headed_by_link && (2..=MOST_UNMARKED).contains(&pieces.len()) && !holds_marked()
    };
    // A line that leads to a place in a page is of a table of contents.
    let first_link = outline.within(index).iter().find_map(|inner| inner.href);
    let is_signpost = first_heading.is_none() && first_link.is_some_and(|link| link.contains('#'));
    if !is_bounded || is_signpost {
        return None;
    }
    let verdict = evidence::weigh(&[Member::of(outline, &span)], has_cousins);
    (verdict.score > 0.0).then(|| List { records: vec![span], verdict })
}
