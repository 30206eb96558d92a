//! The objects of some interval, with their annotations.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::oem::Time;
use crate::service::browse::{self, Branch, View};
use crate::service::look::Look;
use crate::web::shared::{Answer, Call, Present, Problem, Query, When};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct TreeQuery {
    /// By default, now.
    at: Option<When>,
    /// Also show what was there since this time.
    from: Option<When>,
    /// With no `from`, also show all that was ever there.
    removed: Option<Present>,
    /// The `id` of the object whose children are listed; by default, the root.
    under: Option<u64>,
    /// The `next` of the page before.
    offset: Option<usize>,
}

pub(super) fn no_such_object() -> Problem {
    Problem::not_found("there is no such object")
}

pub(crate) fn browse(call: &Call, look: &Look, query: &TreeQuery) -> Answer<Branch> {
    let at = call.time("at", query.at.as_ref())?.unwrap_or(look.now());
    let from = match call.time("from", query.from.as_ref())? {
        Some(from) => from.min(at),
        None if query.removed.is_some() => Time::BEGINNING,
        None => at,
    };
    let view = View { from, at, under: query.under.unwrap_or(0), offset: query.offset.unwrap_or(0) };
    browse::branch(look, &view)?.ok_or_else(no_such_object)
}

pub(crate) fn show(call: &Call, query: Query<TreeQuery>) -> Answer<Branch> {
    browse(call, &call.look()?, &query.read()?)
}
