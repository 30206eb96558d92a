//! Polling: asks the source if any reader wants that, and records what came of it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::judge::Verdict;
use super::{Job, Outcome, Readers, Task, next_poll};
use crate::config::Subscription;
use crate::oem::text::printable;
use crate::oem::{Builder, Time, Tree, Value};
use crate::service::baseline::{self, Baseline, Gap, Polled};
use crate::service::gather::{Gathered, Gatherer, Known, can_stop_early};
use crate::service::{Service, World, included, vacancy};
use crate::source::{Accept, Busy, Origin, Refused};
use crate::store::leases::Lease;

/// After this many failures in a row, polls are spaced out: from the first wait, doubling, to the longest.
const PATIENCE: u32 = 5;
const FIRST_WAIT: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

/// What the source gave, not yet judged.
pub(super) struct Fetched {
    /// The subscription by whose definition it was read.
    reader: Arc<Subscription>,
    started: Time,
    gathered: Result<Gathered>,
}

/// `None` if no reader wants a poll. A pushed document is taken out of `task`.
pub(super) async fn fetch(
    service: &Service,
    world: &World,
    lease: &Lease,
    readers: &Readers,
    task: &mut Task,
) -> Option<Fetched> {
    let started = service.clock.now();
    let config = &world.catalog.config;
    let is_due = |reader: &Subscription| next_poll(reader, &lease.state, config.zone).is_some_and(|due| due <= started);
    let wants_poll = |reader: &Subscription| match &*task {
        Task::Due => !reader.paused && is_due(reader),
        Task::Poll(_) | Task::Push(..) => task.names(&reader.name),
        Task::Report(_) => false,
    };
    let reader = readers.iter().flatten().find(|reader| wants_poll(reader))?.clone();
    let pushed = match task {
        Task::Push(_, document) => Some(std::mem::take(document)),
        _ => None,
    };
    let gatherer = Gatherer { fetcher: &world.fetcher, cpu: &service.cpu, budget: config.budget, now: started };
    let gathered = Box::pin(gatherer.gather(&reader, known(lease), pushed)).await;
    Some(Fetched { reader, started, gathered })
}

/// The same bytes prove nothing when they are read anew, or while a version waits to be confirmed. And a history
/// that has no document yet needs them.
fn known(lease: &Lease) -> Known {
    let state = &lease.state;
    let accept = if state.asks_as_browser || state.last_poll.is_none() { Accept::Page } else { Accept::Anything };
    if state.documents.is_some() && state.candidate.is_none() && !state.is_read_anew(&lease.reading) {
        Known { validators: state.validators.clone(), bytes_hash: state.bytes_hash, accept }
    } else {
        Known { accept, ..Known::default() }
    }
}

fn back_off(failures: u32) -> Option<Duration> {
    let beyond = failures.checked_sub(PATIENCE)?;
    Some(FIRST_WAIT.saturating_mul(1 << beyond.min(20)).min(LONGEST_WAIT))
}

/// Without the values of any variables in the reader's addresses.
fn without_secrets(mut text: String, reader: &Subscription) -> String {
    for feed in &reader.feeds {
        if let Origin::Http(request) = &feed.origin {
            text = request.url.scrub_variables(text);
        }
    }
    printable(&text).into_owned()
}

