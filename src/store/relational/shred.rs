//! Writes a streamed document into its table, one row a node.

use anyhow::{Context, Result};
use rusqlite::{Connection, Statement, params};

use super::Side;
use crate::oem::codec::Writer;
use crate::oem::{Flags, Sink, Value, mix, stable_hash};

/// A node whose row cannot be written until its subtree has been seen.
#[derive(Default)]
struct Open {
    id: i64,
    position: i64,
    children: i64,
    leaves: i64,
    label: u64,
    hash: u64,
    flags: Flags,
    name: String,
    value: Vec<u8>,
}

pub(crate) struct Shredder<'a> {
    insert: Statement<'a>,
    /// Kept beyond `depth`, so that their buffers are used again.
    open: Vec<Open>,
    depth: usize,
    size: i64,
    error: Option<rusqlite::Error>,
}

impl<'a> Shredder<'a> {
    pub(super) fn new(connection: &'a Connection, side: Side) -> Result<Shredder<'a>> {
        let insert =
            connection.prepare(&format!("INSERT INTO {}_node VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", side.name()))?;
        Ok(Shredder { insert, open: Vec::new(), depth: 0, size: 0, error: None })
    }

    pub fn finish(self) -> Result<()> {
        match self.error {
            Some(error) => Err(error).context("cannot write the scratch database; set TMPDIR to a place with room"),
            None => Ok(()),
        }
    }
}

impl Sink for Shredder<'_> {
    fn open(&mut self, label: &str, value: &Value, flags: Flags) {
        self.open.resize_with(self.open.len().max(self.depth + 1), Open::default);
        let position = self.depth.checked_sub(1).map_or(0, |parent| self.open[parent].children);
        let node = &mut self.open[self.depth];
        // A stand-in for an empty list is never an update of a value.
        let kind = mix(stable_hash(label), u64::from(*value == Value::NoItems));
        node.id = self.size;
        node.position = position;
        node.children = 0;
        node.leaves = 0;
        node.flags = flags;
        node.label = kind >> 16;
        node.hash = mix(kind, value.hash());
        label.clone_into(&mut node.name);
        let mut encoded = Writer::default();
        encoded.bytes = std::mem::take(&mut node.value);
        encoded.bytes.clear();
        encoded.value(value, 0);
        node.value = encoded.bytes;
        self.depth += 1;
        self.size += 1;
    }

    fn close(&mut self) {
        self.depth -= 1;
        let (above, [node, ..]) = self.open.split_at_mut(self.depth) else { return };
        let parent = above.last().map_or(-1, |parent| parent.id);
        let leaves = node.leaves.max(1);
        let row = params![
            node.id,
            parent,
            node.position,
            node.label as i64,
            node.hash as i64,
            self.size - 1,
            leaves,
            node.flags.0,
            node.name,
            node.value
        ];
        if self.error.is_none() {
            self.error = self.insert.execute(row).err();
        }
        if let Some(parent) = above.last_mut() {
            parent.children += 1;
            parent.leaves += leaves;
            parent.hash = mix(parent.hash, node.hash.wrapping_add(node.flags.0.into()));
        }
    }

    fn size(&self) -> usize {
        self.size as usize
    }

    fn is_full(&self) -> bool {
        self.error.is_some()
    }
}
