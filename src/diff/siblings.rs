//! Matches the children of two matched nodes, cheapest method first.

use super::auto::{Group, Matcher};
use crate::oem::{Flags, HashMap, Kind, NodeId, Tree};

/// Ends a chain of equal siblings.
const NO_MORE: usize = usize::MAX;

/// The siblings that have one hash.
struct Equals {
    /// The first position on the old side that has not been tried.
    first: usize,
    in_old: u32,
    in_new: u32,
}

impl Matcher<'_> {
    pub(super) fn match_children(&mut self, children: &Group) {
        if self.pair_same_fields(children) {
            return;
        }
        let groups = self.split(children, Tree::label_hash);
        for group in groups.iter().filter(|group| !group.is_one_sided()) {
            if let ([old], [new]) = (&group.old[..], &group.new[..])
                && self.is_field(*old, *new)
            {
                self.pair(*old, *new);
                continue;
            }
            self.pair_equal(group);
            self.pair_rekeyed(group);
            self.pair_keyed(group);
            self.pair_by_found_key(group);
            let (complex, atomic) = self.partition_complex(group);
            self.pair_lightly_edited(&complex);
            self.match_similar(&complex, true);
            self.match_similar(&atomic, true);
        }
        if self.new.kind != Kind::Data {
            self.pair_in_place(children);
        }
    }

    /// The common case of a record with the same few fields in the same order needs no grouping.
    fn pair_same_fields(&mut self, children: &Group) -> bool {
        let pairs = || children.old.iter().copied().zip(children.new.iter().copied());
        if self.new.kind != Kind::Data || children.old.len() != children.new.len() {
            return false;
        }
        let is_same_field =
            |(old, new)| self.old.label_hash(old) == self.new.label_hash(new) && self.is_field(old, new);
        if !pairs().all(is_same_field) {
            return false;
        }
        for (old, new) in pairs() {
            self.pair(old, new);
        }
        true
    }

    /// Whether two nodes, each alone with its label, are the same just for that.
    fn is_field(&self, old: NodeId, new: NodeId) -> bool {
        let flags = self.old.flags(old) | self.new.flags(new);
        if flags.has(Flags::LISTED | Flags::RECORD | Flags::DETAIL) {
            return false;
        }
        let in_record =
            || self.new.parent(new).is_some_and(|parent| self.new.flags(parent).has(Flags::RECORD | Flags::DETAIL));
        !self.is_prose() || in_record() || !matches!(self.new.label(new), "paragraph" | "sentence" | "item" | "section")
    }

    fn partition_complex(&self, group: &Group) -> (Group, Group) {
        let (old_complex, old_atomic) = group.old.iter().partition(|&&node| self.old.is_complex(node));
        let (new_complex, new_atomic) = group.new.iter().partition(|&&node| self.new.is_complex(node));
        (Group { old: old_complex, new: new_complex }, Group { old: old_atomic, new: new_atomic })
    }

    /// Pairs equal subtrees. Among several that are alike, each takes the one that keeps it beside its neighbour.
    pub(super) fn pair_equal(&mut self, group: &Group) {
        let Group { old, new } = group;
        let equal = |(old, new): &(&NodeId, &NodeId)| self.old.hash(**old) == self.new.hash(**new);
        let head = old.iter().zip(new).take_while(equal).count();
        let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(equal).count();
        for (&old, &new) in old.iter().zip(new).take(head).chain(old.iter().rev().zip(new.iter().rev()).take(tail)) {
            self.pair(old, new);
        }
        let old = &old[head..old.len() - tail];
        let new = &new[head..new.len() - tail];
        if old.is_empty() || new.is_empty() {
            return;
        }
        let mut seen: HashMap<u64, Equals> = HashMap::with_capacity_and_hasher(old.len(), Default::default());
        let mut next_alike = vec![NO_MORE; old.len()];
        for (index, &node) in old.iter().enumerate().rev() {
            let equals = seen.entry(self.old.hash(node)).or_insert(Equals { first: NO_MORE, in_old: 0, in_new: 0 });
            next_alike[index] = equals.first;
            equals.first = index;
            equals.in_old += 1;
        }
        let mut repeated = false;
        let mut partners: Vec<Option<usize>> = vec![None; new.len()];
        for (index, &node) in new.iter().enumerate() {
            let Some(equals) = seen.get_mut(&self.new.hash(node)) else { continue };
            equals.in_new += 1;
            repeated |= equals.in_old > 1 || equals.in_new > 1;
            if equals.in_old == 1 {
                partners[index] = Some(equals.first);
            }
        }
        for (index, &node) in new.iter().enumerate() {
            let Some(partner) = partners[index] else { continue };
            let is_unique = !repeated || seen[&self.new.hash(node)].in_new == 1;
            if !is_unique || !self.pair(old[partner], node) {
                partners[index] = None;
            }
        }
        if !repeated {
            return;
        }
        let forwards = (1..new.len()).map(|index| (index, index - 1, 1));
        let backwards = (1..new.len()).rev().map(|index| (index - 1, index, -1));
        for (index, neighbour, step) in forwards.chain(backwards) {
            let beside =
                partners[neighbour].and_then(|partner| partner.checked_add_signed(step)).filter(|&at| at < old.len());
            if let Some(at) = beside.filter(|&at| self.old.hash(old[at]) == self.new.hash(new[index]))
                && self.pair(old[at], new[index])
            {
                partners[index] = Some(at);
            }
        }
        for &node in new {
            let Some(Equals { first, .. }) = seen.get_mut(&self.new.hash(node)) else { continue };
            while *first != NO_MORE && self.matching.old_of(node).is_none() {
                self.pair(old[*first], node);
                *first = next_alike[*first];
            }
        }
    }

    /// Pairs the sections that have kept their heading, which no rival has, and half of their children.
    /// A change deep in a page then costs no weighing of all the sections around it.
    fn pair_lightly_edited(&mut self, group: &Group) {
        if !self.is_prose() {
            return;
        }
        let is_section = |tree: &Tree, node: NodeId| {
            let is_headed = tree.children(node).next().is_some_and(|first| tree.label(first) == "heading");
            is_headed && !tree.flags(node).has(Flags::RECORD | Flags::LISTED)
        };
        let mut left = self.unmatched(group);
        left.old.retain(|&node| is_section(self.old, node));
        left.new.retain(|&node| is_section(self.new, node));
        for namesakes in self.split(&left, |tree, node| tree.hash(node + 1)) {
            let (&[old], &[new]) = (&namesakes.old[..], &namesakes.new[..]) else { continue };
            let mut before: Vec<u64> = self.old.children(old).map(|child| self.old.hash(child)).collect();
            let size = before.len().max(self.new.children(new).count());
            before.sort_unstable();
            let kept = self.new.children(new).filter(|&child| before.binary_search(&self.new.hash(child)).is_ok());
            if 2 * kept.count() >= size {
                self.pair(old, new);
            }
        }
    }

    /// Pairs records whose declared key occurs once on each side, and those that repeat a key by likeness.
    pub(super) fn pair_keyed(&mut self, group: &Group) {
        let mut left = self.unmatched(group);
        left.old.retain(|&node| self.old.key(node) != 0);
        left.new.retain(|&node| self.new.key(node) != 0);
        for part in self.split(&left, Tree::key).iter().filter(|part| !part.is_one_sided()) {
            if part.old.len() + part.new.len() > 2 {
                self.match_similar(part, false);
            }
            let part = self.unmatched(part);
            for (&old, &new) in part.old.iter().zip(&part.new) {
                self.pair(old, new);
            }
        }
    }
}
