//! The routes of channels, the mail server and users.

use crate::web::handlers::admin::{addresses, channels, key, list_channels, mail_server, pages, users};
use crate::web::router::Access::Admins;
use crate::web::router::{Route, operation};

pub(super) fn routes() -> Vec<Route> {
    vec![
        operation("channels_page", "Page: channels").get("/channels", pages::channels),
        operation("users_page", "Page: users").get("/users", pages::users).open_to(Admins),
        operation("account_page", "Page: password, quotas and tokens").get("/account", pages::account),
        operation("get_admin_style_sheet", "The style sheet of those pages")
            .get("/assets/admin.css", pages::style_sheet),
        operation("get_admin_script", "The script of those pages").get("/assets/admin.js", pages::script),
        operation("list_channels", "The caller's channels, with masks for their secrets")
            .get("/api/v1/channels", list_channels),
        operation("create_channel", "Add a channel").post("/api/v1/channels", channels::create),
        operation("replace_channel", "Replace a channel's keys, for all its watches")
            .put("/api/v1/channels/{channel}", channels::change),
        operation("delete_channel", "Delete a channel").delete("/api/v1/channels/{channel}", channels::delete),
        operation("test_channel", "Send a test message; 422 says why it failed")
            .post("/api/v1/channels/{channel}/test", channels::test_saved),
        operation("test_channel_keys", "Send a test message by a channel that is not saved")
            .post("/api/v1/channel-test", channels::test_draft),
        operation("send_address_code", "Mail a new code to an address that is not confirmed")
            .post("/api/v1/addresses/code", addresses::send_code),
        operation("confirm_address", "Confirm an address; the alerts that wait for it are sent")
            .post("/api/v1/addresses/confirm", addresses::confirm),
        operation("set_mail_server", "Set up the mail server").put("/api/v1/smtp", mail_server::set).open_to(Admins),
        operation("delete_mail_server", "Forget the mail server")
            .delete("/api/v1/smtp", mail_server::delete)
            .open_to(Admins),
        operation("start_new_key", "Give up a lost key, so that secrets can be saved again")
            .post("/api/v1/secrets/new-key", key::start_anew)
            .open_to(Admins),
        operation("list_users", "Every user, with their quotas").get("/api/v1/users", users::list).open_to(Admins),
        operation("create_user", "Add a user").post("/api/v1/users", users::create).open_to(Admins),
        operation("update_user", "Change a user's password, role or quotas")
            .patch("/api/v1/users/{user}", users::update)
            .open_to(Admins),
        operation("delete_user", "Remove a user; their watches and channels pass to the admins")
            .delete("/api/v1/users/{user}", users::delete)
            .open_to(Admins),
        operation("get_account", "The caller, with their quotas").get("/api/v1/account", users::account),
        operation("change_password", "Change the caller's password, and end their sessions")
            .post("/api/v1/account/password", users::change_password),
    ]
}
