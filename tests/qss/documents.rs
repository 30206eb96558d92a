//! Keeping documents, and reading them again after an edit or an upgrade.

use crate::support::*;

const UPDATES: &str = "select Old, New from #.price<upd from Old to New>";

/// The rows of each message that was sent, and the kind of any other.
fn sent(home: &Home, name: &str) -> Vec<Json> {
    let results = home.json(&["results", name]);
    let later = results.as_array().unwrap().iter().filter(|result| result["initial"] == false);
    later.map(|result| if result["message"].is_null() { &result["rows"] } else { &result["kind"] }.clone()).collect()
}

/// The old and new value of each row that was sent.
fn steps(home: &Home, name: &str) -> Json {
    let messages = sent(home, name);
    messages.iter().flat_map(|rows| rows.as_array().unwrap()).map(|row| json!([row["old"], row["new"]])).collect()
}

#[track_caller]
fn assert_backtest_agrees(home: &Home, name: &str) {
    let live: Json = sent(home, name).into_iter().filter(Json::is_array).collect();
    assert_eq!(column(&home.json(&["backtest", name]), "rows"), live, "{name}");
}

fn notices(hours: &str, fee: &str) -> String {
    format!(
        "<html><body><main><h1>Pool</h1><div id='hours'><p>The pool is open from {hours} every day.</p></div>\
         <div id='fees'><p>A swim costs {fee} pounds for adults.</p></div></main></body></html>"
    )
}

/// Makes the history one that an earlier reader wrote. `reading` gives it the reading that it has now, so that
/// a second wrapper can stand for a new built-in reader.
fn make_earlier(home: &Home, keeps_documents: bool) {
    let database = rusqlite::Connection::open(home.path("qss.db")).unwrap();
    database
        .execute_batch("UPDATE histories SET state = json_set(state, '$.reader', 0, '$.read_as', reading)")
        .unwrap();
    if !keeps_documents {
        let forget = "DELETE FROM documents; UPDATE histories SET state = json_remove(state, '$.documents')";
        database.execute_batch(forget).unwrap();
    }
}

#[test]
fn an_edit_and_a_change_at_one_poll_give_just_the_change() {
    let home = Home::new("");
    home.subscribe("s", "file = 'a.html'\nselect = '#hours'");
    home.poll_with("a.html", notices("nine", "four"));
    home.subscribe("s", "file = 'a.html'\nselect = 'main'");
    home.poll_with("a.html", notices("nine", "five"));
    let costs = |fee| format!("A swim costs {fee} pounds for adults.");
    assert_eq!(steps(&home, "s"), json!([[costs("four"), costs("five")]]));
    assert_has(&home.ok(&["history", "s"]), &["(a new baseline)", "2 polls since", "2 changed something"]);
    assert_backtest_agrees(&home, "s");
}

#[test]
fn what_changed_unread_before_the_edit_is_not_news() {
    let home = Home::new("");
    home.subscribe("s", "file = 'a.html'\nselect = '#hours'");
    home.poll_with("a.html", notices("nine", "four"));
    home.poll_with("a.html", notices("nine", "five"));
    home.subscribe("s", "file = 'a.html'\nselect = '#fees'");
    assert_eq!(home.poll_with("a.html", notices("nine", "five") + "\n"), "");
    assert_has(&home.ok(&["backtest", "s", "--reread"]), &["2026-03-02", "five", "1 message"]);
}

