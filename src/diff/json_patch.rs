//! A matching of two JSON documents as an RFC 6902 JSON Patch. A move to another parent is a removal and an addition.

use serde_json::{Value as Json, json};

use super::{Matching, Placement, align};
use crate::oem::{Flags, HashMap, NodeId, Tree, Value};

pub(crate) fn json_patch(old: &Tree, new: &Tree, matching: &Matching) -> Json {
    let mut patch = Patch { old, new, matching, operations: Vec::new() };
    patch.value(Tree::ROOT, Tree::ROOT, "");
    Json::Array(patch.operations)
}

struct Patch<'a> {
    old: &'a Tree,
    new: &'a Tree,
    matching: &'a Matching,
    operations: Vec<Json>,
}

/// An object's keys in order, and the nodes under each.
fn members(tree: &Tree, object: NodeId) -> (Vec<&str>, HashMap<&str, Vec<NodeId>>) {
    let mut keys = Vec::new();
    let mut nodes: HashMap<&str, Vec<NodeId>> = HashMap::default();
    for child in tree.children(object) {
        let under = nodes.entry(tree.label(child)).or_default();
        if under.is_empty() {
            keys.push(tree.label(child));
        }
        under.push(child);
    }
    (keys, nodes)
}

/// The items of a member that is a list.
fn as_list<'a>(tree: &Tree, nodes: &'a [NodeId]) -> Option<&'a [NodeId]> {
    match nodes {
        [only] if tree.value(*only) == Value::NoItems => Some(&[]),
        [only] if !tree.flags(*only).has(Flags::LISTED) => None,
        _ => Some(nodes),
    }
}

impl Patch<'_> {
    fn value(&mut self, old: NodeId, new: NodeId, path: &str) {
        match (self.old.value(old), self.new.value(new)) {
            _ if self.old.hash(old) == self.new.hash(new) => {}
            (Value::Object, Value::Object) => self.object(old, new, path),
            (Value::List, Value::List) => {
                let before: Vec<NodeId> = self.old.children(old).collect();
                let after: Vec<NodeId> = self.new.children(new).collect();
                self.list(&before, &after, path);
            }
            _ => self.operations.push(json!({ "op": "replace", "path": path, "value": self.new.json(new) })),
        }
    }

    fn object(&mut self, old: NodeId, new: NodeId, path: &str) {
        let (old_keys, before) = members(self.old, old);
        let (new_keys, after) = members(self.new, new);
        let path_of = |key: &str| format!("{path}/{}", key.replace('~', "~0").replace('/', "~1"));
        for key in old_keys.into_iter().filter(|key| !after.contains_key(key)) {
            self.operations.push(json!({ "op": "remove", "path": path_of(key) }));
        }
        for key in new_keys {
            let nodes = &after[key];
            let list = as_list(self.new, &after[key]);
            match (before.get(key).map(|was| (was, as_list(self.old, was))), list) {
                (Some((_, Some(was))), Some(list)) => self.list(was, list, &path_of(key)),
                (Some((was, None)), None) => self.value(was[0], nodes[0], &path_of(key)),
                (was, _) => {
                    let value = match list {
                        Some(items) => items.iter().map(|&item| self.new.json(item)).collect(),
                        None => self.new.json(nodes[0]),
                    };
                    let op = if was.is_some() { "replace" } else { "add" };
                    self.operations.push(json!({ "op": op, "path": path_of(key), "value": value }));
                }
            }
        }
    }

    fn list(&mut self, old: &[NodeId], new: &[NodeId], path: &str) {
        let at = |index: usize| format!("{path}/{index}");
        let stays =
            |node: &NodeId| self.matching.new_of(*node).is_some_and(|partner| new.binary_search(&partner).is_ok());
        let kept: Vec<NodeId> = old.iter().copied().filter(stays).collect();
        for (index, _) in old.iter().enumerate().rev().filter(|(_, node)| kept.binary_search(node).is_err()) {
            self.operations.push(json!({ "op": "remove", "path": at(index) }));
        }
        let sources: Vec<Option<usize>> =
            new.iter().map(|&node| kept.binary_search(&self.matching.old_of(node)?).ok()).collect();
        let order: Vec<(usize, u64)> = sources.iter().flatten().map(|&source| (source, 0)).collect();
        // Items that are yet to move still take up room. Each kept item has a bin, which counts the item while it
        // is there and whatever is put after it, so that an index is a sum over bins.
        let mut bins = Bins::new(kept.len() + 1);
        for bin in 1..=kept.len() {
            bins.add(bin, 1);
        }
        let mut placements = align(&order).into_iter();
        let mut last_bin = 0;
        for (&node, source) in new.iter().zip(&sources) {
            match *source {
                Some(source) if placements.next() == Some(Placement::Stays) => {
                    last_bin = source + 1;
                    continue;
                }
                Some(source) => {
                    let from = bins.sum_through(source);
                    bins.add(source + 1, -1);
                    let to = bins.sum_through(last_bin);
                    self.operations.push(json!({ "op": "move", "from": at(from), "path": at(to) }));
                }
                None => {
                    let to = bins.sum_through(last_bin);
                    self.operations.push(json!({ "op": "add", "path": at(to), "value": self.new.json(node) }));
                }
            }
            bins.add(last_bin, 1);
        }
        for (index, source) in sources.iter().enumerate() {
            if let Some(source) = source {
                self.value(kept[*source], new[index], &at(index));
            }
        }
    }
}

/// A Fenwick tree of counts.
struct Bins(Vec<isize>);

impl Bins {
    fn new(count: usize) -> Bins {
        Bins(vec![0; count])
    }

    fn add(&mut self, mut bin: usize, amount: isize) {
        while bin < self.0.len() {
            self.0[bin] += amount;
            bin |= bin + 1;
        }
    }

    fn sum_through(&self, bin: usize) -> usize {
        let bins = std::iter::successors(Some(bin), |bin| (bin & (bin + 1)).checked_sub(1));
        bins.map(|bin| self.0[bin]).sum::<isize>() as usize
    }
}
