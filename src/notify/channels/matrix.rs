//! Matrix. The message's id is the transaction's, so the server drops a repeat.

use anyhow::Result;
use serde_json::json;

use crate::notify::answer::Answer;
use crate::notify::lines::{Line, Page, as_html, as_text, no_mentions};
use crate::notify::post::{Post, Service, address};
use crate::notify::{Failure, Message, Outlet};
use crate::source::Secret;

/// An event may have 65,536 bytes, with what the server adds to it.
const MAX_BYTES: usize = 60_000;

pub(crate) struct Matrix {
    pub url: Secret,
    pub token: Secret,
    pub room: Secret,
}

impl Service for Matrix {
    fn post(&self, message: &Message, outlet: &Outlet) -> Result<Post> {
        let page = Page::new(message, outlet);
        let event = |lines: &[Line]| {
            let lines = page.headed(lines);
            let text = no_mentions(&as_text(&lines));
            let html = as_html(&lines, "<br>", no_mentions);
            json!({
                "msgtype": "m.text",
                "body": text,
                "format": "org.matrix.custom.html",
                "formatted_body": html,
                "m.mentions": {},
            })
        };
        // Two channels may share a login, and must not share a transaction.
        let transaction = format!("{}-{:x}", message.id, crate::oem::stable_hash(message.channel));
        let url = address(
            &self.url,
            &["_matrix", "client", "v3", "rooms", &self.room.reveal()?, "send", "m.room.message", &transaction],
        )?;
        let post = Post::json(url, &page.fit(event, |event| event.to_string().len() <= MAX_BYTES));
        Post { method: reqwest::Method::PUT, ..post }.bearing(Some(&self.token))
    }

    fn judge(&self, answer: &Answer, _: &Message) -> Result<(), Failure> {
        let is_about_room = matches!(answer.status.as_u16(), 400 | 403 | 404);
        if is_about_room && self.room.reveal().is_ok_and(|room| !room.starts_with('!')) {
            return Err(answer.refusal_with("`room` must be the room's id, which starts with `!`, and not its alias"));
        }
        if answer.json["errcode"] == "M_FORBIDDEN" {
            return Err(answer.refusal_with("the account must have joined the room, and be allowed to write in it"));
        }
        answer.usual_meaning()
    }

    fn secrets(&self) -> Vec<&Secret> {
        vec![&self.token, &self.url]
    }
}
