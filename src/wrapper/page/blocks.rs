//! Cuts a page's text into blocks where a browser would start a new line.

use std::borrow::Cow;
use std::cmp::Reverse;

use super::fields::{self, Thing};
use super::layout::Layout;
use super::outline::{Outline, Part, Role, steadied};
use super::table::{self, Table};
use crate::oem::number::STRUCK;
use crate::oem::text::{tidied, tidy};
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::links;

/// The most text in a label with its value.
const PAIR_LENGTH: usize = 100;

pub(super) enum Block<'a> {
    Line(Line<'a>),
    /// A record. One that is a line of a list has the part that is its outermost list.
    Item(Thing, Option<usize>),
    Table(Table),
    /// The edges of a box, such as a dialog, whose headings are over nothing outside it.
    BoxStart,
    BoxEnd,
}

#[derive(Default)]
pub(super) struct Line<'a> {
    pub text: Cow<'a, str>,
    /// The text and address of each link in it.
    pub links: Vec<(String, String)>,
    pub heading: Option<u8>,
    /// The part that is its outermost list.
    pub list: Option<usize>,
    pub is_bold: bool,
}

pub(super) fn paragraph<'a>(text: String) -> Option<Block<'a>> {
    (!text.is_empty()).then(|| Block::Line(Line { text: text.into(), ..Line::default() }))
}

/// The content or the furniture, as it is being gathered.
#[derive(Default)]
struct Side<'a> {
    blocks: Vec<Block<'a>>,
    line: Line<'a>,
    /// The line's text so far. Most lines are one run of it, and are never copied.
    runs: Vec<&'a str>,
    line_has_plain: bool,
    joined: String,
}

impl<'a> Side<'a> {
    #[inline]
    fn end_line(&mut self) {
        if !self.runs.is_empty() || !self.line.links.is_empty() {
            self.push_line();
        }
    }

    fn push_line(&mut self) {
        while self.runs.pop_if(|last| last.trim_ascii_start().is_empty()).is_some() {}
        let text = steadied(if let [only] = self.runs[..] {
            tidied(only)
        } else {
            self.joined.clear();
            self.joined.extend(self.runs.iter().copied());
            tidy(&self.joined).into()
        });
        self.runs.clear();
        let line = std::mem::take(&mut self.line);
        let is_bold = !std::mem::take(&mut self.line_has_plain);
        if !text.is_empty() || !line.links.is_empty() {
            self.blocks.push(Block::Line(Line { text, is_bold, ..line }));
        }
    }

    fn add_words(&mut self, text: &'a str, around: Around) {
        self.line.heading = around.heading;
        self.line.list = around.list;
        self.line_has_plain |= !around.is_bold;
        self.runs.push(text);
    }

    /// Adds what is of no account at the start of a line.
    #[inline]
    fn add_gap(&mut self, gap: &'a str) {
        if !self.runs.is_empty() {
            self.runs.push(gap);
        }
    }

    fn add_text(&mut self, text: &'a str, around: Around) {
        if text.trim_ascii_start().trim_start().is_empty() {
            self.add_gap(text);
        } else {
            self.add_words(text, around);
        }
    }

    fn push(&mut self, block: Block<'a>) {
        self.end_line();
        self.blocks.push(block);
    }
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

pub(super) struct Blocks<'a> {
    pub content: Vec<Block<'a>>,
    pub furniture: Vec<Block<'a>>,
}

pub(super) fn read<'a>(outline: &Outline<'a>, layout: &Layout, setting: &Setting) -> Blocks<'a> {
    let mut things = Vec::new();
    for list in layout.content_lists() {
        let is_of_lines = list.records.iter().all(|record| is_one_line(outline, record.start));
        for (record, thing) in list.records.iter().zip(fields::read(outline, &list.records, setting)) {
            things.push(Placed { thing, start: record.start, end: record.end, is_line: is_of_lines });
        }
    }
    things.sort_by_key(|placed| Reverse(placed.start));
    let mut flow = Flow { outline, layout, setting, things, content: Side::default(), furniture: Side::default() };
    flow.content.blocks.reserve(outline.pieces.len());
    flow.part(0, Around::default());
    flow.content.end_line();
    flow.furniture.end_line();
    Blocks { content: flow.content.blocks, furniture: flow.furniture.blocks }
}

fn is_one_line(outline: &Outline, part: usize) -> bool {
    outline.parts[part].tag() == "li" && outline.pieces_in(&outline.span(part)).len() == 1
}

/// Whether an element stands apart from the text around it.
fn is_box(part: &Part) -> bool {
    part.headings > 0
        && !part.has_h1
        && (matches!(part.tag(), "dialog" | "form" | "aside" | "nav")
            || matches!(part.aria_role(), "dialog" | "alert" | "complementary")
            || part.is_called(&["modal", "popup", "dialog", "drawer"]))
}

/// A record that is waiting for the flow to reach it.
struct Placed {
    thing: Thing,
    start: usize,
    end: usize,
    is_line: bool,
}

struct Flow<'f, 'a> {
    outline: &'f Outline<'a>,
    layout: &'f Layout,
    setting: &'f Setting,
    /// The next one last.
    things: Vec<Placed>,
    content: Side<'a>,
    furniture: Side<'a>,
}

