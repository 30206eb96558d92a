//! A change as JSON: the one shape that is printed, sent and stored.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::Error;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value as Json};

use super::PriceNote;
use super::change::{Change, ChangeKind, Place, Role, Spot, Thing};
use crate::oem::Time;

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "ChangeKind")]
enum Verb {
    Added,
    Removed,
    Updated,
    Moved,
}

/// One change, as a person would count it.
#[derive(Serialize, JsonSchema)]
struct Written<'a, New> {
    change: Verb,
    /// Such as `product[Kettle].price`.
    path: &'a str,
    /// Null for what was added. For a move, the position or section that it left.
    old: Cow<'a, Json>,
    /// Null for what was removed. For a move, the position or section that it came to.
    new: New,
    label: &'a str,
    /// The records and sections around it, outermost first.
    within: &'a [String],
    /// A record's name, a link's words, or the text that moved.
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    /// The address of the link that new text carries.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    url: Option<&'a Json>,
    /// Whether a record that was added had been there before.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    returned: bool,
    /// The time of its poll, where that is not the time of the result.
    #[serde(skip_serializing_if = "Option::is_none")]
    at: Option<Time>,
    #[serde(flatten)]
    price: &'a PriceNote,
}

/// The members of `Written` that hold no value of the source's.
#[derive(Deserialize)]
struct Description {
    change: Verb,
    path: String,
    label: String,
    within: Vec<String>,
    name: Option<String>,
    #[serde(default)]
    returned: bool,
    at: Option<Time>,
}

impl Spot {
    fn json(&self) -> Json {
        match self {
            Spot::Position(position) => Json::from(*position),
            Spot::Within(section) => Json::from(section.as_str()),
        }
    }

    fn from_json(json: Json) -> serde_json::Result<Spot> {
        match json {
            Json::String(section) => Ok(Spot::Within(section)),
            other => other.as_u64().map(Spot::Position).ok_or_else(|| Error::custom("not a position or a section")),
        }
    }
}

impl Serialize for Change {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let new = match &self.kind {
            ChangeKind::Added(new) | ChangeKind::Updated { new, .. } => Cow::Borrowed(new),
            ChangeKind::Removed(_) => Cow::Owned(Json::Null),
            ChangeKind::Moved { to, .. } => Cow::Owned(to.json()),
        };
        self.written_with(new).serialize(serializer)
    }
}

impl Change {
    /// The change as it is written, with `new` for its new value.
    pub(super) fn written_with(&self, new: impl Serialize) -> impl Serialize {
        let (change, old) = match &self.kind {
            ChangeKind::Added(_) => (Verb::Added, Cow::Owned(Json::Null)),
            ChangeKind::Removed(old) => (Verb::Removed, Cow::Borrowed(old)),
            ChangeKind::Updated { old, .. } => (Verb::Updated, Cow::Borrowed(old)),
            ChangeKind::Moved { from, .. } => (Verb::Moved, Cow::Owned(from.json())),
        };
        Written {
            change,
            path: &self.place.path,
            old,
            new,
            label: &self.thing.label,
            within: &self.place.within,
            name: self.thing.name.as_deref(),
            url: self.thing.url.as_ref(),
            returned: self.thing.has_returned,
            at: self.at,
            price: &self.price,
        }
    }
}

impl TryFrom<Map<String, Json>> for Change {
    type Error = serde_json::Error;

    fn try_from(mut members: Map<String, Json>) -> serde_json::Result<Change> {
        // Values are moved and not read again, which could change how a long number is written.
        let old = members.remove("old").unwrap_or_default();
        let new = members.remove("new").unwrap_or_default();
        let url = members.remove("url");
        let price = PriceNote::of(&members);
        let Description { change, path, label, within, name, returned, at } =
            serde_json::from_value(Json::Object(members))?;
        let kind = match change {
            Verb::Added => ChangeKind::Added(new),
            Verb::Removed => ChangeKind::Removed(old),
            Verb::Updated => ChangeKind::Updated { old, new },
            Verb::Moved => ChangeKind::Moved { from: Spot::from_json(old)?, to: Spot::from_json(new)? },
        };
        let role = Role::of(&kind, &label, name.as_deref());
        Ok(Change {
            kind,
            thing: Thing { role, label, name, url, has_returned: returned },
            place: Place { path, label_path: None, node: None, within },
            at,
            price,
        })
    }
}

impl JsonSchema for Change {
    fn schema_name() -> Cow<'static, str> {
        "Change".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Written::<Json>::json_schema(generator)
    }
}
