//! Telegram, by a bot.

use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::json;

use crate::notify::answer::Answer;
use crate::notify::lines::{Line, Page, Style, as_html, no_mentions, unstyled};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Message, Outlet, Pace};
use crate::source::Secret;

pub(crate) const DEFAULT_URL: &str = "https://api.telegram.org";
/// Telegram counts the text without its tags; counting them too errs on the safe side.
const MAX_TEXT: usize = 4096;
/// Telegram drops further tags without a word, and struck words would read as if they still stood.
const MAX_ENTITIES: usize = 100;
/// A message gets there by naming no topic, and is refused if it names this one.
const GENERAL_TOPIC: u64 = 1;

pub(crate) struct Telegram {
    url: Secret,
    token: Secret,
    chat_id: Secret,
    /// In a group that has topics.
    topic: Option<Secret>,
    /// The id that the group has had since it became a supergroup.
    moved_to: OnceLock<i64>,
}

impl Telegram {
    pub fn new(url: Secret, token: Secret, chat_id: Secret, topic: Option<Secret>) -> Telegram {
        Telegram { url, token, chat_id, topic, moved_to: OnceLock::new() }
    }
}

/// Lines that would pass the limit show their changes by plain marks.
fn within_entity_limit(lines: Vec<Line>) -> Vec<Line> {
    let mut room = MAX_ENTITIES;
    let mut kept = Vec::new();
    for line in lines {
        let entities = line.iter().filter(|(style, _)| *style != Style::Plain).count();
        if entities <= room {
            room -= entities;
            kept.push(line);
        } else {
            kept.push(unstyled(&line));
        }
    }
    kept
}

impl Service for Telegram {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let page = Page::new(message, outlet);
        let render = |lines: &[Line]| as_html(&within_entity_limit(page.headed(lines)), "\n", no_mentions);
        let text = page.fit(render, |text| super::units(text) <= MAX_TEXT);
        let chat_id = match self.moved_to.get() {
            Some(id) => id.to_string(),
            None => self.chat_id.reveal()?,
        };
        let mut body = json!({
            "chat_id": chat_id,
            "text": text,
            "parse_mode": "HTML",
            "link_preview_options": { "is_disabled": true },
        });
        if let Some(topic) = &self.topic {
            let number: u64 = topic.reveal()?.parse().ok().context("the channel's `topic` is not a number")?;
            if number != GENERAL_TOPIC {
                body["message_thread_id"] = number.into();
            }
        }
        Ok(Post::json(address(&self.url, &[&format!("bot{}", self.token.reveal()?), "sendMessage"])?, &body))
    }

    fn adapt(&self, answer: &Answer, message: &Message) -> bool {
        let Some(id) = answer.json["parameters"]["migrate_to_chat_id"].as_i64() else { return false };
        if self.moved_to.set(id).is_ok() {
            tracing::warn!("channel {}: the group has become a supergroup; set `chat_id` to {id}", message.channel);
        }
        true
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
