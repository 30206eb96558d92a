//! What the form offers and says, against what then happens.

use super::*;

fn offer<'a>(trial: &'a Json, id: &str) -> &'a Json {
    trial["offers"].as_array().unwrap().iter().find(|offer| offer["id"] == id).expect(id)
}

/// The `when` of an offer, with its one box filled in.
fn filled(trial: &Json, id: &str, typed: Json) -> Json {
    let offer = offer(trial, id);
    let mut when = offer["value"].clone();
    when[offer["inputs"][0]["name"].as_str().unwrap()] = typed;
    when
}

#[test]
fn a_product_is_offered_price_and_stock_and_the_forecast_comes_true() {
    let desk = Desk::new("");
    desk.show(&product(165, "OutOfStock"));
    let trial = desk.draft(json!({}));
    assert_eq!(trial["title"], "Trail jacket");
    let restock = desk.draft(json!({ "when": offer(&trial, "restock")["value"] }));
    assert_eq!(restock["forecast"]["text"], "Out of stock now. You will hear when it is back.");

    let when = filled(&trial, "below", json!(150));
    let forecast = json!({ "text": "Now $165. You will hear when it is below $150.", "outlook": "waiting" });
    assert_eq!(desk.draft(json!({ "when": when }))["forecast"], forecast);
    desk.watch(json!({ "when": when }));
    assert_eq!([155, 149, 140].map(|price| desk.poll("s", &product(price, "InStock"))), [0, 1, 0]);
}

#[test]
fn a_clicked_price_is_not_the_struck_one_and_a_limit_that_is_met_is_told_at_once() {
    let desk = Desk::new("");
    desk.site.set("/hook", Reply::status(200));
    desk.show(&product(140, "InStock"));
    let select = desk.point_at(&desk.draft(json!({})), "$140")["part"]["selector"].clone();
    let trial = desk.draft(json!({ "select": select }));
    assert_eq!(offer(&trial, "below")["at_once"], true);
    let hook = json!({ "c": { "type": "webhook", "url": format!("{}/hook", desk.site.url) } });
    let when = filled(&trial, "below", json!("$150"));
    let keys = json!({ "select": select, "when": when, "notify_initial": true, "channels": hook });
    let forecast = &desk.draft(keys.clone())["forecast"];
    assert_eq!(forecast["outlook"], "met");
    assert_has(&forecast.to_string(), &["Now $140, which is already below $150. You will hear at once"]);
    desk.watch(keys);
    assert_has(&eventually("the alert", || desk.site.requests("/hook").pop()).body, &["below 150", "$140"]);
    assert_eq!([160, 145].map(|price| desk.poll("s", &product(price, "InStock"))), [0, 1]);
}

#[test]
fn a_list_is_offered_keywords_and_a_second_item_with_one_is_told() {
    let desk = Desk::new("");
    let mut titles = vec!["Rust engineer", "Pastry chef", "Night porter"];
    desk.show(&jobs(&titles));
    let trial = desk.draft(json!({}));
    assert_eq!(offer(&trial, "added")["label"], "New items");
    assert_lacks(&column(&trial["offers"], "id").to_string(), &["below", "restock"]);
    let when = filled(&trial, "mentions", json!(["rust"]));
    assert_has(&desk.draft(json!({ "when": when }))["forecast"].to_string(), &["“rust” is in 1 item now"]);
    desk.watch(json!({ "when": when }));
    for (title, rows) in [("Trust officer", 0), ("Senior Rust developer", 1)] {
        titles.push(title);
        assert_eq!(desk.poll("s", &jobs(&titles)), rows, "{title}");
    }
}

