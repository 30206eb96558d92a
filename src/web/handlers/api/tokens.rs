//! A user's API and feed tokens.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value as Json;

use crate::oem::text::shorten;
use crate::service::accounts::new_token;
use crate::store::accounts::{self, Token};
use crate::web::shared::reply::Done;
use crate::web::shared::{Answer, Body, Call, Problem, Viewer, text_or_empty};

const LONGEST_LABEL: usize = 80;

#[derive(Serialize, JsonSchema)]
pub(crate) struct TokenList {
    items: Vec<Token>,
}

pub(crate) fn list(call: &Call) -> Answer<TokenList> {
    Ok(TokenList { items: call.read(|sql| accounts::tokens(sql, call.viewer.name()))? })
}

/// An API token can do all that its user can. A feed token can only read their feeds.
#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum TokenKind {
    Api,
    Feed,
}

impl TokenKind {
    fn word(self) -> &'static str {
        match self {
            TokenKind::Api => "api",
            TokenKind::Feed => "feed",
        }
    }

    /// Anything else is none, so that a wrong kind and a missing one get the same error.
    fn read<'de, D: Deserializer<'de>>(input: D) -> Result<Option<TokenKind>, D::Error> {
        let given = Json::deserialize(input)?;
        Ok([TokenKind::Api, TokenKind::Feed].into_iter().find(|kind| given == kind.word()))
    }
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct TokenRequest {
    #[serde(default, deserialize_with = "TokenKind::read")]
    #[schemars(!default, with = "TokenKind")]
    kind: Option<TokenKind>,
    /// What it is for.
    #[serde(default, deserialize_with = "text_or_empty")]
    label: String,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct NewToken {
    kind: TokenKind,
    /// It is shown only this once.
    token: String,
}

pub(crate) fn create(call: &Call, body: Body<TokenRequest>) -> Answer<NewToken> {
    let TokenRequest { kind, label } = body.read()?;
    let Viewer::User(user) = &call.viewer else {
        return Err(Problem::bad("with no users, no token is needed"));
    };
    let kind = kind.ok_or_else(|| Problem::bad("`kind` must be api or feed"))?;
    let token = new_token(call.service(), &user.name, kind.word(), &shorten(&label, LONGEST_LABEL))?;
    Ok(NewToken { kind, token })
}

pub(crate) fn revoke(call: &Call) -> Answer<Done> {
    let owner = call.viewer.name().to_owned();
    let id = call.param("id").unwrap_or_default().to_owned();
    let was_there = call.write(move |sql| accounts::revoke(sql, &owner, &id))?;
    if was_there { Ok(Done {}) } else { Err(Problem::not_found("there is no such token")) }
}
