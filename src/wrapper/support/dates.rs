//! Dates as people write them. One with no offset is taken as UTC.

use std::sync::LazyLock;

use chrono::{DateTime, NaiveDate, NaiveTime};
use regex::Regex;

use crate::oem::Time;
use crate::oem::number::{Ambiguous, Locale};

/// How each month begins in English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS: [&[&str]; 12] = [
    &["jan", "ene", "gen", "jän"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "maa", "mrt"],
    &["apr", "avr", "abr"],
    &["may", "mai", "mag", "mei"],
    &["jun", "juin", "giu"],
    &["jul", "juil", "lug"],
    &["aug", "aoû", "ago"],
    &["sep", "set"],
    &["oct", "okt", "ott", "out"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];

/// Zones that feeds name, and their hours east of UTC.
const ZONES: [(&str, i64); 17] = [
    ("UTC", 0),
    ("GMT", 0),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
    ("BST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("MSK", 3),
    ("JST", 9),
];

struct Patterns {
    year_first: Regex,
    numeric: Regex,
    day_first: Regex,
    named_first: Regex,
    clock: Regex,
    zone: Regex,
}

static PATTERNS: LazyLock<Patterns> = LazyLock::new(|| {
    let regex = |pattern| Regex::new(pattern).expect("a fixed pattern");
    Patterns {
        year_first: regex(r"([0-9]{4})[-/.年] ?([0-9]{1,2})[-/.月] ?([0-9]{1,2})"),
        numeric: regex(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})[-/.] ?([0-9]{4}|[0-9]{2})"),
        day_first: regex(
            r"([0-9]{1,2})(?:st|nd|rd|th|er|\.)?[ -](?:of |de )?([a-zäéû]{3,10})\.?,?[ -](?:de )?([0-9]{4})",
        ),
        named_first: regex(r"([a-z]{3,9})\.? ([0-9]{1,2})(?:st|nd|rd|th)?,? ([0-9]{4})"),
        clock: regex(r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))? ?([ap]m)?"),
        zone: regex(
            r":[0-9]{2}(?:\.[0-9]+)? ?(?:[AP]M )?(?:(?:GMT|UTC)?([+-][0-9]{2}):?([0-9]{2})?|([A-Z]{3,4}))(?: \(.*\))?$",
        ),
    }
});

fn month(word: &str) -> Option<u32> {
    MONTHS.iter().position(|starts| starts.iter().any(|start| word.starts_with(start))).map(|index| index as u32 + 1)
}

/// Whether the month comes first, if the locale says. English without a country does not.
fn month_first(locale: Option<&Locale>) -> Option<bool> {
    let locale = locale?;
    match locale.region.as_deref() {
        None if locale.language == "en" => None,
        region => Some(matches!(region, Some("US" | "PH"))),
    }
}

pub(in crate::wrapper) fn find_date(text: &str, locale: Option<&Locale>) -> Result<Option<Time>, Ambiguous> {
    if let Some(time) = Time::parse(text, chrono_tz::UTC) {
        return Ok(Some(time));
    }
    let text = text.to_lowercase();
    let Some(date) = day_in(&text, locale)? else { return Ok(None) };
    Ok(Time::from_local(date.and_time(clock_in(&text).unwrap_or_default()), chrono_tz::UTC))
}

/// The time of a feed's entry, in whichever form, with its offset from UTC. `None` if it is in doubt.
pub(in crate::wrapper) fn feed_date(text: &str) -> Option<Time> {
    // The day of the week is often wrong, or in another language.
    let after_weekday =
        text.split_once(',').filter(|(day, _)| !day.contains(' ')).map_or(text, |(_, rest)| rest.trim());
    if let Ok(time) = DateTime::parse_from_rfc3339(text).or_else(|_| DateTime::parse_from_rfc2822(after_weekday)) {
        return Some(Time(time.timestamp_millis()));
    }
    let lower = text.to_lowercase();
    let clock = day_in(&lower, None).ok()??.and_time(clock_in(&lower).unwrap_or_default());
    Some(Time(clock.and_utc().timestamp_millis() - minutes_east(text)? * 60_000))
}

