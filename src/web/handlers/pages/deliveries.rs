//! The messages that wait or have failed.

use std::collections::BTreeMap;

use serde::Serialize;

use super::frame::page;
use crate::service::status;
use crate::web::handlers::api::deliveries::{self, DeliveriesQuery, DeliveryList};
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call, Query};

#[derive(Serialize)]
struct Deliveries {
    #[serde(flatten)]
    list: DeliveryList,
    /// By the watch's name.
    captions: BTreeMap<String, String>,
}

pub(crate) fn deliveries(call: &Call, query: Query<DeliveriesQuery>) -> Answer<Text<Html>> {
    let list = deliveries::list(call, query)?;
    let mut captions = BTreeMap::new();
    for item in &list.items {
        if !captions.contains_key(&item.subscription) {
            captions.insert(item.subscription.clone(), status::caption(call.service(), &item.subscription)?);
        }
    }
    page(call, "deliveries.html", Deliveries { list, captions })
}
