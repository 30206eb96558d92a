//! Nests a document's blocks under its headings.

use super::blocks::{Block, Line};
use super::fields::{Fields, Thing};
use super::price::is_price;
use super::table::Table;
use crate::oem::{Builder, Flags, Value, stable_hash};
use crate::wrapper::select::records::set_key;

/// A bold line serves as a heading below all real ones, if it is short and text follows.
const BOLD_LEVEL: u8 = 7;
const BOLD_HEADING: std::ops::Range<usize> = 6..100;

/// The sections that are open, by the levels of their headings.
#[derive(Default)]
pub(in crate::wrapper) struct Sections(Vec<u8>);

impl Sections {
    pub fn open(&mut self, level: u8, heading: &str, out: &mut Builder) {
        self.close_to(level, out);
        self.0.push(level);
        out.open("section", &Value::Object, Flags::NONE);
        out.text("heading", heading);
    }

    /// Closes the sections at `level` and below.
    pub fn close_to(&mut self, level: u8, out: &mut Builder) {
        while self.0.pop_if(|open| *open >= level).is_some() {
            out.close();
        }
    }
}

fn heading_level(line: &Line, next: Option<&Block>) -> Option<u8> {
    let is_wordy = || line.text.chars().filter(|c| c.is_alphabetic()).count() * 2 > line.text.chars().count();
    let text_follows =
        matches!(next, Some(Block::Line(next)) if !next.is_bold && next.heading.is_none() && next.text.len() >= 30);
    let is_bold_heading = line.is_bold
        && line.links.is_empty()
        && line.list.is_none()
        && text_follows
        && BOLD_HEADING.contains(&line.text.len())
        && is_wordy();
    line.heading.or(is_bold_heading.then_some(BOLD_LEVEL)).filter(|_| !line.text.is_empty())
}

pub(super) fn add(blocks: &[Block], out: &mut Builder) {
    let mut sections = Sections::default();
    // The sections that were open outside each box that is open.
    let mut outside = Vec::new();
    let mut open_list = None;
    for (index, block) in blocks.iter().enumerate() {
        let (level, list) = match block {
            Block::Line(line) => match heading_level(line, blocks.get(index + 1)) {
                Some(level) => (Some(level), None),
                None => (None, line.list),
            },
            Block::Item(_, list) => (None, *list),
            _ => (None, None),
        };
        if list != open_list {
            if open_list.is_some() {
                out.close();
            }
            if list.is_some() {
                out.open("list", &Value::Object, Flags::NONE);
            }
            open_list = list;
        }
        match block {
            Block::Line(line) => {
                match level {
                    Some(level) => sections.open(level, &line.text, out),
                    None => add_text(line, out),
                }
                add_links(line, out);
            }
            Block::Item(thing, _) => add_thing("item", thing, out),
            Block::Table(table) => add_table(table, out),
            Block::BoxStart => outside.push(std::mem::take(&mut sections)),
            Block::BoxEnd => {
                sections.close_to(0, out);
                sections = outside.pop().unwrap_or_default();
            }
        }
    }
    if open_list.is_some() {
        out.close();
    }
    sections.close_to(0, out);
}

fn add_text(line: &Line, out: &mut Builder) {
    let label = match line.list {
        _ if line.text.is_empty() => return,
        Some(_) => "item",
        None if line.text.len() < 20 && is_price(&line.text) => "price",
        None => "paragraph",
    };
    out.text(label, &line.text);
}

fn add_links(line: &Line, out: &mut Builder) {
    for (text, url) in &line.links {
        let link = out.open("link", &Value::Object, Flags::DETAIL);
        out.set_key(link, stable_hash(text));
        out.text("text", text);
        out.text("url", url);
        out.close();
    }
}

fn add_table(table: &Table, out: &mut Builder) {
    out.open("table", &Value::Object, Flags::NONE);
    if let Some(columns) = &table.columns {
        out.text("columns", columns);
    }
    for row in &table.rows {
        add_thing("row", row, out);
    }
    out.close_unless_empty();
}

fn add_thing(label: &str, thing: &Thing, out: &mut Builder) {
    let record = out.open(label, &Value::Object, Flags::RECORD);
    add_fields(thing, out);
    out.close();
    if let Some(key) = thing.key {
        set_key(out, record, &[key]);
    }
}

pub(super) fn add_fields(thing: &Thing, out: &mut Builder) {
    let is_sole = |label: &str| thing.fields.iter().filter(|(other, _)| other == label).count() == 1;
    let has_one_price = is_sole("price") && is_sole("currency");
    for (at, (label, value)) in thing.fields.iter().enumerate() {
        let field = out.leaf(label, value, Flags::KEY.only_if(thing.name == Some(at)));
        if has_one_price {
            keep_if_price(label, field, out);
        }
    }
    for text in &thing.wording {
        out.leaf("text", &Value::text(text.as_str()), Flags::QUIET);
    }
}

/// Shops hide the price while a thing is sold out. With a key it comes back as an update of the last one.
pub(super) fn keep_if_price(label: &str, field: usize, out: &mut Builder) {
    if matches!(label, "price" | "currency") {
        out.set_key(field, stable_hash(label));
    }
}

pub(super) fn add_record(label: &str, fields: &Fields, out: &mut Builder) -> usize {
    let record = out.open(label, &Value::Object, Flags::RECORD);
    for (label, value) in fields {
        out.leaf(label, value, Flags::NONE);
    }
    out.close();
    record
}
