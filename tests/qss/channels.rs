//! Each channel, against a stand-in that enforces its service's documented limits, and the outbox behind them.

mod outages;
mod recipients;
mod services;

use crate::support::*;

const HOSTILE: &str = "@everyone @here <!channel> <users/all> <b>bold</b> *star* [x](http://x) \u{1b}[31m\r\nBcc: x@example.org $(touch ran) 珈琲😀";

fn notifying(channels: &str, names: &str) -> Home {
    let home = Home::new(channels);
    home.subscribe("s", &format!("file = 'a.json'\nnotify = [{names}]"));
    home.poll_with("a.json", r#"{"n": 0}"#);
    home
}

fn hook(name: &str, site: &Site, more: &str) -> String {
    format!("[channels.{name}]\ntype = 'webhook'\nurl = '{}/{name}'\n{more}\n", site.url)
}

fn change(home: &Home, number: u32) {
    home.write("a.json", json!({ "n": number }).to_string());
}

fn delivered(site: &Site, path: &str) -> Json {
    let bodies = site.requests(path).into_iter().map(|request| request.json());
    bodies.filter(|body| body["kind"] == "changes").map(|body| body["rows"][0]["new"].clone()).collect()
}

fn answer(status: u16, body: &Json) -> Reply {
    Reply::Whole(status, Vec::new(), body.to_string().into())
}

fn units(text: &Json) -> usize {
    text.as_str().unwrap().encode_utf16().count()
}

fn texts(json: &Json) -> Vec<&Json> {
    match json {
        Json::Array(members) => members.iter().flat_map(texts).collect(),
        Json::Object(fields) => fields
            .iter()
            .flat_map(|(key, value)| if key == "text" && value.is_string() { vec![value] } else { texts(value) })
            .collect(),
        _ => Vec::new(),
    }
}

/// Whether every tag is allowed, and closed in order.
fn is_sound_html(text: &Json, allowed: &[&str]) -> bool {
    let mut open = Vec::new();
    let mut tags = text.as_str().unwrap().split('<').skip(1).map(|rest| rest.split([' ', '>']).next().unwrap());
    tags.all(|tag| match tag.strip_prefix('/') {
        Some(name) => open.pop() == Some(name),
        None => {
            open.extend((tag != "br").then_some(tag));
            allowed.contains(&tag)
        }
    }) && open.is_empty()
}

fn is_accepted(service: &str, request: &Request) -> bool {
    let (body, bytes, path) = (request.json(), request.body.len(), request.path.as_str());
    match service {
        "slack" => {
            let blocks = body["blocks"].as_array().unwrap();
            blocks.len() <= 50
                && units(&blocks[0]["text"]["text"]) <= 150
                && blocks.iter().all(|block| texts(block).into_iter().map(units).sum::<usize>() <= 3000)
        }
        "discord" => {
            units(&body["embeds"][0]["title"]) <= 256
                && units(&body["embeds"][0]["description"]) <= 4096
                && body["allowed_mentions"] == json!({ "parse": [] })
        }
        "teams" => bytes <= 28_000 && body["attachments"][0]["content"]["type"] == "AdaptiveCard",
        "telegram" => {
            path == "/botT/sendMessage"
                && units(&body["text"]) <= 4096
                && is_sound_html(&body["text"], &["b", "s", "a"])
        }
        "mattermost" => units(&body["text"]) <= 16_383,
        "google-chat" => bytes <= 32_000 && is_sound_html(texts(&body)[0], &["b", "s", "a", "br"]),
        "matrix" => {
            let is_addressed = request.method == "PUT"
                && path.starts_with("/_matrix/client/v3/rooms/!r:x/send/m.room.message/")
                && request.header("authorization") == "Bearer T";
            is_addressed
                && bytes <= 65_536
                && body["m.mentions"] == json!({})
                && is_sound_html(&body["formatted_body"], &["b", "s", "a", "br"])
        }
        "ntfy" => body["topic"] == "t" && body["message"].as_str().unwrap().len() <= 4096 && body["markdown"].is_null(),
        _ => path == "/notify" && body["format"] == "text" && body["body"].is_string(),
    }
}

#[test]
fn every_chat_service_takes_a_long_and_hostile_message() {
    for (service, keys) in [
        ("slack", ""),
        ("discord", ""),
        ("teams", ""),
        ("telegram", "token = 'T'\nchat_id = '1'"),
        ("mattermost", ""),
        ("google-chat", ""),
        ("matrix", "token = 'T'\nroom = '!r:x'"),
        ("ntfy", "topic = 't'"),
        ("apprise", ""),
    ] {
        let site = Site::new();
        site.on("*", move |request| Reply::status(if is_accepted(service, request) { 200 } else { 400 }));
        let home = notifying(&format!("[channels.c]\ntype = '{service}'\nurl = '{}'\n{keys}", site.url), "'c'");
        home.poll_with("a.json", json!({ "n": HOSTILE }).to_string());
        home.poll_with(
            "a.json",
            json!({ "n": (0..400).map(|n| format!("{n} {}", HOSTILE.repeat(4))).collect::<Json>() }).to_string(),
        );
        let [short, long] = &site.requests("/")[..] else { panic!("{service} did not get two") };
        assert_has(&short.body, &["珈琲😀"]);
        assert_has(&long.body, &["and ", " more"]);
        for request in [short, long].iter().filter(|_| service != "ntfy") {
            assert_lacks(&request.body, &["@everyone", "@here", "<!channel>", "<users/all>", "\\u001b"]);
        }
        if matches!(service, "discord" | "mattermost") {
            assert_lacks(&short.body, &[" *star* ", "[x]("]);
        }
    }
}

#[test]
fn source_text_stays_text_in_email_commands_and_the_console() {
    let mail = Mailbox::new();
    let home = notifying(
        &format!("{}[channels.run]\ntype = 'command'\ncommand = ['tee', 'got']", mail.config),
        "'me', 'run', 'console'",
    );
    assert_lacks(&home.poll_with("a.json", json!({ "n": HOSTILE }).to_string()), &["\u{1b}", "\r"]);
    let email = &mail.messages()[0];
    assert_lacks(email, &["\nBcc:"]);
    assert_has(email, &["&lt;b&gt;bold"]);
    assert_eq!(serde_json::from_str::<Json>(&home.read("got")).unwrap()["rows"][0]["new"], HOSTILE);
    assert!(!home.path("ran").exists());
}

#[test]
fn a_dead_channel_blocks_no_other_and_catches_up_in_order() {
    let site = Site::new();
    let home = notifying(&(hook("dead", &site, "") + &hook("live", &site, "")), "'dead', 'live'");
    site.page("/live", "");
    site.set("/dead", Reply::status(503));
    for number in 1..=3 {
        change(&home, number);
        assert_has(&home.poll_fails(), &["503", "tried again"]);
    }
    site.page("/dead", "");
    home.poll();
    assert_eq!([delivered(&site, "/live"), delivered(&site, "/dead")], [json!([1, 2, 3]), json!([1, 1, 1, 1, 2, 3])]);
    assert!(
        site.requests("/dead")[..4]
            .iter()
            .all(|request| request.header("webhook-id") == site.requests("/live")[0].json()["id"])
    );
}

#[test]
fn retry_after_is_waited_out() {
    let site = Site::new();
    let home = notifying(&hook("h", &site, ""), "'h'");
    site.set("/h", Reply::status(429).with("retry-after", "600"));
    change(&home, 1);
    for (now, tries) in [("00", 1), ("09", 1), ("11", 2)] {
        home.run(&["poll", "--now", &format!("2026-04-01T00:{now}:00Z")]);
        assert_eq!(site.requests("/h").len(), tries);
    }
}

#[test]
fn a_refusal_stays_visible_without_its_secret_until_it_is_retried() {
    let site = Site::new();
    let home = notifying(&format!("[channels.h]\ntype = 'slack'\nurl = '{}/services/hunter2hunter2'", site.url), "'h'");
    site.on("*", |request| Reply::Whole(404, Vec::new(), format!("no {}", request.path).into()));
    change(&home, 1);
    let said = home.poll_fails() + &home.poll() + &home.ok(&["outbox"]) + &home.fails(&["notify", "test", "h"]);
    assert_has(&said, &["404", "failed", "check the address", "qss outbox retry"]);
    assert_lacks(&(said + &home.stored()), &["hunter2"]);
    site.page("*", "ok");
    home.ok(&["outbox", "retry"]);
    assert_eq!((site.requests("/").len(), home.json(&["outbox"])), (3, json!([])));
}

#[test]
fn digests_and_quiet_hours_delay_and_never_drop() {
    let site = Site::new();
    let channels =
        hook("digest", &site, "digest = 'every day at 08:00'") + &hook("quiet", &site, "quiet_hours = '22:00-07:00'");
    let home = notifying(&channels, "'digest', 'quiet'");
    home.subscribe("t", "file = 'a.json'\nnotify = ['digest']");
    site.page("*", "");
    home.poll();
    change(&home, 1);
    for (now, sent) in [("01T23:00", [0, 0]), ("02T07:01", [0, 1]), ("02T08:01", [1, 1])] {
        home.ok(&["poll", "--now", &format!("2026-04-{now}:00Z")]);
        assert_eq!(["/digest", "/quiet"].map(|path| site.requests(path).len()), sent, "{now}");
    }
    assert_eq!(column(&site.requests("/digest")[0].json()["notices"], "subscription"), json!(["s", "t"]));
}

#[test]
fn templates_are_overridden_and_a_failing_one_falls_back() {
    let site = Site::new();
    let own = hook("h", &site, "headers.X-Team = 'a'\nbody = '{\"now\": {{ rows[0].new }}}'");
    let home = notifying(&format!("{own}[channels.out]\ntype = 'console'\ntemplate = 'short'"), "'h', 'out'");
    site.page("/h", "");
    home.write("templates/short/body.txt", "Now {{ 10 // rows[0].new }}!");
    assert_has(&home.poll_with("a.json", r#"{"n": 5}"#), &["Now 2!"]);
    assert_has(&home.poll_with("a.json", r#"{"n": "a \"word\""}"#), &["~ n: 5 → a"]);
    let requests = site.requests("/h");
    assert_eq!((requests[0].header("x-team"), requests[1].json()), ("a", json!({ "now": "a \"word\"" })));
}

#[test]
#[ignore = "needs the Python package standardwebhooks"]
fn the_reference_library_accepts_the_signature() {
    const SECRET: &str = "whsec_cXNzIHRlc3Qgc2VjcmV0IG9mIDI0IGJ5dGVz";
    let site = Site::new();
    site.page("/h", "");
    Home::new(&hook("h", &site, &format!("secret = '{SECRET}'"))).ok(&["notify", "test", "h"]);
    let request = &site.requests("/h")[0];
    let headers: Json = ["webhook-id", "webhook-timestamp", "webhook-signature"]
        .into_iter()
        .map(|name| (name, request.header(name)))
        .collect();
    let script =
        "import json, sys, standardwebhooks as s; s.Webhook(sys.argv[1]).verify(sys.argv[2], json.loads(sys.argv[3]))";
    let verifies = |body: &str| {
        python().args(["-c", script, SECRET, body, &headers.to_string()]).output().unwrap().status.success()
    };
    assert!(verifies(&request.body) && !verifies(&format!("{} ", request.body)));
}

#[test]
#[ignore = "needs the Python package aiosmtpd"]
fn email_goes_through_aiosmtpd_with_tls_and_a_login() {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    for (scheme, query) in [("smtp", "?tls=required"), ("smtps", "")] {
        let (home, port) = (Home::new(""), free_port());
        home.write("cert.pem", made.cert.pem());
        home.write("key.pem", made.signing_key.serialize_pem());
        let mut command = python();
        command
            .args(["-u", "-c", include_str!("support/smtp_server.py"), scheme, &port.to_string()])
            .current_dir(home.path(""));
        let server = home.start(command);
        server.wait_for("listening");
        let configure = |password: &str, ca: &str| {
            let smtp = format!("[smtp]\nurl = '{scheme}://me:{password}@127.0.0.1:{port}{query}'\n{ca}");
            home.configure(&format!("{smtp}\n[channels.me]\ntype = 'email'\nto = ['me@example.org']"));
        };
        configure("right-word", "");
        assert_has(&home.fails(&["notify", "test", "me"]), &["certificate"]);
        configure("wrong-word", "ca = 'cert.pem'");
        let refusal = home.fails(&["notify", "test", "me"]);
        assert!(refusal.contains("check the login") && !refusal.contains("wrong-word"), "{refusal}");
        configure("right-word", "ca = 'cert.pem'");
        home.ok(&["notify", "test", "me"]);
        server.wait_for("got qss: a test message from me");
    }
}
