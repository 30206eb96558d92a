//! RSS 0.90 to 2.0 and Atom 0.3 and 1.0. Feeds mix them freely, so one reader knows the elements of all.

use anyhow::{Result, bail, ensure};
use serde_json::{Map, Value as Json};
use url::Url;

use super::Feed;
use super::body::{Body, Expect};
use super::entry::{Entry, RESERVED};
use super::soup::{self, Child, Element};
use crate::oem::text::{shorten, tidy, words};
use crate::wrapper::coverage::Gaps;
use crate::wrapper::formats::keyed::append;
use crate::wrapper::support::links;

/// When the feed was built, which many say anew at each request.
const BUILD_TIMES: [&str; 5] = ["lastBuildDate", "pubDate", "updated", "modified", "date"];

#[derive(Clone, Copy, PartialEq)]
enum Vocabulary {
    Rss,
    Atom,
    DublinCore,
    Other,
}

fn vocabulary(element: &Element) -> Vocabulary {
    let namespace = element.namespace.to_ascii_lowercase();
    let is_any = |parts: &[&str]| parts.iter().any(|part| namespace.contains(part));
    let is_unbound = |prefix| namespace.is_empty() && element.prefix == prefix;
    if is_any(&["w3.org/2005/atom", "purl.org/atom/ns"]) || is_unbound("atom") {
        Vocabulary::Atom
    } else if is_any(&["purl.org/dc/"]) || is_unbound("dc") {
        Vocabulary::DublinCore
    } else if element.prefix.is_empty() || namespace.ends_with("purl.org/rss/1.0/") || is_any(&["userland.com/rss"]) {
        Vocabulary::Rss
    } else {
        Vocabulary::Other
    }
}

fn is_entry(element: &Element) -> bool {
    (element.is("item") || element.is("entry")) && vocabulary(element) != Vocabulary::Other
}

fn is_root(element: &Element) -> bool {
    ["rss", "feed", "rdf", "channel"].iter().any(|name| element.is(name))
}

fn holds_entries(element: &Element) -> bool {
    element.elements().any(|child| is_entry(child) || holds_entries(child))
}

fn base_of(element: &Element, outer: Option<&Url>) -> Option<Url> {
    let own = element.attribute("xml:base").and_then(|base| Url::options().base_url(outer).parse(base).ok());
    own.or_else(|| outer.cloned())
}

/// The text of an element that should hold no markup, such as a date or a link.
fn text_of(element: &Element) -> String {
    if element.elements().next().is_some() { Body::of(element, Expect::Text).text() } else { tidy(&element.own_text()) }
}

pub(super) fn read(text: &str, address: Option<&Url>, gaps: &mut Gaps) -> Result<Feed> {
    let document = soup::parse(text)?;
    let mut feed = Feed::default();
    for root in roots(&document, text, gaps)? {
        add_channel(root, address, &mut feed);
    }
    Ok(feed)
}

/// The feeds in `document`, which was parsed from `text`.
pub(super) fn roots<'e, 'a>(document: &'e Element<'a>, text: &str, gaps: &mut Gaps) -> Result<Vec<&'e Element<'a>>> {
    let mut outside = String::new();
    let mut roots = Vec::new();
    find_roots(document, &mut roots, &mut outside);
    if roots.is_empty() {
        bail!("not a feed: it begins `{}`", shorten(&tidy(text), 60));
    }
    ensure!(roots.iter().all(|root| root.is_closed), "not a whole feed: it lacks its closing tag");
    if words(&outside).next().is_some() {
        gaps.warn(format!("there is text outside the feed, which is not watched: `{}`", shorten(&tidy(&outside), 60)));
    }
    Ok(roots)
}

fn find_roots<'e, 'a>(element: &'e Element<'a>, roots: &mut Vec<&'e Element<'a>>, outside: &mut String) {
    for child in &element.children {
        match child {
            Child::Element(inner) if is_root(inner) || is_entry(inner) => roots.push(inner),
            Child::Element(inner) if inner.is("script") || inner.is("style") => {}
            Child::Element(inner) => find_roots(inner, roots, outside),
            Child::Text(text) => outside.push_str(text),
        }
    }
}

fn add_channel(channel: &Element, outer: Option<&Url>, feed: &mut Feed) {
    let base = base_of(channel, outer);
    if is_entry(channel) {
        feed.entries.push(entry(channel, base.as_ref()).into_fields(base.as_ref()));
        return;
    }
    for element in channel.elements() {
        if is_entry(element) || element.is("channel") || holds_entries(element) {
            add_channel(element, base.as_ref(), feed);
        } else if !BUILD_TIMES.iter().any(|name| element.is(name)) {
            feed.describe(element.name, whole(element, base.as_ref()));
        }
    }
    let text = tidy(&channel.own_text());
    if !text.is_empty() {
        feed.describe("text", text.into());
    }
}

/// An element with its attributes and children, as the XML reader would give it.
fn whole(element: &Element, base: Option<&Url>) -> Json {
    let mut fields = Map::new();
    let mut attributes: Vec<_> = element.attributes.iter().filter(|(name, _)| !name.starts_with("xml:")).collect();
    attributes.sort();
    for (name, value) in attributes {
        let name = name.rsplit(':').next().unwrap_or(name);
        let address = if matches!(name, "url" | "href") { links::clean(value, base) } else { None };
        append(&mut fields, name, address.unwrap_or_else(|| tidy(value)).into());
    }
    let is_prose = !element.own_text().trim().is_empty();
    if is_prose || element.elements().next().is_none() {
        let text = Body::of(element, Expect::Either).text();
        let address = if is_web_address(&text) { links::clean(&text, base) } else { None };
        let text = address.unwrap_or(text);
        if fields.is_empty() {
            return text.into();
        }
        if is_prose {
            append(&mut fields, "text", text.into());
        }
    } else {
        for child in element.elements() {
            append(&mut fields, child.name, whole(child, base));
        }
    }
    fields.into()
}

