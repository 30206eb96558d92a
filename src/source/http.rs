//! One poll's HTTP requests: the first page, its redirects, and the links that are followed from it.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use reqwest::cookie::{CookieStore, Jar};
use reqwest::header::{self, HeaderName, HeaderValue};
use reqwest::{Method, RequestBuilder, Response, StatusCode};
use serde::{Deserialize, Serialize};
use url::Url;

use super::client::{Route, explain, retry_after};
use super::{BrowserStep, Document, Fetched, Fetcher, Login, Secret, browser, too_large};
use crate::oem::Time;

const MAX_REDIRECTS: usize = 10;

#[derive(Clone, Debug)]
pub(crate) enum Auth {
    Basic(Secret, Secret),
    Bearer(Secret),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    pub url: Secret,
    pub method: Method,
    pub headers: Vec<(String, Secret)>,
    pub body: Option<Secret>,
    pub auth: Option<Auth>,
    pub cookies: Vec<(String, Secret)>,
    pub login: Option<Box<Login>>,
    pub route: Route,
    pub timeout: Option<Duration>,
    /// If a browser is to load the page: what it does there.
    pub browser: Option<Vec<BrowserStep>>,
    pub ignores_robots: bool,
}

/// What lets a server answer "not modified".
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Validators {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub etag: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_modified: Option<String>,
}

/// An error status.
#[derive(Debug)]
pub(crate) struct Refused {
    pub status: StatusCode,
    pub retry_after: Option<Duration>,
}

impl std::fmt::Display for Refused {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let hint = match self.status.as_u16() {
            401 => "; it needs `auth` or `login`",
            403 => "; it may need a login, or `browser = true`",
            404 | 410 => "; check the address",
            429 => "; poll it less often",
            _ => "",
        };
        write!(out, "the server answered {}{hint}", self.status)
    }
}

impl std::error::Error for Refused {}

/// One request, before redirects.
#[derive(Default)]
pub(super) struct Call<'a> {
    pub method: Method,
    /// With its content type, which a header may override.
    pub body: Option<(String, &'static str)>,
    pub known: Option<&'a Validators>,
}

pub(crate) struct Session<'a> {
    pub(super) fetcher: &'a Fetcher,
    pub(super) request: &'a Request,
    pub(super) home: Url,
    pub(super) jar: Jar,
}

pub(super) fn parse_url(url: &Secret) -> Result<Url> {
    Url::parse(&url.reveal_url()?).with_context(|| format!("`{}` is not a valid URL", url.masked_url()))
}

pub(super) fn host_of(url: &Url) -> &str {
    &url[url::Position::BeforeHost..url::Position::AfterPort]
}

