//! The default matcher: top-down by hash, key and evidence, then a search for what moved to another parent.

use super::{Matching, Profile};
use crate::oem::{Flags, HashMap, Kind, NodeId, Tree, Value, mix};

/// Steps of comparison allowed for each node, and for any pair of trees. Past them, what is left stays
/// unmatched: the script is longer, and still right.
const WORK_PER_NODE: usize = 400;
const WORK_AT_LEAST: usize = 20_000_000;
/// A shorter value that leaves one list and enters another is a coincidence, not a move.
const MOVABLE_TEXT: usize = 16;

pub(super) struct Matcher<'a> {
    pub old: &'a Tree,
    pub new: &'a Tree,
    pub matching: Matching,
    pub profile: &'a mut Profile,
    /// Whether a field that is merely distinct among siblings decides identity, as in KF-Diff+.
    pub trusts_found_keys: bool,
    /// Matched pairs whose children are still to be matched.
    pending: Vec<(NodeId, NodeId)>,
    work_left: usize,
}

/// Nodes of both trees that may be paired with each other.
#[derive(Default)]
pub(super) struct Group {
    pub old: Vec<NodeId>,
    pub new: Vec<NodeId>,
}

impl Group {
    pub fn is_one_sided(&self) -> bool {
        self.old.is_empty() || self.new.is_empty()
    }
}

impl<'a> Matcher<'a> {
    pub fn new(old: &'a Tree, new: &'a Tree, profile: &'a mut Profile) -> Matcher<'a> {
        let mut matcher = Matcher {
            old,
            new,
            matching: Matching::new(old, new),
            profile,
            trusts_found_keys: false,
            pending: vec![(Tree::ROOT, Tree::ROOT)],
            work_left: WORK_AT_LEAST + WORK_PER_NODE * (old.size() + new.size()),
        };
        matcher.match_anchors();
        matcher
    }

    pub fn spend(&mut self, work: usize) -> bool {
        self.work_left = self.work_left.saturating_sub(work);
        self.work_left > 0
    }

    pub fn is_prose(&self) -> bool {
        self.new.kind == Kind::Prose
    }

    /// Whether two nodes could be one: declared keys, where both have one, have the last word.
    pub fn may_pair(&self, old: NodeId, new: NodeId) -> bool {
        let old_key = self.old.key(old);
        let new_key = self.new.key(new);
        let is_stand_in = |tree: &Tree, node| matches!(tree.value(node), Value::NoItems | Value::Ref(_));
        let keys_clash = old_key != new_key && old_key != 0 && new_key != 0;
        if keys_clash || self.old.label_hash(old) != self.new.label_hash(new) {
            return false;
        }
        let are_equal = self.old.hash(old) == self.new.hash(new);
        are_equal || !(is_stand_in(self.old, old) || is_stand_in(self.new, new))
    }

    /// Pairs two nodes and, now or later, what is under them.
    pub fn pair(&mut self, old: NodeId, new: NodeId) -> bool {
        self.may_pair(old, new) && self.pair_despite_keys(old, new)
    }

    pub fn pair_despite_keys(&mut self, old: NodeId, new: NodeId) -> bool {
        if !self.matching.pair(old, new) {
            return false;
        }
        if self.old.hash(old) == self.new.hash(new) {
            for (old, new) in self.old.subtree(old).zip(self.new.subtree(new)).skip(1) {
                self.matching.pair(old, new);
            }
        } else if self.old.is_complex(old) && self.new.is_complex(new) {
            self.pending.push((old, new));
        }
        true
    }

    pub fn unmatched(&self, group: &Group) -> Group {
        Group {
            old: group.old.iter().copied().filter(|&node| self.matching.new_of(node).is_none()).collect(),
            new: group.new.iter().copied().filter(|&node| self.matching.old_of(node).is_none()).collect(),
        }
    }

    /// Splits a group by some property of its nodes, in order of first appearance.
    pub fn split(&self, group: &Group, by: impl Fn(&Tree, NodeId) -> u64) -> Vec<Group> {
        let mut places: HashMap<u64, usize> = HashMap::default();
        let mut parts: Vec<Group> = Vec::new();
        for (tree, nodes, is_old) in [(self.old, &group.old, true), (self.new, &group.new, false)] {
            let mut last = None;
            for &node in nodes {
                let property = by(tree, node);
                let place = match last {
                    Some((same, place)) if same == property => place,
                    _ => *places.entry(property).or_insert(parts.len()),
                };
                last = Some((property, place));
                if place == parts.len() {
                    parts.push(Group::default());
                }
                if is_old {
                    parts[place].old.push(node);
                } else {
                    parts[place].new.push(node);
                }
            }
        }
        parts
    }

    /// Matches the children of every matched pair, and so on down.
    pub fn match_down(&mut self) {
        while let Some((old, new)) = self.pending.pop() {
            let children = Group { old: self.old.children(old).collect(), new: self.new.children(new).collect() };
            self.match_children(&children);
        }
    }

    /// Has `match_down` look at the children of two matched nodes.
    pub fn revisit(&mut self, old: NodeId, new: NodeId) {
        self.pending.push((old, new));
    }

    /// Named objects of a graph are the same wherever they are.
    fn match_anchors(&mut self) {
        if self.new.kind != Kind::Markup {
            return;
        }
        let anchors = |tree: &Tree| (1..tree.size()).filter(|&node| tree.flags(node).has(Flags::ANCHOR)).collect();
        for part in self.split(&Group { old: anchors(self.old), new: anchors(self.new) }, Tree::key) {
            if let ([old], [new]) = (&part.old[..], &part.new[..])
                && self.matching.pair(*old, *new)
            {
                self.pending.push((*old, *new));
            }
        }
    }

    /// Pairs what left one parent with what arrived under another.
    pub fn match_moves(&mut self) {
        let strays = Group {
            old: strays(self.old, |node| self.matching.new_of(node).is_some()),
            new: strays(self.new, |node| self.matching.old_of(node).is_some()),
        };
        if strays.is_one_sided() {
            return;
        }
        // Parts come in document order, so a whole subtree is paired before its pieces are looked at.
        for part in self.split(&strays, Tree::hash) {
            let part = self.unmatched(&part);
            for (&old, &new) in part.old.iter().zip(&part.new) {
                self.pair(old, new);
            }
        }
        let kind = |tree: &Tree, node| mix(tree.label_hash(node), u64::from(tree.is_complex(node)));
        for part in self.split(&self.unmatched(&strays), kind) {
            let part = self.unmatched(&part);
            if !part.is_one_sided() {
                self.pair_keyed(&part);
                self.match_similar(&part, false);
                self.match_down();
            }
        }
    }
}

/// The unmatched nodes that could have moved. A record's fields cannot: they come and go with it.
fn strays(tree: &Tree, is_matched: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
    let prose = tree.kind == Kind::Prose;
    let mut found = Vec::new();
    let mut node = 1;
    while node < tree.size() {
        if is_matched(node) {
            node += 1;
            continue;
        }
        let flags = tree.flags(node);
        let movable = match tree.text(node) {
            _ if prose => tree.parent(node).is_none_or(|parent| !tree.flags(parent).has(Flags::RECORD | Flags::DETAIL)),
            _ if tree.key(node) != 0 => false,
            Some(text) => text.len() >= MOVABLE_TEXT && (flags.has(Flags::LISTED) || tree.kind == Kind::Markup),
            None => tree.subtree(node).len() > 1,
        };
        if movable {
            found.push(node);
        }
        node = if flags.has(Flags::LISTED | Flags::RECORD | Flags::DETAIL) { tree.end(node) } else { node + 1 };
    }
    found
}
