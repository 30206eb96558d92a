//! A watch made with the form sends its alert, or says that it cannot.

use super::*;

fn shop(part: &str) -> String {
    page("Trail jacket", &format!("<p>Warm, light and made to last through many wet winters.</p><div>{part}</div>"))
}

impl Desk {
    fn watching(markup: &str, keys: Json) -> Desk {
        let desk = Desk::new("");
        desk.show(markup);
        desk.watch(keys);
        desk
    }

    fn fails_on(&self, markup: &str) -> bool {
        self.show(markup);
        self.post("/subscriptions/s/poll", json!({}))["error"].is_string()
    }

    fn amend(&self, keys: Json) {
        json_of(request(&self.server, "PATCH", "/api/v1/subscriptions/s").body(keys.to_string()));
    }

    /// All but the first result.
    fn told(&self) -> Vec<Json> {
        let results = self.home.json(&["results", "s"]);
        results.as_array().unwrap().iter().filter(|result| result["initial"] == false).cloned().collect()
    }

    fn is_blind(&self) -> bool {
        self.get("/subscriptions").to_string().contains("its alert cannot come")
    }
}

#[test]
fn a_badge_that_goes_is_told_each_time() {
    for tag in ["p", "h3", "li"] {
        for when in [json!("back in stock"), json!({ "disappears": "Sold out" })] {
            let sold_out = shop(&format!("<{tag} class=stock>Sold out</{tag}>"));
            let desk = Desk::watching(&sold_out, json!({ "select": ".stock", "when": when }));
            let pages = [shop(""), shop("<button>Buy</button>"), sold_out, shop("")];
            assert_eq!(pages.map(|page| desk.poll("s", &page)), [1, 0, 0, 1], "{tag} {when}");
            assert_eq!(desk.post("/subscriptions/s/draft", json!({}))["error"], Json::Null);
        }
    }
}

#[test]
fn a_badge_that_is_renamed_or_lost_with_its_page_is_a_failure() {
    let desk =
        Desk::watching(&shop("<p class=stock>Sold out</p>"), json!({ "select": ".stock", "when": "back in stock" }));
    let redesigned = shop("").replace("main>", "article>").replace("<h1>", "<header><nav><b></b></nav></header><h1>");
    let renamed = shop("<p class=state>Sold out</p>");
    let reworded = shop("<p class=state>Currently unavailable</p>");
    for markup in [&renamed, &reworded, &page("Oops", "<p>Try later.</p>"), &redesigned] {
        assert!(desk.fails_on(markup), "{markup}");
    }
    assert_eq!(desk.poll("s", &shop("")), 1);
    assert!(desk.fails_on(&redesigned));
}

#[test]
fn a_list_may_empty_and_fill_but_not_under_another_name() {
    let keys = json!({ "records": { "item": { "select": ".job" } }, "when": { "mentions": "rust" } });
    let desk = Desk::watching(&jobs(&["Pastry chef", "Night porter"]), keys);
    let pages = [jobs(&[]), jobs(&["Rust engineer"]), page("Jobs", "<p>No openings at present.</p>")];
    assert_eq!(pages.map(|page| desk.poll("s", &page)), [0, 1, 0]);
    assert!(desk.fails_on(&jobs(&["Rust tester"]).replace("=job>", "=role>")));
}

#[test]
fn a_mended_watch_tells_what_came_with_the_redesign() {
    for when in [json!({ "below": 150 }), json!({ "drops_by": "10%" })] {
        let desk = Desk::watching(&shop("<b class=price>$165</b>"), json!({ "select": ".price", "when": when }));
        let redesigned = shop("<b class=cost>$120</b>");
        assert!(desk.fails_on(&redesigned));
        desk.amend(json!({ "select": ".cost" }));
        desk.poll("s", &redesigned);
        let [alert] = &desk.told()[..] else { panic!("{:?}", desk.told()) };
        assert_eq!([column(&alert["rows"], "old"), column(&alert["rows"], "new")], [json!(["$165"]), json!(["$120"])]);
    }
    let keys = json!({ "records": { "item": { "select": ".job" } }, "when": { "mentions": "rust" } });
    let desk = Desk::watching(&jobs(&["Rust engineer", "Pastry chef"]), keys);
    let redesigned = jobs(&["Rust engineer", "Pastry chef", "Senior Rust developer"]).replace("=job>", "=role>");
    assert!(desk.fails_on(&redesigned));
    desk.amend(json!({ "records": { "item": { "select": ".role" } } }));
    assert_eq!(desk.poll("s", &redesigned), 1);
    assert_has(&json!(desk.told()).to_string(), &["Senior Rust developer"]);
}

