//! A line cut into numbers, words and marks.

use super::vocabulary::{Words, is_unspaced};
use crate::oem::number::is_currency_sign;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Piece {
    /// With the marks between its digits, as in `1,200`, `10:30` and `2026-03-02`.
    Number(String),
    /// In lower case.
    Word(String),
    Mark(char),
}

impl Piece {
    pub fn word(&self) -> Option<&str> {
        if let Piece::Word(word) = self { Some(word) } else { None }
    }

    pub fn number(&self) -> Option<&str> {
        if let Piece::Number(number) = self { Some(number) } else { None }
    }

    pub fn is_among(&self, words: &Words) -> bool {
        self.word().is_some_and(|word| words.has(word))
    }

    pub fn is_currency(&self) -> bool {
        matches!(self, Piece::Mark(mark) if is_currency_sign(*mark))
    }
}

fn is_letter(c: char) -> bool {
    c.is_alphabetic() || (!c.is_ascii() && unicode_normalization::char::is_combining_mark(c))
}

pub(super) fn pieces(text: &str) -> Vec<Piece> {
    let mut chars = Vec::with_capacity(text.len());
    for c in text.chars() {
        if c.is_ascii() { chars.push(c.to_ascii_lowercase()) } else { chars.extend(c.to_lowercase()) }
    }
    let is_digit = |at: usize| chars.get(at).is_some_and(|c| c.is_numeric());
    let is_in_number = |at: usize| {
        let is_group = is_digit(at + 2) && is_digit(at + 3) && !is_digit(at + 4);
        let joins = matches!(chars[at], '.' | ',' | ':' | '/' | '-' | '\'') || (chars[at] == ' ' && is_group);
        is_digit(at) || (joins && is_digit(at + 1))
    };
    let mut pieces = Vec::new();
    let mut start = 0;
    while let Some(&first) = chars.get(start) {
        let mut end = start + 1;
        if first.is_numeric() {
            end = (start..chars.len()).find(|&at| !is_in_number(at)).unwrap_or(chars.len());
            pieces.push(Piece::Number(chars[start..end].iter().collect()));
        } else if is_letter(first) {
            end = start + chars[start..].iter().take_while(|&&c| is_letter(c)).count();
            pieces.push(Piece::Word(chars[start..end].iter().collect()));
        } else if !first.is_whitespace() {
            pieces.push(Piece::Mark(first));
        }
        start = end;
    }
    pieces
}

pub(super) fn has_any(pieces: &[Piece], words: &Words) -> bool {
    pieces.iter().any(|piece| piece.is_among(words))
}

/// Two letters of a script without spaces count as one word.
pub(super) fn word_count<'a>(pieces: impl IntoIterator<Item = &'a Piece>) -> usize {
    let length = |word: &str| if word.starts_with(is_unspaced) { word.chars().count().div_ceil(2) } else { 1 };
    pieces.into_iter().filter_map(Piece::word).map(length).sum()
}
