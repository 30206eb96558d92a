//! JSON to tree and back, without loss.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value as Json;
use serde_json::map::Entry;

use super::{Builder, Flags, Kind, MAX_NODES, NodeId, ROOT_LABEL, Sink, Tree, Value};

/// How serde_json hands over a number that it kept as text.
const NUMBER_TOKEN: &str = "$serde_json::private::Number";
const LIST_MEMBER: &str = "item";

/// Why some text is not JSON, with the line and column.
#[derive(Debug)]
pub struct JsonError(serde_json::Error);

impl fmt::Display for JsonError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "not valid JSON: {}", self.0)
    }
}

impl std::error::Error for JsonError {}

pub(crate) fn stream_json<'de>(input: impl serde_json::de::Read<'de>, out: &mut impl Sink) -> Result<(), JsonError> {
    let mut reader = serde_json::Deserializer::new(input);
    let root = Reader { out, label: ROOT_LABEL, flags: Flags::NONE, is_field: false };
    root.deserialize(&mut reader).and_then(|()| reader.end()).map_err(JsonError)
}

impl Tree {
    /// Reads a JSON document. A list under key `k` becomes repeated arcs labelled `k`.
    pub fn from_json(text: &str) -> Result<Tree, JsonError> {
        let mut out = Builder::rootless(Kind::Data);
        stream_json(serde_json::de::StrRead::new(text), &mut out)?;
        Ok(out.finish())
    }

    /// The tree as JSON text. For a tree read from JSON, it is an equal document.
    pub fn to_json(&self) -> String {
        self.json(Tree::ROOT).to_string()
    }

    pub(crate) fn json(&self, node: NodeId) -> Json {
        match self.value(node) {
            Value::List => self.children(node).map(|child| self.json(child)).collect(),
            Value::Object => object_from(self.children(node).map(|child| {
                let member = (self.value(child) != Value::NoItems).then(|| self.json(child));
                (self.label(child), member, self.flags(child).has(Flags::LISTED))
            })),
            atomic => atomic.json(),
        }
    }
}

/// Is written as `Tree::json` would be, without being built: that takes many times the memory of the tree.
#[derive(Clone, Copy)]
pub(crate) struct AsJson<'a> {
    pub tree: &'a Tree,
    pub node: NodeId,
    /// What has any of these flags is left out.
    pub without: Flags,
}

impl Serialize for AsJson<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let tree = self.tree;
        let at = |node| AsJson { node, ..*self };
        let children = tree.children(self.node).filter(|&child| !tree.flags(child).has(self.without));
        match tree.value(self.node) {
            Value::List => out.collect_seq(children.map(at)),
            Value::Object => {
                let mut fields: indexmap::IndexMap<&str, Vec<NodeId>> = indexmap::IndexMap::new();
                for child in children {
                    fields.entry(tree.label(child)).or_default().push(child);
                }
                let mut object = out.serialize_map(Some(fields.len()))?;
                for (label, members) in fields {
                    if let [only] = members[..]
                        && (!tree.flags(only).has(Flags::LISTED) || tree.value(only) == Value::NoItems)
                    {
                        object.serialize_entry(label, &at(only))?;
                    } else {
                        let present = members.into_iter().filter(|&member| tree.value(member) != Value::NoItems);
                        object.serialize_entry(label, &present.map(at).collect::<Vec<_>>())?;
                    }
                }
                object.end()
            }
            atomic => atomic.json().serialize(out),
        }
    }
}

impl Value<'_> {
    pub(crate) fn json(&self) -> Json {
        match self {
            Value::Object => Json::Object(Default::default()),
            Value::List | Value::NoItems => Json::Array(Vec::new()),
            Value::Null => Json::Null,
            Value::Bool(truth) => (*truth).into(),
            Value::Int(whole) => (*whole).into(),
            Value::Real(real) => (*real).into(),
            Value::Digits(digits) => digits.parse().map_or_else(|_| digits.as_ref().into(), Json::Number),
            Value::Text(_) | Value::Time(_) | Value::Ref(_) => self.to_string().into(),
        }
    }

    /// The atomic value that `json` is; for a list or object, its kind alone.
    pub(crate) fn of_json(json: &Json) -> Value<'_> {
        match json {
            Json::Null => Value::Null,
            Json::Bool(truth) => Value::Bool(*truth),
            Json::Number(number) => Value::parse_number(number.as_str()).unwrap_or(Value::Null),
            Json::String(text) => Value::text(text),
            Json::Array(_) => Value::List,
            Json::Object(_) => Value::Object,
        }
    }
}

