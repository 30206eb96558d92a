//! Cards that repeat across a page without being siblings, as on a front page where each has a box of its own.

use super::evidence::{self, Member, Verdict};
use crate::oem::HashMap;
use crate::wrapper::page::outline::Outline;

/// With more pieces than this, an element that has no like sibling is a part of the page, and no teaser.
pub(super) const MOST_PIECES: usize = 40;
const LEAST_COUSINS: usize = 3;

/// The elements that are cards by their own evidence, and of a class that other cards have.
pub(super) fn find(outline: &Outline) -> HashMap<usize, Verdict> {
    let mut classes: HashMap<(&str, &str), Vec<usize>> = HashMap::default();
    for (index, part) in outline.parts.iter().enumerate() {
        let could_be_card = part.links > 0 && (part.headings > 0 || part.images > 0) && !part.class.is_empty();
        if could_be_card && (2..=MOST_PIECES).contains(&outline.pieces_in(&outline.span(index)).len()) {
            classes.entry((part.tag(), part.first_class())).or_default().push(index);
        }
    }
    let mut cousins = HashMap::default();
    for elements in classes.values().filter(|elements| elements.len() >= LEAST_COUSINS) {
        let members: Vec<Member> = elements.iter().map(|&index| Member::of(outline, &outline.span(index))).collect();
        let verdict = evidence::weigh(&members, true);
        if verdict.score > 0.0 && verdict.is_of_cards {
            let cards = elements.iter().zip(&members).filter(|(_, member)| member.is_card());
            cousins.extend(cards.map(|(&index, _)| (index, verdict)));
        }
    }
    cousins
}
