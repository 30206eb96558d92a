//! The compact binary form in which trees and changes are stored.

use super::{Builder, Flags, HashMap, Kind, Tree, Value};

/// Set in a node's tag byte when a key follows.
const KEYED: u8 = 0x80;
/// The bytes that a node takes besides its text: most often, and at the least.
const USUAL_NODE: usize = 8;
const SMALLEST_NODE: usize = 4;

/// Stored bytes that are not what qss wrote.
#[derive(Debug)]
pub(crate) struct Corrupt;

impl std::fmt::Display for Corrupt {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("a stored history is damaged; restore the database from a backup")
    }
}

impl std::error::Error for Corrupt {}

#[derive(Default)]
pub(crate) struct Writer<'a> {
    pub bytes: Vec<u8>,
    labels: HashMap<&'a str, u64>,
}

impl<'a> Writer<'a> {
    #[inline]
    pub fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    pub fn signed(&mut self, number: i64) {
        self.number(((number << 1) ^ (number >> 63)) as u64);
    }

    pub fn text(&mut self, text: &str) {
        self.number(text.len() as u64);
        self.bytes.extend_from_slice(text.as_bytes());
    }

    /// A label is spelled out the first time, and numbered after that.
    pub fn label(&mut self, label: &'a str) {
        self.numbered_label(label);
    }

    fn numbered_label(&mut self, label: &'a str) -> u64 {
        let next = self.labels.len() as u64;
        let id = *self.labels.entry(label).or_insert(next);
        self.number(id);
        if id == next {
            self.text(label);
        }
        id
    }

    pub fn value(&mut self, value: &Value, key: u64) {
        let (tag, bits, text) = value.to_parts();
        self.bytes.push(if key == 0 { tag } else { tag | KEYED });
        match text {
            Some(text) => self.text(text),
            None => self.signed(bits as i64),
        }
        if key != 0 {
            self.number(key);
        }
    }

    pub fn list<T>(&mut self, items: &'a [T], mut write: impl FnMut(&mut Self, &'a T)) {
        self.number(items.len() as u64);
        for item in items {
            write(self, item);
        }
    }

    pub fn tree(&mut self, tree: &'a Tree) {
        self.number(tree.kind as u64);
        self.number(tree.size() as u64);
        self.bytes.reserve(tree.text_length() + USUAL_NODE * tree.size());
        let mut label_ids = vec![None; tree.labels().count()];
        for node in 0..tree.size() {
            match &mut label_ids[tree.label_place(node)] {
                Some(id) => self.number(*id),
                unknown => *unknown = Some(self.numbered_label(tree.label(node))),
            }
            self.value(&tree.value(node), tree.key(node));
            self.bytes.push(tree.flags(node).0);
            if tree.is_complex(node) {
                self.number(tree.subtree(node).len() as u64);
            }
        }
    }
}

pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    labels: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Reader<'a> {
        Reader { bytes, labels: Vec::new() }
    }

    /// What has not been read.
    pub fn rest(self) -> &'a [u8] {
        self.bytes
    }

    pub fn byte(&mut self) -> Result<u8, Corrupt> {
        self.bytes.split_off_first().copied().ok_or(Corrupt)
    }

    #[inline]
    pub fn number(&mut self) -> Result<u64, Corrupt> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Corrupt)
    }

    pub fn signed(&mut self) -> Result<i64, Corrupt> {
        self.number().map(|folded| (folded >> 1) as i64 ^ -((folded & 1) as i64))
    }

    pub fn text(&mut self) -> Result<&'a str, Corrupt> {
        let length = self.number()? as usize;
        simdutf8::basic::from_utf8(self.bytes.split_off(..length).ok_or(Corrupt)?).map_err(|_| Corrupt)
    }

    pub fn label(&mut self) -> Result<&'a str, Corrupt> {
        let id = self.number()? as usize;
        if id == self.labels.len() {
            let label = self.text()?;
            self.labels.push(label);
        }
        self.labels.get(id).copied().ok_or(Corrupt)
    }

    /// A value and its node's key.
    pub fn value(&mut self) -> Result<(Value<'a>, u64), Corrupt> {
        let first = self.byte()?;
        let tag = first & !KEYED;
        let value = if Value::tag_has_text(tag) {
            Value::from_parts(tag, 0, self.text()?)
        } else {
            Value::from_parts(tag, self.signed()? as u64, "")
        };
        let key = if first & KEYED == 0 { 0 } else { self.number()? };
        Ok((value, key))
    }

    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Result<T, Corrupt>) -> Result<Vec<T>, Corrupt> {
        (0..self.number()?).map(|_| read(self)).collect()
    }

    pub fn kind(&mut self) -> Result<Kind, Corrupt> {
        [Kind::Data, Kind::Markup, Kind::Prose].get(self.number()? as usize).copied().ok_or(Corrupt)
    }

    pub fn tree(&mut self) -> Result<Tree, Corrupt> {
        let mut out = Builder::rootless(self.kind()?);
        let mut ends = Vec::new();
        let size = self.number()?;
        let text = self.bytes.len().checked_sub(SMALLEST_NODE.saturating_mul(size as usize)).ok_or(Corrupt)?;
        out.reserve(size as usize, text);
        for node in 0..size {
            while ends.pop_if(|end| *end <= node).is_some() {
                out.close();
            }
            let label = self.label()?;
            let (value, key) = self.value()?;
            let flags = Flags(self.byte()?);
            let id = if value.is_complex() {
                ends.push(node.saturating_add(self.number()?));
                out.open(label, &value, flags)
            } else {
                out.leaf(label, &value, flags)
            };
            out.set_key(id, key);
        }
        if out.size() == 0 { Err(Corrupt) } else { Ok(out.finish()) }
    }
}
