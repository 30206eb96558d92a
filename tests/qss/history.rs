//! Sharing, editing, pruning and moving histories.

use crate::support::*;

const UPDATES: &str = "select Old, New from product.price<upd from Old to New>";

fn with_prices(home: &Home, keys: &str, prices: impl IntoIterator<Item = u32>) {
    home.subscribe("s", &format!("file = 'shop.html'\n{keys}\n{PRODUCTS}"));
    prices.into_iter().for_each(|price| _ = home.poll_with("shop.html", shop(&[("Kettle", price)])));
}

#[test]
fn one_fetch_serves_all_who_ask_alike() {
    let (site, home) = (Site::new(), Home::new(""));
    site.page("/", "Hello.");
    for (name, more) in [("a", ""), ("b", "when = 'added'"), ("c", "auth = { bearer = 'x' }")] {
        home.subscribe(name, &format!("url = '{}/'\n{more}", site.url));
    }
    home.poll();
    assert_eq!(site.requests("/").len(), 2);
}

#[test]
fn an_edit_keeps_the_history_and_sends_nothing() {
    let home = Home::new("");
    with_prices(&home, "", [40, 32]);
    let results = home.json(&["results", "s"]);
    home.subscribe("s", &format!("file = 'shop.html'\n{PRODUCTS}label = '.price'"));
    assert_eq!(home.poll(), "");
    assert_eq!(home.json(&["results", "s"]), results);
    assert_has(&home.poll_with("shop.html", shop(&[("Kettle", 30)])), &["32 → 30"]);
    assert_eq!(column(&home.json(&["query", "s", UPDATES]), "new-value"), json!([32, 30]));
    assert_eq!(home.json(&["backtest", "s"]).as_array().unwrap().len(), 2);
}

#[test]
fn only_forget_deletes_a_history() {
    let home = Home::new("");
    with_prices(&home, "", [40, 32]);
    std::fs::remove_file(home.path("subscriptions/s.toml")).unwrap();
    home.poll();
    assert_eq!(home.json(&["status"])[0]["state"], "removed");
    assert_eq!(column(&home.json(&["query", "s", UPDATES]), "new-value"), json!([32]));
    home.ok(&["forget", "s"]);
    assert_eq!(home.json(&["status"]), json!([]));
}

#[test]
fn pruning_spares_what_a_filter_has_yet_to_see() {
    let home = Home::new("");
    with_prices(&home, "keep = '60 hours'\nreport = 'manual'", 1..=8);
    assert_has(&home.ok(&["report", "--now", &home.tomorrow()]), &["1 → 2", "7 → 8"]);
    assert_eq!(column(&home.json(&["query", "s", UPDATES]), "new-value"), json!([7, 8]));
    assert_has(&home.ok(&["show", "s", "--at", "2026-03-07T06:00:00Z"]), &["price: 6"]);
}

#[test]
fn a_history_travels_by_export_and_by_backup() {
    let (home, copy) = (Home::new(""), Home::new(""));
    with_prices(&home, "", [40, 32, 35]);
    with_prices(&copy, "", []);
    copy.write("s.doem", home.ok(&["export", "s"]));
    copy.ok(&["import", "history", "s", "s.doem"]);
    assert_eq!(copy.json(&["backtest", "s"]), home.json(&["backtest", "s"]));
    copy.write("shop.html", shop(&[("Kettle", 1)]));
    assert_has(&copy.ok(&["poll", "--now", "2027-01-01"]), &["35 → 1"]);

    let restored = Home::on("qss.db", "");
    home.ok(&["backup", restored.path("qss.db").to_str().unwrap()]);
    assert_eq!(restored.json(&["results", "s"]), home.json(&["results", "s"]));
}

#[test]
fn an_oem_graph_keeps_its_shared_objects_and_cycles() {
    let home = Home::new("");
    home.subscribe("s", "file = 'g.oem'\nformat = 'oem'");
    let graph =
        |name| format!("1 guide complex\n2 a &one complex\n3 name string {name}\n3 self ref &one\n2 b ref &one\n");
    home.poll_with("g.oem", graph("x"));
    home.poll_with("g.oem", graph("y"));
    assert_eq!(home.json(&["query", "s", "select N from b.self.self.name<upd to N>"]), json!([{ "new-value": "y" }]));
    assert_eq!(home.ok(&["export", "s", "--format", "oem"]).matches(" ref ").count(), 2);
}

