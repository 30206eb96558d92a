//! A stretch of a page as plain lines, in which each place can be traced to its element.

use std::ops::Range;

use crate::wrapper::page::outline::{Outline, Role};

const CENTS_WORDS: [&str; 8] = ["cents", "cent", "decimal", "decimals", "fraction", "fractional", "sup", "minor"];
const MARKS: [char; 2] = ['.', ','];
/// In bytes: two digits and a sign.
const LONGEST_CENTS: usize = 7;

pub(super) struct Strip {
    pub text: String,
    /// Where each run of text starts, and its part.
    starts: Vec<(usize, usize)>,
}

impl Strip {
    pub fn of(outline: &Outline, parts: &Range<usize>) -> Strip {
        let mut strip = Strip { text: String::new(), starts: Vec::new() };
        let mut block_ends = Vec::new();
        for index in parts.clone() {
            let part = &outline.parts[index];
            while block_ends.pop_if(|end| *end <= index).is_some() {
                strip.add_gap('\n');
            }
            if part.role == Role::Text {
                strip.add(outline, index);
            } else if !part.role.is_inline() || (part.is_hidden && part.length > 0) {
                strip.add_gap('\n');
                block_ends.push(part.end);
            }
        }
        strip
    }

    /// The run of text that has the byte `at`.
    pub fn part_at(&self, at: usize) -> usize {
        self.starts[self.starts.partition_point(|(start, _)| *start <= at) - 1].1
    }

    fn add_gap(&mut self, gap: char) {
        if gap == '\n' && self.text.ends_with(' ') {
            self.text.pop();
        }
        if !self.text.is_empty() && !self.text.ends_with(['\n', ' ']) {
            self.text.push(gap);
        }
    }

    fn add(&mut self, outline: &Outline, index: usize) {
        let mut text = outline.parts[index].text;
        if let Some(end) = self.units_before_cents(outline, index) {
            let has_point = self.text[..end].trim_end_matches(is_digit).ends_with('.');
            self.text.truncate(end);
            self.text.push(if has_point { ',' } else { '.' });
            while self.starts.pop_if(|(start, _)| *start >= end).is_some() {}
            text = text.trim_start().trim_start_matches(MARKS);
        } else if self.text.trim_end().ends_with(is_digit) && text.trim_start().starts_with(is_digit) {
            self.add_gap('\n');
        } else if self.text.ends_with(char::is_alphabetic) && text.starts_with(char::is_alphabetic) {
            self.add_gap(' ');
        }
        if outline.parts[index].length > 0 {
            self.starts.push((self.text.len(), index));
        }
        for c in text.chars() {
            match c {
                '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}' => {}
                _ if c.is_whitespace() => self.add_gap(' '),
                _ => self.text.push(c),
            }
        }
    }

    /// If a run of text is the cents of the figure before it: where that figure ends.
    fn units_before_cents(&self, outline: &Outline, index: usize) -> Option<usize> {
        let part = &outline.parts[index];
        let next = part.text.trim();
        let cents = next.trim_start_matches(MARKS);
        if cents.len() > LONGEST_CENTS || cents.bytes().take_while(u8::is_ascii_digit).count() != 2 {
            return None;
        }
        let written = self.text.trim_end();
        let units = written.strip_suffix(MARKS).unwrap_or(written).trim_end();
        let lead = units.trim_end_matches(is_digit);
        let has_cents = lead.ends_with(MARKS) && units.len() - lead.len() < 3;
        let has_mark = cents.len() < next.len() || (units.len() < written.len() && !self.text.ends_with('\n'));
        let holder = &outline.parts[part.parent];
        let is_set_as_cents = has_mark || holder.tag() == "sup" || holder.is_called(&CENTS_WORDS);
        (lead.len() < units.len() && !has_cents && is_set_as_cents).then_some(units.len())
    }
}

fn is_digit(c: char) -> bool {
    c.is_ascii_digit()
}
