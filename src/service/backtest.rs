//! What a filter would have sent at each past filter time.

use anyhow::{Result, ensure};
use schemars::JsonSchema;
use serde::Serialize;

use super::documents::Replayed;
use super::filter;
use super::findings::Findings;
use super::look::{Look, lint};
use super::past::Past;
use super::rewind::{Record, Walk};
use crate::chorel::{Budget, Moment};
use crate::config::{Diagnostic, Placed, Subscription};
use crate::notice::{Notice, Rows};
use crate::notify::Message;
use crate::oem::{Time, stable_hash};
use crate::schedule::Frequency;

const MAX_RUNS: usize = 2_000_000;
/// This many runs share one graph, which holds only what they can see. One graph for all would make each run cost
/// the whole history.
const WINDOW: usize = 64;

/// One notification that would have been sent.
#[derive(Clone, Serialize, JsonSchema)]
pub(crate) struct Sent {
    pub at: Time,
    pub rows: Rows,
    pub subject: String,
    /// How many minor changes are left out of `rows`.
    pub minor: usize,
    /// A word on those, and on what will be minor from now on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
}

impl Sent {
    pub fn into_notice(self) -> Notice {
        Notice { minor: self.minor, message: self.message, ..Notice::of_rows(self.rows, self.at) }
    }
}

/// The first poll, and then each poll or each scheduled time until the last poll has been seen.
fn filter_times(subscription: &Subscription, polls: &[Time], look: &Look) -> Result<Vec<Time>> {
    let Some(frequency @ (Frequency::Every(_) | Frequency::Calendar(_))) = &subscription.report else {
        return Ok(polls.to_vec());
    };
    let Some(&last) = polls.last() else { return Ok(Vec::new()) };
    let zone = look.service.world().catalog.config.zone;
    let seed = stable_hash(&subscription.name);
    let next = |&at: &Time| frequency.next_after(at, zone, seed).filter(|&next| at < last && next <= look.now());
    let times: Vec<Time> = std::iter::successors(polls.first().copied(), next).take(MAX_RUNS + 1).collect();
    ensure!(times.len() <= MAX_RUNS, "`report` is so frequent that a backtest would take more than {MAX_RUNS} runs");
    Ok(times)
}

/// What is left of a pruned history starts from a run that has been made already. This is its time.
fn lost_start(look: &Look, polls: &[Time]) -> Result<Option<Time>> {
    let Some(pruned) = look.standing.polling.pruned.map(Time) else { return Ok(None) };
    if polls.first().is_some_and(|&first| first < pruned) {
        return Ok(None);
    }
    look.rewind(|mut rewind| {
        rewind.back_to(pruned)?;
        let had_content = rewind.snapshot().oids.len() > 1;
        Ok(had_content.then_some(pruned))
    })
}

/// When a filter would have run, and what it would have known of time then.
struct Timeline<'a> {
    filter: Option<&'a Placed>,
    /// Earliest first, as are the runs.
    polls: Vec<Time>,
    runs: Vec<Time>,
    lost_start: Option<Time>,
    budget: Budget,
}

impl Timeline<'_> {
    /// Latest first.
    fn polls_until(&self, at: Time) -> impl Iterator<Item = Time> {
        self.polls[..self.polls.partition_point(|&poll| poll <= at)].iter().rev().copied()
    }

    fn moment(&self, run: usize) -> Moment {
        let at = self.runs[run];
        let filters_needed = self.filter.map_or(0, |placed| placed.query.filters_needed()).max(1);
        let polls_needed = self.filter.map_or(0, |placed| placed.query.polls_needed());
        Moment {
            filter_times: self.runs[..run].iter().rev().copied().chain(self.lost_start).take(filters_needed).collect(),
            poll_times: self.polls_until(at).take(polls_needed).collect(),
            budget: self.budget,
            ..Moment::at(at)
        }
    }

    /// Whether a live run would have looked for rows.
    fn would_look(&self, past: &Past, moment: &Moment) -> bool {
        let at = moment.now;
        let cursor = filter::cursor(moment);
        let has_seen_earlier_polls = self.polls_until(at).nth(1).is_some_and(|before| before <= cursor);
        // The first release made a baseline of the poll itself.
        let is_only_an_edit = past.baselines.contains(&at) && has_seen_earlier_polls;
        let has_change = past.times.iter().rev().take_while(|&&change| change > cursor).any(|&change| change <= at);
        !is_only_an_edit && (has_change || !filter::needs_a_change(self.filter, moment))
    }
}

