//! A channel that keeps failing is reported through one that works.

use super::{change, hook, notifying};
use crate::support::*;

/// The notices about channels that came to `path`.
fn reports(site: &Site, path: &str) -> Json {
    let bodies = site.requests(path).into_iter().map(|request| request.json());
    bodies.filter(|body| body["kind"] != "changes").collect()
}

fn kinds(site: &Site, path: &str) -> Json {
    column(&reports(site, path), "kind")
}

#[test]
fn an_outage_is_told_once_without_a_secret_and_again_when_it_ends() {
    let site = Site::new();
    let dead = format!("[channels.dead]\ntype = 'slack'\nurl = '{}/dead/hunter.2'\n", site.url);
    let home = notifying(&(dead + &hook("live", &site, "")), "'dead', 'live'");
    home.subscribe("t", "file = 'a.json'\nnotify = ['dead', 'live']");
    home.poll();
    site.page("/live", "");
    site.set("*", Reply::Whole(503, Vec::new(), "no hook hunter.2".into()));
    change(&home, 1);
    for (now, told) in [("00:00", 0), ("00:10", 0), ("00:20", 1), ("09:00", 1)] {
        home.fails(&["poll", "--now", &format!("2026-04-01T{now}:00Z")]);
        assert_eq!(reports(&site, "/live").as_array().unwrap().len(), told, "{now}");
    }
    let report = reports(&site, "/live")[0].to_string();
    assert_has(&report, &["the channel `dead`", "since 2026-04-01 00:00", "503", "not getting through"]);
    assert_lacks(&report, &["hunter"]);
    site.page("*", "ok");
    for now in ["10:00", "11:00"] {
        home.ok(&["poll", "--now", &format!("2026-04-01T{now}:00Z")]);
        assert_eq!(kinds(&site, "/live"), json!(["unreachable", "reachable"]));
    }
}

#[test]
fn a_short_outage_is_not_told() {
    let site = Site::new();
    let home = notifying(&(hook("dead", &site, "") + &hook("live", &site, "")), "'dead', 'live'");
    site.page("/live", "");
    change(&home, 1);
    home.poll_fails();
    site.page("/dead", "");
    home.poll();
    assert_eq!(kinds(&site, "/live"), json!([]));
}

#[test]
fn a_message_that_is_given_up_is_told_at_once_by_another_watchs_channel() {
    let site = Site::new();
    let channels = ["dead", "dead-too", "spare", "unused"].map(|name| hook(name, &site, "")).concat();
    let home = notifying(&channels, "'dead', 'dead-too'");
    home.subscribe("t", "file = 'b.json'\nnotify = ['spare']");
    home.write("b.json", r#"{"n": 0}"#);
    site.page("*", "");
    site.set("/dead", Reply::status(410));
    site.set("/dead-too", Reply::status(410));
    for number in 1..=2 {
        change(&home, number);
        home.poll_fails();
    }
    assert_eq!(kinds(&site, "/spare"), json!(["unreachable", "unreachable"]));
    site.page("/dead", "");
    change(&home, 3);
    home.poll_fails();
    assert_has(
        &reports(&site, "/spare")[2].to_string(),
        &["`dead` are delivered again", "2 messages had been given up"],
    );
    assert_eq!([kinds(&site, "/dead"), kinds(&site, "/unused")], [json!([]), json!([])]);
}

#[test]
fn a_refused_address_is_named_and_its_correction_ends_the_outage() {
    let site = Site::new();
    let mail = Mailbox::new();
    let config = mail.config.clone() + &hook("live", &site, "");
    let home = notifying(&config.replace("'me@example.org'", "'ann@example.org', 'bbo@example.org'"), "'me', 'live'");
    site.page("/live", "");
    mail.refuse("RCPT TO:<bbo", "550 5.1.1 no such user");
    for number in 1..=2 {
        change(&home, number);
        home.poll_fails();
    }
    assert_has(&reports(&site, "/live").to_string(), &["bbo@example.org in the channel `me`", "550"]);
    home.configure(&config.replace("'me@example.org'", "'ann@example.org', 'bob@example.org'"));
    home.ok(&["outbox", "retry"]);
    assert_eq!(kinds(&site, "/live"), json!(["unreachable", "reachable"]));
}

#[test]
fn a_report_that_fails_too_finds_another_way() {
    let site = Site::new();
    let channels = ["dead", "first", "second"].map(|name| hook(name, &site, "")).concat();
    let home = notifying(&format!("notify = ['first', 'second']\n{channels}"), "'dead'");
    site.set("*", Reply::status(410));
    site.page("/second", "");
    change(&home, 1);
    home.poll_fails();
    assert_eq!(kinds(&site, "/second"), json!(["unreachable", "unreachable"]));
    assert_has(&reports(&site, "/second").to_string(), &["`dead`", "`first`"]);
}

#[test]
fn only_the_watchs_owner_is_told() {
    let site = Site::new();
    let home =
        Home::new(&format!("server.allow_private = true\nnotify = ['operator']\n{}", hook("operator", &site, "")));
    site.page("*", r#"{"n": 0}"#);
    site.set("/dead", Reply::status(410));
    let [_admin, ann, bob] = ["admin", "ann", "bob"].map(|name| home.add_user(name));
    let server = home.serve();
    let client = reqwest::blocking::Client::builder().no_proxy().build().unwrap();
    for (token, name) in [(&bob, "bob"), (&ann, "spare"), (&ann, "dead")] {
        let keys = json!({
            "name": name,
            "url": format!("{}/source/{name}", site.url),
            "notify_initial": name == "dead",
            "channels": { "own": { "type": "webhook", "url": format!("{}/{name}", site.url) } },
        });
        let request = client.post(format!("{}/api/v1/subscriptions", server.url)).bearer_auth(token);
        request.body(keys.to_string()).send().unwrap().error_for_status().unwrap();
    }
    eventually("the report", || (kinds(&site, "/spare") == json!(["unreachable"])).then_some(()));
    assert_has(&reports(&site, "/spare").to_string(), &["the channel `own`", "the page Deliveries"]);
    assert_eq!([site.requests("/bob").len(), site.requests("/operator").len()], [0, 0]);
}
