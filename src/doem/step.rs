//! Takes a history one poll forward: gives the new tree's nodes their identities, and records what changed.

use super::changes::{Arc, Buried, Cause, ChangeSet, Rewiring};
use super::snapshot::anchors;
use super::{Oid, Present, Snapshot};
use crate::diff::across::match_readings;
use crate::diff::{Algorithm, Matching, Placement, Profile, align, match_trees};
use crate::oem::{Builder, Flags, HashMap, HashSet, Kind, NodeId, Tree, Value, mix};

const UNASSIGNED: Oid = Oid::MAX;

/// The outcome of one poll.
pub(crate) struct Step {
    pub previous: Snapshot,
    pub changes: ChangeSet,
    /// Keyed records that left, by the slot under which they are to be found if they return.
    pub departed: Vec<(u64, Snapshot)>,
    /// The slots of those that returned.
    pub returned: Vec<u64>,
}

/// A keyed record that has arrived, and may have been here before.
#[derive(Clone, Copy)]
pub(crate) struct Sought<'a> {
    pub slot: u64,
    pub tree: &'a Tree,
    pub node: NodeId,
}

/// A departed record as it left.
pub(crate) struct Recalled {
    pub slot: u64,
    pub record: Snapshot,
    /// Whether the way of reading has changed since, so that it may have other fields for no reason of its own.
    pub is_read_otherwise: bool,
}

impl Recalled {
    /// Takes it out of the records that have departed under one way of reading.
    pub fn take(departed: &mut HashMap<u64, Snapshot>, slot: u64) -> Option<Recalled> {
        Some(Recalled { slot, record: departed.remove(&slot)?, is_read_otherwise: false })
    }
}

/// A record's key holds among the children of one parent.
fn slot(parent: Oid, tree: &Tree, record: NodeId) -> u64 {
    mix(mix(parent, tree.label_hash(record)), tree.key(record))
}

fn can_return(tree: &Tree, node: NodeId) -> bool {
    tree.key(node) != 0 && !tree.flags(node).has(Flags::ANCHOR | Flags::DETAIL)
}

/// An earlier state of some objects, and the node of the new tree that each has become.
struct Origin {
    snapshot: Snapshot,
    became: Vec<Option<NodeId>>,
    /// Why its objects gain and lose arcs.
    cause: Cause,
}

impl Present {
    /// Makes `tree` the current snapshot. `recall` finds a departed record.
    pub fn advance<E>(
        &mut self,
        tree: Tree,
        algorithm: Algorithm,
        recall: impl FnMut(Sought) -> Result<Option<Recalled>, E>,
    ) -> Result<Step, E> {
        let matching = match_trees(&self.snapshot.tree, &tree, algorithm, &mut self.profile);
        self.advance_by(tree, &matching, recall)
    }

    /// The same, when it is known which nodes are the same.
    pub fn advance_by<E>(
        &mut self,
        tree: Tree,
        matching: &Matching,
        mut recall: impl FnMut(Sought) -> Result<Option<Recalled>, E>,
    ) -> Result<Step, E> {
        let first_new = self.next_oid;
        let has_past = first_new > 1;
        let mut oids: Vec<Oid> = (0..tree.size())
            .map(|node| matching.old_of(node).map_or(UNASSIGNED, |old| self.snapshot.oids[old]))
            .collect();
        let mut returns = Vec::new();
        let mut returned = HashSet::default();
        let mut references = Vec::new();
        let mut next_oid = first_new;
        for node in 1..tree.size() {
            if let Value::Ref(key) = tree.value(node) {
                references.push((node, key));
                continue;
            }
            let parent = tree.parent(node).map_or(0, |parent| oids[parent]);
            let has_old_parent = has_past && parent < first_new;
            if oids[node] == UNASSIGNED && has_old_parent && can_return(&tree, node) {
                let sought = Sought { slot: slot(parent, &tree, node), tree: &tree, node };
                if let Some(recalled) = recall(sought)?
                    && returned.insert(recalled.slot)
                {
                    returns.push(revive(recalled, &tree, node, &mut oids));
                }
            }
            if oids[node] == UNASSIGNED {
                oids[node] = next_oid;
                next_oid += 1;
            }
        }
        if !references.is_empty() {
            let anchors = anchors(&tree);
            for (node, key) in references {
                oids[node] = anchors.get(&key).map_or(0, |&target| oids[target]);
            }
        }
        let snapshot = std::mem::replace(&mut self.snapshot, Snapshot { tree, oids });
        self.next_oid = next_oid;
        self.note_labels();

        let changes = ChangeSet { old_kind: snapshot.tree.kind, created: first_new..next_oid, ..ChangeSet::default() };
        let mut recorder = Recorder { new: &self.snapshot, changes, departed: Vec::new() };
        let became = (0..snapshot.oids.len()).map(|node| matching.new_of(node)).collect();
        let previous = Origin { snapshot, became, cause: Cause::Link };
        recorder.record(&previous, false);
        for record in &returns {
            recorder.record(record, true);
        }
        let Recorder { changes, departed, .. } = recorder;
        Ok(Step { previous: previous.snapshot, changes, departed, returned: returned.into_iter().collect() })
    }
}

