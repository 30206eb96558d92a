//! A bridge to the services that an Apprise API server can reach.

use anyhow::Result;
use serde_json::json;

use crate::notify::answer::Answer;
use crate::notify::lines::{Line, Page, as_text, no_mentions};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Failure, Message, Outlet, Recipient};
use crate::oem::stable_hash;
use crate::source::Secret;

/// The service behind the bridge is not known, so this is the least among the common ones.
const MAX_TEXT: usize = 1800;

pub(crate) struct Apprise {
    /// Of the server, with `/notify` or `/notify/KEY` if it is not the root.
    pub url: Secret,
    /// Apprise's own addresses, for a server that has none stored.
    pub targets: Vec<Secret>,
}

fn scheme(target: &Secret) -> &str {
    target.written().split_once("://").map_or("target", |(scheme, _)| scheme)
}

/// Gives no secret away, and does not depend on the order of the targets.
fn key(target: &Secret) -> String {
    format!("{}-{:08x}", scheme(target), stable_hash(target.written()) as u32)
}

impl Apprise {
    fn target(&self, message: &Message) -> Option<&Secret> {
        self.targets.iter().find(|target| key(target) == message.recipient)
    }

    /// Whether a 424 is known to mean that nobody has the message. Apprise logs "Sent …" for each that does.
    fn has_reached_nobody(&self, answer: &Answer, message: &Message) -> bool {
        let addresses = self.target(message).and_then(|target| target.reveal().ok());
        let is_one_address = addresses.is_some_and(|addresses| addresses.matches("://").count() == 1);
        is_one_address && !answer.text.contains("Sent ")
    }
}

impl Service for Apprise {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let page = Page::new(message, outlet);
        let text = page.fit(|lines: &[Line]| no_mentions(&as_text(lines)), |text| super::units(text) <= MAX_TEXT);
        let mut body = json!({ "title": no_mentions(&page.subject), "body": text, "type": "info", "format": "text" });
        if let Some(target) = self.target(message) {
            body["urls"] = target.reveal()?.into();
        }
        let has_path = address(&self.url, &[])?.path().contains("/notify");
        let mut post = Post::json(address(&self.url, if has_path { &[] } else { &["notify"] })?, &body);
        post.headers.push(("x-apprise-log-level".to_owned(), "info".to_owned()));
        Ok(post)
    }

    fn secrets(&self) -> Vec<&Secret> {
        self.targets.iter().chain([&self.url]).collect()
    }

    fn recipients(&self) -> Vec<Recipient> {
        let recipient =
            |(target, number)| Recipient { key: key(target), name: format!("target {number} ({})", scheme(target)) };
        self.targets.iter().zip(1..).map(recipient).collect()
    }

    fn judge(&self, answer: &Answer, message: &Message) -> Result<(), Failure> {
        match answer.status.as_u16() {
            204 => Err(Failure::permanent(
                "the Apprise server has nothing to send to; give it a stored key or valid `targets`",
            )),
            424 if self.has_reached_nobody(answer, message) => Err(answer.refusal()),
            424 => {
                let hint = "some target failed, and another try would repeat the message to the others";
                Err(Failure { is_permanent: true, ..answer.refusal_with(hint) })
            }
            _ => answer.usual_meaning(),
        }
    }
}
