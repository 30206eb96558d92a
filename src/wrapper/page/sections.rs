//! Nests a document's blocks under its headings.

use super::blocks::{Block, Fields, Line};
use super::cards::price;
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
    let is_bold_heading =
        line.is_bold && line.list.is_none() && text_follows && BOLD_HEADING.contains(&line.text.len()) && is_wordy();
    line.heading.or(is_bold_heading.then_some(BOLD_LEVEL)).filter(|_| !line.text.is_empty())
}

pub(super) fn add(blocks: &[Block], out: &mut Builder) {
    let (mut sections, mut open_list) = (Sections::default(), None);
    for (index, block) in blocks.iter().enumerate() {
        let line = if let Block::Line(line) = block { Some(line) } else { None };
        let level = line.and_then(|line| heading_level(line, blocks.get(index + 1)));
        let list = line.and_then(|line| line.list).filter(|_| level.is_none());
        if list != open_list {
            open_list.inspect(|_| out.close());
            open_list = list.inspect(|_| _ = out.open("list", &Value::Object, Flags::NONE));
        }
        match block {
            Block::Line(line) => {
                match level {
                    Some(level) => sections.open(level, &line.text, out),
                    None if line.text.is_empty() => {}
                    None if list.is_none() && line.text.len() < 20 && price(&line.text, None).is_some() => {
                        _ = out.text("price", &line.text)
                    }
                    None => _ = out.text(if list.is_some() { "item" } else { "paragraph" }, &line.text),
                }
                for (text, url) in &line.links {
                    let link = out.open("link", &Value::Object, Flags::DETAIL);
                    out.set_key(link, stable_hash(text));
                    out.text("text", text);
                    out.text("url", url);
                    out.close();
                }
            }
            Block::Item(fields) => {
                let item = add_record("item", fields, out);
                // Cards that all link to one place are not told apart by it.
                let link = |block: &Block| {
                    if let Block::Item(fields) = block {
                        fields.iter().find(|field| field.0 == "link").cloned()
                    } else {
                        None
                    }
                };
                let neighbours =
                    index.checked_sub(1).into_iter().chain([index + 1]).filter_map(|other| blocks.get(other));
                if neighbours.map(link).all(|other| other != link(block)) {
                    set_key(out, item, &["link"]);
                }
            }
            Block::Table { columns, rows } => {
                out.open("table", &Value::Object, Flags::NONE);
                columns.iter().for_each(|columns| _ = out.text("columns", columns));
                rows.iter().for_each(|row| _ = add_record("row", row, out));
                out.close_unless_empty();
            }
        }
    }
    open_list.inspect(|_| out.close());
    sections.close_to(0, out);
}

pub(super) fn add_record(label: &str, fields: &Fields, out: &mut Builder) -> usize {
    let record = out.open(label, &Value::Object, Flags::RECORD);
    fields.iter().for_each(|(label, value)| _ = out.leaf(label, value, Flags::NONE));
    out.close();
    record
}
