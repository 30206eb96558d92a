//! What a subscriber is told, before any channel has shaped it: `store` keeps it, and `notify` sends it.

mod rows;
#[cfg(test)]
mod tests;

pub(crate) use rows::{Reason, Row, RowParts, Rows};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

use crate::doem::report::Change;
use crate::oem::Time;

/// With `changes` the rows are changes, and with `rows` they are a filter's. The other kinds are about the watch
/// itself, and have a message and no rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum NoticeKind {
    Changes,
    Rows,
    Failing,
    Recovered,
    Stale,
    Redesigned,
    Uncompared,
    Unreachable,
    Reachable,
    Test,
}

/// One thing that a subscriber is told.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct Notice<R = Rows> {
    /// The same on every try, and on every channel.
    pub id: String,
    pub subscription: String,
    pub at: Time,
    pub kind: NoticeKind,
    pub title: String,
    pub source: String,
    /// Whether this is the result of the first poll, in which everything is new.
    pub initial: bool,
    /// What a notice about the watch itself says. With changes, a word on those that are left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// How many minor changes are left out of `rows`.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub minor: usize,
    pub rows: R,
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

impl Notice {
    /// A notice about no real subscription, to try a channel or template with.
    pub fn sample(kind: NoticeKind, at: Time) -> Notice {
        let rows = match kind {
            NoticeKind::Changes => Rows::Changes(vec![Change::sample()]),
            _ => Rows::default(),
        };
        Notice {
            id: Notice::new_id(),
            subscription: "qss".to_owned(),
            at,
            kind,
            title: "qss".to_owned(),
            source: "qss".to_owned(),
            initial: false,
            message: None,
            minor: 0,
            rows,
        }
    }

    /// A notice that is only shown, never stored or sent.
    pub fn of_rows(rows: Rows, at: Time) -> Notice {
        let kind = rows.kind();
        Notice { rows, ..Notice::sample(kind, at) }
    }

    /// With rows that are made only as they are written.
    pub fn with_rows<R>(self, rows: R) -> Notice<R> {
        let Notice { id, subscription, at, kind, title, source, initial, message, minor, rows: _ } = self;
        Notice { id, subscription, at, kind, title, source, initial, message, minor, rows }
    }

    pub fn new_id() -> String {
        let random = || getrandom::u64().unwrap_or_else(|_| fastrand::u64(..));
        format!("msg_{:016x}{:08x}", random(), random() as u32)
    }
}

/// A notice whose rows have no type yet: only its kind tells changes from a filter's rows that look like them.
#[derive(Deserialize)]
struct Stored {
    id: String,
    subscription: String,
    at: Time,
    kind: NoticeKind,
    title: String,
    source: String,
    initial: bool,
    message: Option<String>,
    #[serde(default)]
    minor: usize,
    rows: Vec<Map<String, Json>>,
}

impl<'de> Deserialize<'de> for Notice {
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Notice, D::Error> {
        let Stored { id, subscription, at, kind, title, source, initial, message, minor, rows } =
            Stored::deserialize(input)?;
        let rows = match kind {
            NoticeKind::Changes => {
                let changes: Result<_, _> = rows.into_iter().map(Change::try_from).collect();
                Rows::Changes(changes.map_err(serde::de::Error::custom)?)
            }
            _ => Rows::Selected(rows.into_iter().map(Row).collect()),
        };
        Ok(Notice { id, subscription, at, kind, title, source, initial, message, minor, rows })
    }
}
