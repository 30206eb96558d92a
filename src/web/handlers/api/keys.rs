//! A subscription's keys as JSON: how they become TOML, how they are checked, and their schema.

use std::borrow::Cow;

use schemars::transform::{RecursiveTransform, Transform};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde_json::{Map, Value as Json, json};

/// The keys have no fields here. `config` is their one reader, and gives both their errors and their schema.
#[derive(Deserialize)]
#[serde(from = "Map<String, Json>")]
pub(crate) struct SubscriptionKeys {
    pub name: Option<String>,
    toml: Option<String>,
    keys: Map<String, Json>,
}

impl From<Map<String, Json>> for SubscriptionKeys {
    fn from(mut keys: Map<String, Json>) -> SubscriptionKeys {
        let name = keys.shift_remove("name").as_ref().and_then(Json::as_str).map(str::to_owned);
        let toml = keys.get("toml").and_then(Json::as_str).map(str::to_owned);
        SubscriptionKeys { name, toml, keys }
    }
}

impl SubscriptionKeys {
    /// These keys alone, as TOML.
    pub fn text(&self) -> String {
        self.text_over(toml::Table::new())
    }

    /// `earlier` with these keys laid over it; or else the `toml` that was given.
    pub fn text_over(&self, mut earlier: toml::Table) -> String {
        if let Some(text) = &self.toml {
            return text.clone();
        }
        for (key, value) in &self.keys {
            match to_toml(value) {
                Some(value) => earlier.insert(key.clone(), value),
                None => earlier.remove(key),
            };
        }
        earlier.to_string()
    }
}

/// TOML has no null, so what is null is left out.
fn to_toml(json: &Json) -> Option<toml::Value> {
    let value = match json {
        Json::Null => return None,
        Json::Bool(truth) => toml::Value::Boolean(*truth),
        Json::Number(number) => match number.as_i64() {
            Some(whole) => toml::Value::Integer(whole),
            None => toml::Value::Float(number.as_f64().unwrap_or_default()),
        },
        Json::String(text) => toml::Value::String(text.clone()),
        Json::Array(members) => toml::Value::Array(members.iter().filter_map(to_toml).collect()),
        Json::Object(fields) => {
            toml::Value::Table(fields.iter().filter_map(|(key, value)| Some((key.clone(), to_toml(value)?))).collect())
        }
    };
    Some(value)
}

impl JsonSchema for SubscriptionKeys {
    fn schema_name() -> Cow<'static, str> {
        "Subscription".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let mut properties = crate::config::schema::schema("subscription")["properties"].take();
        properties["name"] = json!({ "description": "What a new one is to be called", "type": ["string"] });
        properties["toml"] = json!({ "description": "The whole definition, in place of keys", "type": ["string"] });
        for property in properties.as_object_mut().into_iter().flat_map(Map::values_mut) {
            allow_null(property);
        }
        let mut schema = json_schema!({
            "description": "The keys of a subscription's file. One that is null is left out, or removed.",
            "type": "object",
            "properties": properties,
            "additionalProperties": false,
        });
        RecursiveTransform(spell_out_types).transform(&mut schema);
        schema
    }
}

/// An editor can do without the types that a file's schema leaves unsaid, and a generator cannot.
fn spell_out_types(schema: &mut Schema) {
    let types = schema.get("type").and_then(Json::as_array).cloned().unwrap_or_default();
    let is_list_of_texts = types.contains(&json!("array")) && schema.get("items").is_none();
    if is_list_of_texts {
        schema.insert("items".to_owned(), json!({ "type": "string" }));
    }
    if let [only] = types.as_slice() {
        schema.insert("type".to_owned(), only.clone());
    }
    if schema.get("type").is_none() && schema.get("properties").is_some() {
        schema.insert("type".to_owned(), json!("object"));
    }
}

fn allow_null(property: &mut Json) {
    if let Some(Json::Array(types)) = property.get_mut("type") {
        types.push("null".into());
    }
    if let Some(Json::Array(choices)) = property.get_mut("enum") {
        choices.push(Json::Null);
    }
}