fn minutes_east(text: &str) -> Option<i64> {
    let Some(found) = PATTERNS.zone.captures(text) else { return Some(0) };
    if let Some(name) = found.get(3) {
        return ZONES.iter().find(|(known, _)| *known == name.as_str()).map(|(_, hours)| hours * 60);
    }
    let minutes = i64::from(number(&found[1][1..]) * 60 + found.get(2).map_or(0, |minutes| number(minutes.as_str())));
    Some(if found[1].starts_with('-') { -minutes } else { minutes })
}

fn number(digits: &str) -> u32 {
    digits.parse().unwrap_or(0)
}

fn day_in(text: &str, locale: Option<&Locale>) -> Result<Option<NaiveDate>, Ambiguous> {
    let date = |year: u32, month: u32, day: u32| NaiveDate::from_ymd_opt(year as i32, month, day);
    if let Some(found) = PATTERNS.year_first.captures(text) {
        return Ok(date(number(&found[1]), number(&found[2]), number(&found[3])));
    }
    if let Some(found) = PATTERNS.numeric.captures(text) {
        let first = number(&found[1]);
        let second = number(&found[3]);
        let year = match number(&found[4]) {
            year @ ..70 => 2000 + year,
            year @ 70..100 => 1900 + year,
            year => year,
        };
        let order_is_clear = first > 12 || second > 12 || first == second || &found[2] == ".";
        let is_month_first = if order_is_clear {
            second > 12
        } else {
            month_first(locale).ok_or_else(|| Ambiguous(found[0].to_owned()))?
        };
        return Ok(if is_month_first { date(year, first, second) } else { date(year, second, first) });
    }
    if let Some(found) = PATTERNS.day_first.captures(text)
        && let Some(month) = month(&found[2])
    {
        return Ok(date(number(&found[3]), month, number(&found[1])));
    }
    if let Some(found) = PATTERNS.named_first.captures(text)
        && let Some(month) = month(&found[1])
    {
        return Ok(date(number(&found[3]), month, number(&found[2])));
    }
    Ok(None)
}

fn clock_in(text: &str) -> Option<NaiveTime> {
    let found = PATTERNS.clock.captures(text)?;
    let hour = number(&found[1]);
    let hour = match found.get(4).map(|half| half.as_str()) {
        None => hour,
        Some("pm") => hour % 12 + 12,
        Some(_) => hour % 12,
    };
    let seconds = found.get(3).map_or(0, |seconds| number(seconds.as_str()));
    NaiveTime::from_hms_opt(hour, number(&found[2]), seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_feeds_date_keeps_its_offset() {
        for text in [
            "Mon, 03 Apr 2026 12:30:00 +0200",
            "Fr, 3 April 2026 12:30 CEST",
            "2026-04-03T10:30Z",
            "2026-04-03 05:00:00 -0530",
            "April 3, 2026 6:30 AM EDT",
            "Fri Apr 03 2026 12:30:00 GMT+0200 (Central European Summer Time)",
        ] {
            assert_eq!(feed_date(text).unwrap().to_string(), "2026-04-03T10:30:00Z", "{text}");
        }
        assert_eq!(feed_date("03/04/2026"), None);
    }

    #[test]
    fn a_date_is_read_or_refused_but_never_guessed() {
        let read = |text, locale| find_date(text, Locale::parse(locale).as_ref()).map(|time| time.unwrap().to_string());
        for (text, locale) in [
            ("03/04/2026", "en-GB"),
            ("04/03/2026", "en-US"),
            ("3.4.26", ""),
            ("3. April 2026", ""),
            ("Apr 3rd, 2026", ""),
            ("2026年4月3日", ""),
        ] {
            assert_eq!(read(text, locale).unwrap(), "2026-04-03T00:00:00Z", "{text}");
        }
        assert_eq!(read("25/12/2026 5:30 pm", "").unwrap(), "2026-12-25T17:30:00Z");
        assert_eq!(read("03/04/2026", "en"), Err(Ambiguous("03/04/2026".into())));
    }
}
