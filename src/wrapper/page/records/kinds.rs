//! Sorts siblings into kinds by the likeness of their tag and class paths.

use super::Record;
use crate::oem::mix;
use crate::wrapper::page::outline::{Outline, Part, Role, is_formatting};

/// How much of their paths two elements of one kind share: if they have one class, and if not.
const ALIKE_WITH_ONE_CLASS: f32 = 0.25;
const ALIKE: f32 = 0.55;
/// A sibling is compared with no more kinds than this, which bounds the work and lets a set of kinds be a word.
pub(super) const MAX_KINDS: usize = 64;

/// The set of steps, from one tag or class to the next, in an element. Each is hashed to a bit.
#[derive(Clone, Copy, Default)]
struct Shape([u64; 4]);

impl Shape {
    fn insert(&mut self, step: u64) {
        self.0[(step >> 6) as usize % 4] |= 1 << (step % 64);
    }

    fn absorb(&mut self, other: Shape) {
        for (own, other) in self.0.iter_mut().zip(other.0) {
            *own |= other;
        }
    }

    /// Parts that only one of the two has count for less, since records have optional parts.
    fn likeness(self, other: Shape) -> f32 {
        if self.0 == other.0 {
            return 1.0;
        }
        let count = |shape: Shape| shape.0.iter().map(|word| word.count_ones()).sum::<u32>();
        let shared: u32 = self.0.iter().zip(other.0).map(|(own, other)| (own & other).count_ones()).sum();
        let fewer = count(self).min(count(other));
        let more = count(self).max(count(other));
        3.0 * shared as f32 / (2 * fewer + more).max(1) as f32
    }
}

/// Digits are left out, since they number the members of a list.
fn hash_letters(name: impl Iterator<Item = u8>) -> u64 {
    name.filter(|byte| !byte.is_ascii_digit())
        .fold(0, |hash: u64, byte| hash.wrapping_mul(31).wrapping_add(u64::from(byte)))
}

fn class_stem(part: &Part) -> u64 {
    hash_letters(part.class.trim_ascii_start().bytes().take_while(|byte| !byte.is_ascii_whitespace()))
}

/// What lies between a sibling and the one before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Gap {
    None,
    Line,
    /// A rule, an empty line or a spacer.
    Wide,
}

/// A child that shows text.
pub(super) struct Sibling {
    pub part: usize,
    pub kind: usize,
    pub gap: Gap,
}

/// The children of one element. Its room serves the next.
#[derive(Default)]
pub(super) struct Sorted {
    pub siblings: Vec<Sibling>,
    /// The first and the latest member of each kind.
    kinds: Vec<[usize; 2]>,
}

/// For each part that shows something.
pub(super) struct Shapes {
    shapes: Vec<Shape>,
    class_stems: Vec<u64>,
}

impl Shapes {
    pub fn of(outline: &Outline) -> Shapes {
        let mut shapes = vec![Shape::default(); outline.parts.len()];
        let mut class_stems = vec![0; outline.parts.len()];
        for (index, part) in outline.parts.iter().enumerate().skip(1).rev() {
            if part.role == Role::Text || (part.length == 0 && part.images == 0) {
                continue;
            }
            let tag = hash_letters(part.tag().bytes());
            class_stems[index] = class_stem(part);
            let mut for_parent = shapes[index];
            if !is_formatting(part.tag()) {
                for_parent.insert(mix(hash_letters(outline.parts[part.parent].tag().bytes()), tag));
                if !part.class.is_empty() {
                    for_parent.insert(mix(tag, class_stems[index]));
                }
            }
            shapes[index].insert(mix(tag, 0));
            shapes[part.parent].absorb(for_parent);
        }
        Shapes { shapes, class_stems }
    }

