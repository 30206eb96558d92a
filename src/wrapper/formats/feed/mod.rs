//! RSS, Atom and JSON Feed, all as `entry` records with the same fields.

mod body;
mod entry;
mod json_feed;
mod repair;
mod soup;
mod syndication;

use anyhow::Result;
use serde_json::{Map, Value as Json};

pub(in crate::wrapper) use self::repair::well_formed;
use super::keyed::{Scheme, append};
use crate::oem::{Builder, Flags, Kind, Tree, add_json};
use crate::source::Document;
use crate::wrapper::Wrapper;
use crate::wrapper::coverage::Gaps;
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::markup::{entity, replace_entities, strip_tags};

const ENTRIES: Scheme = Scheme {
    key: &["id"],
    tie_breakers: &["link", "published", "title"],
    telling: "link",
    quiet: &["updated", "comment_count", "community", "statistics", "starRating"],
};

/// What a feed says about itself for programs, and not for its readers.
const HOUSEKEEPING: [&str; 31] = [
    "author",
    "cloud",
    "copyright",
    "docs",
    "favicon",
    "feed_url",
    "generator",
    "generatorAgent",
    "home_page_url",
    "hubs",
    "icon",
    "id",
    "image",
    "items",
    "itemsPerPage",
    "language",
    "link",
    "logo",
    "next_url",
    "rights",
    "site",
    "skipDays",
    "skipHours",
    "startIndex",
    "totalResults",
    "ttl",
    "updateBase",
    "updateFrequency",
    "updatePeriod",
    "version",
    "webMaster",
];

#[derive(Default)]
struct Feed {
    entries: Vec<Map<String, Json>>,
    about: Map<String, Json>,
    furniture: Map<String, Json>,
}

impl Feed {
    fn describe(&mut self, label: &str, value: Json) {
        let place = if HOUSEKEEPING.contains(&label) { &mut self.furniture } else { &mut self.about };
        append(place, label, value);
    }
}

pub(in crate::wrapper) fn is_xml(text: &str) -> bool {
    !text.trim_start().starts_with('{')
}

pub(in crate::wrapper) fn read(wrapper: &Wrapper, text: &str, document: &Document, gaps: &mut Gaps) -> Result<Tree> {
    let address = document.url.as_ref();
    let feed = if !is_xml(text) {
        json_feed::read(text, address)?
    } else if wrapper.ignore.selectors.is_empty() {
        syndication::read(text, address, gaps)?
    } else {
        syndication::read(&super::xml::without_ignored(wrapper, &well_formed(text, gaps)?)?, address, gaps)?
    };
    if wrapper.picks_parts() {
        let setting = Setting { locale: None, base: document.url.clone() };
        return super::json::shape(wrapper, &feed.entries.into_iter().map(Json::Object).collect(), setting);
    }
    let mut out = Builder::new(Kind::Data);
    ENTRIES.write("entry", &feed.entries, &mut out);
    for (label, fields, flags) in [("feed", feed.about, Flags::NONE), ("furniture", feed.furniture, Flags::QUIET)] {
        if !fields.is_empty() {
            add_json(&mut out, label, &fields.into(), flags, true);
        }
    }
    Ok(out.finish())
}

/// The words of an XML feed, found without the reader. They may be under two layers of markup.
pub(in crate::wrapper) fn plain_text(text: &str) -> Option<String> {
    if !is_xml(text) {
        return None;
    }
    let start = ["<rss", "<feed", "<rdf:RDF"].iter().filter_map(|tag| text.find(tag)).min().unwrap_or(0);
    let end = ["</rss", "</feed", "</rdf:RDF"].iter().filter_map(|tag| text.rfind(tag)).max().unwrap_or(text.len());
    let inside = text.get(start..end)?.replace("<![CDATA[", "");
    let once = strip_tags(&inside, " ");
    let twice = strip_tags(&replace_entities(&once, entity), " ");
    Some(replace_entities(&twice, entity).into_owned())
}
