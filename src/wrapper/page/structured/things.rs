//! Jobs and events.

use serde_json::Value as Json;

use super::graph::types;
use super::offers::availability_as_stated;
use crate::oem::Value;
use crate::oem::number::{Locale, find_number};
use crate::oem::text::tidy;
use crate::wrapper::page::fields::Fields;

struct Shape {
    /// How its types end.
    kind: &'static str,
    label: &'static str,
    /// Each with the paths at which it may be found.
    fields: &'static [(&'static str, &'static [&'static str])],
}

const SHAPES: [Shape; 2] = [
    Shape {
        kind: "JobPosting",
        label: "job",
        fields: &[
            ("name", &["title"]),
            ("employer", &["hiringOrganization.name"]),
            ("place", &["jobLocation.address.addressLocality"]),
        ],
    },
    Shape {
        kind: "Event",
        label: "event",
        fields: &[
            ("name", &["name"]),
            ("start", &["startDate"]),
            ("place", &["location.name"]),
            ("price", &["offers.price", "offers.lowPrice"]),
            ("availability", &["offers.availability"]),
        ],
    },
];

/// Its label and fields, if it is one.
pub(super) fn read(json: &Json, locale: Option<&Locale>) -> Option<(&'static str, Fields)> {
    let shape = SHAPES.iter().find(|shape| types(json).any(|given| given.ends_with(shape.kind)))?;
    let at = |path: &&str| {
        let found =
            path.split('.').try_fold(json, |outer, key| outer.get(key).map(|inner| inner.get(0).unwrap_or(inner)))?;
        Some(Value::of_json(found)).filter(|value| !value.is_complex() && !value.is_blank())
    };
    let field = |(label, paths): &(&str, &[&str])| {
        let value = paths.iter().find_map(at)?;
        let text = tidy(&value.to_text());
        let typed = match *label {
            "price" => {
                Value::parse_number(&text).or_else(|| find_number(&text, locale.map(Locale::decimal_mark)).ok()?)
            }
            "availability" => Some(availability_as_stated(value)),
            _ => None,
        };
        Some(((*label).to_owned(), typed.unwrap_or(Value::text(text))))
    };
    Some((shape.label, shape.fields.iter().filter_map(field).collect()))
}
