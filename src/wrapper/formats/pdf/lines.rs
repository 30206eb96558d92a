//! Joins placed glyphs into words, lines and paragraphs, in the order in which they are drawn.

use hayro_font::kurbo::{Point, Vec2};
use unicode_normalization::UnicodeNormalization;

// Distances, in ems.
const WORD_GAP: f64 = 0.1;
const LINE_GAP: f64 = 0.5;
const PARAGRAPH_GAP: f64 = 1.5;
/// An accent is drawn by stepping back over a letter, but not as far as this.
const STEP_BACK: f64 = 1.2;

/// Accents that are drawn as glyphs of their own, and the marks that they stand for.
const ACCENTS: [(&str, char); 11] = [
    ("`", '\u{300}'),
    ("´", '\u{301}'),
    ("ˆ", '\u{302}'),
    ("˜", '\u{303}'),
    ("¯", '\u{304}'),
    ("˘", '\u{306}'),
    ("˙", '\u{307}'),
    ("¨", '\u{308}'),
    ("˚", '\u{30a}'),
    ("ˇ", '\u{30c}'),
    ("¸", '\u{327}'),
];

pub(super) struct Glyph {
    pub text: String,
    pub start: Point,
    pub end: Point,
    /// The direction of writing, of length 1.
    pub forward: Vec2,
    pub size: f64,
}

/// What lies between a glyph and the one before.
#[derive(PartialEq)]
enum Gap {
    Overlap,
    None,
    Word,
    Line,
    Paragraph,
}

fn gap(last: &Glyph, glyph: &Glyph) -> Gap {
    let step = (glyph.start - last.end) / glyph.size;
    let along = step.dot(last.forward);
    let across = step.cross(last.forward).abs();
    let turns = last.forward.dot(glyph.forward) < 0.9;
    // A raised or lowered letter is small, and is measured by the line that it is in.
    let leaves_line = across * glyph.size > LINE_GAP * glyph.size.max(last.size);
    let middle_of_last = -last.start.distance(last.end) / glyph.size / 2.0;
    if turns || (across > PARAGRAPH_GAP && along < 0.0) {
        Gap::Paragraph
    } else if across > PARAGRAPH_GAP || (leaves_line && along < -STEP_BACK) {
        Gap::Line
    } else if !(-STEP_BACK..=WORD_GAP).contains(&along) || leaves_line {
        Gap::Word
    } else if along < middle_of_last {
        Gap::Overlap
    } else {
        Gap::None
    }
}

fn mark_of(text: &str) -> Option<char> {
    ACCENTS.iter().find(|(accent, _)| *accent == text).map(|(_, mark)| *mark)
}

/// One letter for two glyphs in one place, if one of them is an accent.
fn accented(under: &str, over: &str) -> Option<String> {
    let (letter, mark) = match mark_of(under) {
        Some(mark) => (over, mark),
        None => (under, mark_of(over)?),
    };
    let is_letter = letter.starts_with(char::is_alphabetic) && mark_of(letter).is_none();
    is_letter.then(|| letter.replace('ı', "i").chars().chain([mark]).nfc().collect())
}

fn is_right_to_left(text: &str) -> bool {
    let is_of_script = |c| matches!(c, '\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}');
    text.starts_with(|c: char| is_of_script(c) && !c.is_numeric())
}

fn is_left_to_right(text: &str) -> bool {
    text.starts_with(char::is_alphanumeric) && !is_right_to_left(text)
}

/// Reverses each stretch that begins and ends with a piece that `belongs`, and has none that `interrupts`.
fn reverse_runs(pieces: &mut [String], belongs: fn(&str) -> bool, interrupts: fn(&str) -> bool) {
    for run in pieces.split_mut(|piece| interrupts(piece)) {
        let first = run.iter().position(|piece| belongs(piece));
        let last = run.iter().rposition(|piece| belongs(piece));
        if let (Some(first), Some(last)) = (first, last) {
            run[first..=last].reverse();
        }
    }
}

/// Hebrew and Arabic are drawn from the left like everything else.
fn into_reading_order(pieces: &mut [String]) {
    let count = |is_counted: fn(&str) -> bool| pieces.iter().filter(|piece| is_counted(piece)).count();
    if count(is_right_to_left) > count(is_left_to_right) {
        pieces.reverse();
        reverse_runs(pieces, is_left_to_right, is_right_to_left);
    } else {
        reverse_runs(pieces, is_right_to_left, is_left_to_right);
    }
}

/// Ligatures and the joined forms of Arabic letters are spelt out, so that a search finds them.
fn spelt_out(text: &str) -> String {
    let is_shaped = |c| matches!(c, '\u{fb00}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}');
    if text.contains(is_shaped) { text.nfkc().collect() } else { text.replace(char::is_control, " ") }
}

fn end_line(pieces: &mut Vec<String>, out: &mut String) {
    into_reading_order(pieces);
    let line = std::mem::take(pieces).concat();
    let line = line.trim();
    let broken_word = out.strip_suffix("-\n").filter(|before| before.ends_with(char::is_lowercase));
    if line.starts_with(char::is_lowercase)
        && let Some(before) = broken_word
    {
        out.truncate(before.len());
    }
    out.push_str(line);
    out.push('\n');
}

/// A blank line ends each paragraph.
pub(super) fn text_of(glyphs: &[Glyph]) -> String {
    let mut out = String::new();
    let mut pieces: Vec<String> = Vec::new();
    let mut last: Option<&Glyph> = None;
    for glyph in glyphs {
        match last.map_or(Gap::None, |last| gap(last, glyph)) {
            Gap::Overlap => {
                if let Some(under) = pieces.last_mut()
                    && let Some(letter) = accented(under, &glyph.text)
                {
                    *under = letter;
                    if mark_of(&glyph.text).is_none() {
                        last = Some(glyph);
                    }
                    continue;
                }
            }
            Gap::None => {}
            Gap::Word => pieces.push(" ".to_owned()),
            Gap::Line => end_line(&mut pieces, &mut out),
            Gap::Paragraph => {
                end_line(&mut pieces, &mut out);
                out.push('\n');
            }
        }
        pieces.push(spelt_out(&glyph.text));
        last = Some(glyph);
    }
    end_line(&mut pieces, &mut out);
    out
}
