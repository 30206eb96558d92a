//! The Channels, Users and Account pages in Chromium, with no file touched.

use super::*;
use crate::browser::visit;

/// aiosmtpd on loopback, requiring a login.
const MAIL_SERVER: &str = r#"
import email, sys, threading
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

class Printer:
    async def handle_DATA(self, server: object, session: object, envelope) -> str:
        print("got", email.message_from_bytes(envelope.content)["Subject"], "for", *envelope.rcpt_tos)
        return "250 OK"

def authenticate(server: object, session: object, envelope: object, mechanism: str, login) -> AuthResult:
    return AuthResult(success=login.password == b"right w@rd", handled=False)

login = {"authenticator": authenticate, "auth_required": True, "auth_require_tls": False}
Controller(Printer(), hostname="127.0.0.1", port=int(sys.argv[1]), **login).start()
print("listening")
threading.Event().wait()
"#;

fn fill(selector: &str, value: &str) -> String {
    format!("{{ fill = '{selector}', value = '{value}' }},")
}

fn click(selector: &str) -> String {
    format!("{{ click = '{selector}' }},")
}

fn wait(selector: &str) -> String {
    format!("{{ wait = '{selector}' }},")
}

#[test]
#[ignore = "needs chromium on PATH"]
fn the_first_admin_is_made_and_adds_a_user_who_changes_their_password() {
    let home = Home::new("");
    let server = home.serve();
    let steps = [
        click("nav [href=\"/users\"]"),
        fill("#first-admin [name=name]", "ann"),
        fill("#first-admin [name=password]", "the word of ann"),
        fill("#first-admin [name=again]", "the word of ann"),
        click("#first-admin .primary"),
        click("#add-user"),
        fill("#user[open] [name=name]", "bob"),
        fill("#user [name=password]", "the word of bob"),
        fill("#user [name=watches]", "7"),
        click("#user .primary"),
        wait("[data-user=bob]"),
    ];
    assert_has(&visit(&server.url, &steps.concat(), "#users"), &["ann", "Admin", "bob", "0 of 7"]);
    assert_eq!(column(&home.json(&["user", "list"]), "admin"), json!([true, false]));

    let steps = [
        fill("[name=name]", "bob"),
        fill("[name=password]", "the word of bob"),
        click("main .primary"),
        click("nav [href=\"/account\"]"),
        fill("#password [name=current]", "the word of bob"),
        fill("#password [name=password]", "a word of his own"),
        fill("#password [name=again]", "a word of his own"),
        click("#password .primary"),
        wait("output.worked"),
    ];
    assert_has(&visit(&server.url, &steps.concat(), "main"), &["of 7", "Your password is changed"]);
}

#[test]
#[ignore = "needs chromium on PATH, and Python with aiosmtpd"]
fn a_mail_server_is_set_up_and_an_email_channel_tested() {
    let home = Home::new(OPEN);
    let port = free_port().to_string();
    let mut command = python();
    command.args(["-u", "-c", MAIL_SERVER, &port]);
    let mail = home.start(command);
    mail.wait_for("listening");
    let server = home.serve();
    let page = format!("{}/channels", server.url);
    let steps = [
        click("#mail [data-open]"),
        fill("#smtp [name=host]", "127.0.0.1"),
        click("#smtp [value=none]"),
        fill("#smtp [name=port]", &port),
        fill("#smtp [name=user]", "me@example.org"),
        fill("#smtp [name=password]", "wrong word"),
        fill("#smtp [name=from]", "qss@example.org"),
        click("#smtp .primary"),
        fill("#channel[open] [name=to]", "me@example.org"),
        click("#channel .primary"),
        click("[data-channel=email] [data-do=test]"),
        wait("output.failed"),
    ];
    assert_has(&visit(&page, &steps.concat(), "#channels"), &["Default", "me@example.org", "535"]);

    let steps = [
        click("#mail [data-open]"),
        fill("#smtp [name=password]", "right w@rd"),
        fill("#smtp [name=from]", "alerts@example.org"),
        click("#smtp .primary"),
        wait("#smtp [name=from][value^=alerts]"),
        click("[data-channel=email] [data-do=test]"),
        wait("output.worked"),
    ];
    assert_has(&visit(&page, &steps.concat(), "#channels"), &["The test was sent"]);
    mail.wait_for("got qss: a test message for me@example.org");
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_webhook_channel_is_tested_saved_and_edited_with_its_secrets_hidden() {
    let site = receiver();
    let home = Home::new(OPEN);
    let server = home.serve();
    let steps = [
        click("#add-channel"),
        click("#channel[open] [value=webhook]"),
        fill("[data-type=webhook] [name=url]", &format!("{}/in/SECRET-path", site.url)),
        fill("[data-type=webhook] [name=headers]", "X-Key: SECRET-key"),
        click("#try"),
        wait("output.worked"),
        click("#channel .primary"),
        click("[data-channel=webhook] [data-do=edit]"),
        fill("#channel[open] [name=name]", "team"),
        click("#channel .primary"),
        click("[data-channel=team] [data-do=test]"),
        wait("#channels output.worked"),
    ];
    let shown = visit(&format!("{}/channels", server.url), &steps.concat(), "main");
    assert_has(&shown, &["team", "Webhook", "Default"]);
    assert_lacks(&shown, &["SECRET"]);

    let api = Api::new(&server, "");
    api.watch("s", json!({}));
    api.push("s", "apple");
    await_hook(&site, "/in/SECRET-path", "apple");
    let sent = site.requests("/in/SECRET-path");
    assert_eq!(Vec::from_iter(sent.iter().map(|sent| sent.header("x-key"))), ["SECRET-key"; 3]);
}