#[test]
fn objects_keep_their_identity_under_other_keys_labels_and_parents() {
    let home = Home::new("");
    let filters = [("new", "when = 'never seen'"), ("back", "when = 'back again'"), ("all", "")];
    let subscribe = |wrapper: &str| {
        for (name, filter) in filters {
            home.subscribe(name, &format!("file = 'shop.html'\n{filter}\n{wrapper}"));
        }
    };
    subscribe(PRODUCTS);
    home.poll_with("shop.html", shop(&[("Kettle", 40), ("Mug", 8), ("Jug", 12), ("Pot", 20)]));
    home.poll_with("shop.html", shop(&[("Kettle", 36), ("Jug", 12), ("Pot", 20)]));
    subscribe("");
    home.poll_with("shop.html", shop(&[("Kettle", 32), ("Jug", 12), ("Pot", 20)]));
    home.poll_with("shop.html", shop(&[("Kettle", 32), ("Mug", 8), ("Jug", 12), ("Pot", 20), ("Cup", 5)]));

    let prices = "select N from #.item I, I.price<upd to N> where I.title = \"Kettle\"";
    assert_eq!(column(&home.json(&["query", "all", prices]), "new-value"), json!([36, 32]));
    for (name, title) in [("new", "Cup"), ("back", "Mug")] {
        assert_eq!(
            sent(&home, name).iter().map(|rows| column(&column(rows, "item"), "title")).collect::<Json>(),
            json!([[title]])
        );
    }
    for (name, _) in filters {
        assert_backtest_agrees(&home, name);
    }
}

#[test]
fn a_filter_that_compares_two_times_sees_the_source_and_not_the_edit() {
    let home = Home::new("");
    let subscribe = |select: &str| {
        for (name, report) in [("tied", ""), ("later", "report = 'manual'")] {
            let when = "when = { appears = ['swim', 'ten', 'five'] }";
            home.subscribe(name, &format!("file = 'a.html'\nselect = '{select}'\n{when}\n{report}"));
        }
    };
    subscribe("#hours");
    home.poll_with("a.html", notices("nine", "four"));
    home.poll_with("a.html", notices("ten", "four"));
    subscribe("main");
    home.poll_with("a.html", notices("ten", "five"));
    home.ok(&["report", "later", "--now", &home.tomorrow()]);
    let texts = |name| sent(&home, name).iter().map(|rows| column(rows, "text")).collect::<Json>();
    assert_eq!([texts("tied"), texts("later")], [json!([["ten"], ["five"]]), json!([["ten", "five"]])]);
    assert_backtest_agrees(&home, "tied");
}

#[test]
fn a_document_that_the_mended_wrapper_cannot_read_is_told_of() {
    let redesigns = [
        ("class=\"product\"", "class=\"tile\"", ".product", ".tile"),
        ("class=\"price\"", "class=\"cost\"", ".price", ".cost"),
    ];
    for (class, new_class, selector, new_selector) in redesigns {
        let home = Home::new("");
        home.subscribe("s", &format!("file = 'shop.html'\n{PRODUCTS}"));
        home.poll_with("shop.html", shop(&[("Kettle", 40), ("Mug", 8)]));
        let mended = PRODUCTS.replace(&format!("\"{selector}\""), &format!("\"{new_selector}\""));
        home.subscribe("s", &format!("file = 'shop.html'\n{mended}"));
        let page = |price| shop(&[("Kettle", price), ("Mug", 8)]).replace(class, new_class);
        assert_has(&home.poll_with("shop.html", page(36)), &["could not be compared", "cannot be read"]);
        assert_has(&home.poll_with("shop.html", page(32)), &["36 → 32"]);
        assert_eq!(sent(&home, "s")[0], "uncompared");
        assert_eq!(column(&home.json(&["query", "s", UPDATES]), "new-value"), json!([36, 32]));
        assert_backtest_agrees(&home, "s");
    }
}

#[test]
fn another_address_is_not_compared_with_the_last() {
    let home = Home::new("");
    home.subscribe("s", "file = 'a.html'");
    home.poll_with("a.html", notices("nine", "four"));
    home.subscribe("s", "file = 'b.html'");
    home.write("b.html", notices("ten", "five"));
    assert_has(&String::from_utf8_lossy(&home.run(&["poll"]).stderr), &["could not be compared", "another source"]);
    assert_eq!(sent(&home, "s").len(), 0);
    assert_eq!(home.json(&["backtest", "s", "--reread"]), json!([]));
}

