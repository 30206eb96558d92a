//! HTTP clients, one for each combination of proxy, trust and guard, and errors that a person can act on.

use std::error::Error;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use reqwest::header::{HeaderMap, RETRY_AFTER};
use reqwest::{Client, ClientBuilder, Proxy};
use url::Url;

use super::guard::Guard;
use super::trouble::{Trouble, Unanswered};
use super::{Secret, trust};
use crate::oem::{HashMap, Time};

/// The longest that a server's Retry-After is believed.
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);
const IDLE: Duration = Duration::from_secs(20);
/// Connections to one host. Each keeps a buffer of up to twice the largest page that it has read.
const MOST_IDLE: usize = 2;
const MOST_HEADERS: usize = 1000;
const HEADER_BYTES: u32 = 300 << 10;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Route {
    pub proxy: Option<Secret>,
    /// A PEM file of further certificates to trust.
    pub ca: Option<PathBuf>,
    pub guard: Option<Guard>,
}

#[derive(Default)]
pub(crate) struct Clients(Mutex<HashMap<(Route, bool), Client>>);

impl Clients {
    /// A client that follows no redirect, after checking that `url` may be reached at all.
    pub fn get(&self, route: &Route, url: &Url) -> Result<Client> {
        anyhow::ensure!(
            matches!(url.scheme(), "http" | "https"),
            "only http and https addresses can be used, not {}:",
            url.scheme()
        );
        if let Some(guard) = &route.guard {
            guard.check(url)?;
        }
        // Reading the system's certificates takes longer than many polls, so plain HTTP goes without.
        let has_tls_proxy = || {
            ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"]
                .iter()
                .any(|name| std::env::var(name).is_ok_and(|proxy| proxy.starts_with("https")))
        };
        let may_use_tls = url.scheme() == "https" || route.proxy.is_some();
        let key = (route.clone(), may_use_tls);
        let mut clients = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(client) = clients.get(&key) {
            return Ok(client.clone());
        }
        let mut builder = forgiving()
            .redirect(reqwest::redirect::Policy::none())
            .pool_idle_timeout(IDLE)
            .pool_max_idle_per_host(MOST_IDLE);
        if let Some(path) = &route.ca {
            builder = builder.tls_backend_preconfigured(trust::config(path)?);
        } else if !may_use_tls && !has_tls_proxy() {
            builder = builder.tls_certs_only([]);
        }
        if let Some(proxy) = &route.proxy {
            builder = builder.proxy(Proxy::all(proxy.reveal_url()?).ok().context("the proxy's address is not valid")?);
        } else if let Some(guard) = &route.guard {
            builder = builder.no_proxy().dns_resolver(Arc::new(guard.clone()));
        }
        Ok(clients.entry(key).or_insert(builder.build()?).clone())
    }
}

/// Takes the headers that curl takes, and leaves bodies as they were sent.
fn forgiving() -> ClientBuilder {
    Client::builder()
        .http1_allow_obsolete_multiline_headers_in_responses(true)
        .http1_allow_spaces_after_header_name_in_responses(true)
        .http1_ignore_invalid_headers_in_responses(true)
        .http1_max_headers(MOST_HEADERS)
        .http2_max_header_list_size(HEADER_BYTES)
        .no_gzip()
        .no_deflate()
        .no_brotli()
        .no_zstd()
}

/// The error itself, then each one's cause.
pub(super) fn causes(error: &reqwest::Error) -> impl Iterator<Item = &(dyn Error + 'static)> {
    std::iter::successors(Some(error as &dyn Error), |&error| error.source())
}

/// What went wrong, naming the host but never the rest of the URL.
pub(crate) fn explain(error: reqwest::Error, url: &Url) -> anyhow::Error {
    let host = url.host_str().unwrap_or_default();
    let error = error.without_url();
    let cause = causes(&error).last().map(ToString::to_string).unwrap_or_default();
    if error.is_timeout() {
        Unanswered(Trouble::Timeout, format!("{host} timed out")).into()
    } else if cause.contains("UnknownIssuer") || cause.contains("CaUsedAsEndEntity") {
        anyhow!("the certificate of {host} is not from a known authority; name its PEM file with `ca`")
    } else if error.is_connect() {
        Unanswered(Trouble::Connection, format!("cannot connect to {host}: {cause}")).into()
    } else if error.is_body() || error.is_decode() {
        Unanswered(Trouble::Connection, format!("the answer from {host} was cut short or garbled: {cause}")).into()
    } else {
        Unanswered(Trouble::Connection, format!("the request to {host} failed: {cause}")).into()
    }
}

pub(crate) fn retry_after(headers: &HeaderMap, now: Time) -> Option<Duration> {
    let text = headers.get(RETRY_AFTER)?.to_str().ok()?.trim();
    if let Some(wait) = text.parse().ok().and_then(wait_of_seconds) {
        return Some(wait);
    }
    let until = Time::parse(text, chrono_tz::UTC)?;
    Some(until.since(now).min(LONGEST_WAIT))
}

pub(crate) fn wait_of_seconds(seconds: f64) -> Option<Duration> {
    Duration::try_from_secs_f64(seconds).ok().map(|wait| wait.min(LONGEST_WAIT))
}
