//! Chooses the field that a person would call a record by: distinct, stable and prominent.

use super::cell::{Cell, Lineup};
use super::labels::Naming;
use crate::wrapper::page::outline::Outline;

const HEADING: f32 = 4.0;
const CALLED_TITLE: f32 = 2.0;
const LINKED: f32 = 2.0;
const BOLD: f32 = 0.75;
/// For a place whose texts are of a title's length, and for one that every record fills.
const WORDY: f32 = 2.0;
const USUAL: f32 = 1.0;
const TITLE_LENGTH: f32 = 40.0;
/// For each cell before it, up to a few.
const LATER: f32 = -0.3;
/// Only what is nearly always the same loses, so that a few twins do not rename every record.
const SAME: f32 = -6.0;
const LABELLED: f32 = -1.0;
const BUTTON: f32 = -4.0;
const FIGURE: f32 = -4.5;
const DATE: f32 = -2.0;
const ADDRESS: f32 = -4.0;
const PROSE: f32 = -2.5;

/// How many bytes of a text show whether it is words.
const WORDS_SEEN: usize = 40;

/// Whether a text is mostly words, and so likely to stay as it is.
pub(in crate::wrapper::page) fn is_worded(text: &str) -> bool {
    let start = &text[..text.floor_char_boundary(WORDS_SEEN)];
    let needed = start.bytes().filter(u8::is_ascii_digit).count().max(1) + 1;
    start.chars().filter(|c| c.is_alphabetic()).take(needed).count() == needed
}

fn score(outline: &Outline, cell: &Cell, naming: &Naming, lineup: &Lineup) -> f32 {
    let piece = cell.piece;
    let is_linked = piece.link.is_some_and(|link| outline.parts[link].target().is_some());
    let is_address = !cell.text.contains(' ') && (cell.text.contains("://") || cell.text.starts_with("www."));
    let is_price = piece.has_price && piece.length < 24;
    let is_linked_number = is_linked && cell.text.len() > 3;
    let is_version = piece.heading.is_some() && !piece.has_date && cell.text.matches('.').count() > 1;
    let is_figure = is_price || !(is_worded(&cell.text) || is_linked_number || is_version);
    let signs = [
        (piece.heading.is_some(), HEADING - 0.2 * f32::from(piece.heading.unwrap_or(0))),
        (cell.is_called_title, CALLED_TITLE),
        (is_linked, LINKED),
        (cell.is_bold, BOLD),
        (*naming != Naming::None, LABELLED),
        (cell.is_button && piece.heading.is_none(), BUTTON),
        (is_figure, FIGURE),
        (piece.has_date && piece.heading.is_none(), DATE),
        (is_address, ADDRESS),
        (piece.is_prose && !cell.is_called_title && (!is_linked || piece.length > 150), PROSE),
    ];
    let of_signs: f32 = signs.iter().filter(|(holds, _)| *holds).map(|(_, weight)| weight).sum();
    of_signs
        + WORDY * (lineup.mean_length(cell) / TITLE_LENGTH).min(1.0)
        + USUAL * lineup.coverage(cell)
        + SAME * (4.0 * lineup.sameness(cell) - 3.0).max(0.0)
}

/// The place among `cells` of the record's title.
pub(super) fn choose(outline: &Outline, cells: &[Cell], namings: &[Naming], lineup: &Lineup) -> Option<usize> {
    let candidates = (0..cells.len()).filter(|&at| namings[at] != Naming::Label);
    let scored = candidates.map(|at| (at, score(outline, &cells[at], &namings[at], lineup) + LATER * at.min(5) as f32));
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|(at, _)| at)
}