#[test]
fn further_pages_and_details_are_read_again_or_taken_as_they_are() {
    let site = Site::new();
    let home = Home::new("");
    let publish = |kettle: u32, mug: u32, weight: u32| {
        site.page("/1", shop(&[("Kettle", kettle)]) + "<a rel='next' href='/2?page_token=x'>More</a>");
        site.page("/2?page_token=x", shop(&[("Mug", mug)]));
        site.page("/Kettle", format!("<p class='weight'>{weight} g</p><p class='colour'>Red</p>"));
        site.page("/Mug", "<p class='weight'>300 g</p><p class='colour'>Blue</p>");
    };
    let subscribe = |before: &str, after: &str| {
        let link = "link = { select = 'a', attr = 'href', type = 'url' }";
        home.subscribe("s", &format!("url = '{}/1'\n{before}\n{PRODUCTS}{link}\n{after}", site.url));
        home.poll();
    };
    let next = "next = 'a[rel=next]'";
    let follow = "[records.product.follow]\nlink = 'link'\nfields.weight = '.weight'";
    publish(40, 8, 900);
    subscribe("", "");
    publish(36, 8, 900);
    subscribe(next, follow);
    publish(36, 7, 950);
    subscribe(next, &format!("{follow}\nfields.colour = '.colour'"));
    assert_eq!(steps(&home, "s"), json!([[40, 36], ["900 g", "950 g"], [8, 7]]));
    let pages = &home.json(&["show", "s", "--document"])["pages"];
    assert_eq!(column(pages, "role"), json!(["first", "next", "detail", "detail"]));
    assert_eq!(home.ok(&["show", "s", "--document", "--page", "2"]), shop(&[("Mug", 7)]));
    assert_has(&home.fails(&["show", "s", "--document", "--page", "5"]), &["no page 5", "4 pages"]);
}

#[test]
fn a_source_that_is_added_hides_no_change_in_the_others() {
    let home = Home::new("");
    let sources = |names: &[&str]| {
        let source = |name: &&str| format!("[sources.{name}]\nfile = '{name}.html'\nwrapper = 'shop'\n");
        home.subscribe("s", &names.iter().map(source).collect::<String>());
    };
    home.write("wrappers/shop.toml", PRODUCTS);
    for name in ["north", "south", "west"] {
        home.write(&format!("{name}.html"), shop(&[("Kettle", 40)]));
    }
    sources(&["north", "south"]);
    home.poll();
    sources(&["north", "south", "west"]);
    home.poll_with("south.html", shop(&[("Kettle", 32)]));
    assert_eq!(steps(&home, "s"), json!([[40, 32]]));
}

#[test]
fn an_edit_does_not_cut_confirming_short() {
    let home = Home::new("");
    home.subscribe("s", &format!("file = 'shop.html'\nconfirm = 2\n{PRODUCTS}"));
    home.poll_with("shop.html", shop(&[("Kettle", 40)]));
    home.poll_with("shop.html", shop(&[("Kettle", 1)]));
    home.subscribe("s", &format!("file = 'shop.html'\nconfirm = 2\n{PRODUCTS}label = 'h2'"));
    assert_eq!(home.poll(), "");
    assert_eq!(home.ok(&["show", "s", "--document"]), shop(&[("Kettle", 40)]));
    assert_has(&home.poll(), &["40 → 1"]);
}

#[test]
fn one_who_leaves_a_shared_history_takes_its_documents() {
    let home = Home::new("");
    for name in ["a", "b"] {
        home.subscribe(name, &format!("file = 'shop.html'\n{PRODUCTS}"));
    }
    home.poll_with("shop.html", shop(&[("Kettle", 40)]));
    home.subscribe("b", &format!("file = 'shop.html'\n{PRODUCTS}label = 'h2'"));
    home.poll_with("shop.html", shop(&[("Kettle", 32)]));
    home.ok(&["forget", "a"]);
    assert_eq!(steps(&home, "b"), json!([[40, 32]]));
    assert_eq!(home.ok(&["show", "b", "--document", "--at", "2026-03-02"]), shop(&[("Kettle", 40)]));
}

