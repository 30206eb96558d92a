//! Wrappers: how a source's bytes become a tree.

mod coverage;
mod dispatch;
mod formats;
pub(crate) mod fuse;
mod lines;
mod page;
pub(crate) mod portable;
#[cfg(test)]
mod samples;
mod select;
mod support;
mod survey;
pub(crate) mod version;

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, anyhow, bail};
use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use url::Url;

pub(crate) use formats::detect::Format;
pub(crate) use formats::html::{page_sample, picker_page, visible_text};
pub(crate) use formats::table::rows_of;
pub(crate) use formats::{oem, stream};
pub(crate) use lines::{Action, Lines, Stage, text_of};
pub(crate) use select::fields::{Field, FieldType};
pub(crate) use select::ignore::Ignore;
pub(crate) use select::only::Only;
pub(crate) use select::path::path_to;
pub(crate) use select::records::{Follow, Record, key_fields, set_key};
pub(crate) use select::selector::Selector;
pub(crate) use support::decode;
pub(crate) use survey::{shape, shown, suggest};

use crate::oem::number::Locale;
use crate::oem::{Builder, Flags, Kind, MAX_NODES, Tree, Value};
use crate::source::Document;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Wrapper {
    /// Chosen by content if not given.
    pub format: Option<Format>,
    pub select: Option<Selector>,
    pub records: Vec<Record>,
    pub ignore: Ignore,
    pub only: Only,
    /// If it is to be read as plain lines, and what these then go through.
    pub lines: Option<Lines>,
    pub pipe: Vec<Stage>,
    pub locale: Option<Locale>,
    #[serde(with = "portable::as_texts")]
    pub encoding: Option<&'static Encoding>,
    /// Whether finding nothing is an answer, and not a failure.
    pub allow_empty: bool,
    /// A label that the tree must have at its top.
    pub expect: Option<String>,
    /// Whether to take a page as it is even if it looks like a bot challenge or maintenance notice.
    pub trust_page: bool,
    /// What a page shows when its list really is empty.
    pub empty: Option<Selector>,
    /// The link to the next page.
    pub next: Option<Selector>,
    pub max_pages: Option<usize>,
    pub max_details: Option<usize>,
    /// The script of a page that holds the JSON to read.
    pub embedded: Option<Selector>,
    pub delimiter: Option<u8>,
    /// Whether a table's first row names its columns; judged by its look if not given.
    pub header: Option<bool>,
    pub sheet: Option<String>,
}

pub(crate) struct Reading {
    pub tree: Tree,
    pub next: Option<Url>,
    /// The structure of a page that was read by selectors, by which a later redesign is known.
    pub shape: Option<Tree>,
    /// What is not watched, or may be misread.
    pub warnings: Vec<String>,
}

impl From<Tree> for Reading {
    fn from(tree: Tree) -> Reading {
        Reading { tree, next: None, shape: None, warnings: Vec::new() }
    }
}

/// A wrapper or selector matched nothing, which more often means a broken page than an empty one.
#[derive(Debug)]
pub(crate) struct FoundNothing(String);

impl std::fmt::Display for FoundNothing {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            out,
            "{}; if that can be right, set `allow_empty = true`, or `empty` to a selector for the page's notice",
            self.0
        )
    }
}

impl std::error::Error for FoundNothing {}

impl Wrapper {
    pub fn read(&self, document: &Document) -> Result<Reading> {
        let reading = catch_unwind(AssertUnwindSafe(|| match self.lines {
            Some(lines) => self.read_lines(lines, document),
            None => self.read_unguarded(document),
        }));
        let mut reading = reading.map_err(|_| anyhow!("the parser broke down on this document"))??;
        if reading.tree.size() > MAX_NODES {
            bail!("the document has more than {MAX_NODES} values");
        }
        reading.tree = self.ignore.apply(reading.tree);
        if let Some(label) = &self.expect
            && reading.tree.child(Tree::ROOT, label).is_none()
        {
            self.nothing(format!(
                "no {label} was found: it may have gone, or the address may be of another kind of page"
            ))?;
        }
        if !self.only.is_empty() {
            reading.tree = self.only.apply(&reading.tree).unwrap_or_else(|| {
                // The user may be waiting for a line to appear, so this is no failure.
                reading.warnings.push("nothing matches `only`, so nothing is kept until something does".to_owned());
                Builder::new(reading.tree.kind).finish()
            });
        }
        Ok(reading)
    }

    /// Whether all that it gives was asked for by name, so that none of it is noise.
    pub fn is_handpicked(&self) -> bool {
        self.picks_parts() || !self.only.is_empty() || !self.pipe.is_empty() || self.lines == Some(Lines::Source)
    }

    /// Whether the user has said which parts to watch.
    fn picks_parts(&self) -> bool {
        self.select.is_some() || !self.records.is_empty()
    }

    fn nothing(&self, what: impl Into<String>) -> Result<()> {
        if self.allow_empty { Ok(()) } else { Err(FoundNothing(what.into()).into()) }
    }
}

fn by_size_and_hash(bytes: &[u8]) -> Tree {
    let mut out = Builder::new(Kind::Data);
    out.leaf("size", &Value::Int(bytes.len() as i64), Flags::NONE);
    out.text("sha256", &crate::oem::text::hex(&Sha256::digest(bytes)));
    out.finish()
}
