//! The pages. Those here show what one API route gives; those that show more have a file each.

pub(crate) mod changes;
mod chart;
pub(crate) mod console;
mod editor;
pub(super) mod frame;
pub(crate) mod history;
mod overview;
mod recipes;
pub(crate) mod results;

pub(crate) use self::editor::{add, settings};
use self::frame::page;
pub(crate) use self::overview::overview;
use super::api;
use super::api::deliveries::DeliveriesQuery;
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call, Query};

pub(crate) fn deliveries(call: &Call, query: Query<DeliveriesQuery>) -> Answer<Text<Html>> {
    page(call, "deliveries.html", api::deliveries::list(call, query)?)
}
