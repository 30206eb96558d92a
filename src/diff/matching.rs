//! A one-to-one pairing of the nodes of two trees.

use crate::oem::{NodeId, Tree};

const NONE: u32 = u32::MAX;

pub(crate) struct Matching {
    to_new: Vec<u32>,
    to_old: Vec<u32>,
    /// Unmatched new subtrees that repeat an old one, as (old, new).
    pub copies: Vec<(NodeId, NodeId)>,
    /// Unmatched old subtrees that are united with an equal old one, as (gone, kept).
    pub glues: Vec<(NodeId, NodeId)>,
    /// Whether a change of order among siblings is an edit.
    pub counts_order: bool,
}

impl Matching {
    /// The roots are always the same node.
    pub fn new(old: &Tree, new: &Tree) -> Matching {
        let to_new = vec![NONE; old.size()];
        let to_old = vec![NONE; new.size()];
        let mut matching = Matching { to_new, to_old, copies: Vec::new(), glues: Vec::new(), counts_order: true };
        matching.pair(Tree::ROOT, Tree::ROOT);
        matching
    }

    /// Pairs two nodes, unless either has a partner already.
    pub fn pair(&mut self, old: NodeId, new: NodeId) -> bool {
        let free = self.are_free(old, new);
        if free {
            self.to_new[old] = new as u32;
            self.to_old[new] = old as u32;
        }
        free
    }

    pub fn unpair(&mut self, old: NodeId) {
        if let Some(new) = self.new_of(old) {
            self.to_new[old] = NONE;
            self.to_old[new] = NONE;
        }
    }

    pub fn are_free(&self, old: NodeId, new: NodeId) -> bool {
        self.to_new[old] == NONE && self.to_old[new] == NONE
    }

    pub fn new_of(&self, old: NodeId) -> Option<NodeId> {
        (self.to_new[old] != NONE).then(|| self.to_new[old] as usize)
    }

    pub fn old_of(&self, new: NodeId) -> Option<NodeId> {
        (self.to_old[new] != NONE).then(|| self.to_old[new] as usize)
    }
}
