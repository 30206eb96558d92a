//! Who may use a route, and the checks that keep other sites from using a browser's session.

use axum::http::{Method, StatusCode};
use url::{Host, Url};

use super::route::{Access, Route};
use crate::oem::Time;
use crate::service::accounts::token_hash;
use crate::store::accounts;
use crate::store::attach::history_of;
use crate::web::shared::{Answer, Call, Problem, SESSION_LENGTH, Viewer};

#[derive(Clone, Copy)]
enum Credential<'a> {
    ApiToken(&'a str),
    FeedToken(&'a str),
    Session(&'a str),
}

/// Finds out who is calling, and refuses them unless the route is for them.
pub(super) fn admit(mut call: Call, route: &Route) -> Answer<Call> {
    let makes_changes = route.method != Method::GET;
    let is_sent_by_another_site = matches!(call.header("sec-fetch-site"), Some("cross-site" | "same-site"));
    if has_foreign_origin(&call) || (makes_changes && is_sent_by_another_site) {
        return Err(Problem::forbidden("this request comes from another site"));
    }
    if route.access == Access::Anyone {
        return Ok(call);
    }

    let credential = credential(&call, route);
    let needs_csrf_token = makes_changes && matches!(credential, Some(Credential::Session(_)));
    call.viewer = identify(&call, credential)?;
    match call.viewer {
        Viewer::Nobody => {
            let message = "log in, or give an API token as `Authorization: Bearer …`";
            return Err(Problem::new(StatusCode::UNAUTHORIZED, message));
        }
        Viewer::Local if !has_local_host(&call) => {
            let message = "with no users, qss answers only as localhost; add one with `qss user add NAME`";
            return Err(Problem::forbidden(message));
        }
        Viewer::User(_) if needs_csrf_token && !has_csrf_token(&call) => {
            return Err(Problem::forbidden("the page is out of date; reload it"));
        }
        Viewer::Local | Viewer::User(_) => {}
    }

    if route.access == Access::Admins && !call.viewer.is_admin() {
        return Err(Problem::forbidden("this is for admins"));
    }
    // Another user's subscription looks like none at all.
    if route.names_a_subscription() && !subscription_is_visible(&call)? {
        return Err(Problem::not_found("there is no such subscription"));
    }
    Ok(call)
}

fn credential<'a>(call: &'a Call, route: &Route) -> Option<Credential<'a>> {
    if let Some(token) = call.header("authorization").and_then(|header| header.strip_prefix("Bearer ")) {
        return Some(Credential::ApiToken(token.trim()));
    }
    if route.access == Access::FeedReaders
        && let Some(token) = call.param("token")
    {
        return Some(Credential::FeedToken(token));
    }
    call.session().map(Credential::Session)
}

fn identify(call: &Call, credential: Option<Credential>) -> Answer<Viewer> {
    call.read(|sql| {
        if !accounts::any_users(sql)? {
            return Ok(if call.site.is_local { Viewer::Local } else { Viewer::Nobody });
        }
        let user = match credential {
            Some(Credential::ApiToken(token)) => accounts::bearer(sql, &token_hash(token), "api", Time::BEGINNING)?,
            Some(Credential::FeedToken(token)) => accounts::bearer(sql, &token_hash(token), "feed", Time::BEGINNING)?,
            Some(Credential::Session(token)) => {
                let oldest = call.service().clock.now().minus(SESSION_LENGTH);
                accounts::bearer(sql, &token_hash(token), "session", oldest)?
            }
            None => None,
        };
        Ok(user.map_or(Viewer::Nobody, Viewer::User))
    })
}

/// Admins also see the history of one whose definition is gone.
fn subscription_is_visible(call: &Call) -> Answer<bool> {
    let is_broken = call.world.catalog.broken.iter().any(|name| name == call.name());
    let is_defined = call.subscription().is_some() || is_broken;
    if is_defined && call.may_see(call.name()) {
        return Ok(true);
    }
    Ok(call.viewer.is_admin() && call.read(|sql| history_of(sql, call.name()))?.is_some())
}

/// Hashes are compared, so that the time taken says nothing about the token.
fn has_csrf_token(call: &Call) -> bool {
    call.header("x-csrf-token").is_some_and(|given| token_hash(given) == token_hash(&call.csrf_token()))
}

/// A site that points its own name at this machine cannot also have the name `localhost`.
fn has_local_host(call: &Call) -> bool {
    let address = call.header("host").and_then(|host| Url::parse(&format!("http://{host}")).ok());
    match address.as_ref().and_then(Url::host) {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

fn has_foreign_origin(call: &Call) -> bool {
    let Some(origin) = call.headers.get("origin") else { return false };
    let Ok(origin) = origin.to_str() else { return true };
    let is_the_host = origin.split_once("://").map(|(_, host)| host) == call.header("host");
    let own_address = call.config().server.url.as_ref();
    let is_own_address = own_address.is_some_and(|own| own.origin().ascii_serialization() == origin);
    !is_the_host && !is_own_address
}
