//! One change, as a person would count it.

use serde_json::Value as Json;

use super::PriceNote;
use crate::oem::{NodeId, Time};

/// What happened, to which thing, and where.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Change {
    pub kind: ChangeKind,
    pub thing: Thing,
    pub place: Place,
    /// The time of its poll, where that is not the time of the result that it is in.
    pub at: Option<Time>,
    pub price: PriceNote,
}

/// A value is atomic, a whole record, or the text of a part of a document.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ChangeKind {
    Added(Json),
    Removed(Json),
    Updated { old: Json, new: Json },
    Moved { from: Spot, to: Spot },
}

/// One end of a move.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Spot {
    /// Among its siblings, from 1.
    Position(u64),
    /// The records and sections around it; empty at the top of the document.
    Within(String),
}

/// What a change happened to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Thing {
    pub role: Role,
    pub label: String,
    /// A record's name, a link's words, or the text that moved.
    pub name: Option<String>,
    /// The address of the link that new text carries; null if that link has none.
    pub url: Option<Json>,
    /// Whether a record that was added had been there before.
    pub has_returned: bool,
}

/// What a thing is to a reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Something with fields, which came or went whole.
    Record,
    /// A link with its words, which came or went whole.
    Link,
    /// Where a link leads. The thing's name is the link's words.
    LinkAddress,
    /// An item of a list or the text of a section, whose label says nothing.
    Passage,
    /// Anything else: its label says what it is.
    Field,
}

/// Where a thing is, or for one that was removed, where it was.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place {
    /// Such as `product[Kettle].price`.
    pub path: String,
    /// Such as `product.price`. Stored results do not keep it.
    pub label_path: Option<String>,
    /// In the snapshot that has it. Stored results do not keep this either.
    pub node: Option<NodeId>,
    /// The records and sections around it, outermost first.
    pub within: Vec<String>,
}

impl Role {
    /// Looks only at what a stored result keeps, so that a message reads the same from the outbox as in a backtest.
    pub(super) fn of(kind: &ChangeKind, label: &str, name: Option<&str>) -> Role {
        let is_named = name.is_some_and(|name| !name.is_empty());
        match kind {
            ChangeKind::Added(value) | ChangeKind::Removed(value) => match value {
                Json::Object(_) if label == "link" && value["text"].is_string() => Role::Link,
                Json::Object(_) => Role::Record,
                Json::String(_) if matches!(label, "item" | "section") => Role::Passage,
                _ => Role::Field,
            },
            ChangeKind::Updated { .. } if label == "url" && is_named => Role::LinkAddress,
            ChangeKind::Updated { .. } if label == "item" => Role::Passage,
            ChangeKind::Updated { .. } | ChangeKind::Moved { .. } => Role::Field,
        }
    }
}

impl Change {
    /// A change in no real source, to try a template with.
    pub fn sample() -> Change {
        Change {
            kind: ChangeKind::Updated { old: 40.into(), new: 32.into() },
            thing: Thing { role: Role::Field, label: "price".to_owned(), name: None, url: None, has_returned: false },
            place: Place {
                path: "product[Kettle].price".to_owned(),
                label_path: Some("product.price".to_owned()),
                node: None,
                within: vec!["Kettle".to_owned()],
            },
            at: None,
            price: PriceNote::default(),
        }
    }
}
