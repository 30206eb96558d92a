//! Polls and filter runs that are done now, and waited for.

use axum::http::StatusCode;

use crate::service::gather::home_of;
use crate::service::job::{Outcome, Task};
use crate::service::once;
use crate::source::Document;
use crate::web::shared::{Answer, Call, Problem, Upload};

fn run(call: &Call, task: Task) -> Answer<Outcome> {
    Ok(call.wait(once::on_subscription(call.service(), call.name(), task))?)
}

pub(crate) fn poll(call: &Call) -> Answer<Outcome> {
    run(call, Task::Poll(vec![call.name().to_owned()]))
}

pub(crate) fn report(call: &Call) -> Answer<Outcome> {
    run(call, Task::Report(vec![call.name().to_owned()]))
}

pub(crate) fn push(call: &Call, upload: Upload) -> Answer<Outcome> {
    let outcome = if upload.bytes.is_empty() { poll(call)? } else { record(call, upload)? };
    match outcome.error {
        Some(error) => Err(Problem::new(StatusCode::UNPROCESSABLE_ENTITY, error)),
        None => Ok(outcome),
    }
}

fn record(call: &Call, upload: Upload) -> Answer<Outcome> {
    let Some([feed]) = call.subscription().map(|subscription| subscription.feeds.as_slice()) else {
        return Err(Problem::bad("a snapshot can be pushed only to a subscription with one source"));
    };
    let document = Document {
        bytes: upload.bytes.to_vec(),
        content_type: upload.content_type,
        name: String::new(),
        url: home_of(&feed.origin),
    };
    run(call, Task::Push(call.name().to_owned(), document))
}
