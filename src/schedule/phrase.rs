//! Reads a frequency as people say it.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use chrono::{NaiveTime, TimeDelta, Timelike};
use regex::Regex;

use super::Frequency;
use super::calendar::{Calendar, WEEKDAYS, weekday};
use super::window::Window;
use crate::oem::text::nearest;
use crate::oem::time::parse_duration;

const SHORTEST: Duration = Duration::from_millis(100);
const DAY: Duration = Duration::from_secs(86_400);
const TOO_SHORT: &str = "this interval is too short; the least is 100 ms";
const EXAMPLES: &str =
    "try \"every 10 minutes\", \"every Friday at 5pm\", \"weekdays at 09:00\", \"*/5 * * * *\" or \"manual\"";
const FILLER: [&str; 11] = ["every", "each", "on", "the", "and", "of", "day", "night", "daily", "nightly", "week"];

static HOURS: LazyLock<Regex> = LazyLock::new(|| {
    let clock = r"(\d+(?::\d+)? ?(?:am|pm)?|noon|midnight)";
    Regex::new(&format!(r"(?:\b(?:from|between) )?\b{clock} ?(?:to|until|till|and|-|–) ?{clock}\b"))
        .expect("a fixed pattern")
});

/// `17:30`, `5pm`, `5:30 pm`, `noon` or `midnight`.
pub(super) fn clock(text: &str) -> Option<NaiveTime> {
    let text = text.trim().replace("noon", "12:00").replace("midnight", "0:00");
    let (digits, half_starts_at) = if let Some(digits) = text.strip_suffix("am") {
        (digits.trim_end(), Some(0))
    } else if let Some(digits) = text.strip_suffix("pm") {
        (digits.trim_end(), Some(12))
    } else {
        (text.as_str(), None)
    };
    let (hour, minute) = digits.split_once(':').unwrap_or((digits, "0"));
    let hour: u32 = hour.parse().ok()?;
    let hour = match half_starts_at {
        None => hour,
        Some(start) if (1..=12).contains(&hour) => start + hour % 12,
        Some(_) => return None,
    };
    NaiveTime::from_hms_opt(hour, minute.parse().ok()?, 0)
}

pub(super) fn parse(text: &str) -> Result<Frequency, String> {
    let text = match text {
        "manual" => return Ok(Frequency::Manual),
        "hourly" => "every hour",
        "daily" => "every day",
        "weekly" => "every week",
        "@hourly" => "0 * * * *",
        "@daily" | "@midnight" => "0 0 * * *",
        "@weekly" => "0 0 * * 0",
        "@monthly" | "monthly" | "every month" => "0 0 1 * *",
        "@yearly" | "@annually" => "0 0 1 1 *",
        other => other,
    };
    if let Some(interval) = interval(text) {
        return if interval < SHORTEST { Err(TOO_SHORT.to_owned()) } else { Ok(Frequency::Every(interval)) };
    }
    if let Some((step, rest)) = split_off_interval(text) {
        return Ok(Frequency::Calendar(Arc::new(part_time(step, &rest)?)));
    }
    let mut calendar = Calendar::default();
    if text.starts_with(|c: char| c.is_ascii_digit() || c == '*') {
        let fields = <[&str; 5]>::try_from(text.split_whitespace().collect::<Vec<_>>())
            .map_err(|fields| format!("cron has 5 fields, and this has {}; {EXAMPLES}", fields.len()))?;
        calendar.add(fields)?;
    } else {
        let (days, times) = text
            .split_once(" at ")
            .or(text.strip_prefix("at ").map(|times| ("daily", times)))
            .unwrap_or((text, "0:00"));
        let (day, weekday) = days_named(days)?;
        for time in times.replace(" and ", ",").split(',').filter(|time| !time.trim().is_empty()) {
            let time = time_of_day(time)?;
            calendar.add([&time.minute().to_string(), &time.hour().to_string(), &day, "*", &weekday])?;
        }
    }
    Ok(Frequency::Calendar(Arc::new(calendar)))
}

/// `10 minutes`, `every 10 minutes` or `every minute`.
fn interval(text: &str) -> Option<Duration> {
    match text.strip_prefix("every ") {
        Some(span) => parse_duration(span).or_else(|| parse_duration(&format!("1 {span}"))),
        None => parse_duration(text),
    }
}

fn time_of_day(text: &str) -> Result<NaiveTime, String> {
    clock(text).ok_or_else(|| format!("`{}` is not a time of day; write 17:30 or 5:30pm", text.trim()))
}

/// An interval of less than a day that is named anywhere in `text`, and the other words.
fn split_off_interval(text: &str) -> Option<(Duration, String)> {
    let text = text.replace(',', " ").replace("hourly", "every hour");
    let words: Vec<&str> = text.split_whitespace().collect();
    for start in (0..words.len()).filter(|&start| words[start] == "every") {
        for end in (start + 1..=words.len()).rev() {
            if let Some(step) = interval(&words[start..end].join(" ")).filter(|step| *step < DAY) {
                return Some((step, [&words[..start], &words[end..]].concat().join(" ")));
            }
        }
    }
    None
}

