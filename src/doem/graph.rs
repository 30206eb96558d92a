//! The annotated graph that queries run on, built by undoing change sets from the latest snapshot backwards.

use super::changes::{Arc, Cause, ChangeSet, Rewiring};
use super::{Oid, Snapshot};
use crate::oem::codec::Corrupt;
use crate::oem::{Builder, Flags, HashMap, Kind, MAX_DEPTH, Time, Tree, Value};

pub(crate) type ObjectId = usize;

/// A time during which an arc was in one place. An object's stints are kept in one order in which those of any
/// one moment are in that moment's order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stint {
    pub label: u32,
    pub child: ObjectId,
    pub flags: Flags,
    pub is_reference: bool,
    pub from: Time,
    pub until: Time,
    pub began: Cause,
    pub ended: Cause,
}

impl Stint {
    pub fn covers(&self, at: Time) -> bool {
        is_within(at, self.from, self.until)
    }
}

/// What has not ended goes on even at the end of time.
fn is_within(at: Time, from: Time, until: Time) -> bool {
    from <= at && (at < until || until == Time::END)
}

pub(crate) struct Object {
    pub oid: Oid,
    pub key: u64,
    value: Value<'static>,
    pub created: Option<Time>,
    /// Times and old values, earliest first.
    pub updates: Vec<(Time, Value<'static>)>,
    /// The times from each deletion to the return, if any, earliest first.
    pub absences: Vec<(Time, Time)>,
    pub stints: Vec<Stint>,
}

impl Object {
    pub fn value_at(&self, at: Time) -> &Value<'static> {
        self.updates.get(self.updates.partition_point(|(time, _)| *time <= at)).map_or(&self.value, |(_, old)| old)
    }

    /// When the object was deleted, if it is gone at `at`.
    pub fn gone_since(&self, at: Time) -> Option<Time> {
        self.absences.iter().find(|&&(from, until)| is_within(at, from, until)).map(|&(from, _)| from)
    }

    pub fn exists_at(&self, at: Time) -> bool {
        self.created.is_none_or(|created| created <= at) && self.gone_since(at).is_none()
    }
}

pub(crate) struct Doem {
    objects: Vec<Object>,
    labels: Vec<String>,
    /// Each change set's time and the kind of document before it, earliest first, then the present kind.
    kinds: Vec<(Time, Kind)>,
}

impl Doem {
    pub const ROOT: ObjectId = 0;

    /// `changes` are the latest change sets, earliest first. What is older than those has no annotations.
    pub fn new(latest: &Snapshot, changes: &[(Time, ChangeSet)]) -> Result<Doem, Corrupt> {
        let mut loader = Loader::new(latest);
        for (at, changes) in changes.iter().rev() {
            loader.undo(*at, changes)?;
        }
        Ok(loader.finish())
    }

    /// A tree with no past.
    pub fn of_tree(tree: Tree) -> Doem {
        let anchors = super::snapshot::anchors(&tree);
        let target =
            |node| if let Value::Ref(key) = tree.value(node) { anchors.get(&key).copied().unwrap_or(0) } else { node };
        let oids = (0..tree.size()).map(|node| target(node) as Oid).collect();
        Loader::new(&Snapshot { tree, oids }).finish()
    }

    pub fn object(&self, id: ObjectId) -> &Object {
        &self.objects[id]
    }

    /// In the order of their ids.
    pub fn oids(&self) -> impl Iterator<Item = Oid> {
        self.objects.iter().map(|object| object.oid)
    }

    pub fn find(&self, oid: Oid) -> Option<ObjectId> {
        self.objects.iter().position(|object| object.oid == oid)
    }

    pub fn label(&self, stint: &Stint) -> &str {
        &self.labels[stint.label as usize]
    }

    pub fn root_label(&self) -> &str {
        &self.labels[0]
    }

    pub fn arcs_at(&self, id: ObjectId, at: Time) -> impl Iterator<Item = &Stint> {
        self.objects[id].stints.iter().filter(move |stint| stint.covers(at))
    }

