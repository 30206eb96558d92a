//! What filter runs have found.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::notice::Notice;
use crate::service::status;
use crate::store::results::{self, Kept, Which};
use crate::web::shared::{Answer, Call, Query, page_size, row_bound};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct ResultsQuery {
    /// The `next` of the page before.
    pub before: Option<u64>,
    /// The most items on a page.
    pub limit: Option<usize>,
    /// Leave out the results of first polls that were not sent, as the inbox does.
    told: Option<bool>,
    /// Only those that are unread.
    unread: Option<bool>,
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
    /// Later results have greater numbers.
    pub number: i64,
}

impl ResultsQuery {
    pub fn which(&self) -> Which {
        if self.unread == Some(true) {
            Which::Unread
        } else if self.told == Some(true) {
            Which::Told
        } else {
            Which::All
        }
    }
}

pub(crate) fn list(call: &Call, query: Query<ResultsQuery>) -> Answer<ResultList> {
    let query = query.read()?;
    page(call, query.which(), query.before, page_size(query.limit))
}

pub(crate) fn page(call: &Call, which: Which, before: Option<u64>, size: usize) -> Answer<ResultList> {
    let mut kept = call.read(|sql| results::list_some(sql, call.whose(), which, row_bound(before), size + 1))?;
    let has_more = kept.len() > size;
    kept.truncate(size);
    let next = if has_more { kept.last().map(|last| last.number) } else { None };
    let items =
        kept.into_iter().map(|Kept { number, unread, notice }| StoredResult { notice, unread, number }).collect();
    Ok(ResultList { items, next })
}

impl ResultList {
    /// Calls each result's watch what the pages now call it.
    pub fn with_captions(mut self, call: &Call) -> Answer<ResultList> {
        for StoredResult { notice, .. } in &mut self.items {
            notice.title = status::caption(call.service(), &notice.subscription)?;
        }
        Ok(self)
    }
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct MarkQuery {
    /// Only the result with this `number`.
    number: Option<u64>,
    /// Only results up to this `number`, so that one that has come since stays unread.
    until: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Marked {
    /// How many were unread.
    marked: usize,
}

pub(crate) fn mark_read(call: &Call, query: Query<MarkQuery>) -> Answer<Marked> {
    let MarkQuery { number, until } = query.read()?;
    let numbers = match number {
        Some(_) => row_bound(number)..=row_bound(number),
        None => 0..=row_bound(until),
    };
    Ok(Marked { marked: call.write_own(move |sql, whose| results::mark_read(sql, whose, numbers))? })
}
