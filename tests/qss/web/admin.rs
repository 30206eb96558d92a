//! Channels, their secrets, users and quotas.

mod browser;
mod channels;
mod released;
mod secrets;
mod users;

use super::openapi::Tour;
use super::{request, send};
use crate::support::*;

const OPEN: &str = "server.allow_private = ['127.0.0.1']";

/// The API as one caller.
#[derive(Clone, Copy)]
struct Api<'a> {
    server: &'a Server,
    token: &'a str,
    is_browser: bool,
}

impl<'a> Api<'a> {
    fn new(server: &'a Server, token: &'a str) -> Api<'a> {
        Api { server, token, is_browser: false }
    }

    fn in_browser(self) -> Api<'a> {
        Api { is_browser: true, ..self }
    }

    /// `target` is a method and what follows `/api/v1`.
    fn call(self, target: &str, body: &Json) -> (u16, String) {
        let (method, path) = target.split_once(' ').unwrap();
        let mut call = request(self.server, method, &format!("/api/v1{path}")).bearer_auth(self.token);
        if self.is_browser {
            call = call.header("sec-fetch-site", "same-origin");
        }
        send(call.body(body.to_string()))
    }

    #[track_caller]
    fn ok(self, target: &str, body: Json) -> Json {
        let (status, text) = self.call(target, &body);
        assert!(status < 300, "{target}: {status} {text}");
        serde_json::from_str(&text).unwrap()
    }

    #[track_caller]
    fn get(self, path: &str) -> Json {
        self.ok(&format!("GET {path}"), json!({}))
    }

    #[track_caller]
    fn refuses(self, target: &str, body: Json, wanted: u16, cause: &str) {
        let (status, text) = self.call(target, &body);
        assert!(status == wanted && text.contains(cause), "{target}: {status} {text}");
    }

    fn page(self, path: &str) -> String {
        send(request(self.server, "GET", path).bearer_auth(self.token)).1
    }

    /// Makes a watch that is pushed to, and gives it its first version.
    #[track_caller]
    fn watch(self, name: &str, mut keys: Json) {
        keys["name"] = name.into();
        keys["push"] = true.into();
        self.ok("POST /subscriptions", keys);
        self.push(name, "first");
    }

    #[track_caller]
    fn push(self, name: &str, word: &str) {
        self.ok(&format!("POST /subscriptions/{name}/push"), json!({ "word": word }));
    }

    fn definition(self, name: &str) -> String {
        self.get(&format!("/subscriptions/{name}/definition"))["toml"].as_str().unwrap().to_owned()
    }

    #[track_caller]
    fn await_error(self, cause: &str) {
        eventually(cause, || self.get("/deliveries").to_string().contains(cause).then_some(()));
    }
}

fn receiver() -> Site {
    let site = Site::new();
    site.set("*", Reply::status(200));
    site
}

fn hook(name: &str, site: &Site, path: &str) -> Json {
    json!({ "name": name, "type": "webhook", "url": format!("{}{path}", site.url) })
}

/// Waits for a message with `word` in it.
#[track_caller]
fn await_hook(site: &Site, path: &str, word: &str) {
    eventually(word, || site.requests(path).iter().any(|sent| sent.json().to_string().contains(word)).then_some(()));
}

fn mail_server(mailbox: &Mailbox) -> Json {
    let config: toml::Table = mailbox.config.parse().unwrap();
    let url = url::Url::parse(config["smtp"]["url"].as_str().unwrap()).unwrap();
    json!({ "host": "127.0.0.1", "port": url.port(), "security": "none", "from": "qss@example.org" })
}

fn code_sent_to(mailbox: &Mailbox, address: &str) -> String {
    let letter = mailbox.messages_to(address).pop().expect("no code was sent");
    letter.lines().find(|line| line.starts_with("    ")).unwrap().trim().to_owned()
}

pub(super) fn tour(tour: &mut Tour, home: &Home, site: &Site) {
    let subject = std::mem::replace(&mut tour.subject, "team".to_owned());
    let keys = hook("team", site, "/hook");
    tour.send("test_channel_keys", keys.clone(), 200);
    tour.send("create_channel", keys.clone(), 201);
    tour.send("replace_channel", keys, 200);
    tour.call("test_channel", &[], 200);
    let mailbox = Mailbox::new();
    tour.send("set_mail_server", mail_server(&mailbox), 200);
    tour.call("list_channels", &[], 200);
    tour.call("delete_channel", &[("detach", "on")], 200);

    tour.subject = "cat".to_owned();
    tour.send("create_user", json!({ "name": "cat", "password": "a first word" }), 201);
    tour.send("update_user", json!({ "quotas": { "watches": 3 } }), 200);
    let token = std::mem::replace(&mut tour.token, home.ok(&["user", "token", "cat"]).trim().to_owned());
    tour.send("change_password", json!({ "current": "a first word", "password": "a second word" }), 200);
    let address = "cat@example.org";
    mailbox.refuse("RCPT", "450 not now");
    tour.send("create_channel", json!({ "name": "cat", "type": "email", "to": [address] }), 201);
    mailbox.refuse_nothing();
    tour.call("list_channels", &[], 200);
    tour.send("send_address_code", json!({ "address": address }), 200);
    tour.send("confirm_address", json!({ "address": address, "code": code_sent_to(&mailbox, address) }), 200);
    tour.call("delete_channel", &[], 200);
    tour.token = token;
    tour.call("delete_user", &[], 200);
    tour.call("delete_mail_server", &[], 200);

    let key = if home.path("secret.key").exists() { "secret.key" } else { "data/secret.key" };
    std::fs::remove_file(home.path(key)).unwrap();
    tour.call("list_channels", &[], 200);
    tour.call("start_new_key", &[], 200);
    tour.subject = subject;
}
