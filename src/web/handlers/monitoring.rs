//! What a monitor asks of qss itself.

use axum::http::StatusCode;

use crate::store::{outbox, subscriptions};
use crate::web::shared::reply::{MediaType, Text};
use crate::web::shared::{Answer, Call, Problem};

pub(crate) struct Plain;
pub(crate) struct Prometheus;

impl MediaType for Plain {
    const CONTENT_TYPE: &str = "text/plain";
}

impl MediaType for Prometheus {
    const CONTENT_TYPE: &str = "text/plain; version=0.0.4";
}

pub(crate) fn health(call: &Call) -> Answer<Text<Plain>> {
    // Anyone may ask, so the cause is left to the log and to `qss status`.
    if call.service().store.vitals.trouble().is_some() {
        return Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, "polls are not being committed; see `qss status`"));
    }
    match call.read(subscriptions::revision) {
        Ok(_) => Ok(Text::new("ok\n")),
        Err(_) => Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, "the database does not answer")),
    }
}

pub(crate) fn metrics(call: &Call) -> Answer<Text<Prometheus>> {
    let (pending, failed) = call.read(outbox::counts)?;
    let gauges = [
        ("subscriptions", call.world.catalog.subscriptions.len() as i64),
        ("sources_failing", call.read(subscriptions::failing)?),
        ("outbox_pending", pending),
        ("outbox_failed", failed),
    ];
    Ok(Text::new(call.service().metrics.render(&gauges)))
}
