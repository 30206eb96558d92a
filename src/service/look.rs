//! Reading a subscription's history: snapshots, changes and queries.

use std::ops::ControlFlow;

use anyhow::{Context, Result, bail};
use schemars::JsonSchema;
use serde::Serialize;

pub(crate) use super::past::Past;
use super::rewind::Rewind;
use super::{Service, filter};
use crate::chorel::Moment;
use crate::config::{Diagnostic, Placed};
use crate::doem::report::{Change, changes};
use crate::doem::{Present, Snapshot};
use crate::notice::Row;
use crate::oem::{HashSet, Time, Tree};
use crate::store::histories;
use crate::store::subscriptions::{self, Standing};

/// The history of one subscription, whether or not its file is still there.
pub(crate) struct Look<'a> {
    pub service: &'a Service,
    pub standing: Standing,
}

/// What one poll changed.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Version {
    pub at: Time,
    /// Whether it followed an edit of the subscription, and so was not reported.
    pub baseline: bool,
    pub changes: Vec<Change>,
}

/// One change set, with the trees before and after it.
pub(super) struct Turn<'a> {
    pub at: Time,
    pub old: &'a Snapshot,
    pub new: &'a Snapshot,
    /// The stretch of history that it is in.
    pub past: &'a Past,
}

impl Turn<'_> {
    pub fn is_baseline(&self) -> bool {
        self.past.baselines.contains(&self.at)
    }
}

/// The classic mistakes in a query.
pub(crate) fn lint(placed: &Placed, is_filter: bool, present: &Present) -> Vec<Diagnostic> {
    let mut slips = Vec::new();
    if let Some(known) = present.known_labels() {
        let mut known = known.clone();
        known.insert(present.snapshot.tree.label(Tree::ROOT).to_owned());
        slips = placed.query.unknown_labels(&known);
    }
    if is_filter {
        slips.extend(placed.query.repetition());
    }
    let mut found: Vec<Diagnostic> = slips.iter().map(|slip| placed.diagnose(slip)).collect();
    let mut seen = HashSet::default();
    found.retain(|warning| seen.insert(warning.message.clone()));
    found
}

