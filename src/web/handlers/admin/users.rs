//! Users, as an admin manages them, and each user's own account.

use axum::http::StatusCode;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::service::accounts::{LastUser, NewUser, UserChange, add_user, change_user, check_password, remove_user};
use crate::service::quotas::interval_in_words;
use crate::store::accounts::{self, User};
use crate::store::mail;
use crate::store::quotas::{self, Quotas};
use crate::web::shared::reply::{Created, Done};
use crate::web::shared::{Answer, Body, Call, Problem, Viewer};

#[derive(Serialize, JsonSchema)]
pub(crate) struct UserState {
    name: String,
    /// An admin sees every watch, manages users, and is held to no quota.
    admin: bool,
    quotas: Quotas,
    /// `quotas.shortest_interval` in words.
    shortest_interval: Option<String>,
    watches: usize,
    channels: usize,
    /// In the last 24 hours; an admin's is not counted.
    mail_sent: usize,
}

fn describe(call: &Call, user: &User) -> Answer<UserState> {
    call.read(|sql| {
        let quotas = quotas::of(sql, &user.name)?;
        Ok(UserState {
            name: user.name.clone(),
            admin: user.admin,
            quotas,
            shortest_interval: quotas.shortest_interval.map(interval_in_words),
            watches: quotas::watches_of(sql, &user.name)?,
            channels: quotas::channels_of(sql, &user.name)?,
            mail_sent: mail::sent(sql, &user.name, call.service().clock.now())?.count,
        })
    })
}

fn find(call: &Call, name: &str) -> Answer<User> {
    call.read(|sql| accounts::user(sql, name))?.ok_or_else(|| Problem::not_found("there is no such user"))
}

fn in_path(call: &Call) -> Answer<User> {
    find(call, call.param("user").unwrap_or_default())
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct UserList {
    items: Vec<UserState>,
    /// What a new user gets, unless others are given.
    default_quotas: Quotas,
}

pub(crate) fn list(call: &Call) -> Answer<UserList> {
    let items = call.read(accounts::users)?.iter().map(|user| describe(call, user)).collect::<Answer<_>>()?;
    Ok(UserList { items, default_quotas: Quotas::FOR_NEW_USERS })
}

/// One that is null or left out is no limit.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct QuotaInput {
    watches: Option<u32>,
    /// In seconds.
    shortest_interval: Option<u32>,
    channels: Option<u32>,
    mail_per_day: Option<u32>,
}

impl From<QuotaInput> for Quotas {
    fn from(QuotaInput { watches, shortest_interval, channels, mail_per_day }: QuotaInput) -> Quotas {
        Quotas { watches, shortest_interval, channels, mail_per_day }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct UserInput {
    name: String,
    /// At least 8 characters.
    password: String,
    /// The first user is one in any case.
    #[serde(default)]
    admin: bool,
    quotas: Option<QuotaInput>,
}

pub(crate) fn create(call: &Call, body: Body<UserInput>) -> Answer<Created<UserState>> {
    let UserInput { name, password, admin, quotas } = body.read()?;
    let name = name.trim();
    let only_if_first = matches!(call.viewer, Viewer::Local);
    let quotas = quotas.map_or(Quotas::FOR_NEW_USERS, Quotas::from);
    let user = NewUser { name, password: &password, admin, quotas, only_if_first };
    if add_user(call.service(), &user)? {
        Ok(Created(describe(call, &find(call, name)?)?))
    } else if only_if_first {
        Err(Problem::conflict("someone else has just made the first user"))
    } else {
        Err(Problem::conflict(format!("there is a user `{name}` already")))
    }
}

/// What is left out stays as it is.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct UserUpdate {
    /// Ends the user's sessions. Their tokens stay.
    password: Option<String>,
    admin: Option<bool>,
    /// Replaces all four. What the user has already goes on working.
    quotas: Option<QuotaInput>,
}

pub(crate) fn update(call: &Call, body: Body<UserUpdate>) -> Answer<UserState> {
    let user = in_path(call)?;
    let UserUpdate { password, admin, quotas } = body.read()?;
    let quotas = quotas.map(Quotas::from);
    change_user(call.service(), &user.name, &UserChange { password: password.as_deref(), admin, quotas })?;
    describe(call, &in_path(call)?)
}

pub(crate) fn delete(call: &Call) -> Answer<Done> {
    remove_user(call.service(), &in_path(call)?.name, LastUser::Stays)?;
    call.service().reload(false)?;
    Ok(Done {})
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Account {
    /// Null while there are no users.
    user: Option<UserState>,
}

pub(crate) fn account(call: &Call) -> Answer<Account> {
    let Viewer::User(user) = &call.viewer else { return Ok(Account { user: None }) };
    Ok(Account { user: Some(describe(call, user)?) })
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct PasswordChange {
    current: String,
    /// At least 8 characters.
    password: String,
}

pub(crate) fn change_password(call: &Call, body: Body<PasswordChange>) -> Answer<Done> {
    let PasswordChange { current, password } = body.read()?;
    let name = call.viewer.name();
    if !call.site.logins.allows(name, call.peer, call.service().clock.now()) {
        return Err(Problem::new(StatusCode::TOO_MANY_REQUESTS, "there have been too many tries; wait five minutes"));
    }
    if check_password(call.service(), name, &current)?.is_none() {
        return Err(Problem::forbidden("the current password is wrong"));
    }
    call.site.logins.succeeded(name, call.peer);
    change_user(call.service(), name, &UserChange { password: Some(&password), ..UserChange::default() })?;
    Ok(Done {})
}
