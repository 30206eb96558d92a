//! Making, changing and deleting subscriptions.

use schemars::JsonSchema;
use serde::Serialize;

use super::keys::SubscriptionKeys;
use super::saving::{self, check};
use crate::service::status::{self, Status};
use crate::store::subscriptions::{self, Definition};
use crate::switch::{candidates, name_for};
use crate::web::shared::reply::Created;
use crate::web::shared::{Answer, Body, Call, Problem};

fn stored(call: &Call) -> Answer<Option<Definition>> {
    saving::stored(call, call.name())
}

pub(crate) fn editable(call: &Call) -> Answer<Definition> {
    let is_a_file = || Problem::conflict(format!("this is defined by subscriptions/{}.toml; edit that", call.name()));
    stored(call)?.ok_or_else(is_a_file)
}

pub(crate) fn keys_of(definition: &Definition) -> toml::Table {
    definition.text.parse().unwrap_or_default()
}

pub(crate) fn save(call: &Call, Definition { name, owner, .. }: Definition, text: String) -> Answer<Status> {
    saving::change(call, Definition { name, owner, text })?;
    call.service().reload(false)?;
    Ok(status::of_one(call.service(), call.name())?)
}

pub(crate) fn create(call: &Call, body: Body<SubscriptionKeys>) -> Answer<Created<Status>> {
    let keys = body.read()?;
    let text = keys.text();
    let owner = call.viewer.name();
    let subscription = check(call, "new", owner, &text)?;
    let wanted = keys.name.or(subscription.title.clone()).unwrap_or_else(|| subscription.source());
    let stem = name_for(&wanted);
    let catalog = &call.world.catalog;
    let is_free = |name: &String| catalog.get(name).is_none() && !catalog.broken.contains(name);
    for name in candidates(&stem).filter(is_free) {
        let definition = Definition { name: name.clone(), owner: owner.to_owned(), text: text.clone() };
        if saving::add(call, definition)? {
            call.service().reload(false)?;
            return Ok(Created(status::of_one(call.service(), &name)?));
        }
    }
    Err(Problem::bad("no name is free"))
}

pub(crate) fn replace(call: &Call, body: Body<SubscriptionKeys>) -> Answer<Status> {
    let definition = editable(call)?;
    save(call, definition, body.read()?.text())
}

pub(crate) fn amend(call: &Call, body: Body<SubscriptionKeys>) -> Answer<Status> {
    let definition = editable(call)?;
    let text = body.read()?.text_over(keys_of(&definition));
    save(call, definition, text)
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Deleted {
    deleted: bool,
}

/// Also forgets the history of a subscription whose file is gone.
pub(crate) fn delete(call: &Call) -> Answer<Deleted> {
    if call.subscription().is_some() {
        editable(call)?;
    }
    let name = call.name().to_owned();
    call.write(move |sql| subscriptions::undefine(sql, &name))?;
    Ok(Deleted { deleted: call.service().reload(false)? })
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct DefinitionText {
    /// Null for a subscription in a file, which may hold the operator's secrets.
    toml: Option<String>,
    /// Its filter in Chorel, however it was written.
    filter: Option<String>,
}

pub(crate) fn show(call: &Call) -> Answer<DefinitionText> {
    let filter = call.subscription().and_then(|subscription| subscription.filter.as_ref());
    Ok(DefinitionText {
        toml: stored(call)?.map(|definition| definition.text),
        filter: filter.map(|filter| filter.query.text().to_owned()),
    })
}

pub(crate) fn pause(call: &Call) -> Answer<Status> {
    set_paused(call, true)
}

pub(crate) fn resume(call: &Call) -> Answer<Status> {
    set_paused(call, false)
}

fn set_paused(call: &Call, paused: bool) -> Answer<Status> {
    if let Some(definition) = stored(call)? {
        let mut keys = keys_of(&definition);
        if paused {
            keys.insert("paused".to_owned(), true.into());
        } else {
            keys.remove("paused");
        }
        return save(call, definition, keys.to_string());
    }
    let name = call.name().to_owned();
    call.write(move |sql| subscriptions::set_paused(sql, &name, paused))?;
    call.service().reload(false)?;
    let world = call.service().world();
    let is_overruled = world.catalog.get(call.name()).is_some_and(|subscription| subscription.paused != paused);
    if is_overruled {
        return Err(Problem::conflict("its file says `paused = true`; edit that"));
    }
    Ok(status::of_one(call.service(), call.name())?)
}
