//! Loads a page in headless Chromium, over the DevTools protocol. Each load has a browser and profile of its own.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::{SinkExt, StreamExt};
use reqwest::cookie::CookieStore;
use serde_json::{Value as Json, json};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream};
use url::Url;

use super::http::host_of;
use super::{Auth, Document, Fetched, Refused, Secret, Session, Validators, too_large};
use crate::oem::HashSet;
use crate::oem::time::describe_duration;

const PROGRAMS: [&str; 5] = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"];
const FLAGS: [&str; 12] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-extensions",
    "--disable-dev-shm-usage",
    "--mute-audio",
    "--blink-settings=imagesEnabled=false",
    "--remote-debugging-port=0",
];
/// A page is ready when it has asked for nothing for this long, or has kept asking for the longer time.
const QUIET: Duration = Duration::from_millis(500);
const RESTLESS: Duration = Duration::from_secs(8);

/// Sets an input as typing would, so that frameworks notice.
const FILL: &str = "Object.getOwnPropertyDescriptor(Object.getPrototypeOf(element), 'value').set.call(element, text);\
                    for (const kind of ['input', 'change']) element.dispatchEvent(new Event(kind, { bubbles: true }))";

#[derive(Clone, Debug)]
pub(crate) enum BrowserStep {
    WaitFor(String),
    Pause(Duration),
    Click(String),
    Fill(String, Secret),
}

fn find_program(given: Option<&Path>) -> Result<PathBuf> {
    if let Some(given) = given {
        return Ok(given.to_owned());
    }
    let folders: Vec<PathBuf> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let mut candidates = PROGRAMS.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
    candidates.find(|path| path.is_file()).context("no Chromium is on PATH; install one, or set `path` under [browser]")
}

/// Chromium refuses to run as root with its sandbox on.
fn is_root(own_folder: &Path) -> bool {
    #[cfg(unix)]
    return own_folder.metadata().is_ok_and(|folder| std::os::unix::fs::MetadataExt::uid(&folder) == 0);
    #[cfg(not(unix))]
    false
}

pub(super) async fn load(session: &Session<'_>, url: &Url, steps: &[BrowserStep]) -> Result<Fetched> {
    let fetcher = session.fetcher;
    ensure!(
        session.request.route.guard.is_none(),
        "a page in a browser could reach any address, so over the web it needs `allow_private = true`"
    );
    ensure!(matches!(url.scheme(), "http" | "https"), "only http and https addresses can be loaded");
    let _browser = fetcher.browsers.acquire().await?;
    let _turn = fetcher.hosts.turn(host_of(url), false).await?;
    let profile = tempfile::Builder::new().prefix("qss-browser").tempdir()?;
    let mut command = tokio::process::Command::new(find_program(fetcher.limits.browser_path.as_deref())?);
    command.args(FLAGS).arg(format!("--user-data-dir={}", profile.path().display()));
    if is_root(profile.path()) {
        command.arg("--no-sandbox");
    }
    if let Some(proxy) = &session.request.route.proxy {
        command.arg(format!("--proxy-server={}", proxy.reveal_url()?));
    }
    let mut child = command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .kill_on_drop(true)
        .spawn()
        .context("cannot start Chromium")?;
    let mut log = BufReader::new(child.stderr.take().context("cannot talk to Chromium")?).lines();
    let mut doing = "starting".to_owned();
    let visit = async {
        let address = loop {
            let line = log.next_line().await?.context("Chromium ended as it started")?;
            if let Some(address) = line.strip_prefix("DevTools listening on ") {
                break address.to_owned();
            }
        };
        tokio::spawn(async move { while let Ok(Some(_)) = log.next_line().await {} });
        let mut tab = Tab::open(session, &address).await?;
        let document = tab.visit(url, steps, &mut doing).await;
        _ = tab.send("Browser.close", json!({})).await;
        document
    };
    let document = timeout(session.timeout(), visit).await;
    _ = timeout(Duration::from_secs(2), child.wait()).await;
    let document = document
        .map_err(|_| anyhow!("the browser timed out after {} while {doing}", describe_duration(session.timeout())))??;
    ensure!(document.bytes.len() <= fetcher.limits.max_size, too_large(fetcher.limits.max_size));
    fetcher.queue(document, Validators::default()).await
}

struct Tab<'a> {
    session: &'a Session<'a>,
    socket: WebSocketStream<MaybeTlsStream<TcpStream>>,
    target: Option<Json>,
    last_id: u64,
    /// Requests that are under way.
    loading: HashSet<String>,
    own_headers: Vec<(String, String)>,
}