#[test]
fn imported_versions_come_back_byte_for_byte_and_can_be_read_another_way() {
    let home = Home::new("");
    let name = |minute: u32| format!("2026-01-01T{:02}{:02}00Z", minute / 60, minute % 60);
    let version = |minute: u32| {
        [notices(&format!("gate {minute}"), &(minute / 40).to_string()).as_bytes(), b"<!--\xff-->"].concat()
    };
    for minute in 0..70 {
        home.write(&format!("past/{}.html", name(minute)), version(minute));
    }
    home.subscribe("s", "file = 'a.html'");
    home.ok(&["import", "snapshots", "s", "past"]);
    let restored = Home::on("qss.db", "");
    home.ok(&["backup", restored.path("qss.db").to_str().unwrap()]);
    for minute in [0, 1, 63, 64, 69] {
        let at = format!("2026-01-01T{:02}:{:02}:30Z", minute / 60, minute % 60);
        assert_eq!(restored.run(&["show", "s", "--document", "--at", &at]).stdout, version(minute));
    }
    assert_has(&home.fails(&["show", "s", "--document", "--at", "2025-01-01"]), &["no document", "2026-01-01"]);
    assert_eq!(home.json(&["backtest", "s", "--reread"]), home.json(&["backtest", "s"]));

    home.subscribe("s", "file = 'a.html'\nignore = ['#hours']");
    assert_eq!(column(&home.json(&["backtest", "s", "--reread"]), "at"), json!(["2026-01-01T00:40:00Z"]));
    assert_eq!(home.json(&["backtest", "s"]).as_array().unwrap().len(), 69);
    home.write(&format!("past/{}.html", name(80)), version(80));
    home.ok(&["import", "snapshots", "s", "past"]);
    assert_eq!(home.json(&["backtest", "s"])[69]["rows"].as_array().unwrap().len(), 1);

    home.subscribe("s", "file = 'a.html'\nselect = '#none'");
    assert_has(&home.fails(&["backtest", "s", "--reread"]), &["no kept document can be read", "#none"]);
}

#[test]
fn keep_prunes_documents_and_keep_documents_keeps_the_last() {
    let page = |price| shop(&[("Kettle", price)]);
    for (keys, kept) in [("keep = '60 hours'", 3), ("keep_documents = false", 0)] {
        let home = Home::new("");
        home.subscribe("s", &format!("file = 'shop.html'\n{PRODUCTS}"));
        for price in 1..=3 {
            home.poll_with("shop.html", page(price));
        }
        home.subscribe("s", &format!("file = 'shop.html'\n{keys}\n{PRODUCTS}"));
        for price in 4..=8 {
            home.poll_with("shop.html", page(price));
        }
        assert_eq!(home.json(&["backtest", "s", "--reread"]).as_array().unwrap().len(), kept);
        assert_eq!(home.ok(&["show", "s", "--document"]), page(8));
        home.fails(&["show", "s", "--document", "--at", "2026-03-03"]);
        home.subscribe("s", &format!("file = 'shop.html'\n{keys}\n{PRODUCTS}label = 'h2'"));
        assert_has(&home.poll_with("shop.html", page(9)), &["8 → 9"]);
    }
}

