//! The Channels, Users and Account pages, and their script and styles.

use serde::Serialize;

use super::users::{self, Account};
use crate::web::handlers::api::tokens::{self, TokenList};
use crate::web::handlers::assets::{Css, JavaScript};
use crate::web::handlers::pages::frame::page;
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call};

pub(crate) fn channels(call: &Call) -> Answer<Text<Html>> {
    page(call, "channels.html", super::list_channels(call)?)
}

pub(crate) fn users(call: &Call) -> Answer<Text<Html>> {
    page(call, "users.html", users::list(call)?)
}

#[derive(Serialize)]
struct AccountPage {
    #[serde(flatten)]
    account: Account,
    #[serde(flatten)]
    tokens: TokenList,
}

pub(crate) fn account(call: &Call) -> Answer<Text<Html>> {
    page(call, "account.html", AccountPage { account: users::account(call)?, tokens: tokens::list(call)? })
}

pub(crate) fn style_sheet(_: &Call) -> Answer<Text<Css>> {
    Ok(Text::new(include_str!("../../assets/admin.css")))
}

pub(crate) fn script(_: &Call) -> Answer<Text<JavaScript>> {
    Ok(Text::new(include_str!("../../assets/admin.js")))
}
