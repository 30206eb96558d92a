//! What a history has shown about its fields: which stay the same within a record, and which differ between
//! records. Until it has shown much, a field's name and the look of its value stand in.

use std::collections::BTreeMap;

use crate::oem::codec::{Corrupt, Reader, Writer};
use crate::oem::text::name_parts;
use crate::oem::{NodeId, Tree, Value};

/// How many observations a guess is worth.
const GUESS_WEIGHT: f32 = 4.0;
/// Counts are halved at this size, so that a source can change its habits.
const MEMORY: u32 = 2000;
const MAX_FIELDS: usize = 4000;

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

/// Successes in trials.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Tally {
    yes: u32,
    all: u32,
}

impl Tally {
    pub fn add(&mut self, yes: bool) {
        if self.all >= MEMORY {
            self.yes = self.yes / 2;
            self.all = self.all / 2;
        }
        self.yes = self.yes + u32::from(yes);
        self.all = self.all + 1;
    }

    pub fn rate(self, guess: f32) -> f32 {
        (self.yes as f32 + GUESS_WEIGHT * guess) / (self.all as f32 + GUESS_WEIGHT)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Seen {
    /// How often the field kept its value when its record changed.
    pub kept: Tally,
    /// How often two different records had the same value in it.
    pub shared: Tally,
}

/// Observations by the hash of a field's path.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Profile(BTreeMap<u64, Seen>);

impl Profile {
    pub(super) fn get(&self, path: u64) -> Seen {
        self.0.get(&path).copied().unwrap_or_default()
    }

    pub(super) fn observe(&mut self, path: u64, note: impl FnOnce(&mut Seen)) {
        if self.0.len() < MAX_FIELDS || self.0.contains_key(&path) {
            note(self.0.entry(path).or_default());
        }
    }

    pub fn write(&self, out: &mut Writer) {
        out.number(self.0.len() as u64);
        for (path, Seen { kept, shared }) in &self.0 {
            out.number(*path);
            for count in [kept.yes, kept.all, shared.yes, shared.all] {
                out.number(count.into());
            }
        }
    }

    pub fn read(input: &mut Reader) -> Result<Profile, Corrupt> {
        let tally = |input: &mut Reader| Ok(Tally { yes: input.number()? as u32, all: input.number()? as u32 });
        let fields = input.list(|input| Ok((input.number()?, Seen { kept: tally(input)?, shared: tally(input)? })))?;
        Ok(Profile(fields.into_iter().collect()))
    }
}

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
    pub fn of_field(named: Role, tree: &Tree, field: NodeId) -> Role {
        let leads =
            |record: NodeId| record + 1 == field && (tree.text(field).is_none() || tree.subtree(record).len() <= 4);
        if named == Role::Other && tree.parent(field).is_some_and(leads) { Role::Leading } else { named }
    }

    /// First guesses at the chances that the field (keeps its value in an edit, is equal in two records).
    pub fn guess(self, value: &Value) -> (f32, f32) {
        let text = value.as_text().unwrap_or_default();
        let digits = text.bytes().take(40).filter(u8::is_ascii_digit).count();
        let is_day = (6..=10).contains(&text.len()) && digits >= 4 && text.matches(['-', '/', '.']).count() == 2;
        let is_code = (5..=40).contains(&text.len())
            && digits >= 3
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        match (self, value) {
            (_, Value::Null | Value::Bool(_) | Value::NoItems) => (0.8, 0.8),
            _ if value.is_blank() => (0.8, 0.8),
            (Role::Identifier, _) => (0.998, 0.002),
            (Role::Address, _) => (0.99, 0.002),
            (Role::Leading, Value::Int(100..) | Value::Digits(_)) => (0.98, 0.05),
            (Role::Name, _) => (0.95, 0.02),
            (Role::State, Value::Text(_) | Value::Time(_)) => (0.5, 0.4),
            (_, Value::Int(whole)) if whole.unsigned_abs() < 1000 => (0.6, 0.35),
            (_, Value::Int(_) | Value::Real(_) | Value::Digits(_)) => (0.6, 0.1),
            _ if is_day => (0.9, 0.6),
            (_, Value::Time(_)) => (0.9, 0.05),
            _ if digits >= 3 && text.contains(':') && text.len() <= 35 => (0.92, 0.05),
            _ if is_code => (0.97, 0.05),
            (Role::Leading, _) if text.len() <= 60 => (0.95, 0.12),
            _ if text.len() > 60 => (0.7, 0.1),
            _ => (0.92, 0.35),
        }
    }
}