#[test]
fn credentials_are_not_stored_even_if_the_site_repeats_them() {
    let site = Site::new();
    let mut home = Home::on("qss.db", "");
    home.environment.push(("FEED", "path-secret-1".into()));
    site.set(
        "/path-secret-1/list?api_key=query-secret-2",
        Reply::status(302).with("location", "list?sid=session-secret-3"),
    );
    let page =
        |price| shop(&[("Kettle", price)]).replace("/Kettle", "kettle") + "<!-- query-secret-2 bearer-secret-4 -->";
    let subscribe = |home: &Home, more: &str| {
        let url = site.url.replace("://", "://ann:login-secret-5@") + "/${FEED}/list?api_key=query-secret-2";
        home.subscribe("s", &format!("url = '{url}'\nauth = {{ bearer = 'bearer-secret-4' }}\n{more}"));
    };
    site.page("/path-secret-1/list?sid=session-secret-3", page(40));
    subscribe(&home, "");
    home.poll();
    let database = rusqlite::Connection::open(home.path("qss.db")).unwrap();
    let packed: Vec<u8> = database.query_row("SELECT data FROM documents", [], |row| row.get(0)).unwrap();
    let stored = String::from_utf8_lossy(&zstd::decode_all(&packed[..]).unwrap()).into_owned();
    assert_has(&stored, &["Kettle", "/list"]);
    assert_lacks(&stored, &["secret"]);
    let shown = &home.json(&["show", "s", "--document"])["pages"][0];
    assert_eq!([&shown["address"], &shown["text"]], [&json!(site.url.clone() + "/***/list?sid=***"), &json!(page(40))]);

    // The link is relative to the secret address, and reads as it did.
    site.page("/path-secret-1/list?sid=session-secret-3", page(32));
    subscribe(&home, "select = 'main'");
    home.poll();
    assert_eq!(steps(&home, "s"), json!([[40, 32]]));
}

#[test]
fn a_sealed_source_is_kept_sealed_and_read_again() {
    let home = Home::on("qss.db", "");
    home.ok(&["seal", "--new-key", "--key", "k"]);
    home.subscribe("s", "file = 'a.sealed'");
    let seal = |price: u32| {
        home.write("a.json", json!({ "kettle": price, "mug": 8 }).to_string());
        home.ok(&["seal", "a.json", "--key", "k"])
    };
    home.poll_with("a.sealed", seal(40));
    make_earlier(&home, true);
    home.poll_with("a.sealed", seal(32));
    assert_eq!(column(&sent(&home, "s")[0], "change"), json!(["updated"]));
    assert_eq!(home.ok(&["show", "s", "--document"]), seal(32));
}

#[test]
fn a_new_reader_waits_for_the_next_poll_and_keeps_histories_shared() {
    let site = Site::new();
    let home = Home::on("qss.db", "");
    site.page("/", shop(&[("Kettle", 40), ("Mug", 8)]));
    for name in ["a", "b"] {
        home.subscribe(name, &format!("url = '{}/'\npoll = 'every day at 06:00'", site.url));
    }
    home.poll();
    make_earlier(&home, true);
    site.page("/", shop(&[("Kettle", 32), ("Mug", 8)]));
    home.ok(&["poll", "--due", "--now", "2026-03-01T13:00:00Z"]);
    assert_eq!(site.requests("/").len(), 1);
    home.ok(&["poll", "--due", "--now", "2026-03-02T07:00:00Z"]);
    assert_eq!(site.requests("/").len(), 2);
    assert_eq!([steps(&home, "a"), steps(&home, "b")], [json!([[40, 32]]), json!([[40, 32]])]);
}

fn register(cases: &[(&str, &str, u32)]) -> String {
    let case = |(name, status, fee): &(&str, &str, u32)| {
        format!(
            "<div class='card'><h3><a href='/{name}'>Case of {name}</a></h3><p class='state'>Status: {status}</p>\
             <span class='price'>${fee}.00</span><p><a href='/{name}'>See details</a></p></div>"
        )
    };
    format!("<html lang='en'><body><main>{}</main></body></html>", cases.iter().map(case).collect::<String>())
}

const CASES: &str = r#"
[records.item]
select = ".card"
key = "title"
[records.item.fields]
Status = { select = ".state", regex = "Status: (.*)" }
title = "h3"
price = { select = ".price", type = "number" }
link = { select = "a", attr = "href" }
kind = { attr = "class" }
"#;

