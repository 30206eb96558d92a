//! A tab's requests: which are under way, who gets the credentials, and what the page itself was answered.

use anyhow::{Context, Result, bail, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::StatusCode;
use reqwest::header::{CONTENT_LENGTH, HeaderMap, HeaderName, HeaderValue, LOCATION};
use serde_json::{Value as Json, json};
use tokio::time::Instant;
use url::Url;

use super::proxy::ProxyLogin;
use super::tab::Tab;
use crate::oem::{HashMap, HashSet};
use crate::source::http::without_login;
use crate::source::{Answer, Auth, Document, Session, too_large};

/// The requests that can bring content. Event streams, beacons and media never end, or bring none.
const CONTENT_KINDS: [&str; 5] = ["Document", "Script", "Stylesheet", "XHR", "Fetch"];

pub(super) struct Traffic {
    pub main_frame: Json,
    /// To the latest request for the page itself.
    pub answer: Option<Answer>,
    /// Its body, if that is no page. A browser would wrap it in a viewer, or download it.
    pub file: Option<Document>,
    /// When a request for content last began or ended.
    pub last_activity: Instant,
    /// Whether the site has failed one of its page's requests.
    pub has_failures: bool,
    under_way: HashMap<String, Pending>,
    awaited_body: Option<AwaitedBody>,
    own_headers: Vec<(String, String)>,
    proxy_login: Option<ProxyLogin>,
    /// Requests for which the proxy has been given the login.
    logged_in: HashSet<String>,
}

struct Pending {
    frame: Json,
    loader: Json,
    is_to_site: bool,
}

/// The page's response, which is held until its body has been looked at.
struct AwaitedBody {
    command: u64,
    request: Json,
    url: Url,
    answer: Answer,
}

impl Traffic {
    pub fn new(session: &Session, proxy_login: Option<ProxyLogin>) -> Result<Traffic> {
        let headers = session.request.headers.iter().map(|(name, value)| Ok((name.clone(), value.reveal()?)));
        let mut own_headers: Vec<(String, String)> = headers.collect::<Result<_>>()?;
        if let Some(auth) = &session.request.auth {
            let credentials = match auth {
                Auth::Basic(user, password) => {
                    let login = format!("{}:{}", user.reveal()?, password.reveal()?);
                    format!("Basic {}", BASE64_STANDARD.encode(login))
                }
                Auth::Bearer(token) => format!("Bearer {}", token.reveal()?),
            };
            own_headers.push(("Authorization".to_owned(), credentials));
        }
        Ok(Traffic {
            main_frame: Json::Null,
            answer: None,
            file: None,
            last_activity: Instant::now(),
            has_failures: false,
            under_way: HashMap::default(),
            awaited_body: None,
            own_headers,
            proxy_login,
            logged_in: HashSet::default(),
        })
    }

    /// What `Fetch.enable` is to stop for.
    pub fn interception(&self) -> Json {
        let mut patterns = vec![json!({ "resourceType": "Document", "requestStage": "Response" })];
        if !self.own_headers.is_empty() || self.proxy_login.is_some() {
            patterns.push(json!({ "requestStage": "Request" }));
        }
        json!({ "patterns": patterns, "handleAuthRequests": self.proxy_login.is_some() })
    }

    pub fn is_waiting(&self) -> bool {
        !self.under_way.is_empty()
    }

    fn begin(&mut self, params: &Json, is_to_site: bool) {
        // A worker's script has no loader, and its end is told only to the worker.
        let is_of_page = params["loaderId"] != "";
        if is_of_page && CONTENT_KINDS.iter().any(|kind| params["type"] == *kind) {
            let pending = Pending { frame: params["frameId"].clone(), loader: params["loaderId"].clone(), is_to_site };
            self.under_way.insert(params["requestId"].to_string(), pending);
            self.last_activity = Instant::now();
        }
    }

    fn note_failure(&mut self, params: &Json) {
        let pending = self.under_way.get(&params["requestId"].to_string());
        self.has_failures |= pending.is_some_and(|pending| pending.is_to_site) && params["canceled"] != true;
    }

    fn end(&mut self, params: &Json) {
        if self.under_way.remove(&params["requestId"].to_string()).is_some() {
            self.last_activity = Instant::now();
        }
    }

    /// Once for each request, so that a wrong login is not tried for ever. A site never gets it.
    fn answer_challenge(&mut self, params: &Json) -> Result<Json> {
        let Some(login) = self.proxy_login.as_ref().filter(|_| params["authChallenge"]["source"] == "Proxy") else {
            return Ok(json!({ "response": "CancelAuth" }));
        };
        if self.logged_in.insert(params["requestId"].to_string()) {
            return Ok(json!({ "response": "ProvideCredentials", "username": login.user, "password": login.password }));
        }
        ensure!(self.answer.is_some(), "the proxy refuses the login");
        Ok(json!({ "response": "CancelAuth" }))
    }
}

/// A 401 or 404 is an answer that a page expects, as when it asks who is logged in.
fn is_breakdown(response: &Json) -> bool {
    response["status"].as_u64().is_some_and(|status| status == 429 || status >= 500)
}

fn address_of(request: &Json) -> Option<Url> {
    request["url"].as_str()?.parse().ok()
}

fn answer_of(params: &Json) -> Option<Answer> {
    let status = StatusCode::from_u16(params["responseStatusCode"].as_u64()?.try_into().ok()?).ok()?;
    let header = |header: &Json| {
        let name = HeaderName::try_from(header["name"].as_str()?).ok()?;
        Some((name, HeaderValue::from_str(header["value"].as_str()?).ok()?))
    };
    let headers: HeaderMap = params["responseHeaders"].as_array().into_iter().flatten().filter_map(header).collect();
    Some(Answer { status, headers, redirect: None })
}

/// Whether it is for a browser to draw. Servers call JSON a page too.
fn is_page(document: &Document) -> bool {
    let start = document.bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&document.bytes).trim_ascii_start();
    let opens_json = start.starts_with(b"{") || start.starts_with(b"[");
    let is_json = opens_json && serde_json::from_slice::<serde::de::IgnoredAny>(start).is_ok();
    let is_called_page = match &document.content_type {
        Some(kind) => kind.to_ascii_lowercase().contains("html"),
        None => start.starts_with(b"<") && !start.starts_with(b"<?xml"),
    };
    is_called_page && !is_json && !start.is_empty()
}

