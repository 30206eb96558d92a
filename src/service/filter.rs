//! One run of a subscription's filter. A live run and a backtest both come through here, so they agree.

use anyhow::Result;

use super::findings::Findings;
use super::ledger::Ledger;
use super::past::Past;
use super::rewind::Walk;
use crate::chorel::Moment;
use crate::config::{Gate, Placed, Subscription};
use crate::doem::Snapshot;
use crate::doem::news::{POLLS_RECALLED, Poll, Trial, Verdict};
use crate::doem::report::{Change, changes};
use crate::notice::{Row, Rows};
use crate::oem::Time;
use crate::store::histories::Stored;

/// One graph for all runs would make each cost the whole history.
const RUNS_PER_GRAPH: usize = 64;

pub(super) fn cursor(moment: &Moment) -> Time {
    moment.filter_times.first().copied().unwrap_or(Time::BEGINNING)
}

/// Whether a run can be skipped when nothing has changed since the last.
pub(super) fn needs_a_change(filter: Option<&Placed>, moment: &Moment) -> bool {
    filter.is_none_or(|placed| placed.query.needs_a_change(moment))
}

/// The rows of a written filter, which sees minor changes too.
pub(super) fn rows(placed: &Placed, past: &Past, moment: &Moment) -> Result<Rows> {
    let moment = Moment { muted: past.baselines.clone(), ..moment.clone() };
    if !placed.query.compares_times() || cursor(&moment) == Time::BEGINNING {
        return Ok(Rows::Selected(select(placed, past, &moment)?));
    }
    let mut rows = Vec::new();
    for stretch in stretches(past, &moment) {
        let mut found = select(placed, past, &stretch)?;
        found.retain(|row| !rows.contains(row));
        rows.extend(found);
    }
    Ok(Rows::Selected(rows))
}

/// A filter that compares two times would see a change of reading between them. So it runs up to each new baseline,
/// if the source changed before that, and then on from it.
fn stretches(past: &Past, moment: &Moment) -> Vec<Moment> {
    let stretch = |start: Time, end: Time| {
        let clamp = |times: &[Time]| times.iter().filter(|&&time| time <= end).map(|&time| time.max(start)).collect();
        Moment {
            now: end,
            filter_times: clamp(&moment.filter_times),
            poll_times: clamp(&moment.poll_times),
            ..moment.clone()
        }
    };
    let mut stretches = Vec::new();
    let mut start = Time::BEGINNING;
    for &baseline in past.baselines.iter().filter(|&&baseline| baseline <= moment.now) {
        let seen_until = start.max(cursor(moment));
        if past.times.iter().any(|&change| seen_until < change && change < baseline) {
            stretches.push(stretch(start, baseline.offset(-1)));
        }
        start = baseline;
    }
    stretches.push(stretch(start, moment.now));
    stretches
}

pub(super) fn select(placed: &Placed, past: &Past, moment: &Moment) -> Result<Vec<Row>> {
    let rows = placed.query.rows(&past.doem, moment).map_err(|error| placed.diagnose(&error))?;
    Ok(rows.into_iter().map(Row::of_query).collect())
}

/// The changes of every poll since the last run, each marked with its time if that is not the run's. `polls` are
/// earliest first, and they and `past` reach back to `recalled_since`.
pub(super) fn judged(
    subscription: &Subscription,
    past: &Past,
    polls: &[Time],
    moment: &Moment,
) -> Vec<(Change, Verdict)> {
    let after = |time: Time| past.times.partition_point(|&at| at <= time);
    let mut found = Vec::new();
    let mut before = None;
    for &at in &past.times[after(cursor(moment))..after(moment.now)] {
        let old = before.take().unwrap_or_else(|| past.doem.snapshot(at.offset(-1)));
        let new = past.doem.snapshot(at);
        if !past.baselines.contains(&at) {
            for (mut change, verdict) in verdicts(subscription, past, polls, at, [&old, &new]) {
                if at != moment.now {
                    change.at = Some(at);
                }
                found.push((change, verdict));
            }
        }
        before = Some(new);
    }
    found
}