impl<'a> Tab<'a> {
    async fn open(session: &'a Session<'a>, address: &str) -> Result<Tab<'a>> {
        let (socket, _) = tokio_tungstenite::connect_async(address).await.context("cannot talk to Chromium")?;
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
        let mut tab = Tab { session, socket, target: None, last_id: 0, loading: HashSet::default(), own_headers };
        let target = tab.call("Target.createTarget", json!({ "url": "about:blank" })).await?;
        let attach = json!({ "targetId": target["targetId"], "flatten": true });
        let mut attached = tab.call("Target.attachToTarget", attach).await?;
        tab.target = Some(attached["sessionId"].take());
        tab.call("Network.enable", json!({})).await?;
        if !tab.own_headers.is_empty() {
            tab.call("Fetch.enable", json!({})).await?;
        }
        Ok(tab)
    }

    async fn send(&mut self, method: &str, params: Json) -> Result<u64> {
        self.last_id += 1;
        let mut message = json!({ "id": self.last_id, "method": method, "params": params });
        if let Some(target) = &self.target
            && !method.starts_with("Browser.")
        {
            message["sessionId"] = target.clone();
        }
        self.socket.send(Message::text(message.to_string())).await?;
        Ok(self.last_id)
    }

    async fn receive(&mut self) -> Result<Json> {
        let frame = self.socket.next().await.context("Chromium ended")??;
        let message: Json = serde_json::from_slice(&frame.into_data()).unwrap_or_default();
        let params = &message["params"];
        let id = params["requestId"].to_string();
        match message["method"].as_str() {
            Some("Network.requestWillBeSent") => {
                self.loading.insert(id);
            }
            Some("Network.loadingFinished" | "Network.loadingFailed") => {
                self.loading.remove(&id);
            }
            Some("Fetch.requestPaused") => {
                let headers = self.headers_for(&params["request"]);
                let request = json!({ "requestId": params["requestId"], "headers": headers });
                self.send("Fetch.continueRequest", request).await?;
            }
            _ => {}
        }
        Ok(message)
    }

    /// The user's own headers may be credentials, so only the site itself gets them.
    fn headers_for(&self, request: &Json) -> Vec<Json> {
        let usual = request["headers"].as_object().into_iter().flatten();
        let mut headers: Vec<Json> = usual.map(|(name, value)| json!({ "name": name, "value": value })).collect();
        let url = request["url"].as_str().and_then(|url| Url::parse(url).ok());
        if url.is_some_and(|url| self.session.is_home(&url)) {
            headers.extend(self.own_headers.iter().map(|(name, value)| json!({ "name": name, "value": value })));
        }
        headers
    }

    async fn call(&mut self, method: &str, params: Json) -> Result<Json> {
        let id = self.send(method, params).await?;
        loop {
            let mut message = self.receive().await?;
            if message["id"] == id {
                if let Some(error) = message["error"]["message"].as_str() {
                    bail!("Chromium says: {error}");
                }
                return Ok(message["result"].take());
            }
        }
    }

    /// Calls a script function. Its arguments are passed as JSON, so they stay data.
    async fn evaluate(&mut self, function: &str, arguments: Json) -> Result<Json> {
        let expression = format!("({function})(...{arguments})");
        let mut answer =
            self.call("Runtime.evaluate", json!({ "expression": expression, "returnByValue": true })).await?;
        Ok(answer["result"]["value"].take())
    }

    async fn idle(&mut self, time: Duration) -> Result<()> {
        let end = Instant::now() + time;
        while let Ok(message) = tokio::time::timeout_at(end, self.receive()).await {
            message?;
        }
        Ok(())
    }

    async fn settle(&mut self) -> Result<()> {
        let start = Instant::now();
        while start.elapsed() < RESTLESS {
            match timeout(QUIET, self.receive()).await {
                Err(_) if self.loading.is_empty() => break,
                Err(_) => {}
                Ok(message) => {
                    message?;
                }
            }
        }
        Ok(())
    }

    /// Runs `action` on the element as soon as there is one. A page that is navigating cannot answer yet.
    async fn on_element(&mut self, selector: &str, action: &str, text: &str) -> Result<()> {
        let function = format!(
            "(selector, text) => {{ const element = document.querySelector(selector); if (element) {{ {action} }} return !!element }}"
        );
        while !self.evaluate(&function, json!([selector, text])).await.is_ok_and(|found| found == true) {
            self.idle(Duration::from_millis(100)).await?;
        }
        Ok(())
    }

    async fn perform(&mut self, step: &BrowserStep, doing: &mut String) -> Result<()> {
        let (selector, action, text) = match step {
            BrowserStep::Pause(time) => return self.idle(*time).await,
            BrowserStep::WaitFor(selector) => (selector, "", String::new()),
            BrowserStep::Click(selector) => (selector, "element.click()", String::new()),
            BrowserStep::Fill(selector, text) => (selector, FILL, text.reveal()?),
        };
        *doing = format!("waiting for `{selector}`");
        self.on_element(selector, action, &text).await?;
        self.settle().await
    }

    async fn visit(&mut self, url: &Url, steps: &[BrowserStep], doing: &mut String) -> Result<Document> {
        let cookies = self
            .session
            .jar
            .cookies(url)
            .and_then(|cookies| cookies.to_str().ok().map(str::to_owned))
            .unwrap_or_default();
        for (name, value) in cookies.split("; ").filter_map(|cookie| cookie.split_once('=')) {
            self.call("Network.setCookie", json!({ "name": name, "value": value, "url": url.as_str(), "path": "/" }))
                .await?;
        }
        *doing = "loading the page".to_owned();
        if let Some(error) = self.call("Page.navigate", json!({ "url": url.as_str() })).await?["errorText"].as_str() {
            bail!("the browser cannot load the page: {error}");
        }
        self.settle().await?;
        let status =
            self.evaluate("() => performance.getEntriesByType('navigation')[0].responseStatus", json!([])).await?;
        if let Some(code) = status.as_u64()
            && code >= 400
            && let Ok(status) = reqwest::StatusCode::from_u16(code as u16)
        {
            return Err(Refused { status, retry_after: None }.into());
        }
        for step in steps {
            self.perform(step, doing).await?;
        }
        let page = self.evaluate("() => [document.documentElement.outerHTML, location.href]", json!([])).await?;
        let bytes = page[0].as_str().context("the browser gave no page")?.into();
        Ok(Document {
            bytes,
            content_type: Some("text/html; charset=utf-8".to_owned()),
            name: String::new(),
            url: page[1].as_str().and_then(|url| url.parse().ok()),
        })
    }
}
