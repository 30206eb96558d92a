//! Google Chat, by a webhook. A card is used because, unlike the text of a message, it has a way to escape.

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::notify::lines::{Line, Page, as_html, no_mentions};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Message, Outlet, Pace};
use crate::source::Secret;

const MAX_BYTES: usize = 32_000;

pub(crate) struct GoogleChat {
    pub url: Secret,
}

impl Service for GoogleChat {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let page = Page::new(message, outlet);
        let card = |lines: &[Line]| {
            let text = as_html(&page.headed(lines), "<br>", no_mentions);
            let card = json!({ "sections": [{ "widgets": [{ "textParagraph": { "text": text } }] }] });
            json!({ "fallbackText": no_mentions(&page.subject), "cardsV2": [{ "cardId": message.id, "card": card }] })
        };
        Ok(Post::json(address(&self.url, &[])?, &page.fit(card, |body| body.to_string().len() <= MAX_BYTES)))
    }

    fn secrets(&self) -> Vec<&Secret> {
        vec![&self.url]
    }

    fn pace(&self) -> Pace {
        Pace { burst: 1, interval: Duration::from_secs(1) }
    }
}
