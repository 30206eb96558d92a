//! Slack, by an incoming webhook. Rich text blocks carry text as it is, so nothing in it is markup or a mention.

use std::time::Duration;

use anyhow::Result;
use serde_json::{Value as Json, json};

use crate::notify::lines::{Line, Page, Style, no_mentions};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Message, Outlet, Pace};
use crate::source::Secret;

const MAX_BLOCKS: usize = 50;
/// The limit of a section block, which is taken for rich text too.
const MAX_BLOCK_TEXT: usize = 3000;
const MAX_HEADER: usize = 150;
/// Keeps a message readable, and well under the size at which Slack cuts one.
const MAX_TEXT: usize = 12_000;

pub(crate) struct Slack {
    pub url: Secret,
}

fn length(line: &Line) -> usize {
    line.iter().map(|(_, text)| super::units(text)).sum::<usize>() + 1
}

fn element((style, text): &(Style, String)) -> Json {
    match style {
        Style::Plain => json!({ "type": "text", "text": text }),
        Style::Bold | Style::Added => json!({ "type": "text", "text": text, "style": { "bold": true } }),
        Style::Removed => json!({ "type": "text", "text": text, "style": { "strike": true } }),
        Style::Link => json!({ "type": "link", "url": text }),
    }
}

fn blocks(lines: &[Line]) -> Vec<Json> {
    let mut blocks: Vec<(usize, Vec<Json>)> = Vec::new();
    for line in lines {
        let elements = line
            .iter()
            .filter(|(_, text)| !text.is_empty())
            .map(element)
            .chain([json!({ "type": "text", "text": "\n" })]);
        match blocks.last_mut().filter(|(used, _)| used + length(line) <= MAX_BLOCK_TEXT) {
            Some((used, block)) => {
                *used += length(line);
                block.extend(elements);
            }
            None => blocks.push((length(line), elements.collect())),
        }
    }
    blocks.into_iter().map(|(_, elements)| rich_text(&elements)).collect()
}

fn rich_text(elements: &[Json]) -> Json {
    json!({ "type": "rich_text", "elements": [{ "type": "rich_text_section", "elements": elements }] })
}

impl Service for Slack {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let page = Page::new(message, outlet);
        let guard = |line: &Line| {
            line.iter()
                .map(|(style, text)| (*style, if *style == Style::Link { text.clone() } else { no_mentions(text) }))
                .collect()
        };
        let render = |lines: &[Line]| {
            let lines: Vec<Line> = lines.iter().map(guard).collect();
            (lines.iter().map(length).sum::<usize>(), blocks(&lines))
        };
        let (_, body) = page.fit(render, |(length, blocks)| *length <= MAX_TEXT && blocks.len() < MAX_BLOCKS);
        let subject = no_mentions(&page.subject);
        let title = (1..=MAX_HEADER)
            .rev()
            .map(|length| crate::oem::text::shorten(&subject, length))
            .find(|title| super::units(title) <= MAX_HEADER);
        let header = json!({ "type": "header", "text": { "type": "plain_text", "text": title, "emoji": false } });
        let fallback = subject.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let blocks: Json = [header].into_iter().chain(body).collect();
        Ok(Post::json(
            address(&self.url, &[])?,
            &json!({ "text": fallback, "mrkdwn": false, "unfurl_links": false, "blocks": blocks }),
        ))
    }

    fn secrets(&self) -> Vec<&Secret> {
        vec![&self.url]
    }

    fn pace(&self) -> Pace {
        Pace { burst: 3, interval: Duration::from_secs(1) }
    }
}