impl<'a> Flow<'_, 'a> {
    fn side(&mut self, part: usize) -> &mut Side<'a> {
        if self.layout.is_furniture[part] { &mut self.furniture } else { &mut self.content }
    }

    fn part(&mut self, index: usize, mut around: Around) {
        let part = &self.outline.parts[index];
        match part.role {
            Role::Text => return self.text(index, around),
            Role::Break if around.heading.is_some() => return self.side(index).add_gap(" "),
            Role::Heading(level) => around.heading = Some(level),
            Role::List => around.list = around.list.or(Some(index)),
            Role::Bold => around.is_bold = true,
            Role::Preformatted => around.is_preformatted = true,
            _ => {}
        }
        let is_block = !part.role.is_inline();
        if is_block && !self.joins_last(index, around) {
            self.content.end_line();
            self.furniture.end_line();
        }
        let is_struck = part.length > 0 && part.is_struck();
        if is_struck {
            self.side(index).add_words(STRUCK, around);
        } else if is_block {
            self.side(index).add_gap(" ");
        }
        self.inside(index, around);
        if is_struck {
            self.side(index).add_gap(STRUCK);
        } else if is_block {
            self.side(index).add_gap(" ");
        }
        if is_block && !self.joins_next(index, around) {
            self.content.end_line();
            self.furniture.end_line();
        }
    }

    fn text(&mut self, index: usize, around: Around) {
        let text = self.outline.parts[index].text;
        let side = self.side(index);
        if !around.is_preformatted {
            return side.add_text(text, around);
        }
        for piece in text.split_inclusive('\n') {
            side.add_text(piece, around);
            if piece.ends_with('\n') {
                side.end_line();
            }
        }
    }

    fn inside(&mut self, index: usize, mut around: Around) {
        let part = &self.outline.parts[index];
        let is_content = !self.layout.is_furniture[index];
        if is_content
            && part.role == Role::Table
            && let Some(table) = table::read(self.outline, self.layout, index, self.setting)
        {
            return self.content.push(Block::Table(table));
        }
        let is_box = is_box(part);
        if is_box {
            self.content.push(Block::BoxStart);
        }
        around.is_pair = !around.is_pair && self.is_pair(index);
        let mut next = index + 1;
        while next < part.end {
            // Those in a table were read as its rows.
            while self.things.pop_if(|placed| placed.start < next).is_some() {}
            if let Some(placed) = self.things.pop_if(|placed| placed.start == next) {
                next = placed.end;
                self.thing(placed, around);
            } else {
                self.part(next, around);
                next = self.outline.parts[next].end;
            }
        }
        // The addresses in menus are many, and of no interest even in the history.
        if is_content && part.href.is_some() {
            self.link(index, around);
        }
        if is_box {
            self.content.push(Block::BoxEnd);
        }
    }

    fn thing(&mut self, Placed { mut thing, is_line, .. }: Placed, around: Around) {
        for block in std::mem::take(&mut thing.aside).into_iter().filter_map(paragraph) {
            self.furniture.push(block);
        }
        self.content.push(Block::Item(thing, around.list.filter(|_| is_line)));
    }

    fn link(&mut self, index: usize, around: Around) {
        let outline = self.outline;
        let part = &outline.parts[index];
        let Some(url) = part.href.and_then(|href| links::clean(href, self.setting.base.as_ref())) else { return };
        let alternative =
            || outline.within(index).iter().find_map(|inner| inner.attr("alt").or(inner.attr("aria-label"))).map(tidy);
        let text = if part.length > 0 { Some(outline.text(index)) } else { alternative() };
        self.content.line.links.push((text.unwrap_or_default(), url));
        self.content.line.list = around.list;
    }

    /// Whether a block goes on from the line before it. A value that stood alone could swap with another unseen,
    /// since order is not reported.
    fn joins_last(&self, index: usize, around: Around) -> bool {
        match self.outline.parts[index].tag() {
            "dt" => false,
            "dd" => self.is_short_definition(index),
            _ => around.is_pair,
        }
    }

    fn joins_next(&self, index: usize, around: Around) -> bool {
        let part = &self.outline.parts[index];
        match part.tag() {
            "dt" => self.is_short_definition(part.end) || self.is_short_definition(part.end + 1),
            "dd" => false,
            _ => around.is_pair,
        }
    }

    fn is_short_definition(&self, index: usize) -> bool {
        self.outline.parts.get(index).is_some_and(|part| part.tag() == "dd" && part.length <= PAIR_LENGTH)
    }

    /// Two or three short blocks of different kinds, such as a name and a status.
    fn is_pair(&self, index: usize) -> bool {
        let outline = self.outline;
        let part = &outline.parts[index];
        if part.length > PAIR_LENGTH || part.headings > 0 || !matches!(part.tag(), "div" | "li") {
            return false;
        }
        let mut shown = outline.shown(index).map(|child| &outline.parts[child]);
        let [Some(first), Some(second), third, None] = std::array::from_fn(|_| shown.next()) else { return false };
        [first, second].into_iter().chain(third).all(|child| child.tag() == "div")
            && first.class.split(' ').next() != second.class.split(' ').next()
    }
}
