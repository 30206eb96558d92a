//! The mail server, as an admin sets it up.

use percent_encoding::percent_decode_str;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use url::{Host, Url};

use crate::config::saved::short_name;
use crate::service::mail;
use crate::source::escape;
use crate::store::channels::hurry_messages;
use crate::store::settings::Setting;
use crate::vault::{self, Subject};
use crate::web::shared::reply::Done;
use crate::web::shared::{Answer, Body, Call, Problem};

/// `tls` is encrypted from the start, and `starttls` turns to it. With `none`, a password is still sent to another
/// machine only over TLS.
#[derive(Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum MailSecurity {
    Tls,
    #[default]
    Starttls,
    None,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct MailServerInput {
    host: String,
    /// By default 465, 587 or 25, as `security` has it.
    port: Option<u16>,
    #[serde(default)]
    security: MailSecurity,
    #[serde(default)]
    user: String,
    /// Its mask keeps the one that is saved, unless `host` changes.
    #[serde(default)]
    password: String,
    /// The sender, such as `qss <qss@example.org>`.
    from: String,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct MailServerState {
    /// Whether it is set in config.toml, and is edited there.
    in_config: bool,
    host: String,
    port: Option<u16>,
    security: MailSecurity,
    user: String,
    /// A mask, if there is one.
    password: String,
    from: String,
    error: Option<String>,
}

pub(super) fn state(call: &Call) -> Option<MailServerState> {
    let smtp = call.config().smtp.as_ref().filter(|_| call.viewer.is_admin())?;
    let saved = call.config().saved.mail_server.as_deref();
    let address = match saved {
        Some(sealed) => vault::mask(sealed).parse::<toml::Table>().ok()?.get("url")?.as_str()?.to_owned(),
        None => smtp.url.masked_url(),
    };
    // The config's may come whole from the environment.
    let url = Url::parse(&address).ok();
    let url = url.as_ref();
    let decoded = |part: Option<&str>| percent_decode_str(part.unwrap_or_default()).decode_utf8_lossy().into_owned();
    let lacks_key = saved.is_some_and(|sealed| call.world.catalog.lacks_key_for(sealed));
    Some(MailServerState {
        in_config: saved.is_none(),
        host: decoded(url.and_then(Url::host_str)),
        port: url.and_then(Url::port),
        security: match url {
            Some(url) if url.scheme() == "smtps" => MailSecurity::Tls,
            Some(url) if url.query().is_some() => MailSecurity::Starttls,
            _ => MailSecurity::None,
        },
        user: decoded(url.map(Url::username)),
        password: decoded(url.and_then(Url::password)),
        from: smtp.from.to_string(),
        error: lacks_key.then(|| call.world.catalog.keyring.complaint()),
    })
}

impl MailServerInput {
    fn url(&self) -> Answer<String> {
        let wrong_host = |_| Problem::bad("the server is a name such as smtp.example.org, with no port or smtp://");
        let host = Host::parse(self.host.trim()).map_err(wrong_host)?;
        let login = match (self.user.trim(), self.password.as_str()) {
            ("", "") => String::new(),
            ("", _) | (_, "") => return Err(Problem::bad("give both a user and a password, or neither")),
            (user, password) => format!("{}:{}@", escape(user), escape(password)),
        };
        let (scheme, usual_port, query) = match self.security {
            MailSecurity::Tls => ("smtps", 465, ""),
            MailSecurity::Starttls => ("smtp", 587, "?tls=required"),
            MailSecurity::None => ("smtp", 25, ""),
        };
        Ok(format!("{scheme}://{login}{host}:{}{query}", self.port.unwrap_or(usual_port)))
    }
}

fn check_is_editable(call: &Call) -> Answer<()> {
    if call.config().smtp.is_some() && call.config().saved.mail_server.is_none() {
        return Err(Problem::conflict("the mail server is set in config.toml; edit that"));
    }
    Ok(())
}

/// The full names of all that send mail.
fn email_channels(call: &Call) -> Vec<String> {
    let catalog = &call.world.catalog;
    let saved = catalog.config.saved.channels.values().filter_map(|saved| saved.channel.as_ref());
    let all = saved.chain(catalog.subscriptions.iter().flat_map(|watch| &watch.channels));
    all.filter(|channel| !mail::recipients(channel).is_empty()).map(|channel| channel.name.clone()).collect()
}

pub(crate) fn set(call: &Call, body: Body<MailServerInput>) -> Answer<Done> {
    check_is_editable(call)?;
    let input = body.read()?;
    let keys = toml::Table::from_iter([("url".into(), input.url()?.into()), ("from".into(), input.from.trim().into())]);
    let earlier = call.config().saved.mail_server.as_slice();
    let retype = |_| Problem::bad("a hidden password is never sent to another server; type it again");
    let text = vault::unmask(&keys.to_string(), Subject::MailServer, earlier).map_err(retype)?;
    let smtp = call
        .world
        .catalog
        .parse_mail_server(&text)
        .map_err(|faults| Problem { faults: Vec::new(), ..Problem::of_faults(faults) })?;
    call.wait(mail::check_mail_server(call.config(), &smtp))?;
    let sealed = call.service().seal(&text, Subject::MailServer)?;
    call.write(move |sql| Setting::MailServer.set(sql, &sealed))?;
    call.service().reload(false)?;
    let channels = email_channels(call);
    call.write(move |sql| channels.iter().try_for_each(|channel| hurry_messages(sql, channel)))?;
    mail::reconsider(call.service())?;
    Ok(Done {})
}

pub(crate) fn delete(call: &Call) -> Answer<Done> {
    check_is_editable(call)?;
    if let Some(channel) = email_channels(call).first() {
        let channel = short_name(channel);
        return Err(Problem::conflict(format!("the channel `{channel}` needs it; first delete every email channel")));
    }
    call.write(|sql| Setting::MailServer.unset(sql))?;
    call.service().reload(false)?;
    Ok(Done {})
}
