//! The routes of the form that adds and edits a watch, and of the pages that it shows.

use crate::web::handlers::editing::{assets, drafts, rules, views};
use crate::web::router::{Route, operation};

pub(super) fn routes() -> Vec<Route> {
    vec![
        operation("get_editing_style_sheet", "The form's style sheet").get("/assets/editing.css", assets::style_sheet),
        operation("get_editing_script", "The form's script").get("/assets/editing.js", assets::script),
        operation("try_draft", "What a new subscription would see and send").post("/api/v1/draft", drafts::try_out),
        operation("try_edit", "What a subscription would see and send after an edit")
            .post("/api/v1/subscriptions/{name}/draft", drafts::try_out),
        operation("backtest_edit", "What a subscription would have sent with an edit")
            .post("/api/v1/subscriptions/{name}/draft/backtest", drafts::backtest),
        operation("view_changes", "Make a view of its page, with what changed between two times marked")
            .get("/api/v1/subscriptions/{name}/view", views::marked),
        operation("view_page", "A view's page, which runs nothing and loads only from here").get("/view", views::page),
        operation("get_view_asset", "A style sheet, image or font of a view's page").get("/view/asset", views::asset),
        operation("get_view_element", "The selectors for an element of a view's page")
            .get("/api/v1/view/element", views::element),
        operation("list_ignorable", "The parts that changed between two times, with a rule to ignore each")
            .get("/api/v1/subscriptions/{name}/ignorable", rules::ignorable),
        operation("ignore_change", "Ignore what changed at `path`, given its `label`, `old` and `new`")
            .post("/api/v1/subscriptions/{name}/ignore", rules::ignore),
        operation("list_rules", "What it ignores, and what qss has muted")
            .get("/api/v1/subscriptions/{name}/rules", rules::list),
        operation("add_rule", "Add a rule").post("/api/v1/subscriptions/{name}/rules", rules::add),
        operation("remove_rule", "Remove a rule").post("/api/v1/subscriptions/{name}/rules/remove", rules::remove),
    ]
}
