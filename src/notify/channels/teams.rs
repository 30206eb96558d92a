//! Microsoft Teams, by a Workflows webhook. The text runs of an Adaptive Card are not read as Markdown.

use std::time::Duration;

use anyhow::Result;
use reqwest::StatusCode;
use serde_json::{Value as Json, json};

use crate::notify::answer::Answer;
use crate::notify::lines::{Line, Page, Style, no_mentions};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Failure, Message, Outlet, Pace};
use crate::source::Secret;

/// The limit is about 28 KB, in an encoding that is not stated; this allows for two bytes a character.
const MAX_UNITS: usize = 13_500;
/// A connector answers 200, and says in the body that it did not deliver.
const NOT_DELIVERED: &str = "Webhook message delivery failed";
const BEFORE_STATUS: &str = "Microsoft Teams endpoint returned HTTP error ";

pub(crate) struct Teams {
    pub url: Secret,
}

fn run((style, text): &(Style, String)) -> Json {
    // A card expands `{{DATE(…)}}`.
    let mut run = json!({ "type": "TextRun", "text": no_mentions(text).replace("{{", "{\u{200b}{") });
    match style {
        Style::Plain => {}
        Style::Bold | Style::Added => run["weight"] = "Bolder".into(),
        Style::Removed => run["strikethrough"] = true.into(),
        Style::Link => run["selectAction"] = json!({ "type": "Action.OpenUrl", "url": text }),
    }
    run
}

fn block(line: &Line) -> Json {
    let inlines: Json = line.iter().map(run).collect();
    json!({ "type": "RichTextBlock", "spacing": "Small", "inlines": inlines })
}

fn envelope(lines: &[Line]) -> Json {
    let card = json!({
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": lines.iter().map(block).collect::<Json>(),
    });
    let attachment =
        json!({ "contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": null, "content": card });
    json!({ "type": "message", "attachments": [attachment] })
}

fn status_in_body(text: &str) -> Option<StatusCode> {
    let (_, rest) = text.split_once(BEFORE_STATUS)?;
    rest.get(..3)?.parse().ok()
}

impl Service for Teams {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let page = Page::new(message, outlet);
        let render = |lines: &[Line]| envelope(&page.headed(lines));
        let fits = |body: &Json| {
            let text = body.to_string();
            super::units(&text) <= MAX_UNITS && text.len() <= 2 * MAX_UNITS
        };
        Ok(Post::json(address(&self.url, &[])?, &page.fit(render, fits)))
    }

    fn judge(&self, answer: &Answer, _: &Message) -> Result<(), Failure> {
        if let Some(status) = status_in_body(&answer.text) {
            return Err(answer.with_status(status).refusal());
        }
        if answer.text.contains(NOT_DELIVERED) {
            return Err(answer.refusal_with("Teams says that it did not deliver the message"));
        }
        answer.usual_meaning()
    }

    fn secrets(&self) -> Vec<&Secret> {
        vec![&self.url]
    }

    /// At most 25 in any 300 seconds.
    fn pace(&self) -> Pace {
        Pace { burst: 10, interval: Duration::from_secs(20) }
    }
}
