//! An error status, and how long the server asks to be left alone.

use std::time::Duration;

use reqwest::StatusCode;
use reqwest::header::{DATE, HeaderMap};

use super::client::{retry_after, wait_of_seconds};
use crate::oem::Time;

const RATE_LIMIT_PREFIXES: [&str; 3] = ["x-ratelimit", "x-rate-limit", "ratelimit"];
/// A reset from this number on is a moment in seconds since 1970, and from the next in milliseconds. Below, it is a wait.
const EPOCH_SECONDS: f64 = 1e9;
const EPOCH_MILLIS: f64 = 1e12;

#[derive(Debug)]
pub(crate) struct Refused {
    pub status: StatusCode,
    pub retry_after: Option<Duration>,
}

impl Refused {
    pub(super) fn new(status: StatusCode, headers: &HeaderMap) -> Refused {
        // A moment that the server names is by its own clock.
        let now = text(headers, DATE.as_str()).and_then(date).unwrap_or_else(Time::now);
        let mut wait = retry_after(headers, now);
        if wait.is_none() && matches!(status, StatusCode::FORBIDDEN | StatusCode::TOO_MANY_REQUESTS) {
            wait = RATE_LIMIT_PREFIXES.iter().find_map(|prefix| until_reset(headers, prefix, now));
        }
        Refused { status, retry_after: wait }
    }

    /// Whether the server says that there is no such page.
    pub fn is_absence(&self) -> bool {
        matches!(self.status, StatusCode::NOT_FOUND | StatusCode::GONE)
    }

    pub(super) fn is_rate_limit(&self) -> bool {
        let is_forbidden_for_now = self.status == StatusCode::FORBIDDEN && self.retry_after.is_some();
        self.status == StatusCode::TOO_MANY_REQUESTS || is_forbidden_for_now
    }
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

fn date(text: &str) -> Option<Time> {
    Time::parse(text, chrono_tz::UTC)
}

/// Some servers name the reset in every answer, so it counts only if nothing is said to remain.
fn until_reset(headers: &HeaderMap, prefix: &str, now: Time) -> Option<Duration> {
    let remaining = text(headers, &format!("{prefix}-remaining")).and_then(|count| count.parse::<f64>().ok());
    if remaining.is_some_and(|count| count >= 1.0) {
        return None;
    }
    let reset = text(headers, &format!("{prefix}-reset"))?;
    let moment = match reset.parse::<f64>() {
        Ok(number) if number >= EPOCH_MILLIS => Time(number as i64),
        Ok(number) if number >= EPOCH_SECONDS => Time((number * 1000.0) as i64),
        Ok(seconds) => return wait_of_seconds(seconds),
        Err(_) => date(reset)?,
    };
    wait_of_seconds(moment.since(now).as_secs_f64())
}

impl std::fmt::Display for Refused {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let hint = match self.status.as_u16() {
            _ if self.is_rate_limit() => "; poll it less often",
            401 => "; it needs `auth` or `login`",
            403 => "; it may need a login, or `browser = true`",
            404 | 410 => "; check the address",
            407 => "; `proxy` needs a login, as in http://user:password@host",
            _ => "",
        };
        write!(out, "the server answered {}{hint}", self.status)
    }
}

impl std::error::Error for Refused {}
