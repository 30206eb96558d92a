//! The arguments that a handler can take. The type of each both reads it and documents it.
//!
//! A malformed argument is refused only when the handler reads it, so the handler decides which fault is told first.

use axum::body::Bytes;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value as Json};

use super::call::Call;
use super::parameters;
use super::problem::{Answer, Problem};
use crate::oem::HashMap;

pub(crate) trait Input {
    fn of(call: &Call) -> Self;
    fn shape(schemas: &mut SchemaGenerator) -> Shape;
}

/// Where in a request an argument is, and what it holds.
pub(crate) enum Shape {
    /// An object, with a property for each parameter.
    Query(Schema),
    Json(Schema),
    Form(Schema),
    Bytes,
}

/// The query's parameters. A blank one counts as none.
pub(crate) struct Query<T>(Answer<T>);

impl<T> Query<T> {
    pub fn read(self) -> Answer<T> {
        self.0
    }
}

impl<T: DeserializeOwned + JsonSchema> Input for Query<T> {
    fn of(call: &Call) -> Self {
        let given = call.params.keys().filter_map(|name| Some((name.as_str(), call.param(name)?)));
        Query(parameters::read(given))
    }

    fn shape(schemas: &mut SchemaGenerator) -> Shape {
        Shape::Query(T::json_schema(schemas))
    }
}

/// A JSON object, whatever the content type says. No body is an empty object.
pub(crate) struct Body<T>(Answer<T>);

impl<T> Body<T> {
    pub fn read(self) -> Answer<T> {
        self.0
    }
}

impl<T: DeserializeOwned + JsonSchema> Input for Body<T> {
    fn of(call: &Call) -> Self {
        Body(read_json(&call.body))
    }

    fn shape(schemas: &mut SchemaGenerator) -> Shape {
        Shape::Json(schemas.subschema_for::<T>())
    }
}

fn read_json<T: DeserializeOwned>(body: &[u8]) -> Answer<T> {
    // By way of a map, since a struct would take a list too, and would refuse a key that comes twice.
    let fields: Map<String, Json> = if body.is_empty() {
        Map::new()
    } else {
        serde_json::from_slice(body).map_err(|_| Problem::bad("the body must be a JSON object"))?
    };
    serde_json::from_value(Json::Object(fields)).map_err(|error| Problem::bad(error.to_string()))
}

/// For a field of a body in which anything but text counts as none.
pub(crate) fn text_or_empty<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    match Json::deserialize(input)? {
        Json::String(text) => Ok(text),
        _ => Ok(String::new()),
    }
}

/// The fields of an HTML form, exactly as they were typed.
pub(crate) struct Form<T>(Answer<T>);

impl<T> Form<T> {
    pub fn read(self) -> Answer<T> {
        self.0
    }
}

impl<T: DeserializeOwned + JsonSchema> Input for Form<T> {
    fn of(call: &Call) -> Self {
        let fields: HashMap<String, String> = url::form_urlencoded::parse(&call.body).into_owned().collect();
        Form(parameters::read(fields.iter().map(|(name, text)| (name.as_str(), text.as_str()))))
    }

    fn shape(schemas: &mut SchemaGenerator) -> Shape {
        Shape::Form(schemas.subschema_for::<T>())
    }
}

/// A body of any type, or none.
pub(crate) struct Upload {
    pub bytes: Bytes,
    pub content_type: Option<String>,
}

impl Input for Upload {
    fn of(call: &Call) -> Self {
        Upload { bytes: call.body.clone(), content_type: call.header("content-type").map(str::to_owned) }
    }

    fn shape(_: &mut SchemaGenerator) -> Shape {
        Shape::Bytes
    }
}
