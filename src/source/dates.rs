//! Fills in `{today}`, `{today-1}` and `{today+7:%d.%m.%Y}` at the moment of asking.

use std::fmt::Write;
use std::sync::LazyLock;

use anyhow::{Context, Result};
use chrono::{DateTime, NaiveTime, TimeDelta};
use chrono_tz::Tz;
use regex::Regex;

use crate::oem::Time;

const START: &str = "{today";
const USUAL_FORMAT: &str = "%Y-%m-%d";

static PLACEHOLDER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"^\{today *(?:([+-]) *([0-9]{1,5}))?(?::([^{}]+))?\}").expect("a fixed pattern"));

pub(super) fn are_in(text: &str) -> bool {
    text.contains(START)
}

/// The start of the day that is `days` from that of `now`.
fn day(now: Time, zone: Tz, days: i64) -> Option<DateTime<Tz>> {
    let date = now.in_zone(zone)?.date_naive().checked_add_signed(TimeDelta::days(days))?;
    Time::from_local(date.and_time(NaiveTime::MIN), zone)?.in_zone(zone)
}

pub(crate) fn fill(text: &str, now: Time, zone: Tz) -> Result<String> {
    let mut filled = String::new();
    let mut rest = text;
    while let Some(start) = rest.find(START) {
        filled.push_str(&rest[..start]);
        let found = PLACEHOLDER.captures(&rest[start..]);
        let found = found.context("a date is not well written; write {today}, {today-1} or {today+7:%d.%m.%Y}")?;
        let part = |number: usize, default| found.get(number).map_or(default, |part| part.as_str());
        let days = format!("{}{}", part(1, "+"), part(2, "0")).parse()?;
        let day = day(now, zone, days).context("a date is out of range")?;
        let format = part(3, USUAL_FORMAT);
        write!(filled, "{}", day.format(format)).with_context(|| {
            format!("`{format}` is not a format for a date; use those of strftime, such as %Y, %m and %d")
        })?;
        rest = &rest[start + found[0].len()..];
    }
    Ok(filled + rest)
}
