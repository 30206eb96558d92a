//! Instants, durations, and the ways in which people write them.

use std::fmt;
use std::time::Duration;

use chrono::{DateTime, NaiveDate, NaiveDateTime, SecondsFormat, TimeDelta, TimeZone, Utc};
use chrono_tz::Tz;

/// An instant, in milliseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub(crate) i64);

const WITH_OFFSET: [&str; 3] = ["%Y-%m-%dT%H%M%S%.f%#z", "%Y-%m-%dT%H:%M%#z", "%Y-%m-%d %H:%M:%S %z"];
const LOCAL: [&str; 6] = [
    "%Y-%m-%dT%H:%M:%S%.f",
    "%Y-%m-%d %H:%M:%S%.f",
    "%Y-%m-%dT%H:%M",
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H%M%S",
    "%a %b %d %H:%M:%S %Y",
];

impl Time {
    /// Before every poll: `t[-1]` at the first filter run.
    pub const BEGINNING: Time = Time(i64::MIN);
    /// After every poll.
    pub const END: Time = Time(i64::MAX);

    /// The instant `millis` milliseconds after the start of 1970, UTC.
    pub fn from_millis(millis: i64) -> Time {
        Time(millis)
    }

    /// Milliseconds since the start of 1970, UTC.
    pub fn millis(self) -> i64 {
        self.0
    }

    pub(crate) fn now() -> Time {
        Time(Utc::now().timestamp_millis())
    }

    /// Moves by `millis`; the two infinite times stay where they are.
    pub(crate) fn offset(self, millis: i64) -> Time {
        if self == Time::BEGINNING || self == Time::END { self } else { Time(self.0.saturating_add(millis)) }
    }

    pub(crate) fn plus(self, duration: Duration) -> Time {
        self.offset(millis_of(duration))
    }

    pub(crate) fn minus(self, duration: Duration) -> Time {
        self.offset(-millis_of(duration))
    }

    pub(crate) fn since(self, earlier: Time) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0).max(0) as u64)
    }

    pub(crate) fn in_zone(self, zone: Tz) -> Option<DateTime<Tz>> {
        DateTime::from_timestamp_millis(self.0).map(|utc| utc.with_timezone(&zone))
    }

    /// For people: `2026-03-02 10:00 CET`.
    pub(crate) fn display(self, zone: Tz) -> String {
        self.in_zone(zone).map_or_else(|| self.to_string(), |local| local.format("%Y-%m-%d %H:%M %Z").to_string())
    }

    /// A wall-clock time that occurs twice is the first; one that the clocks skip is the end of the gap.
    pub(crate) fn from_local(local: NaiveDateTime, zone: Tz) -> Option<Time> {
        (0..=24 * 60)
            .find_map(|minutes| {
                zone.from_local_datetime(&local.checked_add_signed(TimeDelta::minutes(minutes))?).earliest()
            })
            .map(|found| Time(found.timestamp_millis()))
    }

    /// Reads the unambiguous forms. One with no offset is in `zone`.
    pub(crate) fn parse(text: &str, zone: Tz) -> Option<Time> {
        let text = text.trim();
        if !(6..=40).contains(&text.len()) {
            return None;
        }
        let fixed = DateTime::parse_from_rfc3339(text)
            .or_else(|_| DateTime::parse_from_rfc2822(text))
            .ok()
            .or_else(|| WITH_OFFSET.iter().find_map(|format| DateTime::parse_from_str(text, format).ok()));
        if let Some(fixed) = fixed {
            return Some(Time(fixed.timestamp_millis()));
        }
        let local = LOCAL.iter().find_map(|format| NaiveDateTime::parse_from_str(text, format).ok());
        let date = || {
            let iso = text.as_bytes()[4] == b'-';
            let formats: &[&str] = if iso { &["%Y-%m-%d"] } else { &["%d%b%y", "%d%b%Y"] };
            formats.iter().find_map(|format| NaiveDate::parse_from_str(text, format).ok())?.and_hms_opt(0, 0, 0)
        };
        Time::from_local(local.or_else(date)?, zone)
    }
}

/// RFC 3339 in UTC, with a fraction only if there is one.
impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match DateTime::from_timestamp_millis(self.0) {
            Some(utc) => out.write_str(&utc.to_rfc3339_opts(SecondsFormat::AutoSi, true)),
            None if self.0 < 0 => out.write_str("-infinity"),
            None => out.write_str("infinity"),
        }
    }
}

impl serde::Serialize for Time {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Time {
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Time, D::Error> {
        let text = String::deserialize(input)?;
        Time::parse(&text, Tz::UTC).ok_or_else(|| serde::de::Error::custom("not a time"))
    }
}

impl schemars::JsonSchema for Time {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Time".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": "string", "format": "date-time" })
    }
}

pub(crate) fn millis_of(duration: Duration) -> i64 {
    i64::try_from(duration.as_millis()).unwrap_or(i64::MAX)
}

/// Milliseconds in a unit of time, by any of its usual names.
pub(crate) fn unit_millis(unit: &str) -> Option<i64> {
    Some(match unit.to_ascii_lowercase().as_str() {
        "ms" | "millisecond" | "milliseconds" => 1,
        "s" | "sec" | "secs" | "second" | "seconds" => 1000,
        "m" | "min" | "mins" | "minute" | "minutes" => 60_000,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3_600_000,
        "d" | "day" | "days" => 86_400_000,
        "w" | "week" | "weeks" => 7 * 86_400_000,
        "month" | "months" => 30 * 86_400_000,
        "y" | "year" | "years" => 365 * 86_400_000,
        _ => return None,
    })
}

/// Reads `90 days`, `1.5s` or `1h 30m`.
pub(crate) fn parse_duration(text: &str) -> Option<Duration> {
    let mut rest = text.trim();
    let mut millis = 0.0;
    loop {
        let (number, tail) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let tail = tail.trim_start();
        let (unit, tail) = tail.split_at(tail.find(|c: char| !c.is_alphabetic()).unwrap_or(tail.len()));
        millis += number.parse::<f64>().ok()? * unit_millis(unit)? as f64;
        rest = tail.trim_start();
        if rest.is_empty() {
            return (millis < 1e15).then(|| Duration::from_millis(millis as u64));
        }
    }
}

/// A duration in its largest whole unit: `3 hours`.
pub(crate) fn describe_duration(duration: Duration) -> String {
    let seconds = duration.as_secs();
    let units = [(86_400, "day"), (3600, "hour"), (60, "minute")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= *size).unwrap_or((1, "second"));
    super::text::count((seconds / size) as usize, unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_written_form_is_one_instant() {
        for text in ["2026-03-02", "2Mar26", "2Mar2026", "2026-03-02T000000Z", "2026-03-02T01:00:00+01:00"] {
            assert_eq!(Time::parse(text, Tz::UTC).unwrap().to_string(), "2026-03-02T00:00:00Z", "{text}");
        }
        assert_eq!(Time::parse("1Jan97", Tz::Europe__Berlin).unwrap().to_string(), "1996-12-31T23:00:00Z");
        assert_eq!(Time::parse("03/04/2026", Tz::UTC), None);
        assert_eq!(Time(1500).to_string(), "1970-01-01T00:00:01.500Z");
    }

    #[test]
    fn durations_need_units() {
        assert_eq!(parse_duration("1h 30 minutes"), Some(Duration::from_secs(5400)));
        assert_eq!(parse_duration("0.5s"), Some(Duration::from_millis(500)));
        assert_eq!([parse_duration("10"), parse_duration(""), parse_duration("3 parsecs")], [None; 3]);
    }
}
