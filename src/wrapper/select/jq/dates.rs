//! jq's dates, all in UTC: seconds since 1970, or a list of year, month from 0, day, hour, minute and second.

use std::fmt::Write;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, Timelike, Utc};

use super::value::{Error, Outcome, Val};

fn moment(input: &Val) -> Outcome<DateTime<Utc>> {
    let moment = match input {
        Val::Number(seconds, _) => DateTime::from_timestamp(seconds.floor() as i64, 0),
        _ => of_parts(&input.list()?.iter().map(Val::number).collect::<Outcome<Vec<f64>>>()?),
    };
    moment.ok_or_else(|| Error::str(format!("{input} is not a time")))
}

fn of_parts(parts: &[f64]) -> Option<DateTime<Utc>> {
    let &[year, month, day, hour, minute, second] = parts.first_chunk()?;
    let date = NaiveDate::from_ymd_opt(year as i32, (month + 1.0) as u32, day as u32)?;
    Some(date.and_hms_opt(hour as u32, minute as u32, second as u32)?.and_utc())
}

fn parts(at: NaiveDateTime) -> Val {
    let weekday = at.weekday().num_days_from_sunday();
    let after_year = [at.month0(), at.day(), at.hour(), at.minute(), at.second(), weekday, at.ordinal0()];
    std::iter::once(f64::from(at.year())).chain(after_year.map(f64::from)).map(Val::from).collect()
}

pub(super) fn to_parts(input: &Val) -> Outcome {
    Ok(parts(moment(input)?.naive_utc()))
}

pub(super) fn to_seconds(input: &Val) -> Outcome {
    Ok((moment(input)?.timestamp() as f64).into())
}

pub(super) fn from_iso(input: &Val) -> Outcome {
    let at = DateTime::parse_from_rfc3339(input.text()?);
    let at = at.map_err(|_| Error::str(format!("{input} is not a time such as 2026-03-01T08:30:00Z")))?;
    Ok((at.timestamp() as f64).into())
}

pub(super) fn write(input: &Val, format: &str) -> Outcome {
    let mut text = String::new();
    let written = write!(text, "{}", moment(input)?.format(format));
    written.map_err(|_| Error::str(format!("`{format}` is not a format for a time")))?;
    Ok(text.into())
}

pub(super) fn read(text: &str, format: &str) -> Outcome {
    let at_midnight = |_| NaiveDate::parse_from_str(text, format).map(|date| date.and_time(NaiveTime::MIN));
    let at = NaiveDateTime::parse_from_str(text, format).or_else(at_midnight);
    at.map(parts).map_err(|_| Error::str(format!("`{text}` is not in the format `{format}`")))
}
