//! Pairs records whose source has given them a new id and changed nothing else, as some feeds do at each request.

use super::auto::{Group, Matcher};
use crate::oem::{Flags, NodeId, Tree, mix};

/// A key that is quiet is one that the reader does not vouch for.
fn is_doubtful_key(tree: &Tree, field: NodeId) -> bool {
    tree.flags(field).has(Flags::KEY) && tree.flags(field).has(Flags::QUIET)
}

fn has_doubtful_key(tree: &Tree, record: NodeId) -> bool {
    tree.key(record) != 0 && tree.children(record).any(|field| is_doubtful_key(tree, field))
}

fn hash_without_key(tree: &Tree, record: NodeId) -> u64 {
    let fields = tree.children(record).filter(|&field| !is_doubtful_key(tree, field));
    fields.fold(0, |hash, field| mix(hash, tree.hash(field)))
}

impl Matcher<'_> {
    pub(super) fn pair_rekeyed(&mut self, group: &Group) {
        let mut left = self.unmatched(group);
        left.old.retain(|&node| has_doubtful_key(self.old, node));
        left.new.retain(|&node| has_doubtful_key(self.new, node));
        for alike in self.split(&left, hash_without_key) {
            for (&old, &new) in alike.old.iter().zip(&alike.new) {
                self.pair_despite_keys(old, new);
            }
        }
    }
}
