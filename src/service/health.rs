//! Tells a subscriber when the watch itself is in trouble, and when that ends.

use crate::config::Subscription;
use crate::notice::NoticeKind;
use crate::oem::Time;
use crate::oem::text::count;
use crate::oem::time::describe_duration;
use crate::store::histories::HistoryState;
use crate::store::subscriptions::SubscriptionState;

/// What to tell, if anything. `redesign` is the message for a page that no longer fits its wrapper.
pub(super) fn news(
    subscription: &Subscription,
    state: &mut SubscriptionState,
    polling: &HistoryState,
    redesign: Option<&str>,
    now: Time,
) -> Option<(NoticeKind, String)> {
    let health = subscription.health;
    let trouble = if let Some(message) = redesign {
        (NoticeKind::Redesigned, message.to_owned())
    } else if polling.failures > 0 {
        let is_worth_an_alert = health.alert_after > 0 && polling.failures >= health.alert_after;
        if !is_worth_an_alert {
            return None;
        }
        (NoticeKind::Failing, failing_polls(polling, now))
    } else if let Some(error) = &state.error {
        let message = format!("The filter cannot run, and its changes are kept until it can.\nThe cause: {error}");
        (NoticeKind::Failing, message)
    } else if state.told_failing.is_some() {
        state.told_failing = None;
        return Some((NoticeKind::Recovered, "The watch works again.".to_owned()));
    } else {
        return staleness(subscription, state, polling, now);
    };
    let was_told_lately = state.told_failing.is_some_and(|told| now.since(Time(told)) < health.remind_every);
    if was_told_lately {
        return None;
    }
    state.told_failing = Some(now.0);
    Some(trouble)
}

fn failing_polls(polling: &HistoryState, now: Time) -> String {
    let polls = count(polling.failures as usize, "poll");
    let last_good = match polling.last_poll {
        Some(good) => format!(" The last good poll was {} ago.", describe_duration(now.since(Time(good)))),
        None => String::new(),
    };
    let cause = polling.error.as_deref().unwrap_or_default();
    format!("{polls} in a row failed.{last_good}\nThe cause: {cause}")
}

fn staleness(
    subscription: &Subscription,
    state: &mut SubscriptionState,
    polling: &HistoryState,
    now: Time,
) -> Option<(NoticeKind, String)> {
    let changed = polling.last_news?;
    let quiet_for = now.since(Time(changed));
    let is_stale = quiet_for >= subscription.health.stale_after?;
    let was_told = state.told_stale.is_some_and(|told| told >= changed);
    if !is_stale || was_told {
        return None;
    }
    state.told_stale = Some(now.0);
    Some((NoticeKind::Stale, format!("The source has not changed for {}.", describe_duration(quiet_for))))
}
