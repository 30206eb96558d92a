//! One poll's HTTP requests: the first page, its redirects, and the links that are followed from it.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use chrono_tz::Tz;
use reqwest::header::{self, HeaderName, HeaderValue};
use reqwest::{Method, RequestBuilder, Response, StatusCode};
use url::Url;

use super::browser::Visit;
use super::client::{Route, explain};
use super::cookies::Cookies;
use super::trouble::{Trouble, Unanswered};
use super::{Answer, BrowserStep, Document, Fetched, Fetcher, Login, Part, Refused, Secret, Validators};
use super::{body, browser, dates, encoding, refresh};
use crate::oem::Time;

/// Refreshes count too.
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
    pub ignores_validators: bool,
    /// If `{today}` in the address and body is a date: in which zone.
    pub dates: Option<Tz>,
    pub include: Vec<Part>,
    /// The error statuses whose body is the content.
    pub accepted: Vec<Trouble>,
    /// What makes a poll skipped, and not failed.
    pub tolerated: Vec<Trouble>,
}

impl Request {
    pub(super) fn dated(&self, text: String, now: Time) -> Result<String> {
        match self.dates {
            Some(zone) => dates::fill(&text, now, zone),
            None => Ok(text),
        }
    }

    fn address(&self, now: Time) -> Result<Url> {
        let address = self.dated(self.url.reveal_url()?, now)?;
        Url::parse(&address).with_context(|| format!("`{}` is not a valid URL", self.url.masked_url()))
    }

    /// Whether an error status may be an answer to record, and not a failed poll.
    pub fn watches_errors(&self) -> bool {
        self.includes_errors() || !self.accepted.is_empty()
    }

    pub fn accepts(&self, status: StatusCode) -> bool {
        self.accepted.iter().any(|accepted| accepted.has_status(status))
    }

    pub fn tolerates(&self, error: &anyhow::Error) -> bool {
        self.tolerated.iter().any(|trouble| trouble.is_cause_of(error))
    }

    fn includes_errors(&self) -> bool {
        self.include.contains(&Part::Status) || self.include.contains(&Part::ErrorPage)
    }
}

/// What a request says that it can read. Some sites refuse all but a browser's list; some APIs answer it with a page.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Accept {
    #[default]
    Page,
    Anything,
}

impl Accept {
    fn header(self) -> &'static str {
        match self {
            Accept::Page => "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
            Accept::Anything => "*/*",
        }
    }

    fn other(self) -> Accept {
        match self {
            Accept::Page => Accept::Anything,
            Accept::Anything => Accept::Page,
        }
    }
}

/// One request, before redirects.
#[derive(Default)]
pub(super) struct Call<'a> {
    pub method: Method,
    /// With its content type, which a header may override.
    pub body: Option<(String, &'static str)>,
    pub known: Option<&'a Validators>,
    /// In place of the session's.
    pub accept: Option<Accept>,
    /// Whether an error status is an answer.
    pub takes_errors: bool,
}

impl Call<'_> {
    /// For the address that a server sends the call on to.
    fn only_look(&mut self) {
        if self.method != Method::HEAD {
            self.method = Method::GET;
        }
        self.body = None;
    }
}

pub(crate) struct Session<'a> {
    pub(super) fetcher: &'a Fetcher,
    pub(super) request: &'a Request,
    home: Url,
    now: Time,
    login: Option<Url>,
    accept: Accept,
    /// Of the site itself and its login. A jar alone would also send them to other ports, and without TLS.
    own_cookies: Cookies,
    other_cookies: Cookies,
}

pub(super) fn parse_url(url: &Secret) -> Result<Url> {
    Url::parse(&url.reveal_url()?).with_context(|| format!("`{}` is not a valid URL", url.masked_url()))
}

pub(super) fn host_of(url: &Url) -> &str {
    &url[url::Position::BeforeHost..url::Position::AfterPort]
}

pub(super) fn without_login(mut url: Url) -> Url {
    // These fail only for a URL that cannot have a login.
    _ = url.set_username("");
    _ = url.set_password(None);
    url
}

/// `next` with the login that is written in `url`, if it is on the same site.
fn keeping_login(url: &Url, mut next: Url) -> Url {
    if is_on(url, &next) && next.username().is_empty() {
        _ = next.set_username(url.username());
        _ = next.set_password(url.password());
    }
    next
}

