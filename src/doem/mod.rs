//! Histories: objects that keep their identity from poll to poll, annotated with what happened to them.
//!
//! A history is stored as its latest snapshot and one change set per poll that leads back to the snapshot before.
//! A query loads only as far back as it looks, and pruning is deleting the oldest change sets.

pub(crate) mod aliases;
mod changes;
mod excerpt;
pub(crate) mod glance;
mod graph;
mod history;
pub(crate) mod loadfile;
pub(crate) mod news;
pub(crate) mod report;
mod snapshot;
mod step;
#[cfg(test)]
mod tests;

pub(crate) use changes::{Cause, ChangeSet};
pub(crate) use graph::{Doem, Loader, ObjectId, Stint};
pub use history::{History, OutOfOrder};
pub(crate) use snapshot::{Present, Snapshot};
pub(crate) use step::{Recalled, Sought, Step};

/// An object's identity within its history. The root is 0.
pub(crate) type Oid = u64;
