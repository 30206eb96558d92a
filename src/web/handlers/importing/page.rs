//! The import page and its own files.

use crate::web::handlers::api::choices;
use crate::web::handlers::assets::{Css, JavaScript};
use crate::web::handlers::pages::frame::page;
use crate::web::shared::reply::{Html, Text};
use crate::web::shared::{Answer, Call};

pub(crate) fn show(call: &Call) -> Answer<Text<Html>> {
    page(call, "import.html", choices::for_pages(call)?)
}

pub(crate) fn style_sheet(_: &Call) -> Answer<Text<Css>> {
    Ok(Text::new(include_str!("../../assets/importing/import.css")))
}

pub(crate) fn script(_: &Call) -> Answer<Text<JavaScript>> {
    Ok(Text::new(include_str!("../../assets/importing/import.js")))
}
