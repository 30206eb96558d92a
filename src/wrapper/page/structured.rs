//! What a page tells machines: products, jobs and events in JSON-LD, microdata, Open Graph or embedded JSON.

use serde_json::{Map, Value as Json};

use super::fields::Fields;
use super::outline::{Outline, attr};
use super::sections::add_record;
use crate::oem::number::{Locale, find_number};
use crate::oem::text::tidy;
use crate::oem::{Builder, Flags, Value, add_json};
use crate::wrapper::select::fields::Setting;
use crate::wrapper::select::records::set_key;

/// For each type: its label, and its fields with the paths at which each may be found.
type Shape = (&'static str, &'static str, &'static [(&'static str, &'static [&'static str])]);
const SHAPES: [Shape; 3] = [
    (
        "Product",
        "product",
        &[
            ("name", &["name", "title"]),
            ("sku", &["sku", "gtin13", "productID"]),
            (
                "price",
                &[
                    "offers.price",
                    "offers.lowPrice",
                    "offers.priceSpecification.price",
                    "price.amount",
                    "price.value",
                    "price",
                ],
            ),
            (
                "currency",
                &["offers.priceCurrency", "offers.priceSpecification.priceCurrency", "priceCurrency", "currency"],
            ),
            ("availability", &["offers.availability", "availability", "available", "inStock"]),
        ],
    ),
    (
        "JobPosting",
        "job",
        &[
            ("name", &["title"]),
            ("employer", &["hiringOrganization.name"]),
            ("place", &["jobLocation.address.addressLocality"]),
        ],
    ),
    (
        "Event",
        "event",
        &[
            ("name", &["name"]),
            ("start", &["startDate"]),
            ("place", &["location.name"]),
            ("price", &["offers.price", "offers.lowPrice"]),
            ("availability", &["offers.availability"]),
        ],
    ),
];
/// Keys of an application's state that change with every build or request.
const VOLATILE: [&str; 10] =
    ["build", "token", "nonce", "csrf", "session", "request", "trace", "timestamp", "runtime", "chunk"];

/// A page that `is_shell` shows next to nothing by itself, so all its embedded JSON is its content.
pub(super) fn add(outline: &Outline, setting: &Setting, is_shell: bool, out: &mut Builder) {
    let scripts = |kind: &'static str| {
        let of_kind = outline
            .unseen
            .iter()
            .filter(move |script| attr(**script, "type").is_some_and(|given| given.trim().eq_ignore_ascii_case(kind)));
        of_kind.filter_map(|script| script.text().next())
    };
    let parse = |text: &str| serde_json::from_str::<Json>(text).ok();
    let relevant = scripts("application/ld+json").filter(|text| SHAPES.iter().any(|shape| text.contains(shape.0)));
    let mut things = Vec::new();
    relevant.filter_map(parse).chain(microdata(outline)).for_each(|json| collect(&json, setting, &mut things));
    if things.is_empty() {
        let embedded = || {
            scripts("application/json")
                .filter(|text| text.contains("\"price\""))
                .filter_map(parse)
                .find_map(|json| product_in(&json).cloned())
        };
        things
            .extend(open_graph(outline).or_else(embedded).map(|json| ("product", fields(&json, &SHAPES[0], setting))));
    }
    let mut seen = Vec::new();
    for (label, fields) in things.into_iter().filter(|(_, fields)| fields.len() > 1) {
        let identity = fields.iter().find(|field| field.0 == "sku").or(fields.first()).cloned();
        if label != "product" || seen.len() > 1000 || !seen.contains(&identity) {
            let record = add_record(label, &fields, out);
            set_key(out, record, &["sku"]);
            seen.push(identity);
        }
    }
    for mut state in scripts("application/json").filter(|_| is_shell).filter_map(parse) {
        strip_volatile(&mut state);
        add_json(out, "data", &state, Flags::NONE, false);
    }
}

fn strip_volatile(json: &mut Json) {
    match json {
        Json::Array(members) => members.iter_mut().for_each(strip_volatile),
        Json::Object(members) => {
            members.retain(|key, _| {
                !crate::oem::text::name_parts(key).iter().any(|part| VOLATILE.contains(&part.as_str()))
            });
            members.values_mut().for_each(strip_volatile);
        }
        _ => {}
    }
}

