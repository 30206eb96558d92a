//! Finds the labels in a record, and the value that each names.

use super::cell::{Cell, Lineup, split_at_colon};
use crate::wrapper::page::outline::{Outline, Role};
use crate::wrapper::page::records::Record;

const MAX_WORDS: usize = 5;
const MAX_LENGTH: usize = 48;
/// These mean something else in a record, so a label that reads the same stays text.
const RESERVED: [&str; 8] = ["title", "link", "other_link", "price", "currency", "availability", "text", "button"];

/// What a cell is to the labels of its record.
#[derive(Clone, PartialEq)]
pub(super) enum Naming {
    None,
    /// It names a neighbour.
    Label,
    /// Its text, from this byte on, is the value of a label.
    Value {
        label: String,
        start: usize,
    },
}

fn as_label(text: &str) -> Option<&str> {
    let label = text.trim_end_matches([':', '：', ' ']);
    let is_brief = label.len() <= MAX_LENGTH && label.split(' ').count() <= MAX_WORDS;
    let is_words = label.starts_with(char::is_alphabetic) && !label.contains(|c: char| c.is_ascii_digit());
    (is_brief && is_words && !RESERVED.contains(&label)).then_some(label)
}

pub(super) fn name(outline: &Outline, record: &Record, cells: &[Cell], lineup: &Lineup) -> Vec<Naming> {
    let finder = Finder { outline, record, lineup };
    let mut namings = vec![Naming::None; cells.len()];
    for (at, cell) in cells.iter().enumerate() {
        if namings[at] != Naming::None {
            continue;
        }
        let pair = cells.get(at + 1).and_then(|next| {
            let forwards = finder.label_before(cell, next).map(|label| (label, at, at + 1));
            forwards.or_else(|| finder.label_after(cell, next).map(|label| (label, at + 1, at)))
        });
        if let Some((label, label_at, value_at)) = pair {
            namings[label_at] = Naming::Label;
            namings[value_at] = Naming::Value { label: label.to_owned(), start: 0 };
        } else if let Some((label, value)) = finder.label_within(cell) {
            namings[at] = Naming::Value { label: label.to_owned(), start: cell.text.len() - value.len() };
        }
    }
    namings
}

struct Finder<'f, 'a> {
    outline: &'f Outline<'a>,
    record: &'f Record,
    lineup: &'f Lineup<'f>,
}

impl Finder<'_, '_> {
    /// The element, smaller than the record, that holds these two cells and no others.
    fn couple(&self, first: &Cell, second: &Cell) -> Option<usize> {
        let outline = self.outline;
        let common =
            outline.upward(first.piece.holder).find(|&above| outline.parts[above].end > second.piece.parts.start)?;
        let is_couple = outline.pieces_in(&outline.span(common)).len() == 2 && outline.pieces_in(self.record).len() > 2;
        is_couple.then_some(common)
    }

    /// Whether a like element of two pieces stands beside it, as in a block of facts.
    fn has_twin(&self, couple: usize) -> bool {
        let outline = self.outline;
        let is_couple = |part: usize| outline.pieces_in(&outline.span(part)).len() == 2;
        let outer = outline.upward(couple).take_while(|&above| is_couple(above)).last().unwrap_or(couple);
        let mut siblings = outline.shown(outline.parts[outer].parent).take(32);
        siblings
            .any(|other| other != outer && outline.parts[other].tag() == outline.parts[outer].tag() && is_couple(other))
    }

    fn label_before<'c>(&self, cell: &'c Cell, next: &Cell) -> Option<&'c str> {
        let label = as_label(&cell.text).filter(|_| !next.piece.ends_in_colon && !cell.is_button && !next.is_button)?;
        let is_term = matches!(self.outline.parts[cell.piece.holder].tag(), "dt" | "th");
        let is_alone = self.lineup.records == 1;
        let recurs = !is_alone && self.lineup.is_in_most(&cell.text);
        // A kicker also ends in a colon, but stands before a heading.
        let is_marked = (cell.piece.ends_in_colon || is_term) && next.piece.heading.is_none();
        // A name and a colon also open a post, so a record's first piece must be more than marked.
        let is_first = cell.piece.parts.start == self.outline.pieces_in(self.record)[0].parts.start;
        if is_marked && (!is_first || recurs || is_alone) {
            return Some(label);
        }
        let couple = self.couple(cell, next)?;
        let is_set_off = cell.is_called_label || cell.is_emphasised();
        let is_label = match (recurs, is_alone) {
            (true, _) => is_set_off || self.has_twin(couple),
            (_, true) => is_set_off && self.has_twin(couple),
            _ => cell.is_called_label && self.has_twin(couple),
        };
        (is_label && next.piece.heading.is_none()).then_some(label)
    }

    /// A figure with its caption under it, as in "3" and "Rooms".
    fn label_after<'c>(&self, cell: &Cell, next: &'c Cell) -> Option<&'c str> {
        let is_figure =
            cell.text.starts_with(|c: char| c.is_ascii_digit()) && !cell.piece.has_date && !cell.piece.is_prose;
        let label = as_label(&next.text).filter(|_| is_figure && self.lineup.is_in_most(&next.text))?;
        self.has_twin(self.couple(cell, next)?).then_some(label)
    }

    fn label_within<'c>(&self, cell: &'c Cell) -> Option<(&'c str, &'c str)> {
        let (start, value) = split_at_colon(&cell.text).filter(|_| cell.piece.heading.is_none() && !cell.is_struck)?;
        let label = as_label(start)?;
        let first = self
            .outline
            .siblings(cell.piece.parts.clone())
            .map(|part| &self.outline.parts[part])
            .find(|part| part.length > 0);
        let is_set_off = first.is_some_and(|first| first.role != Role::Text && first.length <= start.len() + 3);
        let is_headline = cell.piece.link.is_some() || cell.is_called_title;
        let is_label = if self.lineup.records > 1 && self.lineup.is_in_most(start) {
            true
        } else {
            !is_headline && (is_set_off || (self.lineup.records == 1 && !cell.piece.is_prose))
        };
        is_label.then_some((label, value))
    }
}
