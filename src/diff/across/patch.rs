//! Edits to a tree, gathered in any order and then made at once.

use super::side::is_restated;
use crate::oem::{Builder, Flags, HashMap, HashSet, NodeId, Tree, Value};
use crate::wrapper::{key_fields, set_key};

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
    key_fields(tree, record).into_iter().map(|field| tree.label(field)).collect()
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
            let value = self.values.get(&node).map(Value::borrowed).or_else(|| self.restatement(tree, node));
            let value = value.unwrap_or_else(|| tree.value(node));
            let copy = out.open(tree.label(node), &value, tree.flags(node));
            out.set_key(copy, tree.key(node));
            for child in tree.children(node) {
                self.copy(tree, child, out);
            }
            self.add_inserted(Position::LastIn(node), out);
            out.close();
            let is_new_key = || key_fields(tree, node).iter().any(|field| self.values.contains_key(field));
            if tree.flags(node).has(Flags::RECORD) && is_new_key() {
                set_key(out, copy, &key_labels(tree, node));
            }
        }
        self.add_inserted(Position::After(node), out);
    }

    /// "Status: Open" follows the field that it restates, since a filter may read either.
    fn restatement(&self, tree: &Tree, node: NodeId) -> Option<Value<'static>> {
        let text = tree.text(node).filter(|_| is_restated(tree, node))?;
        tree.children(tree.parent(node)?).find_map(|field| {
            let was = self.values.get(&field)?;
            let caption = text.strip_suffix(tree.text(field)?).filter(|caption| caption.contains(tree.label(field)))?;
            Some(Value::text(format!("{caption}{was}")))
        })
    }

    fn add_inserted(&self, position: Position, out: &mut Builder) {
        for subtree in self.inserted.get(&position).into_iter().flatten() {
            out.copy(subtree, Tree::ROOT);
        }
    }
}
