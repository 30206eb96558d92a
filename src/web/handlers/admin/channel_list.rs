//! The caller's channels and how they stand, with all else that the Channels page shows.

use schemars::JsonSchema;
use serde::Serialize;

use super::addresses::{self, UnconfirmedAddress};
use super::channel_keys::ChannelKeys;
use super::channel_types::{COMMON_FIELDS, ChannelField, ChannelType, TYPES};
use super::key::{self, LostKey};
use super::mail_server::{self, MailServerState};
use crate::config::Catalog;
use crate::config::saved::SavedChannel;
use crate::service::mail;
use crate::store::channels::{self, Backlog};
use crate::web::handlers::api::saving::default_channel;
use crate::web::shared::{Answer, Call};

/// A channel that watches can name.
#[derive(Serialize, JsonSchema)]
pub(crate) struct ChannelState {
    name: String,
    /// Its type, as people call it.
    label: String,
    /// Where it sends to, without secrets.
    destination: String,
    /// Whether new watches that name no channel get this one.
    default: bool,
    /// Null for one in the config, which is edited there.
    keys: Option<ChannelKeys>,
    /// The names of the watches that send to it.
    watches: Vec<String>,
    /// How many of its messages wait.
    waiting: i64,
    /// How many were given up on.
    failed: i64,
    /// Why it does not work, if that is known.
    error: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct ChannelList {
    items: Vec<ChannelState>,
    /// Alerts to these wait until they are confirmed.
    unconfirmed: Vec<UnconfirmedAddress>,
    /// Whether there is a mail server.
    email: bool,
    /// For admins.
    mail_server: Option<MailServerState>,
    lost_key: Option<LostKey>,
    types: &'static [ChannelType],
    /// What every type takes.
    common_fields: &'static [ChannelField],
}

/// The caller's own, and for an admin those that are nobody's.
pub(super) fn visible(call: &Call) -> impl Iterator<Item = &SavedChannel> {
    let is_visible = |owner: &str| owner == call.viewer.name() || (owner.is_empty() && call.viewer.is_admin());
    call.config().saved.channels.values().filter(move |saved| is_visible(&saved.row.owner))
}

pub(crate) fn list(call: &Call) -> Answer<ChannelList> {
    let catalog = &call.world.catalog;
    let default = default_channel(call).map(SavedChannel::full_name);
    let mut items = Vec::new();
    for saved in visible(call) {
        items.push(ChannelState { default: Some(saved.full_name()) == default, ..describe(call, catalog, saved)? });
    }
    if call.viewer.is_admin() {
        for name in call.config().channels.keys().filter(|name| *name != crate::notify::CONSOLE) {
            items.push(standing(call, catalog, name)?);
        }
    }
    Ok(ChannelList {
        items,
        unconfirmed: addresses::unconfirmed(call)?,
        email: call.config().smtp.is_some(),
        mail_server: mail_server::state(call),
        lost_key: key::lost(call)?,
        types: TYPES,
        common_fields: COMMON_FIELDS,
    })
}

/// What is known of any channel, by its full name.
fn standing(call: &Call, catalog: &Catalog, name: &str) -> Answer<ChannelState> {
    let Backlog { waiting, failed, error } = call.read(|sql| channels::backlog(sql, name))?;
    let watches = catalog.subscriptions.iter().filter(|watch| watch.notify.iter().any(|channel| channel == name));
    let recipients = catalog.channel(name).map(|channel| mail::recipients(channel)).unwrap_or_default();
    Ok(ChannelState {
        name: name.to_owned(),
        label: "config.toml".to_owned(),
        destination: recipients.join(", "),
        default: false,
        keys: None,
        watches: watches.map(|watch| watch.name.clone()).collect(),
        waiting,
        failed,
        error,
    })
}

pub(super) fn describe(call: &Call, catalog: &Catalog, saved: &SavedChannel) -> Answer<ChannelState> {
    let standing = standing(call, catalog, &saved.full_name())?;
    let keys = ChannelKeys::masked(&saved.row.text);
    let kind = keys.text_of("type").unwrap_or_default();
    let label = TYPES.iter().find(|known| known.name == kind).map_or(kind, |known| known.label);
    let host = keys.text_of("url").and_then(|url| Some(url::Url::parse(url).ok()?.host_str()?.to_owned()));
    let place = ["room", "chat_id"].into_iter().find_map(|key| keys.text_of(key)).map(str::to_owned);
    Ok(ChannelState {
        name: saved.row.name.clone(),
        label: label.to_owned(),
        destination: place.or(host).unwrap_or(standing.destination),
        default: saved.row.is_default,
        error: saved.fault.as_ref().map(|fault| fault.message.clone()).or(standing.error),
        keys: Some(keys),
        ..standing
    })
}
