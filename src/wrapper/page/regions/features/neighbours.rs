//! What comes before and after each piece.

use foldhash::HashMapExt;

use super::{Features, scaled};
use crate::oem::{HashMap, mix, stable_hash};
use crate::wrapper::page::outline::{Outline, Piece, Role};
use crate::wrapper::page::regions::survey::{Survey, share};

/// How many pieces on each side are nearby.
const NEARBY: usize = 4;

/// Is given each piece in turn.
pub(super) struct Neighbours<'s, 'a> {
    survey: &'s Survey<'s, 'a>,
    is_repeated: Vec<bool>,
    /// The pieces of the main prose, and how many of them have been passed.
    prose: Vec<usize>,
    prose_passed: usize,
    weight: usize,
    weight_before: usize,
    text_before: usize,
}

fn fingerprint(outline: &Outline, piece: &Piece) -> u64 {
    let texts = outline.parts[piece.parts.clone()].iter().filter(|part| part.role == Role::Text && part.length > 0);
    texts.fold(0, |hash, part| mix(hash, stable_hash(part.text.trim_ascii().trim())))
}

/// For each piece, whether another has its text.
fn repeats(outline: &Outline) -> Vec<bool> {
    let mut is_repeated = vec![false; outline.pieces.len()];
    let mut seen = HashMap::with_capacity(outline.pieces.len());
    for (at, piece) in outline.pieces.iter().enumerate() {
        if let Some(earlier) = seen.insert(fingerprint(outline, piece), at) {
            is_repeated[earlier] = true;
            is_repeated[at] = true;
        }
    }
    is_repeated
}

fn weight(survey: &Survey, piece: &Piece) -> usize {
    if survey.is_main_prose(piece) { piece.length } else { piece.length / 16 }
}

impl<'s, 'a> Neighbours<'s, 'a> {
    pub fn new(survey: &'s Survey<'s, 'a>) -> Neighbours<'s, 'a> {
        let pieces = &survey.outline.pieces;
        Neighbours {
            survey,
            is_repeated: repeats(survey.outline),
            prose: (0..pieces.len()).filter(|&at| survey.is_main_prose(&pieces[at])).collect(),
            prose_passed: 0,
            weight: pieces.iter().map(|piece| weight(survey, piece)).sum(),
            weight_before: 0,
            text_before: 0,
        }
    }

    #[inline]
    pub fn add(&mut self, at: usize, features: &mut Features) {
        let outline = self.survey.outline;
        let piece = &outline.pieces[at];
        let nearby = &outline.pieces[at.saturating_sub(NEARBY)..outline.pieces.len().min(at + NEARBY + 1)];
        let distance = |other: &usize| scaled(other.abs_diff(at) - 1, 100.0).min(1.0);
        features.is_repeated = (self.is_repeated[at] && !self.survey.is_in_record(piece.holder)).into();
        features.links_nearby = share(nearby.iter().filter(|piece| piece.link.is_some()).count(), nearby.len());
        features.weight_before = share(self.weight_before, self.weight);
        features.text_before = share(self.text_before, outline.parts[0].length);
        features.from_prose_before = self.prose[..self.prose_passed].last().map_or(1.0, distance);
        self.prose_passed += usize::from(self.prose.get(self.prose_passed) == Some(&at));
        features.from_prose_after = self.prose.get(self.prose_passed).map_or(1.0, distance);
        self.weight_before += weight(self.survey, piece);
        self.text_before += piece.length;
    }
}
