//! The outbox.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::store::outbox::{self, Delivery};
use crate::web::shared::{Answer, Call, Present, Query, page_size, row_bound};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct DeliveriesQuery {
    /// Also list those that were sent.
    all: Option<Present>,
    /// The `next` of the page before.
    before: Option<u64>,
    /// The most items on a page: 50 by default, and up to 1,000.
    limit: Option<usize>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct DeliveryList {
    /// The `before` of the next page.
    next: Option<i64>,
    pub items: Vec<Delivery>,
}

pub(crate) fn list(call: &Call, query: Query<DeliveriesQuery>) -> Answer<DeliveryList> {
    let DeliveriesQuery { all, before, limit } = query.read()?;
    let size = page_size(limit);
    let items = call.read(|sql| outbox::list(sql, call.whose(), all.is_some(), row_bound(before), size))?;
    let is_full = items.len() == size;
    let next = if is_full { items.last().map(|last| last.id) } else { None };
    Ok(DeliveryList { next, items })
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct RetryQuery {
    /// The one delivery to try again.
    id: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Queued {
    /// How many messages are now due.
    queued: usize,
}

pub(crate) fn retry(call: &Call, query: Query<RetryQuery>) -> Answer<Queued> {
    let id = query.read()?.id.map(|id| i64::try_from(id).unwrap_or(i64::MAX));
    let queued = call.write_own(move |sql, whose| outbox::retry(sql, whose, id))?;
    call.service().outbox_changed.notify_one();
    Ok(Queued { queued })
}
