//! Servers that are wrong, odd, or send the reader elsewhere.

use std::io::Write;

use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder};

use super::{poll_at, watching};
use crate::support::*;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn refresh_to(address: &str) -> String {
    format!("<html><meta http-equiv='refresh' content='0; url={address}'><p>This page has moved.</p>")
}

fn index_of(sitemaps: &[&str]) -> String {
    let entries: String = sitemaps.iter().map(|address| format!("<sitemap><loc>{address}</loc></sitemap>")).collect();
    format!(
        "<?xml version='1.0'?><sitemapindex xmlns='http://www.sitemaps.org/schemas/sitemap/0.9'>{entries}</sitemapindex>"
    )
}

fn sitemap_of(pages: &[&str]) -> String {
    let entries: String =
        pages.iter().map(|page| format!("<url><loc>https://shop.example/{page}</loc></url>")).collect();
    format!("<?xml version='1.0'?><urlset xmlns='http://www.sitemaps.org/schemas/sitemap/0.9'>{entries}</urlset>")
}

/// Answers 304 to whoever sends any validator.
fn serve_stuck(site: &Site, path: &str, text: &'static str, modified: &'static str) {
    site.on(path, move |request| match (request.header("if-none-match"), request.header("if-modified-since")) {
        ("", "") => Reply::ok(text).with("etag", "\"fixed\"").with("last-modified", modified),
        _ => Reply::status(304),
    });
}

#[test]
fn validators_that_never_change_are_found_out_within_a_day() {
    let (site, date) = (Site::new(), "Sun, 01 Feb 2015 00:00:00 GMT");
    let home = watching(&site, "");
    serve_stuck(&site, "/page", "Closes at five.", date);
    poll_at(&home, "00:00");
    serve_stuck(&site, "/page", "Closes at seven.", date);
    assert_eq!(poll_at(&home, "06:00") + &poll_at(&home, "11:00"), "");
    assert_has(&poll_at(&home, "13:00"), &["seven"]);
    serve_stuck(&site, "/page", "Closes at nine.", date);
    assert_has(&poll_at(&home, "14:00"), &["nine"]);
}

#[test]
fn validators_with_a_false_date_or_of_another_address_are_not_sent() {
    for date in ["Fri, 16 Nov 2300 19:11:00 GMT", "Thu, 01 Jan 1970 00:00:01 GMT"] {
        let site = Site::new();
        let home = watching(&site, "");
        serve_stuck(&site, "/page", "Closes at five.", date);
        poll_at(&home, "00:00");
        serve_stuck(&site, "/page", "Closes at seven.", date);
        assert_has(&poll_at(&home, "01:00"), &["seven"]);
    }
    let site = Site::new();
    let home = watching(&site, "");
    serve_stuck(&site, "/v1", "Closes at five.", "Sun, 01 Feb 2015 00:00:00 GMT");
    serve_stuck(&site, "/v2", "Closes at seven.", "Sun, 01 Feb 2015 00:00:00 GMT");
    site.page("/page", refresh_to("/v1"));
    poll_at(&home, "00:00");
    site.page("/page", refresh_to("/v2"));
    assert_has(&poll_at(&home, "01:00"), &["five", "seven"]);
}

#[test]
fn what_curl_reads_is_read() {
    let mut raw = DeflateEncoder::new(Vec::new(), Compression::default());
    raw.write_all(b"Closes at seven.").unwrap();
    let many: String = (0..120).map(|number| format!("X-{number}: y\r\n")).collect();
    let plain = || b"Closes at seven.".to_vec();
    let (site, authority) = Site::secure();
    let home = watching(&site, "ca = 'ca.pem'");
    home.write("ca.pem", authority);
    let answer =
        |headers: &str, body: &[u8]| Reply::Raw([b"HTTP/1.1 200 OK\r\n", headers.as_bytes(), b"\r\n", body].concat());
    for (headers, body) in [
        ("", plain()),
        ("Content-Encoding: deflate\r\n", raw.finish().unwrap()),
        ("Content-Encoding: X-Gzip\r\n", gzip("Closes at seven.")),
        ("Content-Encoding: gzip\r\n", [gzip("Closes at "), gzip("seven."), b"\n\0".to_vec()].concat()),
        ("Content-Encoding: utf-8\r\n", plain()),
        ("X-Folded: one\r\n two\r\nX-Spaced : three\r\nno colon\r\n", plain()),
        (&many, plain()),
    ] {
        site.set("/page", answer(headers, &body));
        assert_has(&home.ok(&["preview", "s"]), &["Closes at seven."]);
    }
    for (headers, body) in [
        ("Content-Length: 99\r\n", plain()),
        ("Transfer-Encoding: chunked\r\n", b"6\r\nCloses\r\n".to_vec()),
        ("Content-Encoding: gzip\r\n", gzip("Closes at seven.")[..20].to_vec()),
    ] {
        site.set("/page", answer(headers, &body));
        assert_has(&home.fails(&["preview", "s"]), &["cut short"]);
    }
}

