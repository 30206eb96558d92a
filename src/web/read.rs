//! The routes that list and look things up.

use std::collections::BTreeSet;

use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::call::{Answer, Call, Problem, content};
use crate::oem::{Time, Tree};
use crate::service::status::{self, State, Status};
use crate::service::{backtest, rows};
use crate::store::results::{self, Kept, Whose};
use crate::store::{outbox, subscriptions};

impl Call {
    /// The subscription in the path, or else all that the viewer may see.
    pub fn whose(&self) -> Whose<'_> {
        if self.name().is_empty() { self.viewer.whose() } else { Whose::Subscription(self.name()) }
    }

    fn before(&self) -> Answer<i64> {
        Ok(self.number("before")?.and_then(|before| i64::try_from(before).ok()).unwrap_or(i64::MAX))
    }

    /// Runs a write on the rows that `whose` names.
    fn write_own<T: Send + 'static>(
        &self,
        write: impl FnOnce(&mut dyn crate::store::Sql, Whose) -> anyhow::Result<T> + Send + 'static,
    ) -> Answer<T> {
        let (name, owner, is_admin) = (self.name().to_owned(), self.viewer.name().to_owned(), self.viewer.is_admin());
        self.write(move |sql| {
            write(
                sql,
                if !name.is_empty() {
                    Whose::Subscription(&name)
                } else if is_admin {
                    Whose::Everyone
                } else {
                    Whose::Owner(&owner)
                },
            )
        })
    }
}

pub(super) fn subscriptions(call: &Call) -> Answer {
    let mut all = status::of_all(call.service(), |name| call.may_see(name))?;
    let tags: BTreeSet<String> = all.iter().flat_map(|status| status.tags.iter().cloned()).collect();
    let is_troubled = |status: &Status| matches!(status.state, State::Failing | State::Broken);
    let (everything, troubled, search) = (
        all.len(),
        all.iter().filter(|status| is_troubled(status)).count(),
        call.param("search").map(str::to_lowercase),
    );
    all.retain(|status| {
        search.as_ref().is_none_or(|search| {
            [&status.name, &status.title, &status.source].iter().any(|text| text.to_lowercase().contains(search))
        }) && call.param("tag").is_none_or(|tag| status.tags.iter().any(|own| own == tag))
            && call
                .param("state")
                .is_none_or(|state| if state == "failing" { is_troubled(status) } else { json!(status.state) == state })
    });
    let (offset, limit) = (call.number("offset")?.unwrap_or(0).min(all.len()), call.limit()?);
    let (items, next) =
        (&all[offset..all.len().min(offset + limit)], Some(offset + limit).filter(|&next| next < all.len()));
    Ok(
        json!({ "items": items, "next": next, "total": all.len(), "all": everything, "failing": troubled, "tags": tags }),
    )
}

pub(super) fn subscription(call: &Call) -> Answer {
    Ok(json!(status::of_one(call.service(), call.name())?))
}

/// A page of results, and where the next one starts.
pub(super) fn kept(call: &Call, limit: usize) -> Answer<(Vec<Kept>, Option<i64>)> {
    let before = call.before()?;
    let mut kept = call.read(|sql| results::list(sql, call.whose(), before, limit + 1))?;
    let has_more = kept.len() > limit;
    kept.truncate(limit);
    let next = kept.last().filter(|_| has_more).map(|last| last.number);
    Ok((kept, next))
}

pub(super) fn results(call: &Call) -> Answer {
    let (kept, next) = kept(call, call.limit()?)?;
    let item = |kept: &Kept| {
        let mut item = json!(kept.notice);
        item["unread"] = kept.unread.into();
        item
    };
    Ok(json!({ "items": kept.iter().map(item).collect::<Vec<_>>(), "next": next }))
}

pub(super) fn mark_read(call: &Call) -> Answer {
    Ok(json!({ "marked": call.write_own(results::mark_read)? }))
}

pub(super) fn deliveries(call: &Call) -> Answer {
    let (before, limit) = (call.before()?, call.limit()?);
    let items = call.read(|sql| outbox::list(sql, call.whose(), call.param("all").is_some(), before, limit))?;
    Ok(json!({ "next": items.last().filter(|_| items.len() == limit).map(|last| last.id), "items": items }))
}

pub(super) fn retry(call: &Call) -> Answer {
    let id = call.number("id")?.map(|id| id as i64);
    let queued = call.write_own(move |sql, whose| outbox::retry(sql, whose, id))?;
    call.service().outbox_changed.notify_one();
    Ok(json!({ "queued": queued }))
}

pub(super) fn versions(call: &Call) -> Answer {
    let limit = call.limit()?;
    let mut items = call.look()?.versions(call.time("before")?.unwrap_or(Time::END), limit)?;
    items.reverse();
    Ok(json!({ "next": items.last().filter(|_| items.len() == limit).map(|last| last.at), "items": items }))
}

pub(super) fn snapshot(call: &Call) -> Answer {
    Ok(call.look()?.snapshot(call.time("at")?)?.tree.json(Tree::ROOT))
}

pub(super) fn labels(call: &Call) -> Answer {
    Ok(json!({ "items": call.look()?.present()?.labels }))
}

pub(super) fn query_rows(call: &Call) -> Answer<(Vec<crate::notice::Row>, Vec<crate::config::Diagnostic>)> {
    Ok(call.look()?.query(call.param("q").ok_or_else(|| Problem::bad("give the query as `q`"))?, call.time("at")?)?)
}

pub(super) fn query_as_asked(call: &Call) -> Answer<Response> {
    let (found, warnings) = query_rows(call)?;
    if call.param("format") != Some("csv") {
        return Ok(axum::Json(json!({ "rows": found, "warnings": warnings })).into_response());
    }
    let csv = rows::csv(&found)?;
    Ok(([("content-disposition", "attachment; filename=rows.csv")], content("text/csv; charset=utf-8", csv))
        .into_response())
}

pub(super) fn backtest(call: &Call) -> Answer {
    let look = call.look()?;
    let other = call.param("q").map(|text| look.parse(text, "query")).transpose()?;
    let subscription =
        call.world.catalog.get(call.name()).ok_or_else(|| Problem::bad("the subscription is no longer defined"))?;
    let (sent, warnings) = backtest::run(&look, subscription, other.as_ref())?;
    Ok(json!({ "sent": sent, "warnings": warnings }))
}

pub(super) fn health(call: &Call) -> Answer<Response> {
    let answered = call.service().store.read(subscriptions::revision);
    answered
        .map(|_| content("text/plain", "ok\n"))
        .map_err(|_| Problem::new(axum::http::StatusCode::SERVICE_UNAVAILABLE, "the database does not answer"))
}

pub(super) fn metrics(call: &Call) -> Answer<Response> {
    let ((pending, failed), failing) = call.read(|sql| Ok((outbox::counts(sql)?, subscriptions::failing(sql)?)))?;
    let gauges = [
        ("subscriptions", call.world.catalog.subscriptions.len() as i64),
        ("sources_failing", failing),
        ("outbox_pending", pending),
        ("outbox_failed", failed),
    ];
    Ok(content("text/plain; version=0.0.4", call.service().metrics.render(&gauges)))
}
