//! Filters in the short form, and help with the classic mistakes.

use crate::support::*;

/// The days on which `when` sends something. A price of 0 is the kettle being away.
fn days(when: &str, prices: &[u32]) -> Vec<usize> {
    let home = Home::new("");
    home.subscribe("s", &format!("file = 'shop.html'\nwhen = {when}\n{PRODUCTS}"));
    let page = |price| shop(&[("Mug", 99), ("Kettle", price)][..if price == 0 { 1 } else { 2 }]);
    let days: Vec<usize> =
        (0..prices.len()).filter(|&day| !home.poll_with("shop.html", page(prices[day])).is_empty()).collect();
    assert_eq!(home.json(&["backtest", "s"]), home.json(&["backtest", "s", "--filter", &home.ok(&["explain", "s"])]));
    assert_eq!(home.json(&["backtest", "s"]).as_array().unwrap().len(), days.len(), "{when}");
    days
}

#[test]
fn arrivals_and_departures() {
    let prices = [0, 40, 41, 0, 41];
    assert_eq!(days("'added'", &prices), [1, 4]);
    assert_eq!(days("['removed', 'updated']", &prices), [2, 3]);
    assert_eq!(days("'never seen'", &prices), [1]);
    assert_eq!(days("{ change = 'back again', record = 'product' }", &prices), [4]);
    assert_eq!(days("{ appears = 'kettle' }", &prices), [1, 4]);
    assert_eq!(days("{ disappears = 'Kettle' }", &prices), [3]);
}

#[test]
fn numbers() {
    let prices = [40, 29, 28, 35, 29, 27];
    assert_eq!(days("{ field = 'price', below = 30 }", &prices), [1, 4]);
    assert_eq!(days("{ field = 'price', above = 30 }", &prices), [3]);
    assert_eq!(days("{ field = 'price', moves_by = '20%' }", &prices), [1, 3]);
    assert_eq!(days("{ field = 'price', lowest_in = '30 days' }", &prices), [1, 2, 5]);
    assert_eq!(days("{ field = 'price', highest_in = '36 hours' }", &prices), [3]);
}

#[test]
fn a_wrong_label_and_a_missing_time_are_warned_of() {
    let home = Home::new("");
    home.subscribe("s", &format!("file = 'shop.html'\nfilter = 'select product.prise'\n{PRODUCTS}"));
    home.poll_with("shop.html", shop(&[("Mug", 8)]));
    let checked = home.run(&["check"]);
    assert_has(&String::from_utf8_lossy(&checked.stderr), &["never had the label `prise`", "`price`", "t[-1]"]);
}

#[test]
fn a_polling_query_and_a_template_decide_what_is_kept_and_sent() {
    let home = Home::new("");
    let filter =
        "filters.named = 'select P.price from product P, P.price<upd at T> where T > t[-1] and P.name = $name'";
    home.write("wrappers/w.toml", format!("file = 'shop.html'\n{filter}\n{PRODUCTS}"));
    home.subscribe("s", "wrapper = 'w'\nquery = 'select product where product.price < 50'\nfilter = { template = 'named', name = 'Mug' }");
    home.poll_with("shop.html", shop(&[("Mug", 8), ("Jug", 9), ("Machine", 900)]));
    assert_eq!(home.poll_with("shop.html", shop(&[("Mug", 8), ("Jug", 7), ("Machine", 800)])), "");
    assert_has(&home.poll_with("shop.html", shop(&[("Mug", 6), ("Jug", 7)])), &["price: 6"]);
    assert_eq!(home.json(&["query", "s", "select count(ViewRoot.<add>product) as n"]), json!([{ "n": 2 }]));
}

#[test]
fn csv_cells_stay_text() {
    let home = Home::new("");
    home.subscribe("s", "file = 'a.json'");
    home.poll_with("a.json", r#"{"v": ["=1+1", "@x", -5]}"#);
    assert_eq!(home.ok(&["query", "s", "select v", "--csv"]).replace('\r', ""), "v\n'=1+1\n'@x\n-5\n");
}

#[test]
fn text_appears_and_disappears_record_by_record() {
    let home = Home::new("");
    home.subscribe("s", "file = 'a.json'\nwhen = { appears = 'sold out', disappears = 'sold out', record = 'p' }");
    let poll = |jug, mug| {
        home.poll_with(
            "a.json",
            json!({ "p": [{ "name": "Jug", "stock": jug }, { "name": "Mug", "stock": mug }] }).to_string(),
        )
    };
    poll("Sold out", "Ready");
    assert_has(&poll("Sold out", "Sold out"), &["Mug now says “Sold out”"]);
    assert_has(&poll("Ready", "Sold out"), &["Jug no longer says “Sold out”"]);
}

#[test]
fn a_polling_query_that_cannot_work_is_pointed_out() {
    let home = Home::new("");
    home.write("a.json", r#"{"product": [1]}"#);
    home.subscribe("s", "file = 'a.json'\nquery = 'select prodct'");
    assert_has(&String::from_utf8_lossy(&home.run(&["poll"]).stderr), &["keeps nothing", "`product`"]);
    home.subscribe("s", "file = 'a.json'\nquery = 'select product<cre>'");
    assert_has(&home.fails(&["check"]), &["s.toml:2", "`filter`"]);
}
