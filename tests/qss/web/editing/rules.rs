//! "Ignore this" silences a part for good, and nothing else.

use super::*;

#[test]
fn a_part_is_ignored_whatever_it_says_next_and_that_can_be_undone() {
    let desk = Desk::new("");
    desk.show(&harbour(0, 8));
    desk.watch(json!({}));
    assert_eq!(desk.poll("s", &harbour(1, 8)), 1);
    let [change] = &desk.get("/subscriptions/s/changes")["changes"].as_array().unwrap().clone()[..] else { panic!() };
    let pointed =
        json!({ "path": "section.paragraph", "label": "paragraph", "old": change["old"], "new": change["new"] });
    assert_eq!(desk.post("/subscriptions/s/ignore", pointed)["rule"], ".quote");
    assert_eq!([harbour(2, 8), harbour(3, 9)].map(|page| desk.poll("s", &page)), [0, 1]);

    assert_eq!(desk.get("/subscriptions/s/rules")["ignore"], json!([".quote"]));
    desk.post("/subscriptions/s/rules/remove", json!({ "key": "ignore", "rule": ".quote" }));
    assert_eq!(desk.poll("s", &harbour(3, 9)), 0);
    assert!(desk.poll("s", &harbour(0, 9)) > 0);
}

#[test]
fn parts_with_no_name_and_lists_that_rotate_can_be_ignored_too() {
    let unnamed = |day: usize, opens: u32| harbour(day, opens).replace(" class=quote", "");
    let with_picks = |day: usize, opens: u32| {
        let names = ["Oars", "Flares", "Charts", "Ropes", "Fenders", "Anchors"].into_iter().skip(day).take(3);
        let picks: String =
            names.map(|name| format!("<li><a href=/{name}>{name} for sale</a> at the chandlery")).collect();
        harbour(0, opens).replace("</main>", &format!("<h2>Notices</h2><ul class=picks>{picks}</ul></main>"))
    };
    // From its third day on, a quotation has nothing in common with the last, and so comes and goes whole.
    let replaced = |day: usize, opens: u32| unnamed((day + 2) % 4, opens);
    for version in [&unnamed as &dyn Fn(usize, u32) -> String, &replaced, &with_picks] {
        let desk = Desk::new("");
        desk.show(&version(0, 8));
        desk.watch(json!({}));
        assert!(desk.poll("s", &version(1, 8)) > 0);
        let parts = desk.get("/subscriptions/s/ignorable")["items"].clone();
        assert_eq!(parts.as_array().unwrap().len(), 1, "{parts}");
        desk.post("/subscriptions/s/rules", json!({ "key": "ignore", "rule": parts[0]["rule"] }));
        assert_eq!([version(2, 8), version(3, 9)].map(|page| desk.poll("s", &page)), [0, 1], "{parts}");
    }
}

#[test]
fn what_qss_has_muted_is_listed_and_can_be_brought_back() {
    let desk = Desk::new("");
    let counted = |views: u32| harbour(0, 8).replace("</main>", &format!("<p>{views} views</p></main>"));
    desk.show(&counted(10));
    desk.watch(json!({}));
    assert_eq!(desk.poll("s", &counted(11)), 0);
    assert_has(&desk.text("/s/s/changes"), &["Muted by qss", "Alert me"]);
    let rule = desk.get("/subscriptions/s/rules")["muted"][0]["rule"].clone();
    desk.post("/subscriptions/s/rules", json!({ "key": "report_minor", "rule": rule }));
    assert_eq!(desk.poll("s", &counted(12)), 1);
}

#[test]
fn the_only_thing_that_is_watched_is_not_offered_to_be_ignored() {
    let desk = Desk::new("");
    desk.show(&product(165, "InStock"));
    desk.watch(json!({ "select": "span.price" }));
    assert_eq!(desk.poll("s", &product(160, "InStock")), 1);
    assert_eq!(desk.get("/subscriptions/s/ignorable")["items"], json!([]));
}
