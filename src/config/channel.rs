//! A `[channels.NAME]` table, and `[smtp]`.

use std::path::Path;
use std::sync::Arc;

use lettre::message::Mailbox;

use super::table::{Key, Table};
use super::{Config, Trust, request};
use crate::notify::channels::email::{Email, Smtp};
use crate::notify::channels::{
    apprise, discord, google_chat, matrix, mattermost, ntfy, slack, teams, telegram, webhook,
};
use crate::notify::{Channel, Medium, Service, templates};
use crate::schedule::{Frequency, Hours};
use crate::source::Secret;

pub(super) const TEMPLATE: Key = Key::new("template", "A folder under `templates/` for the messages");
const URL: Key = Key::new("url", "The address of the webhook, or of the service's server");
const TOKEN: Key = Key::new("token", "A bot's or account's token");
const TOPIC: Key = Key::new("topic", "The ntfy topic, or the number of a Telegram group's topic, to post to");

type Reader = fn(&Table, &Config) -> Option<Medium>;

const TYPES: [(&str, Reader); 13] = [
    ("console", |_, _| Some(Medium::Console)),
    ("email", email),
    ("webhook", webhook),
    ("slack", |table, _| http(slack::Slack { url: needed_url(table)? })),
    ("discord", discord),
    ("teams", |table, _| http(teams::Teams { url: needed_url(table)? })),
    ("mattermost", |table, _| http(mattermost::Mattermost { url: needed_url(table)? })),
    ("google-chat", |table, _| http(google_chat::GoogleChat { url: needed_url(table)? })),
    ("telegram", telegram),
    ("matrix", matrix),
    ("ntfy", ntfy),
    ("apprise", apprise),
    ("command", command),
];

fn http(service: impl Service + 'static) -> Option<Medium> {
    Some(Medium::Http(Arc::new(service)))
}

fn needed(table: &Table, key: Key) -> Option<Secret> {
    table.need(key.name, "\"…\"");
    table.secret(key)
}

fn needed_url(table: &Table) -> Option<Secret> {
    table.need("url", "\"https://…\"");
    request::url(table, URL)
}

fn url_or(table: &Table, default: &str) -> Secret {
    request::url(table, URL).unwrap_or_else(|| Secret::new(default, false))
}

fn mailbox(text: &str) -> Result<Mailbox, String> {
    text.parse()
        .map_err(|_| "this is not an email address; write \"me@example.org\" or \"Me <me@example.org>\"".to_owned())
}

fn email(table: &Table, config: &Config) -> Option<Medium> {
    table.need("to", "[\"me@example.org\"]");
    let to = table.each(Key::new("to", "Email addresses"), mailbox).filter(|to| !to.is_empty());
    if config.smtp.is_none() {
        table.fault("type", "email needs a mail server", "add [smtp] to config.toml, with `url` and `from`");
    }
    Some(Medium::Email(Email { smtp: config.smtp.clone()?, to: to? }))
}

fn webhook(table: &Table, _: &Config) -> Option<Medium> {
    let body = table.parsed(Key::new("body", "A template for the webhook's body"), valid_template);
    let secret = table.secret(Key::new("secret", "Signs a webhook as Standard Webhooks specifies"));
    let headers = request::headers(table);
    http(webhook::Webhook { secret, headers, body, url: needed_url(table)? })
}

fn valid_template(body: &str) -> Result<String, String> {
    match templates::environment().template_from_str(body) {
        Ok(_) => Ok(body.to_owned()),
        Err(error) => Err(format!("this template is not valid; {}", error.detail().unwrap_or("check its braces"))),
    }
}

/// An id that is all digits, or comes from the environment.
fn numeric_id(table: &Table, key: Key, hint: &str) -> Option<Secret> {
    let id = table.secret(key)?;
    let is_number = id.written().parse::<u64>().is_ok();
    if !is_number && id.variables().next().is_none() {
        table.fault(key.name, &format!("`{}` must be a number", key.name), hint);
    }
    Some(id)
}

fn discord(table: &Table, _: &Config) -> Option<Medium> {
    let id_key = Key::new("thread_id", "The Discord thread or forum post to write in");
    let id = numeric_id(table, id_key, "it is the last part of the thread's link");
    let name_key = Key::new("thread_name", "The title of the post that each message starts in a Discord forum");
    let name = table.parsed(name_key, discord::thread_name);
    if id.is_some() && name.is_some() {
        table.fault(name_key.name, "Discord takes `thread_name` or `thread_id`, not both", "remove one of them");
    }
    let thread = id.map(discord::Thread::Existing).or(name.map(discord::Thread::New));
    http(discord::Discord::new(needed_url(table)?, thread))
}

