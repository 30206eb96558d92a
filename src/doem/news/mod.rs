//! Tells news from minor changes, by their look and by the polls just before. When in doubt, it is news.
//!
//! Nothing is stored: a verdict follows from the two snapshots and a bounded window of the history, so a backtest and
//! a live run agree, and the cost does not grow with the history.

mod journal;
mod line;
mod lists;
mod look;
mod past;
mod pieces;
mod scene;
#[cfg(test)]
mod tests;
mod vocabulary;

pub(crate) use past::POLLS_RECALLED;
use past::Suspect;
use scene::Scene;
use schemars::JsonSchema;
use serde::Serialize;

use super::report::{Change, ChangeKind, Role};
use super::{Doem, Oid, Snapshot};
use crate::oem::Time;

/// Why a change is minor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Minor {
    Counts,
    Stamps,
    Ages,
    Countdowns,
    Rolloffs,
    Teasers,
    Rotations,
    Flips,
}

impl Minor {
    pub const ALL: [Minor; 8] = [
        Minor::Counts,
        Minor::Stamps,
        Minor::Ages,
        Minor::Countdowns,
        Minor::Rolloffs,
        Minor::Teasers,
        Minor::Rotations,
        Minor::Flips,
    ];

    /// As in JSON and in `report_minor`.
    pub fn name(self) -> &'static str {
        match self {
            Minor::Counts => "counts",
            Minor::Stamps => "stamps",
            Minor::Ages => "ages",
            Minor::Countdowns => "countdowns",
            Minor::Rolloffs => "rolloffs",
            Minor::Teasers => "teasers",
            Minor::Rotations => "rotations",
            Minor::Flips => "flips",
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            Minor::Counts => "counts of comments, views or results",
            Minor::Stamps => "time stamps",
            Minor::Ages => "ages that tick on",
            Minor::Countdowns => "a countdown",
            Minor::Rolloffs => "old entries that roll off the end",
            Minor::Teasers => "teasers that move between sections",
            Minor::Rotations => "text that is different at nearly every poll",
            Minor::Flips => "flips between versions already seen",
        }
    }
}

/// The minor changes that a subscription reports all the same.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wanted {
    pub all: bool,
    pub kinds: Vec<Minor>,
    /// Pieces of paths.
    pub parts: Vec<String>,
}

impl Wanted {
    fn includes(&self, kind: Minor, change: &Change) -> bool {
        self.all || self.kinds.contains(&kind) || self.parts.iter().any(|part| change.place.path.contains(part))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    News,
    /// News, but the next change like it will be minor.
    LastNews(Minor),
    Minor(Minor),
}

/// One poll that changed something.
pub(crate) struct Poll<'a> {
    pub old: &'a Snapshot,
    pub new: &'a Snapshot,
    pub at: Time,
    /// Objects below this were known before it.
    pub first_created: Oid,
    /// The polls before it, earliest first: all of them, or at least `POLLS_RECALLED`.
    pub earlier: &'a [Time],
}

/// The changes of one poll, judged by their look. Some may wait for the past, which costs more to load.
pub(crate) struct Trial {
    at: Time,
    earlier: Vec<Time>,
    changes: Vec<Change>,
    verdicts: Vec<Verdict>,
    suspects: Vec<Suspect>,
}

impl Trial {
    pub fn by_look(poll: &Poll, mut changes: Vec<Change>, wanted: &Wanted) -> Trial {
        for change in &mut changes {
            let is_added_record = matches!(change.kind, ChangeKind::Added(_)) && change.thing.role == Role::Record;
            change.thing.has_returned =
                is_added_record && change.place.node.is_some_and(|node| poll.new.oids[node] < poll.first_created);
        }
        let mut verdicts = vec![Verdict::News; changes.len()];
        let mut suspects = Vec::new();
        let earlier = poll.earlier[poll.earlier.len().saturating_sub(POLLS_RECALLED)..].to_vec();
        if let Some(&previous) = earlier.last()
            && !wanted.all
            && !changes.is_empty()
        {
            let scene = Scene::new(poll, poll.at.since(previous));
            let mut lists = lists::Lists::new(&scene);
            let looks = look::judge(&scene, &changes);
            for ((change, look), verdict) in changes.iter().zip(looks).zip(&mut verdicts) {
                if let Some(kind) = look.or_else(|| lists.judge(change)) {
                    *verdict = Verdict::Minor(kind);
                }
            }
            suspects = past::suspects(&scene, &changes, &verdicts);
        }
        Trial { at: poll.at, earlier, changes, verdicts, suspects }
    }

    /// The time of the earliest change set that `by_past` needs, if it needs any.
    pub fn recalls_since(&self) -> Option<Time> {
        let polls = self.suspects.iter().map(Suspect::polls_recalled).max()?;
        if self.earlier.len() < past::LEAST_POLLS { None } else { Some(past::start(&self.earlier, polls).offset(1)) }
    }

    /// What happened at a baseline was a change of reading, and teaches nothing.
    pub fn by_past(&mut self, doem: &Doem, baselines: &[Time]) {
        if self.recalls_since().is_some() {
            let window = past::Window { doem, baselines, earlier: &self.earlier, at: self.at };
            window.judge(&self.suspects, &mut self.verdicts);
        }
    }

    pub fn verdicts(self, wanted: &Wanted) -> Vec<(Change, Verdict)> {
        let mut judged: Vec<(Change, Verdict)> = self.changes.into_iter().zip(self.verdicts).collect();
        for (change, verdict) in &mut judged {
            if let Verdict::Minor(kind) | Verdict::LastNews(kind) = *verdict
                && wanted.includes(kind, change)
            {
                *verdict = Verdict::News;
            }
        }
        judged
    }
}
