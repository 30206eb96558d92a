//! A history's versions, snapshots and labels.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::oem::{Time, Tree};
use crate::service::look::Version;
use crate::web::shared::{Answer, Call, Query, When, page_size};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct VersionsQuery {
    /// The `next` of the page before.
    before: Option<When>,
    /// The most items on a page: 50 by default, and up to 1,000.
    limit: Option<usize>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct VersionList {
    /// The `before` of the next page.
    next: Option<Time>,
    items: Vec<Version>,
}

pub(crate) fn versions(call: &Call, query: Query<VersionsQuery>) -> Answer<VersionList> {
    let VersionsQuery { before, limit } = query.read()?;
    let size = page_size(limit);
    let look = call.look()?;
    let before = call.time("before", before.as_ref())?.unwrap_or(Time::END);
    let mut items = look.versions(before, size)?;
    items.reverse();
    let is_full = items.len() == size;
    let next = if is_full { items.last().map(|last| last.at) } else { None };
    Ok(VersionList { next, items })
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct SnapshotQuery {
    /// By default, now.
    at: Option<When>,
}

/// Any JSON: its shape is the source's.
#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub(crate) struct Snapshot(Json);

pub(crate) fn snapshot(call: &Call, query: Query<SnapshotQuery>) -> Answer<Snapshot> {
    let look = call.look()?;
    let at = call.time("at", query.read()?.at.as_ref())?;
    Ok(Snapshot(look.snapshot(at)?.tree.json(Tree::ROOT)))
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct LabelList {
    items: Vec<String>,
}

pub(crate) fn labels(call: &Call) -> Answer<LabelList> {
    Ok(LabelList { items: call.look()?.present()?.labels.into_iter().collect() })
}
