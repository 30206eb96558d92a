//! The one way by which a definition made over the web is read, checked and stored. Masking, encryption, quotas and
//! the default channel belong here, so no handler takes `store::subscriptions` for this.

use crate::config::saved::SavedChannel;
use crate::config::{Subscription, Trust};
use crate::service::quotas::{check_count, check_watch};
use crate::service::{channels, mail};
use crate::store::channels::give_definition;
use crate::store::quotas::{self, Quotas};
use crate::store::subscriptions::{self, Definition};
use crate::store::{Sql, mail::reconsider};
use crate::vault::{self, Subject};
use crate::web::shared::{Answer, Call, Problem};

/// A definition as the caller is to see it. Its text can be edited, and given to `check` and `change`.
pub(crate) fn stored(call: &Call, name: &str) -> Answer<Option<Definition>> {
    let found = call.read(|sql| subscriptions::definition(sql, name))?;
    Ok(found.map(|definition| Definition { text: shown(call, &definition.text), ..definition }))
}

/// A program gets back what it gave, as it always has. A browser gets masks.
fn shown(call: &Call, sealed: &str) -> String {
    let is_browser = ["sec-fetch-site", "x-csrf-token"].iter().any(|name| call.header(name).is_some());
    let is_program = call.path.starts_with("/api/") && !is_browser && call.session().is_none();
    if is_program { vault::mask(&vault::open(sealed, &call.world.catalog.keyring)) } else { vault::mask(sealed) }
}

/// Reads a definition as untrusted, which all that is made over the web is. Its masks stand for saved secrets.
pub(crate) fn check(call: &Call, name: &str, owner: &str, text: &str) -> Answer<Subscription> {
    let definition = Definition { name: name.to_owned(), owner: owner.to_owned(), text: text.to_owned() };
    Ok(read(call, definition)?.1)
}

/// A mask is most often from the same watch, but may be from any that the caller can see, as in a preview or a copy.
fn unmask(call: &Call, Definition { name, text, .. }: &Definition) -> Answer<String> {
    let unmask_from = |mut earlier: Vec<Definition>| {
        earlier.retain(|other| call.viewer.is_admin() || other.owner == call.viewer.name());
        let texts: Vec<String> = earlier.into_iter().map(|other| other.text).collect();
        vault::unmask(text, Subject::Watch, &texts)
    };
    let same_watch = call.read(|sql| subscriptions::definition(sql, name))?;
    match unmask_from(Vec::from_iter(same_watch)) {
        Ok(text) => Ok(text),
        Err(_) => Ok(unmask_from(call.read(subscriptions::definitions)?)?),
    }
}

/// The definition as it is meant, and what it says.
fn read(call: &Call, mut definition: Definition) -> Answer<(Definition, Subscription)> {
    if vault::has_masks(&definition.text) {
        definition.text = unmask(call, &definition)?;
    }
    // A watch that is nobody's becomes an admin's own when they give it one of their channels.
    let saved = &call.config().saved;
    let is_callers = |name: &String| saved.owned_by(call.viewer.name()).any(|own| own.row.name == *name);
    if definition.owner.is_empty() && channels::named_in(&definition.text).iter().any(is_callers) {
        call.viewer.name().clone_into(&mut definition.owner);
    }

    let Definition { name, owner, text } = &definition;
    let trust = Trust::Web(owner.clone());
    let subscription = call.world.catalog.parse(name, "definition", text, &trust).map_err(Problem::of_faults)?;
    let is_own = |channel: &String| {
        let is_inline = subscription.channels.iter().any(|inline| inline.name == *channel);
        is_inline || saved.channels.get(channel).is_some_and(|saved| saved.row.owner == *owner)
    };
    if let Some(channel) = subscription.notify.iter().find(|channel| !is_own(channel))
        && !call.viewer.is_admin()
    {
        let message = format!("the channel `{channel}` is the operator's; give the subscription one of its own");
        return Err(Problem::forbidden(message));
    }
    Ok((definition, subscription))
}

