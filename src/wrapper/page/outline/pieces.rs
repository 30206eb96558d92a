//! Cuts a page's text into pieces: the smallest runs that mean something alone, such as a sentence, a price or a date.

use std::ops::Range;

use super::{Outline, Part, Role, is_formatting};
use crate::wrapper::page::price;

/// A price, a date or a label is no longer than this.
const SHORT: usize = 48;
/// Text this long is prose, however it ends; text of the second length, if it ends as a sentence does.
const PROSE: usize = 100;
const SENTENCE: usize = 20;
/// The most text in a price whose sign, units and cents each have an element.
const PRICE_IN_PARTS: usize = 16;

#[derive(Clone, Debug)]
pub(in crate::wrapper) struct Piece {
    /// A run of siblings.
    pub parts: Range<usize>,
    /// The innermost element that holds all of it.
    pub holder: usize,
    pub length: usize,
    pub link_length: usize,
    /// The link that is most or all of it, or that it is in.
    pub link: Option<usize>,
    pub heading: Option<u8>,
    pub is_prose: bool,
    pub has_price: bool,
    pub has_date: bool,
    pub ends_in_colon: bool,
    /// Whether it ends in a count, as the choices of a filter do.
    pub has_tally: bool,
}

/// Marks that only stand between things.
fn is_separator(c: char) -> bool {
    let is_mark = || "|·•-–—,;:/\\()[]<>«»‹›.\u{200b}\u{200e}\u{feff}".contains(c);
    !c.is_ascii_alphanumeric() && (c.is_whitespace() || is_mark())
}

/// With no early end, the compiler looks at many bytes at once.
fn has_digit(text: &str) -> bool {
    text.bytes().fold(false, |found, byte| found | byte.is_ascii_digit())
}

fn is_year(digits: &str) -> bool {
    digits.len() == 4 && (digits.starts_with("19") || digits.starts_with("20"))
}

/// Whether a short text has a time of day, a date in figures, a year beside a day, or an age.
fn has_date(text: &str) -> bool {
    let mut numbers =
        text.split(|c: char| !c.is_ascii_digit() && !matches!(c, ':' | '.' | '/' | '-')).filter(|run| !run.is_empty());
    let is_date = |run: &str| {
        let run = run.trim_matches(|c: char| !c.is_ascii_digit());
        let is_time = run.split_once(':').is_some_and(|(hour, rest)| hour.len() <= 2 && rest.len() >= 2);
        let groups = run.split(['.', '/', '-']).count();
        is_time || (groups == 3 && (6..=10).contains(&run.len())) || (is_year(run) && text.len() > 8)
    };
    numbers.any(is_date) || text.contains(" ago")
}

fn has_tally(text: &str) -> bool {
    let Some((_, count)) = text.strip_suffix(')').and_then(|text| text.rsplit_once('(')) else { return false };
    !count.is_empty() && !is_year(count) && count.chars().all(|c| c.is_ascii_digit() || c == ',' || c == '.')
}

/// What the elements around a piece make of it.
#[derive(Clone, Copy, Default)]
struct Around {
    link: Option<usize>,
    is_time: bool,
}

struct Cutter<'o, 'a> {
    outline: &'o Outline<'a>,
    pieces: Vec<Piece>,
    scratch: String,
}

impl Outline<'_> {
    pub(super) fn cut_into_pieces(&mut self) {
        let mut cutter =
            Cutter { outline: self, pieces: Vec::with_capacity(self.parts.len() / 3), scratch: String::new() };
        cutter.element(0, Around::default());
        self.pieces = cutter.pieces;
        self.pieces_before = Vec::with_capacity(self.parts.len() + 1);
        for (count, piece) in self.pieces.iter().enumerate() {
            self.pieces_before.resize(piece.parts.start + 1, count as u32);
        }
        self.pieces_before.resize(self.parts.len() + 1, self.pieces.len() as u32);
    }
}

impl Cutter<'_, '_> {
    fn element(&mut self, index: usize, mut around: Around) {
        let outline = self.outline;
        let part = &outline.parts[index];
        if part.length == 0 {
            return;
        }
        if part.href.is_some() {
            around.link = Some(index);
        }
        around.is_time |= part.tag() == "time";
        if matches!(part.role, Role::Heading(_)) || self.is_title_in_lines(index) || self.is_price_in_parts(index) {
            return self.push(index + 1..part.end, index, around);
        }
        let mut line_start = index + 1;
        for child in outline.children(index).filter(|&child| outline.parts[child].breaks_line) {
            self.line(line_start..child, index, around);
            self.element(child, around);
            line_start = outline.parts[child].end;
        }
        self.line(line_start..part.end, index, around);
    }

