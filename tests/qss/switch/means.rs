//! What users of other tools expect to find: gates, plain lines, and trouble that is no failure.

use crate::support::*;

fn page(state: &str, detail: &str) -> String {
    format!("<html><main><h1>Concert</h1><p>{state}</p><p>{detail}</p></main>")
}

fn minutes_of_backtest(home: &Home) -> Json {
    let sent = home.json(&["backtest", "s"]);
    sent.as_array().unwrap().iter().map(|alert| &alert["at"].as_str().unwrap()[..16]).collect()
}

#[test]
fn a_gate_holds_changes_and_loses_none() {
    let home = Home::new("");
    home.subscribe("s", "file = 'p.html'\nhold_while = 'sold  OUT'\nhold_until = ['pattern:^Doors at \\d', 'never']");
    home.poll_with("p.html", page("Sold out", "Doors at 7"));
    assert_lacks(&home.poll_with("p.html", page("Sold out", "Doors at 8")), &["Doors"]);
    assert_has(&home.ok(&["status", "s"]), &["changes are waiting"]);
    assert_has(&home.poll_with("p.html", page("On sale", "Doors at 8")), &["On sale", "Doors at"]);
    assert_lacks(&home.ok(&["status", "s"]), &["changes are waiting"]);
    assert_has(&home.poll_with("p.html", page("On sale", "Doors at 9")), &["Doors at"]);
    assert_lacks(&home.poll_with("p.html", page("On sale", "Doors unknown")), &["Doors"]);
    assert_has(&home.poll_with("p.html", page("On sale", "Doors at 9")), &["unknown"]);
    assert_eq!(minutes_of_backtest(&home), json!(["2026-03-03T12:00", "2026-03-04T12:00", "2026-03-06T12:00"]));
}

#[test]
fn a_long_backtest_holds_as_the_live_runs_did() {
    let home = Home::new("");
    home.subscribe("s", "file = 'p.json'\nhold_until = '\"open\": true'");
    let mut random = fastrand::Rng::with_seed(1);
    let mut expected = Vec::new();
    let mut state = json!({ "open": true, "count": 0 });
    for minute in 0..150 {
        let has_changed = minute > 0 && random.bool();
        if has_changed {
            state = json!({ "open": random.bool(), "count": minute });
        }
        let (hour, minute) = (minute / 60, minute % 60);
        home.write(&format!("past/2026-01-01T{hour:02}{minute:02}00Z.json"), state.to_string());
        if has_changed && state["open"] == true {
            expected.push(format!("2026-01-01T{hour:02}:{minute:02}"));
        }
    }
    home.ok(&["import", "snapshots", "s", "past"]);
    assert_eq!(minutes_of_backtest(&home), json!(expected));
}

#[test]
fn a_scheduled_report_that_is_held_waits_for_its_next_time() {
    let home = Home::new("");
    home.subscribe("s", "file = 'p.html'\nhold_while = 'Sold out'\nreport = 'every day at 08:00'");
    home.poll_with("p.html", page("Sold out", "Doors at 7"));
    assert_lacks(&home.poll_with("p.html", page("Sold out", "Doors at 8")), &["Doors"]);
    assert_eq!(home.json(&["status"])[0]["next_report"], "2026-03-03T08:00:00Z");
    assert_has(&home.poll_with("p.html", page("On sale", "Doors at 8")), &["On sale", "Doors at"]);
}

#[test]
fn a_page_is_read_as_lines_and_piped() {
    let home = Home::new("");
    let table = "<table><tr><td><p>Tea</p></td><td>$4</td></tr><tr><td>Rum</td><td>$9</td></tr></table>";
    home.write(
        "p.html",
        format!("<html><h2>Menu</h2>{table}<p id=x>See\n<a href=/a>all</a><br>Bye<script>a</script></p>"),
    );
    for (keys, lines) in [
        ("lines = 'text'", json!(["Menu", "Tea $4", "Rum $9", "See all", "Bye"])),
        ("lines = 'markdown'\nignore = 'table'", json!(["## Menu", "See [all](/a)", "Bye"])),
        ("lines = 'source'\nselect = 'a'", json!(["<a href=\"/a\">all</a>"])),
        ("pipe = [{ after = 'Menu' }, { before = 'See' }, { drop = 'Rum' }]", json!(["Tea $4"])),
        (r"pipe = [{ keep = 'Tea' }, { replace = 'Tea (.)', with = '${1}US' }]", json!(["$US4"])),
        (r"pipe = [{ extract = '\$(\d)', with = '$1' }]", json!(["4", "9"])),
        ("lines = 'source'\npipe = [{ keep = 'href' }, { strip_tags = true }]", json!(["allBye"])),
    ] {
        home.subscribe("s", &format!("file = 'p.html'\n{keys}"));
        assert_eq!(home.json(&["preview", "s"])["line"], lines, "{keys}");
    }
    home.subscribe("s", "file = 'p.html'\npipe = [{ keep = '(' }, { keep = 'a', drop = 'b' }]");
    assert_has(&home.fails(&["check"]), &["not a valid regular expression", "a stage does one thing"]);
}

#[test]
fn a_line_is_ignored_with_its_row_or_its_key() {
    let home = Home::new("");
    let rows = "<tr><th>Name<th>Value<tr><td>Updated<td>12:03<tr><td>Seats<td>5";
    home.write("p", format!("<html><main><p>Updated <a href=/v7>today</a>.</p><table>{rows}</table></main>"));
    home.subscribe("s", "file = 'p'\nignore = 'line:(?i)updated'");
    let shown = home.ok(&["preview", "s"]);
    assert_has(&shown, &["Seats"]);
    assert_lacks(&shown, &["12:03", "/v7"]);
    home.write("p", r#"{"updated_at": 5, "seats": 5}"#);
    assert_eq!(home.json(&["preview", "s"]), json!({ "seats": 5 }));
}

#[test]
fn trouble_that_is_tolerated_is_shown_and_raises_no_alert() {
    let (site, home) = (Site::new(), Home::new(""));
    home.subscribe("s", &format!("url = '{}/'\nalert_after = 1\ntolerate = ['5xx', 'connection']", site.url));
    site.page("/", page("On sale", "Doors at 7"));
    home.poll();
    for trouble in [Reply::status(503), Reply::Reset] {
        site.set("/", trouble);
        assert_lacks(&home.poll(), &["failed"]);
        assert_has(&home.ok(&["status", "s"]), &["skipped"]);
    }
    site.page("/", page("On sale", "Doors at 7"));
    home.poll();
    assert_lacks(&home.ok(&["status", "s"]), &["skipped"]);
    site.set("/", Reply::status(404));
    assert_has(&home.poll_fails(), &["1 poll in a row failed"]);
}

#[test]
fn an_accepted_status_brings_content_and_no_cache_asks_in_full() {
    let (site, home) = (Site::new(), Home::new(""));
    home.subscribe("s", &format!("url = '{}/'\naccept_status = '404'\ncache = false", site.url));
    let serve = |status, detail| {
        site.set("/", Reply::Whole(status, Vec::new(), page("On sale", detail).into()).with("etag", "\"same\""))
    };
    serve(200, "Doors at 7");
    home.poll();
    serve(404, "Doors at 8");
    assert_has(&home.ok(&["poll", "--now", "2026-03-01T12:01:00Z"]), &["Doors at"]);
    assert_eq!(site.requests("/")[1].header("if-none-match"), "");
    serve(500, "Doors at 9");
    assert_has(&home.poll_fails(), &["500"]);
}
