//! An interval that holds for a part of the day, as in "every 15 minutes from 09:00 to 17:00".

use std::time::Duration;

use chrono::{NaiveDateTime, TimeDelta};
use chrono_tz::Tz;

use crate::oem::Time;
use crate::oem::time::millis_of;

#[derive(Debug)]
pub(super) struct Window {
    /// Not zero.
    pub step: Duration,
    /// On the wall clock, up to a day.
    pub length: TimeDelta,
}

impl Window {
    /// The first step after `after`, unless the window that opened at `opening` has closed by then. Steps are in real
    /// time, so that a change of the clocks neither skips nor doubles any.
    pub(super) fn next_after(&self, after: Time, opening: NaiveDateTime, zone: Tz) -> Option<Time> {
        let start = Time::from_local(opening, zone)?;
        let end = Time::from_local(opening + self.length, zone)?;
        let step = millis_of(self.step);
        let steps = if after < start { 0 } else { millis_of(after.since(start)) / step + 1 };
        let next = start.offset(steps * step);
        // The end of a whole day belongs to the next.
        let includes_end = self.length < TimeDelta::days(1);
        (next < end || (next == end && includes_end)).then_some(next)
    }
}
