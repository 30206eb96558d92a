//! A tree as a stream.

use super::{Builder, Flags, MAX_NODES, NodeId, Tree, Value};

/// Takes a tree node by node in document order, without having to hold it.
pub(crate) trait Sink {
    fn open(&mut self, label: &str, value: &Value, flags: Flags);
    fn close(&mut self);
    fn size(&self) -> usize;
    fn is_full(&self) -> bool;

    fn leaf(&mut self, label: &str, value: &Value, flags: Flags) {
        self.open(label, value, flags);
        self.close();
    }
}

impl Sink for Builder {
    fn open(&mut self, label: &str, value: &Value, flags: Flags) {
        Builder::open(self, label, value, flags);
    }

    fn close(&mut self) {
        Builder::close(self);
    }

    fn size(&self) -> usize {
        Builder::size(self)
    }

    fn is_full(&self) -> bool {
        Builder::size(self) > MAX_NODES
    }
}

/// Counts the nodes of a tree, and keeps none.
#[derive(Default)]
pub(crate) struct Tally(usize);

impl Sink for Tally {
    fn open(&mut self, _: &str, _: &Value, _: Flags) {
        self.0 += 1;
    }

    fn close(&mut self) {}

    fn size(&self) -> usize {
        self.0
    }

    fn is_full(&self) -> bool {
        self.0 > MAX_NODES
    }
}

impl Tree {
    pub(crate) fn stream(&self, node: NodeId, out: &mut impl Sink) {
        out.open(self.label(node), &self.value(node), self.flags(node));
        for child in self.children(node) {
            self.stream(child, out);
        }
        out.close();
    }
}
