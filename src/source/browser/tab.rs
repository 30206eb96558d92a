//! The DevTools protocol, spoken to one tab.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use futures_util::{SinkExt, StreamExt};
use serde_json::{Value as Json, json};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout_at};
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream};

use super::proxy::ProxyLogin;
use super::traffic::Traffic;
use crate::source::Session;

/// Room in a message for the largest page, which JSON's escapes make longer.
const ESCAPING: usize = 6;
const LEAST_MESSAGE: usize = 16 << 20;

pub(super) struct Tab<'a> {
    pub session: &'a Session<'a>,
    pub traffic: Traffic,
    pub deadline: Instant,
    socket: WebSocketStream<MaybeTlsStream<TcpStream>>,
    target: Option<Json>,
    last_id: u64,
}

/// Chromium's answer to one command that it could not carry out, as when the page has just navigated.
#[derive(Debug)]
pub(super) struct Declined(String);

impl std::fmt::Display for Declined {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "Chromium says: {}", self.0)
    }
}

impl std::error::Error for Declined {}

impl<'a> Tab<'a> {
    pub async fn open(
        session: &'a Session<'a>,
        address: &str,
        proxy_login: Option<ProxyLogin>,
        deadline: Instant,
    ) -> Result<Tab<'a>> {
        let largest = Some(session.fetcher.limits.max_size.saturating_mul(ESCAPING).max(LEAST_MESSAGE));
        let config = WebSocketConfig::default().max_message_size(largest).max_frame_size(largest);
        let connection = tokio_tungstenite::connect_async_with_config(address, Some(config), true).await;
        let (socket, _) = connection.context("cannot talk to Chromium")?;
        let traffic = Traffic::new(session, proxy_login)?;
        let mut tab = Tab { session, traffic, deadline, socket, target: None, last_id: 0 };
        let mut target = tab.call("Target.createTarget", json!({ "url": "about:blank" })).await?;
        let attach = json!({ "targetId": target["targetId"], "flatten": true });
        let mut attached = tab.call("Target.attachToTarget", attach).await?;
        tab.target = Some(attached["sessionId"].take());
        tab.traffic.main_frame = target["targetId"].take();
        tab.call("Page.enable", json!({})).await?;
        tab.call("Page.addScriptToEvaluateOnNewDocument", json!({ "source": include_str!("timers.js") })).await?;
        tab.call("Network.enable", json!({})).await?;
        tab.call("Fetch.enable", tab.traffic.interception()).await?;
        Ok(tab)
    }

    pub async fn send(&mut self, method: &str, params: Json) -> Result<u64> {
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

    async fn next_message(&mut self) -> Result<Json> {
        let frame = self.socket.next().await.context("Chromium ended")??;
        Ok(serde_json::from_slice(&frame.into_data()).unwrap_or_default())
    }

    async fn react(&mut self, message: &Json) -> Result<()> {
        let params = &message["params"];
        match message["method"].as_str() {
            // A dialog stops the page until it is answered.
            Some("Page.javascriptDialogOpening") => {
                self.send("Page.handleJavaScriptDialog", json!({ "accept": params["type"] == "beforeunload" })).await?;
            }
            Some("Inspector.targetCrashed") => bail!("the page crashed the browser"),
            _ => self.follow_traffic(message).await?,
        }
        Ok(())
    }

    pub async fn call(&mut self, method: &str, params: Json) -> Result<Json> {
        let id = self.send(method, params).await?;
        loop {
            let mut message = self.next_message().await?;
            if message["id"] != id {
                self.react(&message).await?;
            } else if let Some(error) = message["error"]["message"].as_str() {
                return Err(Declined(error.to_owned()).into());
            } else {
                return Ok(message["result"].take());
            }
        }
    }

    /// Calls a script function in the page. Its arguments are passed as JSON, so they stay data.
    pub async fn evaluate(&mut self, function: &str, arguments: Json) -> Result<Json> {
        let expression = format!("({function})(...{arguments})");
        let params = json!({ "expression": expression, "returnByValue": true, "awaitPromise": true });
        let mut answer = self.call("Runtime.evaluate", params).await?;
        Ok(answer["result"]["value"].take())
    }

    /// Lets the page run.
    pub async fn idle(&mut self, time: Duration) -> Result<()> {
        let end = Instant::now() + time;
        while Instant::now() < end
            && let Ok(message) = timeout_at(end, self.next_message()).await
        {
            self.react(&message?).await?;
        }
        Ok(())
    }
}
