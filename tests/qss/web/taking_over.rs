//! Taking a watch over from its file.

use super::importing::visit;
use super::openapi::Tour;
use super::{json_of, request, send};
use crate::support::*;

const TAKE_OVER: &str = "/api/v1/subscriptions/shop/take-over";

pub(super) fn tour(tour: &mut Tour, home: &Home) {
    home.subscribe("filed", "push = true");
    eventually("the file", || {
        let status = request(&tour.server, "GET", "/api/v1/subscriptions/filed").bearer_auth(&tour.token);
        (send(status).0 == 200).then_some(())
    });
    let subject = std::mem::replace(&mut tour.subject, "filed".to_owned());
    tour.call("take_over_subscription", &[], 200);
    tour.call("delete_subscription", &[], 200);
    tour.subject = subject;
}

fn file_of(site: &Site) -> String {
    format!("# Since March\nurl = '{}/'\npoll = 'manual'\n", site.url)
}

#[test]
fn a_watch_is_taken_over_with_its_history_and_its_channels() {
    let site = Site::new();
    let hook = format!("[channels.hook]\ntype = 'webhook'\nurl = '{}/hook'", site.url);
    let home = Home::new(&format!("server.allow_private = true\nnotify = ['hook']\n{hook}"));
    let [admin, ann] = ["admin", "ann"].map(|name| home.add_user(name));
    site.page("/hook", "");
    home.subscribe("shop", &file_of(&site));
    for price in [40, 38] {
        site.page("/", shop(&[("Kettle", price), ("Mug", 8), ("Pot", 20)]));
        home.ok(&["poll", "shop"]);
    }
    let server = home.serve();
    let call = |method: &str, path: &str| {
        json_of(request(&server, method, &format!("/api/v1/subscriptions/shop{path}")).bearer_auth(&admin))
    };
    let versions = call("GET", "/versions");
    assert!(matches!(send(request(&server, "POST", TAKE_OVER).bearer_auth(&ann)).0, 403 | 404));
    call("POST", "/pause");

    let taken = call("POST", "/take-over");
    assert_eq!(taken["file"], "subscriptions/shop.toml.taken-over");
    assert_eq!(home.read("subscriptions/shop.toml.taken-over"), file_of(&site));
    assert!(!home.path("subscriptions/shop.toml").exists());
    assert_eq!(taken["subscription"]["state"], "paused");
    assert_eq!(call("GET", "/versions"), versions);
    assert_has(call("GET", "/definition")["toml"].as_str().unwrap(), &["# Since March"]);
    assert_eq!(call("POST", "/resume")["state"], "ok");

    site.page("/", shop(&[("Kettle", 30), ("Mug", 8), ("Pot", 20)]));
    call("POST", "/poll");
    let alert = eventually("the next alert", || site.requests("/hook").get(1).map(Request::json));
    assert_eq!([&alert["rows"][0]["old"], &alert["rows"][0]["new"]], [38, 30]);

    // The file comes back, as with a `git pull`.
    home.subscribe("shop", &file_of(&site));
    eventually("a warning", || call("GET", "")["warnings"].to_string().contains("shop.toml").then_some(()));
    assert_has(&home.fails(&["check"]), &["shop.toml", "made over the web"]);
}

#[test]
fn what_would_stop_working_stays_in_its_file() {
    let site = Site::new();
    let allowing = "server.allow_private = true";
    for (config, keys, cause) in [
        ("", file_of(&site), "allow_private"),
        (allowing, file_of(&site) + "auth.bearer = '${PATH}'", "allow_environment"),
        (allowing, "wrapper = 'keyed'\npoll = 'manual'".to_owned(), "allow_environment"),
        (allowing, "command = ['date']\npoll = 'manual'".to_owned(), "allow_commands"),
    ] {
        let home = Home::new(config);
        home.write("wrappers/keyed.toml", format!("url = '{}/${{PATH}}'", site.url));
        home.subscribe("shop", &keys);
        let (status, text) = send(request(&home.serve(), "POST", TAKE_OVER));
        assert_eq!(status, 409, "{text}");
        assert_has(&text, &[cause]);
        assert_eq!(home.read("subscriptions/shop.toml"), keys);
    }
}

#[test]
fn what_was_imported_and_taken_over_is_not_imported_again() {
    let (site, home) = (Site::new(), Home::new("server.allow_private = true"));
    home.write("urls.yaml", format!("name: Shop\nurl: {}/", site.url));
    home.ok(&["import", "urlwatch", "urls.yaml"]);
    let server = home.serve();
    json_of(request(&server, "POST", TAKE_OVER));
    assert_has(&home.ok(&["import", "urlwatch", "urls.yaml"]), &["shop: is there already"]);
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_watch_is_taken_over_in_a_browser() {
    let (site, home) = (Site::new(), Home::new("server.allow_private = true"));
    site.page("/", shop(&[("Kettle", 40)]));
    home.subscribe("shop", &file_of(&site));
    let server = home.serve();
    let steps = [
        json!({ "click": "#taking-over summary" }),
        json!({ "click": "#take-over" }),
        json!({ "wait": "button.danger" }),
    ];
    assert_has(&visit(&format!("{}/s/shop/settings", server.url), &steps, "main"), &["Delete this watch"]);
    assert_eq!(home.read("subscriptions/shop.toml.taken-over"), file_of(&site));
}