/// Of the poll at `at`, which led from `old` to `new`.
pub(super) fn verdicts(
    subscription: &Subscription,
    past: &Past,
    polls: &[Time],
    at: Time,
    [old, new]: [&Snapshot; 2],
) -> Vec<(Change, Verdict)> {
    let poll = Poll { old, new, at, first_created: past.first_created(at), earlier: before(polls, at) };
    let mut trial = trial(subscription, &poll);
    trial.by_past(&past.doem, &past.baselines);
    trial.verdicts(&subscription.minor)
}

fn before(polls: &[Time], at: Time) -> &[Time] {
    &polls[..polls.partition_point(|&poll| poll < at)]
}

fn trial(subscription: &Subscription, poll: &Poll) -> Trial {
    Trial::by_look(poll, changes(poll.old, poll.new, subscription.extras), &subscription.minor)
}

/// The earliest change that the verdicts on the polls after `cursor` can depend on.
pub(super) fn recalled_since(subscription: &Subscription, polls: &[Time], cursor: Time) -> Time {
    let seen = &polls[..polls.partition_point(|&poll| poll <= cursor)];
    match seen.get(seen.len().saturating_sub(POLLS_RECALLED)) {
        Some(first) if !subscription.minor.all => first.offset(1),
        _ => cursor.offset(1),
    }
}

/// The polls since `cursor`, and those before it that a verdict recalls. Earliest first.
fn recent_polls(ledger: &Ledger, cursor: Time) -> Result<Vec<Time>> {
    let mut count = POLLS_RECALLED + 1;
    loop {
        let mut polls = ledger.poll_times(count)?;
        let seen = polls.iter().filter(|&&poll| poll <= cursor).count();
        if polls.len() < count || seen >= POLLS_RECALLED {
            polls.reverse();
            return Ok(polls);
        }
        count *= 4;
    }
}

/// The `runs`, earliest first, at which `gate` was open.
pub(super) fn open_runs(gate: &Gate, runs: &[Time], mut walk: Walk) -> Result<Vec<Time>> {
    let mut open = Vec::new();
    for window in runs.rchunks(RUNS_PER_GRAPH) {
        let past = walk.step(window[0].offset(1), window[0])?;
        let version_at = |run: &Time| past.times.partition_point(|change| change <= run);
        for alike in window.chunk_by(|one, next| version_at(one) == version_at(next)).rev() {
            if gate.is_open(&past.doem.snapshot(alike[0]).tree) {
                open.extend(alike.iter().rev());
            }
        }
    }
    open.reverse();
    Ok(open)
}

/// The earliest change that the subscription's next run can see.
pub(super) fn horizon(subscription: &Subscription, moment: &Moment) -> Time {
    subscription.filter.as_ref().map_or(cursor(moment).offset(1), |placed| placed.query.horizon(moment))
}

/// Loads no more of the history than the filter can see.
pub(super) fn live_rows(subscription: &Subscription, ledger: &mut Ledger, moment: &Moment) -> Result<Findings> {
    let filter = subscription.filter.as_deref();
    let has_changed = ledger.lease.state.last_change.is_some_and(|change| Time(change) > cursor(moment));
    if !has_changed && needs_a_change(filter, moment) {
        return Ok(Findings::default());
    }
    if let Some(placed) = filter {
        let past = ledger.past(horizon(subscription, moment))?;
        return Ok(rows(placed, &past, moment)?.into());
    }
    let polls = recent_polls(ledger, cursor(moment))?;
    if let Some((old, new, Stored { at, changes, .. })) = ledger.only_change_since(cursor(moment)) {
        let poll = Poll { old, new, at: *at, first_created: changes.first_created(), earlier: before(&polls, *at) };
        let mut trial = trial(subscription, &poll);
        if let Some(since) = trial.recalls_since() {
            let past = ledger.past(since)?;
            trial.by_past(&past.doem, &past.baselines);
        }
        return Ok(Findings::of(trial.verdicts(&subscription.minor)));
    }
    let past = ledger.past(recalled_since(subscription, &polls, cursor(moment)))?;
    Ok(Findings::of(judged(subscription, &past, &polls, moment)))
}
