//! Results as an Atom feed.

use std::fmt::Write;

use axum::response::Response;

use super::call::{Answer, Call, content};
use crate::notify::{Message, Templates};
use crate::oem::text::{escape_html, printable};

const ENTRIES: usize = 50;

pub(super) fn feed(call: &Call) -> Answer<Response> {
    let (config, (kept, _)) = (&call.world.catalog.config, super::read::kept(call, ENTRIES)?);
    let site = config
        .server
        .url
        .as_ref()
        .and(config.site())
        .unwrap_or_else(|| format!("http://{}", call.header("host").unwrap_or("localhost")));
    let text = |text: &str| escape_html(&printable(text).replace(['\u{fffe}', '\u{ffff}'], ""));
    let title = call
        .world
        .catalog
        .get(call.name())
        .map_or("qss".to_owned(), |subscription| format!("qss: {}", subscription.title()));
    let (address, updated) = (
        text(&format!("{site}{}", call.path)),
        kept.first().map_or(call.service().clock.now(), |latest| latest.notice.at),
    );
    let mut out = format!(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<feed xmlns=\"http://www.w3.org/2005/Atom\">\n<id>{address}</id><title>{}</title>\
         <updated>{updated}</updated><author><name>qss</name></author><link rel=\"self\" href=\"{address}\"/>\n",
        text(&title)
    );
    let templates = Templates::default();
    for notice in kept.iter().map(|kept| &kept.notice).filter(|notice| !notice.initial) {
        let message = Message::new(std::slice::from_ref(notice), config.presenter(), Some(&site));
        let (subject, link, html) = (
            text(&templates.subject(&message)),
            text(message.link().unwrap_or_default()),
            text(&templates.render("email.html", &message)),
        );
        _ = writeln!(
            out,
            "<entry><id>urn:qss:{}</id><title>{subject}</title><updated>{}</updated><link href=\"{link}\"/><content type=\"html\">{html}</content></entry>",
            notice.id, notice.at
        );
    }
    Ok(content("application/atom+xml; charset=utf-8", out + "</feed>\n"))
}
