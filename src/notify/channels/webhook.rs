//! A JSON webhook, signed as Standard Webhooks specifies.

use anyhow::{Context, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value as Json, json};
use sha2::Sha256;

use crate::notify::answer::Answer;
use crate::notify::post::{Post, Service, address};
use crate::notify::{Blame, Failure, Message, Outlet, Templates};
use crate::source::Secret;

pub(crate) struct Webhook {
    pub url: Secret,
    pub secret: Option<Secret>,
    pub headers: Vec<(String, Secret)>,
    /// A template for the body.
    pub body: Option<String>,
}

/// The first notice's fields. A digest has the rows of all its notices, and each notice under `notices`.
pub(super) fn payload(message: &Message, outlet: &Outlet) -> Json {
    let mut payload = json!(message.notices[0]);
    payload["id"] = message.id.as_str().into();
    payload["subject"] = outlet.templates.subject(message).into();
    if message.is_digest {
        payload["rows"] = message.rows_json().into();
        payload["notices"] = json!(message.notices);
    }
    payload
}

/// The specification's secret is `whsec_` and base64, and its libraries also take the base64 alone. Any other text
/// is its own key.
fn signature(secret: &str, signed: &str) -> Result<String> {
    let key = match secret.strip_prefix("whsec_") {
        Some(encoded) => {
            BASE64_STANDARD.decode(encoded).ok().context("a secret that starts with whsec_ must go on in base64")?
        }
        None => BASE64_STANDARD.decode(secret).ok().filter(|key| key.len() >= 24).unwrap_or_else(|| secret.into()),
    };
    let mac = Hmac::<Sha256>::new_from_slice(&key)?.chain_update(signed);
    Ok(format!("v1,{}", BASE64_STANDARD.encode(mac.finalize().into_bytes())))
}

impl Webhook {
    /// From the template in the channel's settings.
    fn inline_body(&self, message: &Message) -> Option<String> {
        match Templates::inline_json(self.body.as_ref()?, message) {
            Ok(body) => Some(body),
            Err(error) => {
                tracing::warn!("the webhook's `body` failed, so the default was used: {error}");
                None
            }
        }
    }

    /// From one of the user's templates, if it gives what the content type promises.
    fn custom_body(&self, message: &Message, outlet: &Outlet) -> Option<String> {
        let body = self.inline_body(message).or_else(|| outlet.templates.custom("webhook.json", message))?;
        let mut types = self.headers.iter().filter(|(name, _)| name.eq_ignore_ascii_case("content-type"));
        let promises_json = types.all(|(_, value)| value.written().contains("json"));
        if promises_json && serde_json::from_str::<serde::de::IgnoredAny>(&body).is_err() {
            tracing::warn!("the webhook's template did not give JSON, so the default was used");
            return None;
        }
        Some(body)
    }
}

impl Service for Webhook {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let body = self.custom_body(message, outlet).unwrap_or_else(|| payload(message, outlet).to_string());
        let timestamp = (outlet.now.millis() / 1000).to_string();
        let mut headers: Vec<_> =
            self.headers.iter().map(|(name, value)| Ok((name.clone(), value.reveal()?))).collect::<Result<_>>()?;
        if let Some(secret) = &self.secret {
            let signed = format!("{}.{timestamp}.{body}", message.id);
            headers.push(("webhook-signature".to_owned(), signature(&secret.reveal()?, &signed)?));
        }
        headers.extend([("webhook-id".to_owned(), message.id.clone()), ("webhook-timestamp".to_owned(), timestamp)]);
        Ok(Post { method: reqwest::Method::POST, url: address(&self.url, &[])?, headers, body })
    }

    fn is_plain_spoken(&self) -> bool {
        true
    }

    /// A receiver that is being deployed may answer anything. By the specification, only 410 means stop.
    fn judge(&self, answer: &Answer, _: &Message) -> Result<(), Failure> {
        let status = answer.status.as_u16();
        let blame = if matches!(status, 400 | 413 | 422) { Blame::Message } else { Blame::Channel };
        Err(Failure { is_permanent: status == 410, blame, ..answer.refusal() })
    }

    fn secrets(&self) -> Vec<&Secret> {
        let is_private = |name: &str| !name.eq_ignore_ascii_case("content-type");
        self.headers
            .iter()
            .filter(|(name, _)| is_private(name))
            .map(|(_, value)| value)
            .chain(&self.secret)
            .chain([&self.url])
            .collect()
    }
}
