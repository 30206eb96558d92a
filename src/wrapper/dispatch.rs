//! Hands a document to the reader of its format.

use anyhow::{Result, bail};

use super::coverage::{Gaps, Plainer};
use super::formats::detect::{self, Format};
use super::formats::docx::Docx;
use super::formats::{
    archive, calendar, census, feed, html, json, latex, oem, pdf, scripts, table, text, workbook, xml, yaml,
};
use super::select::data;
use super::support::decode;
use super::{Reading, Wrapper, by_size_and_hash};
use crate::oem::text::shorten;
use crate::oem::{Tree, Value};
use crate::source::Document;

impl Wrapper {
    /// The format that `document` would be read as.
    pub fn format_of(&self, document: &Document) -> Format {
        if let Some(format) = self.format {
            return format;
        }
        let unpacked = self.unpacked(document).unwrap_or_default();
        let document = unpacked.as_ref().unwrap_or(document);
        detect::of_bytes(document).unwrap_or_else(|| {
            let text = decode::decode(document, self.encoding);
            detect::of_text(detect::padded_json(&text).unwrap_or(&text), document)
        })
    }

    pub(super) fn read_unguarded(&self, document: &Document) -> Result<Reading> {
        let unpacked = self.unpacked(document)?;
        let mut gaps = Gaps::default();
        let reading = self.read_bytes(unpacked.as_ref().unwrap_or(document), &mut gaps)?;
        if let Some(select) = self.select.as_ref().filter(|select| data::is_program(select))
            && reading.tree.value(Tree::ROOT) == Value::Null
        {
            gaps.warn(format!("`{}` gives null, as it also would if a key in it were misspelt", select.text));
        }
        Ok(gaps.disclose(reading))
    }

    pub(super) fn reads_whole(&self) -> bool {
        !self.picks_parts() && self.ignore.selectors.is_empty()
    }

    fn unpacked(&self, document: &Document) -> Result<Option<Document>> {
        let is_packed = archive::is_gzip(&document.bytes) && self.format != Some(Format::Binary);
        if is_packed { archive::gunzip(document).map(Some) } else { Ok(None) }
    }

    fn read_bytes(&self, document: &Document, gaps: &mut Gaps) -> Result<Reading> {
        let bytes = &document.bytes;
        let format = self.format.or_else(|| detect::of_bytes(document));
        let tree = match format {
            Some(Format::Binary) => {
                if self.format.is_none() {
                    gaps.warn(
                        "the format is unknown, so only size and hash are watched; `format = \"binary\"` accepts that",
                    );
                }
                by_size_and_hash(bytes)
            }
            Some(Format::Pdf) => pdf::read(bytes, gaps)?,
            Some(Format::Workbook) => workbook::read(self, bytes, gaps)?,
            Some(Format::Docx) => {
                let docx = Docx::open(bytes)?;
                let tree = docx.read(gaps)?;
                let words = docx.plain_text();
                gaps.keep_content(tree, &words, Plainer::Reader("text", &|| Ok(text::structure(&words, false))))?
            }
            _ => return self.read_text(document, gaps),
        };
        if self.picks_parts() && !format.is_some_and(Format::takes_selectors) {
            gaps.warn("the source has nothing to select from, so all of it is watched");
        }
        Ok(tree.into())
    }