#[test]
fn cookies_in_any_encoding_go_back() {
    let site = Site::new();
    for city in ["Città".as_bytes(), b"Citt\xe0"] {
        let head = b"HTTP/1.1 302 X\r\nLocation: /next\r\nSet-Cookie: id=7\r\nSet-Cookie: city=";
        site.set("/page", Reply::Raw([head, city, b"\r\n\r\n"].concat()));
        site.on("/next", |request| Reply::ok(request.header("cookie")));
        assert_has(&watching(&site, "").ok(&["preview", "s"]), &["id=7", "city=Città"]);
    }
}

#[test]
fn a_browser_s_accept_is_sent_unless_data_is_wanted() {
    let site = Site::new();
    site.on("/page", |request| Reply::ok(json!({ "accept": request.header("accept") }).to_string()));
    let home = watching(&site, "");
    assert_eq!(home.poll() + &home.poll(), "");
    assert_has(&home.ok(&["show", "s"]), &["text/html,"]);
    assert_lacks(&watching(&site, "format = 'json'").ok(&["preview", "s"]), &["text/html"]);
    site.on(
        "/page",
        |request| if request.header("accept") == "*/*" { Reply::ok("Taken.") } else { Reply::status(406) },
    );
    assert_has(&home.ok(&["preview", "s"]), &["Taken."]);

    // A history that was not begun by a poll of this version goes on asking as it did.
    let imported = watching(&site, "");
    imported.write("past/2026-01-01T000000Z.json", r#"{"accept": "*/*"}"#);
    imported.ok(&["import", "snapshots", "s", "past"]);
    site.on("/page", |request| Reply::ok(json!({ "accept": request.header("accept") }).to_string()));
    assert_eq!(imported.poll(), "");
}

#[test]
fn a_named_certificate_that_calls_itself_an_authority_is_held_to_its_host_and_dates() {
    let outcome = |names: &[&str], common_name: &str, last_year: i32| {
        let mut params =
            rcgen::CertificateParams::new(Vec::from_iter(names.iter().map(|&name| name.to_owned()))).unwrap();
        params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
        params.distinguished_name.push(rcgen::DnType::CommonName, common_name);
        params.not_after = rcgen::date_time_ymd(last_year, 1, 1);
        let (site, certificate) = Site::with_certificate(&params);
        site.page("/page", "Private.");
        assert_has(&watching(&site, "").fails(&["preview", "s"]), &[if last_year > 2001 { "`ca`" } else { "expired" }]);
        let home = watching(&site, "ca = 'ca.pem'");
        home.write("ca.pem", Site::secure().1);
        assert_has(&home.fails(&["preview", "s"]), &["certificate"]);
        home.write("ca.pem", certificate);
        home.run(&["preview", "s"]).status.success()
    };
    assert!(outcome(&["127.0.0.1"], "Office", 2300));
    assert!(outcome(&[], "127.0.0.1", 2300));
    assert!(!outcome(&[], "other.example", 2300));
    assert!(!outcome(&["other.example"], "127.0.0.1", 2300));
    assert!(!outcome(&["127.0.0.1"], "Office", 2001));
}

#[test]
fn a_rate_limit_s_reset_is_obeyed_once_nothing_remains() {
    for (reset, remaining, requests) in
        [("1772369400", "0", [1, 1, 2]), ("3000", "0", [1, 1, 2]), ("3000", "9", [1, 2, 3])]
    {
        let site = Site::new();
        let home = watching(&site, "poll = 'every minute'");
        let refusal = Reply::status(403).with("date", "Sun, 01 Mar 2026 12:00:00 GMT");
        site.set("/page", refusal.with("x-ratelimit-reset", reset).with("x-ratelimit-remaining", remaining));
        for (now, requests) in ["12:00", "12:40", "12:55"].into_iter().zip(requests) {
            home.run(&["poll", "--due", "--now", &format!("2026-03-01T{now}:00Z")]);
            assert_eq!(site.requests("/page").len(), requests);
        }
    }
}

#[test]
fn a_page_that_goes_live_is_news_and_a_mended_address_is_not() {
    for keys in ["", "when = { appears = 'Kettle' }", "filter = 'select X from #.item<cre at T> X where T > t[-1]'"] {
        let site = Site::new();
        let home = watching(&site, keys);
        assert_has(&home.poll_fails(), &["404"]);
        site.set("/page", Reply::status(503));
        home.poll_fails();
        site.page("/page", shop(&[("Kettle", 40), ("Mug", 8), ("Pot", 20)]));
        assert_has(&home.poll(), &["Kettle"]);
        assert_eq!(home.poll(), "");
        assert_eq!(home.json(&["backtest", "s"]).as_array().unwrap().len(), 1);
    }
    let site = Site::new();
    let home = watching(&site, "");
    home.poll_fails();
    site.page("/right", "Hello.");
    home.subscribe("s", &format!("url = '{}/right'", site.url));
    assert_eq!(home.poll(), "");
}

#[test]
fn every_sitemap_of_an_index_is_watched_and_read_again_after_an_edit() {
    for keys in ["", "wrapper = 'sitemap'"] {
        let site = Site::new();
        let home = watching(&site, keys);
        site.page("/page", index_of(&[&format!("{}/one?a=1&amp;b=2", site.url), "/inner", "/empty"]));
        site.page("/inner", index_of(&["/two", "/page"]));
        site.page("/one?a=1&b=2", sitemap_of(&["kettle"]));
        site.page("/empty", sitemap_of(&[]));
        site.page("/two", sitemap_of(&["mug"]));
        home.poll();
        site.page("/two", sitemap_of(&["mug", "pot"]));
        let alert = home.poll();
        assert_has(&alert, &["shop.example/pot"]);
        assert_lacks(&alert, &["kettle"]);

        home.subscribe("s", &format!("url = '{}/page'\nignore = ['path:x']\n{keys}", site.url));
        site.page("/two", sitemap_of(&["mug", "pot", "tray"]));
        let alert = home.poll();
        assert_has(&alert, &["shop.example/tray"]);
        assert_lacks(&alert, &["kettle", "/pot"]);
        site.set("/two", Reply::status(500));
        assert_has(&home.poll_fails(), &["500"]);
    }
}

fn ways_to(address: &str) -> [Reply; 4] {
    [
        Reply::status(307).with("location", address),
        Reply::ok(refresh_to(address)),
        Reply::ok("Moved.").with("refresh", &format!("0;url={address}")),
        Reply::ok(index_of(&[address])),
    ]
}

#[test]
fn credentials_follow_no_redirect_refresh_or_index_to_another_site() {
    let (site, other) = (Site::new(), Site::new());
    other.page("/there", sitemap_of(&["kettle"]));
    let home = watching(&site, "auth.bearer = 'hush'\nheaders.X-Key = 'hush'\ncookies.id = 'hush'\nbody = 'q=hush'");
    for reply in ways_to(&format!("{}/there", other.url)) {
        site.set("/page", reply.with("set-cookie", "session=hush"));
        assert_has(&home.ok(&["preview", "s"]), &["kettle"]);
    }
    assert_eq!(other.requests("/there").len(), 4);
    assert_lacks(&format!("{:?}", other.requests("/")), &["hush"]);
    site.page("/page", refresh_to("/again"));
    site.page("/again", refresh_to("/page"));
    assert_has(&home.fails(&["preview", "s"]), &["redirects more than"]);
    assert_eq!(site.requests("/again")[0].header("authorization"), "Bearer hush");
}

#[test]
fn the_guard_holds_for_redirects_refreshes_and_indexes() {
    let site = Site::new();
    let Ok(private) = std::net::TcpListener::bind("127.0.0.2:0") else { return };
    private.set_nonblocking(true).unwrap();
    let home = Home::new("server.allow_private = ['127.0.0.1']");
    let server = home.serve();
    for reply in ways_to(&format!("http://{}/", private.local_addr().unwrap())) {
        site.set("/page", reply);
        assert_has(&server.preview(&json!({ "url": format!("{}/page", site.url) })), &["private address"]);
    }
    assert!(private.accept().is_err());
}
