//! Reading a document as plain lines, for whoever wants to compare and cut it as `diff` and `grep` would.

mod pipe;
mod shown;
mod written;

use anyhow::Result;
use serde::{Deserialize, Serialize};

pub(crate) use self::pipe::{Action, Stage};
pub(crate) use self::written::{line_of, text_of};
use super::formats::{archive, html};
use super::select::dom::{Dom, Found};
use super::support::decode::decode;
use super::{Format, Reading, Selector, Wrapper, page};
use crate::oem::text::tidy;
use crate::oem::{Builder, Flags, Kind, MAX_NODES, Value};
use crate::source::Document;

/// Which lines a document has.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Lines {
    /// Those that a reader sees.
    Text,
    /// The same, with the marks of links, headings, items and bold.
    Markdown,
    /// Those that were sent, with their markup.
    Source,
}

impl Lines {
    pub const NAMES: [(&str, Lines); 3] =
        [("text", Lines::Text), ("markdown", Lines::Markdown), ("source", Lines::Source)];
}

impl Wrapper {
    pub(super) fn read_lines(&self, lines: Lines, document: &Document) -> Result<Reading> {
        let mut warnings = Vec::new();
        let mut text = self.text_for(lines, document, &mut warnings)?;
        for stage in &self.pipe {
            text = stage.apply(&text)?;
        }
        let mut out = Builder::new(Kind::Prose);
        // One more than is allowed is enough for the caller to refuse it.
        for line in text.lines().map(tidy).filter(|line| !line.is_empty()).take(MAX_NODES) {
            out.leaf("line", &Value::text(line), Flags::LISTED);
        }
        if out.size() == 1 && !self.pipe.is_empty() {
            // The user may be waiting for a line to appear, so this is no failure.
            warnings.push("nothing comes out of `pipe`, so nothing is kept until something does".to_owned());
        }
        Ok(Reading { warnings, ..out.finish().into() })
    }

    fn text_for(&self, lines: Lines, document: &Document, warnings: &mut Vec<String>) -> Result<String> {
        let format = self.format_of(document);
        let is_whole = self.select.is_none() && self.embedded.is_none();
        let is_packed = archive::is_gzip(&document.bytes);
        let selects_markup = self.embedded.is_none() && !self.select.as_ref().is_some_and(Selector::is_for_json);
        let is_as_sent = match format {
            Format::Pdf | Format::Workbook | Format::Docx | Format::Binary | Format::Sealed => false,
            Format::Html => lines == Lines::Source && self.ignore.selectors.is_empty(),
            Format::Json | Format::Xml | Format::Feed => lines == Lines::Source,
            _ => true,
        };
        let text = if is_whole && is_as_sent && !is_packed {
            decode(document, self.encoding).into_owned()
        } else if format == Format::Html && selects_markup && !is_packed {
            self.text_of_page(lines, &decode(document, self.encoding))?
        } else {
            let reading = self.read_unguarded(document)?;
            warnings.extend(reading.warnings);
            return Ok(text_of(&reading.tree));
        };
        if text.trim().is_empty() {
            self.nothing("the source has no text")?;
        }
        Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
    }

    fn text_of_page(&self, lines: Lines, markup: &str) -> Result<String> {
        let mut parsed = html::parse(markup)?;
        self.ignore.detach(&mut parsed)?;
        Dom::with(&parsed, |dom| {
            let scopes = html::select_scopes(self, dom);
            let may_be_refusal = !self.trust_page && (self.select.is_none() || scopes.is_err());
            if may_be_refusal && let Some(refusal) = page::refusal(dom.html) {
                return Err(refusal);
            }
            let mut text = String::new();
            for scope in scopes? {
                match scope.unwrap_or(Found::Element(dom.html.root_element())) {
                    Found::Text(found) => text.push_str(&found),
                    Found::Element(element) if lines == Lines::Source => text.push_str(&element.html()),
                    Found::Element(element) => text.push_str(&shown::text_of(element, lines)),
                }
                text.push('\n');
            }
            Ok(text)
        })
    }
}
