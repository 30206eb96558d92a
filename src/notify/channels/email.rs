//! Email, in plain text and HTML.

use std::path::PathBuf;

use anyhow::{Context, Result};
use lettre::message::header::{HeaderName, HeaderValue};
use lettre::message::{Mailbox, MultiPart};
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::{AsyncSmtpTransport, AsyncTransport, Tokio1Executor};

use crate::notify::message::one_line;
use crate::notify::{Failure, Message, Outlet};
use crate::oem::stable_hash;
use crate::source::Secret;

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
    fn transport(&self) -> Result<AsyncSmtpTransport<Tokio1Executor>> {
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

impl Email {
    fn compose(&self, message: &Message, outlet: &Outlet) -> Result<lettre::Message> {
        let domain = self.smtp.from.email.domain();
        let topic = if message.is_digest { message.channel } else { &message.notices[0].subscription };
        let thread = format!("<qss.{:016x}@{domain}>", stable_hash(topic));
        let header =
            |name: &'static str, value: &str| HeaderValue::new(HeaderName::new_from_ascii_str(name), value.to_owned());
        let mut builder = lettre::Message::builder()
            .from(self.smtp.from.clone())
            .subject(outlet.templates.subject(message))
            .message_id(Some(format!("<{}.{:08x}@{domain}>", message.id, stable_hash(message.channel) as u32)))
            .in_reply_to(thread.clone())
            .references(thread)
            .raw_header(header("Auto-Submitted", "auto-generated"))
            .raw_header(header("X-Auto-Response-Suppress", "All"));
        let body = MultiPart::alternative_plain_html(
            outlet.templates.render("body.txt", message),
            outlet.templates.render("email.html", message),
        );
        for to in &self.to {
            builder = builder.to(to.clone());
        }
        Ok(builder.multipart(body)?)
    }

    pub(in crate::notify) async fn send(&self, message: &Message<'_>, outlet: &Outlet<'_>) -> Result<(), Failure> {
        let transport = self.smtp.transport()?;
        let email = self.compose(message, outlet)?;
        let Err(error) = transport.send(email).await else { return Ok(()) };
        let is_about_login = error.status().is_some_and(|code| matches!(u16::from(code), 530 | 534 | 535));
        let hint = if is_about_login { "; check the login and `tls` in the SMTP `url`" } else { "" };
        let reason = self.smtp.url.scrub(format!("the mail server did not take the message: {error}{hint}"));
        Err(Failure { reason: one_line(&reason, 300), is_permanent: error.is_permanent(), retry_after: None })
    }
}
