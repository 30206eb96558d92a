//! Telegram, by a bot.

use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::json;

use crate::notify::lines::{Line, Page, as_html, no_mentions};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Message, Outlet, Pace};
use crate::source::Secret;

pub(crate) const DEFAULT_URL: &str = "https://api.telegram.org";
/// Telegram counts the text without its tags; counting them too errs on the safe side.
const MAX_TEXT: usize = 4096;

pub(crate) struct Telegram {
    pub url: Secret,
    pub token: Secret,
    pub chat_id: Secret,
    /// In a group that has topics.
    pub topic: Option<Secret>,
}

impl Service for Telegram {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let page = Page::new(message, outlet);
        let render = |lines: &[Line]| as_html(&page.headed(lines), "\n", no_mentions);
        let text = page.fit(render, |text| super::units(text) <= MAX_TEXT);
        let mut body = json!({
            "chat_id": self.chat_id.reveal()?,
            "text": text,
            "parse_mode": "HTML",
            "link_preview_options": { "is_disabled": true },
        });
        if let Some(topic) = &self.topic {
            let number: u64 = topic.reveal()?.parse().ok().context("the channel's `topic` is not a number")?;
            body["message_thread_id"] = number.into();
        }
        Ok(Post::json(address(&self.url, &[&format!("bot{}", self.token.reveal()?), "sendMessage"])?, &body))
    }

    fn secrets(&self) -> Vec<&Secret> {
        vec![&self.token, &self.url]
    }

    /// A group's id is negative.
    fn pace(&self) -> Pace {
        let is_group = self.chat_id.reveal().is_ok_and(|id| id.starts_with(['-', '@']));
        Pace { burst: 1, interval: Duration::from_secs(if is_group { 3 } else { 1 }) }
    }
}
