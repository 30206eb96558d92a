//! What every page shows around its own data.

use serde::Serialize;

use crate::config::Trust;
use crate::oem::HashMap;
use crate::service::status::{self, Status};
use crate::store::results::{Whose, unread_count};
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call, render};

#[derive(Serialize)]
struct Frame<'a, T> {
    #[serde(flatten)]
    data: T,
    site: Navigation<'a>,
    /// The parameters as they were given, to fill forms and links with.
    args: &'a HashMap<String, String>,
    now: i64,
    subscription: Option<Heading>,
}

#[derive(Serialize)]
struct Navigation<'a> {
    user: &'a str,
    is_admin: bool,
    csrf: String,
    unread: i64,
    page: &'a str,
}

#[derive(Serialize)]
struct Heading {
    #[serde(flatten)]
    status: Status,
    editable: bool,
}

pub(crate) fn page(call: &Call, template: &str, data: impl Serialize) -> Answer<Text<Html>> {
    let whose = if call.viewer.is_admin() { Whose::Everyone } else { Whose::Owner(call.viewer.name()) };
    let site = Navigation {
        user: call.viewer.name(),
        is_admin: call.viewer.is_admin(),
        csrf: call.csrf_token(),
        unread: call.read(|sql| unread_count(sql, whose))?,
        page: template.trim_end_matches(".html"),
    };
    let now = call.service().clock.now().millis();
    let frame = Frame { data, site, args: &call.params, now, subscription: heading(call)? };
    render::html(template, &frame, call.config().zone)
}

fn heading(call: &Call) -> Answer<Option<Heading>> {
    if call.name().is_empty() {
        return Ok(None);
    }
    let status = status::of_one(call.service(), call.name())?;
    let editable = call.subscription().is_some_and(|subscription| subscription.trust != Trust::Operator);
    Ok(Some(Heading { status, editable }))
}

#[derive(Serialize)]
struct NothingRecorded {
    empty: bool,
}

/// A tab of a subscription that has no history yet.
pub(super) fn empty_page(call: &Call, template: &str) -> Answer<Text<Html>> {
    page(call, template, NothingRecorded { empty: true })
}
