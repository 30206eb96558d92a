//! The annotated tree, with the chart of one of its numbers.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::chart::{Chart, plot};
use super::frame::{empty_page, page};
use crate::oem::Time;
use crate::service::browse::Branch;
use crate::web::handlers::api::series::points;
use crate::web::handlers::api::tree::{TreeQuery, browse};
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call, Query};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct ChartQuery {
    /// The `id` of a number to chart.
    object: Option<u64>,
}

#[derive(Serialize)]
struct HistoryPage {
    tree: Branch,
    chart: Option<Chart>,
}

pub(crate) fn show(call: &Call, tree: Query<TreeQuery>, chart: Query<ChartQuery>) -> Answer<Text<Html>> {
    let Ok(look) = call.look() else { return empty_page(call, "history.html") };
    let last_poll = Time(look.standing.polling.last_poll.unwrap_or(0));
    let chart = match chart.read()?.object {
        Some(oid) => plot(&points(&look, oid)?, last_poll, ""),
        None => None,
    };
    let tree = browse(call, &look, &tree.read()?)?;
    page(call, "history.html", HistoryPage { tree, chart })
}
