//! What a filter run finds: changes, or the rows of a query.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Serialize;
use serde_json::{Map, Value as Json};

use super::NoticeKind;
use crate::doem::report::{Change, PriceNote};

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Rows {
    /// What a subscription with no filter reports.
    Changes(Vec<Change>),
    /// What a filter selects.
    Selected(Vec<Row>),
}

impl Default for Rows {
    fn default() -> Rows {
        Rows::Selected(Vec::new())
    }
}

impl Rows {
    pub fn len(&self) -> usize {
        match self {
            Rows::Changes(changes) => changes.len(),
            Rows::Selected(rows) => rows.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The kind of the notice that tells of them.
    pub fn kind(&self) -> NoticeKind {
        match self {
            Rows::Changes(_) => NoticeKind::Changes,
            Rows::Selected(_) => NoticeKind::Rows,
        }
    }

    pub fn to_json(&self) -> Vec<Json> {
        match self {
            Rows::Changes(changes) => changes.iter().map(|change| serde_json::json!(change)).collect(),
            Rows::Selected(rows) => rows.iter().map(|row| Json::Object(row.0.clone())).collect(),
        }
    }
}

impl JsonSchema for Rows {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Rows".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let change = generator.subschema_for::<Change>();
        let row = generator.subschema_for::<Row>();
        json_schema!({ "type": "array", "items": { "anyOf": [change, row] } })
    }
}

/// One row of a query: a value for each label.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub(crate) struct Row(pub(super) Map<String, Json>);

/// Why a row was selected, if its `change` column says. The filters that `when` stands for all have one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reason<'a> {
    Unstated,
    Added,
    Removed,
    Updated,
    /// Such as "never seen".
    Other(&'a str),
}

/// A row's columns by what they mean in a message.
pub(crate) struct RowParts<'a> {
    pub reason: Reason<'a>,
    /// The label of what changed, or empty.
    pub field: &'a str,
    /// The record or section that it is in.
    pub within: Option<&'a Json>,
    /// The old and the new value.
    pub update: Option<(&'a Json, &'a Json)>,
    /// Every other column.
    pub rest: Vec<(&'a String, &'a Json)>,
}

const REASON: &str = "change";
const FIELD: &str = "field";
const WITHIN: &str = "within";
/// The labels that an old and a new value may have; the first pair that a row has counts.
const UPDATES: [[&str; 2]; 2] = [["old-value", "new-value"], ["old", "new"]];

impl Row {
    /// From what a query gives, which is always an object.
    pub fn of_query(json: Json) -> Row {
        match json {
            Json::Object(columns) => Row(columns),
            other => Row(Map::from_iter([("value".to_owned(), other)])),
        }
    }

    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn get(&self, label: &str) -> Option<&Json> {
        self.0.get(label)
    }

    fn text(&self, label: &str) -> &str {
        self.get(label).and_then(Json::as_str).unwrap_or_default()
    }

    /// Columns that it has already stay as they are.
    pub fn add_price_note(&mut self, note: &PriceNote) {
        if let Json::Object(columns) = serde_json::json!(note) {
            for (label, value) in columns {
                self.0.entry(label).or_insert(value);
            }
        }
    }

    /// `None` unless it says that it is about a price.
    pub fn price_note(&self) -> Option<PriceNote> {
        (self.text(FIELD) == "price").then(|| PriceNote::of(&self.0))
    }

    pub fn reason(&self) -> Reason<'_> {
        match self.text(REASON) {
            "" => Reason::Unstated,
            "added" => Reason::Added,
            "removed" => Reason::Removed,
            "updated" => Reason::Updated,
            other => Reason::Other(other),
        }
    }

    pub fn parts(&self) -> RowParts<'_> {
        let pair = UPDATES.into_iter().find(|pair| pair.iter().all(|label| self.0.contains_key(*label)));
        let has_meaning =
            |label: &str| [REASON, FIELD, WITHIN].contains(&label) || pair.is_some_and(|pair| pair.contains(&label));
        RowParts {
            reason: self.reason(),
            field: self.text(FIELD),
            within: self.get(WITHIN),
            update: pair.and_then(|[old, new]| self.get(old).zip(self.get(new))),
            rest: self.0.iter().filter(|(label, _)| !has_meaning(label)).collect(),
        }
    }
}
