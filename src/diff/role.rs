//! What a field's name, its place and the look of its value suggest, until a history has shown better.

use crate::oem::text::name_parts;
use crate::oem::{NodeId, Tree, Value};

const IDENTIFIERS: &[&str] = &["id", "uuid", "guid", "sku", "isbn", "gtin"];
const ADDRESSES: &[&str] = &["key", "slug", "url", "href", "link", "email"];
const NAMES: &[&str] = &["name", "title", "heading", "headline", "subject"];
const STATES: &[&str] = &[
    "status",
    "stock",
    "availability",
    "updated",
    "modified",
    "checked",
    "fetched",
    "refreshed",
    "generated",
    "seen",
    "changed",
    "last",
    "current",
    "price",
    "count",
    "total",
    "score",
    "rank",
    "position",
    "index",
    "version",
    "note",
    "notes",
    "comment",
];

/// What a field's name suggests.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Identifier,
    Address,
    Name,
    /// The first field of a record, which often says what the record is of.
    Leading,
    Other,
    State,
}

impl Role {
    pub fn of(label: &str) -> Role {
        let parts = name_parts(label);
        let ends_with = |names: &[&str]| parts.last().is_some_and(|last| names.contains(&last.as_str()));
        // `station_id` and `county_name` tell of something else, which many records may share.
        let is_own =
            parts.len() == 1 || matches!(parts.first().map(String::as_str), Some("unique" | "long" | "full" | "short"));
        if is_own && ends_with(IDENTIFIERS) {
            Role::Identifier
        } else if is_own && ends_with(ADDRESSES) {
            Role::Address
        } else if is_own && ends_with(NAMES) {
            Role::Name
        } else if parts.iter().any(|part| STATES.contains(&part.as_str())) {
            Role::State
        } else {
            Role::Other
        }
    }

    /// The role of a field, by its name or else by its place. A text leads only a record of very few fields.
    pub fn of_field(tree: &Tree, field: NodeId) -> Role {
        let named = Role::of(tree.label(field));
        let leads =
            |record: NodeId| record + 1 == field && (tree.text(field).is_none() || tree.subtree(record).len() <= 4);
        if named == Role::Other && tree.parent(field).is_some_and(leads) { Role::Leading } else { named }
    }

    /// Whether the field is what a person would tell records apart by: an id, a link, a name or a case number.
    pub fn identifies(self, value: &Value) -> bool {
        match self {
            Role::Identifier | Role::Address | Role::Name => true,
            Role::Leading | Role::Other => value.as_text().is_some_and(|text| is_code(text) && !is_day(text)),
            Role::State => false,
        }
    }

    pub fn guess(self, value: &Value) -> Guess {
        let text = value.as_text().unwrap_or_default();
        let guess = |kept, shared| Guess { kept, shared };
        match (self, value) {
            (_, Value::Bool(_)) => guess(0.8, 0.8),
            _ if value.is_blank() => guess(0.8, 0.8),
            (Role::Identifier, _) => guess(0.998, 0.002),
            (Role::Address, _) => guess(0.99, 0.002),
            (Role::Leading, Value::Int(100..) | Value::Digits(_)) => guess(0.98, 0.05),
            (Role::Name, _) => guess(0.95, 0.02),
            (Role::State, Value::Text(_) | Value::Time(_)) => guess(0.5, 0.4),
            _ if is_small_count(value) => guess(0.6, 0.35),
            _ if value.is_number() => guess(0.6, 0.1),
            _ if is_day(text) => guess(0.9, 0.6),
            (_, Value::Time(_)) => guess(0.9, 0.05),
            _ if is_clock_time(text) => guess(0.92, 0.05),
            _ if is_code(text) => guess(0.97, 0.05),
            (Role::Leading, _) if text.len() <= 60 => guess(0.95, 0.12),
            _ if text.len() > 60 => guess(0.7, 0.1),
            _ => guess(0.92, 0.35),
        }
    }
}

/// First guesses at two chances.
pub(super) struct Guess {
    /// That the field keeps its value when its record is edited.
    pub kept: f32,
    /// That it is equal in two different records.
    pub shared: f32,
}

pub(super) fn is_small_count(value: &Value) -> bool {
    matches!(value, Value::Int(whole) if whole.unsigned_abs() < 1000)
}

fn digits(text: &str) -> usize {
    text.bytes().filter(u8::is_ascii_digit).count()
}

fn is_day(text: &str) -> bool {
    (6..=10).contains(&text.len()) && digits(text) >= 4 && text.matches(['-', '/', '.']).count() == 2
}

fn is_clock_time(text: &str) -> bool {
    text.len() <= 35 && text.contains(':') && digits(text) >= 3
}

fn is_code(text: &str) -> bool {
    let is_one_word = || text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    (5..=40).contains(&text.len()) && is_one_word() && digits(text) >= 3
}
