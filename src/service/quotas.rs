//! Holds users to their quotas. Only what would make things worse is refused, so what is in use goes on working.

use std::fmt;
use std::time::Duration;

use anyhow::Result;
use chrono_tz::Tz;

use crate::config::Subscription;
use crate::oem::Time;
use crate::schedule::Frequency;
use crate::store::quotas::Quotas;

/// How many of a calendar's times are looked at for the two that are closest.
const TIMES_COMPARED: usize = 200;

/// A limit has been reached. It says which, and what can be done.
#[derive(Debug)]
pub(crate) struct OverQuota(pub String);

impl fmt::Display for OverQuota {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for OverQuota {}

/// `wanted` is how many `things` there would be.
pub(crate) fn check_count(wanted: usize, limit: Option<u32>, things: &str) -> Result<()> {
    match limit {
        Some(limit) if wanted > limit as usize => {
            let message = format!("your quota of {things} is {limit}; delete one, or ask an admin for more");
            Err(OverQuota(message).into())
        }
        _ => Ok(()),
    }
}

/// `earlier` is the version that `watch` replaces.
pub(crate) fn check_watch(
    quotas: Quotas,
    watch: &Subscription,
    earlier: Option<&Subscription>,
    now: Time,
) -> Result<()> {
    if watch.channels.len() > earlier.map_or(0, |earlier| earlier.channels.len()) {
        check_count(watch.channels.len(), quotas.channels, "channels")?;
    }
    let Some(seconds) = quotas.shortest_interval else { return Ok(()) };
    let interval_of = |watch: &Subscription| {
        let frequencies = std::iter::once(&watch.poll).chain(&watch.report);
        frequencies.map(|frequency| shortest_gap(frequency, now)).min().unwrap_or(Duration::MAX)
    };
    let allowed = Duration::from_secs(seconds.into()).min(earlier.map_or(Duration::MAX, interval_of));
    if interval_of(watch) < allowed {
        let limit = interval_in_words(seconds);
        let message = format!("your shortest interval is {limit}; poll and report less often, or ask an admin");
        return Err(OverQuota(message).into());
    }
    Ok(())
}

/// Exact, where a rounded limit would refuse what it seems to allow.
pub(crate) fn interval_in_words(seconds: u32) -> String {
    let units = [(86_400, "day"), (3600, "hour"), (60, "minute")];
    let whole = units.into_iter().find(|&(length, _)| seconds >= length && seconds.is_multiple_of(length));
    let (length, unit) = whole.unwrap_or((1, "second"));
    crate::oem::text::count((seconds / length) as usize, unit)
}

fn shortest_gap(frequency: &Frequency, now: Time) -> Duration {
    if let Frequency::Every(interval) = frequency {
        return *interval;
    }
    // In UTC, so that the night on which the clocks go forward does not make a day too short.
    let next = |&after: &Time| frequency.next_after(after, Tz::UTC, 0);
    let times: Vec<Time> = std::iter::successors(next(&now), next).take(TIMES_COMPARED).collect();
    times.windows(2).map(|pair| pair[1].since(pair[0])).min().unwrap_or(Duration::MAX)
}
