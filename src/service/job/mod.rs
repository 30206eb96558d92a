//! One job on one leased history: a poll, the filters that are due, health notices and pruning, in one commit.

mod due;
mod judge;
mod poll;
mod prune;
mod report;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
pub(crate) use due::{next_poll, next_report};
use schemars::JsonSchema;
use serde::Serialize;

use super::ledger::Ledger;
use super::metrics::Metrics;
use super::{Service, World};
use crate::chorel::Moment;
use crate::config::Subscription;
use crate::oem::Time;
use crate::source::Document;
use crate::store::attach::Attachable;
use crate::store::leases::{self, Commit, Lease};
use crate::store::results::NewResult;
use crate::store::subscriptions::SubscriptionState;
use crate::store::vitals::Activity;

/// How soon a job is tried again after trouble that is not the source's.
const TRY_AGAIN: Duration = Duration::from_secs(2);
/// How soon a history is offered again, for another worker that may know the readers that this one does not.
const OFFER_AGAIN: Duration = Duration::from_secs(30);

/// What a job is to do besides what is due. Named subscriptions take part even if they are paused.
#[derive(Clone)]
pub(crate) enum Task {
    Due,
    Poll(Vec<String>),
    Push(String, Document),
    Report(Vec<String>),
}

/// What became of one subscription.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub(crate) struct Outcome {
    pub subscription: String,
    pub polled: bool,
    pub changed: bool,
    /// Whether this poll set what later ones are compared with.
    pub baseline: bool,
    pub rows: usize,
    pub error: Option<String>,
    pub warnings: Vec<String>,
}

/// The definition of each of a lease's readers, in the lease's order; `None` for one that this process does not know.
type Readers = [Option<Arc<Subscription>>];

impl Task {
    fn names(&self, name: &str) -> bool {
        match self {
            Task::Due => false,
            Task::Poll(names) | Task::Report(names) => names.iter().any(|named| named == name),
            Task::Push(named, _) => named == name,
        }
    }
}

/// Does the job and gives the lease back. `None` if the subscription was edited meanwhile, and nothing was done.
pub(crate) async fn run(service: Arc<Service>, lease: Lease, task: Task) -> Result<Option<Vec<Outcome>>> {
    let history = lease.history;
    let worker = service.store.worker;
    service.working_on().insert(history);
    let outcomes = attempt(&service, lease, task).await;
    if outcomes.is_err() {
        let again = service.clock.now().plus(TRY_AGAIN);
        // If this fails too, the lease runs out.
        let _ = service.store.write(move |sql| leases::release(sql, worker, history, again)).done().await;
    }
    service.working_on().remove(&history);
    outcomes
}

async fn attempt(service: &Arc<Service>, lease: Lease, mut task: Task) -> Result<Option<Vec<Outcome>>> {
    let world = service.world();
    let readers: Vec<_> = lease.readers.iter().map(|(name, _)| world.catalog.get(name).cloned()).collect();
    // Another process has seen an edit that this one has yet to.
    if readers.iter().flatten().any(|reader| !lease.share.ends_with(&reader.share())) {
        bail!("the subscription `{}` is being changed", lease.readers[0].0);
    }
    let fetched = poll::fetch(service, &world, &lease, &readers, &mut task).await;
    let activity = Activity::Job(lease.history);
    let shared = service.clone();
    let work = move || {
        let mut job = Job {
            ledger: Ledger::new(&shared.store, lease),
            world: &world,
            task,
            now: shared.clock.now(),
            results: Vec::new(),
            redesign: None,
            absent_until: None,
            uncompared: None,
            lost_labels: None,
        };
        job.ledger.keeps_documents = keeps_documents(&readers);
        let poll = match fetched {
            Some(fetched) => job.record(fetched)?,
            None => None,
        };
        job.finish(&readers, poll)
    };
    // Boxed, since most jobs are waiting for their host, and need no room for this yet.
    let committed = Box::pin(async { commit(service, service.cpu.run(work).await).await }).await;
    service.store.vitals.note(activity, &committed);
    committed
}

async fn commit(service: &Service, done: Result<(Commit, Vec<Outcome>)>) -> Result<Option<Vec<Outcome>>> {
    let (commit, outcomes) = done?;
    let worker = service.store.worker;
    let has_results = !commit.results.is_empty();
    let is_committed = service.store.write(move |sql| leases::commit(sql, worker, &commit)).done().await?;
    if !is_committed {
        return Ok(None);
    }
    if has_results {
        service.outbox_changed.notify_one();
    }
    if let Some(outcome) = outcomes.first().filter(|outcome| outcome.polled) {
        count_poll(&service.metrics, outcome);
    }
    Ok(Some(outcomes))
}

/// Documents go only if every reader is known to say so.
fn keeps_documents(readers: &Readers) -> bool {
    readers.is_empty() || readers.iter().any(|reader| reader.as_ref().is_none_or(|reader| reader.keep_documents))
}

fn count_poll(metrics: &Metrics, outcome: &Outcome) {
    if outcome.error.is_some() {
        metrics.failed.add(1);
    } else if outcome.changed {
        metrics.changed.add(1);
    } else {
        metrics.unchanged.add(1);
    }
}

struct Job<'a> {
    ledger: Ledger<'a>,
    world: &'a World,
    task: Task,
    now: Time,
    results: Vec<NewResult>,
    /// What to tell subscribers, if this poll found the site redesigned.
    redesign: Option<String>,
    /// The time of the empty baseline, if this poll found a page that had never been there.
    absent_until: Option<Time>,
    /// What to tell them, if it could not be compared with the last.
    uncompared: Option<String>,
    /// If it was read in a new way: the labels that only the old way had.
    lost_labels: Option<Vec<String>>,
}

impl Job<'_> {
    /// Reports to each reader, prunes, and gives all that is to be written.
    fn finish(mut self, readers: &Readers, poll: Option<Outcome>) -> Result<(Commit, Vec<Outcome>)> {
        let mut states = std::mem::take(&mut self.ledger.lease.readers);
        let mut outcomes = Vec::new();
        let mut due_times = Vec::new();
        for (reader, (_, state)) in readers.iter().zip(&mut states) {
            let Some(reader) = reader else { continue };
            let takes_part = !reader.paused || self.task.names(&reader.name);
            if takes_part && let Some(outcome) = self.report(reader, state, poll.as_ref())? {
                outcomes.push(outcome);
            }
            if !reader.paused {
                due_times.extend(self.next_due(reader, state));
            }
        }
        let expired = self.prune(readers, &states)?;
        let mut due = due_times.into_iter().min();
        let has_unknown_readers = readers.iter().any(Option::is_none);
        if due.is_none() && has_unknown_readers && self.ledger.store.is_shared() {
            due = Some(self.now.plus(OFFER_AGAIN));
        }
        let growth = self.ledger.take_growth()?;
        let lease = Lease { readers: states, due, ..self.ledger.lease };
        let commit = Commit { lease, growth, results: self.results, expired, releases: true };
        Ok((commit, outcomes))
    }

    /// What the reader's filter would know of time if it ran at `now`.
    fn moment(&self, reader: &Subscription, state: &SubscriptionState, now: Time) -> Result<Moment> {
        let polls_needed = reader.filter.as_ref().map_or(0, |placed| placed.query.polls_needed());
        Ok(Moment {
            filter_times: state.filter_times(),
            poll_times: self.ledger.poll_times(polls_needed)?,
            budget: self.world.catalog.config.budget,
            ..Moment::at(now)
        })
    }
}
