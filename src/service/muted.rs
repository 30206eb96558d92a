//! Says which changes have lately raised no alert, why, and what would bring them back.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use super::recent::Recent;
use crate::doem::news::{Minor, Verdict};

const PARTS_NAMED: usize = 20;

/// Minor changes of one kind, in one part or in like parts of many records.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Muted {
    /// Of the latest of them.
    pub path: String,
    pub kind: Minor,
    pub why: String,
    /// How many there were in the last `polls` polls.
    pub changes: usize,
    pub polls: usize,
    /// The line to put in the subscription.
    pub report: String,
    /// What that line adds to `report_minor`.
    pub rule: String,
}

pub(super) fn find(recent: &Recent) -> Vec<Muted> {
    let mut parts: BTreeMap<(Minor, Option<&str>), Muted> = BTreeMap::new();
    for (change, verdict) in recent.changed.iter().flat_map(|poll| &poll.changes) {
        let Verdict::Minor(kind) = *verdict else { continue };
        // What is learnt from the past is learnt of one part.
        let part = match kind {
            Minor::Rotations | Minor::Flips => Some(change.place.path.as_str()),
            _ => None,
        };
        let muted = parts.entry((kind, part)).or_insert_with(|| {
            let wanted = part.map_or(kind.name().to_owned(), |path| format!("path:{path}"));
            Muted {
                path: change.place.path.clone(),
                kind,
                why: kind.description().to_owned(),
                changes: 0,
                polls: recent.polls,
                report: format!("report_minor = [{}]", toml::Value::from(wanted.as_str())),
                rule: wanted,
            }
        });
        muted.changes += 1;
    }
    parts.into_values().take(PARTS_NAMED).collect()
}