    pub fn kind_at(&self, at: Time) -> Kind {
        self.kinds[self.kinds.partition_point(|(time, _)| *time <= at).min(self.kinds.len() - 1)].1
    }

    /// The tree as it stood at `at`, a poll at that very time included.
    pub fn snapshot(&self, at: Time) -> Snapshot {
        let root = &self.objects[Doem::ROOT];
        let mut out = Builder::with_root(self.kind_at(at), self.root_label(), root.value_at(at));
        let mut oids = vec![root.oid];
        self.copy_children(Doem::ROOT, at, &mut out, &mut oids);
        Snapshot { tree: out.finish(), oids }
    }

    pub fn copy_children(&self, id: ObjectId, at: Time, out: &mut Builder, oids: &mut Vec<Oid>) {
        for stint in self.arcs_at(id, at) {
            let child = &self.objects[stint.child];
            oids.push(child.oid);
            if stint.is_reference || out.depth() > 2 * MAX_DEPTH {
                out.leaf(self.label(stint), &Value::Ref(child.key), stint.flags);
            } else {
                let node = out.open(self.label(stint), child.value_at(at), stint.flags);
                out.set_key(node, child.key);
                self.copy_children(stint.child, at, out, oids);
                out.close();
            }
        }
    }
}

/// For an object whose arcs have changed: the order of all its stints as a linked list, and which of them are in
/// place at the time that has been reached.
struct Weave {
    first: Option<usize>,
    next: Vec<Option<usize>>,
    live: Vec<usize>,
}

impl Weave {
    /// For `count` stints that are all in place.
    fn in_order(count: usize) -> Weave {
        let within = |index: usize| (index < count).then_some(index);
        Weave { first: within(0), next: (1..=count).map(within).collect(), live: (0..count).collect() }
    }
}

/// Takes one change set at a time, so that none need be kept.
pub(crate) struct Loader {
    doem: Doem,
    ids: HashMap<Oid, ObjectId>,
    label_ids: HashMap<String, u32>,
    weaves: HashMap<ObjectId, Weave>,
}

impl Loader {
    pub fn new(latest: &Snapshot) -> Loader {
        let kinds = vec![(Time::END, latest.tree.kind)];
        let doem = Doem { objects: Vec::with_capacity(latest.oids.len()), labels: Vec::new(), kinds };
        let ids = HashMap::with_capacity_and_hasher(latest.oids.len(), Default::default());
        let mut loader = Loader { doem, ids, label_ids: HashMap::default(), weaves: HashMap::default() };
        let tree = &latest.tree;
        loader.label(tree.label(Tree::ROOT));
        for node in (0..tree.size()).filter(|&node| !latest.is_reference(node)) {
            loader.add(latest.oids[node], tree.value(node).into_owned(), tree.key(node));
        }
        for node in 1..tree.size() {
            let holder = tree.parent(node).map(|parent| latest.oids[parent]);
            if let Some(&parent) = holder.and_then(|oid| loader.ids.get(&oid))
                && let Some(&child) = loader.ids.get(&latest.oids[node])
            {
                let label = loader.label(tree.label(node));
                let stint = open_stint(label, child, tree.flags(node), latest.is_reference(node));
                loader.doem.objects[parent].stints.push(stint);
            }
        }
        loader
    }

    fn label(&mut self, label: &str) -> u32 {
        if let Some(&id) = self.label_ids.get(label) {
            return id;
        }
        let id = self.doem.labels.len() as u32;
        self.doem.labels.push(label.to_owned());
        self.label_ids.insert(label.to_owned(), id);
        id
    }

    fn add(&mut self, oid: Oid, value: Value<'static>, key: u64) {
        self.ids.insert(oid, self.doem.objects.len());
        self.doem.objects.push(Object {
            oid,
            key,
            value,
            created: None,
            updates: Vec::new(),
            absences: Vec::new(),
            stints: Vec::new(),
        });
    }

    fn id(&self, oid: Oid) -> Result<ObjectId, Corrupt> {
        self.ids.get(&oid).copied().ok_or(Corrupt)
    }

