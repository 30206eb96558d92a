//! Making, changing, trying and deleting channels.

use anyhow::{Context, ensure};
use axum::http::StatusCode;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::channel_keys::{ChannelInput, ChannelKeys};
use super::channel_list::{ChannelState, describe, visible};
use crate::config::saved::{SavedChannel, full_name};
use crate::notice::{Notice, NoticeKind};
use crate::notify::Channel;
use crate::oem::text::count;
use crate::service::channels::{abolish, replace, users_of};
use crate::service::quotas::{OverQuota, check_count};
use crate::service::{deliver, mail};
use crate::store::Sql;
use crate::store::channels::{self, ChannelRow};
use crate::switch::candidates;
use crate::vault::{self, Subject};
use crate::web::handlers::api::saving;
use crate::web::shared::reply::{Created, Done};
use crate::web::shared::{Answer, Body, Call, Present, Problem, Query};

const LONGEST_NAME: usize = 48;

fn find<'a>(call: &'a Call, name: &str) -> Answer<&'a SavedChannel> {
    let found = call.config().saved.named(call.viewer.name(), name);
    let found = found.filter(|saved| call.viewer.is_admin() || !saved.row.owner.is_empty());
    found.ok_or_else(|| {
        if call.viewer.is_admin() && call.config().channels.contains_key(name) {
            Problem::conflict(format!("`{name}` is defined in config.toml; edit that"))
        } else {
            Problem::not_found("there is no such channel")
        }
    })
}

fn in_path(call: &Call) -> Answer<&SavedChannel> {
    find(call, call.param("channel").unwrap_or_default())
}

/// A name must not come to mean another channel in any watch.
fn is_taken(call: &Call, owner: &str, name: &str) -> bool {
    let config = call.config();
    let mut saved = config.saved.channels.values().map(|saved| &saved.row);
    let clashes = |other: &ChannelRow| other.owner == owner || other.owner.is_empty() || owner.is_empty();
    config.channels.contains_key(name) || saved.any(|other| other.name == name && clashes(other))
}

fn check_name(call: &Call, owner: &str, name: &str) -> Answer<()> {
    let is_allowed = |c: char| c.is_alphanumeric() || " -_.@#".contains(c);
    let is_valid = name.chars().all(is_allowed) && name.chars().any(char::is_alphanumeric);
    if !is_valid || name.chars().count() > LONGEST_NAME {
        return Err(Problem::bad(format!(
            "a channel's name has up to {LONGEST_NAME} letters, digits, spaces and - _ . @ #"
        )));
    }
    if is_taken(call, owner, name) {
        return Err(Problem::conflict(format!("there is a channel `{name}` already; choose another name")));
    }
    Ok(())
}

/// The text with its masks undone, and the channel that it defines.
fn read(call: &Call, owner: &str, name: &str, text: &str) -> Answer<(String, Channel)> {
    let earlier: Vec<String> = visible(call).map(|saved| saved.row.text.clone()).collect();
    let text = vault::unmask(text, Subject::Channel, &earlier)?;
    if ChannelKeys::masked(&text).text_of("type") == Some("email") && call.config().smtp.is_none() {
        return Err(Problem::bad("email needs a mail server; an admin sets one up on the Channels page"));
    }
    let channel = call.world.catalog.parse_channel(owner, name, &text).map_err(Problem::of_faults)?;
    Ok((text, channel))
}

/// `earlier` is the channel that `row` is a new version of, perhaps under a new name.
fn save(call: &Call, mut row: ChannelRow, earlier: Option<ChannelRow>) -> Answer<ChannelState> {
    let (text, channel) = read(call, &row.owner, &row.name, &row.text)?;
    let addresses = saving::addresses_to_confirm(call, mail::recipients(&channel).into_iter())?;
    row.text = call.service().seal(&text, Subject::Channel)?;
    let limit = saving::quotas(call)?.channels;
    // An admin has one default, whether it is their own or nobody's.
    let mut default_owners = vec![call.viewer.name().to_owned()];
    if call.viewer.is_admin() && row.owner.is_empty() {
        default_owners.push(String::new());
    }
    let entered = call.write(move |sql| {
        if row.is_default {
            for owner in &default_owners {
                channels::clear_default(sql, owner)?;
            }
        }
        write(sql, &row, earlier.as_ref(), limit)?;
        mail::enter_addresses(sql, &row.owner, addresses)
    })?;
    put_in_force(call, &channel.name)?;
    call.wait(mail::send_codes(call.service(), call.viewer.name(), &entered));
    let world = call.service().world();
    let saved = world.catalog.config.saved.channels.get(&channel.name);
    describe(call, &world.catalog, saved.context("it is saved, and takes effect when all workers have the same files")?)
}

fn write(sql: &mut dyn Sql, row: &ChannelRow, earlier: Option<&ChannelRow>, limit: Option<u32>) -> anyhow::Result<()> {
    let all = channels::all_to_change(sql)?;
    let own = || all.iter().filter(|other| other.owner == row.owner);
    let keeps_its_name = earlier.is_some_and(|earlier| earlier.name == row.name);
    ensure!(keeps_its_name || own().all(|other| other.name != row.name), "there is a channel `{}` already", row.name);
    channels::save(sql, row)?;
    match earlier {
        None => check_count(own().count() + 1, limit, "channels"),
        Some(_) if keeps_its_name => Ok(()),
        Some(earlier) => replace(sql, earlier, row, &all),
    }
}

/// What waits for the channel is then tried at once.
fn put_in_force(call: &Call, channel: &str) -> Answer<()> {
    call.service().reload(false)?;
    let channel = channel.to_owned();
    call.write(move |sql| channels::hurry_messages(sql, &channel))?;
    Ok(mail::reconsider(call.service())?)
}

