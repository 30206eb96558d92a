//! Each way of getting at a source.

mod dates;
mod fetching;
mod github;
mod included;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::support::*;

fn watching(site: &Site, keys: &str) -> Home {
    let home = Home::new("");
    home.subscribe("s", &format!("url = '{}/page'\n{keys}", site.url));
    home
}

fn poll_at(home: &Home, time: &str) -> String {
    home.ok(&["poll", "--now", &format!("2026-03-01T{time}:00Z")])
}

#[test]
fn a_request_carries_what_it_is_given_and_no_secret_is_kept() {
    let site = Site::new();
    let mut home = watching(
        &site,
        "body = 'q=1'\nheaders.X-Key = '${KEY}'\ncookies.a = 'b'\nauth = { user = 'me', password = 'pw' }",
    );
    assert_has(&home.poll_fails(), &["KEY"]);
    home.environment.push(("KEY", "hunter2".into()));
    site.page("/page", "Hello.");
    home.poll();
    let request = &site.requests("/page")[0];
    assert_eq!(
        [
            &request.method,
            &request.body,
            request.header("x-key"),
            request.header("cookie"),
            request.header("authorization")
        ],
        ["POST", "q=1", "hunter2", "a=b", "Basic bWU6cHc="]
    );
    assert_lacks(&home.stored(), &["hunter2"]);
}

#[test]
fn validators_are_sent_back_and_credentials_stay_with_their_host() {
    let (site, other) = (Site::new(), Site::new());
    let home = watching(&site, "auth.bearer = 'token'\nheaders.X-Key = 'key'");
    site.set("/page", Reply::status(302).with("location", &format!("{}/there", other.url)));
    other.on("/there", |request| match (request.header("if-none-match"), request.header("if-modified-since")) {
        ("\"v1\"", "Sun, 01 Feb 2026 00:00:00 GMT") => Reply::status(304),
        _ => Reply::ok(fastrand::u64(..).to_string())
            .with("etag", "\"v1\"")
            .with("last-modified", "Sun, 01 Feb 2026 00:00:00 GMT"),
    });
    assert_eq!(poll_at(&home, "12:00") + &poll_at(&home, "13:00"), "");
    assert_eq!(site.requests("/")[0].header("authorization"), "Bearer token");
    assert!(
        other
            .requests("/")
            .iter()
            .all(|request| request.header("authorization").is_empty() && request.header("x-key").is_empty())
    );
}

#[test]
fn a_form_login_keeps_its_hidden_fields_and_its_cookie() {
    let site = Site::new();
    let home =
        watching(&site, &format!("login = {{ url = '{}/login', fields = {{ user = 'me', pass = 'pw' }} }}", site.url));
    site.page("/login", "<form method='post' action='/session'><input type='hidden' name='csrf' value='t1'><input name='user'><input type='password' name='pass'></form>");
    site.on("/session", |request| {
        if ["csrf=t1", "user=me", "pass=pw"].iter().all(|pair| request.body.contains(pair)) {
            Reply::status(303).with("location", "/page").with("set-cookie", "id=7")
        } else {
            Reply::status(403)
        }
    });
    site.on(
        "/page",
        |request| if request.header("cookie") == "id=7" { Reply::ok("Members only.") } else { Reply::status(401) },
    );
    assert_has(&home.ok(&["preview", "s"]), &["Members only."]);
}

#[test]
fn a_proxy_and_a_private_authority_are_used() {
    let (site, proxy) = (Site::new(), Site::new());
    proxy.page("*", "By proxy.");
    assert_has(&watching(&site, &format!("proxy = '{}'", proxy.url)).ok(&["preview", "s"]), &["By proxy."]);

    let (secure, authority) = Site::secure();
    secure.page("/page", "Private.");
    assert_has(&watching(&secure, "").fails(&["preview", "s"]), &["certificate"]);
    let home = watching(&secure, "ca = 'ca.pem'");
    home.write("ca.pem", authority);
    assert_has(&home.ok(&["preview", "s"]), &["Private."]);
}

