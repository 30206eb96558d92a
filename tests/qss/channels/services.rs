//! What each service's answers mean, against stand-ins that give the documented ones.

use super::{answer, change, delivered, hook, notifying, units};
use crate::support::*;

const TELEGRAM: &str = "token = 'T'\nchat_id = '-1'";
const MATRIX: &str = "token = 'T'\nroom = '!r:x'";

fn channel(service: &str, site: &Site, keys: &str) -> String {
    format!("[channels.c]\ntype = '{service}'\nurl = '{}'\n{keys}", site.url)
}

fn bodies(site: &Site) -> Json {
    site.requests("/").iter().map(Request::json).collect()
}

#[test]
fn only_what_may_pass_is_tried_again() {
    let throttled =
        "Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 429 with ContextId";
    let page = || Reply::ok("<!DOCTYPE html><title>Sign in</title><p>Sign in");
    let matrix = |status, code: &str| answer(status, &json!({ "errcode": code }));
    let google = |status, name: &str| answer(status, &json!({ "error": { "code": status, "status": name } }));
    for (service, keys, reply, hint, is_retried) in [
        ("webhook", "", Reply::status(404), "404", true),
        ("webhook", "", Reply::status(403), "403", true),
        ("webhook", "", Reply::status(302), "redirects", true),
        ("webhook", "", Reply::status(410), "410", false),
        ("teams", "", Reply::ok(throttled), "429", true),
        ("teams", "", Reply::ok(throttled.replace("429", "413")), "413", false),
        ("mattermost", "", page(), "a web page", true),
        ("mattermost", "", answer(400, &json!({ "message": "Invalid webhook." })), "Invalid webhook", false),
        ("google-chat", "", google(429, "RESOURCE_EXHAUSTED"), "429", true),
        ("google-chat", "", google(403, "PERMISSION_DENIED"), "PERMISSION_DENIED", false),
        ("matrix", MATRIX, matrix(401, "M_UNKNOWN_TOKEN"), "check the token", true),
        ("matrix", MATRIX, matrix(403, "M_FORBIDDEN"), "joined the room", false),
        ("matrix", "token = 'T'\nroom = '#r:x'", matrix(403, "M_FORBIDDEN"), "not its alias", false),
    ] {
        let site = Site::new();
        let home = notifying(&channel(service, &site, keys), "'c'");
        site.set("*", reply);
        change(&home, 1);
        assert_has(&home.poll_fails(), &[hint]);
        site.page("*", "1");
        home.poll();
        let requests = site.requests("/");
        assert_eq!(requests.len(), 1 + usize::from(is_retried), "{service}: {hint}");
        // It has Matrix's transaction id.
        assert!(requests.iter().all(|request| request.path == requests[0].path));
    }
}

#[test]
fn a_webhook_may_answer_with_any_page() {
    let site = Site::new();
    site.page("/h", "<!doctype html><p>Thank you");
    Home::new(&hook("h", &site, "")).ok(&["notify", "test", "h"]);
}

#[test]
fn a_message_that_a_webhook_will_not_take_holds_up_no_later_one() {
    let site = Site::new();
    let home = notifying(&hook("h", &site, ""), "'h'");
    site.on("/h", |request| Reply::status(if request.json()["rows"][0]["new"].as_u64() < Some(3) { 413 } else { 200 }));
    for number in 1..=3 {
        change(&home, number);
        home.poll_fails();
    }
    assert_eq!(delivered(&site, "/h"), json!([1, 1, 2, 1, 2, 3]));
    site.page("/h", "");
    home.poll();
    assert_eq!(delivered(&site, "/h"), json!([1, 1, 2, 1, 2, 3, 1, 2]));
}

