//! A channel's keys as JSON. As with a subscription's, `config` is their one reader, and gives their schema.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json, json};

use crate::vault;
use crate::web::handlers::api::keys::SubscriptionKeys;

/// The keys of a channel, with a mask in place of each secret.
#[derive(Default, Serialize)]
pub(crate) struct ChannelKeys(Map<String, Json>);

impl ChannelKeys {
    pub fn masked(sealed: &str) -> ChannelKeys {
        let keys: toml::Table = vault::mask(sealed).parse().unwrap_or_default();
        match serde_json::to_value(keys) {
            Ok(Json::Object(keys)) => ChannelKeys(keys),
            _ => ChannelKeys::default(),
        }
    }

    pub fn text_of(&self, key: &str) -> Option<&str> {
        self.0.get(key)?.as_str()
    }
}

impl JsonSchema for ChannelKeys {
    fn schema_name() -> Cow<'static, str> {
        "ChannelKeys".into()
    }

    fn json_schema(schemas: &mut SchemaGenerator) -> Schema {
        let mut subscription = SubscriptionKeys::json_schema(schemas).to_value();
        let mut channel = subscription["properties"]["channels"]["additionalProperties"].take();
        channel["description"] = json!("The keys of a `[channels]` table. A mask stands for the secret that is saved.");
        Schema::try_from(channel).unwrap_or_default()
    }
}

/// A channel's keys, and beside them its `name` and whether it is the `default`.
#[derive(Deserialize)]
#[serde(try_from = "Map<String, Json>")]
pub(crate) struct ChannelInput {
    pub name: Option<String>,
    pub default: Option<bool>,
    /// The keys as TOML.
    pub text: String,
}

impl TryFrom<Map<String, Json>> for ChannelInput {
    type Error = &'static str;

    fn try_from(mut keys: Map<String, Json>) -> Result<ChannelInput, &'static str> {
        let name = match keys.shift_remove("name") {
            Some(Json::String(name)) => Some(name.trim().to_owned()).filter(|name| !name.is_empty()),
            None | Some(Json::Null) => None,
            Some(_) => return Err("`name` must be text"),
        };
        let default = match keys.shift_remove("default") {
            Some(Json::Bool(default)) => Some(default),
            None | Some(Json::Null) => None,
            Some(_) => return Err("`default` must be true or false"),
        };
        Ok(ChannelInput { name, default, text: SubscriptionKeys::from(keys).text() })
    }
}

impl JsonSchema for ChannelInput {
    fn schema_name() -> Cow<'static, str> {
        "ChannelInput".into()
    }

    fn json_schema(schemas: &mut SchemaGenerator) -> Schema {
        let mut channel = ChannelKeys::json_schema(schemas).to_value();
        let name = "What a watch calls it in `notify`; by default its type. A new name is written into its watches.";
        channel["properties"]["name"] = json!({ "description": name, "type": "string" });
        let default = "Whether new watches that name no channel get this one";
        channel["properties"]["default"] = json!({ "description": default, "type": "boolean" });
        Schema::try_from(channel).unwrap_or_default()
    }
}
