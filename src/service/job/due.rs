//! When a subscription next needs a job.

use std::time::Duration;

use chrono_tz::Tz;

use super::Job;
use crate::config::Subscription;
use crate::oem::{Time, stable_hash};
use crate::store::attach::Attachable;
use crate::store::histories::HistoryState;
use crate::store::subscriptions::SubscriptionState;

/// A filter that failed keeps its cursor, and so would be due at once.
const FAILED_FILTER_WAIT: Duration = Duration::from_secs(3600);

/// When a history is next to be polled; the beginning of time means at once.
pub(crate) fn next_poll(subscription: &Subscription, state: &HistoryState, zone: Tz) -> Option<Time> {
    let last_attempt = Time(state.last_attempt.unwrap_or(0));
    let scheduled = subscription.poll.next_poll(last_attempt, zone, subscription.poll_seed())?;
    // A new version of the built-in reader waits for each history's own time, or all would be due at once.
    let is_edited = state.failures == 0 && state.is_edited(&subscription.reading());
    let wanted = if state.last_attempt.is_none() || is_edited { Time(0) } else { scheduled };
    Some(wanted.max(Time(state.not_before.unwrap_or(0))))
}

pub(crate) fn next_report(subscription: &Subscription, state: &SubscriptionState, zone: Tz) -> Option<Time> {
    let last_try = state.cursor().max(state.held.map(Time))?;
    subscription.report.as_ref()?.next_after(last_try, zone, stable_hash(&subscription.name))
}

impl Job<'_> {
    /// The earlier of the reader's next poll and next filter run.
    pub(super) fn next_due(&self, reader: &Subscription, state: &SubscriptionState) -> Option<Time> {
        let zone = self.world.catalog.config.zone;
        let poll = next_poll(reader, &self.ledger.lease.state, zone);
        let mut report = next_report(reader, state, zone);
        if state.error.is_some() {
            report = report.map(|at| at.max(self.now.plus(FAILED_FILTER_WAIT)));
        }
        poll.into_iter().chain(report).min()
    }
}
