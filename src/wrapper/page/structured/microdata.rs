//! Microdata and RDFa items, in the shape that JSON-LD would have.

use serde_json::{Map, Value as Json};

use super::graph::local_name;
use crate::oem::money::figures;
use crate::oem::number::Locale;
use crate::wrapper::page::outline::{Outline, Part, Role};
use crate::wrapper::page::price::{self, Styles};

/// Marks every item that comes from here.
pub(super) const IN_MARKUP: &str = "@markup";
/// Marks an item that is a card: its name leads to another page.
pub(super) const IN_LINKED_CARD: &str = "@card";
/// The ends of the types that are read, in lower case.
const KINDS: [&str; 19] = [
    "product",
    "productgroup",
    "productmodel",
    "productcollection",
    "someproducts",
    "dietarysupplement",
    "drug",
    "offer",
    "book",
    "vehicle",
    "car",
    "motorcycle",
    "motorizedbicycle",
    "busorcoach",
    "application",
    "game",
    "itemlist",
    "jobposting",
    "event",
];
/// Longer texts are descriptions and reviews, which are not read.
const LONGEST_VALUE: usize = 400;
const MOST_NAMES: usize = 4;
const DEEPEST: usize = 8;

fn kind<'a>(part: &Part<'a>) -> Option<&'a str> {
    part.attr("itemtype").or(part.attr("typeof"))
}

fn is_read(part: &Part) -> bool {
    let is_known = |kind: &str| KINDS.iter().any(|known| local_name(kind).to_ascii_lowercase().ends_with(known));
    kind(part).is_some_and(is_known)
}

/// The outermost items of the types that are read, and those inside them that are no property of theirs.
pub(super) fn items(outline: &Outline, locale: Option<&Locale>) -> Vec<Json> {
    let mut found = Vec::new();
    let page = outline.parts[0].element.map(|root| root.document());
    if page.is_some_and(|page| !page.may_have_name("itemtype") && !page.may_have_name("typeof")) {
        return found;
    }
    let mut read_until = 0;
    for (index, part) in outline.parts.iter().enumerate() {
        if part.role == Role::Text || !is_read(part) {
            continue;
        }
        let is_offer = kind(part).is_some_and(|kind| kind.ends_with("Offer"));
        if index >= read_until || (names(outline, index).is_none() && !is_offer) {
            found.push(item(outline, index, locale, 0));
            read_until = read_until.max(part.end);
        }
    }
    found
}

/// RDFa may name an item by a `rel` on the element around it.
fn names<'a>(outline: &Outline<'a>, index: usize) -> Option<&'a str> {
    let part = &outline.parts[index];
    let by_relation = || {
        part.attr("typeof")?;
        let around = outline.upward(index).find(|&above| above != index)?;
        outline.parts[around].attr("rel")
    };
    part.attr("itemprop").or(part.attr("property")).or_else(by_relation)
}

fn item(outline: &Outline, scope: usize, locale: Option<&Locale>, depth: usize) -> Json {
    let mut properties = Map::from_iter([("@type".to_owned(), kind(&outline.parts[scope]).into())]);
    properties.insert(IN_MARKUP.to_owned(), true.into());
    let mut index = scope + 1;
    while index < outline.parts[scope].end {
        let part = &outline.parts[index];
        let is_scope = part.attr("itemscope").is_some() || kind(part).is_some();
        // An offer inside a product is its offer, though the markup forgets to say so.
        let implied = kind(part).filter(|kind| kind.ends_with("Offer")).map(|_| "offers");
        let given = names(outline, index).or(implied).unwrap_or_default().split_ascii_whitespace().map(local_name);
        // An item under several names would be read again for each, at every depth.
        for name in given.take(if is_scope { 1 } else { MOST_NAMES }) {
            if is_scope && depth == DEEPEST {
                break;
            }
            let value =
                if is_scope { item(outline, index, locale, depth + 1) } else { value(outline, index, name, locale) };
            if name == "name" && depth == 0 && !properties.contains_key(name) && leads_away(outline, index) {
                properties.insert(IN_LINKED_CARD.to_owned(), true.into());
            }
            if let Json::Array(values) = properties.entry(name).or_insert(Json::Array(Vec::new())) {
                values.push(value);
            }
        }
        index = if is_scope { part.end } else { index + 1 };
    }
    Json::Object(properties)
}

fn leads_away(outline: &Outline, name: usize) -> bool {
    let mut around = outline.upward(name).take(4).map(|above| &outline.parts[above]);
    let is_title = around.clone().any(|part| part.role == Role::Heading(1));
    let holds_link = outline.parts[name].links > 0;
    !is_title && (holds_link || around.any(|part| part.target().is_some()))
}

fn value(outline: &Outline, index: usize, name: &str, locale: Option<&Locale>) -> Json {
    let part = &outline.parts[index];
    let address = part.attr("href").or(part.attr("resource")).filter(|_| name != "name");
    let given = part.attr("content").or(part.attr("datetime")).or(part.attr("value")).or(address);
    if let Some(given) = given.filter(|given| !given.trim().is_empty()) {
        return given.into();
    }
    if part.length > LONGEST_VALUE {
        return Json::Null;
    }
    let text = outline.text(index);
    if !matches!(name, "price" | "lowPrice" | "highPrice") {
        return text.into();
    }
    // A price that is shown is written for people, in the page's locale.
    let mentions = price::mentions(outline, &outline.span(index), locale, &Styles::default());
    let payable = mentions.iter().filter(|mention| !mention.is_struck);
    let best = payable.reduce(|best, next| if next.score > best.score { next } else { best });
    match best {
        Some(best) => best.amount.value.into(),
        None if mentions.is_empty() => figures(&text, locale).first().map(|figure| figure.value).into(),
        None => Json::Null,
    }
}
