//! Reading a subscription's history: snapshots, changes and queries.

use anyhow::{Context, Result, bail};
use schemars::JsonSchema;
use serde::Serialize;

pub(crate) use super::ledger::Past;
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

    /// The present, and the change sets that lead back from it to `since`.
    pub(super) fn stored(&self, since: Time) -> Result<(Present, Vec<histories::Stored>)> {
        let history = self.standing.history;
        self.service.store.read(|sql| Ok((histories::present(sql, history)?, histories::changes(sql, history, since)?)))
    }

    pub fn past(&self, since: Time) -> Result<(Past, Present)> {
        let (present, stored) = self.stored(since)?;
        Ok((Past::new(&present.snapshot, stored.into_iter())?, present))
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
        let (past, _) = self.past(at.offset(1))?;
        let snapshot = past.doem.snapshot(at);
        let is_empty = snapshot.oids.len() == 1;
        if is_empty
            && let Some(first) = past.times.first()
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
        let (past, _) = self.past(first)?;
        let world = self.service.world();
        let extras = world.catalog.get(&self.standing.name).map(|subscription| subscription.extras).unwrap_or_default();
        let mut old = past.doem.snapshot(first.offset(-1));
        let mut versions = Vec::new();
        for &at in times.iter().rev() {
            let new = past.doem.snapshot(at);
            versions.push(Version { at, baseline: past.baselines.contains(&at), changes: changes(&old, &new, extras) });
            old = new;
        }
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
        let (past, present) = self.past(placed.query.horizon(&moment))?;
        let rows = filter::select(&placed, &past, &moment)?;
        Ok((rows, lint(&placed, false, &present)))
    }
}
