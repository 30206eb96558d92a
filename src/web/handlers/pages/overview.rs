//! The list of watches.

use serde::Serialize;

use super::frame::page;
use crate::web::handlers::api::choices::{self, Choices};
use crate::web::handlers::api::subscriptions::{self, ListQuery, Order, SubscriptionList};
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call, Query};

#[derive(Serialize)]
struct Overview {
    #[serde(flatten)]
    list: SubscriptionList,
    choices: Choices,
}

pub(crate) fn overview(call: &Call, query: Query<ListQuery>) -> Answer<Text<Html>> {
    let mut query = query.read()?;
    query.sort.get_or_insert(Order::Attention);
    query.latest = Some(true);
    page(
        call,
        "overview.html",
        Overview { list: subscriptions::page(call, query)?, choices: choices::for_pages(call)? },
    )
}
