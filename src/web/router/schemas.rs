//! The schemas of the OpenAPI document, in the forms of which generators make the best types.

use anyhow::{Result, ensure};
use schemars::generate::SchemaSettings;
use schemars::transform::{RecursiveTransform, ReplaceBoolSchemas};
use schemars::{Schema, SchemaGenerator};
use serde_json::{Map, Value as Json};

/// Requests and responses differ: a field that may be null can be left out of a request, and is always in a response.
pub(super) struct Schemas {
    pub requests: SchemaGenerator,
    pub responses: SchemaGenerator,
}

impl Schemas {
    pub fn new() -> Schemas {
        let mut no_bare_truths = ReplaceBoolSchemas::default();
        no_bare_truths.skip_additional_properties = true;
        let mut settings = SchemaSettings::draft2020_12()
            .with_transform(no_bare_truths)
            .with_transform(RecursiveTransform(join_words));
        settings.definitions_path = "/components/schemas".into();
        Schemas {
            requests: settings.clone().for_deserialize().into_generator(),
            responses: settings.for_serialize().into_generator(),
        }
    }

    pub fn into_components(mut self) -> Result<Map<String, Json>> {
        let mut components = self.responses.take_definitions(true);
        for (name, schema) in self.requests.take_definitions(true) {
            let known = components.entry(&name).or_insert_with(|| schema.clone());
            ensure!(*known == schema, "a request and a response have different schemas called {name}");
        }
        components.sort_keys();
        Ok(components)
    }
}

/// An enum whose variants have comments comes as one schema for each. This makes it one list of words.
fn join_words(schema: &mut Schema) {
    let Some(choices) = schema.get("oneOf").and_then(Json::as_array) else { return };
    let mut words = Vec::new();
    for choice in choices {
        match (&choice["const"], &choice["enum"]) {
            (word @ Json::String(_), _) => words.push(word.clone()),
            (_, Json::Array(several)) if several.iter().all(Json::is_string) => words.extend_from_slice(several),
            _ => return,
        }
    }
    schema.remove("oneOf");
    schema.insert("type".to_owned(), "string".into());
    schema.insert("enum".to_owned(), words.into());
}

/// The schema of an `Option` as a query's parameter, which may be left out but cannot be null.
pub(super) fn without_null(schema: &Json) -> Json {
    if let Some([some, none]) = schema["anyOf"].as_array().map(Vec::as_slice)
        && none["type"] == "null"
    {
        return some.clone();
    }
    let mut plain = schema.clone();
    if let Some([some, none]) = schema["type"].as_array().map(Vec::as_slice)
        && none == "null"
    {
        plain["type"] = some.clone();
    }
    plain
}
