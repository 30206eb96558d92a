//! Results as an Atom feed.

use schemars::JsonSchema;
use serde::Deserialize;

use super::api::results;
use crate::notice::Notice;
use crate::notify::{Message, Templates};
use crate::oem::text::{escape_html, printable};
use crate::service::status;
use crate::store::results::Which;
use crate::web::shared::reply::{MediaType, Text};
use crate::web::shared::{Answer, Call, Query};

const ENTRIES: usize = 50;

pub(crate) struct Atom;

impl MediaType for Atom {
    const CONTENT_TYPE: &str = "application/atom+xml; charset=utf-8";
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct FeedQuery {
    /// The `next` of a page of results, to start there.
    before: Option<u64>,
}

pub(crate) fn feed(call: &Call, query: Query<FeedQuery>) -> Answer<Text<Atom>> {
    let results = results::page(call, Which::Told, query.read()?.before, ENTRIES)?.with_captions(call)?.items;
    let site = site_address(call);
    let address = xml_text(&format!("{site}{}", call.path));
    let title = match call.subscription() {
        Some(subscription) => xml_text(&format!("qss: {}", status::caption(call.service(), &subscription.name)?)),
        None => "qss".to_owned(),
    };
    let updated = results.first().map_or(call.service().clock.now(), |latest| latest.notice.at);
    let templates = Templates::default();
    let entries: String = results.iter().map(|result| entry(call, &result.notice, &site, &templates)).collect();
    Ok(Text::new(format!(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<feed xmlns=\"http://www.w3.org/2005/Atom\">\n\
         <id>{address}</id><title>{title}</title><updated>{updated}</updated><author><name>qss</name></author>\
         <link rel=\"self\" href=\"{address}\"/>\n{entries}</feed>\n"
    )))
}

fn site_address(call: &Call) -> String {
    if call.config().server.url.is_some()
        && let Some(configured) = call.config().site()
    {
        return configured;
    }
    format!("http://{}", call.header("host").unwrap_or("localhost"))
}

fn entry(call: &Call, notice: &Notice, site: &str, templates: &Templates) -> String {
    let message = Message::new(std::slice::from_ref(notice), call.config().presenter(), Some(site));
    let subject = xml_text(&templates.subject(&message));
    let link = xml_text(message.link().unwrap_or_default());
    let html = xml_text(&templates.render("email.html", &message));
    format!(
        "<entry><id>urn:qss:{}</id><title>{subject}</title><updated>{}</updated><link href=\"{link}\"/>\
         <content type=\"html\">{html}</content></entry>\n",
        notice.id, notice.at
    )
}

/// Also drops the characters that XML cannot hold.
fn xml_text(text: &str) -> String {
    escape_html(&printable(text).replace(['\u{fffe}', '\u{ffff}'], ""))
}
