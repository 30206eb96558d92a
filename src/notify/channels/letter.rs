//! A short mail of qss's own, which is about no subscription.

use anyhow::{Result, anyhow};
use lettre::AsyncTransport;
use lettre::message::Mailbox;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};

use super::email::Smtp;
use crate::notify::message::one_line;

impl Smtp {
    pub(crate) async fn send_text(&self, to: Mailbox, subject: &str, text: String) -> Result<()> {
        let is_automatic =
            HeaderValue::new(HeaderName::new_from_ascii_str("Auto-Submitted"), "auto-generated".to_owned());
        let head = lettre::Message::builder().from(self.from.clone()).to(to).subject(subject).message_id(None);
        let letter = head.raw_header(is_automatic).header(ContentType::TEXT_PLAIN).body(text)?;
        let Err(error) = self.transport()?.send(letter).await else { return Ok(()) };
        Err(anyhow!(one_line(&self.url.scrub(format!("the mail server did not take the message: {error}")), 300)))
    }
}