/// Whether `url` is on `site`, which may upgrade to HTTPS.
fn is_on(site: &Url, url: &Url) -> bool {
    let has_usual_ports = url.port().is_none() && site.port().is_none();
    let is_upgrade = url.scheme() == "https" && url.host() == site.host() && has_usual_ports;
    url.origin() == site.origin() || is_upgrade
}

fn redirect_of(response: &Response, url: &Url) -> Result<Option<Url>> {
    let location = response.headers().get(header::LOCATION).filter(|_| response.status().is_redirection());
    let next = location.map(|location| url.join(&String::from_utf8_lossy(location.as_bytes())));
    next.transpose().context("the server redirects to an address that is not valid")
}

impl<'a> Session<'a> {
    pub(super) async fn open(
        fetcher: &'a Fetcher,
        request: &'a Request,
        accept: Accept,
        now: Time,
    ) -> Result<Session<'a>> {
        let session = Session {
            fetcher,
            request,
            home: request.address(now)?,
            now,
            login: request.login.as_ref().map(|login| parse_url(&login.url)).transpose()?,
            accept,
            own_cookies: Cookies::default(),
            other_cookies: Cookies::default(),
        };
        for (name, value) in &request.cookies {
            session.own_cookies.add(format!("{name}={}; Path=/", value.reveal()?).as_bytes(), &session.home);
        }
        if let Some(login) = &request.login {
            Box::pin(login.perform(&session)).await.context("the login failed")?;
        }
        Ok(session)
    }

    pub(super) async fn first_page(&self, known: &Validators) -> Result<Option<Fetched>> {
        if let Some(steps) = &self.request.browser {
            let visit = Visit { steps, takes_errors: self.request.watches_errors() };
            return Box::pin(browser::load(self, &self.home, visit)).await.map(Some);
        }
        let body = self.request.body.as_ref().map(|body| self.request.dated(body.reveal()?, self.now));
        let body = body.transpose()?.map(|body| {
            let kind = if body.trim_start().starts_with(['{', '[']) {
                "application/json"
            } else {
                "application/x-www-form-urlencoded"
            };
            (body, kind)
        });
        // A 304 speaks only for the content.
        let is_conditional =
            self.request.method == Method::GET && self.request.include.is_empty() && !self.request.ignores_validators;
        let sends_json = body.as_ref().is_some_and(|(_, kind)| kind.ends_with("json"));
        let call = Call {
            method: self.request.method.clone(),
            body,
            known: is_conditional.then_some(known),
            accept: sends_json.then_some(Accept::Anything),
            takes_errors: self.request.watches_errors(),
        };
        self.call(self.home.clone(), call).await
    }

    /// Gets a page that an earlier one links to, if robots.txt allows it.
    pub async fn follow(&self, url: &Url) -> Result<Fetched> {
        if self.request.browser.is_none() {
            return self.download(url).await;
        }
        self.check_robots(url).await?;
        Box::pin(browser::load(self, url, Visit::default())).await
    }

    /// As `follow`, but never in a browser.
    pub async fn download(&self, url: &Url) -> Result<Fetched> {
        self.check_robots(url).await?;
        self.get(url.clone()).await
    }

    async fn check_robots(&self, url: &Url) -> Result<()> {
        if self.request.ignores_robots { Ok(()) } else { self.fetcher.robots.check(self, url).await }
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

    /// Credentials go only to the site that they were given for.
    pub(super) fn is_home(&self, url: &Url) -> bool {
        is_on(&self.home, url)
    }

    pub(super) fn cookies(&self, url: &Url) -> &Cookies {
        let is_home_host = url.host() == self.home.host();
        let is_login = self.login.as_ref().is_some_and(|login| is_on(login, url));
        // Towards other hosts, the jar itself holds a cookie to the domain that it was set for.
        if !is_home_host || is_login || self.is_home(url) { &self.own_cookies } else { &self.other_cookies }
    }

    /// Redirects and refreshes are followed here and not by the client, so that each is guarded, polite and has the
    /// right cookies.
    pub(super) async fn call(&self, asked: Url, mut call: Call<'_>) -> Result<Option<Fetched>> {
        let mut url = asked.clone();
        let mut may_renegotiate = true;
        for redirects in 0..=MAX_REDIRECTS {
            let request = self.prepare(&url, &call)?;
            let _turn = self.fetcher.hosts.turn(host_of(&url), redirects > 0).await?;
            let mut response = request.send().await.map_err(|error| explain(error, &url))?;
            self.cookies(&url).take_in(response.headers(), &url);
            let status = response.status();
            if status == StatusCode::NOT_MODIFIED && call.known.is_some_and(|known| known.are_for(&url)) {
                return Ok(None);
            }
            if status == StatusCode::NOT_ACCEPTABLE && may_renegotiate && call.method == Method::GET {
                may_renegotiate = false;
                call.accept = Some(call.accept.unwrap_or(self.accept).other());
                continue;
            }
            if let Some(next) = redirect_of(&response, &url)? {
                let keeps_method = matches!(status.as_u16(), 307 | 308);
                let leaves_site = next.origin() != url.origin() && !self.is_home(&next);
                if !keeps_method || leaves_site {
                    call.only_look();
                }
                url = next;
                continue;
            }
            let redirect = (url != asked).then(|| without_login(url.clone()));
            let answer = Answer { status, headers: response.headers().clone(), redirect };
            self.admit(&answer, &url, call.takes_errors)?;
            let document = self.receive(&mut response, &answer, &url, &call.method).await?;
            let refresh = refresh::target(&document, answer.header(&header::REFRESH).as_deref());
            if let Some(next) = refresh.filter(|_| !answer.is_error()) {
                call.only_look();
                url = keeping_login(&url, next);
                continue;
            }
            let validators = Validators::of(&answer.headers, &url);
            let fetched = self.fetcher.queue(document, validators).await?;
            return Ok(Some(Fetched { answer: Some(answer), ..fetched }));
        }
        bail!(Unanswered(Trouble::Redirects, format!("the server redirects more than {MAX_REDIRECTS} times")))
    }

    /// Fails on an error status, unless it `takes_errors`. A rate limit is obeyed either way.
    pub(super) fn admit(&self, answer: &Answer, url: &Url, takes_errors: bool) -> Result<()> {
        if !answer.is_error() {
            return Ok(());
        }
        let refused = Refused::new(answer.status, &answer.headers);
        if refused.is_rate_limit()
            && let Some(wait) = refused.retry_after
        {
            self.fetcher.hosts.pause(host_of(url), wait);
        }
        let is_expected = self.request.includes_errors() || self.request.accepts(answer.status);
        if takes_errors && is_expected && !refused.is_rate_limit() { Ok(()) } else { Err(refused.into()) }
    }

    async fn receive(&self, response: &mut Response, answer: &Answer, url: &Url, method: &Method) -> Result<Document> {
        let limit = self.fetcher.limits.max_size;
        Ok(Document {
            bytes: if method == Method::HEAD { Vec::new() } else { body::read(response, url, limit).await? },
            content_type: answer.content_type(),
            name: url.path().to_owned(),
            url: Some(without_login(url.clone())),
        })
    }

    fn prepare(&self, url: &Url, call: &Call) -> Result<RequestBuilder> {
        let mut headers = header::HeaderMap::new();
        let mut set = |name: HeaderName, value: &[u8]| {
            let value = HeaderValue::from_bytes(value).ok();
            headers.insert(&name, value.with_context(|| format!("the value of the header {name} is not valid"))?);
            anyhow::Ok(())
        };
        let known = call.known.filter(|known| known.are_for(url));
        for (name, value) in [
            (header::USER_AGENT, Some(self.fetcher.limits.user_agent.as_str())),
            (header::ACCEPT, Some(call.accept.unwrap_or(self.accept).header())),
            (header::ACCEPT_ENCODING, Some(encoding::ACCEPTED)),
            (header::IF_NONE_MATCH, known.and_then(|known| known.etag.as_deref())),
            (header::IF_MODIFIED_SINCE, known.and_then(|known| known.last_modified.as_deref())),
            (header::CONTENT_TYPE, call.body.as_ref().map(|(_, kind)| *kind)),
        ] {
            if let Some(value) = value {
                set(name, value.as_bytes())?;
            }
        }
        if let Some(cookies) = self.cookies(url).header(url) {
            set(header::COOKIE, &cookies)?;
        }
        for (name, value) in &self.request.headers {
            let name = HeaderName::try_from(name)?;
            let is_harmless = name == header::USER_AGENT || name.as_str().starts_with("accept");
            if is_harmless || self.is_home(url) {
                set(name, value.reveal()?.as_bytes())?;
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
}
