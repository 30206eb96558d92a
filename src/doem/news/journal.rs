//! What came and went under one object, by content: a text that returns is a new object, and still the same text.

use std::collections::BTreeMap;

use crate::doem::{Cause, Doem, ObjectId};
use crate::oem::{Flags, MAX_DEPTH, Time, mix};

/// With both ends, one thing took the place of another.
#[derive(Clone, Copy)]
pub(super) struct Event {
    pub at: Time,
    pub gone: Option<u64>,
    pub came: Option<u64>,
}

impl Event {
    pub fn involves(&self, content: u64) -> bool {
        self.gone == Some(content) || self.came == Some(content)
    }
}

/// Stands for what an object said at `at`.
pub(super) fn content_of(doem: &Doem, id: ObjectId, at: Time) -> u64 {
    content_within(doem, id, at, MAX_DEPTH)
}

fn content_within(doem: &Doem, id: ObjectId, at: Time, depth: usize) -> u64 {
    let own = doem.object(id).value_at(at).hash();
    let parts = doem.arcs_at(id, at).filter(|stint| depth > 0 && !stint.is_reference && !stint.flags.has(Flags::QUIET));
    parts.fold(own, |hash, stint| mix(hash, content_within(doem, stint.child, at, depth - 1)))
}

/// The events among the children of `parent`, at the times that count.
pub(super) fn events(doem: &Doem, parent: ObjectId, counts: impl Fn(Time) -> bool) -> Vec<Event> {
    let mut events = Vec::new();
    let mut traffic: BTreeMap<Time, (Vec<u64>, Vec<u64>)> = BTreeMap::new();
    for stint in &doem.object(parent).stints {
        let content = |at: Time| content_of(doem, stint.child, at);
        // A link comes and goes with its words, and would hide that one text took the place of another.
        let is_link = stint.flags.has(Flags::DETAIL);
        if stint.ended == Cause::Link && counts(stint.until) {
            let gone = content(stint.until.offset(-1));
            if is_link {
                events.push(Event { at: stint.until, gone: Some(gone), came: None });
            } else {
                traffic.entry(stint.until).or_default().0.push(gone);
            }
        }
        if stint.began == Cause::Link && counts(stint.from) {
            let came = content(stint.from);
            if is_link {
                events.push(Event { at: stint.from, gone: None, came: Some(came) });
            } else {
                traffic.entry(stint.from).or_default().1.push(came);
            }
        }
        for &(at, _) in &doem.object(stint.child).updates {
            if counts(at) && stint.covers(at) {
                events.push(Event { at, gone: Some(content(at.offset(-1))), came: Some(content(at)) });
            }
        }
    }
    for (at, (gone, came)) in traffic {
        if let ([gone], [came]) = (&gone[..], &came[..]) {
            events.push(Event { at, gone: Some(*gone), came: Some(*came) });
        } else {
            events.extend(gone.into_iter().map(|gone| Event { at, gone: Some(gone), came: None }));
            events.extend(came.into_iter().map(|came| Event { at, gone: None, came: Some(came) }));
        }
    }
    events
}
