//! The past of a few records, without the cost of a graph of the whole document.

use super::changes::{Buried, ChangeSet};
use super::{Doem, Oid, Snapshot};
use crate::oem::codec::Corrupt;
use crate::oem::{Builder, HashSet, NodeId, Time, Tree};

impl Doem {
    /// As `Doem::new`, but with only the records that the last change set updated a field of, and their fields.
    /// Those have every update and every change of their arcs. Nothing says when it was created.
    pub fn of_last_updates(latest: &Snapshot, changes: &[(Time, ChangeSet)]) -> Result<Doem, Corrupt> {
        let tree = &latest.tree;
        let nodes = || 0..tree.size();
        // In a graph, a field may be anywhere.
        if nodes().any(|node| latest.is_reference(node)) {
            return Doem::new(latest, changes);
        }
        let updated: HashSet<Oid> =
            changes.last().iter().flat_map(|(_, set)| &set.updated).map(|(oid, _)| *oid).collect();
        let holders = nodes().filter(|&node| updated.contains(&latest.oids[node])).filter_map(|node| tree.parent(node));
        let holders: HashSet<NodeId> = holders.collect();
        let records: HashSet<Oid> = holders.iter().map(|&node| latest.oids[node]).collect();

        let mut wanted = records.clone();
        wanted.extend(holders.iter().flat_map(|&node| tree.children(node)).map(|field| latest.oids[field]));
        for rewiring in changes.iter().flat_map(|(_, set)| &set.rewired) {
            if records.contains(&rewiring.parent) {
                if rewiring.removed.iter().any(|(_, _, arc)| arc.is_reference) {
                    return Doem::new(latest, changes);
                }
                wanted.extend(rewiring.removed.iter().map(|(_, _, arc)| arc.child));
            }
        }
        let changes: Vec<_> = changes.iter().map(|(at, set)| (*at, set.about(&records, &wanted))).collect();
        Doem::new(&latest.leading_to(&wanted), &changes)
    }
}

impl Snapshot {
    /// The `wanted` objects and what is above them.
    fn leading_to(&self, wanted: &HashSet<Oid>) -> Snapshot {
        let mut is_kept: Vec<bool> = self.oids.iter().map(|oid| wanted.contains(oid)).collect();
        for node in (0..self.tree.size()).rev() {
            if let Some(parent) = self.tree.parent(node) {
                is_kept[parent] |= is_kept[node];
            }
        }
        is_kept[Tree::ROOT] = true;
        let mut out = Builder::rootless(self.tree.kind);
        out.copy_where(&self.tree, Tree::ROOT, &|node| is_kept[node]);
        let oids = self.oids.iter().zip(is_kept).filter(|(_, is_kept)| *is_kept).map(|(oid, _)| *oid).collect();
        Snapshot { tree: out.finish(), oids }
    }
}

impl ChangeSet {
    /// What happened to the arcs of `records`, and to the values and lives of the `wanted` objects.
    fn about(&self, records: &HashSet<Oid>, wanted: &HashSet<Oid>) -> ChangeSet {
        let buried = self.buried.iter().filter(|buried| wanted.contains(&buried.oid));
        ChangeSet {
            old_kind: self.old_kind,
            created: 0..0,
            revived: self.revived.iter().copied().filter(|oid| wanted.contains(oid)).collect(),
            updated: self.updated.iter().filter(|(oid, _)| wanted.contains(oid)).cloned().collect(),
            rewired: self.rewired.iter().filter(|rewiring| records.contains(&rewiring.parent)).cloned().collect(),
            buried: buried.map(|buried| Buried { arcs: Vec::new(), ..buried.clone() }).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diff::Algorithm;
    use crate::doem::Present;
    use crate::oem::testing;

    fn fields_at(doem: &Doem, record: Oid, at: Time) -> Vec<String> {
        let arcs = doem.arcs_at(doem.find(record).unwrap(), at);
        arcs.map(|arc| format!("{} {:?}", doem.label(arc), doem.object(arc.child).value_at(at))).collect()
    }

    #[test]
    fn an_updated_record_has_the_same_past_as_in_the_whole_graph() {
        let mut compared = 0;
        for seed in 0..400 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let mut json = testing::object(rng, 3);
            let mut present = Present::default();
            let mut changes = Vec::new();
            for at in 1..=8 {
                let tree = Tree::from_json(&json.to_string()).unwrap();
                changes
                    .push((Time(at), present.advance(tree, Algorithm::Auto, |_| Ok::<_, ()>(None)).unwrap().changes));
                json = testing::edited(rng, &json);
            }
            let latest = &present.snapshot;
            let whole = Doem::new(latest, &changes).unwrap();
            let excerpt = Doem::of_last_updates(latest, &changes).unwrap();
            for (updated, _) in &changes[7].1.updated {
                let field = latest.oids.iter().position(|oid| oid == updated).unwrap();
                let Some(record) = latest.tree.parent(field).map(|node| latest.oids[node]) else { continue };
                for at in (1..=8).map(Time).filter(|&at| whole.object(whole.find(record).unwrap()).exists_at(at)) {
                    assert_eq!(fields_at(&excerpt, record, at), fields_at(&whole, record, at), "seed {seed}");
                    compared += 1;
                }
            }
        }
        assert!(compared > 100);
    }
}