impl Job<'_> {
    /// Records a poll's outcome, which for a failure leaves the history as it was. `None` if the poll was put off.
    pub(super) fn record(&mut self, Fetched { reader, started, mut gathered }: Fetched) -> Result<Option<Outcome>> {
        if matches!(self.task, Task::Due)
            && let Err(error) = &gathered
            && let Some(Busy(wait)) = error.downcast_ref()
        {
            self.ledger.lease.state.not_before = Some(self.now.plus(*wait).0);
            return Ok(None);
        }
        self.ledger.lease.state.last_attempt = Some(started.0);
        if let Err(error) = &gathered
            && let Some(vacant) = vacancy::reading(&mut self.ledger, &reader, error)?
        {
            gathered = Ok(vacant);
        }
        if let Ok(gathered) = &mut gathered {
            self.keep_content(&reader, gathered)?;
        }
        let baseline = match &gathered {
            Ok(gathered) => self.baseline(&reader, gathered)?,
            Err(_) => None,
        };
        let outcome = match self.judge(&reader, &gathered, baseline.as_ref())? {
            Verdict::Stands => match gathered {
                Ok(gathered) => self.succeed(&reader, gathered, baseline)?,
                Err(error) if reader.tolerates(&error) => self.skip(&reader, &error),
                Err(error) => self.fail(&reader, &error),
            },
            Verdict::Fails(error) => self.fail(&reader, &error),
        };
        Ok(Some(outcome))
    }

    fn baseline(&mut self, reader: &Subscription, gathered: &Gathered) -> Result<Option<Baseline>> {
        let Some(tree) = &gathered.tree else { return Ok(None) };
        let state = &self.ledger.lease.state;
        let has_same_bytes = state.bytes_hash == gathered.known.bytes_hash && state.candidate.is_none();
        let polled = Polled { tree, bundle: &gathered.bundle, is_unchanged: has_same_bytes && can_stop_early(reader) };
        baseline::find(&mut self.ledger, reader, &polled, self.world.catalog.config.budget)
    }

    fn succeed(&mut self, reader: &Subscription, gathered: Gathered, baseline: Option<Baseline>) -> Result<Outcome> {
        let Gathered { tree, known, warnings, bundle, shape, .. } = gathered;
        let mut is_first = self.ledger.lease.state.last_poll.is_none();
        self.ledger.lease.state.asks_as_browser |= is_first;
        let was_absent =
            self.ledger.lease.state.absent_as.take().is_some_and(|as_of| as_of == self.ledger.lease.reading);
        if is_first
            && was_absent
            && let Some(tree) = &tree
        {
            self.record_absence(reader, tree)?;
            is_first = false;
        }
        let mut gap = None;
        if let Some(baseline) = baseline {
            self.lost_labels = Some(self.ledger.rebase(self.now, baseline.tree)?);
            gap = baseline.gap;
        }
        let was_parsed = tree.is_some();
        let tree = if is_first { tree } else { self.confirmed(tree, reader.confirm)? };
        let is_accepted = tree.is_some();
        let at = self.ledger.next_time(self.now);
        let changed = self.ledger.record(at, tree, reader.algorithm)?;
        if is_accepted {
            self.ledger.keep(at, reader, &bundle, changed || gap.is_some())?;
        }
        self.ledger.shape = shape;
        let state = &mut self.ledger.lease.state;
        state.validators = known.validators;
        state.bytes_hash = known.bytes_hash;
        state.failures = 0;
        state.error = None;
        state.not_before = None;
        let mut outcome = Outcome { polled: true, changed, baseline: is_first || gap.is_some(), ..Outcome::default() };
        if was_parsed {
            // Warnings are told when they begin, and not at every poll.
            if state.warnings.is_empty() {
                outcome.warnings = warnings.clone();
            }
            state.warnings = warnings;
        }
        if let Some(gap) = gap {
            let message = without_secrets(gap.message(), reader);
            // Whoever changes an address knows that it is another.
            if !matches!(gap, Gap::OtherSource) {
                self.uncompared = Some(message.clone());
            }
            outcome.warnings.push(message);
        }
        Ok(outcome)
    }

    /// Begins the history with the page's absence, so that its coming is a change like any other.
    fn record_absence(&mut self, reader: &Subscription, coming: &Tree) -> Result<()> {
        let root = if coming.is_complex(Tree::ROOT) { coming.value(Tree::ROOT) } else { Value::Null };
        let nothing = Builder::with_root(coming.kind, coming.label(Tree::ROOT), &root).finish();
        let at = self.ledger.next_time(self.now.offset(-1));
        self.ledger.record(at, Some(nothing), reader.algorithm)?;
        self.absent_until = Some(at);
        Ok(())
    }

    /// Gives an error that is watched the content that the source last had.
    fn keep_content(&mut self, reader: &Subscription, gathered: &mut Gathered) -> Result<()> {
        let is_as_read = reader.query.is_none() && reader.feeds.iter().all(|feed| feed.name.is_empty());
        if gathered.is_error
            && is_as_read
            && self.ledger.lease.state.last_change.is_some()
            && let Some(tree) = &mut gathered.tree
        {
            *tree = included::with_last_content(&self.ledger.present()?.snapshot.tree, tree);
        }
        Ok(())
    }

    /// Trouble that is expected counts for nothing, but shows until the source is read again.
    fn skip(&mut self, reader: &Subscription, error: &anyhow::Error) -> Outcome {
        let warning = without_secrets(format!("the last poll was skipped, as `tolerate` allows: {error:#}"), reader);
        let refused = error.downcast_ref::<Refused>();
        let state = &mut self.ledger.lease.state;
        if state.last_poll.is_none() && refused.is_some_and(Refused::is_absence) {
            state.absent_as = Some(self.ledger.lease.reading.clone());
        }
        // An edit makes a poll due at once, until one succeeds or fails.
        let wait = refused.and_then(|refused| refused.retry_after).map(|wait| self.now.plus(wait));
        let next = reader.poll.next_poll(self.now, self.world.catalog.config.zone, reader.poll_seed());
        let is_edited = state.is_edited(&self.ledger.lease.reading);
        state.not_before = wait.max(next.filter(|_| is_edited)).map(|time| time.0);
        // Only a poll that reads its document renews the warnings.
        state.validators = Default::default();
        state.bytes_hash = None;
        state.warnings = vec![warning.clone()];
        Outcome { polled: true, warnings: vec![warning], ..Outcome::default() }
    }

    fn fail(&mut self, reader: &Subscription, error: &anyhow::Error) -> Outcome {
        let text = without_secrets(format!("{error:#}"), reader);
        let state = &mut self.ledger.lease.state;
        state.failures += 1;
        state.error = Some(text.clone());
        let refused = error.downcast_ref::<Refused>();
        // Whoever watches a page that is not there yet is waiting for it, and wants no longer pauses.
        let is_awaited = state.last_poll.is_none() && refused.is_some_and(Refused::is_absence);
        if is_awaited {
            state.absent_as = Some(self.ledger.lease.reading.clone());
        }
        let pause = back_off(state.failures).filter(|_| !is_awaited);
        state.not_before = pause.max(refused.and_then(|refused| refused.retry_after)).map(|wait| self.now.plus(wait).0);
        Outcome { polled: true, error: Some(text), ..Outcome::default() }
    }
}