/// An object from (label, value, is in a list). A label that repeats, is listed or has no value is a list.
pub(crate) fn object_from<'a>(members: impl Iterator<Item = (&'a str, Option<Json>, bool)>) -> Json {
    let mut object = serde_json::Map::new();
    let mut lists = super::HashSet::default();
    for (label, value, listed) in members {
        match (object.entry(label), value) {
            (Entry::Vacant(slot), Some(value)) if !listed => {
                slot.insert(value);
            }
            (Entry::Vacant(slot), value) => {
                slot.insert(value.into_iter().collect());
                lists.insert(label);
            }
            (Entry::Occupied(mut slot), value) => match slot.get_mut() {
                Json::Array(list) if lists.contains(label) => list.extend(value),
                single => {
                    *single = std::iter::once(single.take()).chain(value).collect();
                    lists.insert(label);
                }
            },
        }
    }
    Json::Object(object)
}

/// Adds `json` as one node, or if it is a list and `is_field`, as repeated ones.
pub(crate) fn add_json(out: &mut Builder, label: &str, json: &Json, flags: Flags, is_field: bool) {
    match json {
        Json::Array(list) if is_field && list.is_empty() => {
            out.leaf(label, &Value::NoItems, flags);
        }
        Json::Array(list) if is_field => {
            for member in list {
                add_json(out, label, member, flags | Flags::LISTED, false);
            }
        }
        _ => {
            out.open(label, &Value::of_json(json), flags);
            for member in json.as_array().into_iter().flatten() {
                add_json(out, LIST_MEMBER, member, Flags::LISTED, false);
            }
            for (key, member) in json.as_object().into_iter().flatten() {
                add_json(out, key, member, Flags::NONE, true);
            }
            out.close();
        }
    }
}

/// Builds the tree straight from the parser, with no document in between.
struct Reader<'a, S> {
    out: &'a mut S,
    label: &'a str,
    flags: Flags,
    is_field: bool,
}

impl<S: Sink> Reader<'_, S> {
    fn atom<E>(self, value: &Value) -> Result<(), E> {
        self.out.leaf(self.label, value, self.flags);
        Ok(())
    }
}

impl<'de, S: Sink> DeserializeSeed<'de> for Reader<'_, S> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, input: D) -> Result<(), D::Error> {
        if self.out.is_full() {
            return Err(de::Error::custom(format!("it has more than {MAX_NODES} values")));
        }
        input.deserialize_any(self)
    }
}

impl<'de, S: Sink> Visitor<'de> for Reader<'_, S> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        self.atom(&Value::Null)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<(), E> {
        self.atom(&Value::Bool(truth))
    }

    fn visit_i64<E>(self, whole: i64) -> Result<(), E> {
        self.atom(&Value::Int(whole))
    }

    fn visit_u64<E>(self, whole: u64) -> Result<(), E> {
        self.atom(&i64::try_from(whole).map_or_else(|_| Value::Digits(whole.to_string().into()), Value::Int))
    }

    fn visit_f64<E>(self, real: f64) -> Result<(), E> {
        self.atom(&Value::number(real))
    }

    fn visit_str<E>(self, text: &str) -> Result<(), E> {
        self.atom(&Value::text(text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let Reader { out, label, flags, is_field } = self;
        if !is_field {
            out.open(label, &Value::List, flags);
        }
        let member = if is_field { label } else { LIST_MEMBER };
        let before = out.size();
        while list.next_element_seed(Reader { out, label: member, flags: Flags::LISTED, is_field: false })?.is_some() {}
        if !is_field {
            out.close();
        } else if out.size() == before {
            out.leaf(label, &Value::NoItems, flags);
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        #[derive(serde::Deserialize)]
        #[serde(transparent)]
        struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

        let mut key = object.next_key::<Key>()?;
        if key.as_ref().is_some_and(|key| key.0 == NUMBER_TOKEN) {
            let digits = object.next_value::<String>()?;
            return self.atom(&Value::parse_number(&digits).unwrap_or(Value::Null));
        }
        self.out.open(self.label, &Value::Object, self.flags);
        while let Some(Key(label)) = key {
            object.next_value_seed(Reader { out: self.out, label: &label, flags: Flags::NONE, is_field: true })?;
            key = object.next_key()?;
        }
        self.out.close();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn documents_come_back_as_they_were() {
        for text in [
            r#"{"a":[],"b":[1],"c":[[],[1,[2]],{}],"d":null,"e":{"f":[{"g":1.5}]},"":"x"}"#,
            r#"[123456789012345678901234567890,18446744073709551615,"007"]"#,
            "[]",
            "true",
        ] {
            let tree = Tree::from_json(text).unwrap();
            assert_eq!(tree.to_json(), text);
            let mut again = Builder::rootless(Kind::Data);
            add_json(&mut again, ROOT_LABEL, &serde_json::from_str(text).unwrap(), Flags::NONE, false);
            assert_eq!(again.finish(), tree);
        }
    }

    #[test]
    fn a_number_has_one_form() {
        assert_eq!(Tree::from_json("[35, 0.5]").unwrap(), Tree::from_json("[35.0, 5e-1]").unwrap());
        assert_ne!(Tree::from_json(r#"{"a":1}"#).unwrap(), Tree::from_json(r#"{"a":[1]}"#).unwrap());
    }
}
