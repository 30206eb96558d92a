//! What a service answered, and what that usually means.

use std::time::Duration;

use reqwest::{Response, StatusCode};
use serde_json::Value as Json;

use super::{Failure, Presenter};
use crate::oem::Time;
use crate::source::client::{retry_after, wait_of_seconds};

/// How much of a body is read.
const MAX_BODY: usize = 16_384;
/// A body that drags on must not make a time-out, and so a repeat, of a message that was taken.
const BODY_TIME: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(crate) struct Answer {
    pub status: StatusCode,
    /// The body, or the text of it if it is markup.
    pub text: String,
    /// Null if the body is not JSON.
    pub json: Json,
    pub at: Time,
    host: String,
    is_web_page: bool,
    retry_after: Option<Duration>,
}

impl Answer {
    pub(super) async fn read(mut response: Response, presenter: Presenter, at: Time) -> Answer {
        let mut bytes = Vec::new();
        let read_body = async {
            while bytes.len() < MAX_BODY
                && let Ok(Some(chunk)) = response.chunk().await
            {
                bytes.extend_from_slice(&chunk);
            }
        };
        _ = tokio::time::timeout(BODY_TIME, read_body).await;
        let body = String::from_utf8_lossy(&bytes);
        let body = body.trim();
        let json = serde_json::from_str(body).unwrap_or_default();
        let lower_case = body.to_ascii_lowercase();
        Answer {
            status: response.status(),
            text: if body.starts_with('<') { (presenter.visible_text)(body) } else { body.to_owned() },
            at,
            host: response.url().host_str().unwrap_or_default().to_owned(),
            is_web_page: lower_case.starts_with("<!doctype html") || lower_case.starts_with("<html"),
            retry_after: wait_in_body(&json).max(retry_after(response.headers(), at)),
            json,
        }
    }

    pub(super) fn with_status(&self, status: StatusCode) -> Answer {
        Answer { status, ..self.clone() }
    }

    /// What it means from a chat service.
    pub(super) fn usual_meaning(&self) -> Result<(), Failure> {
        if !self.status.is_success() {
            return Err(self.refusal());
        }
        // A login page in front of the service, or its web client, answers anything with 200.
        if self.is_web_page {
            return Err(self.refusal_with("that is a web page and not the service, so check the address"));
        }
        Ok(())
    }

    pub(super) fn refusal(&self) -> Failure {
        self.refusal_with(match self.status.as_u16() {
            300..=399 => "give the address that it redirects to",
            401 | 403 => "check the token or secret",
            404 | 410 => "check the address",
            _ => "",
        })
    }

    pub(super) fn refusal_with(&self, hint: &'static str) -> Failure {
        let Answer { status, host, text, .. } = self;
        let hint = if hint.is_empty() { String::new() } else { format!("; {hint}") };
        let said = if text.trim().is_empty() { String::new() } else { format!(" ({})", text.trim()) };
        // A token that has run out is renewed, and the messages should then go by themselves.
        let may_pass =
            status.is_server_error() || matches!(status.as_u16(), 200..=299 | 401 | 408 | 409 | 423..=425 | 429);
        Failure {
            reason: format!("{host} answered {status}{hint}{said}"),
            is_permanent: !may_pass,
            retry_after: self.retry_after,
            ..Failure::new(format!("it answered {status}{hint}"))
        }
    }
}

/// Discord, Telegram and Matrix say in the body how long to wait.
fn wait_in_body(json: &Json) -> Option<Duration> {
    let seconds = json["retry_after"].as_f64().or(json["parameters"]["retry_after"].as_f64());
    wait_of_seconds(seconds.or(json["retry_after_ms"].as_f64().map(|millis| millis / 1000.0))?)
}
