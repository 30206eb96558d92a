//! Finds the line that names what a page is about.

use crate::oem::HashSet;
use crate::oem::text::words;
use crate::wrapper::page::layout::Layout;
use crate::wrapper::page::outline::{Outline, Piece};

const FIRST_LEVEL: f32 = 2.0;
const OTHER_LEVEL: f32 = 0.5;
/// For having the words of a name that the page gives itself elsewhere.
const LIKENESS: f32 = 4.0;
const FURNITURE: f32 = -1.0;
const LINKED: f32 = -1.5;
const HIDDEN: f32 = -0.5;
/// For a price within a few pieces after it, since a title is often said twice.
const BEFORE_PRICE: f32 = 1.0;
const PRICE_REACH: usize = 25;
const LEAST: f32 = 1.5;
const LONGEST: usize = 400;
const MOST_CANDIDATES: usize = 60;

fn word_set(text: &str) -> HashSet<String> {
    words(text).map(str::to_lowercase).collect()
}

/// From 0 to 1: the share of their words that two texts have in common.
pub(super) fn likeness(one: &str, other: &str) -> f32 {
    overlap(&word_set(one), &word_set(other))
}

fn overlap(one: &HashSet<String>, other: &HashSet<String>) -> f32 {
    2.0 * one.intersection(other).count() as f32 / (one.len() + other.len()).max(1) as f32
}

fn is_candidate(outline: &Outline, piece: &Piece) -> bool {
    let is_called_so = || {
        let holder = &outline.parts[piece.holder];
        piece.link.is_none() && (holder.is_called(&["title", "name"]) || holder.attr("itemprop") == Some("name"))
    };
    let is_high = piece.heading.is_some_and(|level| level == 1 || piece.link.is_none());
    piece.length <= LONGEST && (is_high || is_called_so())
}

/// Its place among the pieces. `names` are what the page's metadata calls it.
pub(super) fn find(outline: &Outline, layout: &Layout, names: &[&str]) -> Option<usize> {
    let names: Vec<HashSet<String>> = names.iter().map(|name| word_set(name)).collect();
    let score = |at: usize| {
        let piece = &outline.pieces[at];
        let own = word_set(&outline.text_in(&piece.parts));
        let signs = [
            (piece.heading == Some(1), FIRST_LEVEL),
            (piece.heading > Some(1), OTHER_LEVEL),
            (layout.is_furniture[piece.holder], FURNITURE),
            (piece.link.is_some(), LINKED),
            (outline.upward(piece.holder).any(|above| outline.parts[above].is_hidden), HIDDEN),
            (outline.pieces[at..].iter().take(PRICE_REACH).any(|later| later.has_price), BEFORE_PRICE),
        ];
        let of_signs: f32 = signs.iter().filter(|(holds, _)| *holds).map(|(_, weight)| weight).sum();
        of_signs + LIKENESS * names.iter().map(|name| overlap(name, &own)).fold(0.0, f32::max)
    };
    let candidates = (0..outline.pieces.len()).filter(|&at| is_candidate(outline, &outline.pieces[at]));
    let (first_level, others): (Vec<usize>, Vec<usize>) =
        candidates.partition(|&at| outline.pieces[at].heading == Some(1));
    let (content, furniture): (Vec<usize>, Vec<usize>) =
        others.into_iter().partition(|&at| !layout.is_furniture[outline.pieces[at].holder]);
    let tried = [first_level, content, furniture].map(|group| group.into_iter().take(MOST_CANDIDATES));
    let scored = tried.into_iter().flatten().map(|at| (at, score(at))).filter(|(_, score)| *score >= LEAST);
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|(at, _)| at)
}
