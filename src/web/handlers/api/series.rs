//! One number over time.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::tree::no_such_object;
use crate::service::look::Look;
use crate::service::series::{self, Point};
use crate::web::shared::{Answer, Call, Problem, Query};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct SeriesQuery {
    /// The `id` of an object in the tree.
    #[schemars(required)]
    object: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Series {
    items: Vec<Point>,
}

pub(crate) fn show(call: &Call, query: Query<SeriesQuery>) -> Answer<Series> {
    let look = call.look()?;
    let Some(oid) = query.read()?.object else {
        return Err(Problem::bad("give the `id` of an object from the tree as `object`"));
    };
    Ok(Series { items: points(&look, oid)? })
}

pub(crate) fn points(look: &Look, oid: u64) -> Answer<Vec<Point>> {
    series::of_object(look, oid)?.ok_or_else(no_such_object)
}