impl<'a> Session<'a> {
    pub(super) async fn open(fetcher: &'a Fetcher, request: &'a Request) -> Result<Session<'a>> {
        let session = Session { fetcher, request, home: parse_url(&request.url)?, jar: Jar::default() };
        for (name, value) in &request.cookies {
            session.jar.add_cookie_str(&format!("{name}={}; Path=/", value.reveal()?), &session.home);
        }
        if let Some(login) = &request.login {
            Box::pin(login.perform(&session)).await.context("the login failed")?;
        }
        Ok(session)
    }

    pub(super) async fn first_page(&self, known: &Validators) -> Result<Option<Fetched>> {
        if let Some(steps) = &self.request.browser {
            return Box::pin(browser::load(self, &self.home, steps)).await.map(Some);
        }
        let body = self.request.body.as_ref().map(Secret::reveal).transpose()?.map(|body| {
            let kind = if body.trim_start().starts_with(['{', '[']) {
                "application/json"
            } else {
                "application/x-www-form-urlencoded"
            };
            (body, kind)
        });
        let is_conditional = self.request.method == Method::GET && *known != Validators::default();
        let known = is_conditional.then_some(known);
        self.call(self.home.clone(), Call { method: self.request.method.clone(), body, known }).await
    }

    /// Gets a page that an earlier one links to, if robots.txt allows it.
    pub async fn follow(&self, url: &Url) -> Result<Fetched> {
        if !self.request.ignores_robots {
            self.fetcher.robots.check(self, url).await?;
        }
        match self.request.browser {
            Some(_) => Box::pin(browser::load(self, url, &[])).await,
            None => self.get(url.clone()).await,
        }
    }

    pub fn resolve(&self, link: &str) -> Result<Url> {
        self.home.join(link).context("it is not a valid address")
    }

    pub(super) async fn get(&self, url: Url) -> Result<Fetched> {
        self.call(url, Call::default()).await?.context("the server answered 304 Not Modified, unasked")
    }

    pub(super) fn timeout(&self) -> Duration {
        self.request.timeout.unwrap_or(self.fetcher.limits.timeout)
    }

    /// Credentials go only to the site that they were given for; it may upgrade to HTTPS.
    pub(super) fn is_home(&self, url: &Url) -> bool {
        let has_usual_ports = url.port().is_none() && self.home.port().is_none();
        let is_upgrade = url.scheme() == "https" && url.host() == self.home.host() && has_usual_ports;
        url.origin() == self.home.origin() || is_upgrade
    }

    /// Redirects are followed here and not by the client, so that each is guarded, polite and has the right cookies.
    pub(super) async fn call(&self, mut url: Url, mut call: Call<'_>) -> Result<Option<Fetched>> {
        for redirects in 0..=MAX_REDIRECTS {
            let request = self.prepare(&url, &call)?;
            let _turn = self.fetcher.hosts.turn(host_of(&url), redirects > 0).await?;
            let response = request.send().await.map_err(|error| explain(error, &url))?;
            self.jar.set_cookies(&mut response.headers().get_all(header::SET_COOKIE).iter(), &url);
            let status = response.status();
            if status == StatusCode::NOT_MODIFIED && call.known.is_some() {
                return Ok(None);
            } else if status.is_redirection()
                && let Some(location) = response.headers().get(header::LOCATION)
            {
                let next = url
                    .join(&String::from_utf8_lossy(location.as_bytes()))
                    .context("the server redirects to an address that is not valid")?;
                let keeps_method = matches!(status.as_u16(), 307 | 308);
                let leaves_site = next.origin() != url.origin() && !self.is_home(&next);
                if !keeps_method || leaves_site {
                    call.method = Method::GET;
                    call.body = None;
                }
                url = next;
            } else if status.is_success() && status != StatusCode::PARTIAL_CONTENT {
                return self.receive(response, url).await.map(Some);
            } else {
                let retry_after = retry_after(response.headers(), Time::now());
                if status == StatusCode::TOO_MANY_REQUESTS
                    && let Some(wait) = retry_after
                {
                    self.fetcher.hosts.pause(host_of(&url), wait);
                }
                return Err(Refused { status, retry_after }.into());
            }
        }
        bail!("the server redirects more than {MAX_REDIRECTS} times")
    }

    fn prepare(&self, url: &Url, call: &Call) -> Result<RequestBuilder> {
        let mut headers = header::HeaderMap::new();
        let mut set = |name: HeaderName, value: &str| {
            let value = HeaderValue::from_str(value).ok();
            headers.insert(&name, value.with_context(|| format!("the value of the header {name} is not valid"))?);
            anyhow::Ok(())
        };
        set(header::USER_AGENT, &self.fetcher.limits.user_agent)?;
        let known = call.known.cloned().unwrap_or_default();
        let kind = call.body.as_ref().map(|(_, kind)| *kind);
        let cookies = self.jar.cookies(url);
        for (name, value) in [
            (header::IF_NONE_MATCH, known.etag.as_deref()),
            (header::IF_MODIFIED_SINCE, known.last_modified.as_deref()),
            (header::CONTENT_TYPE, kind),
            (header::COOKIE, cookies.as_ref().and_then(|cookies| cookies.to_str().ok())),
        ] {
            if let Some(value) = value {
                set(name, value)?;
            }
        }
        for (name, value) in &self.request.headers {
            let name = HeaderName::try_from(name)?;
            let is_harmless = name == header::USER_AGENT || name.as_str().starts_with("accept");
            if is_harmless || self.is_home(url) {
                set(name, &value.reveal()?)?;
            }
        }
        let client = self.fetcher.clients.get(&self.request.route, url)?;
        let mut request = client.request(call.method.clone(), url.clone()).headers(headers).timeout(self.timeout());
        if let Some(auth) = &self.request.auth
            && self.is_home(url)
        {
            request = match auth {
                Auth::Basic(user, password) => request.basic_auth(user.reveal()?, Some(password.reveal()?)),
                Auth::Bearer(token) => request.bearer_auth(token.reveal()?),
            };
        }
        if let Some((body, _)) = &call.body {
            request = request.body(body.clone());
        }
        Ok(request)
    }

    async fn receive(&self, mut response: Response, mut url: Url) -> Result<Fetched> {
        let text =
            |name: HeaderName| response.headers().get(name).and_then(|value| value.to_str().ok()).map(str::to_owned);
        // A file can change again within the second that its date names, and the server would then call it unmodified.
        let last_modified =
            text(header::LAST_MODIFIED).filter(|modified| Some(modified) != text(header::DATE).as_ref());
        let validators = Validators { etag: text(header::ETAG), last_modified };
        let content_type = text(header::CONTENT_TYPE);
        let limit = self.fetcher.limits.max_size;
        let declared = response.content_length().unwrap_or(0) as usize;
        if declared > limit {
            return Err(too_large(limit).context("the page cannot be read"));
        }
        let mut bytes = Vec::with_capacity(declared.min(4 << 20));
        while let Some(chunk) = response.chunk().await.map_err(|error| explain(error, &url))? {
            if bytes.len() + chunk.len() > limit {
                return Err(too_large(limit).context("the page cannot be read"));
            }
            bytes.extend_from_slice(&chunk);
        }
        // These fail only for a URL that cannot have a login.
        _ = url.set_username("");
        _ = url.set_password(None);
        let document = Document { bytes, content_type, name: url.path().to_owned(), url: Some(url) };
        self.fetcher.queue(document, validators).await
    }
}