    fn read_text(&self, document: &Document, gaps: &mut Gaps) -> Result<Reading> {
        let (mut text, mut doubt) = decode::decode_with_doubt(document, self.encoding);
        if text.trim().is_empty() {
            self.nothing("the source is empty")?;
            return Ok(Tree::empty().into());
        }
        let ends_lines_with_returns =
            memchr::memchr(b'\n', text.as_bytes()).is_none() && memchr::memchr(b'\r', text.as_bytes()).is_some();
        if ends_lines_with_returns {
            text = text.replace('\r', "\n").into();
        }
        if self.embedded.is_some() {
            return scripts::read(self, &text, document, gaps);
        }
        if let Some(data) = self.unwrapped(&text, document) {
            text = data.to_owned().into();
        }
        let format = self.format.unwrap_or_else(|| detect::of_text(&text, document));
        if self.format.is_none() && !format.takes_selectors() && detect::is_called_json(document) {
            gaps.warn(format!("the source is called JSON but is not, so it is read as {}", format.name()));
        }
        if self.picks_parts() && !format.takes_selectors() {
            let start = shorten(text.trim(), 60);
            bail!("the source is {}, which has nothing to select from; it begins `{start}`", format.name());
        }
        let unfolded;
        if format == Format::Calendar {
            unfolded = calendar::unfolded(document);
            (text, doubt) = decode::decode_with_doubt(&unfolded, self.encoding);
        }
        if let Some(doubt) = doubt {
            gaps.warn(doubt);
        }
        census::check(self, format, &text)?;
        let mut reading = self.read_as(format, &text, document, gaps)?;
        if self.reads_whole()
            && let Some(words) = plain_text(format, &text)
        {
            let as_xml = || Ok(xml::read(self, &text, document)?.tree);
            let as_text = || Ok(text::structure(&text, false));
            let plainer = match format {
                Format::Feed => Plainer::Reader("XML", &as_xml),
                _ => Plainer::Reader("text", &as_text),
            };
            reading.tree = gaps.keep_content(reading.tree, &words, plainer)?;
        }
        Ok(reading)
    }

    /// The data of a document that has something around it.
    fn unwrapped<'t>(&self, text: &'t str, document: &Document) -> Option<&'t str> {
        match self.format {
            None | Some(Format::Json) => detect::fenced_data(text, document).or_else(|| detect::padded_json(text)),
            Some(format) if format.takes_selectors() => detect::fenced_data(text, document),
            Some(_) => None,
        }
    }

    fn read_as(&self, format: Format, text: &str, document: &Document, gaps: &mut Gaps) -> Result<Reading> {
        let outer = self.outer_selectors();
        let tree = match format {
            Format::Html if outer.iter().any(|select| select.is_for_json()) => {
                return scripts::read(self, text, document, gaps);
            }
            Format::Feed if feed::is_xml(text) && outer.iter().any(|select| select.is_for_markup()) => {
                return xml::read(self, &feed::well_formed(text, gaps)?, document);
            }
            Format::Html => return html::read(self, text, document, gaps),
            Format::Xml => return xml::read(self, text, document),
            Format::Json => return json::read(self, text, document),
            Format::JsonLines => json::read_lines(self, text)?,
            Format::Yaml => self.read_yaml(text, document, gaps)?,
            Format::Feed => feed::read(self, text, document, gaps)?,
            Format::Calendar => calendar::read(self, text)?,
            Format::Csv => table::read_csv(self, text, gaps)?,
            Format::Latex => latex::read(text),
            Format::Oem => oem::read(text)?,
            Format::Sealed => crate::seal::read_sealed(text)?,
            _ => text::read(self, text, format == Format::Markdown)?,
        };
        Ok(tree.into())
    }

    /// Many files that are called YAML are templates for it, and other text may only look like it.
    fn read_yaml(&self, text: &str, document: &Document, gaps: &mut Gaps) -> Result<Tree> {
        let is_declared = self.format.is_some() || detect::is_called_yaml(document);
        match yaml::read(self, text, is_declared) {
            Err(error) if self.format.is_none() && !self.picks_parts() => {
                if is_declared {
                    gaps.warn(format!("the source is read as text, because it is {error}"));
                }
                text::read(self, text, false)
            }
            read => read,
        }
    }
}

/// A document's text, found without its reader. `None` where the tree is a copy of the document anyway, and for
/// a page, which is checked while it is still parsed.
fn plain_text(format: Format, text: &str) -> Option<std::borrow::Cow<'_, str>> {
    Some(match format {
        Format::Feed => feed::plain_text(text)?.into(),
        Format::Calendar => calendar::plain_text(text).into(),
        Format::Latex => latex::plain_text(text).into(),
        Format::Csv | Format::Yaml => text.into(),
        _ => return None,
    })
}
