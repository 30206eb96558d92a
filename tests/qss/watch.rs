//! The main job, from a changing site to a message.

use crate::support::*;

#[test]
fn a_price_change_arrives_by_email_and_webhook_and_nothing_else_does() {
    let (site, mail) = (Site::new(), Mailbox::new());
    let home = Home::new(&format!("{}[channels.hook]\ntype = 'webhook'\nurl = '{}/in'", mail.config, site.url));
    home.subscribe("gear", &format!("url = '{}/shop'\nnotify = ['me', 'hook']\n{PRODUCTS}", site.url));
    site.page("/in", "");
    for products in [[("Kettle", 40), ("Mug", 8)], [("Kettle", 40), ("Mug", 8)], [("Mug", 8), ("Kettle", 40)]] {
        site.page("/shop", shop(&products));
        home.poll();
    }
    assert!(mail.messages().is_empty() && site.requests("/in").is_empty());

    site.page("/shop", shop(&[("Mug", 8), ("Kettle", 32)]));
    home.poll();
    let ([email], [hook]) = (&mail.messages()[..], &site.requests("/in")[..]) else { panic!("not one of each") };
    let body = hook.json();
    assert_has(
        email,
        &[
            "text/plain",
            "text/html",
            "Kettle",
            "price: 40 → 32",
            "Auto-Submitted: auto-generated",
            "References:",
            body["id"].as_str().unwrap(),
        ],
    );
    let row = &body["rows"][0];
    assert_eq!(
        json!([body["subscription"], row["change"], row["path"], row["old"], row["new"]]),
        json!(["gear", "updated", "product[Kettle].price", 40, 32])
    );
    let sent = home.json(&["backtest", "gear"]);
    for key in ["at", "rows", "subject"] {
        assert_eq!(column(&sent, key), json!([body[key]]));
    }
    assert_eq!(
        column(&home.json(&["show", "gear", "--at", "2026-03-02T13:00:00Z"])["product"], "price"),
        json!([40, 8])
    );
}

#[test]
fn a_failed_poll_changes_nothing_and_holds_up_nobody() {
    let (site, home) = (Site::new(), Home::new("health.alert_after = 0\nhttp.max_size = '100 KB'"));
    home.subscribe("gear", &format!("url = '{}/shop'\ntimeout = '2s'\n{PRODUCTS}", site.url));
    home.subscribe("other", "file = 'other.txt'");
    site.page("/shop", shop(&[("Kettle", 40)]));
    home.poll_with("other.txt", "Start.");
    let mut bomb = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    std::io::Write::write_all(&mut bomb, &vec![b' '; 1_000_000]).unwrap();
    for (reply, cause) in [
        (Reply::status(500), "500"),
        (Reply::Cut(shop(&[("Kettle", 1)])), "cut"),
        (Reply::Hang, "timed out"),
        (Reply::ok(""), "empty"),
        (Reply::ok(shop(&[])), "allow_empty"),
        (Reply::ok("<title>Just a moment...</title><p>Wait</p>"), "bot challenge"),
        (Reply::ok(bomb.finish().unwrap()).with("content-encoding", "gzip"), "max_size"),
        (Reply::status(302).with("location", "/shop"), "redirect"),
    ] {
        site.set("/shop", reply);
        home.write("other.txt", format!("Now {cause}."));
        assert_has(&home.poll_fails(), &["error: gear: ", cause, " · other\n"]);
    }
    site.page("/shop", shop(&[("Kettle", 40)]));
    assert_eq!(home.poll(), "");
    assert_eq!(home.json(&["history", "gear"]).as_array().unwrap().len(), 1);
}

#[test]
fn serve_follows_edits_and_stops_cleanly() {
    let home = Home::new("");
    home.write("shop.html", shop(&[("Kettle", 40)]));
    let mut server = home.serve();
    home.subscribe("gear", &format!("file = 'shop.html'\npoll = 'every second'\n{PRODUCTS}"));
    server.wait_for("gear: recorded");
    home.subscribe("gear", "file = 'shop.html'\npol = 'every second'");
    server.wait_for("did you mean `poll`");
    home.write("shop.html", shop(&[("Kettle", 32)]));
    server.wait_for("price: 40 → 32");
    server.signal("TERM");
    assert!(server.process.wait().unwrap().success());
}