    fn object(&mut self, oid: Oid) -> Result<&mut Object, Corrupt> {
        let id = self.id(oid)?;
        Ok(&mut self.doem.objects[id])
    }

    fn stint(&mut self, arc: &Arc) -> Result<Stint, Corrupt> {
        Ok(open_stint(self.label(&arc.label), self.id(arc.child)?, arc.flags, arc.is_reference))
    }

    /// The latest first.
    pub fn undo(&mut self, at: Time, changes: &ChangeSet) -> Result<(), Corrupt> {
        self.doem.kinds.push((at, changes.old_kind));
        // One that returned later is known already.
        let unknown: Vec<_> = changes.buried.iter().filter(|buried| !self.ids.contains_key(&buried.oid)).collect();
        for buried in &unknown {
            self.add(buried.oid, buried.value.clone(), buried.key);
        }
        for buried in unknown {
            let mut stints = Vec::with_capacity(buried.arcs.len());
            for arc in &buried.arcs {
                stints.push(self.stint(arc)?);
            }
            let object = self.object(buried.oid)?;
            object.stints = stints;
            object.absences = vec![(Time::BEGINNING, Time::END)];
        }
        for buried in changes.buried.iter().filter(|buried| buried.deleted_now) {
            let (from, _) = self.object(buried.oid)?.absences.last_mut().ok_or(Corrupt)?;
            *from = at;
        }
        for &oid in &changes.revived {
            self.object(oid)?.absences.push((Time::BEGINNING, at));
        }
        for (oid, old) in &changes.updated {
            self.object(*oid)?.updates.push((at, old.clone()));
        }
        for rewiring in &changes.rewired {
            self.unwire(at, rewiring)?;
        }
        for oid in changes.created.clone() {
            let object = self.object(oid)?;
            object.created = Some(at);
            for stint in object.stints.iter_mut().filter(|stint| stint.from == Time::BEGINNING) {
                stint.from = at;
            }
        }
        Ok(())
    }

    fn unwire(&mut self, at: Time, rewiring: &Rewiring) -> Result<(), Corrupt> {
        let mut restored = Vec::with_capacity(rewiring.removed.len());
        for (position, ended, arc) in &rewiring.removed {
            restored.push((*position, Stint { until: at, ended: *ended, ..self.stint(arc)? }));
        }
        let parent = self.id(rewiring.parent)?;
        let stints = &mut self.doem.objects[parent].stints;
        let weave = self.weaves.entry(parent).or_insert_with(|| Weave::in_order(stints.len()));
        for &(position, cause) in &rewiring.added {
            let stint = &mut stints[*weave.live.get(position).ok_or(Corrupt)?];
            stint.from = at;
            stint.began = cause;
        }
        let mut stayed = std::mem::take(&mut weave.live);
        stayed.retain(|&index| stints[index].from == Time::BEGINNING);
        let mut stayed = stayed.into_iter();
        for (position, stint) in restored {
            weave.live.extend(stayed.by_ref().take(position.saturating_sub(weave.live.len())));
            let link = weave.live.last().map_or(&mut weave.first, |&before| &mut weave.next[before]);
            let follower = link.replace(stints.len());
            weave.next.push(follower);
            weave.live.push(stints.len());
            stints.push(stint);
        }
        weave.live.extend(stayed);
        Ok(())
    }

    pub fn finish(mut self) -> Doem {
        drop(self.ids);
        self.doem.kinds.reverse();
        for (id, weave) in self.weaves {
            let stints = &mut self.doem.objects[id].stints;
            let mut ordered = Vec::with_capacity(stints.len());
            ordered.extend(std::iter::successors(weave.first, |&index| weave.next[index]).map(|index| stints[index]));
            *stints = ordered;
        }
        for object in &mut self.doem.objects {
            object.updates.reverse();
            object.absences.reverse();
        }
        self.doem
    }
}

fn open_stint(label: u32, child: ObjectId, flags: Flags, is_reference: bool) -> Stint {
    Stint {
        label,
        child,
        flags,
        is_reference,
        from: Time::BEGINNING,
        until: Time::END,
        began: Cause::Link,
        ended: Cause::Link,
    }
}