/// The caller's own default, or for an admin that of the admins.
pub(crate) fn default_channel(call: &Call) -> Option<&SavedChannel> {
    let default_of = |owner| call.config().saved.owned_by(owner).find(|saved| saved.row.is_default);
    default_of(call.viewer.name()).or_else(|| default_of("").filter(|_| call.viewer.is_admin()))
}

/// The default is written into a new watch, so that a later default does not move it.
fn with_default_channel(call: &Call, text: String) -> String {
    let Some(default) = default_channel(call) else { return text };
    let Ok(keys) = text.parse::<toml::Table>() else { return text };
    if keys.contains_key("notify") || keys.contains_key("channels") {
        return text;
    }
    let line = format!("notify = [{}]\n", toml::Value::from(default.row.name.as_str()));
    // After a table's heading it would belong to that table.
    let has_headings = text.lines().any(|line| line.trim_start().starts_with('['));
    if has_headings || !text.ends_with('\n') { line + &text } else { text + &line }
}

/// What the caller is held to.
pub(crate) fn quotas(call: &Call) -> Answer<Quotas> {
    if call.viewer.is_admin() { Ok(Quotas::default()) } else { call.read(|sql| quotas::of(sql, call.viewer.name())) }
}

/// The addresses among `wanted` that the caller will have to confirm.
pub(crate) fn addresses_to_confirm(call: &Call, wanted: impl Iterator<Item = String>) -> Answer<Vec<String>> {
    if call.viewer.is_admin() {
        return Ok(Vec::new());
    }
    Ok(mail::new_addresses(&call.world.catalog, call.viewer.name(), wanted)?)
}

/// Checks and stores a new definition. False if its name is taken. It is in force after `Service::reload`.
pub(crate) fn add(call: &Call, definition: Definition) -> Answer<bool> {
    let limit = quotas(call)?.watches;
    let text = with_default_channel(call, definition.text);
    store(call, Definition { text, ..definition }, move |sql, definition| {
        let is_defined = subscriptions::define(sql, definition)?;
        if is_defined && limit.is_some() {
            check_count(quotas::watches_of(sql, &definition.owner)?, limit, "watches")?;
        }
        Ok(is_defined)
    })
}

/// Checks and stores the new text of a definition. It is in force after `Service::reload`.
pub(crate) fn change(call: &Call, definition: Definition) -> Answer<()> {
    let earlier_owner = definition.owner.clone();
    let write = move |sql: &mut dyn Sql, Definition { name, owner, text }: &Definition| {
        subscriptions::redefine(sql, name, text)?;
        if *owner != earlier_owner {
            give_definition(sql, name, owner)?;
        }
        reconsider(sql)?;
        Ok(true)
    };
    store(call, definition, write).map(drop)
}

/// Checks and seals a definition, and has `write` store it and say whether it did.
pub(crate) fn store(
    call: &Call,
    definition: Definition,
    write: impl FnOnce(&mut dyn Sql, &Definition) -> anyhow::Result<bool> + Send + 'static,
) -> Answer<bool> {
    let (mut definition, watch) = read(call, definition)?;
    let earlier = call.world.catalog.get(&watch.name).filter(|earlier| earlier.trust == watch.trust);
    check_watch(quotas(call)?, &watch, earlier.map(|earlier| &**earlier), call.service().clock.now())?;
    let addresses = addresses_to_confirm(call, watch.channels.iter().flat_map(|channel| mail::recipients(channel)))?;
    definition.text = call.service().seal(&definition.text, Subject::Watch)?;
    let entered = call.write(move |sql| {
        if !write(sql, &definition)? {
            return Ok(None);
        }
        mail::enter_addresses(sql, &definition.owner, addresses).map(Some)
    })?;
    let Some(entered) = entered else { return Ok(false) };
    call.wait(mail::send_codes(call.service(), call.viewer.name(), &entered));
    Ok(true)
}
