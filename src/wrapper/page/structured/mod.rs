//! What a page tells machines: products, jobs and events in JSON-LD, microdata, RDFa, Open Graph or embedded JSON.

mod graph;
mod json_ld;
mod metadata;
mod microdata;
mod offers;
mod specifications;
mod things;
mod variants;

use serde_json::Value as Json;

use self::graph::{Graph, has_type, inside};
pub(super) use self::offers::{NoPrice, Offer, Product};
use super::fields::Fields;
use super::outline::Outline;
use super::sections::add_record;
use crate::oem::number::Locale;
use crate::oem::text::name_parts;
use crate::oem::{Builder, Flags, add_json};

/// Keys of an application's state that change with every build or request.
const VOLATILE: [&str; 10] =
    ["build", "token", "nonce", "csrf", "session", "request", "trace", "timestamp", "runtime", "chunk"];
/// JSON-LD with none of these has nothing that is read, and is not parsed.
const RELEVANT: [&str; 6] = ["Product", "product\"", "\"offers\"", "Offer", "JobPosting", "Event"];
/// Properties whose products are others than the page's own.
const OF_OTHERS: [&str; 7] =
    ["itemListElement", "isRelatedTo", "isSimilarTo", "itemReviewed", "about", "makesOffer", "hasOfferCatalog"];
const MOST_PRODUCTS: usize = 1000;

#[derive(Default)]
pub(super) struct Stated {
    pub products: Vec<Product>,
    /// Jobs and events, with their labels.
    others: Vec<(&'static str, Fields)>,
    /// What Open Graph says of the page.
    pub title: Option<String>,
    pub is_called_product: bool,
    pub is_called_article: bool,
}

fn scripts<'a>(outline: &Outline<'a>, kind: &str) -> impl Iterator<Item = &'a str> {
    let is_of_kind = move |given: &str| given.split(';').next().is_some_and(|it| it.trim().eq_ignore_ascii_case(kind));
    let of_kind = outline.unseen.iter().filter(move |script| script.attr("type").is_some_and(is_of_kind));
    of_kind.filter_map(|script| script.text().next())
}

impl Stated {
    pub fn of(outline: &Outline, locale: Option<&Locale>) -> Stated {
        let linked = scripts(outline, "application/ld+json").filter(|text| RELEVANT.iter().any(|it| text.contains(it)));
        let documents: Vec<Json> = linked.flat_map(json_ld::parse).chain(microdata::items(outline, locale)).collect();
        let graph = Graph::of(&documents);
        let kind = metadata::property(outline, &["og:type"]).unwrap_or_default().to_lowercase();
        let mut stated = Stated {
            title: metadata::property(outline, &["og:title"]).map(str::to_owned),
            is_called_product: matches!(kind.as_str(), "product" | "og:product" | "product.item"),
            is_called_article: kind == "article",
            ..Stated::default()
        };
        for document in &documents {
            stated.collect(document, &graph, locale, false);
        }
        stated.products = std::mem::take(&mut stated.products).into_iter().map(Product::summed_up).collect();
        let read = |json: Json| Product::of(&json, &Graph::default(), locale).summed_up();
        let of_metadata = metadata::open_graph(outline).map(read);
        match (&mut stated.products[..], of_metadata) {
            ([only], Some(product)) if only.offer.price.is_none() => only.offer.fill_from(product.offer),
            ([], Some(product)) => stated.products.push(product),
            ([], None) if stated.others.is_empty() => stated.products.extend(embedded(outline).map(read)),
            _ => {}
        }
        stated
    }

    fn collect(&mut self, json: &Json, graph: &Graph, locale: Option<&Locale>, is_listed: bool) {
        if let Some(thing) = things::read(json, locale) {
            self.others.push(thing);
        } else if offers::is_product(json) {
            let is_listed = is_listed || json.get(microdata::IN_LINKED_CARD).is_some();
            self.add(Product::of(json, graph, locale), is_listed);
        } else if let Some(product) = Product::offered_by(json, graph, locale) {
            self.add(product, is_listed);
        } else if let Json::Object(properties) = json {
            let is_list = has_type(json, &["ItemList", "OfferCatalog"]);
            for (name, value) in properties {
                self.collect(value, graph, locale, is_listed || is_list || OF_OTHERS.contains(&name.as_str()));
            }
        } else {
            for member in inside(json) {
                self.collect(member, graph, locale, is_listed);
            }
        }
    }

    /// Shops state one product several times: in two syntaxes, once for its reviews, or once for each size.
    fn add(&mut self, mut product: Product, is_listed: bool) {
        product.is_listed = is_listed;
        if let Some(known) = self.products.iter_mut().find(|known| known.is_same_as(&product)) {
            known.merge(product);
        } else if self.products.len() < MOST_PRODUCTS {
            self.products.push(product);
        }
    }

    pub fn add_jobs_and_events(&self, out: &mut Builder) {
        for (label, fields) in self.others.iter().filter(|(_, fields)| fields.len() > 1) {
            add_record(label, fields, out);
        }
    }
}

/// A page that shows next to nothing by itself has all its embedded JSON as its content.
pub(super) fn add_state(outline: &Outline, out: &mut Builder) {
    for mut state in scripts(outline, "application/json").filter_map(|text| serde_json::from_str(text).ok()) {
        strip_volatile(&mut state);
        add_json(out, "data", &state, Flags::NONE, false);
    }
}

fn strip_volatile(json: &mut Json) {
    match json {
        Json::Array(members) => members.iter_mut().for_each(strip_volatile),
        Json::Object(members) => {
            members.retain(|key, _| !name_parts(key).iter().any(|part| VOLATILE.contains(&part.as_str())));
            members.values_mut().for_each(strip_volatile);
        }
        _ => {}
    }
}

fn embedded(outline: &Outline) -> Option<Json> {
    let priced = scripts(outline, "application/json").filter(|text| text.contains("\"price\""));
    priced.filter_map(|text| serde_json::from_str(text).ok()).find_map(|state| product_in(&state).cloned())
}

/// In an application's state, an object under a key such as `product` that has a price. Members of lists are others.
fn product_in(json: &Json) -> Option<&Json> {
    let mut members = json.as_object()?.iter();
    let named = members.find(|(key, value)| key.to_lowercase().contains("product") && value.get("price").is_some());
    named.map(|(_, product)| product).or_else(|| inside(json).find_map(product_in))
}
