//! Changes to saved channels that reach into the watches which name them. Each is part of one transaction.

use anyhow::{Result, bail, ensure};
use toml::de::DeTable;

use crate::config::saved::full_name;
use crate::store::Sql;
use crate::store::channels::{self, ChannelRow};
use crate::store::subscriptions::{self, Definition};

/// What a definition says of channels.
struct Naming {
    notify: Vec<String>,
    /// Those that it defines itself, which come first.
    own: Vec<String>,
    /// Where `notify`'s value is written.
    span: std::ops::Range<usize>,
}

fn naming(text: &str) -> Option<Naming> {
    let document = DeTable::parse(text).ok()?;
    let notify = document.get_ref().get("notify")?;
    let members = notify.get_ref().as_array().map_or(std::slice::from_ref(notify), |members| &members[..]);
    let own = document.get_ref().get("channels").and_then(|own| own.get_ref().as_table());
    Some(Naming {
        notify: members.iter().filter_map(|name| name.get_ref().as_str()).map(str::to_owned).collect(),
        own: own.into_iter().flatten().map(|(name, _)| name.get_ref().to_string()).collect(),
        span: notify.span(),
    })
}

/// The names in a definition's `notify` that are not of its own channels. Needs no key, and no valid definition.
pub(crate) fn named_in(text: &str) -> Vec<String> {
    let Some(Naming { mut notify, own, .. }) = naming(text) else { return Vec::new() };
    notify.retain(|name| !own.contains(name));
    notify
}

/// Whether the channel's name means it, in a watch of `owner`'s.
fn is_in_reach(channel: &ChannelRow, owner: &str, all: &[ChannelRow]) -> bool {
    let is_shadowed = || all.iter().any(|other| other.owner == owner && other.name == channel.name);
    channel.owner == owner || (channel.owner.is_empty() && !is_shadowed())
}

pub(crate) fn users_of(sql: &mut dyn Sql, channel: &ChannelRow, all: &[ChannelRow]) -> Result<Vec<Definition>> {
    let mut definitions = subscriptions::definitions(sql)?;
    definitions
        .retain(|watch| is_in_reach(channel, &watch.owner, all) && named_in(&watch.text).contains(&channel.name));
    definitions.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(definitions)
}

/// Has a watch name `new` in place of `old`, or neither.
fn rename_in(sql: &mut dyn Sql, watch: &Definition, old: &str, new: Option<&str>) -> Result<()> {
    let Some(Naming { mut notify, own, span }) = naming(&watch.text) else { return Ok(()) };
    notify.retain(|name| name != old);
    if let Some(new) = new {
        ensure!(own.iter().all(|own| own != new), "the watch `{}` has a channel `{new}` of its own", watch.name);
        if notify.iter().all(|name| name != new) {
            notify.push(new.to_owned());
        }
    }
    let mut text = watch.text.clone();
    text.replace_range(span, &toml::Value::from(notify).to_string());
    subscriptions::redefine(sql, &watch.name, &text)
}

/// Deletes `old`. Its watches and its unsent messages pass to `heir`.
pub(crate) fn replace(sql: &mut dyn Sql, old: &ChannelRow, heir: &ChannelRow, all: &[ChannelRow]) -> Result<()> {
    for watch in users_of(sql, old, all)? {
        if !is_in_reach(heir, &watch.owner, all) {
            if !watch.owner.is_empty() {
                bail!("the watch `{}` is {}'s, and cannot send to `{}`", watch.name, watch.owner, heir.name);
            }
            channels::give_definition(sql, &watch.name, &heir.owner)?;
        }
        rename_in(sql, &watch, &old.name, Some(&heir.name))?;
    }
    channels::redirect_messages(sql, &full_name(&old.owner, &old.name), &full_name(&heir.owner, &heir.name))?;
    delete(sql, old)
}

/// Deletes a channel. Its watches go on without it, and its unsent messages stay in sight as failed.
pub(crate) fn abolish(sql: &mut dyn Sql, channel: &ChannelRow, all: &[ChannelRow]) -> Result<()> {
    for watch in users_of(sql, channel, all)? {
        rename_in(sql, &watch, &channel.name, None)?;
    }
    let reason = "its channel was deleted; the alert is in the inbox";
    channels::fail_messages(sql, &full_name(&channel.owner, &channel.name), reason)?;
    delete(sql, channel)
}

fn delete(sql: &mut dyn Sql, channel: &ChannelRow) -> Result<()> {
    channels::forget_outages(sql, &full_name(&channel.owner, &channel.name))?;
    channels::delete(sql, channel)
}

/// Gives a user's channels to the admins, each under a name that changes no other watch. `reserved` are the config's.
pub(super) fn pass_to_admins(sql: &mut dyn Sql, owner: &str, reserved: &[String]) -> Result<()> {
    for old in channels::all(sql)?.iter().filter(|channel| channel.owner == owner) {
        let all = channels::all(sql)?;
        let inline: Vec<String> = users_of(sql, old, &all)?
            .iter()
            .filter_map(|watch| naming(&watch.text))
            .flat_map(|naming| naming.own)
            .collect();
        let others = all.iter().filter(|other| other.owner != owner || other.name != old.name).map(|other| &other.name);
        let taken: Vec<&String> = others.chain(reserved).chain(&inline).collect();
        let mut name = old.name.clone();
        while taken.contains(&&name) {
            name = format!("{name} of {owner}");
        }
        let heir = ChannelRow { owner: String::new(), name, text: old.text.clone(), is_default: false };
        channels::save(sql, &heir)?;
        // The user's own channel of this name is about to go, and so hides nothing.
        let rest: Vec<ChannelRow> = all.iter().filter(|other| other.name != heir.name).cloned().collect();
        replace(sql, old, &heir, &rest)?;
    }
    Ok(())
}
