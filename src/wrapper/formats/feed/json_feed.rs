//! JSON Feed 1.0 and 1.1.

use anyhow::{Result, anyhow, bail};
use serde_json::{Map, Value as Json};
use url::Url;

use super::Feed;
use super::body::{Body, Expect};
use super::entry::{Entry, RESERVED};
use crate::oem::text::tidy;
use crate::wrapper::formats::keyed::append;
use crate::wrapper::support::links;

pub(super) fn read(text: &str, address: Option<&Url>) -> Result<Feed> {
    let mut document: Map<String, Json> =
        serde_json::from_str(text).map_err(|error| anyhow!("not a valid feed: {error}"))?;
    let Some(Json::Array(items)) = document.shift_remove("items") else {
        bail!("not a valid feed: it has no list of `items`");
    };
    let owners = ["author", "authors"].iter().filter_map(|key| document.get(*key)).flat_map(names).collect::<Vec<_>>();
    let mut feed = Feed::default();
    for item in items {
        let Json::Object(fields) = item else { bail!("not a valid feed: an item is not an object") };
        let mut entry = entry(fields, address);
        if entry.authors.is_empty() {
            entry.authors.clone_from(&owners);
        }
        feed.entries.push(entry.into_fields(address));
    }
    for (label, value) in document {
        feed.describe(&label, value);
    }
    Ok(feed)
}

fn members(value: &Json) -> &[Json] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn names(people: &Json) -> Vec<String> {
    members(people).iter().filter_map(|person| person["name"].as_str().or(person.as_str())).map(tidy).collect()
}

fn entry(fields: Map<String, Json>, base: Option<&Url>) -> Entry {
    let mut entry = Entry::default();
    let has_html = fields.get("content_html").is_some_and(Json::is_string);
    let has_page = fields.get("url").is_some_and(Json::is_string);
    for (key, value) in fields {
        match (key.as_str(), value) {
            (_, Json::Null) => {}
            ("id", Json::String(id)) => entry.id = Some(id),
            ("id", Json::Number(id)) => entry.id = Some(id.to_string()),
            ("title", Json::String(title)) => entry.title = Some(tidy(&title)),
            ("url", Json::String(link)) => entry.link = links::clean(&link, base),
            ("external_url", Json::String(link)) if !has_page => entry.link = links::clean(&link, base),
            ("date_published", Json::String(date)) => entry.published = Some(date),
            ("date_modified", Json::String(date)) => entry.updated = Some(date),
            ("summary", Json::String(summary)) => entry.summary = Some(Body::from_html(&summary, Expect::Either)),
            ("content_html", Json::String(html)) => entry.content = Some(Body::from_html(&html, Expect::Html)),
            ("content_text", Json::String(text)) if !has_html => entry.content = Some(Body::from_text(&text)),
            ("tags", Json::Array(tags)) if tags.iter().all(Json::is_string) => {
                entry.categories = tags.iter().filter_map(Json::as_str).map(tidy).collect();
            }
            ("author" | "authors", people) => {
                entry.authors.extend(names(&people));
                let details = members(&people).iter().filter_map(Json::as_object).flatten();
                for (detail, value) in details.filter(|(detail, _)| *detail != "name") {
                    append(&mut entry.others, &format!("author_{detail}"), value.clone());
                }
            }
            ("attachments", files) => append(&mut entry.others, "enclosure", files),
            (key, value) if RESERVED.contains(&key) => append(&mut entry.others, &format!("other_{key}"), value),
            (key, value) => append(&mut entry.others, key, value),
        }
    }
    entry
}
