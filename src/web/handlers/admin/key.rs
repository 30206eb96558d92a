//! What can be done when the key to the secrets is lost.

use schemars::JsonSchema;
use serde::Serialize;

use crate::store::settings::Setting;
use crate::store::subscriptions::definitions;
use crate::web::shared::reply::Done;
use crate::web::shared::{Answer, Call, Problem};

#[derive(Serialize, JsonSchema)]
pub(crate) struct LostKey {
    error: String,
    /// Whether no secret can be saved until the key is back, or an admin has started a new one.
    blocks_saving: bool,
    /// The caller's watches that have a secret which cannot be read.
    watches: Vec<String>,
}

pub(super) fn lost(call: &Call) -> Answer<Option<LostKey>> {
    let catalog = &call.world.catalog;
    let mut unreadable = call.read(definitions)?;
    unreadable.retain(|watch| call.may_see(&watch.name) && catalog.lacks_key_for(&watch.text));
    let blocks_saving = call.service().lost_key()?.is_some();
    if !blocks_saving && unreadable.is_empty() {
        return Ok(None);
    }
    let watches = unreadable.into_iter().map(|watch| watch.name).collect();
    Ok(Some(LostKey { error: call.service().keyring().complaint(), blocks_saving, watches }))
}

/// Old secrets stay as they are, and can be read again if their key is ever added to the file.
pub(crate) fn start_anew(call: &Call) -> Answer<Done> {
    if call.service().lost_key()?.is_none() {
        return Err(Problem::conflict("the key is not lost"));
    }
    call.write(|sql| Setting::KeyId.unset(sql))?;
    Ok(Done {})
}