/// What a backtest runs on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Basis {
    /// The history as it was recorded.
    History,
    /// The kept documents, read with the subscription as it now stands.
    Documents,
}

/// Runs `other`, or else the subscription's own filter. Also gives any warnings.
pub(crate) fn run(
    look: &Look,
    subscription: &Subscription,
    other: Option<&Placed>,
    basis: Basis,
) -> Result<(Vec<Sent>, Vec<Diagnostic>)> {
    let placed = other.or(subscription.filter.as_deref());
    let Replayed { present, changes, polls, warnings } = match basis {
        Basis::History => recorded(look)?,
        Basis::Documents => look.replay(subscription)?,
    };
    let (record, lost_start) = match basis {
        Basis::History => (Record::Stored(look), lost_start(look, &polls)?),
        Basis::Documents => (Record::InMemory(&changes, &present.snapshot), None),
    };
    let mut runs = filter_times(subscription, &polls, look)?;
    if let Some(gate) = &subscription.gate {
        let has_silent_start = !subscription.notify_initial && lost_start.is_none() && !runs.is_empty();
        let gated = runs.split_off(usize::from(has_silent_start));
        runs.extend(record.walk(|walk| filter::open_runs(gate, &gated, walk))?);
    }
    let timeline =
        Timeline { filter: placed, runs, lost_start, polls, budget: look.service.world().catalog.config.budget };
    let mut sent = record.walk(|walk| replay(&timeline, subscription, walk))?;
    super::prices::annotate_sent(&mut sent, record)?;
    for alert in &mut sent {
        alert.subject = subject(look, subscription, alert);
    }
    let about_documents = warnings.into_iter().map(|warning| Diagnostic::general(&subscription.name, warning));
    let about_filter = placed.map(|placed| lint(placed, true, &present)).unwrap_or_default();
    Ok((sent, about_documents.chain(about_filter).collect()))
}

/// As a channel with no template of its own would give it.
fn subject(look: &Look, subscription: &Subscription, alert: &Sent) -> String {
    let catalog = &look.service.world().catalog;
    let notices = [Notice {
        subscription: subscription.name.clone(),
        title: subscription.title().to_owned(),
        source: subscription.source(),
        ..alert.clone().into_notice()
    }];
    let mut message = Message::new(&notices, catalog.config.presenter(), None);
    message.templates.extend(subscription.template.as_deref());
    catalog.templates.subject(&message)
}

/// The change sets stay in the database, until a run needs them.
fn recorded(look: &Look) -> Result<Replayed> {
    let present = look.present()?;
    let mut polls = look.polls(Time::END, usize::MAX)?;
    polls.reverse();
    Ok(Replayed { present, changes: Vec::new(), polls, warnings: Vec::new() })
}

/// Goes from the latest window of runs back to the first.
fn replay(timeline: &Timeline, subscription: &Subscription, mut walk: Walk) -> Result<Vec<Sent>> {
    let is_first_run_sent = subscription.notify_initial || timeline.lost_start.is_some();
    let first_run = if is_first_run_sent { 0 } else { 1 };
    let runs: Vec<usize> = (first_run..timeline.runs.len()).collect();
    let max_rows = 10 * timeline.budget.rows;
    let mut total_rows = 0;
    let mut sent = Vec::new();
    for window in runs.rchunks(WINDOW) {
        let moments: Vec<Moment> = window.iter().map(|&run| timeline.moment(run)).collect();
        let start = filter::cursor(&moments[0]);
        let horizons = moments.iter().filter_map(|moment| Some(timeline.filter?.query.horizon(moment)));
        let since = match timeline.filter {
            Some(_) => horizons.fold(start.offset(1), Time::min),
            None => filter::recalled_since(subscription, &timeline.polls, start),
        };
        let past = walk.step(since, start)?;
        for moment in moments.iter().rev().filter(|moment| timeline.would_look(&past, moment)) {
            let Findings { rows, minor, remark } = match timeline.filter {
                Some(placed) => filter::rows(placed, &past, moment)?.into(),
                None => Findings::of(filter::judged(subscription, &past, &timeline.polls, moment)),
            };
            total_rows += rows.len();
            ensure!(total_rows <= max_rows, "the backtest gives more than {max_rows} rows in all; narrow the filter");
            if !rows.is_empty() {
                sent.push(Sent { at: moment.now, rows, subject: String::new(), minor, message: remark });
            }
        }
    }
    sent.reverse();
    Ok(sent)
}
