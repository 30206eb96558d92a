//! Timestamp-restricted browsing (Chawathe, section 8.1.3): the objects of some interval, with their annotations.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::doem::{Cause, Doem, ObjectId, Stint};
use crate::oem::name::name_from;
use crate::oem::text::shorten;
use crate::oem::{HashMap, Time, Value};
use crate::web::shared::{Answer, Call, Present, Problem, Query, When};

/// How many children of one object a page has, how many objects in all, and how deep it goes.
const WIDTH: usize = 100;
const ROOM: usize = 2500;
const DEPTH: usize = 5;
const LATEST_ANNOTATIONS: usize = 8;
const LONGEST_OLD_VALUE: usize = 120;

#[derive(Deserialize, JsonSchema)]
pub(crate) struct TreeQuery {
    /// By default, now.
    at: Option<When>,
    /// Also show what was there since this time.
    from: Option<When>,
    /// With no `from`, also show all that was ever there.
    removed: Option<Present>,
    /// The `id` of the object whose children are listed; by default, the root.
    under: Option<u64>,
    /// The `next` of the page before.
    offset: Option<usize>,
}

/// Some of the children of one object.
#[derive(Serialize, JsonSchema)]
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
}

#[derive(Serialize, JsonSchema)]
struct Atom {
    value: Json,
    text: String,
    is_number: bool,
}

#[derive(Serialize, JsonSchema)]
struct Annotation {
    at: Time,
    kind: AnnotationKind,
    /// The value before an update.
    old: Option<String>,
}

#[derive(PartialEq, Serialize, JsonSchema)]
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

struct Browser<'a> {
    doem: &'a Doem,
    /// Only what was there at some time in (from, at] is shown.
    from: Time,
    at: Time,
    room: usize,
}

impl<'a> Browser<'a> {
    /// The children that are in the interval, each with all its stints.
    fn arcs(&self, parent: ObjectId) -> Vec<Vec<&'a Stint>> {
        let mut arcs: Vec<Vec<&Stint>> = Vec::new();
        let mut places = HashMap::default();
        for stint in self.doem.object(parent).stints.iter().filter(|stint| stint.from <= self.at) {
            let place = *places.entry((stint.child, stint.label)).or_insert(arcs.len());
            if place == arcs.len() {
                arcs.push(Vec::new());
            }
            arcs[place].push(stint);
        }
        arcs.retain(|stints| {
            let is_in_interval = stints.iter().any(|stint| stint.until > self.from);
            let is_empty_list = *self.doem.object(stints[0].child).value_at(self.at) == Value::NoItems;
            is_in_interval && !is_empty_list
        });
        arcs
    }

    fn annotations(&self, stints: &[&Stint]) -> Vec<Annotation> {
        let object = self.doem.object(stints[0].child);
        let mut found = Vec::new();
        if let Some(at) = object.created {
            found.push(Annotation::new(at, AnnotationKind::Cre));
        }
        for (at, old) in &object.updates {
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
        found.retain(|annotation| annotation.at <= self.at && annotation.at != Time::BEGINNING);
        found.sort_by_key(|annotation| annotation.at);
        found
    }

    fn name(&self, id: ObjectId) -> Option<String> {
        let fields = self.doem.arcs_at(id, self.at).map(|field| {
            let value = self.doem.object(field.child).value_at(self.at);
            (self.doem.label(field), value.borrowed(), field.flags)
        });
        name_from(fields)
    }

    fn object(&mut self, stints: &[&Stint], depth: usize) -> TreeObject {
        let id = stints[0].child;
        let object = self.doem.object(id);
        let mut annotations = self.annotations(stints);
        let mut shown = TreeObject {
            id: object.oid,
            label: self.doem.label(stints[0]).to_owned(),
            name: self.name(id),
            removed: stints.iter().all(|stint| !stint.covers(self.at)),
            updates: annotations.iter().filter(|annotation| annotation.kind == AnnotationKind::Upd).count(),
            annotations: annotations.split_off(annotations.len().saturating_sub(LATEST_ANNOTATIONS)),
            children: None,
            atom: None,
        };
        let value = object.value_at(self.at);
        if value.is_complex() {
            shown.children = Some(self.branch(id, 0, depth + 1));
        } else {
            let is_number = value.as_number().is_some();
            shown.atom = Some(Atom { value: value.json(), text: value.to_string(), is_number });
        }
        shown
    }

    fn branch(&mut self, parent: ObjectId, offset: usize, depth: usize) -> Branch {
        let arcs = self.arcs(parent);
        let total = arcs.len();
        let has_room = depth < DEPTH && self.room > 0;
        let count = if has_room { total.saturating_sub(offset).min(WIDTH) } else { 0 };
        self.room = self.room.saturating_sub(count);
        let mut items = Vec::new();
        for stints in arcs.iter().skip(offset).take(count) {
            items.push(self.object(stints, depth));
        }
        let end = offset + count;
        Branch { items, total, next: (end < total).then_some(end) }
    }
}

pub(super) fn find_object(doem: &Doem, oid: u64) -> Answer<ObjectId> {
    doem.find(oid).ok_or_else(|| Problem::not_found("there is no such object"))
}

pub(crate) fn browse(call: &Call, doem: &Doem, now: Time, query: &TreeQuery) -> Answer<Branch> {
    let at = call.time("at", query.at.as_ref())?.unwrap_or(now);
    let from = match call.time("from", query.from.as_ref())? {
        Some(from) => from.min(at),
        None if query.removed.is_some() => Time::BEGINNING,
        None => at,
    };
    let top = find_object(doem, query.under.unwrap_or(0))?;
    let mut browser = Browser { doem, from, at, room: ROOM };
    Ok(browser.branch(top, query.offset.unwrap_or(0), 0))
}

pub(crate) fn show(call: &Call, query: Query<TreeQuery>) -> Answer<Branch> {
    let look = call.look()?;
    let (past, _) = look.past(Time::BEGINNING)?;
    browse(call, &past.doem, look.now(), &query.read()?)
}
