//! Edits to a tree, gathered in any order and then made at once.

use crate::oem::{Builder, Flags, HashMap, HashSet, NodeId, Tree, Value};
use crate::wrapper::set_key;

#[derive(Default)]
pub(super) struct Patch {
    pub dropped: HashSet<NodeId>,
    pub values: HashMap<NodeId, Value<'static>>,
    inserted: HashMap<Position, Vec<Tree>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Position {
    Before(NodeId),
    After(NodeId),
    LastIn(NodeId),
}

/// The labels of the fields that make a record's key.
pub(super) fn key_labels(tree: &Tree, record: NodeId) -> Vec<&str> {
    tree.children(record).filter(|&field| tree.flags(field).has(Flags::KEY)).map(|field| tree.label(field)).collect()
}

impl Patch {
    pub fn insert(&mut self, position: Position, subtree: Tree) {
        self.inserted.entry(position).or_default().push(subtree);
    }

    pub fn apply(&self, tree: &Tree) -> Tree {
        let mut out = Builder::rootless(tree.kind);
        self.copy(tree, Tree::ROOT, &mut out);
        out.finish()
    }

    fn copy(&self, tree: &Tree, node: NodeId, out: &mut Builder) {
        self.add_inserted(Position::Before(node), out);
        if !self.dropped.contains(&node) {
            let value = self.values.get(&node).map_or_else(|| tree.value(node), Value::borrowed);
            let copy = out.open(tree.label(node), &value, tree.flags(node));
            out.set_key(copy, tree.key(node));
            for child in tree.children(node) {
                self.copy(tree, child, out);
            }
            self.add_inserted(Position::LastIn(node), out);
            out.close();
            let is_new_key = |field: NodeId| tree.flags(field).has(Flags::KEY) && self.values.contains_key(&field);
            if tree.children(node).any(is_new_key) {
                set_key(out, copy, &key_labels(tree, node));
            }
        }
        self.add_inserted(Position::After(node), out);
    }

    fn add_inserted(&self, position: Position, out: &mut Builder) {
        for subtree in self.inserted.get(&position).into_iter().flatten() {
            out.copy(subtree, Tree::ROOT);
        }
    }
}