#[test]
fn snapshots_and_git_commits_become_past_polls() {
    let home = Home::new("");
    let git = |words: &[&str], at: &str| {
        let mut git = home.program("git");
        git.args(["-c", "user.name=t", "-c", "user.email=t@example.org"])
            .args(words)
            .env("GIT_AUTHOR_DATE", at)
            .env("GIT_COMMITTER_DATE", at);
        assert!(git.output().unwrap().status.success());
    };
    for (day, number) in [(1, 5), (2, 6)] {
        home.write(&format!("past/2026-01-0{day}T083000Z.json"), json!({ "n": number }).to_string());
        home.write("n.json", json!({ "n": number }).to_string());
        for words in [&["init"][..], &["add", "n.json"], &["commit", "-m", "x"]] {
            git(words, &format!("2026-01-0{day}T08:30:00Z"));
        }
    }
    home.subscribe("a", "file = 'a.json'");
    home.subscribe("b", "file = 'b.json'\ntitle = 'a'");
    home.ok(&["import", "snapshots", "a", "past"]);
    home.ok(&["import", "git", "b", ".", "n.json"]);
    assert_eq!(column(&home.json(&["backtest", "a"]), "at"), json!(["2026-01-02T08:30:00Z"]));
    assert_eq!(home.json(&["backtest", "a"]), home.json(&["backtest", "b"]));
    home.write("b.json", r#"{"n": 6}"#);
    assert_eq!(home.poll_with("a.json", r#"{"n": 6}"#), "");
}

/// Each released format version has a database in `tests/fixtures`, which is never rewritten.
#[test]
fn the_first_format_opens_whole() {
    let site = Site::new();
    site.page("/in", "");
    let home = Home::on("qss.db", &format!("[channels.hook]\ntype = 'webhook'\nurl = '{}/in'", site.url));
    home.write("qss.db", include_bytes!("../fixtures/format-1.db"));
    home.subscribe("s", &format!("file = 'shop.html'\nnotify = ['hook']\n{PRODUCTS}"));
    assert_eq!(home.json(&["query", "s", UPDATES]), json!([{ "old-value": 40, "new-value": 32 }]));
    assert_eq!(home.json(&["results", "s"]).as_array().unwrap().len(), 2);
    home.write("shop.html", shop(&[("Kettle", 32), ("Mug", 8)]));
    home.ok(&["poll", "--now", "2026-04-01"]);
    let changes: Vec<Json> =
        site.requests("/in").iter().map(|request| column(&request.json()["rows"], "change")).collect();
    assert_eq!(changes, [json!(["removed", "updated"]), json!(["added"])]);
    assert_eq!(
        home.json(&["query", "s", "select count(select T from ViewRoot.product<cre at T> where T > 2026-03-02) as n"]),
        json!([{ "n": 0 }])
    );
}

#[test]
fn a_newer_database_is_refused_untouched() {
    let home = Home::on("qss.db", "");
    rusqlite::Connection::open(home.path("qss.db")).unwrap().execute_batch("PRAGMA user_version = 999").unwrap();
    let before = home.stored();
    assert_has(&home.fails(&["poll"]), &["newer version"]);
    assert_eq!(home.stored(), before);
}

#[test]
fn a_renamed_subscription_goes_on_from_where_it_was() {
    let home = Home::new("");
    with_prices(&home, "report = 'manual'", [40, 32]);
    std::fs::rename(home.path("subscriptions/s.toml"), home.path("subscriptions/t.toml")).unwrap();
    assert_has(&home.ok(&["report"]), &["40 → 32"]);
    assert_has(&home.ok(&["forget", "s"]), &["is kept"]);
}

#[test]
fn a_history_that_was_left_behind_is_not_pruned_by_another() {
    let home = Home::new("");
    home.subscribe("all", &format!("file = 'shop.html'\n{PRODUCTS}"));
    with_prices(&home, "keep = '1 day'", 1..=4);
    std::fs::remove_file(home.path("subscriptions/all.toml")).unwrap();
    home.poll();
    assert_eq!(
        ["all", "s"].map(|name| home.json(&["query", name, UPDATES]).as_array().unwrap().len() == 3),
        [true, false]
    );
}

#[test]
fn a_long_backtest_agrees_with_one_query_over_everything() {
    let (home, mut rng) = (Home::new(""), fastrand::Rng::with_seed(1));
    home.subscribe("s", &format!("file = 'shop.html'\n{PRODUCTS}"));
    for minute in 0..200 {
        let products = [("Jug", rng.u32(1..4)), ("Mug", rng.u32(1..4)), ("Pot", rng.u32(1..4))];
        home.write(
            &format!("past/2026-01-01T{:02}{:02}00Z.html", minute / 60, minute % 60),
            shop(&products[..rng.usize(1..=3)]),
        );
    }
    home.ok(&["import", "snapshots", "s", "past"]);
    for range in
        ["ViewRoot.<rem at T>product P", "product P, P.price<upd at T from Old> where P.name = \"Jug\" and Old > 1"]
    {
        let query = |since| {
            format!(
                "select P.name, T from {range} {} T > {since} order by T, P.name",
                if range.contains("where") { "and" } else { "where" }
            )
        };
        let sent = column(&home.json(&["backtest", "s", "--filter", &query("t[-1]")]), "rows");
        let rows: Json = sent.as_array().unwrap().iter().flat_map(|rows| rows.as_array().unwrap().clone()).collect();
        assert!(
            rows.as_array().unwrap().len() > 50 && rows == home.json(&["query", "s", &query("2020-01-01")]),
            "{range}"
        );
    }
}
