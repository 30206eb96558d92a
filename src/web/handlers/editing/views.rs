//! A source's page as it looks, in a sandbox, with its files and the selectors for its elements.

use std::sync::Arc;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use schemars::{JsonSchema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use crate::config::Subscription;
use crate::oem::Time;
use crate::service::editing::Served;
use crate::service::editing::views::{Sight, View, first_document, kept};
use crate::service::look::Look;
use crate::web::handlers::api::changes::{Interval, times};
use crate::web::shared::reply::{Html, Reply, Text, Variant};
use crate::web::shared::{Answer, Call, Problem, Query};
use crate::wrapper::Ignore;
use crate::wrapper::shown::{Choices, is_page};

/// The copy has no script and no outside address. This holds even if it had. qss's own script may read and mark it.
const PAGE_POLICY: &str = "sandbox allow-same-origin; default-src 'none'; style-src 'self' 'unsafe-inline'; \
    img-src 'self' data:; font-src 'self' data:; form-action 'none'; base-uri 'none'; frame-ancestors 'self'";
/// For a drawing that is opened by itself, and not as an image.
const ASSET_POLICY: &str =
    "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";
const ASSET_TYPES: [&str; 3] = ["text/css", "image/*", "font/*"];

fn asset_address(id: &str) -> String {
    format!("/view/asset?view={id}&number=")
}

/// Where the view's page is, if it is of a page.
pub(super) fn page_address(view: &View) -> Option<String> {
    view.replica.as_ref().map(|_| format!("/view?view={}", view.id))
}

/// Runs work on a source's document within the time that reading one may take.
pub(super) fn in_time<T: Send + 'static>(
    call: &Call,
    work: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
) -> anyhow::Result<T> {
    call.wait(call.service().cpu.run_within(call.config().allowance.time, work))
}

pub(super) fn hold(call: &Call, subscription: &Arc<Subscription>, sight: Sight) -> Answer<Arc<View>> {
    let service = call.service().clone();
    let subscription = subscription.clone();
    let view = in_time(call, move || View::new(&service, &subscription, sight, asset_address))?;
    Ok(call.service().views.hold(view, call.viewer.name(), call.service().clock.now()))
}

pub(super) fn find(call: &Call, id: &str) -> Option<Arc<View>> {
    call.service().views.get(id, call.viewer.name(), call.service().clock.now())
}

fn forgotten() -> Problem {
    Problem::not_found("this copy of the page is no longer held; load it again")
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct ViewQuery {
    /// The id of a view that the caller has made.
    view: String,
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct NumberQuery {
    /// The id of a view that the caller has made.
    view: String,
    /// As the view's page gives it.
    number: usize,
}

pub(crate) struct Sandboxed(Text<Html>);

impl Reply for Sandboxed {
    fn send(self) -> Response {
        let headers = [(header::CONTENT_SECURITY_POLICY, PAGE_POLICY), (header::X_DNS_PREFETCH_CONTROL, "off")];
        (headers, self.0.send()).into_response()
    }

    fn variants(schemas: &mut SchemaGenerator) -> Vec<Variant> {
        Text::<Html>::variants(schemas)
    }
}

pub(crate) fn page(call: &Call, query: Query<ViewQuery>) -> Answer<Sandboxed> {
    let view = find(call, &query.read()?.view).ok_or_else(forgotten)?;
    let replica = view.replica.as_ref().ok_or_else(|| Problem::not_found("this source is not a page"))?;
    Ok(Sandboxed(Text::new(replica.html.clone())))
}

impl Reply for Served {
    fn send(self) -> Response {
        let headers = [
            (header::CONTENT_TYPE, self.content_type),
            (header::CONTENT_SECURITY_POLICY, ASSET_POLICY),
            (header::CONTENT_DISPOSITION, "attachment"),
            (header::CACHE_CONTROL, "private, max-age=3600"),
        ];
        (headers, self.bytes).into_response()
    }

    fn variants(_: &mut SchemaGenerator) -> Vec<Variant> {
        let bytes = || json_schema!({ "type": "string", "format": "binary" });
        ASSET_TYPES.map(|media_type| Variant { status: StatusCode::OK, content: Some((media_type, bytes())) }).into()
    }
}

/// It takes a number and no address, so it fetches only what the page names.
pub(crate) fn asset(call: &Call, query: Query<NumberQuery>) -> Answer<Served> {
    let NumberQuery { view, number } = query.read()?;
    let view = find(call, &view).ok_or_else(forgotten)?;
    call.wait(view.asset(call.service(), number)).map_err(|error| Problem::not_found(format!("{error:#}")))
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct IgnoredQuery {
    /// The draft's `ignore` rules, one to a line.
    ignore: Option<String>,
}

pub(crate) fn element(call: &Call, query: Query<NumberQuery>, ignored: Query<IgnoredQuery>) -> Answer<Choices> {
    let NumberQuery { view, number } = query.read()?;
    let view = find(call, &view).ok_or_else(forgotten)?;
    let mut ignore = Ignore::default();
    for rule in ignored.read()?.ignore.unwrap_or_default().lines() {
        ignore.add(rule).map_err(Problem::bad)?;
    }
    let choices = in_time(call, move || Ok(view.page().and_then(|page| page.choices_ignoring(number, &ignore))))?;
    choices.ok_or_else(|| Problem::not_found("the page has no such element"))
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct MarkedPage {
    /// Its address, to be framed. Null if the source is no page, or none is kept of that time.
    page: Option<String>,
}

pub(crate) fn marked(call: &Call, interval: Query<Interval>) -> Answer<MarkedPage> {
    let look = call.look()?;
    let [from, to] = times(call, &look, &interval.read()?)?;
    Ok(MarkedPage { page: marked_page(call, &look, from, to) })
}

/// The address of the page as it was at `to`, with what differs from `from` marked.
pub(crate) fn marked_page(call: &Call, look: &Look, from: Time, to: Time) -> Option<String> {
    let subscription = call.subscription()?;
    let documents = kept(look, Some(to)).ok()?;
    if !is_page(first_document(&documents)?, &subscription.feeds[0].wrapper) {
        return None;
    }
    let sight = Sight { documents: Ok(documents), earlier: kept(look, Some(from)).ok(), asked_as: String::new() };
    page_address(&*hold(call, subscription, sight).ok()?)
}
