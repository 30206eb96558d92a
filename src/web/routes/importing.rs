//! The routes that bring watches in: from other tools, and from files.

use crate::web::handlers::importing::{import, page, take_over};
use crate::web::router::Access::Admins;
use crate::web::router::{Route, operation};

pub(super) fn routes() -> Vec<Route> {
    vec![
        operation("import_page", "Page: import watches").get("/import", page::show),
        operation("get_import_style_sheet", "The import page's style sheet")
            .get("/assets/import.css", page::style_sheet),
        operation("get_import_script", "The import page's script").get("/assets/import.js", page::script),
        operation("import_watches", "Make subscriptions from addresses or another tool's files, or preview that")
            .post("/api/v1/import", import::run)
            .taking_documents(),
        operation("take_over_subscription", "Move a subscription from its file into the database, with its history")
            .post("/api/v1/subscriptions/{name}/take-over", take_over::run)
            .open_to(Admins),
    ]
}
