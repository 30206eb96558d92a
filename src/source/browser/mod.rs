//! Loads a page in headless Chromium, over the DevTools protocol. Each load has a browser and profile of its own.

mod capture;
mod launch;
mod proxy;
mod readiness;
mod tab;
mod traffic;

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::json;
use tokio::time::{Instant, timeout_at};
use url::Url;

use self::launch::Chromium;
use self::proxy::Proxy;
use self::tab::Tab;
use super::http::{host_of, without_login};
use super::{Answer, Document, Fetched, Secret, Session, Validators, too_large};
use crate::oem::time::describe_duration;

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

/// What to do at an address.
#[derive(Clone, Copy, Default)]
pub(super) struct Visit<'a> {
    pub steps: &'a [BrowserStep],
    /// Whether an error status is an answer.
    pub takes_errors: bool,
}

pub(super) async fn load(session: &Session<'_>, url: &Url, visit: Visit<'_>) -> Result<Fetched> {
    let fetcher = session.fetcher;
    ensure!(
        session.request.route.guard.is_none(),
        "a page in a browser could reach any address, so over the web it needs `allow_private = true`"
    );
    ensure!(matches!(url.scheme(), "http" | "https"), "only http and https addresses can be loaded");
    let proxy = session.request.route.proxy.as_ref().map(Proxy::parse).transpose()?;
    let _browser = fetcher.browsers.acquire().await?;
    let _turn = fetcher.hosts.turn(host_of(url), false).await?;
    let deadline = Instant::now() + session.timeout();
    let mut chromium = Chromium::start(fetcher.limits.browser_path.as_deref(), proxy.as_ref())?;
    let mut doing = "starting".to_owned();
    let work = async {
        let address = chromium.address().await?;
        let mut tab = Tab::open(session, &address, proxy.and_then(|proxy| proxy.login), deadline).await?;
        let page = tab.visit(url, visit, &mut doing).await;
        _ = tab.send("Browser.close", json!({})).await;
        page
    };
    let page = timeout_at(deadline, work).await;
    chromium.end().await;
    let (document, mut answer) = page
        .map_err(|_| anyhow!("the browser timed out after {} while {doing}", describe_duration(session.timeout())))??;
    ensure!(document.bytes.len() <= fetcher.limits.max_size, too_large(fetcher.limits.max_size));
    answer.redirect = document.url.clone().filter(|reached| *reached != without_login(url.clone()));
    let fetched = fetcher.queue(document, Validators::default()).await?;
    Ok(Fetched { answer: Some(answer), ..fetched })
}

impl Tab<'_> {
    async fn visit(&mut self, url: &Url, visit: Visit<'_>, doing: &mut String) -> Result<(Document, Answer)> {
        self.set_cookies(url).await?;
        *doing = "loading the page".to_owned();
        let navigation = self.call("Page.navigate", json!({ "url": url.as_str() })).await?;
        if let Some(error) = navigation["errorText"].as_str()
            && self.traffic.file.is_none()
        {
            bail!("the browser cannot load the page: {error}");
        }
        self.settle().await?;
        let is_error = self.answer(url, visit)?.is_error();
        if !is_error {
            for step in visit.steps {
                self.perform(step, doing).await?;
            }
            *doing = "waiting for the page to finish loading".to_owned();
            self.scroll_through().await?;
            // Whoever ends with a wait has said what a ready page is.
            if !matches!(visit.steps.last(), Some(BrowserStep::WaitFor(_) | BrowserStep::Pause(_))) {
                self.await_content().await?;
            }
        }
        *doing = "reading the page".to_owned();
        let answer = self.answer(url, visit)?;
        let document = match self.traffic.file.take() {
            Some(file) => file,
            None => self.capture().await?,
        };
        Ok((document, answer))
    }

    /// Of the page that is now shown: a challenge may be refused at first, and then lead on.
    fn answer(&self, url: &Url, visit: Visit) -> Result<Answer> {
        let answer = self.traffic.answer.clone().context("the browser got no answer")?;
        self.session.admit(&answer, url, visit.takes_errors)?;
        Ok(answer)
    }

    async fn set_cookies(&mut self, url: &Url) -> Result<()> {
        let cookies = self.session.cookies(url).header(url).unwrap_or_default();
        for (name, value) in String::from_utf8_lossy(&cookies).split("; ").filter_map(|cookie| cookie.split_once('=')) {
            let cookie = json!({ "name": name, "value": value, "url": url.as_str(), "path": "/" });
            self.call("Network.setCookie", cookie).await?;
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

    /// Runs `action` on the element as soon as there is one. A page that is navigating cannot answer yet.
    async fn on_element(&mut self, selector: &str, action: &str, text: &str) -> Result<()> {
        let find = include_str!("find.js");
        let function = format!(
            "(selector, text) => {{ const element = ({find})(document, selector); if (element) {{ {action} }} return !!element }}"
        );
        while self.traffic.file.is_none() {
            if self.evaluate(&function, json!([selector, text])).await.is_ok_and(|found| found == true) {
                break;
            }
            self.idle(Duration::from_millis(100)).await?;
        }
        Ok(())
    }
}
