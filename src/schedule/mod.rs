//! When things happen: intervals, phrases and Unix cron, in a time zone.

mod calendar;
mod phrase;
#[cfg(test)]
mod tests;
mod window;

use std::sync::Arc;
use std::time::Duration;

use chrono::{NaiveTime, TimeDelta};
use chrono_tz::Tz;

use self::calendar::Calendar;
use crate::oem::Time;
use crate::oem::time::millis_of;

#[derive(Clone, Debug)]
pub(crate) enum Frequency {
    Manual,
    Every(Duration),
    Calendar(Arc<Calendar>),
}

impl Frequency {
    pub fn parse(text: &str) -> Result<Frequency, String> {
        phrase::parse(&text.trim().to_lowercase())
    }

    /// The first time after `after`. Intervals fall on a grid that `seed` shifts, so that many are spread out.
    pub fn next_after(&self, after: Time, zone: Tz, seed: u64) -> Option<Time> {
        match self {
            Frequency::Manual => None,
            Frequency::Every(interval) => {
                let interval = millis_of(*interval);
                let shift = (seed % interval as u64) as i64;
                let past_grid = after.millis().wrapping_sub(shift).rem_euclid(interval);
                Some(after.offset(interval - past_grid))
            }
            Frequency::Calendar(calendar) => calendar.next_after(after, zone),
        }
    }

    /// When a poll is due after one at `last`. A poll off the grid is not followed by another straight away.
    pub fn next_poll(&self, last: Time, zone: Tz, seed: u64) -> Option<Time> {
        let earliest = match self {
            Frequency::Every(interval) => last.plus(*interval / 2),
            Frequency::Manual | Frequency::Calendar(_) => last,
        };
        self.next_after(earliest, zone, seed)
    }
}

/// A part of every day, such as `22:00-07:00`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hours {
    from: NaiveTime,
    until: NaiveTime,
}

impl Hours {
    pub fn parse(text: &str) -> Result<Hours, String> {
        let text = text.to_lowercase().replace(" to ", "-").replace('–', "-");
        if let Some((from, until)) = text.split_once('-')
            && let Some(from) = phrase::clock(from)
            && let Some(until) = phrase::clock(until)
            && from != until
        {
            return Ok(Hours { from, until });
        }
        Err("these are not hours of the day; write them as \"22:00-07:00\"".to_owned())
    }

    /// When these hours end, if `at` is within them.
    pub fn end_after(self, at: Time, zone: Tz) -> Option<Time> {
        let local = at.in_zone(zone)?.naive_local();
        let begun = local.time() >= self.from;
        let unfinished = local.time() < self.until;
        let is_within = if self.from < self.until { begun && unfinished } else { begun || unfinished };
        if !is_within {
            return None;
        }
        let day = if unfinished { local.date() } else { local.date() + TimeDelta::days(1) };
        Time::from_local(day.and_time(self.until), zone).filter(|&end| end > at)
    }
}
