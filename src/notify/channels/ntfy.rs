//! ntfy, published as JSON so that no text goes into a header.

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::notify::answer::Answer;
use crate::notify::lines::{Line, Page, as_text};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Failure, Message, Outlet, Pace};
use crate::source::Secret;

pub(crate) const DEFAULT_URL: &str = "https://ntfy.sh";
/// The limit of the message; older servers apply it to the whole request.
const MAX_BYTES: usize = 4096;
/// ntfy's code for a 429 that lasts until midnight UTC.
const DAILY_LIMIT: u32 = 42908;
const DAY_MILLIS: i64 = 86_400_000;
/// For clocks that differ.
const PAST_MIDNIGHT: Duration = Duration::from_secs(60);

pub(crate) struct Ntfy {
    pub url: Secret,
    pub topic: Secret,
    pub token: Option<Secret>,
}

impl Service for Ntfy {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let page = Page::new(message, outlet);
        let topic = self.topic.reveal()?;
        let body = |lines: &[Line]| {
            let mut body = json!({ "topic": topic, "title": page.subject, "message": as_text(lines) });
            if let Some(link) = message.link() {
                body["click"] = link.into();
            }
            body
        };
        Post::json(address(&self.url, &[])?, &page.fit(body, |body| body.to_string().len() <= MAX_BYTES))
            .bearing(self.token.as_ref())
    }

    fn judge(&self, answer: &Answer, _: &Message) -> Result<(), Failure> {
        if answer.json["code"] != DAILY_LIMIT {
            return answer.usual_meaning();
        }
        let rest_of_day = Duration::from_millis((DAY_MILLIS - answer.at.millis().rem_euclid(DAY_MILLIS)) as u64);
        let refusal =
            answer.refusal_with("its daily limit is reached until midnight UTC, and a `digest` would send fewer");
        Err(Failure { retry_after: refusal.retry_after.or(Some(rest_of_day + PAST_MIDNIGHT)), ..refusal })
    }

    fn secrets(&self) -> Vec<&Secret> {
        [&self.topic, &self.url].into_iter().chain(&self.token).collect()
    }

    fn pace(&self) -> Pace {
        Pace { burst: 60, interval: Duration::from_secs(5) }
    }
}
