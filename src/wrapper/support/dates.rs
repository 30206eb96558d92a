//! Dates as people write them. One with no offset is taken as UTC.

use std::sync::LazyLock;

use chrono::{NaiveDate, NaiveTime};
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

struct Patterns {
    year_first: Regex,
    numeric: Regex,
    day_first: Regex,
    named_first: Regex,
    clock: Regex,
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
