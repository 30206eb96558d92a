//! The files that never change while qss runs.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value as Json};

use crate::web::shared::reply::{MediaType, Text};
use crate::web::shared::{Answer, Call, render};

/// One script, whose files share their names with each other and with a page's own script.
const SCRIPT: &str = concat!(
    include_str!("../assets/app/core.js"),
    include_str!("../assets/app/actions.js"),
    include_str!("../assets/app/console.js"),
    include_str!("../assets/app/ignoring.js"),
    include_str!("../assets/app/tokens.js"),
);

pub(crate) struct Css;
pub(crate) struct JavaScript;
pub(crate) struct Svg;

impl MediaType for Css {
    const CONTENT_TYPE: &str = "text/css";
}

impl MediaType for JavaScript {
    const CONTENT_TYPE: &str = "text/javascript";
}

impl MediaType for Svg {
    const CONTENT_TYPE: &str = "image/svg+xml";
}

pub(crate) fn style_sheet(_: &Call) -> Answer<Text<Css>> {
    Ok(Text::new(render::STYLE))
}

pub(crate) fn script(_: &Call) -> Answer<Text<JavaScript>> {
    Ok(Text::new(SCRIPT))
}

pub(crate) fn icon(_: &Call) -> Answer<Text<Svg>> {
    Ok(Text::new(include_str!("../assets/icon.svg")))
}

/// An OpenAPI 3.1 document.
#[derive(Serialize, JsonSchema)]
pub(crate) struct OpenApiDocument(#[schemars(with = "Map<String, Json>")] Json);

pub(crate) fn openapi(call: &Call) -> Answer<OpenApiDocument> {
    Ok(OpenApiDocument(call.site.openapi.clone()))
}
