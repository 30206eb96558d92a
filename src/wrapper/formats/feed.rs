//! RSS, Atom and JSON Feed, all as `entry` records with the same fields.

use anyhow::{Context, Result};
use serde_json::{Value as Json, json};

use super::{html, table};
use crate::oem::{Time, Tree};
use crate::source::Document;
use crate::wrapper::Wrapper;
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::links;

pub(in crate::wrapper) fn read(wrapper: &Wrapper, text: &str, document: &Document) -> Result<Tree> {
    // The text is decoded already, so its declaration may now be wrong.
    let text = text.trim_start();
    let text = text.strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>")).map_or(text, |(_, rest)| rest);
    if text.trim_start().starts_with('<') && !text.trim_end().ends_with("-->") {
        let ending = text[text.floor_char_boundary(text.len().saturating_sub(200))..].to_ascii_lowercase();
        anyhow::ensure!(
            ["rss>", "feed>", "rdf>"].iter().any(|end| ending.contains(end)),
            "not a whole feed: it lacks its closing tag"
        );
    }
    let parser =
        feed_rs::parser::Builder::new().base_uri(document.url.as_ref()).id_generator(|_, _, _| String::new()).build();
    let feed = parser.parse(text.as_bytes()).context("not a valid feed")?;
    let entries = feed.entries.into_iter().map(|entry| {
        let page = entry
            .links
            .iter()
            .find(|link| link.rel.as_deref().is_none_or(|rel| rel == "alternate"))
            .or(entry.links.first());
        let link = page.and_then(|link| links::clean(&link.href, document.url.as_ref()));
        let title = entry.title.map(|title| html::visible_text(&title.content));
        let summary = entry.summary.map(|summary| summary.content).or(entry.content.and_then(|content| content.body));
        let id = if entry.id.is_empty() { link.clone().or(title.clone()) } else { Some(entry.id) };
        let mut fields = json!({
            "id": id,
            "title": title,
            "link": link,
            "published": entry.published.map(|at| Time(at.timestamp_millis())),
            "author": entry.authors.first().map(|author| &author.name),
            "category": entry.categories.iter().map(|category| &category.term).collect::<Vec<_>>(),
            "summary": summary.map(|summary| html::visible_text(&summary)),
        });
        if let Json::Object(fields) = &mut fields {
            fields.retain(|_, value| !value.is_null() && *value != json!([]));
        }
        fields
    });
    if wrapper.records.is_empty() && wrapper.select.is_none() {
        return Ok(table::listed("entry", entries, &["id"]));
    }
    super::json::shape(wrapper, &entries.collect::<Json>(), Setting { locale: None, base: document.url.clone() })
}
