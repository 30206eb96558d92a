//! Sends a message to any service that takes one HTTP request, and reads its answer.

use anyhow::{Context, Result};
use reqwest::Method;
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue, USER_AGENT};
use serde_json::Value as Json;
use url::Url;

use super::answer::Answer;
use super::message::one_line;
use super::{Failure, Message, Outlet, Pace, Recipient};
use crate::source::Secret;
use crate::source::client::{Route, explain};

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

    /// Those who are each sent a request of their own.
    fn recipients(&self) -> Vec<Recipient> {
        Vec::new()
    }

    /// Whether a status of success is the last word, whatever the body says.
    fn is_plain_spoken(&self) -> bool {
        false
    }

    /// Learns from a refusal how the request should have been made. True if it is worth making again at once.
    fn adapt(&self, _answer: &Answer, _message: &Message) -> bool {
        false
    }

    fn judge(&self, answer: &Answer, _message: &Message) -> Result<(), Failure> {
        answer.usual_meaning()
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
    let mut may_adapt = true;
    loop {
        let Post { method, url, headers, body } = service.post(message, outlet)?;
        let headers = header_map(headers)?;
        let request = outlet.clients.get(route, &url)?.request(method, url.clone()).headers(headers).body(body);
        let response = request.send().await.map_err(|error| explain(error, &url))?;
        if response.status().is_success() && service.is_plain_spoken() {
            return Ok(());
        }
        let answer = Answer::read(response, message.presenter, outlet.now).await;
        if !(may_adapt && service.adapt(&answer, message)) {
            return service.judge(&answer, message);
        }
        may_adapt = false;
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
