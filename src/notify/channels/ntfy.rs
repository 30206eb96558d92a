//! ntfy, published as JSON so that no text goes into a header.

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::notify::lines::{Line, Page, as_text};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Message, Outlet, Pace};
use crate::source::Secret;

pub(crate) const DEFAULT_URL: &str = "https://ntfy.sh";
/// The limit of the message; older servers apply it to the whole request.
const MAX_BYTES: usize = 4096;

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

    fn secrets(&self) -> Vec<&Secret> {
        [&self.topic, &self.url].into_iter().chain(&self.token).collect()
    }

    fn pace(&self) -> Pace {
        Pace { burst: 60, interval: Duration::from_secs(5) }
    }
}
