//! Finds the way in linked data: types in any spelling, one value or many, and references by `@id`.

use serde_json::{Map, Value as Json};

use crate::oem::HashMap;

/// The members of a list, or the values of an object.
pub(super) fn inside(json: &Json) -> impl Iterator<Item = &Json> {
    json.as_array().into_iter().flatten().chain(json.as_object().into_iter().flat_map(Map::values))
}

/// `Product`, from `https://schema.org/Product` or `schema:Product`.
pub(super) fn local_name(name: &str) -> &str {
    name.trim().trim_end_matches('/').rsplit(['/', ':', '#']).next().unwrap_or_default()
}

/// The values of a property, whatever its case or prefix.
pub(super) fn values<'j>(json: &'j Json, name: &str) -> &'j [Json] {
    let respelt = || json.as_object()?.iter().find(|(key, _)| local_name(key).eq_ignore_ascii_case(name));
    match json.get(name).or_else(|| respelt().map(|(_, value)| value)) {
        None | Some(Json::Null) => &[],
        Some(Json::Array(members)) => members,
        Some(one) => std::slice::from_ref(one),
    }
}

pub(super) fn types(json: &Json) -> impl Iterator<Item = &str> {
    values(json, "@type").iter().filter_map(Json::as_str).flat_map(str::split_whitespace).map(local_name)
}

pub(super) fn has_type(json: &Json, known: &[&str]) -> bool {
    types(json).any(|given| known.iter().any(|known| known.eq_ignore_ascii_case(given)))
}

/// The objects of a page that others may refer to.
#[derive(Default)]
pub(super) struct Graph<'j> {
    by_id: HashMap<&'j str, &'j Json>,
    by_group_id: HashMap<&'j str, &'j Json>,
}

impl<'j> Graph<'j> {
    pub fn of(documents: &'j [Json]) -> Graph<'j> {
        let mut graph = Graph::default();
        let mut waiting: Vec<&Json> = documents.iter().collect();
        while let Some(json) = waiting.pop() {
            if let Some(id) = json["@id"].as_str().filter(|_| !is_reference(json)) {
                graph.by_id.insert(id, json);
            }
            if let Some(id) = json["productGroupID"].as_str() {
                graph.by_group_id.insert(id, json);
            }
            waiting.extend(inside(json));
        }
        graph
    }

    /// The group that a product says it is a variant of.
    pub fn group_of(&self, product: &'j Json) -> Option<&'j Json> {
        let by_group_id = || self.by_group_id.get(product["inProductGroupWithID"].as_str()?).copied();
        self.objects(product, "isVariantOf").first().copied().or_else(by_group_id)
    }

    /// The objects that a property has or refers to.
    pub fn objects(&self, json: &'j Json, name: &str) -> Vec<&'j Json> {
        let members = values(json, name).iter().flat_map(|value| match value {
            Json::Array(nested) => nested.as_slice(),
            one => std::slice::from_ref(one),
        });
        let resolve = |value: &'j Json| {
            let id = value.as_str().or(value["@id"].as_str().filter(|_| is_reference(value)));
            id.and_then(|id| self.by_id.get(id).copied()).unwrap_or(value)
        };
        members.map(resolve).filter(|value| value.is_object()).collect()
    }
}

fn is_reference(json: &Json) -> bool {
    json.as_object().is_some_and(|properties| properties.keys().all(|key| key == "@id" || key == "@type"))
}
