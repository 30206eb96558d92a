//! Pages read a long history a stretch at a time. What they give must be what was polled, and what a query that
//! loads all of it finds.

use std::collections::BTreeMap;

use super::{json_of, request};
use crate::support::*;

const POLLS: usize = 240;

fn time(poll: usize) -> String {
    format!("2026-01-01T{:02}:{:02}:00Z", poll / 60, poll % 60)
}

/// Keyed records come, go, return and move. The long notes make the history many stretches long.
fn versions() -> Vec<Json> {
    let mut random = fastrand::Rng::with_seed(3);
    let mut prices = BTreeMap::new();
    let mut versions = Vec::new();
    for poll in 0..POLLS {
        let id = random.usize(..10 + poll);
        prices.insert(id, random.u32(1..500));
        if prices.len() > 8 {
            prices.remove(&random.choice(prices.keys().copied().collect::<Vec<_>>()).unwrap());
        }
        let mut records: Vec<Json> = prices.iter().map(|(id, price)| json!({ "id": id, "price": price })).collect();
        random.shuffle(&mut records);
        versions.push(json!({ "note": format!("{poll}{}", " and on".repeat(300)), "thing": records }));
    }
    versions
}

fn prices_in(version: &Json) -> BTreeMap<u64, Json> {
    let things = version["thing"].as_array().unwrap().iter();
    things.map(|thing| (thing["id"].as_u64().unwrap(), thing["price"].clone())).collect()
}

fn field<'a>(record: &'a Json, label: &str) -> &'a Json {
    record["children"]["items"].as_array().unwrap().iter().find(|field| field["label"] == label).unwrap()
}

#[test]
fn a_long_history_is_shown_as_it_was_polled() {
    let versions = versions();
    let home = Home::new("");
    let records = "[records.thing]\nselect = '$.thing[*]'\nkey = 'id'\n[records.note]\nselect = '$.note'";
    home.subscribe("s", &format!("push = true\nformat = 'json'\n{records}"));
    for (poll, version) in versions.iter().enumerate() {
        home.write(&format!("past/{}.json", time(poll).replace(':', "")), version.to_string());
    }
    home.ok(&["import", "snapshots", "s", "past"]);
    let server = home.serve();
    let get = |path: &str| json_of(request(&server, "GET", &format!("/api/v1/subscriptions/s/{path}")));

    for (from, at) in [(0, POLLS - 1), (30, 170), (100, 100), (0, 0)] {
        assert_eq!(get(&format!("snapshot?at={}", time(at)))["thing"], versions[at]["thing"]);
        let last_prices: BTreeMap<u64, Json> = versions[from..=at].iter().flat_map(prices_in).collect();
        let mut shown = Vec::new();
        let mut next = json!(0);
        while !next.is_null() {
            let mut page = get(&format!("tree?from={}&at={}&offset={next}", time(from), time(at)));
            shown.extend(page["items"].as_array().unwrap().iter().filter(|item| item["label"] == "thing").cloned());
            next = page["next"].take();
        }
        let id = |record: &Json| field(record, "id")["value"].as_u64().unwrap();
        let price = |record: &Json| (id(record), field(record, "price")["value"].clone());
        assert_eq!((shown.len(), shown.iter().map(price).collect()), (last_prices.len(), last_prices));
        let present: Json = shown.iter().filter(|record| record["removed"] == false).map(id).collect();
        assert_eq!(present, column(&versions[at]["thing"], "id"));

        for record in shown.iter().step_by(5) {
            let polled: Vec<Json> =
                versions.iter().map(|version| prices_in(version).remove(&id(record)).unwrap_or_default()).collect();
            let mut expected: Vec<&Json> = polled.iter().skip_while(|price| price.is_null()).collect();
            expected.dedup();
            let series = get(&format!("series?object={}", field(record, "price")["id"]));
            assert_eq!(column(&series["items"], "value"), json!(expected));
            let mut held: Vec<&Json> = polled[..=at].iter().filter(|price| !price.is_null()).collect();
            held.dedup();
            assert_eq!(field(record, "price")["updates"], held.len() - 1);
        }
    }

    let all = get("versions?limit=1000");
    assert_eq!(column(&all["items"], "at"), (0..POLLS).rev().map(time).collect::<Json>());
    let compared = get(&format!("changes?from={}&to={}", time(19), time(20)));
    assert_eq!(compared["changes"], all["items"][POLLS - 21]["changes"]);
    let updates = get(&format!("query?at={}&q=select+T+from+thing.price<upd+at+T>", time(50)));
    assert!(updates["rows"].as_array().unwrap().iter().all(|row| row["update-time"].as_str().unwrap() <= &*time(50)));
}

/// More changes than a run looks back over, and than share a graph.
#[test]
fn a_long_backtest_knows_each_lowest_price() {
    let mut random = fastrand::Rng::with_seed(5);
    let prices: Vec<usize> = (0..1400).map(|poll| 10 + 2 * poll + random.usize(..2)).collect();
    let home = Home::new("");
    home.subscribe("s", "push = true");
    for (poll, price) in prices.iter().enumerate() {
        let version = json!({ "product": { "name": "Kettle", "price": price } });
        home.write(&format!("past/{}.json", time(poll).replace(':', "")), version.to_string());
    }
    home.ok(&["import", "snapshots", "s", "past"]);
    let filter = "select \"price\" as field, New as new, Old as old from product.price<upd at T from Old to New> where T > t[-1]";
    let sent = home.json(&["backtest", "s", "--filter", filter]);
    let lowest: Json =
        sent.as_array().unwrap().iter().skip(1).map(|alert| alert["rows"][0]["lowest"].clone()).collect();
    // The prices only rise, so the lowest is the one that the 1,000th change before replaced.
    assert_eq!(lowest, (2..prices.len()).map(|poll| prices[poll.saturating_sub(1001)]).collect::<Json>());
}
