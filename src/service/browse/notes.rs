//! The objects of a page, with their values and their latest annotations.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value as Json;

use super::members::{Member, Members, Presence};
use super::{DEPTH, Graph, WIDTH};
use crate::doem::glance::Figure;
use crate::doem::{Cause, Doem, ObjectId, Oid, Stint};
use crate::oem::name::name_from;
use crate::oem::text::shorten;
use crate::oem::{HashMap, Time};

const LATEST_ANNOTATIONS: usize = 8;
const LONGEST_OLD_VALUE: usize = 120;

/// Some of the children of one object.
#[derive(Default, Serialize, JsonSchema)]
pub(crate) struct Branch {
    items: Vec<TreeObject>,
    total: usize,
    /// The `offset` at which the rest start.
    next: Option<usize>,
}

/// It has `children`, or else `value`, `text` and `is_number`.
#[derive(Serialize, JsonSchema)]
struct TreeObject {
    id: u64,
    label: String,
    /// What a record or section is called.
    name: Option<String>,
    removed: bool,
    /// How often its value has changed.
    updates: usize,
    /// The latest few, earliest first.
    annotations: Vec<Annotation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    children: Option<Branch>,
    #[serde(flatten)]
    atom: Option<Atom>,
    #[serde(skip)]
    progress: Progress,
}

/// How far back an object has been followed.
#[derive(Clone, Copy, PartialEq)]
enum Progress {
    NotMet,
    Met,
    Created,
}

#[derive(Serialize, JsonSchema)]
struct Atom {
    value: Json,
    text: String,
    is_number: bool,
    /// Whether it has a series: it is a number, or a short text about one, such as `$40`.
    has_figure: bool,
}

#[derive(Serialize, JsonSchema)]
struct Annotation {
    at: Time,
    kind: AnnotationKind,
    /// The value before an update.
    old: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum AnnotationKind {
    Cre,
    Upd,
    Del,
    Add,
    Mov,
    Rem,
}

impl Annotation {
    fn new(at: Time, kind: AnnotationKind) -> Annotation {
        Annotation { at, kind, old: None }
    }
}

impl Branch {
    /// The members that fit on a page, as yet without values or annotations.
    pub(super) fn of(mut members: Members, offset: usize, depth: usize, room: &mut usize) -> Branch {
        members.retain(|member| member.presence != Presence::Unseen);
        let total = members.len();
        let has_room = depth < DEPTH && *room > 0;
        let count = if has_room { total.saturating_sub(offset).min(WIDTH) } else { 0 };
        *room = room.saturating_sub(count);
        let mut items = Vec::new();
        for member in members.into_iter().skip(offset).take(count) {
            items.push(TreeObject::of(member, depth, room));
        }
        let end = offset + count;
        Branch { items, total, next: (end < total).then_some(end) }
    }

    /// Adds what a stretch knows; they come latest first. Says whether an earlier one may know more.
    pub(super) fn annotate(&mut self, graph: &Graph, parent: Oid) -> bool {
        if self.items.is_empty() {
            return false;
        }
        let doem = &graph.doem;
        let mut arcs: HashMap<Oid, Vec<&Stint>> = self.items.iter().map(|item| (item.id, Vec::new())).collect();
        for stint in graph.find(parent).iter().flat_map(|&parent| &doem.object(parent).stints) {
            if let Some(stints) = arcs.get_mut(&doem.object(stint.child).oid) {
                stints.push(stint);
            }
        }
        let mut is_unfinished = false;
        for item in &mut self.items {
            if let Some(id) = graph.find(item.id) {
                let stints = arcs[&item.id].iter().copied().filter(|stint| doem.label(stint) == item.label);
                let stints: Vec<&Stint> = stints.collect();
                item.annotate(doem, id, &stints);
            }
            is_unfinished |= item.progress != Progress::Created;
            if let Some(children) = &mut item.children {
                is_unfinished |= children.annotate(graph, item.id);
            }
        }
        is_unfinished
    }
}

impl TreeObject {
    fn of(member: Member, depth: usize, room: &mut usize) -> TreeObject {
        let inside = member.inside.unwrap_or_default();
        TreeObject {
            id: member.oid,
            label: member.label.to_string(),
            name: None,
            removed: member.presence == Presence::Removed,
            updates: 0,
            annotations: Vec::new(),
            children: member.is_complex.then(|| Branch::of(inside, 0, depth + 1, room)),
            atom: None,
            progress: Progress::NotMet,
        }
    }

    fn annotate(&mut self, doem: &Doem, id: ObjectId, stints: &[&Stint]) {
        if self.progress == Progress::NotMet {
            self.describe(doem, id);
        }
        let object = doem.object(id);
        self.progress = if object.created.is_some() { Progress::Created } else { Progress::Met };
        self.updates += object.updates.len();
        let wanted = LATEST_ANNOTATIONS - self.annotations.len();
        if wanted > 0 {
            let mut earlier = annotations(doem, id, stints);
            self.annotations.splice(..0, earlier.split_off(earlier.len().saturating_sub(wanted)));
        }
    }

    /// As it last stood.
    fn describe(&mut self, doem: &Doem, id: ObjectId) {
        let fields = doem.arcs_at(id, Time::END).map(|field| {
            let value = doem.object(field.child).value_at(Time::END);
            (doem.label(field), value.borrowed(), field.flags)
        });
        self.name = name_from(fields);
        if self.children.is_none() {
            let value = doem.object(id).value_at(Time::END);
            self.atom = Some(Atom {
                value: value.json(),
                text: value.to_string(),
                is_number: value.as_number().is_some(),
                has_figure: Figure::of(value).is_some(),
            });
        }
    }
}

/// Earliest first.
fn annotations(doem: &Doem, id: ObjectId, stints: &[&Stint]) -> Vec<Annotation> {
    let object = doem.object(id);
    let mut found = Vec::new();
    if let Some(at) = object.created {
        found.push(Annotation::new(at, AnnotationKind::Cre));
    }
    for (at, old) in object.updates.iter().rev().take(LATEST_ANNOTATIONS) {
        let old = shorten(&old.to_text(), LONGEST_OLD_VALUE).into_owned();
        found.push(Annotation { at: *at, kind: AnnotationKind::Upd, old: Some(old) });
    }
    for (at, _) in &object.absences {
        found.push(Annotation::new(*at, AnnotationKind::Del));
    }
    for stint in stints {
        if stint.began == Cause::Link {
            found.push(Annotation::new(stint.from, AnnotationKind::Add));
        }
        if stint.began == Cause::Move {
            found.push(Annotation::new(stint.from, AnnotationKind::Mov));
        }
        if stint.ended == Cause::Link {
            found.push(Annotation::new(stint.until, AnnotationKind::Rem));
        }
    }
    found.retain(|annotation| annotation.at != Time::BEGINNING && annotation.at != Time::END);
    found.sort_by_key(|annotation| annotation.at);
    found
}