#[test]
fn further_pages_and_details_are_all_or_nothing() {
    let site = Site::new();
    let keys = format!(
        "next = 'a.next'\n{PRODUCTS}link = {{ select = 'a', attr = 'href', type = 'url' }}\n[records.product.follow]\nlink = 'link'\nfields.weight = 'b'"
    );
    let home = watching(&site, &keys);
    site.page("/page", shop(&[("Kettle", 40)]) + "<a class='next' href='/two'>Next</a>");
    site.page("/two", shop(&[("Mug", 8)]));
    site.page("/Kettle", "<html><b>900 g</b>");
    assert_has(&home.poll_fails(), &["/Mug", "404"]);
    site.page("/Mug", "<html><b>200 g</b>");
    home.poll();
    assert_eq!(column(&home.json(&["show", "s"])["product"], "weight"), json!(["900 g", "200 g"]));
    assert_lacks(&watching(&site, &format!("max_pages = 1\n{keys}")).ok(&["preview", "s"]), &["Mug"]);
    assert_has(&watching(&site, &format!("max_details = 1\n{keys}")).poll_fails(), &["max_details"]);
    site.page("/robots.txt", "User-agent: *\nDisallow: /two");
    assert_has(&home.poll_fails(), &["robots.txt"]);
}

#[test]
fn retry_after_is_obeyed() {
    let site = Site::new();
    let home = watching(&site, "poll = 'every minute'");
    site.set("/page", Reply::status(429).with("retry-after", "3000"));
    for (now, requests) in [("12:00", 1), ("12:40", 1), ("12:55", 2)] {
        home.run(&["poll", "--due", "--now", &format!("2026-03-01T{now}:00Z")]);
        assert_eq!(site.requests("/page").len(), requests);
    }
}

#[test]
fn a_host_gets_no_more_requests_at_once_than_allowed() {
    let (site, home) = (Site::new(), Home::new(""));
    let (open, most) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(0)));
    let seen = most.clone();
    site.on("*", move |_| {
        seen.fetch_max(open.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(std::time::Duration::from_millis(20));
        open.fetch_sub(1, SeqCst);
        Reply::ok("Hello.")
    });
    (0..12).for_each(|n| home.subscribe(&format!("s{n}"), &format!("url = '{}/{n}'", site.url)));
    home.poll();
    assert!(site.requests("/").len() == 12 && most.load(SeqCst) <= 2);
}

#[test]
fn a_command_is_a_source_and_runs_without_a_shell() {
    let home = Home::new("");
    home.subscribe("s", r#"command = ["echo", '{"said": "$HOME; x"}']"#);
    assert_eq!(home.json(&["preview", "s"]), json!({ "said": "$HOME; x" }));
    home.subscribe("s", r#"command = ["sh", "-c", "echo half; echo broke >&2; exit 3"]"#);
    assert_has(&home.poll_fails(), &["broke"]);
}

#[test]
fn a_mediator_fuses_sources_by_key() {
    let home = Home::new("");
    home.write("wrappers/shop.toml", PRODUCTS);
    home.subscribe(
        "s",
        "sources.north = { file = 'a.html', wrapper = 'shop' }\nsources.south = { file = 'b.html', wrapper = 'shop' }",
    );
    home.write("a.html", shop(&[("Kettle", 40), ("Mug", 8)]));
    home.poll_with("b.html", shop(&[("Kettle", 38)]));
    assert_eq!(
        home.json(&["query", "s", "select P.sku, min(P.%.price) as best from product P"]),
        json!([{ "sku": "Kettle-1", "best": 38 }, { "sku": "Mug-1", "best": 8 }])
    );
}

#[test]
fn the_shipped_wrappers_read_their_sources() {
    let site = Site::new();
    for (wrapper, body, expected) in [
        (
            "feed",
            "<rss version='2.0'><channel><item><title>News</title><guid>1</guid></item></channel></rss>",
            "title: News",
        ),
        ("github-releases", r#"[{"tag_name": "v1", "published_at": "2026-03-01T10:00:00Z"}]"#, "tag: v1"),
        (
            "sitemap",
            "<urlset xmlns='http://www.sitemaps.org/schemas/sitemap/0.9'><url><loc>https://example.org/a</loc></url></urlset>",
            "example.org/a",
        ),
        (
            "status-page",
            r#"{"components": [{"id": "1", "name": "API", "status": "operational"}], "incidents": []}"#,
            "operational",
        ),
    ] {
        site.page("*", body);
        let home = watching(&site, &format!("wrapper = '{wrapper}'"));
        if wrapper == "github-releases" {
            home.subscribe("s", &format!("wrapper = '{wrapper}'\nparams = {{ repo = 'a/b', api = '{}' }}", site.url));
        }
        assert_has(&home.ok(&["preview", "s"]), &[expected]);
    }
    assert_eq!(site.requests("/repos/a/b/releases").len(), 1);
}