#[test]
fn a_restock_is_told_while_another_item_is_sold_out() {
    let desk = Desk::new("");
    let stocked = |kettle: &str| {
        let cards = [("Kettle", kettle), ("Mug", "Sold out"), ("Whisk", "In stock")].map(|(name, stock)| {
            format!("<li class=card><a href=/{name}>{name}</a> <b class=price>$9</b> <p class=stock>{stock}</p></li>")
        });
        page("Gear", &format!("<ul>{}</ul>", cards.concat()))
    };
    desk.show(&stocked("Sold out"));
    let when = offer(&desk.draft(json!({})), "restock")["value"].clone();
    assert_has(&desk.draft(json!({ "when": when }))["forecast"].to_string(), &["2 out of stock now"]);
    let altogether = desk.draft(json!({ "when": { "disappears": "Sold out" } }));
    assert_eq!(altogether["forecast"]["outlook"], "doubtful");
    desk.watch(json!({ "when": when }));
    assert_eq!(desk.poll("s", &stocked("In stock")), 1);
}

#[test]
fn an_edit_keeps_unknown_keys_places_faults_fetches_nothing_and_is_backtested() {
    let desk = Desk::new("");
    desk.show(&product(165, "InStock"));
    desk.watch(json!({ "confirm": 1, "keep": "90 days" }));
    for price in [155, 140] {
        desk.poll("s", &product(price, "InStock"));
    }
    let fetches = desk.site.requests("/").len();
    let trial =
        desk.post("/subscriptions/s/draft", json!({ "keys": { "tags": ["coats"], "poll": "every 7 minutes" } }));
    assert_has(trial["toml"].as_str().unwrap(), &["keep = \"90 days\"", "confirm = 1", "every 7 minutes", "coats"]);
    let typed = format!("# mine\nurl = '{}'\npol = 'every hour'", desk.url());
    let wrong = desk.post("/subscriptions/s/draft", json!({ "toml": typed }));
    assert_eq!((&wrong["toml"], &wrong["faults"][0]["line"]), (&json!(typed), &json!(3)));

    let alerts = |keys: Json| desk.post("/subscriptions/s/draft/backtest", json!({ "keys": keys }))["count"].clone();
    assert_eq!(alerts(json!({})), 2);
    assert_eq!(alerts(json!({ "when": { "field": "price", "below": 150 } })), 1);
    assert_eq!(alerts(json!({ "select": "h1" })), 0);
    assert_eq!(desk.site.requests("/").len(), fetches);
}

#[test]
fn an_empty_or_refused_page_offers_a_browser_which_the_guard_still_forbids() {
    let desk = Desk::new("");
    for reply in [html("<title>App</title><div id=root></div>"), Reply::status(403)] {
        desk.site.set("/page", reply);
        assert_eq!(desk.draft(json!({}))["needs_browser"], true);
    }
    desk.watch(json!({}));
    assert_has(&desk.text("/s/s"), &["Use a browser"]);
    desk.site.set("/page", Reply::status(404));
    assert_eq!(desk.draft(json!({}))["needs_browser"], false);
    assert_has(&desk.draft(json!({ "browser": true }))["faults"].to_string(), &["allow_private"]);
    assert_has(&desk.post("/draft", json!({ "toml": "file = 'config.toml'" }))["faults"].to_string(), &["allow_files"]);
}

#[test]
fn after_a_redesign_the_old_items_and_a_new_price_are_found() {
    let desk = Desk::new("");
    let titles = ["Rust engineer", "Pastry chef", "Night porter"];
    for (keys, before, after, selector) in [
        (
            json!({ "records": { "item": { "select": ".job" } } }),
            jobs(&titles),
            jobs(&titles).replace("=job>", "=role>"),
            ".role",
        ),
        (
            json!({ "select": ".price:not(.old)" }),
            product(199, "InStock"),
            product(150, "InStock").replace("=price>", "=cost>"),
            ".cost",
        ),
    ] {
        desk.show(&before);
        desk.watch(keys);
        desk.show(&after);
        desk.post("/subscriptions/s/poll", json!({}));
        assert_has(&desk.text("/s/s"), &["Pick again"]);
        assert_eq!(desk.post("/subscriptions/s/draft", json!({}))["suggestion"]["choice"]["selector"], selector);
        json_of(request(&desk.server, "DELETE", "/api/v1/subscriptions/s"));
    }
}
