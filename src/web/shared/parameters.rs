//! Reads the parameters of a query or a form, which are all text, into a struct.

use std::borrow::Cow;

use chrono_tz::Tz;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::{Error, MapDeserializer};
use serde::de::{DeserializeOwned, Error as _, IgnoredAny, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};

use super::problem::{Answer, Problem};
use crate::oem::Time;

const PAGE_SIZE: usize = 50;
const LARGEST_PAGE: usize = 1000;

/// How many items a page of a list has, given its `limit`.
pub(crate) fn page_size(limit: Option<usize>) -> usize {
    limit.unwrap_or(PAGE_SIZE).clamp(1, LARGEST_PAGE)
}

/// The number below which a page's rows are, given its `before`.
pub(crate) fn row_bound(before: Option<u64>) -> i64 {
    before.and_then(|before| i64::try_from(before).ok()).unwrap_or(i64::MAX)
}

// A time as it was written, because one with no offset is in the config's zone.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("format" = "date-time"))]
pub(crate) struct When(String);

impl When {
    pub(super) fn in_zone(&self, name: &str, zone: Tz) -> Answer<Time> {
        Time::parse(&self.0, zone)
            .ok_or_else(|| Problem::bad(format!("`{name}` must be a time, such as 2026-03-02T10:00:00Z")))
    }
}

/// A switch that any value turns on, as a checkbox does. Since `false` does too, it is not documented as a boolean.
#[derive(Deserialize)]
#[serde(transparent)]
pub(crate) struct Present(IgnoredAny);

impl JsonSchema for Present {
    fn schema_name() -> Cow<'static, str> {
        "Switch".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "enum": ["on"] })
    }
}

/// Parameters that `T` does not have are passed over.
pub(super) fn read<'a, T: DeserializeOwned>(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> Answer<T> {
    let parameters = pairs.map(|(name, text)| (name, Parameter { name, text }));
    T::deserialize(MapDeserializer::new(parameters)).map_err(|error: Error| Problem::bad(error.to_string()))
}

/// Knows its name, so that an error can give it.
struct Parameter<'a> {
    name: &'a str,
    text: &'a str,
}

impl<'de> IntoDeserializer<'de> for Parameter<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Parameter<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_str(self.text)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.text.parse() {
            Ok(number) => visitor.visit_u64(number),
            Err(_) => Err(Error::custom(format!("`{}` must be a whole number", self.name))),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.text {
            "true" | "1" | "on" => visitor.visit_bool(true),
            "false" | "0" | "off" => visitor.visit_bool(false),
            _ => Err(Error::custom(format!("`{}` must be true or false", self.name))),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Error> {
        visitor.visit_enum(self.text.into_deserializer())
    }

    forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 f32 f64 char str string bytes byte_buf unit unit_struct newtype_struct seq tuple
        tuple_struct map struct identifier ignored_any
    }
}
