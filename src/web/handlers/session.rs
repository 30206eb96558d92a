//! Logging in and out.

use std::time::Duration;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use chrono_tz::Tz;
use schemars::{JsonSchema, SchemaGenerator};
use serde::{Deserialize, Serialize};

use crate::service::accounts::{check_password, new_token, token_hash};
use crate::store::accounts;
use crate::web::shared::reply::{Done, Html, Reply, Text, Variant};
use crate::web::shared::{Answer, Call, Form, SESSION_COOKIE, SESSION_LENGTH, render};

#[derive(Serialize)]
struct LoginPage {
    error: Option<&'static str>,
}

fn form(error: Option<&'static str>) -> Answer<Text<Html>> {
    render::html("login.html", &LoginPage { error }, Tz::UTC)
}

pub(crate) fn login_page(_: &Call) -> Answer<Text<Html>> {
    form(None)
}

fn cookie(call: &Call, value: &str, lasts: Duration) -> String {
    let has_https_address = call.config().server.url.as_ref().is_some_and(|url| url.scheme() == "https");
    let came_by_https = call.header("x-forwarded-proto") == Some("https");
    let secure = if has_https_address || came_by_https { "; Secure" } else { "" };
    format!("{SESSION_COOKIE}={value}; Path=/; Max-Age={}; HttpOnly; SameSite=Lax{secure}", lasts.as_secs())
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Credentials {
    #[serde(default)]
    name: String,
    #[serde(default)]
    password: String,
}

pub(crate) enum Login {
    Accepted { cookie: String },
    Wrong(Text<Html>),
    TooManyTries(Text<Html>),
}

impl Reply for Login {
    fn send(self) -> Response {
        match self {
            Login::Accepted { cookie } => ([(header::SET_COOKIE, cookie)], Redirect::to("/")).into_response(),
            Login::Wrong(page) => (StatusCode::UNAUTHORIZED, page.send()).into_response(),
            Login::TooManyTries(page) => (StatusCode::TOO_MANY_REQUESTS, page.send()).into_response(),
        }
    }

    fn variants(_: &mut SchemaGenerator) -> Vec<Variant> {
        vec![
            Variant::redirect(),
            Variant::text::<Html>(StatusCode::UNAUTHORIZED),
            Variant::text::<Html>(StatusCode::TOO_MANY_REQUESTS),
        ]
    }
}

pub(crate) fn log_in(call: &Call, credentials: Form<Credentials>) -> Answer<Login> {
    let Credentials { name, password } = credentials.read()?;
    if !call.site.logins.allows(&name, call.peer, call.service().clock.now()) {
        return Ok(Login::TooManyTries(form(Some("There have been too many tries. Wait five minutes."))?));
    }
    let Some(user) = check_password(call.service(), &name, &password)? else {
        return Ok(Login::Wrong(form(Some("The name or the password is wrong."))?));
    };
    call.site.logins.succeeded(&name, call.peer);
    let session = new_token(call.service(), &user.name, "session", "")?;
    Ok(Login::Accepted { cookie: cookie(call, &session, SESSION_LENGTH) })
}

pub(crate) struct LoggedOut {
    expired_cookie: String,
}

impl Reply for LoggedOut {
    fn send(self) -> Response {
        ([(header::SET_COOKIE, self.expired_cookie)], Done {}.send()).into_response()
    }

    fn variants(schemas: &mut SchemaGenerator) -> Vec<Variant> {
        Done::variants(schemas)
    }
}

pub(crate) fn log_out(call: &Call) -> Answer<LoggedOut> {
    let owner = call.viewer.name().to_owned();
    let hash = token_hash(call.session().unwrap_or_default());
    call.write(move |sql| accounts::revoke(sql, &owner, &hash))?;
    Ok(LoggedOut { expired_cookie: cookie(call, "", Duration::ZERO) })
}