fn telegram(table: &Table, _: &Config) -> Option<Medium> {
    let url = url_or(table, telegram::DEFAULT_URL);
    let token = needed(table, TOKEN);
    let chat_id = needed(table, Key::new("chat_id", "The Telegram chat to post in"));
    let topic = numeric_id(table, TOPIC, "it is the last part of the topic's link");
    http(telegram::Telegram::new(url, token?, chat_id?, topic))
}

fn matrix(table: &Table, _: &Config) -> Option<Medium> {
    let url = needed_url(table);
    let token = needed(table, TOKEN);
    let room = needed(table, Key::new("room", "The Matrix room to post in"));
    http(matrix::Matrix { url: url?, token: token?, room: room? })
}

fn ntfy(table: &Table, _: &Config) -> Option<Medium> {
    let url = url_or(table, ntfy::DEFAULT_URL);
    let token = table.secret(TOKEN);
    let topic = needed(table, TOPIC)?;
    http(ntfy::Ntfy { url, token, topic })
}

fn apprise(table: &Table, _: &Config) -> Option<Medium> {
    let key = Key::new("targets", "Apprise's own addresses");
    let targets = table.each(key, |target| Ok(table.secret_of(key.name, target))).unwrap_or_default();
    http(apprise::Apprise { targets, url: needed_url(table)? })
}

fn command(table: &Table, config: &Config) -> Option<Medium> {
    let key = Key::new("command", "A program and its arguments, run with no shell; its input is the webhook's JSON");
    table.need(key.name, "[\"notify-send\", \"qss\"]");
    request::program(table, key, &config.folder).map(Medium::Command)
}

pub(super) fn smtp(table: &Table, folder: &Path) -> Option<Smtp> {
    table.need("url", "\"smtps://user:${SMTP_PASSWORD}@mail.example.org\"");
    let key = Key::new("url", "`smtps://user:password@host`, or `smtp://host:587?tls=required` for STARTTLS");
    let url = table.parsed(key, |url| {
        if ["smtp://", "smtps://", "${"].iter().any(|start| url.starts_with(start)) {
            return Ok(table.secret_of(key.name, url));
        }
        let hint = "write \"smtps://user:password@host\", or \"smtp://host:587?tls=required\"";
        Err(format!("this is not an SMTP address; {hint}"))
    });
    let from = table.parsed(Key::new("from", "The sender"), mailbox);
    let ca = request::certificates(table, folder);
    Some(Smtp { url: url?, from: from.or_else(|| mailbox("qss <qss@localhost>").ok())?, ca })
}

pub(super) fn ask(table: &Table, name: &str, config: &Config, trust: &Trust) -> Option<Channel> {
    table.need("type", "\"email\"");
    let reader = table.choice(Key::new("type", "The kind of channel"), &TYPES);
    if table.is_for_schema() {
        for (_, reader) in TYPES {
            reader(table, config);
        }
    } else if reader.is_none() {
        table.pass_over_the_rest();
    }
    let medium = reader.and_then(|reader| reader(table, config));
    if matches!(medium, Some(Medium::Command(_))) {
        trust.require(table, "command", config.server.allow_commands, "allow_commands");
    }
    let mut channel = Channel::new(name, Medium::Console);
    let digest = Key::new("digest", "A schedule at which all that has gathered is sent as one message");
    channel.digest = table.parsed(digest, |text| match Frequency::parse(text)? {
        Frequency::Manual => Err("a digest needs a time; write \"every day at 08:00\"".to_owned()),
        frequency => Ok(frequency),
    });
    let quiet_hours = Key::new("quiet_hours", "Such as `22:00-07:00`; messages wait, and are never dropped");
    channel.quiet_hours = table.parsed(quiet_hours, Hours::parse);
    channel.template = table.text(TEMPLATE).map(str::to_owned);
    if let Some(timeout) = table.duration(Key::new("timeout", "How long one try to send may take")) {
        channel.timeout = timeout;
    }
    if let Some(patience) = table.duration(Key::new("give_up_after", "How long a message is retried")) {
        channel.give_up_after = patience;
    }
    channel.route = request::route(table, &config.folder);
    trust.confine(table, &mut channel.route, config);
    Some(Channel { medium: medium?, ..channel })
}
