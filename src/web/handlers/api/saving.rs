//! The one way by which a definition made over the web is read, checked and stored. Masking, encryption, quotas and
//! the default channel belong here, so no handler takes `store::subscriptions` for this.

use crate::config::{Subscription, Trust};
use crate::store::subscriptions::{self, Definition};
use crate::web::shared::{Answer, Call, Problem};

/// A definition as the caller is to see it. Its text can be edited, and given to `check` and `change`.
pub(crate) fn stored(call: &Call, name: &str) -> Answer<Option<Definition>> {
    Ok(call.read(subscriptions::definitions)?.into_iter().find(|definition| definition.name == name))
}

/// Reads a definition as untrusted, which all that is made over the web is.
pub(crate) fn check(call: &Call, name: &str, owner: &str, text: &str) -> Answer<Subscription> {
    let trust = Trust::Web(owner.to_owned());
    let subscription = call.world.catalog.parse(name, "definition", text, &trust).map_err(Problem::of_faults)?;
    let own_prefix = format!("{name}/");
    let shared_channel = subscription.notify.iter().find(|channel| !channel.starts_with(&own_prefix));
    if let Some(channel) = shared_channel
        && !call.viewer.is_admin()
    {
        let message = format!("the channel `{channel}` is the operator's; give the subscription one of its own");
        return Err(Problem::forbidden(message));
    }
    Ok(subscription)
}

/// Checks and stores a new definition. False if its name is taken. It is in force after `Service::reload`.
pub(crate) fn add(call: &Call, definition: Definition) -> Answer<bool> {
    check(call, &definition.name, &definition.owner, &definition.text)?;
    call.write(move |sql| subscriptions::define(sql, &definition))
}

/// Checks and stores the new text of a definition. It is in force after `Service::reload`.
pub(crate) fn change(call: &Call, Definition { name, owner, text }: Definition) -> Answer<()> {
    check(call, &name, &owner, &text)?;
    call.write(move |sql| subscriptions::redefine(sql, &name, &text))
}
