//! The text of a PDF, with its form fields, notes and links.

mod file;
mod fonts;
mod lines;
mod operators;
mod strings;

use anyhow::{Context, Result};

use self::file::Annotation;
use crate::oem::text::{shorten, tidy};
use crate::oem::{Builder, Flags, Tree, Value};
use crate::wrapper::coverage::Gaps;
use crate::wrapper::support::links;

pub(in crate::wrapper) fn read(bytes: &[u8], gaps: &mut Gaps) -> Result<Tree> {
    let contents = file::read(bytes).context("not a readable PDF")?;
    if contents.text.trim().is_empty() {
        gaps.warn("the PDF has no text, so only its size and hash are watched");
        return Ok(crate::wrapper::by_size_and_hash(bytes));
    }
    let mut prose = super::text::prose_of(&contents.text, false);
    let out = prose.after_sections();
    for annotation in &contents.annotations {
        add_annotation(annotation, out);
    }
    if !contents.scanned_pages.is_empty() {
        let numbers: Vec<String> = contents.scanned_pages.iter().map(usize::to_string).collect();
        gaps.unread(&format!("the pictures that make up page {}", shorten(&numbers.join(", "), 60)), &contents.scans);
    }
    if !contents.unknown.is_empty() {
        gaps.unread("the characters shown as `\u{fffd}`", &contents.unknown);
    }
    if !contents.attachments.is_empty() {
        gaps.unread("the PDF's attachments", &contents.attachments);
    }
    Ok(prose.finish())
}

fn add_annotation(annotation: &Annotation, out: &mut Builder) {
    match annotation {
        Annotation::Field { name, value } => {
            out.open("field", &Value::Object, Flags::RECORD | Flags::LISTED);
            out.text("name", &tidy(name));
            out.text("value", &tidy(value));
            out.close();
        }
        Annotation::Note(note) => {
            if !note.trim().is_empty() {
                out.leaf("note", &Value::text(tidy(note)), Flags::LISTED);
            }
        }
        Annotation::Link(address) => {
            if let Some(address) = links::clean(address, None) {
                out.leaf("other_link", &Value::text(address), Flags::LISTED);
            }
        }
    }
}
