//! The fields that every kind of feed gives an entry.

use serde_json::{Map, Value as Json};
use url::Url;

use super::body::Body;
use crate::oem::HashSet;
use crate::wrapper::formats::keyed::append;
use crate::wrapper::support::dates::feed_date;

/// Labels that mean the same in every feed, and that no other field may take.
pub(super) const RESERVED: [&str; 10] =
    ["id", "title", "link", "published", "author", "category", "summary", "content", "updated", "image"];

#[derive(Default)]
pub(super) struct Entry {
    pub id: Option<String>,
    pub title: Option<String>,
    pub link: Option<String>,
    pub published: Option<String>,
    pub updated: Option<String>,
    pub authors: Vec<String>,
    pub author_email: Option<String>,
    pub categories: Vec<String>,
    pub summary: Option<Body>,
    pub content: Option<Body>,
    pub other_links: Vec<String>,
    /// Whatever else the entry has.
    pub others: Map<String, Json>,
}

/// A date that cannot be read is still watched, as text.
fn date(text: String) -> String {
    feed_date(&text).map_or(text, |time| time.to_string())
}

/// In their order, each once, and none that is `known`.
fn distinct(mut addresses: Vec<String>, known: Option<&String>) -> Vec<String> {
    let mut seen: HashSet<String> = known.into_iter().cloned().collect();
    addresses.retain(|address| seen.insert(address.clone()));
    addresses
}

impl Entry {
    /// RSS writes a person as `jo@example.org (Jo)` or `Jo <jo@example.org>`.
    pub fn add_author(&mut self, written: &str) {
        let bare = |word: &str| word.trim_matches(['<', '>', '(', ')', '[', ']', ',']).replace("mailto:", "");
        let is_address = |word: &&str| word.split_once('@').is_some_and(|(_, host)| host.contains('.'));
        let Some(address) = written.split(' ').find(is_address) else {
            self.authors.push(written.to_owned());
            return;
        };
        let name = written.replacen(address, "", 1);
        let name = name.trim().trim_start_matches('(').trim_end_matches(')');
        if name.is_empty() {
            self.authors.push(bare(address));
        } else {
            self.authors.push(name.to_owned());
            self.author_email.get_or_insert(bare(address));
        }
    }

    pub fn into_fields(mut self, base: Option<&Url>) -> Map<String, Json> {
        let mut pictures = Vec::new();
        for body in self.summary.iter().chain(&self.content) {
            self.other_links.extend(body.addresses("href", base));
            pictures.extend(body.addresses("src", base));
        }
        let mut content = self.content.map(|body| body.text());
        let summary = self.summary.map(|body| body.text()).or_else(|| content.take());
        let content = content.filter(|content| !content.is_empty() && Some(content) != summary.as_ref());
        let id = self.id.filter(|id| !id.is_empty()).or_else(|| self.link.clone()).or_else(|| self.title.clone());
        let other_links = distinct(self.other_links, self.link.as_ref());
        self.authors.retain(|author| !author.is_empty());
        let mut authors = distinct(self.authors, None).into_iter();
        let known: [(&str, Json); 13] = [
            ("id", id.into()),
            ("title", self.title.into()),
            ("link", self.link.into()),
            ("published", self.published.map(date).into()),
            ("author", authors.next().into()),
            ("category", self.categories.into()),
            ("summary", summary.into()),
            ("content", content.into()),
            ("other_author", authors.collect()),
            ("author_email", self.author_email.into()),
            ("updated", self.updated.map(date).into()),
            ("other_link", other_links.into()),
            ("image", distinct(pictures, None).into()),
        ];
        let (first, last) = known.split_at(8);
        let others = self.others.iter().map(|(label, value)| (label.as_str(), value.clone()));
        let mut fields = Map::new();
        for (label, value) in first.iter().cloned().chain(others).chain(last.iter().cloned()) {
            let is_empty = value.is_null() || value.as_array().is_some_and(Vec::is_empty);
            if !is_empty {
                append(&mut fields, label, value);
            }
        }
        fields
    }
}