fn inside(json: &Json) -> impl Iterator<Item = &Json> {
    json.as_array().into_iter().flatten().chain(json.as_object().into_iter().flat_map(Map::values))
}

fn collect(json: &Json, setting: &Setting, things: &mut Vec<(&'static str, Fields)>) {
    let types = || std::iter::once(&json["@type"]).chain(inside(&json["@type"])).filter_map(Json::as_str);
    match SHAPES.iter().find(|shape| types().any(|given| given.ends_with(shape.0))) {
        Some(shape) => things.push((shape.1, fields(json, shape, setting))),
        None => inside(json).for_each(|inner| collect(inner, setting, things)),
    }
}

/// In an application's state, an object under a key such as `product` that has a price.
fn product_in(json: &Json) -> Option<&Json> {
    let named = json
        .as_object()
        .into_iter()
        .flatten()
        .find(|(key, value)| key.to_lowercase().contains("product") && value.get("price").is_some());
    named.map(|(_, product)| product).or_else(|| inside(json).find_map(product_in))
}

fn fields(json: &Json, shape: &Shape, setting: &Setting) -> Fields {
    let at = |path: &&str| {
        let found =
            path.split('.').try_fold(json, |outer, key| outer.get(key).map(|inner| inner.get(0).unwrap_or(inner)))?;
        Some(Value::of_json(found)).filter(|value| !value.is_complex() && !value.is_blank())
    };
    let field = |(label, paths): &(&str, &[&str])| {
        let value = paths.iter().find_map(at)?;
        let text = tidy(&value.to_text());
        let typed = match *label {
            "price" => Value::parse_number(&text)
                .or_else(|| find_number(&text, setting.locale.as_ref().map(Locale::decimal_mark)).ok()?),
            "availability" if value.as_text().is_some() => {
                text.rsplit('/').next().map(|state| Value::text(state.to_owned()))
            }
            "availability" => Some(value.into_owned()),
            _ => None,
        };
        Some(((*label).to_owned(), typed.unwrap_or(Value::text(text))))
    };
    shape.2.iter().filter_map(field).collect()
}

fn open_graph(outline: &Outline) -> Option<Json> {
    let property = |names: &[&str]| {
        outline
            .unseen
            .iter()
            .find(|meta| attr(**meta, "property").is_some_and(|name| names.contains(&name)))
            .and_then(|meta| attr(*meta, "content"))
    };
    Some(serde_json::json!({
        "price": property(&["product:price:amount", "og:price:amount"])?,
        "name": property(&["og:title"]),
        "currency": property(&["product:price:currency", "og:price:currency"]),
        "availability": property(&["product:availability", "og:availability"]),
    }))
}

/// Each microdata item of a known type, in the shape that JSON-LD would have.
fn microdata<'o>(outline: &'o Outline) -> impl Iterator<Item = Json> + 'o {
    let is_known = |index: &usize| {
        outline.parts[*index].attr("itemtype").is_some_and(|kind| SHAPES.iter().any(|shape| kind.ends_with(shape.0)))
    };
    (0..outline.parts.len()).filter(is_known).map(|index| item(outline, index))
}

fn item(outline: &Outline, scope: usize) -> Json {
    let mut properties = Map::from_iter([("@type".to_owned(), outline.parts[scope].attr("itemtype").into())]);
    let mut index = scope + 1;
    while index < outline.parts[scope].end {
        let part = &outline.parts[index];
        let is_scope = part.attr("itemscope").is_some();
        if let Some(name) = part.attr("itemprop") {
            let given = part.attr("content").or(part.attr("datetime")).or(part.attr("href").filter(|_| name != "name"));
            let value = || given.map_or_else(|| outline.text(index), str::to_owned).into();
            properties.entry(name).or_insert_with(|| if is_scope { item(outline, index) } else { value() });
        }
        index = if is_scope { part.end } else { index + 1 };
    }
    Json::Object(properties)
}
