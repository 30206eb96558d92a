//! What every page shows around its own data.

use serde::Serialize;

use super::remedy::Remedy;
use crate::config::{Subscription, Trust};
use crate::oem::HashMap;
use crate::service::status::{self, State, Status};
use crate::source::Origin;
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
    remedy: Option<Remedy>,
    /// Whether it is the viewer's, who can then confirm its addresses.
    is_own: bool,
    /// Whether its error says no more than the form for the code does.
    only_awaits_code: bool,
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
    let poll_error =
        status.error.as_deref().filter(|_| editable && status.state == State::Failing && status.failures > 0);
    let remedy = poll_error
        .and_then(|error| Remedy::for_error(error, call.subscription().is_some_and(|watch| uses_browser(watch))));
    let is_own = call.world.catalog.owner(call.name()) == Some(call.viewer.name());
    let only_awaits_code = is_own && status.error == Some(status::awaiting_codes(&status.unconfirmed));
    Ok(Some(Heading { status, editable, remedy, is_own, only_awaits_code }))
}

fn uses_browser(subscription: &Subscription) -> bool {
    matches!(&subscription.feeds[0].origin, Origin::Http(request) if request.browser.is_some())
}

#[derive(Serialize)]
struct NothingRecorded {
    empty: bool,
}

/// A tab of a subscription that has no history yet.
pub(super) fn empty_page(call: &Call, template: &str) -> Answer<Text<Html>> {
    page(call, template, NothingRecorded { empty: true })
}
