//! Email, in plain text and HTML.

use std::path::PathBuf;

use anyhow::{Context, Result};
use lettre::address::Envelope;
use lettre::message::header::{HeaderName, HeaderValue};
use lettre::message::{Body, Mailbox, MultiPart};
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::{AsyncSmtpTransport, AsyncTransport, Tokio1Executor};

use crate::notify::lines::{Line, Page, as_html};
use crate::notify::message::one_line;
use crate::notify::{Blame, Failure, Message, Outlet, Recipient};
use crate::oem::stable_hash;
use crate::source::Secret;

/// Gmail clips a message at about 102 KB of HTML. This is of the HTML as it is encoded for sending.
const MAX_HTML: usize = 98_000;
/// The replies of RFC 4954 that refuse a login, or ask for one.
const LOGIN_REFUSALS: [u16; 5] = [432, 530, 534, 535, 538];
/// Gmail's daily limit on sending comes with a 550, and passes.
const SENDING_LIMIT: &str = "5.4.5 ";

#[derive(Clone)]
pub(crate) struct Smtp {
    pub url: Secret,
    pub from: Mailbox,
    /// A PEM file of a further certificate to trust.
    pub ca: Option<PathBuf>,
}

#[derive(Clone)]
pub(crate) struct Email {
    pub smtp: Smtp,
    pub to: Vec<Mailbox>,
}

impl Smtp {
    /// A password is never sent in the clear to another machine, unless `tls=opportunistic` allows it.
    pub(super) fn transport(&self) -> Result<AsyncSmtpTransport<Tokio1Executor>> {
        let mut url = url::Url::parse(&self.url.reveal_url()?).ok().context("the SMTP `url` is not valid")?;
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        let is_local =
            host == "localhost" || host.parse::<std::net::IpAddr>().is_ok_and(|address| address.is_loopback());
        let is_in_the_clear = url.scheme() == "smtp" && url.query().is_none();
        if is_in_the_clear && url.password().is_some() && !is_local {
            url.set_query(Some("tls=required"));
        }
        let mut builder = AsyncSmtpTransport::<Tokio1Executor>::from_url(url.as_str())?;
        if let Some(path) = &self.ca {
            let pem = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
            let parameters = TlsParameters::builder(host).add_root_certificate(Certificate::from_pem(&pem)?).build()?;
            builder = builder.tls(match url.query() {
                _ if url.scheme() == "smtps" => Tls::Wrapper(parameters),
                Some("tls=opportunistic") => Tls::Opportunistic(parameters),
                _ => Tls::Required(parameters),
            });
        }
        Ok(builder.build())
    }
}

fn is_unclipped(html: &str) -> bool {
    html.len() <= MAX_HTML && Body::new(html.to_owned()).len() <= MAX_HTML
}

/// With as many rows as Gmail shows, and a count of the rest.
fn html(message: &Message, outlet: &Outlet) -> String {
    let whole = outlet.templates.render("email.html", message);
    if is_unclipped(&whole) {
        return whole;
    }
    let with_room = |room: usize| outlet.templates.render("email.html", &message.with_room(room));
    let rooms: Vec<usize> = (1..message.room()).collect();
    let room = rooms.partition_point(|&room| is_unclipped(&with_room(room)));
    if room > 0 {
        return with_room(room);
    }
    if outlet.templates.custom("email.html", message).is_some() {
        return whole;
    }
    // A digest of very many notices has no room for a card for each.
    let page = Page::new(message, outlet);
    page.fit(|lines: &[Line]| as_html(&page.headed(lines), "<br>\n", str::to_owned), |html| is_unclipped(html))
}

fn refusal(error: &lettre::transport::smtp::Error) -> Failure {
    let code = error.status().map(u16::from);
    let said = error.to_string();
    let is_about_login = code.is_some_and(|code| LOGIN_REFUSALS.contains(&code));
    let has_no_way_to_log_in = error.is_client() && said.contains("authentication mechanism");
    let hint =
        if is_about_login || has_no_way_to_log_in { "; check the login and `tls` in the SMTP `url`" } else { "" };
    let gist = match code {
        Some(code) => format!("the mail server answered {code}{hint}"),
        None => format!("the mail server could not be used{hint}"),
    };
    Failure {
        reason: format!("the mail server did not take the message: {said}{hint}"),
        blame: if is_about_login { Blame::Login } else { Blame::Channel },
        is_permanent: error.is_permanent() && !is_about_login && !said.contains(SENDING_LIMIT),
        ..Failure::new(gist)
    }
}

impl Email {
    pub(in crate::notify) fn recipients(&self) -> Vec<Recipient> {
        self.to.iter().map(|to| Recipient { key: to.email.to_string(), name: to.email.to_string() }).collect()
    }

    /// It names all recipients, and its envelope only the message's own.
    fn compose(&self, message: &Message, outlet: &Outlet) -> Result<lettre::Message> {
        let envelope = Envelope::new(Some(self.smtp.from.email.clone()), vec![message.recipient.parse()?])?;
        let domain = self.smtp.from.email.domain();
        let topic = if message.is_digest { message.channel } else { &message.notices[0].subscription };
        let thread = format!("<qss.{:016x}@{domain}>", stable_hash(topic));
        let header =
            |name: &'static str, value: &str| HeaderValue::new(HeaderName::new_from_ascii_str(name), value.to_owned());
        let mut builder = lettre::Message::builder()
            .envelope(envelope)
            .from(self.smtp.from.clone())
            .subject(outlet.templates.subject(message))
            .message_id(Some(format!("<{}.{:08x}@{domain}>", message.id, stable_hash(message.channel) as u32)))
            .in_reply_to(thread.clone())
            .references(thread)
            .raw_header(header("Auto-Submitted", "auto-generated"))
            .raw_header(header("X-Auto-Response-Suppress", "All"));
        let body =
            MultiPart::alternative_plain_html(outlet.templates.render("body.txt", message), html(message, outlet));
        for to in &self.to {
            builder = builder.to(to.clone());
        }
        Ok(builder.multipart(body)?)
    }

    pub(in crate::notify) async fn send(&self, message: &Message<'_>, outlet: &Outlet<'_>) -> Result<(), Failure> {
        let transport = self.smtp.transport()?;
        let email = self.compose(message, outlet)?;
        let Err(error) = transport.send(email).await else { return Ok(()) };
        let failure = refusal(&error);
        Err(Failure { reason: one_line(&self.smtp.url.scrub(failure.reason), 300), ..failure })
    }
}