#[test]
fn a_history_with_no_document_gets_just_the_real_change_under_a_new_reader() {
    let before = [("Abel", "Open", 40), ("Baker", "Closed", 18), ("Cole", "Open", 32), ("Dunn", "Open", 50)];
    let [abel, baker, cole, dunn] = before;
    let outcomes = [
        (before.to_vec(), json!([]), 0),
        (vec![abel, ("Baker", "Closed", 15), ("Cole", "Open", 32), dunn], json!(["updated"]), 0),
        (vec![("Abel", "Open", 30), baker, cole, dunn], json!(["updated"]), 1),
        (vec![("Abel", "Closed", 40), ("Baker", "Open", 18), cole, dunn], json!(["updated", "updated"]), 0),
        (vec![("Egan", "Open", 50), abel, baker, cole], json!(["removed", "added"]), 0),
    ];
    // The same page without its classes and links is read as running text.
    let as_text = |page: String| {
        page.replace("class='card'", "")
            .replace("<a href", "<a name")
            .replace("<div", "<section")
            .replace("</div", "</section")
    };
    for is_text in [false, true] {
        for (after, changes, crossings) in &outcomes {
            let home = Home::on("qss.db", "");
            let subscribe = |wrapper: &str| {
                home.subscribe("all", &format!("file = 'a.html'\n{wrapper}"));
                home.subscribe(
                    "cheap",
                    &format!("file = 'a.html'\nwhen = {{ field = 'price', below = 35 }}\n{wrapper}"),
                );
            };
            subscribe("");
            home.poll_with("a.html", if is_text { as_text(register(&before)) } else { register(&before) });
            subscribe(CASES);
            home.ok(&["report", "--now", &home.tomorrow()]);
            make_earlier(&home, false);
            home.poll_with("a.html", register(after) + "\n");
            let rows: Json = sent(&home, "all").iter().flat_map(|rows| rows.as_array().unwrap().clone()).collect();
            assert_eq!(column(&rows, "change"), *changes, "{rows}");
            assert_eq!(steps(&home, "cheap").as_array().unwrap().len(), *crossings, "{rows}");
            assert_backtest_agrees(&home, "all");
        }
    }
}

#[test]
fn a_record_that_is_renamed_under_a_new_reader_is_the_same_record() {
    let home = Home::on("qss.db", "");
    let page = register(&[("Abel", "Open", 40), ("Baker", "Closed", 18), ("Cole", "Open", 32)]);
    home.subscribe("all", "file = 'a.html'");
    home.subscribe("worded", "file = 'a.html'\nfilter = 'select Old as old, New as new from #.item.text<upd at T from Old to New> where T > t[-1]'");
    home.poll_with("a.html", &page);
    make_earlier(&home, false);
    home.poll_with("a.html", page.replace("Case of Baker", "Case of Barker").replace("Closed", "Stayed"));
    assert_eq!(steps(&home, "all"), json!([["Case of Baker", "Case of Barker"], ["Closed", "Stayed"]]));
    assert_eq!(steps(&home, "worded"), json!([["Status: Closed", "Status: Stayed"]]));
}

