//! Sends a message to any service that takes one HTTP request, and reads its answer.

use std::time::Duration;

use anyhow::{Context, Result};
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue, USER_AGENT};
use reqwest::{Method, Response, StatusCode};
use serde_json::Value as Json;
use url::Url;

use super::message::one_line;
use super::{Failure, Message, Outlet, Pace, Presenter};
use crate::oem::Time;
use crate::source::Secret;
use crate::source::client::{Route, explain, retry_after, wait_of_seconds};

/// How much of a refusal is read.
const MAX_ANSWER: usize = 16_384;

pub(crate) struct Post {
    pub method: Method,
    pub url: Url,
    pub headers: Vec<(String, String)>,
    pub body: String,
}

impl Post {
    pub fn json(url: Url, body: &Json) -> Post {
        Post { method: Method::POST, url, headers: Vec::new(), body: body.to_string() }
    }

    pub fn bearing(mut self, token: Option<&Secret>) -> Result<Post> {
        if let Some(token) = token {
            self.headers.push(("authorization".to_owned(), format!("Bearer {}", token.reveal()?)));
        }
        Ok(self)
    }
}

pub(crate) trait Service: Send + Sync {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post>;

    /// What must not appear in an error.
    fn secrets(&self) -> Vec<&Secret>;

    fn pace(&self) -> Pace {
        Pace::default()
    }

    /// Why a status that usually means success does not, for this service.
    fn objection(&self, _status: StatusCode) -> Option<&'static str> {
        None
    }
}

/// A base URL with further path segments, each escaped.
pub(super) fn address(base: &Secret, segments: &[&str]) -> Result<Url> {
    let mut url = Url::parse(&base.reveal_url()?).ok().context("the channel's `url` is not valid")?;
    if !segments.is_empty() {
        url.path_segments_mut().ok().context("the channel's `url` is not valid")?.pop_if_empty().extend(segments);
    }
    Ok(url)
}

pub(super) async fn send(
    service: &dyn Service,
    route: &Route,
    message: &Message<'_>,
    outlet: &Outlet<'_>,
) -> Result<(), Failure> {
    let Err(mut failure) = attempt(service, route, message, outlet).await else { return Ok(()) };
    for secret in service.secrets() {
        failure.reason = secret.scrub(failure.reason);
    }
    failure.reason = one_line(&failure.reason, 300);
    Err(failure)
}

async fn attempt(
    service: &dyn Service,
    route: &Route,
    message: &Message<'_>,
    outlet: &Outlet<'_>,
) -> Result<(), Failure> {
    let Post { method, url, headers, body } = service.post(message, outlet)?;
    let headers = header_map(headers)?;
    let request = outlet.clients.get(route, &url)?.request(method, url.clone()).headers(headers).body(body);
    let response = request.send().await.map_err(|error| explain(error, &url))?;
    if !response.status().is_success() {
        return Err(refusal(response, &url, message.presenter, outlet.now).await);
    }
    match service.objection(response.status()) {
        Some(reason) => Err(Failure { reason: reason.to_owned(), is_permanent: true, retry_after: None }),
        None => Ok(()),
    }
}

/// The usual headers, with `own` over them.
fn header_map(own: Vec<(String, String)>) -> Result<HeaderMap> {
    let mut all = HeaderMap::new();
    all.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    all.insert(USER_AGENT, HeaderValue::from_static(concat!("qss/", env!("CARGO_PKG_VERSION"))));
    for (name, value) in own {
        let key = HeaderName::try_from(&name)?;
        let value = HeaderValue::try_from(value)
            .ok()
            .with_context(|| format!("the value of the header {name} is not valid"))?;
        all.insert(key, value);
    }
    Ok(all)
}

async fn refusal(mut response: Response, url: &Url, presenter: Presenter, now: Time) -> Failure {
    let status = response.status();
    let asked_wait = retry_after(response.headers(), now);
    let mut answer = Vec::new();
    while answer.len() < MAX_ANSWER
        && let Ok(Some(chunk)) = response.chunk().await
    {
        answer.extend_from_slice(&chunk);
    }
    let hint = match status.as_u16() {
        300..=399 => "; give the address that it redirects to",
        401 | 403 => "; check the token or secret",
        404 | 410 => "; check the address",
        _ => "",
    };
    let said = String::from_utf8_lossy(&answer);
    let said = if said.trim_start().starts_with('<') { (presenter.visible_text)(&said).into() } else { said };
    let said = if said.trim().is_empty() { String::new() } else { format!(" ({})", said.trim()) };
    let is_passing = status.is_server_error() || matches!(status.as_u16(), 408 | 409 | 423..=425 | 429);
    let reason = format!("{} answered {status}{hint}{said}", url.host_str().unwrap_or_default());
    Failure { reason, is_permanent: !is_passing, retry_after: wait_in_body(&answer).max(asked_wait) }
}

/// Discord, Telegram and Matrix say in the body how long to wait.
fn wait_in_body(body: &[u8]) -> Option<Duration> {
    let json: Json = serde_json::from_slice(body).ok()?;
    let seconds = json["retry_after"].as_f64().or(json["parameters"]["retry_after"].as_f64());
    wait_of_seconds(seconds.or(json["retry_after_ms"].as_f64().map(|millis| millis / 1000.0))?)
}
