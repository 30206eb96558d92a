//! Looking over many watches, and acting on them.

use crate::web::handlers::api::{bulk, summary};
use crate::web::handlers::assets::JavaScript;
use crate::web::router::{Route, operation};
use crate::web::shared::reply::Text;
use crate::web::shared::{Answer, Call};

pub(super) fn routes() -> Vec<Route> {
    vec![
        operation("get_triage_script", "The script of the list and the inbox").get("/assets/triage.js", script),
        operation("get_summary", "What its source now says, its price over time, and its past changes")
            .get("/api/v1/subscriptions/{name}/summary", summary::show),
        operation("run_bulk_action", "Pause, resume, poll, mark read, tag, redirect or delete many subscriptions")
            .post("/api/v1/bulk", bulk::run),
    ]
}

fn script(_: &Call) -> Answer<Text<JavaScript>> {
    Ok(Text::new(include_str!("../assets/triage.js")))
}