impl<'a> Look<'a> {
    /// Blocks, as do all its methods.
    pub fn at(service: &'a Service, name: &str) -> Result<Look<'a>> {
        match service.store.read(|sql| subscriptions::standing(sql, name))? {
            Some(standing) if standing.polling.last_poll.or(standing.polling.last_change).is_some() => {
                Ok(Look { service, standing })
            }
            standing => {
                service.world().catalog.find(name)?;
                let why = match standing.and_then(|standing| standing.polling.error) {
                    Some(error) => format!(" (its poll failed: {error})"),
                    None => String::new(),
                };
                bail!("`{name}` has no history yet{why}; run `qss poll {name}`")
            }
        }
    }

    /// The latest time that the history knows of, if the clock is behind it.
    pub fn now(&self) -> Time {
        self.service.clock.now().max(Time(self.standing.polling.clock.unwrap_or(0)))
    }

    pub fn present(&self) -> Result<Present> {
        self.service.store.read(|sql| histories::present(sql, self.standing.history))
    }

    /// Lets `go` go back from the present, in one view of the history that no poll disturbs.
    pub fn rewind<T>(&self, go: impl FnOnce(Rewind) -> Result<T>) -> Result<T> {
        let history = self.standing.history;
        self.service.store.read(|sql| {
            let latest = histories::present(sql, history)?.snapshot;
            go(Rewind::new(sql, history, latest))
        })
    }

    pub fn past(&self, since: Time) -> Result<(Past, Present)> {
        self.past_between(since, Time::END)
    }

    /// The history as it stood at `until`, and the present.
    fn past_between(&self, since: Time, until: Time) -> Result<(Past, Present)> {
        let history = self.standing.history;
        self.service.store.read(|sql| {
            let present = histories::present(sql, history)?;
            let mut rewind = Rewind::new(sql, history, present.snapshot.clone());
            rewind.back_to(until)?;
            Ok((rewind.rest(since)?, present))
        })
    }

    /// The trees of two times, in the order given.
    pub fn snapshots(&self, one: Time, other: Time) -> Result<(Snapshot, Snapshot)> {
        self.rewind(|mut rewind| {
            rewind.back_to(one.max(other))?;
            let later = rewind.snapshot().clone();
            rewind.back_to(one.min(other))?;
            let earlier = rewind.into_snapshot();
            Ok(if one <= other { (earlier, later) } else { (later, earlier) })
        })
    }

    /// Shows `visit` each change set before `before`, back to `since`, latest first.
    pub(super) fn each_turn(
        &self,
        before: Time,
        since: Time,
        mut visit: impl FnMut(&Turn) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        self.rewind(|mut rewind| {
            rewind.back_to(before.offset(-1))?;
            while rewind.has_more(since)? {
                let past = rewind.stretch(since)?;
                let mut new = past.doem.snapshot(Time::END);
                for &at in past.times.iter().rev() {
                    let old = past.doem.snapshot(at.offset(-1));
                    if visit(&Turn { at, old: &old, new: &new, past: &past })?.is_break() {
                        return Ok(());
                    }
                    new = old;
                }
            }
            Ok(())
        })
    }

    /// The times of the latest `count` polls up to `until`, latest first.
    pub fn polls(&self, until: Time, count: usize) -> Result<Vec<Time>> {
        self.service.store.read(|sql| histories::polls(sql, self.standing.history, until, count))
    }

    pub fn change_times(&self, before: Time, count: usize) -> Result<Vec<Time>> {
        self.service.store.read(|sql| histories::change_times(sql, self.standing.history, before, count))
    }

    pub fn check_kept(&self, at: Time) -> Result<()> {
        match self.standing.polling.pruned.map(Time).filter(|&pruned| at < pruned) {
            Some(pruned) => bail!("the history before {pruned} has been pruned"),
            None => Ok(()),
        }
    }

    pub fn snapshot(&self, at: Option<Time>) -> Result<Snapshot> {
        let Some(at) = at else { return Ok(self.present()?.snapshot) };
        self.check_kept(at)?;
        let (snapshot, next_change) = self.rewind(|mut rewind| {
            rewind.back_to(at)?;
            let reached = rewind.reached();
            Ok((rewind.into_snapshot(), reached))
        })?;
        let is_empty = snapshot.oids.len() == 1;
        if is_empty
            && let Some(first) = next_change
            && self.polls(at, 1).is_ok_and(|polls| polls.is_empty())
        {
            bail!("the history starts later, at {first}");
        }
        Ok(snapshot)
    }

    /// The latest `count` polls before `before` that changed anything, earliest first.
    pub fn versions(&self, before: Time, count: usize) -> Result<Vec<Version>> {
        let times = self.change_times(before, count)?;
        let Some(&first) = times.last() else { return Ok(Vec::new()) };
        let world = self.service.world();
        let extras = world.catalog.get(&self.standing.name).map(|subscription| subscription.extras).unwrap_or_default();
        let mut versions = Vec::new();
        self.each_turn(times[0].offset(1), first, |turn| {
            let changes = changes(turn.old, turn.new, extras);
            versions.push(Version { at: turn.at, baseline: turn.is_baseline(), changes });
            Ok(ControlFlow::Continue(()))
        })?;
        versions.reverse();
        Ok(versions)
    }

    /// Reads a query as one of this subscription's.
    pub fn parse(&self, text: &str, called: &str) -> Result<Placed, Diagnostic> {
        let catalog = &self.service.world().catalog;
        let root = catalog.get(&self.standing.name).and_then(|subscription| subscription.root_name());
        Placed::parse(text, called, catalog.config.zone, root)
    }

    /// The rows of a query as of `at` or now, in which `t[-1]` is the filter's last run before, and any warnings.
    pub fn query(&self, text: &str, at: Option<Time>) -> Result<(Vec<Row>, Vec<Diagnostic>)> {
        let placed = self.parse(text, "query")?;
        let now = at.unwrap_or(self.now());
        self.check_kept(now).context("cannot query")?;
        let mut filter_times = self.standing.state.filter_times();
        if let Some(at) = at {
            filter_times.retain(|&run| run < at);
        }
        let moment = Moment {
            filter_times,
            poll_times: self.polls(now, placed.query.polls_needed())?,
            budget: self.service.world().catalog.config.budget,
            ..Moment::at(now)
        };
        let (past, present) = self.past_between(placed.query.horizon(&moment), at.unwrap_or(Time::END))?;
        let rows = filter::select(&placed, &past, &moment)?;
        Ok((rows, lint(&placed, false, &present)))
    }
}
