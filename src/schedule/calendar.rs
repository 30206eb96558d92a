//! Unix cron on top of the `cron` crate, which numbers weekdays otherwise, wants both the day of the month and the
//! weekday to match, and mishandles the nights on which clocks change.

use std::ops::RangeInclusive;

use chrono::{DateTime, NaiveDateTime, Offset, TimeDelta};
use chrono_tz::Tz;
use cron::{Schedule, TimeUnitSpec};

use super::window::Window;
use crate::oem::Time;

pub(super) const WEEKDAYS: [&str; 7] = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];

/// The times that any of its schedules names, on the wall clock.
#[derive(Debug, Default)]
pub(crate) struct Calendar {
    schedules: Vec<Schedule>,
    /// What follows each of those times.
    window: Option<Window>,
}

/// 0 and 7 are Sunday.
pub(super) fn weekday(word: &str) -> Option<usize> {
    if let Ok(number @ 0..=7) = word.parse() {
        return Some(number);
    }
    WEEKDAYS.iter().position(|day| word.len() >= 3 && day.starts_with(word))
}

fn weekday_names(field: &str) -> Option<String> {
    let mut days = Vec::new();
    for item in field.split(',') {
        let (range, step) = item.split_once('/').unwrap_or((item, "1"));
        let step: usize = step.parse().ok().filter(|&step| step > 0)?;
        let (first, mut last) = match range.split_once('-') {
            Some((first, last)) => (weekday(first)?, weekday(last)?),
            None if range == "*" => (0, 6),
            None if item.contains('/') => (weekday(range)?, 7),
            None => (weekday(range)?, weekday(range)?),
        };
        if last < first {
            last += 7;
        }
        days.extend((first..=last).step_by(step).map(|day| &WEEKDAYS[day % 7][..3]));
    }
    Some(days.join(","))
}

/// In Unix, a step that is too long for its field, as in `*/60`, leaves the start of its range.
fn without_long_steps(field: &str, values: RangeInclusive<u32>) -> String {
    let item = |item: &str| match item.split_once('/') {
        Some((range, step)) if step.parse().is_ok_and(|step: u32| step > *values.end()) => {
            let start = range.split_once('-').map_or(range, |(start, _)| start);
            if start == "*" { values.start().to_string() } else { start.to_owned() }
        }
        _ => item.to_owned(),
    };
    field.split(',').map(item).collect::<Vec<_>>().join(",")
}

fn schedule([minute, hour, day, month, weekday]: [&str; 5]) -> Result<Schedule, &'static str> {
    let minute = without_long_steps(minute, 0..=59);
    let hour = without_long_steps(hour, 0..=23);
    let day = without_long_steps(day, 1..=31);
    let month = without_long_steps(month, 1..=12);
    let with_seconds = format!("0 {minute} {hour} {day} {month} {weekday}");
    with_seconds
        .parse()
        .map_err(|_| "this is not valid cron; its fields are minute (0-59), hour (0-23), day (1-31), month and weekday")
}

impl Calendar {
    pub(super) fn opening(window: Window) -> Calendar {
        Calendar { schedules: Vec::new(), window: Some(window) }
    }

    /// Adds the five fields of a cron line.
    pub(super) fn add(&mut self, [minute, hour, day, month, weekday]: [&str; 5]) -> Result<(), String> {
        let weekdays = weekday_names(weekday)
            .ok_or_else(|| format!("`{weekday}` is not a day of the week; use 0 to 7, or names"))?;
        let takes_either_day = !day.starts_with('*') && !weekday.starts_with('*');
        if takes_either_day {
            self.schedules.push(schedule([minute, hour, day, month, "*"])?);
            self.schedules.push(schedule([minute, hour, "*", month, &weekdays])?);
        } else {
            self.schedules.push(schedule([minute, hour, day, month, &weekdays])?);
        }
        let comes = self.next_on_wall(DateTime::from_timestamp_nanos(1_700_000_000_000_000_000).naive_utc()).is_some();
        if comes { Ok(()) } else { Err("this time never comes".to_owned()) }
    }

    fn next_on_wall(&self, after: NaiveDateTime) -> Option<NaiveDateTime> {
        self.schedules
            .iter()
            .filter_map(|schedule| schedule.after(&after.and_utc()).next())
            .min()
            .map(|next| next.naive_utc())
    }

    fn all_on_wall(&self, after: NaiveDateTime) -> impl Iterator<Item = NaiveDateTime> {
        std::iter::successors(self.next_on_wall(after), |&wall| self.next_on_wall(wall))
    }

    pub(super) fn next_after(&self, after: Time, zone: Tz) -> Option<Time> {
        let local = after.in_zone(zone)?;
        if let Some(window) = &self.window {
            // One that opened yesterday may still be open.
            let mut openings = self.all_on_wall(local.naive_local() - TimeDelta::days(2));
            return openings.find_map(|opening| window.next_after(after, opening, zone));
        }
        let next = self
            .all_on_wall(local.naive_local())
            .find_map(|wall| Time::from_local(wall, zone).filter(|&next| next > after))?;
        let runs_every_hour = self.schedules.iter().all(|schedule| schedule.hours().is_all());
        if !runs_every_hour {
            return Some(next);
        }
        // What runs every hour also runs in the hour that the clocks repeat.
        let offset_at = |at: Time| at.in_zone(zone).map(|local| local.offset().fix());
        let next_with = |offset: chrono::FixedOffset| {
            let wall = self.next_on_wall(local.naive_utc() + offset)?;
            let at = Time((wall - offset).and_utc().timestamp_millis());
            (offset_at(at) == Some(offset)).then_some(at)
        };
        let offsets = [offset_at(after), offset_at(next)].into_iter().flatten();
        offsets.filter_map(next_with).chain([next]).min()
    }
}
