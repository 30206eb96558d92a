//! Every route. The router, the access checks and the OpenAPI document all read this table.

mod admin;
mod editing;
mod importing;
mod triage;

use super::handlers::api::{
    changes, choices, definitions, deliveries, documents, history, jobs, preview, queries, results, series,
    subscriptions, tokens, tree,
};
use super::handlers::{assets, atom, monitoring, pages, session};
use super::router::Access::{Admins, Anyone, FeedReaders};
use super::router::{Route, operation};

pub(super) fn all() -> Vec<Route> {
    let groups = [
        page_routes(),
        service_routes(),
        subscription_routes(),
        history_routes(),
        result_routes(),
        account_routes(),
        admin::routes(),
        editing::routes(),
        importing::routes(),
        triage::routes(),
    ];
    groups.into_iter().flatten().collect()
}

fn page_routes() -> Vec<Route> {
    vec![
        operation("overview_page", "Page: every subscription").get("/", pages::overview),
        operation("add_page", "Page: add a subscription").get("/add", pages::add),
        operation("inbox_page", "Page: all results").get("/inbox", pages::results::inbox),
        operation("deliveries_page", "Page: deliveries").get("/deliveries", pages::deliveries),
        operation("results_page", "Page: a subscription's results").get("/s/{name}", pages::results::of_subscription),
        operation("changes_page", "Page: two times compared").get("/s/{name}/changes", pages::changes::show),
        operation("history_page", "Page: the annotated tree").get("/s/{name}/history", pages::history::show),
        operation("query_page", "Page: the query console").get("/s/{name}/query", pages::console::show),
        operation("settings_page", "Page: a subscription's definition").get("/s/{name}/settings", pages::settings),
        operation("login_page", "Page: log in").get("/login", session::login_page).open_to(Anyone),
        operation("log_in", "Log in with a name and a password").post("/login", session::log_in).open_to(Anyone),
    ]
}

fn service_routes() -> Vec<Route> {
    vec![
        operation("get_style_sheet", "The style sheet").get("/assets/app.css", assets::style_sheet).open_to(Anyone),
        operation("get_script", "The script").get("/assets/app.js", assets::script).open_to(Anyone),
        operation("get_icon", "The icon").get("/assets/icon.svg", assets::icon).open_to(Anyone),
        operation("get_health", "200 while polls are being committed, and 503 if not")
            .get("/healthz", monitoring::health)
            .open_to(Anyone),
        operation("get_metrics", "Prometheus metrics").get("/metrics", monitoring::metrics).open_to(Admins),
        operation("get_feed", "An Atom feed of all the caller's results")
            .get("/feeds/all", atom::feed)
            .open_to(FeedReaders),
        operation("get_subscription_feed", "An Atom feed of one subscription's results")
            .get("/feeds/s/{name}", atom::feed)
            .open_to(FeedReaders),
        operation("get_openapi", "This document").get("/api/v1/openapi.json", assets::openapi).open_to(Anyone),
    ]
}

fn subscription_routes() -> Vec<Route> {
    vec![
        operation("list_subscriptions", "List subscriptions").get("/api/v1/subscriptions", subscriptions::list),
        operation("create_subscription", "Add a subscription, from its keys or from `toml`, and perhaps a `name`")
            .post("/api/v1/subscriptions", definitions::create),
        operation("get_subscription", "How a subscription stands")
            .get("/api/v1/subscriptions/{name}", subscriptions::status),
        operation("replace_subscription", "Replace a subscription's keys, or its `toml`")
            .put("/api/v1/subscriptions/{name}", definitions::replace),
        operation("update_subscription", "Change some keys; null removes one")
            .patch("/api/v1/subscriptions/{name}", definitions::amend),
        operation("delete_subscription", "Delete a subscription and its history")
            .delete("/api/v1/subscriptions/{name}", definitions::delete),
        operation("get_definition", "The TOML of a subscription that was made over the web")
            .get("/api/v1/subscriptions/{name}/definition", definitions::show),
        operation("pause_subscription", "Stop polling").post("/api/v1/subscriptions/{name}/pause", definitions::pause),
        operation("resume_subscription", "Poll again").post("/api/v1/subscriptions/{name}/resume", definitions::resume),
        operation("poll_subscription", "Poll now").post("/api/v1/subscriptions/{name}/poll", jobs::poll),
        operation("report_subscription", "Run the filter now")
            .post("/api/v1/subscriptions/{name}/report", jobs::report),
        operation("push_snapshot", "Record the body as a snapshot; with no body, poll now")
            .post("/api/v1/subscriptions/{name}/push", jobs::push)
            .taking_documents(),
        operation("list_choices", "The wrappers, templates and channels on offer")
            .get("/api/v1/choices", choices::list),
        operation("preview_subscription", "What a subscription with these keys would see")
            .post("/api/v1/preview", preview::show),
    ]
}

fn history_routes() -> Vec<Route> {
    vec![
        operation("list_versions", "The polls that changed something, latest first")
            .get("/api/v1/subscriptions/{name}/versions", history::versions),
        operation("get_snapshot", "Its tree as JSON").get("/api/v1/subscriptions/{name}/snapshot", history::snapshot),
        operation("get_document", "The bytes that its source gave, as they were")
            .get("/api/v1/subscriptions/{name}/document", documents::download),
        operation("list_documents", "The documents of one poll, with their addresses and types")
            .get("/api/v1/subscriptions/{name}/documents", documents::list),
        operation("list_changes", "The changes between two times")
            .get("/api/v1/subscriptions/{name}/changes", changes::list),
        operation("get_tree", "Its objects with their annotations")
            .get("/api/v1/subscriptions/{name}/tree", tree::show),
        operation("get_series", "One number over time").get("/api/v1/subscriptions/{name}/series", series::show),
        operation("list_labels", "The labels that its history has had")
            .get("/api/v1/subscriptions/{name}/labels", history::labels),
        operation("run_query", "Run a Chorel query").get("/api/v1/subscriptions/{name}/query", queries::query),
        operation("run_backtest", "What its filter, or `q`, would have sent")
            .get("/api/v1/subscriptions/{name}/backtest", queries::backtest),
    ]
}

fn result_routes() -> Vec<Route> {
    vec![
        operation("mark_subscription_read", "Mark its results as read")
            .post("/api/v1/subscriptions/{name}/read", results::mark_read),
        operation("list_subscription_results", "Its results, latest first")
            .get("/api/v1/subscriptions/{name}/results", results::list),
        operation("list_results", "All the caller's results, latest first").get("/api/v1/results", results::list),
        operation("mark_all_read", "Mark all results as read").post("/api/v1/results/read", results::mark_read),
        operation("list_deliveries", "Messages that wait or have failed; with `all`, also those sent")
            .get("/api/v1/deliveries", deliveries::list),
        operation("retry_deliveries", "Send one message again, or all that have failed")
            .post("/api/v1/deliveries/retry", deliveries::retry),
    ]
}

fn account_routes() -> Vec<Route> {
    vec![
        operation("list_tokens", "The caller's tokens").get("/api/v1/tokens", tokens::list),
        operation("create_token", "Make a token").post("/api/v1/tokens", tokens::create),
        operation("revoke_token", "Revoke a token").delete("/api/v1/tokens/{id}", tokens::revoke),
        operation("log_out", "End this session").post("/api/v1/logout", session::log_out),
    ]
}
