//! The routes of the form that adds and edits a watch, and of the pages that it shows.

use crate::web::handlers::editing::assets;
use crate::web::router::{Route, operation};

pub(super) fn routes() -> Vec<Route> {
    vec![
        operation("get_editing_style_sheet", "The form's style sheet").get("/assets/editing.css", assets::style_sheet),
        operation("get_editing_script", "The form's script").get("/assets/editing.js", assets::script),
    ]
}
