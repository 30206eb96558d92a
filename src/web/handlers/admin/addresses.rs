//! Confirming the addresses that a user's mail goes to.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::oem::Time;
use crate::service::mail;
use crate::store::mail::addresses;
use crate::web::shared::reply::Done;
use crate::web::shared::{Answer, Body, Call};

#[derive(Serialize, JsonSchema)]
pub(crate) struct UnconfirmedAddress {
    address: String,
    /// Null if no code could be sent yet.
    code_sent: Option<Time>,
}

/// Those that the caller's watches and channels have.
pub(super) fn unconfirmed(call: &Call) -> Answer<Vec<UnconfirmedAddress>> {
    if call.viewer.is_admin() {
        return Ok(Vec::new());
    }
    let in_use = mail::addresses_in_use(&call.world.catalog, call.viewer.name());
    let mut entries = call.read(|sql| addresses(sql, call.viewer.name()))?;
    entries.retain(|entry| !entry.is_confirmed && in_use.contains(&entry.address));
    Ok(entries.into_iter().map(|entry| UnconfirmedAddress { address: entry.address, code_sent: entry.asked }).collect())
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct CodeRequest {
    address: String,
}

pub(crate) fn send_code(call: &Call, body: Body<CodeRequest>) -> Answer<Done> {
    let address = body.read()?.address.trim().to_lowercase();
    call.wait(mail::send_code(call.service(), call.viewer.name(), &address))?;
    Ok(Done {})
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Confirmation {
    address: String,
    /// From the last mail that was sent to it.
    code: String,
}

pub(crate) fn confirm(call: &Call, body: Body<Confirmation>) -> Answer<Done> {
    let Confirmation { address, code } = body.read()?;
    mail::confirm(call.service(), call.viewer.name(), &address.trim().to_lowercase(), &code)?;
    Ok(Done {})
}
