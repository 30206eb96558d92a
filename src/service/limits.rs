//! A limit that an edit leaves already met is never crossed, so it is told as it stands, once.

use anyhow::Result;
use chrono_tz::Tz;

use super::filter;
use super::ledger::Ledger;
use crate::chorel::Moment;
use crate::config::{Placed, Subscription};
use crate::notice::{Row, Rows};
use crate::oem::{Time, stable_hash};
use crate::store::subscriptions::{Limit, SubscriptionState};

/// Whether the limits are others than at the last filter run.
pub(super) fn are_edited(subscription: &Subscription, state: &SubscriptionState) -> bool {
    let Some(known) = &state.limits else { return false };
    !known.iter().map(|limit| limit.id).eq(subscription.standing_limits().iter().map(stable_hash))
}

fn is_about_the_same(one: &Row, other: &Row) -> bool {
    let [one, other] = [one, other].map(Row::parts);
    one.reason == other.reason && one.field == other.field && one.within == other.within
}

/// Adds to a run's `rows` the values beyond a limit that is new, or that only a new way of reading has met.
pub(super) fn add_met(
    subscription: &Subscription,
    state: &mut SubscriptionState,
    ledger: &mut Ledger,
    moment: &Moment,
    rows: &mut Rows,
) -> Result<()> {
    let queries = subscription.standing_limits();
    if queries.is_empty() {
        state.limits = Some(Vec::new());
        return Ok(());
    }
    let cursor = filter::cursor(moment);
    let has_changed = ledger.lease.state.last_change.is_some_and(|change| Time(change) > cursor);
    if state.limits.is_some() && !has_changed && !are_edited(subscription, state) {
        return Ok(());
    }
    let past = ledger.past(cursor.offset(1))?;
    let is_read_anew = !past.baselines.is_empty();
    let mut limits = Vec::new();
    let mut untold = Vec::new();
    for query in &queries {
        let id = stable_hash(query);
        let met = filter::select(&Placed::parse(query, "when", Tz::UTC, None)?, &past, moment)?;
        limits.push(Limit { id, is_met: !met.is_empty() });
        let Some(known) = &state.limits else { continue };
        let earlier = known.iter().find(|limit| limit.id == id);
        if earlier.is_none_or(|earlier| is_read_anew && !earlier.is_met) {
            untold.extend(met);
        }
    }
    state.limits = Some(limits);
    if let Rows::Selected(crossed) = rows {
        untold.retain(|row| !crossed.iter().any(|told| is_about_the_same(told, row)));
        crossed.extend(untold);
    } else if !untold.is_empty() {
        *rows = Rows::Selected(untold);
    }
    Ok(())
}