/// Each `step` within the hours and on the days that `text` names.
fn part_time(step: Duration, text: &str) -> Result<Calendar, String> {
    if step < SHORTEST {
        return Err(TOO_SHORT.to_owned());
    }
    let (from, length) = match HOURS.captures(text) {
        Some(found) => hours(&found[1], &found[2])?,
        None => (NaiveTime::MIN, TimeDelta::days(1)),
    };
    let days = HOURS.replace(text, "");
    if days.contains(':') || days.split(' ').any(|word| clock(word).is_some()) {
        return Err("this needs one range of hours; write \"every 15 minutes from 09:00 to 17:00\"".to_owned());
    }
    let (day, weekday) = days_named(&format!("daily {}", days.replace("from ", "").replace(" to ", "-")))?;
    let mut calendar = Calendar::opening(Window { step, length });
    calendar.add([&from.minute().to_string(), &from.hour().to_string(), &day, "*", &weekday])?;
    Ok(calendar)
}

/// When they begin, and how long they last, which may be past midnight.
fn hours(from_text: &str, until_text: &str) -> Result<(NaiveTime, TimeDelta), String> {
    let until_text = until_text.trim();
    let from = time_of_day(from_text)?;
    let until = if matches!(until_text, "24" | "24:00") { NaiveTime::MIN } else { time_of_day(until_text)? };
    if until > from {
        return Ok((from, until - from));
    }
    let is_explicit = until_text.starts_with('0') || until_text.ends_with('m') || until.hour() == 0;
    if from.hour() <= 12 && !is_explicit {
        return Err(format!("`{until_text}` may be morning or afternoon; add am or pm"));
    }
    Ok((from, until - from + TimeDelta::days(1)))
}

/// `friday`, `fridays` or `fri`, but not cron's number for it.
fn named_weekday(word: &str) -> Option<usize> {
    if word.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    weekday(word.trim_end_matches('s'))
}

/// The cron for `weekdays`, `weekends`, `mon-thu` or `friday`.
fn weekdays_named(word: &str) -> Option<String> {
    match word.trim_end_matches('s') {
        "weekday" => Some("1-5".to_owned()),
        "weekend" => Some("6,0".to_owned()),
        _ => match word.split_once('-') {
            Some((first, last)) => Some(format!("{}-{}", named_weekday(first)?, named_weekday(last)?)),
            None => Some(named_weekday(word)?.to_string()),
        },
    }
}

fn ordinal(word: &str) -> Option<u8> {
    ["st", "nd", "rd", "th"].iter().find_map(|ending| word.strip_suffix(ending)?.parse().ok())
}

/// The cron fields for the day of the month and of the week.
fn days_named(text: &str) -> Result<(String, String), String> {
    let words: Vec<&str> = text.split([' ', ',']).filter(|word| !word.is_empty()).collect();
    let mut days = Vec::new();
    let mut weekdays = Vec::new();
    for word in &words {
        if FILLER.contains(word) || matches!(*word, "month" | "monthly" | "weekly") {
            continue;
        }
        if let Some(named) = weekdays_named(word) {
            weekdays.push(named);
        } else if let Some(day) = ordinal(word) {
            days.push(day.to_string());
        } else {
            return Err(unknown(&words));
        }
    }
    let says = |any: &[&str]| words.iter().any(|word| any.contains(word));
    if says(&["month", "monthly"]) && days.is_empty() && weekdays.is_empty() {
        days.push("1".to_owned());
    }
    let is_daily = says(&["day", "night", "daily", "nightly"]);
    let names_neither = days.is_empty() && weekdays.is_empty();
    let names_both = !days.is_empty() && !weekdays.is_empty();
    if names_both || (names_neither && !is_daily) {
        return Err(unknown(&[]));
    }
    let field = |parts: Vec<String>| if parts.is_empty() { "*".to_owned() } else { parts.join(",") };
    Ok((field(days), field(weekdays)))
}

fn unknown(words: &[&str]) -> String {
    let known = || {
        WEEKDAYS.into_iter().chain(FILLER).chain([
            "from", "to", "between", "seconds", "minutes", "hours", "days", "weeks", "weekdays", "weekends", "manual",
        ])
    };
    let slip = words
        .iter()
        .filter(|word| known().all(|known| known != **word))
        .find_map(|word| Some((word, nearest(word, known())?)));
    match slip {
        Some((word, near)) => format!("this is not a schedule; is `{word}` meant to be `{near}`?"),
        None => format!("this is not a schedule; {EXAMPLES}"),
    }
}
