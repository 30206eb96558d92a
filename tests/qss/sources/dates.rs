//! The date of the poll in a source's address.

use crate::support::*;

fn paths(site: &Site) -> Vec<String> {
    site.requests("/").into_iter().map(|request| request.path).collect()
}

#[test]
fn one_history_goes_on_across_the_days_of_the_configs_zone() {
    let site = Site::new();
    let home = Home::new("");
    home.write("config.toml", home.read("config.toml").replace("'UTC'", "'Pacific/Auckland'"));
    home.subscribe("s", &format!("url = '{}/{{today}}?until={{today+2:%d.%m.%Y}}'\ndates = true", site.url));
    // Another day's file may have the same tag.
    let serve = |rate: u32| {
        site.on("*", move |request| match request.header("if-none-match") {
            "" => Reply::ok(json!({ "rate": rate }).to_string()).with("etag", "\"1\""),
            _ => Reply::status(304),
        })
    };
    serve(1);
    home.ok(&["poll", "--now", "2026-02-27T10:59:00Z"]);
    serve(2);
    let alert = home.ok(&["poll", "--now", "2026-02-27T11:01:00Z"]);
    assert_has(&alert, &["rate: 1 → 2", "/2026-02-28?until=02.03.2026"]);
    assert_lacks(&home.ok(&["poll", "--now", "2026-02-28T11:01:00Z"]), &["rate"]);
    let expected = ["/2026-02-27?until=01.03.2026", "/2026-02-28?until=02.03.2026", "/2026-03-01?until=03.03.2026"];
    assert_eq!(paths(&site), expected);
    assert_eq!(column(&home.json(&["query", "s", "select Old from rate<upd from Old>"]), "old-value"), json!([1]));
}

#[test]
fn a_wrapper_may_have_dates_beside_its_parameters_and_in_its_body() {
    let site = Site::new();
    site.page("*", r#"{"n": 1}"#);
    let home = Home::new("");
    let keys = "body = '{\"day\": \"{today-1}\"}'\ndates = true\nparams = { city = 'x' }";
    home.write("wrappers/w.toml", format!("url = '{}/{{city}}/{{today:%Y/%-m}}'\n{keys}", site.url));
    home.subscribe("s", "wrapper = 'w'\nparams = { city = 'oslo' }");
    home.poll();
    assert_eq!(paths(&site), ["/oslo/2026/3"]);
    assert_eq!(site.requests("/")[0].json(), json!({ "day": "2026-02-28" }));
}

#[test]
fn an_address_is_mere_text_unless_dates_are_asked_for() {
    let site = Site::new();
    site.page("*", r#"{"n": 1}"#);
    let home = Home::new("");
    home.subscribe("s", &format!("url = '{}/?q={{today}}'", site.url));
    let output = home.run(&["poll"]);
    assert_has(&String::from_utf8_lossy(&[output.stdout, output.stderr].concat()), &["add `dates = true`"]);
    assert_eq!(paths(&site), ["/?q={today}"]);
    for (written, hint) in [("{today:%Q}", "strftime"), ("{today+one}", "not well written")] {
        home.subscribe("s", &format!("url = '{}/{written}'\ndates = true", site.url));
        assert_has(&home.fails(&["check"]), &["s.toml:1", hint]);
    }
}
