//! Mattermost, by an incoming webhook.

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::notify::lines::{Line, Page, Style, as_markdown};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Message, Outlet, Pace};
use crate::source::Secret;

const MAX_TEXT: usize = 16_383;

pub(crate) struct Mattermost {
    pub url: Secret,
}

impl Service for Mattermost {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let page = Page::new(message, outlet);
        let render = |lines: &[Line]| {
            let heading = as_markdown(&[vec![(Style::Plain, page.subject.clone())]]);
            // The server makes a link of `<address|words>` before any backslash is read.
            format!("#### {heading}\n{}", as_markdown(lines)).replace("\\|", "&#124;")
        };
        let text = page.fit(render, |text| super::units(text) <= MAX_TEXT);
        Ok(Post::json(address(&self.url, &[])?, &json!({ "text": text })))
    }

    fn secrets(&self) -> Vec<&Secret> {
        vec![&self.url]
    }

    fn pace(&self) -> Pace {
        Pace { burst: 10, interval: Duration::from_millis(100) }
    }
}
