//! Opens a PDF, and takes from it what each page says.

use anyhow::{Context, Result, bail, ensure};
use hayro_syntax::object::{Array, Dict, Object, Stream};
use hayro_syntax::page::Page;
use hayro_syntax::{DecryptionError, LoadPdfError, Pdf};
use memchr::memmem;

use super::lines;
use super::operators::Pen;
use super::strings::text_in;
use crate::oem::stable_hash;

const MAX_TEXT: usize = 50 << 20;
/// How far up a form's fields are searched for a name or value, since parents can form a loop.
const MAX_FIELD_DEPTH: usize = 16;
/// A page that has a picture and fewer characters than this is a scan, perhaps with a number stamped on it.
const LEAST_TEXT: usize = 30;
/// A page with no text and this many bytes of operators is not blank: its letters may be drawn as outlines.
const LEAST_DRAWING: usize = 1000;

#[derive(Default)]
pub(super) struct Contents {
    pub text: String,
    pub annotations: Vec<Annotation>,
    /// The numbers of the pages that are pictures, and the bytes that draw them.
    pub scanned_pages: Vec<usize>,
    pub scans: Vec<u8>,
    /// The codes of the glyphs whose characters are not known.
    pub unknown: Vec<u8>,
    pub attachments: Vec<u8>,
}

#[derive(PartialEq)]
pub(super) enum Annotation {
    Field { name: String, value: String },
    Note(String),
    Link(String),
}

pub(super) fn read(bytes: &[u8]) -> Result<Contents> {
    // The parser would mend a file that was cut short, and the pages that are missing would be reported as gone.
    let after_end = memmem::rfind(bytes, b"%%EOF").map(|end| &bytes[end..]);
    ensure!(after_end.is_some_and(|rest| memmem::find(rest, b" obj").is_none()), "it is cut short");
    let pdf = match Pdf::new(bytes.to_vec()) {
        Ok(pdf) => pdf,
        Err(LoadPdfError::Decryption(DecryptionError::PasswordProtected)) => bail!("it needs a password"),
        Err(LoadPdfError::Decryption(_)) => bail!("its encryption is of an unknown kind"),
        Err(LoadPdfError::Invalid) => bail!("its structure is damaged"),
    };
    ensure!(!pdf.pages().is_empty(), "it has no pages");
    let mut contents = Contents::default();
    let mut pen = Pen::new();
    for (number, page) in (1..).zip(pdf.pages().iter()) {
        contents.add_page(number, page, &mut pen).with_context(|| format!("page {number}"))?;
        ensure!(contents.text.len() <= MAX_TEXT, "it has more than {} MB of text", MAX_TEXT >> 20);
    }
    let catalog = pdf.xref().get::<Dict>(pdf.xref().root_id()).unwrap_or_default();
    if let Some(files) = catalog.get::<Dict>("Names").and_then(|names| names.get::<Dict>("EmbeddedFiles")) {
        let kids = files.get::<Array>("Kids").unwrap_or_default();
        for list in kids.iter::<Dict>().chain([files]).filter_map(|node| node.get::<Array>("Names")) {
            for entry in list.iter::<Object>() {
                if let Object::Dict(file) = entry {
                    contents.add_attachment(&file);
                }
            }
        }
    }
    Ok(contents)
}

impl Contents {
    fn add_page<'a>(&mut self, number: usize, page: &Page<'a>, pen: &mut Pen<'a>) -> Result<()> {
        let is_damaged = page.page_stream().is_none() && page.raw().get::<Stream>("Contents").is_some();
        ensure!(!is_damaged, "its content is damaged");
        let content = page.page_stream().unwrap_or_default();
        pen.draw(content, page.resources())?;
        let canvas = pen.lift();
        let is_drawing = canvas.glyphs.is_empty() && content.len() > LEAST_DRAWING;
        if is_drawing || (canvas.has_pictures && canvas.glyphs.len() < LEAST_TEXT) {
            self.scanned_pages.push(number);
            self.scans.extend(content);
            for picture in canvas.pictures.iter().filter_map(|&picture| page.xref().get::<Stream>(picture)) {
                self.scans.extend(stable_hash(picture.raw_data()).to_be_bytes());
            }
        }
        self.text.push_str(&lines::text_of(&canvas.glyphs));
        self.text.push('\n');
        self.unknown.extend(canvas.unknown);
        for annotation in page.raw().get::<Array>("Annots").unwrap_or_default().iter::<Object>() {
            if let Object::Dict(annotation) = annotation {
                self.add_annotation(&annotation, page, pen)?;
            }
        }
        Ok(())
    }

    fn add_annotation<'a>(&mut self, annotation: &Dict<'a>, page: &Page<'a>, pen: &mut Pen<'a>) -> Result<()> {
        let text = |dictionary: &Dict, key: &str| dictionary.get::<Object>(key).map(text_in);
        if let Some(file) = annotation.get::<Dict>("FS") {
            self.add_attachment(&file);
        }
        let lineage = std::iter::successors(Some(annotation.clone()), |field| field.get::<Dict>("Parent"));
        let inherited = |key| lineage.clone().take(MAX_FIELD_DEPTH).find_map(|field| text(&field, key));
        let found = if let Some(address) = annotation.get::<Dict>("A").and_then(|action| text(&action, "URI")) {
            Annotation::Link(address)
        } else if let Some(value) = inherited("V").filter(|value| !value.is_empty()) {
            Annotation::Field { name: inherited("T").unwrap_or_default(), value }
        } else if let Some(note) = text(annotation, "Contents").filter(|note| !note.trim().is_empty()) {
            Annotation::Note(note)
        } else if let Some(look) = annotation.get::<Dict>("AP").and_then(|looks| looks.get::<Stream>("N")) {
            pen.draw_object(&look, page.resources())?;
            let canvas = pen.lift();
            self.unknown.extend(canvas.unknown);
            Annotation::Note(lines::text_of(&canvas.glyphs))
        } else {
            return Ok(());
        };
        if self.annotations.last() != Some(&found) {
            self.annotations.push(found);
        }
        Ok(())
    }

    fn add_attachment(&mut self, file: &Dict) {
        if let Some(stream) = file.get::<Dict>("EF").and_then(|streams| streams.get::<Stream>("F")) {
            self.attachments.extend(stable_hash(stream.raw_data()).to_be_bytes());
        }
    }
}
