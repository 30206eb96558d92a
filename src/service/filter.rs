//! One run of a subscription's filter. A live run and a backtest both come through here, so they agree.

use anyhow::Result;

use super::ledger::{Ledger, Past};
use crate::chorel::Moment;
use crate::config::{Placed, Subscription};
use crate::doem::report::{Change, Extras, changes};
use crate::notice::{Row, Rows};
use crate::oem::Time;

pub(super) fn cursor(moment: &Moment) -> Time {
    moment.filter_times.first().copied().unwrap_or(Time::BEGINNING)
}

/// Whether a run can be skipped when nothing has changed since the last.
pub(super) fn needs_a_change(filter: Option<&Placed>, moment: &Moment) -> bool {
    filter.is_none_or(|placed| placed.query.needs_a_change(moment))
}

pub(super) fn rows(filter: Option<&Placed>, extras: Extras, past: &Past, moment: &Moment) -> Result<Rows> {
    let Some(placed) = filter else { return Ok(Rows::Changes(changes_since_cursor(extras, past, moment))) };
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

/// The changes of every poll since the last run, each marked with its time if that is not the run's.
fn changes_since_cursor(extras: Extras, past: &Past, moment: &Moment) -> Vec<Change> {
    let after = |time: Time| past.times.partition_point(|&at| at <= time);
    let mut found = Vec::new();
    let mut before = None;
    for &at in &past.times[after(cursor(moment))..after(moment.now)] {
        let old = before.take().unwrap_or_else(|| past.doem.snapshot(at.offset(-1)));
        let new = past.doem.snapshot(at);
        if !past.baselines.contains(&at) {
            for mut change in changes(&old, &new, extras) {
                if at != moment.now {
                    change.at = Some(at);
                }
                found.push(change);
            }
        }
        before = Some(new);
    }
    found
}

/// The earliest change that the subscription's next run can see.
pub(super) fn horizon(subscription: &Subscription, moment: &Moment) -> Time {
    subscription.filter.as_ref().map_or(cursor(moment).offset(1), |placed| placed.query.horizon(moment))
}

/// Loads no more of the history than the filter can see.
pub(super) fn live_rows(subscription: &Subscription, ledger: &mut Ledger, moment: &Moment) -> Result<Rows> {
    let filter = subscription.filter.as_deref();
    let has_changed = ledger.lease.state.last_change.is_some_and(|change| Time(change) > cursor(moment));
    if !has_changed && needs_a_change(filter, moment) {
        return Ok(Rows::default());
    }
    if filter.is_none()
        && let Some((old, new)) = ledger.only_change_since(cursor(moment))
    {
        return Ok(Rows::Changes(changes(old, new, subscription.extras)));
    }
    let past = ledger.past(horizon(subscription, moment))?;
    rows(filter, subscription.extras, &past, moment)
}