    /// A line with words of its own is one piece, but for links that stand apart. Any other is a row of elements.
    fn line(&mut self, line: Range<usize>, holder: usize, around: Around) {
        let outline = self.outline;
        match outline.parts[line.clone()] {
            [] | [Part { length: 0, .. }] => return,
            [Part { role: Role::Text, .. }] => return self.push_if_worded(line, holder, around),
            _ => {}
        }
        let shown = outline.siblings(line.clone()).filter(|&child| outline.parts[child].length > 0);
        let has_words = |child: usize| outline.parts[child].text.contains(|c| !is_separator(c));
        let is_all_formatting = shown.clone().all(|child| is_formatting(outline.parts[child].tag()));
        let is_running = shown.clone().any(has_words) || (is_all_formatting && shown.clone().nth(1).is_some());
        if !is_running {
            for child in shown.filter(|&child| outline.parts[child].role != Role::Text) {
                self.element(child, around);
            }
            return;
        }
        let plain: usize =
            shown.clone().map(|child| outline.parts[child].length - outline.parts[child].link_length).sum();
        let last = shown.clone().last().map_or("", |last| outline.parts[last].text.trim_end());
        let is_sentence = plain >= PROSE || last.ends_with(['.', '!', '?', ':', ';', ',']);
        let mut start = line.start;
        let mut before = None;
        let mut shown = shown.peekable();
        while let Some(child) = shown.next() {
            // Outside a sentence, what follows a link does not bind it: "Title by Author".
            let after = shown.peek().copied().filter(|_| is_sentence);
            if self.stands_apart(child, before, after, plain) {
                self.push_if_worded(start..child, holder, around);
                self.element(child, around);
                start = outline.parts[child].end;
            }
            before = Some(child);
        }
        self.push_if_worded(start..line.end, holder, around);
    }

    /// Whether a part is a link that is no word of the sentence around it, which has `plain` bytes outside links.
    fn stands_apart(&self, index: usize, before: Option<usize>, after: Option<usize>, plain: usize) -> bool {
        let parts = &self.outline.parts;
        let link = &parts[index];
        if link.links != 1 || link.link_length < link.length {
            return false;
        }
        let runs_in =
            |text: usize| parts[text].text.trim_end().ends_with(|c: char| c.is_alphabetic() || "(,“\"".contains(c));
        let runs_on = |text: usize| {
            parts[text].text.trim_start().starts_with(|c: char| c.is_lowercase() || ".,;)’'”\"".contains(c))
        };
        link.length >= 2 * plain || !(before.is_some_and(runs_in) || after.is_some_and(runs_on))
    }

    /// A title may run over several lines, as a heading may.
    fn is_title_in_lines(&self, index: usize) -> bool {
        let part = &self.outline.parts[index];
        let mut breaks = self.outline.within(index)[1..].iter().filter(|inner| !inner.role.is_inline()).peekable();
        let is_one_link_at_most = part.links == 0 || part.href.is_some();
        part.length < PROSE
            && part.breaks_line
            && !part.class.is_empty()
            && is_one_link_at_most
            && breaks.peek().is_some()
            && breaks.all(|inner| inner.tag() == "br")
            && part.is_called(&["title", "headline"])
    }

    fn is_price_in_parts(&mut self, index: usize) -> bool {
        let outline = self.outline;
        let part = &outline.parts[index];
        if part.length > PRICE_IN_PARTS || part.links > 0 || outline.shown(index).nth(1).is_none() {
            return false;
        }
        self.scratch.clear();
        outline.write(&(index + 1..part.end), &mut self.scratch);
        price::is_price(self.scratch.trim())
    }

    fn push_if_worded(&mut self, parts: Range<usize>, holder: usize, around: Around) {
        if self.outline.parts[parts.clone()].iter().any(|part| part.text.contains(|c| !is_separator(c))) {
            self.push(parts, holder, around);
        }
    }

    fn push(&mut self, parts: Range<usize>, holder: usize, around: Around) {
        let outline = self.outline;
        let first_shown = outline.siblings(parts.clone()).find(|&part| outline.parts[part].length > 0);
        let parts = first_shown.unwrap_or(parts.start)..parts.end;
        let inside = &outline.parts[parts.clone()];
        let members = outline.siblings(parts.clone()).map(|member| &outline.parts[member]);
        let length: usize = members.clone().map(|member| member.length).sum();
        let link_length = if around.link.is_some() { length } else { members.map(|member| member.link_length).sum() };
        let is_most_of_it =
            |inner: &usize| outline.parts[*inner].href.is_some() && outline.parts[*inner].link_length * 2 >= length;
        let last = inside.iter().rfind(|part| part.role == Role::Text && part.length > 0);
        let ending = last.map_or("", |last| last.text.trim_end());
        let heading = if let Role::Heading(level) = outline.parts[holder].role { Some(level) } else { None };
        let is_sentence = length >= SENTENCE && ending.ends_with(['.', '!', '?', '。', ';']);
        let has_figures = length <= SHORT && inside.iter().any(|part| has_digit(part.text));
        let figures = if has_figures { outline.written(&parts, &mut self.scratch).trim() } else { "" };
        let has_price = has_figures && price::has_price(figures);
        let has_time = around.is_time || inside.iter().any(|part| part.tag() == "time");
        self.pieces.push(Piece {
            link: around.link.or_else(|| parts.clone().find(is_most_of_it)),
            parts,
            holder,
            length,
            link_length,
            heading,
            is_prose: heading.is_none() && (length >= PROSE || is_sentence),
            has_price,
            has_date: has_time || (has_figures && !has_price && has_date(figures)),
            has_tally: has_tally(figures),
            ends_in_colon: length <= SHORT && ending.ends_with([':', '：']),
        });
    }
}