fn is_web_address(text: &str) -> bool {
    (text.starts_with("http://") || text.starts_with("https://")) && !text.contains(' ')
}

/// Fills an empty slot, and says whether it was empty.
fn fill<T>(slot: &mut Option<T>, value: T) -> bool {
    let was_empty = slot.is_none();
    slot.get_or_insert(value);
    was_empty
}

fn entry(item: &Element, base: Option<&Url>) -> Entry {
    let mut entry = Entry::default();
    // The feed's own elements come first, so that one borrowed from elsewhere only fills a gap.
    let own = if item.is("entry") { vocabulary(item) } else { Vocabulary::Rss };
    let mut elements: Vec<&Element> = item.elements().collect();
    elements.sort_by_key(|element| vocabulary(element) != own && !element.is("creator"));
    for element in elements {
        let base = base_of(element, base);
        let is_taken = if element.is("link") && vocabulary(element) != Vocabulary::Other {
            add_link(&mut entry, element, base.as_ref())
        } else {
            add_known(&mut entry, element, item.is("entry"))
        };
        if !is_taken {
            append(&mut entry.others, &label_of(element), whole(element, base.as_ref()));
        }
    }
    if entry.link.is_none() {
        let is_disowned = item.elements().any(|guid| guid.attribute("isPermaLink").is_some_and(|is| is != "true"));
        let permalink = entry.id.as_deref().filter(|id| is_web_address(id) && !is_disowned);
        entry.link = permalink.and_then(|address| links::clean(address, base));
    }
    if entry.id.is_none() && entry.link.is_none() {
        entry.id = item.attribute("rdf:about").map(tidy);
    }
    if entry.title.is_none() {
        entry.title = item.elements().find(|element| element.is("title")).map(text_of);
    }
    for (name, value) in item.attributes.iter().filter(|(name, _)| !name.contains(':')) {
        append(&mut entry.others, &free_label("", name), tidy(value).into());
    }
    let text = tidy(&item.own_text());
    if !text.is_empty() {
        append(&mut entry.others, "text", text.into());
    }
    entry
}

fn free_label(prefix: &str, name: &str) -> String {
    match prefix {
        _ if !RESERVED.contains(&name) => name.to_owned(),
        "" => format!("other_{name}"),
        _ => format!("{prefix}_{name}"),
    }
}

fn label_of(element: &Element) -> String {
    let counts_replies = matches!((element.prefix, element.name), ("slash", "comments") | ("thr", "total"));
    if counts_replies { "comment_count".to_owned() } else { free_label(element.prefix, element.name) }
}

/// Says whether the element was one of those that every feed has, and found its place free.
fn add_known(entry: &mut Entry, element: &Element, is_atom: bool) -> bool {
    let vocabulary = vocabulary(element);
    let name = element.name.to_ascii_lowercase();
    let is_full_text = name == "encoded" || (name == "body" && element.namespace.contains("xhtml"));
    if vocabulary == Vocabulary::Other && !is_full_text {
        return false;
    }
    let is_dublin_core = vocabulary == Vocabulary::DublinCore;
    match name.as_str() {
        "title" => {
            let expect = if is_atom || vocabulary == Vocabulary::Atom { Expect::Text } else { Expect::Either };
            fill(&mut entry.title, Body::of(element, expect).text())
        }
        "guid" | "id" => fill(&mut entry.id, text_of(element)),
        "pubdate" | "published" | "issued" | "date" => fill(&mut entry.published, text_of(element)),
        "updated" | "modified" => fill(&mut entry.updated, text_of(element)),
        "description" | "summary" => fill(&mut entry.summary, Body::of(element, Expect::Html)),
        "content" if element.attribute("src").is_some() => false,
        "content" | "encoded" | "body" | "fullitem" => fill(&mut entry.content, Body::of(element, Expect::Html)),
        "category" if !is_dublin_core => {
            let term = element.attribute("term").map_or_else(|| text_of(element), tidy);
            let is_named = !term.is_empty();
            if is_named {
                entry.categories.push(term);
            }
            is_named
        }
        "author" | "creator" => {
            add_person(entry, element);
            true
        }
        _ => false,
    }
}

fn add_person(entry: &mut Entry, person: &Element) {
    if !person.elements().any(|part| part.is_closed) {
        entry.add_author(&text_of(person));
        return;
    }
    for part in person.elements() {
        if part.is("name") {
            entry.authors.push(text_of(part));
        } else {
            append(&mut entry.others, &format!("author_{}", part.name), whole(part, None));
        }
    }
    entry.add_author(&tidy(&person.own_text()));
}

fn add_link(entry: &mut Entry, element: &Element, base: Option<&Url>) -> bool {
    let written = element.attribute("href").map_or_else(|| text_of(element), str::to_owned);
    let Some(address) = links::clean(&written, base) else { return written.is_empty() };
    let relation = element.attribute("rel").unwrap_or("alternate").to_ascii_lowercase();
    if relation == "alternate" && entry.link.is_none() {
        entry.link = Some(address);
        return true;
    }
    if relation == "enclosure" {
        let mut enclosure = Map::new();
        for name in ["length", "title", "type"] {
            if let Some(value) = element.attribute(name) {
                append(&mut enclosure, name, value.into());
            }
        }
        append(&mut enclosure, "url", address.into());
        append(&mut entry.others, "enclosure", enclosure.into());
    } else {
        entry.other_links.push(address);
    }
    true
}
