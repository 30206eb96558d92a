//! The changes of a subscription's last few polls, with their verdicts.

use anyhow::Result;

use super::filter;
use super::look::Look;
use crate::config::Subscription;
use crate::doem::Snapshot;
use crate::doem::news::{POLLS_RECALLED, Verdict};
use crate::doem::report::Change;
use crate::oem::Time;

const POLLS_EXAMINED: usize = 10;

/// A poll that changed something.
pub(super) struct Judged {
    pub snapshot: Snapshot,
    pub changes: Vec<(Change, Verdict)>,
}

pub(super) struct Recent {
    /// How many were examined, those that changed nothing included.
    pub polls: usize,
    /// Latest first.
    pub changed: Vec<Judged>,
}

impl Recent {
    pub fn of(look: &Look, subscription: &Subscription) -> Result<Recent> {
        let mut polls = look.polls(Time::END, POLLS_EXAMINED + POLLS_RECALLED)?;
        polls.reverse();
        let examined = POLLS_EXAMINED.min(polls.len().saturating_sub(1));
        let mut recent = Recent { polls: examined, changed: Vec::new() };
        let Some(&start) = polls.iter().rev().nth(examined) else { return Ok(recent) };
        if look.standing.polling.last_change.is_none_or(|last| Time(last) <= start) {
            return Ok(recent);
        }
        let (past, _) = look.past(filter::recalled_since(subscription, &polls, start))?;
        for &at in past.times.iter().rev().filter(|&&at| at > start && !past.baselines.contains(&at)) {
            let snapshot = past.doem.snapshot(at);
            let before = past.doem.snapshot(at.offset(-1));
            let changes = filter::verdicts(subscription, &past, &polls, at, [&before, &snapshot]);
            recent.changed.push(Judged { snapshot, changes });
        }
        Ok(recent)
    }
}
