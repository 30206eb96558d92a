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

static PATTERNS: LazyLock<[Regex; 5]> = LazyLock::new(|| {
    [
        r"([0-9]{4})[-/.年] ?([0-9]{1,2})[-/.月] ?([0-9]{1,2})",
        r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})[-/.] ?([0-9]{4}|[0-9]{2})",
        r"([0-9]{1,2})(?:st|nd|rd|th|er|\.)?[ -](?:of |de )?([a-zäéû]{3,10})\.?,?[ -](?:de )?([0-9]{4})",
        r"([a-z]{3,9})\.? ([0-9]{1,2})(?:st|nd|rd|th)?,? ([0-9]{4})",
        r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))? ?([ap]m)?",
    ]
    .map(|pattern| Regex::new(pattern).expect("a fixed pattern"))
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
    let [year_first, numeric, day_first, named_first, clock] = &*PATTERNS;
    let number = |text: &str| text.parse::<u32>().unwrap_or(0);
    let parts = if let Some(found) = year_first.captures(&text) {
        Some((number(&found[1]), number(&found[2]), number(&found[3])))
    } else if let Some(found) = numeric.captures(&text) {
        let (first, second, year) = (number(&found[1]), number(&found[3]), number(&found[4]));
        let by_itself = (first > 12 || second > 12 || first == second || &found[2] == ".").then_some(second > 12);
        let month_first = by_itself.or(month_first(locale)).ok_or_else(|| Ambiguous(found[0].to_owned()))?;
        let year = if year < 100 { year + if year < 70 { 2000 } else { 1900 } } else { year };
        Some(if month_first { (year, first, second) } else { (year, second, first) })
    } else {
        let day_first =
            day_first.captures(&text).and_then(|found| Some((number(&found[3]), month(&found[2])?, number(&found[1]))));
        day_first.or_else(|| {
            named_first
                .captures(&text)
                .and_then(|found| Some((number(&found[3]), month(&found[1])?, number(&found[2]))))
        })
    };
    let time = clock.captures(&text).and_then(|found| {
        let hour = found
            .get(4)
            .map_or(number(&found[1]), |half| number(&found[1]) % 12 + if half.as_str() == "pm" { 12 } else { 0 });
        NaiveTime::from_hms_opt(hour, number(&found[2]), found.get(3).map_or(0, |seconds| number(seconds.as_str())))
    });
    let date = parts.and_then(|(year, month, day)| NaiveDate::from_ymd_opt(year as i32, month, day));
    Ok(date.and_then(|date| Time::from_local(date.and_time(time.unwrap_or_default()), chrono_tz::UTC)))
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