/// Gives the subtree at `node` the identities that the record had when it left.
fn revive(recalled: Recalled, tree: &Tree, node: NodeId, oids: &mut [Oid]) -> Origin {
    let record = recalled.record;
    let mut alone = Builder::rootless(tree.kind);
    alone.copy(tree, node);
    let alone = alone.finish();
    let (matching, cause) = if recalled.is_read_otherwise {
        (match_readings(&record.tree, &alone), Cause::Form)
    } else {
        (match_trees(&record.tree, &alone, Algorithm::Auto, &mut Profile::default()), Cause::Link)
    };
    let mut became = vec![None; record.oids.len()];
    for (was, &oid) in record.oids.iter().enumerate() {
        let Some(offset) = matching.new_of(was) else { continue };
        let now = node + offset;
        if oids[now] == UNASSIGNED {
            oids[now] = oid;
            became[was] = Some(now);
        }
    }
    Origin { snapshot: record, became, cause }
}

struct Recorder<'a> {
    new: &'a Snapshot,
    changes: ChangeSet,
    departed: Vec<(u64, Snapshot)>,
}

impl Recorder<'_> {
    fn record(&mut self, origin: &Origin, is_return: bool) {
        let old = &origin.snapshot;
        for node in (0..old.oids.len()).filter(|&node| !old.is_reference(node)) {
            let Some(now) = origin.became[node] else {
                self.bury(origin, node, !is_return);
                continue;
            };
            if is_return {
                self.changes.revived.push(old.oids[node]);
            }
            if old.tree.hash(node) != self.new.tree.hash(now) && old.tree.value(node) != self.new.tree.value(now) {
                self.changes.updated.push((old.oids[node], old.tree.value(node).into_owned()));
            }
            self.rewire(origin, node, now);
        }
    }

    fn rewire(&mut self, origin: &Origin, node: NodeId, now: NodeId) {
        let old = &origin.snapshot;
        let new = self.new;
        let target = |snapshot: &Snapshot, child| (snapshot.oids[child], snapshot.tree.label_hash(child));
        let form = |snapshot: &Snapshot, child| (snapshot.tree.flags(child), snapshot.is_reference(child));
        let whole = |snapshot, child| (target(snapshot, child), form(snapshot, child));
        let old_arcs = old.tree.children(node).map(|child| whole(old, child));
        let new_arcs = new.tree.children(now).map(|child| whole(new, child));
        if old_arcs.eq(new_arcs) {
            return;
        }
        let before: Vec<NodeId> = old.tree.children(node).collect();
        let after: Vec<NodeId> = new.tree.children(now).collect();
        let mut positions: HashMap<_, usize> =
            before.iter().enumerate().map(|(position, &child)| (target(old, child), position)).collect();
        let sources: Vec<Option<usize>> = after.iter().map(|&child| positions.remove(&target(new, child))).collect();
        let group = |child| if new.tree.kind == Kind::Data { new.tree.label_hash(child) } else { 0 };
        let kept: Vec<(usize, u64)> =
            sources.iter().zip(&after).filter_map(|(source, &child)| Some(((*source)?, group(child)))).collect();
        let mut placements = align(&kept).into_iter();
        let mut leaving = vec![Some(origin.cause); before.len()];
        let mut added = Vec::new();
        for (position, (&child, source)) in after.iter().zip(sources).enumerate() {
            let Some(source) = source else {
                added.push((position, origin.cause));
                continue;
            };
            let cause = match placements.next() {
                Some(Placement::Moved) => Some(Cause::Move),
                Some(Placement::Stays) if form(old, before[source]) == form(new, child) => None,
                _ => Some(Cause::Form),
            };
            leaving[source] = cause;
            if let Some(cause) = cause {
                added.push((position, cause));
            }
        }
        let mut removed = Vec::new();
        for (position, cause) in leaving.into_iter().enumerate() {
            if let Some(cause) = cause {
                removed.push((position, cause, old.arc(before[position])));
            }
        }
        self.changes.rewired.push(Rewiring { parent: old.oids[node], added, removed });
    }

    /// The arcs to children that live on elsewhere are removed; the rest go to the grave with their parent.
    fn bury(&mut self, origin: &Origin, node: NodeId, deleted_now: bool) {
        let old = &origin.snapshot;
        let tree = &old.tree;
        let dies = |node: NodeId| origin.became[node].is_none() && !old.is_reference(node);
        let oid = old.oids[node];
        let value = tree.value(node).into_owned();
        let arcs: Vec<Arc> = tree.children(node).filter(|&child| dies(child)).map(|child| old.arc(child)).collect();
        self.changes.buried.push(Buried { oid, value, key: tree.key(node), arcs, deleted_now });
        let survivors = tree.children(node).enumerate().filter(|(_, child)| !dies(*child));
        let removed: Vec<_> = survivors.map(|(position, child)| (position, Cause::Link, old.arc(child))).collect();
        if !removed.is_empty() {
            self.changes.rewired.push(Rewiring { parent: oid, added: Vec::new(), removed });
        }
        if let Some(parent) = tree.parent(node)
            && !dies(parent)
            && can_return(tree, node)
        {
            let mut record = Builder::rootless(tree.kind);
            let mut oids = Vec::new();
            record.copy_where(tree, node, &dies);
            let mut part = node;
            while part < tree.end(node) {
                if dies(part) {
                    oids.push(old.oids[part]);
                    part += 1;
                } else {
                    part = tree.end(part);
                }
            }
            self.departed.push((slot(old.oids[parent], tree, node), Snapshot { tree: record.finish(), oids }));
        }
    }
}
