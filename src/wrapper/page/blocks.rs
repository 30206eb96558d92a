//! Cuts a page's text into blocks where a browser would start a new line.

use super::outline::{Outline, Role, is_struck};
use super::relative_time::steady;
use super::{cards, table};
use crate::oem::Value;
use crate::oem::number::STRUCK;
use crate::oem::text::tidy;
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::links;

/// The most text in a label with its value.
const PAIR_LENGTH: usize = 100;

pub(in crate::wrapper) type Fields = Vec<(String, Value<'static>)>;

pub(super) enum Block {
    Line(Line),
    /// A card, which is keyed by its link.
    Item(Fields),
    Table {
        columns: Option<String>,
        rows: Vec<Fields>,
    },
}

#[derive(Default)]
pub(super) struct Line {
    pub text: String,
    /// The text and address of each link in it.
    pub links: Vec<(String, String)>,
    pub heading: Option<u8>,
    /// The part that is its outermost list.
    pub list: Option<usize>,
    pub is_bold: bool,
}

pub(super) fn paragraph(text: String) -> Option<Block> {
    (!text.is_empty()).then(|| Block::Line(Line { text, ..Line::default() }))
}

/// A line as it is being gathered.
#[derive(Default)]
struct Pending {
    line: Line,
    has_plain: bool,
}

/// What the elements around some text make of it.
#[derive(Clone, Copy, Default)]
struct Around {
    heading: Option<u8>,
    list: Option<usize>,
    is_bold: bool,
    is_preformatted: bool,
    /// Blocks here are a label and its value, and stay on one line.
    is_pair: bool,
}

pub(super) struct Flow<'o, 'a> {
    outline: &'o Outline<'a>,
    setting: &'o Setting,
    pub content: Vec<Block>,
    pub furniture: Vec<Block>,
    /// For content, and for furniture.
    pending: [Pending; 2],
}

impl<'o, 'a> Flow<'o, 'a> {
    pub fn new(outline: &'o Outline<'a>, setting: &'o Setting) -> Flow<'o, 'a> {
        Flow { outline, setting, content: Vec::new(), furniture: Vec::new(), pending: Default::default() }
    }

    /// Reads a part, given which parts are furniture.
    pub fn read(&mut self, part: usize, furniture: &[bool]) {
        self.part(part, false, Around::default(), furniture);
        self.end_line(false);
        self.end_line(true);
    }

    fn push(&mut self, block: Block, is_furniture: bool) {
        if is_furniture { &mut self.furniture } else { &mut self.content }.push(block);
    }

    fn end_line(&mut self, is_furniture: bool) {
        let pending = &mut self.pending[usize::from(is_furniture)];
        if pending.line.text.is_empty() && pending.line.links.is_empty() {
            return;
        }
        let Pending { line, has_plain } = std::mem::take(pending);
        let text = steady(tidy(&line.text));
        if !text.is_empty() || !line.links.is_empty() {
            self.push(Block::Line(Line { text, is_bold: !has_plain, ..line }), is_furniture);
        }
    }

    fn add_text(&mut self, text: &str, is_blank: bool, around: Around, is_furniture: bool) {
        let pending = &mut self.pending[usize::from(is_furniture)];
        if !is_blank {
            (pending.line.heading, pending.line.list) = (around.heading, around.list);
            pending.has_plain |= !around.is_bold;
        }
        if !is_blank || !pending.line.text.is_empty() {
            pending.line.text.push_str(text);
        }
    }

    fn part(&mut self, index: usize, is_card: bool, mut around: Around, furniture: &[bool]) {
        let (outline, is_furniture) = (self.outline, furniture[index]);
        let part = &outline.parts[index];
        match part.role {
            Role::Text if around.is_preformatted => {
                for piece in part.text.split_inclusive('\n') {
                    self.add_text(piece, piece.trim().is_empty(), around, is_furniture);
                    piece.ends_with('\n').then(|| self.end_line(is_furniture));
                }
                return;
            }
            Role::Text => return self.add_text(part.text, part.length == 0, around, is_furniture),
            Role::Break if around.heading.is_some() => return self.add_text(" ", true, around, is_furniture),
            Role::Heading(level) => around.heading = Some(level),
            Role::List => around.list = around.list.or(Some(index)),
            Role::Bold => around.is_bold = true,
            Role::Preformatted => around.is_preformatted = true,
            _ => {}
        }
        let is_block = is_card || !matches!(part.role, Role::Inline | Role::Link | Role::Bold);
        let (joins_last, joins_next) = if is_block { self.joins(index, around) } else { (true, true) };
        if !joins_last {
            self.end_line(is_furniture);
        }
        let mark = match part.element {
            Some(element) if part.length > 0 && is_struck(&element.value().name.local) => STRUCK,
            _ if is_block => " ",
            _ => "",
        };
        self.add_text(mark, mark != STRUCK, around, is_furniture);
        around.is_pair = !around.is_pair && self.is_pair(index);
        let whole = match part.element {
            _ if is_card => Some(Block::Item(cards::fields(outline, index, self.setting))),
            Some(element) if part.role == Role::Table && !is_furniture => table::block(element, self.setting),
            _ => None,
        };
        if let Some(block) = whole {
            return self.push(block, is_furniture);
        }
        let cards = if is_furniture { Vec::new() } else { cards::among(outline, index) };
        for child in outline.children(index) {
            self.part(child, !furniture[child] && cards.binary_search(&child).is_ok(), around, furniture);
        }
        // The addresses in menus are many, and of no interest even in the history.
        if part.role == Role::Link
            && !is_furniture
            && let Some(url) = part.attr("href").and_then(|href| links::clean(href, self.setting.base.as_ref()))
        {
            let alternative = || {
                outline.within(index).iter().find_map(|inner| inner.attr("alt").or(inner.attr("aria-label"))).map(tidy)
            };
            let text = if part.length > 0 { Some(outline.text(index)) } else { alternative() };
            let line = &mut self.pending[0].line;
            line.links.push((text.unwrap_or_default(), url));
            line.list = around.list;
        }
        self.add_text(mark, true, around, is_furniture);
        if !joins_next {
            self.end_line(is_furniture);
        }
    }

    /// Whether a block goes on from the line before it, and whether the next goes on from it. A value that stood
    /// alone could swap with another unseen, since order is not reported.
    fn joins(&self, index: usize, around: Around) -> (bool, bool) {
        let (parts, part) = (&self.outline.parts, &self.outline.parts[index]);
        let is_value = |at: usize| parts.get(at).is_some_and(|next| next.tag() == "dd" && next.length <= PAIR_LENGTH);
        match part.tag() {
            "dt" => (false, is_value(part.end) || is_value(part.end + 1)),
            "dd" => (is_value(index), false),
            _ => (around.is_pair, around.is_pair),
        }
    }

    /// Two or three short blocks of different kinds, such as a name and a status.
    fn is_pair(&self, index: usize) -> bool {
        let (outline, part) = (self.outline, &self.outline.parts[index]);
        if part.role != Role::Block
            || part.length > PAIR_LENGTH
            || part.headings > 0
            || !matches!(part.tag(), "div" | "li")
        {
            return false;
        }
        let shown: Vec<_> = outline
            .children(index)
            .map(|child| &outline.parts[child])
            .filter(|child| child.length > 0)
            .take(4)
            .collect();
        (2..=3).contains(&shown.len())
            && shown.iter().all(|child| child.tag() == "div")
            && shown[0].class.split(' ').next() != shown[1].class.split(' ').next()
    }
}