#[test]
fn ntfys_daily_limit_is_waited_out_until_midnight() {
    let site = Site::new();
    let home = notifying(&channel("ntfy", &site, "topic = 't'"), "'c'");
    site.set("*", answer(429, &json!({ "code": 42908, "error": "limit reached: daily message quota reached" })));
    change(&home, 1);
    assert_has(&home.fails(&["poll", "--now", "2026-04-01T15:00:00Z"]), &["daily limit", "`digest`"]);
    site.page("*", "{}");
    for (now, tries) in [("01T23:55", 1), ("02T00:05", 2)] {
        home.ok(&["poll", "--now", &format!("2026-04-{now}:00Z")]);
        assert_eq!(site.requests("/").len(), tries);
    }
}

#[test]
fn telegram_posts_in_a_topic_and_follows_a_group_that_moved() {
    for (topic, sent) in [(7, json!(7)), (1, Json::Null)] {
        let site = Site::new();
        site.on("*", |request| match request.json()["chat_id"].as_str() {
            Some("-1001") => answer(200, &json!({ "ok": true })),
            _ => answer(400, &json!({ "ok": false, "parameters": { "migrate_to_chat_id": -1001 } })),
        });
        let home = Home::new(&channel("telegram", &site, &format!("{TELEGRAM}\ntopic = {topic}")));
        let output = home.run(&["notify", "test", "c"]);
        assert!(output.status.success());
        assert_has(&String::from_utf8_lossy(&output.stderr), &["set `chat_id` to -1001"]);
        assert_eq!(column(&bodies(&site), "chat_id"), json!(["-1", "-1001"]));
        assert_eq!(bodies(&site)[1]["message_thread_id"], sent);
    }
    let home = Home::new(&channel("telegram", &Site::new(), &format!("{TELEGRAM}\ntopic = 'News'")));
    assert_has(&home.fails(&["check"]), &["must be a number"]);
}

#[test]
fn telegram_gets_no_more_tags_than_it_shows_and_every_row() {
    let site = Site::new();
    site.page("*", "{}");
    let home = notifying(&channel("telegram", &site, TELEGRAM), "'c'");
    let values = |add: u32| (0..80).map(|n| (format!("k{n}"), json!(n + add))).collect::<Json>().to_string();
    home.poll_with("a.json", values(100));
    home.poll_with("a.json", values(200));
    let text = bodies(&site)[1]["text"].as_str().unwrap().to_owned();
    assert!((98..=100).contains(&text.matches("</").count()), "{text}");
    assert_has(&text, &["<s>100</s>", "179 → 279"]);
}

#[test]
fn a_discord_forum_gets_a_thread_whether_or_not_one_is_named() {
    let site = Site::new();
    site.on("*", |request| {
        let name = &request.json()["thread_name"];
        let has_thread = request.path.contains("thread_id=42") || (name.is_string() && units(name) <= 100);
        if has_thread { Reply::ok("{}") } else { answer(400, &json!({ "code": 220_001 })) }
    });
    for keys in ["thread_id = 42", "thread_name = 'Prices'"] {
        Home::new(&channel("discord", &site, keys)).ok(&["notify", "test", "c"]);
    }
    assert_eq!(column(&bodies(&site), "thread_name"), json!([null, "Prices"]));
    let home = notifying(&channel("discord", &site, ""), "'c'");
    home.poll_with("a.json", json!({ "n": 0, "new": "😀".repeat(200) }).to_string());
    assert_has(bodies(&site)[3]["thread_name"].as_str().unwrap(), &["New: ", "😀"]);
    home.configure(&channel("discord", &site, "thread_id = 42\nthread_name = 'Prices'"));
    assert_has(&home.fails(&["check"]), &["not both"]);
}

#[test]
fn mattermost_finds_no_link_to_make_in_a_sources_text() {
    let site = Site::new();
    site.page("*", "ok");
    let home = notifying(&channel("mattermost", &site, ""), "'c'");
    home.poll_with("a.json", json!({ "n": "<https://example.org|click>" }).to_string());
    let text = &site.requests("/")[0].body;
    assert_has(text, &["example.org&#124;click"]);
    assert_lacks(text, &["|"]);
}