#[test]
fn only_what_is_due_is_polled_and_downtime_is_caught_up_once() {
    let (site, home) = (Site::new(), Home::new(""));
    site.page("/", "Hello.");
    home.subscribe("s", &format!("url = '{}/'\npoll = '0 9 * * 1'", site.url));
    for (now, polls) in [
        ("03-01T12:00", 1),
        ("03-02T08:59", 1),
        ("03-02T09:01", 2),
        ("03-02T09:02", 2),
        ("04-15T00:00", 3),
        ("04-15T00:01", 3),
    ] {
        home.ok(&["poll", "--due", "--now", &format!("2026-{now}:00Z")]);
        assert_eq!(site.requests("/").len(), polls, "{now}");
    }
}

#[test]
fn poll_times_increase_when_the_clock_steps_back() {
    let home = Home::new("");
    home.subscribe("s", "file = 'n.json'");
    home.poll_with("n.json", r#"{"n": 1}"#);
    home.write("n.json", r#"{"n": 2}"#);
    assert_has(&home.ok(&["poll", "--now", "2020-01-01"]), &["1 → 2"]);
    assert_eq!(
        home.json(&["query", "s", "select N from n<cre at A>, n<upd at B to N> where B > A"]),
        json!([{ "new-value": 2 }])
    );
}

#[test]
fn a_report_gathers_the_polls_since_the_last() {
    let home = Home::new("");
    home.subscribe("s", "file = 'n.json'\nreport = 'every Friday at 9am'");
    let sent: Vec<String> =
        (1..=7).map(|day| home.poll_with("n.json", json!({ "n": day.min(4) }).to_string())).collect();
    assert_has(&sent[5], &["1 → 2", "2 → 3", "3 → 4"]);
    assert_eq!(sent.iter().filter(|sent| !sent.is_empty()).count(), 1);
}

#[test]
fn a_broken_watch_is_told_once_with_a_reminder_and_a_recovery() {
    let site = Site::new();
    let home = Home::new(&format!(
        "[health]\nalert_after = 2\nremind_every = '60h'\nstale_after = '12 days'\nheartbeat = '{}/alive'",
        site.url
    ));
    home.subscribe("s", &format!("url = '{}/page'", site.url));
    site.page("*", "Hello.");
    home.poll();
    site.set("/page", Reply::status(403));
    let told: Vec<bool> = (0..6).map(|_| home.poll_fails().contains("in a row failed")).collect();
    assert_eq!(told, [false, true, false, false, true, false]);
    site.page("/page", "Hello.");
    assert_has(&home.poll(), &["works again"]);
    assert_eq!((0..8).filter(|_| home.poll().contains("has not changed")).count(), 1);
    assert_eq!(site.requests("/alive").len(), 16);
}

#[test]
fn a_redesign_is_one_message_with_new_selectors() {
    let (home, names) = (Home::new(""), (0..30).map(|n| format!("Pot{n}")).collect::<Vec<_>>());
    let products: Vec<(&str, u32)> = names.iter().map(String::as_str).zip(10..).collect();
    home.subscribe("gear", &format!("file = 'shop.html'\n{PRODUCTS}"));
    home.poll_with("shop.html", shop(&products));
    let rows: String = products
        .iter()
        .map(|(name, price)| format!("<tr><td class='what'>{name}</td><td><b class='cost'>${price}.00</b></td></tr>"))
        .collect();
    home.write(
        "shop.html",
        format!("<!doctype html><header><h1>Gear</h1></header><section><table>{rows}</table></section>"),
    );
    assert_has(&home.poll_fails(), &["was redesigned and the wrapper no longer fits", ".what", ".cost"]);
    assert_lacks(&home.poll_fails(), &["── "]);
    assert_has(&home.poll_with("shop.html", shop(&products[..2])), &["Gone: ", "and 27 more"]);
}