pub(crate) fn create(call: &Call, body: Body<ChannelInput>) -> Answer<Created<ChannelState>> {
    let ChannelInput { name, default, text } = body.read()?;
    let owner = call.viewer.name();
    let name = name.unwrap_or_else(|| {
        let keys = ChannelKeys::masked(&text);
        let stem = keys.text_of("type").unwrap_or("channel");
        candidates(stem).find(|name| !is_taken(call, owner, name)).unwrap_or_default()
    });
    check_name(call, owner, &name)?;
    let row = ChannelRow { owner: owner.to_owned(), name, text, is_default: default.unwrap_or(false) };
    Ok(Created(save(call, row, None)?))
}

pub(crate) fn change(call: &Call, body: Body<ChannelInput>) -> Answer<ChannelState> {
    let earlier = in_path(call)?.row.clone();
    let ChannelInput { name, default, text } = body.read()?;
    let name = name.unwrap_or_else(|| earlier.name.clone());
    if name != earlier.name {
        check_name(call, &earlier.owner, &name)?;
    }
    let row =
        ChannelRow { owner: earlier.owner.clone(), name, text, is_default: default.unwrap_or(earlier.is_default) };
    save(call, row, Some(earlier))
}

/// A channel that is in use needs one of these.
#[derive(Deserialize, JsonSchema)]
pub(crate) struct Succession {
    /// The channel that takes over its watches and its unsent messages.
    move_to: Option<String>,
    /// Its watches go on without it, and its unsent messages are kept as failed.
    detach: Option<Present>,
}

pub(crate) fn delete(call: &Call, query: Query<Succession>) -> Answer<Done> {
    let row = in_path(call)?.row.clone();
    let Succession { move_to, detach } = query.read()?;
    let heir = move_to.map(|name| find(call, &name)).transpose()?.map(|heir| heir.row.clone());
    if heir.as_ref().is_some_and(|heir| heir.name == row.name) {
        return Err(Problem::bad("`move_to` must be another channel"));
    }
    let objection = call.write(move |sql| {
        let all = channels::all_to_change(sql)?;
        if let Some(heir) = &heir {
            return replace(sql, &row, heir, &all).map(|()| None);
        }
        let watches = users_of(sql, &row, &all)?;
        let waiting = channels::backlog(sql, &full_name(&row.owner, &row.name))?.waiting;
        if detach.is_some() || (watches.is_empty() && waiting == 0) {
            return abolish(sql, &row, &all).map(|()| None);
        }
        let first = watches.first().map(|watch| format!(", such as `{}`,", watch.name)).unwrap_or_default();
        let messages = count(waiting as usize, "message");
        Ok(Some(format!("it is named by {} of the watches{first} and has {messages} waiting", watches.len())))
    })?;
    if let Some(objection) = objection {
        return Err(Problem::conflict(format!("{objection}; give `move_to` another channel, or `detach`")));
    }
    call.service().reload(false)?;
    mail::reconsider(call.service())?;
    Ok(Done {})
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct TestSent {
    sent: bool,
}

pub(crate) fn test_saved(call: &Call) -> Answer<TestSent> {
    let name = call.param("channel").unwrap_or_default();
    let saved = find(call, name);
    if saved.is_err()
        && let Some(channel) = call.config().channels.get(name).filter(|_| call.viewer.is_admin())
    {
        if matches!(channel.medium, crate::notify::Medium::Command(_)) && !call.config().server.allow_commands {
            return Err(Problem::forbidden(format!("a command is not run from the web; use `qss notify test {name}`")));
        }
        return send_test(call, Some(name), channel);
    }
    let saved = saved?;
    match (&saved.channel, &saved.fault) {
        (Some(channel), None) => send_test(call, Some(name), channel),
        (_, fault) => Err(Problem::of_faults(Vec::from_iter(fault.clone()))),
    }
}

pub(crate) fn test_draft(call: &Call, body: Body<ChannelInput>) -> Answer<TestSent> {
    let ChannelInput { name, text, .. } = body.read()?;
    let owner = call.viewer.name();
    let (_, channel) = read(call, owner, "new", &text)?;
    let known = call.read(|sql| crate::store::mail::addresses(sql, owner))?;
    for address in saving::addresses_to_confirm(call, mail::recipients(&channel).into_iter())? {
        if known.iter().all(|entry| entry.address != address) {
            let message = format!("{address} has to be confirmed first; save the channel, and a code is sent to it");
            return Err(Problem::forbidden(message));
        }
    }
    send_test(call, name.as_deref(), &channel)
}

fn send_test(call: &Call, name: Option<&str>, channel: &Channel) -> Answer<TestSent> {
    let it = name.map_or_else(|| "this channel".to_owned(), |name| format!("the channel “{name}”"));
    let now = call.service().clock.now();
    let notice =
        Notice { message: Some(format!("If you can read this, {it} works.")), ..Notice::sample(NoticeKind::Test, now) };
    let to = mail::recipients(channel);
    if !to.is_empty() {
        call.wait(mail::check_saved_mail_server(call.config()))?;
        let owner = call.viewer.name().to_owned();
        let id = notice.id.clone();
        if let Some(wait) = call.write(move |sql| mail::permit(sql, &owner, &to, &id, now))? {
            return Err(anyhow::Error::from(OverQuota(wait.reason)).into());
        }
    }
    match call.wait(deliver::send(call.service(), &call.world, channel, &[notice])) {
        Ok(()) => Ok(TestSent { sent: true }),
        // Not 502, since a proxy may put a page of its own in place of the reason.
        Err(failure) => Err(Problem::new(StatusCode::UNPROCESSABLE_ENTITY, failure.reason)),
    }
}
