//! The form's own style sheet and script.

use crate::web::handlers::assets::{Css, JavaScript};
use crate::web::shared::reply::Text;
use crate::web::shared::{Answer, Call};

pub(crate) fn style_sheet(_: &Call) -> Answer<Text<Css>> {
    Ok(Text::new(include_str!("../../assets/editing/editing.css")))
}

pub(crate) fn script(_: &Call) -> Answer<Text<JavaScript>> {
    Ok(Text::new(include_str!("../../assets/editing/editor.js")))
}