#[test]
fn data_with_no_document_loses_nothing_to_a_new_reader() {
    let versions = [
        ("a.json", r#"{"open": 1, "shut": 2, "note": "Yes"}"#, r#"{"open": 2, "shut": 1, "note": "Yes!"}"#),
        ("a.csv", "name,open,shut\nNorth,1,2\nSouth,3,\n", "name,open,shut\nNorth,2,1\nSouth,3,3\n"),
    ];
    for (file, before, after) in versions {
        let home = Home::on("qss.db", "");
        home.subscribe("s", &format!("file = '{file}'"));
        home.poll_with(file, before);
        make_earlier(&home, false);
        home.poll_with(file, after);
        assert_eq!(sent(&home, "s")[0].as_array().unwrap().len(), 3, "{file}");
    }
}

#[test]
fn an_edit_with_no_document_is_told_of_unless_the_bytes_are_the_same() {
    for (fee, told) in [("four", json!([])), ("five", json!(["uncompared"]))] {
        let home = Home::on("qss.db", "");
        home.subscribe("s", "file = 'a.html'\nselect = '#hours'");
        home.poll_with("a.html", notices("nine", "four"));
        make_earlier(&home, false);
        home.subscribe("s", "file = 'a.html'");
        home.poll_with("a.html", notices("nine", fee));
        assert_eq!(json!(sent(&home, "s")), told);
    }
}

#[test]
fn a_released_history_gets_its_first_document_at_its_next_poll() {
    let home = Home::on("qss.db", "[channels.hook]\ntype = 'console'");
    home.write("qss.db", include_bytes!("../fixtures/format-1.db"));
    home.subscribe("s", &format!("file = 'shop.html'\nnotify = ['hook']\n{PRODUCTS}"));
    assert_has(&home.fails(&["show", "s", "--document"]), &["no document", "next poll"]);
    home.write("shop.html", shop(&[("Kettle", 32)]));
    home.ok(&["poll", "--now", "2026-04-01"]);
    assert_eq!(home.ok(&["show", "s", "--document"]), shop(&[("Kettle", 32)]));
    assert_eq!(sent(&home, "s").len(), 1);
}

#[test]
fn a_damaged_document_does_not_stop_the_watch() {
    let home = Home::on("qss.db", "");
    home.subscribe("s", &format!("file = 'shop.html'\n{PRODUCTS}"));
    home.poll_with("shop.html", shop(&[("Kettle", 40)]));
    rusqlite::Connection::open(home.path("qss.db"))
        .unwrap()
        .execute_batch("UPDATE documents SET data = x'00'")
        .unwrap();
    assert_has(&home.fails(&["show", "s", "--document"]), &["damaged"]);
    assert_has(&home.poll_with("shop.html", shop(&[("Kettle", 32)])), &["40 → 32"]);
    assert_eq!(home.ok(&["show", "s", "--document"]), shop(&[("Kettle", 32)]));
}

#[test]
fn the_api_gives_pushed_documents_back_and_reads_them_again() {
    let home = Home::new("");
    let server = home.serve();
    let client = reqwest::blocking::Client::builder().no_proxy().build().unwrap();
    let url = |path: &str| format!("{}/api/v1/subscriptions{path}", server.url);
    let send = |request: reqwest::blocking::RequestBuilder| request.send().unwrap().error_for_status().unwrap();
    let get = |path: &str| serde_json::from_str::<Json>(&send(client.get(url(path))).text().unwrap()).unwrap();
    send(client.post(url("")).body(json!({ "name": "s", "push": true, "select": "main", "notify": [] }).to_string()));
    for (hours, fee) in [("nine", "four"), ("ten", "four"), ("ten", "five")] {
        send(client.post(url("/s/push")).header("content-type", "text/html").body(notices(hours, fee)));
    }
    send(client.patch(url("/s")).body(json!({ "select": "#fees" }).to_string()));
    let counts = ["", "?reread=false", "?reread=true"]
        .map(|query| get(&format!("/s/backtest{query}"))["sent"].as_array().unwrap().len());
    assert_eq!(counts, [2, 2, 1]);

    let first = get("/s/versions")["items"][2]["at"].as_str().unwrap().to_owned();
    let download = send(client.get(url(&format!("/s/document?at={first}"))));
    assert_eq!(download.headers()["content-type"], "application/octet-stream");
    assert_eq!(download.text().unwrap(), notices("nine", "four"));
    let page = &get("/s/documents")["pages"][0];
    assert_eq!([&page["content_type"], &page["text"]], [&json!("text/html"), &json!(notices("ten", "five"))]);
    assert_eq!(client.get(url("/s/backtest?reread=perhaps")).send().unwrap().status(), 400);

    send(client.post(url("/s/push")).body(notices("noon", "six")));
    assert_eq!(column(&sent(&home, "s")[2], "new"), json!(["A swim costs six pounds for adults."]));
}