    pub fn sort(&self, outline: &Outline, parent: usize, Sorted { siblings, kinds }: &mut Sorted) {
        siblings.clear();
        kinds.clear();
        let mut gap = Gap::Line;
        for child in outline.children(parent) {
            let part = &outline.parts[child];
            if part.length == 0 {
                gap = widened(gap, part);
                continue;
            }
            let is_like = |known: &[usize; 2]| known.iter().any(|&member| self.are_alike(outline, member, child));
            let kind = kinds.iter().position(is_like).unwrap_or(kinds.len());
            match kinds.get_mut(kind) {
                Some(known) => known[1] = child,
                None if kind < MAX_KINDS => kinds.push([child, child]),
                None => continue,
            }
            let follows_block = siblings.last().is_some_and(|last| outline.parts[last.part].breaks_line);
            if gap == Gap::None && (part.breaks_line || follows_block) {
                gap = Gap::Line;
            }
            siblings.push(Sibling { part: child, kind, gap });
            gap = Gap::None;
        }
    }

    fn are_alike(&self, outline: &Outline, first: usize, second: usize) -> bool {
        let one = &outline.parts[first];
        let other = &outline.parts[second];
        if !one.has_tag_of(other) {
            return false;
        }
        // In a flat run of plain cells, only a time or a date shows where each record starts.
        let is_date = |part: usize| matches!(outline.pieces_in(&outline.span(part)), [only] if only.has_date && only.link.is_none() && !only.is_prose);
        if is_date(first) != is_date(second) {
            return false;
        }
        let has_one_class = self.class_stems[first] == self.class_stems[second];
        if matches!(one.tag(), "li" | "article") && has_one_class {
            return true;
        }
        // A line that is a link, a sentence that has one, and a plain line differ in too few paths to be told by them.
        let has_link =
            |part: usize| outline.pieces_in(&outline.span(part)).iter().take(8).any(|piece| piece.link.is_some());
        let is_named_alike = has_one_class && !one.class.is_empty();
        if !is_named_alike && has_link(first) != has_link(second) {
            return false;
        }
        one.role == Role::Text
            || self.shapes[first].likeness(self.shapes[second])
                >= if is_named_alike { ALIKE_WITH_ONE_CLASS } else { ALIKE }
    }
}

/// The gap so far, after one more part that shows no text.
fn widened(gap: Gap, blank: &Part) -> Gap {
    match blank.tag() {
        "br" if gap == Gap::None => Gap::Line,
        _ if blank.breaks_line && blank.images == 0 => Gap::Wide,
        _ => gap,
    }
}

/// For each kind, the elements that could each be a record, if there are several.
pub(super) fn members(outline: &Outline, siblings: &[Sibling]) -> Vec<Vec<Record>> {
    let is_text = |at: usize| outline.parts[siblings[at].part].text.contains(char::is_alphanumeric);
    let could_be_record = |&(at, sibling): &(usize, &Sibling)| {
        let follows_words = || at > 0 && sibling.gap == Gap::None && is_text(at - 1);
        let words_follow = || siblings.get(at + 1).is_some_and(|next| next.gap == Gap::None && is_text(at + 1));
        let first = outline.pieces_in(&outline.span(sibling.part)).first();
        first.is_some_and(|piece| piece.holder >= sibling.part) && !follows_words() && !words_follow()
    };
    let eligible = siblings.iter().enumerate().filter(could_be_record).map(|(_, sibling)| sibling);
    let mut seen: u64 = 0;
    let mut repeated: u64 = 0;
    for sibling in eligible.clone() {
        repeated |= seen & 1 << sibling.kind;
        seen |= 1 << sibling.kind;
    }
    let mut kinds = vec![Vec::new(); (u64::BITS - repeated.leading_zeros()) as usize];
    if repeated != 0 {
        for sibling in eligible.filter(|sibling| repeated >> sibling.kind & 1 == 1) {
            kinds[sibling.kind].push(outline.span(sibling.part));
        }
        kinds.retain(|members| !members.is_empty());
    }
    kinds
}
