//! Discord, by a webhook.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::notify::answer::Answer;
use crate::notify::lines::{Page, Style, as_markdown, no_mentions};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Message, Outlet, Pace};
use crate::oem::text::shorten;
use crate::source::Secret;

const MAX_DESCRIPTION: usize = 4096;
/// Escaping may triple a title, and the limit is 256.
const TITLE_LENGTH: usize = 80;
const MAX_THREAD_NAME: usize = 100;
/// Discord's code for a message to a forum that names no thread.
const NEEDS_THREAD: u32 = 220_001;

pub(crate) struct Discord {
    url: Secret,
    thread: Option<Thread>,
    /// Set once Discord has said so.
    is_forum: AtomicBool,
}

pub(crate) enum Thread {
    /// By its id.
    Existing(Secret),
    /// Each message starts a forum post of this name.
    New(String),
}

pub(crate) fn thread_name(name: &str) -> Result<String, String> {
    if name.trim().is_empty() || super::units(name) > MAX_THREAD_NAME {
        return Err(format!("Discord does not take this name; give it 1 to {MAX_THREAD_NAME} characters"));
    }
    Ok(name.to_owned())
}

/// The subject, cut to the length of a post's title.
fn post_title(subject: &str) -> String {
    let mut titles = (1..=MAX_THREAD_NAME).rev().map(|length| shorten(subject, length));
    let title = titles.find(|title| super::units(title) <= MAX_THREAD_NAME && !title.is_empty());
    title.as_deref().unwrap_or("qss").to_owned()
}

impl Discord {
    pub fn new(url: Secret, thread: Option<Thread>) -> Discord {
        Discord { url, thread, is_forum: AtomicBool::new(false) }
    }
}

impl Service for Discord {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let page = Page::new(message, outlet);
        let subject = shorten(&page.subject, TITLE_LENGTH).into_owned();
        let title = as_markdown(&[vec![(Style::Plain, subject)]]);
        let description = page.fit(as_markdown, |text| super::units(text) <= MAX_DESCRIPTION);
        let mut url = address(&self.url, &[])?;
        // Without this, Discord answers before it knows whether the message was saved.
        url.query_pairs_mut().append_pair("wait", "true");
        let embed = json!({ "title": title, "description": description });
        let mut body = json!({ "embeds": [embed], "allowed_mentions": { "parse": [] } });
        match &self.thread {
            Some(Thread::Existing(id)) => {
                url.query_pairs_mut().append_pair("thread_id", &id.reveal()?);
            }
            Some(Thread::New(name)) => body["thread_name"] = name.as_str().into(),
            None if self.is_forum.load(Ordering::Relaxed) => {
                body["thread_name"] = post_title(&no_mentions(&page.subject)).into()
            }
            None => {}
        }
        Ok(Post::json(url, &body))
    }

    fn adapt(&self, answer: &Answer, _: &Message) -> bool {
        let needs_thread = answer.json["code"] == NEEDS_THREAD;
        self.is_forum.fetch_or(needs_thread, Ordering::Relaxed);
        needs_thread
    }

    fn secrets(&self) -> Vec<&Secret> {
        vec![&self.url]
    }

    fn pace(&self) -> Pace {
        Pace { burst: 4, interval: Duration::from_secs(2) }
    }
}
