//! Wrappers and readings in a form that can pass to another process, and which of them need one.

use anyhow::Result;
use encoding_rs::Encoding;
use regex::Regex;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::formats::detect;
use super::select::selector::SelectorKind;
use super::{Format, FoundNothing, Reading, Record, Selector, Wrapper};
use crate::oem::codec::{Corrupt, Reader, Writer};
use crate::source::Document;

/// How ZIP (xlsx, ods, docx), OLE (xls) and gzip files begin.
const CONTAINERS: [&[u8]; 3] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"];
/// A PDF's mark may come after this much else.
const HEAD: usize = 2048;
/// CSS that searches again from each element that it tries.
const SEARCHING_CSS: [&str; 8] = [":has(", ":is(", ":where(", ":matches(", "contains", ":has-text(", " of ", "~"];

const READ: u64 = 0;
const FOUND_NOTHING: u64 = 1;
const FAILED: u64 = 2;

impl Wrapper {
    /// Whether a small document could crash this reading, or make it use time or memory without bound.
    pub fn is_risky(&self, document: &Document) -> bool {
        let is_named = matches!(self.format, Some(Format::Pdf | Format::Workbook | Format::Docx | Format::Yaml));
        let may_be_yaml = || self.format.is_none() && detect::may_be_yaml(document);
        is_named || may_be_yaml() || is_packed(document) || self.selectors().into_iter().any(Selector::is_unbounded)
    }

    fn selectors(&self) -> Vec<&Selector> {
        let own = [&self.select, &self.empty, &self.next, &self.embedded];
        let mut selectors: Vec<&Selector> = own.into_iter().flatten().chain(&self.ignore.selectors).collect();
        let mut records: Vec<&Record> = self.records.iter().collect();
        while let Some(record) = records.pop() {
            selectors.extend(&record.select);
            selectors.extend(record.fields.iter().filter_map(|field| field.select.as_ref()));
            records.extend(&record.records);
        }
        selectors
    }
}

/// Whether its content has to be unpacked or interpreted before anything can be told of its size.
pub(crate) fn is_packed(document: &Document) -> bool {
    let head = &document.bytes[..document.bytes.len().min(HEAD)];
    CONTAINERS.iter().any(|mark| head.starts_with(mark)) || memchr::memmem::find(head, b"%PDF-").is_some()
}

impl Selector {
    fn is_unbounded(&self) -> bool {
        let text = self.text.to_ascii_lowercase();
        match &self.kind {
            SelectorKind::XPath(path) => !path.is_one_attribute(),
            SelectorKind::Jq(_) => true,
            SelectorKind::Css(_) => {
                let nests_negation = text.matches(":not(").count() > 1;
                nests_negation || text.contains('\\') || SEARCHING_CSS.iter().any(|part| text.contains(part))
            }
            // Each descent, union and filter that starts again from the root multiplies the work.
            SelectorKind::JsonPath(_) => text.matches("..").count() + text.matches([',', '$']).count() > 2,
            SelectorKind::Name => false,
        }
    }
}

/// A selector as it is written, and whether it was taken for a name.
#[derive(Serialize, Deserialize)]
enum Written {
    Selector(String),
    Name(String),
}

impl Serialize for Selector {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let text = self.text.clone();
        let written = if let SelectorKind::Name = self.kind { Written::Name(text) } else { Written::Selector(text) };
        written.serialize(out)
    }
}

impl<'de> Deserialize<'de> for Selector {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Selector, D::Error> {
        match Written::deserialize(input)? {
            Written::Selector(text) => Selector::parse(&text, false).map_err(D::Error::custom),
            Written::Name(text) => Ok(Selector { text, kind: SelectorKind::Name }),
        }
    }
}

/// A value of another crate that travels as the text that it is made from.
pub(super) trait AsText: Sized {
    fn to_text(&self) -> &str;
    fn from_text(text: &str) -> Option<Self>;
}

impl AsText for Regex {
    fn to_text(&self) -> &str {
        self.as_str()
    }

    fn from_text(text: &str) -> Option<Regex> {
        Regex::new(text).ok()
    }
}

impl AsText for &'static Encoding {
    fn to_text(&self) -> &str {
        self.name()
    }

    fn from_text(text: &str) -> Option<Self> {
        Encoding::for_label(text.as_bytes())
    }
}

/// For `#[serde(with)]` on an `Option` or a `Vec` of what travels as text.
pub(super) mod as_texts {
    use super::*;

    pub trait Holder: Default {
        type Item: AsText;
        fn items(&self) -> &[Self::Item];
        fn add(&mut self, item: Self::Item);
    }

    impl<T: AsText> Holder for Option<T> {
        type Item = T;

        fn items(&self) -> &[T] {
            self.as_slice()
        }

        fn add(&mut self, item: T) {
            *self = Some(item);
        }
    }

    impl<T: AsText> Holder for Vec<T> {
        type Item = T;

        fn items(&self) -> &[T] {
            self
        }

        fn add(&mut self, item: T) {
            self.push(item);
        }
    }

    pub fn serialize<H: Holder, S: Serializer>(holder: &H, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(holder.items().iter().map(AsText::to_text))
    }

    pub fn deserialize<'de, H: Holder, D: Deserializer<'de>>(input: D) -> Result<H, D::Error> {
        let mut holder = H::default();
        for text in Vec::<String>::deserialize(input)? {
            holder.add(H::Item::from_text(&text).ok_or_else(|| D::Error::custom(format!("`{text}` is not valid")))?);
        }
        Ok(holder)
    }
}

pub(crate) fn encode_outcome(outcome: &Result<Reading>) -> Vec<u8> {
    let mut out = Writer::default();
    match outcome {
        Ok(Reading { tree, next, shape, warnings }) => {
            out.number(READ);
            out.tree(tree);
            out.list(next.as_slice(), |out, next| out.text(next.as_str()));
            out.list(shape.as_slice(), Writer::tree);
            out.list(warnings, |out, warning| out.text(warning));
        }
        Err(error) => {
            let nothing = error.downcast_ref::<FoundNothing>();
            out.number(if nothing.is_some() { FOUND_NOTHING } else { FAILED });
            out.text(&nothing.map_or_else(|| format!("{error:#}"), |FoundNothing(what)| what.clone()));
        }
    }
    out.bytes
}

pub(crate) fn decode_outcome(bytes: &[u8]) -> Result<Reading> {
    let mut input = Reader::new(bytes);
    match input.number()? {
        READ => Ok(Reading {
            tree: input.tree()?,
            next: input.list(|input| input.text()?.parse().map_err(|_| Corrupt))?.pop(),
            shape: input.list(Reader::tree)?.pop(),
            warnings: input.list(|input| Ok(input.text()?.to_owned()))?,
        }),
        FOUND_NOTHING => Err(FoundNothing(input.text()?.to_owned()).into()),
        _ => Err(anyhow::Error::msg(input.text()?.to_owned())),
    }
}
