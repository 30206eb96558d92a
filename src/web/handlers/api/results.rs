//! What filter runs have found.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::notice::Notice;
use crate::store::results;
use crate::web::shared::{Answer, Call, Query, page_size, row_bound};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct ResultsQuery {
    /// The `next` of the page before.
    pub before: Option<u64>,
    /// The most items on a page.
    pub limit: Option<usize>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct ResultList {
    pub items: Vec<StoredResult>,
    /// The `before` of the next page.
    pub next: Option<i64>,
}

/// What one filter run found, or a message about the watch itself.
#[derive(Serialize, JsonSchema)]
pub(crate) struct StoredResult {
    #[serde(flatten)]
    pub notice: Notice,
    pub unread: bool,
}

pub(crate) fn list(call: &Call, query: Query<ResultsQuery>) -> Answer<ResultList> {
    let ResultsQuery { before, limit } = query.read()?;
    page(call, before, page_size(limit))
}

pub(crate) fn page(call: &Call, before: Option<u64>, size: usize) -> Answer<ResultList> {
    let mut kept = call.read(|sql| results::list(sql, call.whose(), row_bound(before), size + 1))?;
    let has_more = kept.len() > size;
    kept.truncate(size);
    let next = if has_more { kept.last().map(|last| last.number) } else { None };
    let items = kept.into_iter().map(|kept| StoredResult { notice: kept.notice, unread: kept.unread }).collect();
    Ok(ResultList { items, next })
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Marked {
    /// How many were unread.
    marked: usize,
}

pub(crate) fn mark_read(call: &Call) -> Answer<Marked> {
    Ok(Marked { marked: call.write_own(results::mark_read)? })
}
