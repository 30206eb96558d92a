//! A history to a load file.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::KINDS;
use crate::diff::script_json::write_value;
use crate::doem::{Cause, Doem, ObjectId, Stint};
use crate::oem::{HashSet, Time};

/// The order of the lines of one time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Poll,
    Creation,
    Update,
    Removal,
    Arrival,
}

struct LoadFile<'a> {
    doem: &'a Doem,
    lines: BTreeMap<(Time, Stage), String>,
}

/// The whole of `doem`, whose polls were at `polls`.
pub(crate) fn write(doem: &Doem, polls: &[Time]) -> String {
    let mut file = LoadFile { doem, lines: BTreeMap::new() };
    file.polls(polls);
    let mut pending = vec![Doem::ROOT];
    let mut seen = HashSet::from_iter([Doem::ROOT]);
    while let Some(id) = pending.pop() {
        file.values(id);
        file.arcs(id);
        for stint in &doem.object(id).stints {
            if seen.insert(stint.child) {
                pending.push(stint.child);
            }
        }
    }
    file.lines.into_values().collect()
}

impl LoadFile<'_> {
    fn line(&mut self, at: Time, stage: Stage, text: &str) {
        let lines = self.lines.entry((at, stage)).or_default();
        lines.push_str(text);
        lines.push('\n');
    }

    fn name(&self, id: ObjectId) -> String {
        if id == Doem::ROOT {
            self.doem.root_label().replace([' ', ',', ':'], "_")
        } else {
            format!("o{}", self.doem.object(id).oid)
        }
    }

    /// Each poll, and the kind of document wherever that changes.
    fn polls(&mut self, polls: &[Time]) {
        for &at in polls {
            self.line(at, Stage::Poll, &format!("POLL: {at}"));
        }
        let mut last_kind = None;
        for &at in [Time::BEGINNING].iter().chain(polls) {
            let kind = self.doem.kind_at(at);
            if last_kind != Some(kind)
                && let Some((name, _)) = KINDS.iter().find(|(_, known)| *known == kind)
            {
                self.line(at, Stage::Poll, &format!("KIND: {name} : {at}"));
                last_kind = Some(kind);
            }
        }
    }

    fn values(&mut self, id: ObjectId) {
        let object = self.doem.object(id);
        let name = self.name(id);
        let born = object.created.unwrap_or(Time::BEGINNING);
        let key = if object.key == 0 { String::new() } else { format!(" key={:x}", object.key) };
        self.line(born, Stage::Creation, &format!("CRE: {name} : {born}{key}, {}", write_value(object.value_at(born))));
        for &(at, _) in &object.updates {
            self.line(at, Stage::Update, &format!("UPD: {name} : {at}, {}", write_value(object.value_at(at))));
        }
    }

    fn arc(&self, parent: ObjectId, stint: &Stint) -> String {
        format!("{}, {}, {}", self.name(parent), self.name(stint.child), Json::from(self.doem.label(stint)))
    }

    /// Arrivals are in order of position.
    fn arcs(&mut self, id: ObjectId) {
        let doem = self.doem;
        let stints = &doem.object(id).stints;
        let mut times: Vec<Time> = stints.iter().map(|stint| stint.from).collect();
        times.sort_unstable();
        times.dedup();
        for at in times {
            for (position, stint) in doem.arcs_at(id, at).enumerate().filter(|(_, stint)| stint.from == at) {
                let op = if stint.began == Cause::Link { "ADD" } else { "MOV" };
                let arc = self.arc(id, stint);
                let flags = stint.flags.0;
                let reference = if stint.is_reference { " reference=1" } else { "" };
                self.line(
                    at,
                    Stage::Arrival,
                    &format!("{op}: {arc} : {at} position={position} flags={flags}{reference}"),
                );
            }
        }
        for stint in stints.iter().filter(|stint| stint.until != Time::END && stint.ended == Cause::Link) {
            self.line(stint.until, Stage::Removal, &format!("REM: {} : {}", self.arc(id, stint), stint.until));
        }
    }
}