impl Tab<'_> {
    pub(super) async fn follow_traffic(&mut self, message: &Json) -> Result<()> {
        let params = &message["params"];
        let is_response = params.get("responseStatusCode").is_some() || params.get("responseErrorReason").is_some();
        match message["method"].as_str() {
            Some("Network.requestWillBeSent") => self.traffic.begin(params, self.is_to_site(&params["request"])),
            Some("Network.responseReceived") if is_breakdown(&params["response"]) => {
                self.traffic.note_failure(params);
            }
            Some("Network.loadingFailed") => {
                self.traffic.note_failure(params);
                self.traffic.end(params);
            }
            Some("Network.loadingFinished") => self.traffic.end(params),
            // Nothing more is told of a frame that is gone, or has moved to another site's process.
            Some("Page.frameDetached") => {
                self.traffic.under_way.retain(|_, pending| pending.frame != params["frameId"])
            }
            Some("Page.frameNavigated") if params["frame"]["id"] == self.traffic.main_frame => {
                self.traffic.under_way.retain(|_, pending| pending.loader == params["frame"]["loaderId"]);
                self.traffic.has_failures = false;
            }
            Some("Fetch.requestPaused") if is_response => self.on_response(params).await?,
            Some("Fetch.requestPaused") => {
                let request =
                    json!({ "requestId": params["requestId"], "headers": self.headers_for(&params["request"]) });
                self.send("Fetch.continueRequest", request).await?;
            }
            Some("Fetch.authRequired") => {
                let response = self.traffic.answer_challenge(params)?;
                let answer = json!({ "requestId": params["requestId"], "authChallengeResponse": response });
                self.send("Fetch.continueWithAuth", answer).await?;
            }
            _ => {
                if let Some(awaited) = self.traffic.awaited_body.take_if(|awaited| message["id"] == awaited.command) {
                    self.on_body(awaited, message).await?;
                }
            }
        }
        Ok(())
    }

    fn is_to_site(&self, request: &Json) -> bool {
        address_of(request).is_some_and(|url| self.session.is_home(&url))
    }

    /// The user's own headers may be credentials, so only the site itself gets them.
    fn headers_for(&self, request: &Json) -> Vec<Json> {
        let own = if self.is_to_site(request) { &self.traffic.own_headers[..] } else { &[] };
        let usual = request["headers"].as_object().into_iter().flatten();
        let kept = usual.filter(|(name, _)| own.iter().all(|(given, _)| !given.eq_ignore_ascii_case(name)));
        let mut headers: Vec<Json> = kept.map(|(name, value)| json!({ "name": name, "value": value })).collect();
        headers.extend(own.iter().map(|(name, value)| json!({ "name": name, "value": value })));
        headers
    }

    async fn on_response(&mut self, params: &Json) -> Result<()> {
        let request = json!({ "requestId": params["requestId"] });
        let is_redirect = |answer: &Answer| answer.status.is_redirection() && answer.headers.contains_key(LOCATION);
        let is_main = params["frameId"] == self.traffic.main_frame;
        let Some(answer) = answer_of(params).filter(|answer| is_main && !is_redirect(answer)) else {
            self.send("Fetch.continueRequest", request).await?;
            return Ok(());
        };
        let limit = self.session.fetcher.limits.max_size;
        let declared = answer.header(&CONTENT_LENGTH).and_then(|length| length.parse().ok());
        ensure!(declared <= Some(limit), too_large(limit));
        let url = address_of(&params["request"]).context("the browser asked for an address that is not valid")?;
        let command = self.send("Fetch.getResponseBody", request).await?;
        self.traffic.awaited_body = Some(AwaitedBody { command, request: params["requestId"].clone(), url, answer });
        Ok(())
    }

    async fn on_body(&mut self, awaited: AwaitedBody, reply: &Json) -> Result<()> {
        let AwaitedBody { request, url, answer, .. } = awaited;
        let bytes = match reply["result"]["body"].as_str() {
            Some(body) if reply["result"]["base64Encoded"] == true => BASE64_STANDARD.decode(body)?,
            Some(body) => body.into(),
            None if answer.is_error() => Vec::new(),
            None => bail!("the answer from {} was cut short or garbled", url.host_str().unwrap_or_default()),
        };
        let name = url.path().to_owned();
        let document = Document { bytes, content_type: answer.content_type(), name, url: Some(without_login(url)) };
        // A form may be answered with nothing, and its page then stays.
        let keeps_page = answer.status == StatusCode::NO_CONTENT && self.traffic.answer.is_some();
        if !keeps_page {
            self.traffic.answer = Some(answer);
        }
        if keeps_page || is_page(&document) {
            self.send("Fetch.continueRequest", json!({ "requestId": request })).await?;
        } else {
            self.traffic.file = Some(document);
            self.send("Fetch.failRequest", json!({ "requestId": request, "errorReason": "Aborted" })).await?;
        }
        Ok(())
    }
}
