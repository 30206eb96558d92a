//! What lets a server answer "not modified", and when it is not to be believed.

use std::time::Duration;

use reqwest::header::{DATE, ETAG, HeaderMap, LAST_MODIFIED};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::oem::{Time, stable_hash};

/// Some servers answer 304 for ever. With this, a whole answer is asked for at least daily, whatever the schedule.
const BELIEVED_FOR: Duration = Duration::from_secs(12 * 3600);
const CLOCK_SKEW: Duration = Duration::from_secs(60);
/// 1990. Reproducible builds give every file one date before it, and servers make their ETag of that date.
const EARLIEST_DATE: Time = Time(631_152_000_000);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Validators {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub etag: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_modified: Option<String>,
    /// A hash of the address that gave them. They say nothing of another that a redirect leads to.
    address: u64,
    /// When they came with a whole answer, in milliseconds.
    received: i64,
    /// Whether the server has given these very validators for two different bodies.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    are_stuck: bool,
}

impl Validators {
    pub(super) fn of(headers: &HeaderMap, url: &Url) -> Validators {
        let text = |name| headers.get(name).and_then(|value| value.to_str().ok());
        // A file can change again within the second that its date names, and the server would then call it unmodified.
        let last_modified = text(LAST_MODIFIED).filter(|&modified| Some(modified) != text(DATE));
        let etag = text(ETAG);
        let time = |text: &str| Time::parse(text.trim_start_matches("W/").trim_matches('"'), chrono_tz::UTC);
        let latest = || text(DATE).and_then(time).unwrap_or_else(Time::now).plus(CLOCK_SKEW);
        let mut dates = [last_modified, etag].into_iter().flatten().filter(|text| text.contains(':')).filter_map(time);
        let has_false_date = dates.any(|date| date < EARLIEST_DATE || date > latest());
        if has_false_date || (etag.is_none() && last_modified.is_none()) {
            return Validators::default();
        }
        Validators {
            etag: etag.map(str::to_owned),
            last_modified: last_modified.map(str::to_owned),
            address: stable_hash(url.as_str()),
            ..Validators::default()
        }
    }

    pub(super) fn are_for(&self, url: &Url) -> bool {
        self.address == stable_hash(url.as_str())
    }

    /// Those to send at `now`.
    pub fn believed_at(&self, now: Time) -> Validators {
        let received = Time(self.received);
        let is_recent = received <= now.plus(CLOCK_SKEW) && now.since(received) < BELIEVED_FOR;
        if is_recent && !self.are_stuck { self.clone() } else { Validators::default() }
    }

    /// Those to keep, when these came at `now` with a body that `has_changed` since the `earlier` ones came.
    pub fn succeeding(&self, earlier: &Validators, has_changed: bool, now: Time) -> Validators {
        if *self == Validators::default() {
            return Validators::default();
        }
        let are_same = self.etag == earlier.etag && self.last_modified == earlier.last_modified;
        Validators { received: now.0, are_stuck: are_same && (has_changed || earlier.are_stuck), ..self.clone() }
    }
}