#[test]
fn a_limit_that_an_edit_leaves_met_is_told_at_once_and_once() {
    let markup = shop("<b class=price>$165</b> <b class=member>$120</b>");
    for edit in [json!({ "when": { "below": 170 } }), json!({ "select": ".member" })] {
        let desk = Desk::watching(&markup, json!({ "select": ".price", "when": { "below": 150 } }));
        desk.amend(edit.clone());
        if edit["when"].is_null() {
            desk.poll("s", &markup);
        }
        assert_has(&eventually("the alert", || desk.told().pop()).to_string(), &["below 1"]);
        desk.amend(json!({ "title": "Jacket", "ignore": ".advert" }));
        assert_eq!(desk.poll("s", &markup), 0);
        assert_eq!(desk.told().len(), 1, "{edit}");
    }
}

#[test]
fn a_clicked_price_that_is_struck_out_gives_way_to_the_one_beside_it() {
    for sale in [
        "<del class=price>$165.00</del> <ins class=sale-price>$120.00</ins>",
        "<b>$120.00</b> <s><span class=price>$165.00</span></s>",
        "<span class=price><s>$165.00</s></span> <i>Save $45</i> $120.00",
        "<style>.was { text-decoration: line-through }</style><span class='price was'>$165.00</span><b>$120.00</b>",
    ] {
        let keys = json!({ "select": ".price", "when": { "below": 150, "drops_by": "10%" } });
        let desk = Desk::watching(&shop("<span class=price>$165.00</span>"), keys);
        assert_eq!(desk.poll("s", &shop(sale)), 2, "{sale}");
        assert_eq!(desk.get("/subscriptions/s")["price"]["text"], "$120", "{sale}");
    }
}

#[test]
fn a_limit_with_no_price_to_look_at_warns_and_tells_once() {
    let clicked = json!({ "select": ".price", "when": { "below": 150 } });
    let whole = json!({ "when": { "field": "price", "below": 150 } });
    for (keys, priced, unpriced) in [
        (&clicked, shop("<b class=price>$165</b>"), shop("<s><b class=price>$165</b></s>")),
        (&whole, product(165, "InStock"), shop("Price: see in cart")),
    ] {
        let desk = Desk::watching(&priced, keys.clone());
        assert!(!desk.is_blind());
        desk.poll("s", &unpriced);
        desk.poll("s", &unpriced.replace("Warm", "Dry"));
        assert!(desk.is_blind());
        assert_has(&desk.home.ok(&["status"]), &["its alert cannot come"]);
        assert_eq!(column(&json!(desk.told()), "kind"), json!(["failing"]));
        desk.poll("s", &priced);
        desk.poll("s", &shop("<b class=price>Sold out</b>"));
        assert!(!desk.is_blind());
        assert_eq!(desk.told().len(), 1);
    }
}

#[test]
fn the_price_of_a_price_watch_is_not_offered_to_be_ignored() {
    let desk = Desk::watching(&product(165, "InStock"), json!({ "when": { "field": "price", "below": 150 } }));
    assert_eq!(desk.poll("s", &product(140, "InStock")), 1);
    assert_lacks(&desk.get("/subscriptions/s/ignorable").to_string(), &["product.price"]);
    let pointed = json!({ "path": "product.price", "label": "price" }).to_string();
    let (_, refusal) = send(request(&desk.server, "POST", "/api/v1/subscriptions/s/ignore").body(pointed));
    assert_has(&refusal, &["what the watch's alert looks at"]);
    desk.post("/subscriptions/s/rules", json!({ "key": "ignore", "rule": "path:product.price" }));
    desk.poll("s", &product(140, "InStock"));
    assert!(desk.is_blind());
}
