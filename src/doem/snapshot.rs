//! A tree whose nodes have identities.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use super::Oid;
use super::changes::Arc;
use crate::diff::{Matching, Profile};
use crate::oem::codec::{Corrupt, Reader, Writer};
use crate::oem::{Flags, HashMap, NodeId, Tree};

/// A source that makes up labels without end must not grow the history's memory of them.
const MAX_LABELS: usize = 2000;
/// How far past the last match a node is looked for before all are searched.
const NEAR: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Snapshot {
    pub tree: Tree,
    /// By node. A reference has the identity of its target.
    pub oids: Vec<Oid>,
}

impl Snapshot {
    pub fn empty() -> Snapshot {
        Snapshot { tree: Tree::empty(), oids: vec![0] }
    }

    pub(super) fn is_reference(&self, node: NodeId) -> bool {
        self.tree.is_reference(node)
    }

    pub(super) fn arc(&self, node: NodeId) -> Arc {
        Arc {
            label: self.tree.label(node).to_owned(),
            child: self.oids[node],
            flags: self.tree.flags(node),
            is_reference: self.is_reference(node),
        }
    }

    /// Pairs the nodes that are the same object in this snapshot and a later one.
    pub fn matching(&self, later: &Snapshot) -> Matching {
        let identity = |snapshot: &Snapshot, node: NodeId| {
            let holder = if snapshot.is_reference(node) { snapshot.tree.parent(node) } else { None };
            (snapshot.oids[node], holder.map(|parent| snapshot.oids[parent]))
        };
        let pairs = || (0..self.oids.len()).zip(0..later.oids.len());
        let is_same = |&(earlier, node): &(NodeId, NodeId)| {
            self.oids[earlier] == later.oids[node] && !self.is_reference(earlier) && !later.is_reference(node)
        };
        // Most nodes are before the first change or after the last, and need no looking up.
        let from_start = pairs().take_while(is_same).count();
        let backwards = (from_start..self.oids.len()).rev().zip((from_start..later.oids.len()).rev());
        let from_end = backwards.clone().take_while(is_same).count();
        let mut matching = Matching::new(&self.tree, &later.tree);
        for (earlier, node) in pairs().take(from_start).chain(backwards.take(from_end)) {
            matching.pair(earlier, node);
        }
        let between = |snapshot: &Snapshot| from_start..snapshot.oids.len() - from_end;
        // For the few that must be searched for. A table of every identity would be as large as the tree.
        let sorted = LazyCell::new(|| {
            let mut sorted: Vec<u32> = between(self).map(|earlier| earlier as u32).collect();
            sorted.sort_by_key(|&earlier| self.oids[earlier as NodeId]);
            for same in sorted.chunk_by_mut(|&one, &other| self.oids[one as NodeId] == self.oids[other as NodeId]) {
                same.sort_by_key(|&earlier| identity(self, earlier as NodeId));
            }
            sorted
        });
        let newest = self.oids.iter().copied().max().unwrap_or(0);
        let mut expected = from_start;
        for node in between(later).filter(|&node| later.oids[node] <= newest) {
            let search = || {
                let wanted = identity(later, node);
                let identity_of = |&earlier: &u32| identity(self, earlier as NodeId);
                let up_to = &sorted[..sorted.partition_point(|earlier| identity_of(earlier) <= wanted)];
                up_to.last().filter(|earlier| identity_of(earlier) == wanted).map(|&earlier| earlier as NodeId)
            };
            // A node mostly follows the last match, or a few nodes that have gone since.
            let mut near = (expected..between(self).end).take(NEAR);
            if let Some(earlier) = near.find(|&earlier| is_same(&(earlier, node))).or_else(search) {
                matching.pair(earlier, node);
                expected = earlier + 1;
            }
        }
        matching
    }

    fn write<'a>(&'a self, out: &mut Writer<'a>) {
        out.tree(&self.tree);
        let mut previous = 0;
        for &oid in &self.oids {
            out.signed(oid.wrapping_sub(previous) as i64);
            previous = oid;
        }
    }

    fn read(input: &mut Reader) -> Result<Snapshot, Corrupt> {
        let tree = input.tree()?;
        let mut oid: Oid = 0;
        let mut oids = Vec::with_capacity(tree.size());
        for _ in 0..tree.size() {
            oid = oid.wrapping_add_signed(input.signed()?);
            oids.push(oid);
        }
        Ok(Snapshot { tree, oids })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Writer::default();
        self.write(&mut out);
        out.bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Snapshot, Corrupt> {
        Snapshot::read(&mut Reader::new(bytes))
    }
}

/// All that the next poll needs to know of a history.
#[derive(Clone, Debug)]
pub(crate) struct Present {
    pub snapshot: Snapshot,
    pub next_oid: Oid,
    pub profile: Profile,
    /// Every label that the history has had.
    pub labels: BTreeSet<String>,
}

impl Default for Present {
    fn default() -> Present {
        Present { snapshot: Snapshot::empty(), next_oid: 1, profile: Profile::default(), labels: BTreeSet::new() }
    }
}

impl Present {
    pub(super) fn note_labels(&mut self) {
        for label in self.snapshot.tree.labels() {
            if self.labels.len() < MAX_LABELS && !self.labels.contains(label) {
                self.labels.insert(label.to_owned());
            }
        }
    }

    /// The labels that the history has had, unless there are too many to know.
    pub fn known_labels(&self) -> Option<&BTreeSet<String>> {
        if self.labels.is_empty() || self.labels.len() >= MAX_LABELS { None } else { Some(&self.labels) }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Writer::default();
        self.snapshot.write(&mut out);
        out.number(self.next_oid);
        self.profile.write(&mut out);
        out.number(self.labels.len() as u64);
        for label in &self.labels {
            out.label(label);
        }
        out.bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Present, Corrupt> {
        let input = &mut Reader::new(bytes);
        let snapshot = Snapshot::read(input)?;
        let next_oid = input.number()?;
        let profile = Profile::read(input)?;
        let labels = input.list(|input| Ok(input.label()?.to_owned()))?.into_iter().collect();
        Ok(Present { snapshot, next_oid, profile, labels })
    }
}

/// The objects that references can point to, by key.
pub(super) fn anchors(tree: &Tree) -> HashMap<u64, NodeId> {
    (0..tree.size()).filter(|&node| tree.flags(node).has(Flags::ANCHOR)).map(|node| (tree.key(node), node)).collect()
}
