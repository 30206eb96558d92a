//! The two pages that have the form: adding a watch, and its settings.

use serde::Serialize;

use super::frame::page;
use crate::web::handlers::api::choices::{self, Choices};
use crate::web::handlers::api::definitions::{self, DefinitionText};
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call};

#[derive(Serialize)]
struct Editor {
    #[serde(flatten)]
    choices: Choices,
    #[serde(flatten)]
    definition: Option<DefinitionText>,
    may_use_browser: bool,
    /// Whether the parameters may start a fetch unasked. A link on another site is not to make qss fetch anything.
    may_start: bool,
}

fn editor(call: &Call, definition: Option<DefinitionText>) -> Answer<Editor> {
    Ok(Editor {
        choices: choices::for_pages(call)?,
        definition,
        may_use_browser: call.config().server.guard.is_none(),
        may_start: !matches!(call.header("sec-fetch-site"), Some("cross-site" | "same-site")),
    })
}

pub(crate) fn add(call: &Call) -> Answer<Text<Html>> {
    page(call, "add.html", editor(call, None)?)
}

pub(crate) fn settings(call: &Call) -> Answer<Text<Html>> {
    page(call, "settings.html", editor(call, Some(definitions::show(call)?))?)
}
