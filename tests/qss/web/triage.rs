//! The list of watches, bulk actions, the inbox and a watch's first tab.

use super::openapi::Tour;
use super::{json_of, request, send};
use crate::browser::visit;
use crate::support::*;

pub(super) fn tour(tour: &mut Tour) {
    tour.call("list_subscriptions", &[("sort", "attention"), ("latest", "true"), ("unread", "true")], 200);
    tour.call("list_results", &[("told", "true")], 200);
    tour.send("run_bulk_action", json!({ "action": "add_tag", "tag": "u", "names": ["shop", "other"] }), 200);
    tour.send("run_bulk_action", json!({ "action": "delete", "matching": { "tag": "u" }, "expected": 2 }), 409);
}

fn get(server: &Server, path: &str) -> Json {
    json_of(request(server, "GET", &format!("/api/v1{path}")))
}

#[track_caller]
fn post(server: &Server, path: &str, body: Json) -> Json {
    json_of(request(server, "POST", &format!("/api/v1{path}")).body(body.to_string()))
}

#[track_caller]
fn page(server: &Server, path: &str) -> String {
    let (status, text) = send(request(server, "GET", path));
    assert_eq!(status, 200, "{text}");
    text
}

fn push(server: &Server, name: &str, snapshot: Json) {
    post(server, &format!("/subscriptions/{name}/push"), snapshot);
}

fn names(server: &Server, query: &str) -> Json {
    column(&get(server, &format!("/subscriptions?{query}"))["items"], "name")
}

/// Two alerts, and after them more first results than a page has.
fn alerts_behind_first_results(server: &Server) {
    post(server, "/subscriptions", json!({ "name": "early", "push": true }));
    for word in ["plain", "striped", "spotted"] {
        push(server, "early", json!({ "pattern": word }));
    }
    for number in 0..55 {
        post(server, "/subscriptions", json!({ "name": format!("late-{number}"), "push": true }));
        push(server, &format!("late-{number}"), json!({ "filler": number }));
    }
}

#[test]
fn first_results_do_not_crowd_alerts_out_of_the_inbox_and_the_feed() {
    let home = Home::new("");
    let server = home.serve();
    alerts_behind_first_results(&server);
    let inbox = page(&server, "/inbox");
    assert_has(&inbox, &["striped", "spotted", "id=\"unread\">2<"]);
    assert_lacks(&inbox, &["All quiet", "filler", "Older"]);
    assert_eq!(page(&server, "/feeds/all").matches("<entry>").count(), 2);
    assert_eq!(get(&server, "/results?limit=100")["items"].as_array().unwrap().len(), 58);

    let numbers = column(&get(&server, "/results?unread=true")["items"], "number");
    assert_eq!(post(&server, &format!("/results/read?number={}", numbers[1]), json!({}))["marked"], 1);
    push(&server, "early", json!({ "pattern": "checked" }));
    assert_eq!(post(&server, &format!("/results/read?until={}", numbers[0]), json!({}))["marked"], 1);
    let unread = page(&server, "/inbox?unread=true");
    assert_has(&unread, &["checked", "id=\"unread\">1<"]);
    assert_lacks(&unread, &["striped"]);
}

#[test]
fn first_results_of_the_first_release_are_told_apart() {
    let home = Home::on("qss.db", "");
    home.write("qss.db", include_bytes!("../../fixtures/format-1.db"));
    let server = home.serve();
    let firsts = |query: &str| column(&get(&server, &format!("/results?limit=1000&{query}"))["items"], "initial");
    let mut all = firsts("").as_array().unwrap().clone();
    assert!(all.contains(&json!(true)) && all.contains(&json!(false)));
    all.retain(|is_first| is_first == false);
    assert_eq!(firsts("told=true"), json!(all));
}

#[test]
fn a_watch_is_failing_while_its_channel_is_dead() {
    let site = Site::new();
    site.set("/hook", Reply::status(404));
    let home = Home::new(&format!("[channels.hook]\ntype = 'webhook'\nurl = '{}/hook'", site.url));
    for (name, notify) in [("changing", "['hook']"), ("silent", "[]"), ("waiting", "['hook']")] {
        home.subscribe(name, &format!("file = '{name}.json'\npoll = 'manual'\nnotify = {notify}"));
        home.write(&format!("{name}.json"), r#"{"word": "one"}"#);
    }
    home.poll();
    home.write("changing.json", r#"{"word": "two"}"#);
    home.run(&["poll"]);
    assert_eq!(column(&home.json(&["status"]), "state"), json!(["failing", "ok", "failing"]));
    assert_has(&home.ok(&["status"]), &["changing: messages to `hook` are not arriving", "404"]);

    let server = home.serve();
    assert_eq!(get(&server, "/subscriptions/changing")["dead_channels"], json!(["hook"]));
    assert_eq!(page(&server, "/").matches("Not delivering").count(), 2);
    assert_has(&page(&server, "/s/changing"), &["Not delivering", "<code>hook</code>", "404"]);
    site.set("/hook", Reply::status(200));
    post(&server, "/deliveries/retry", json!({}));
    eventually("the channel to be well", || (get(&server, "/subscriptions")["failing"] == 0).then_some(()));
}

fn jacket(price: &str) -> String {
    format!("<html><title>Trail jacket &amp; hood</title><main><h1>Jacket</h1><div class=p>{price}</div></main></html>")
}

#[test]
fn a_clicked_price_has_its_pages_title_a_chart_and_its_imported_past() {
    let site = Site::new();
    let home = Home::new("");
    home.subscribe("s", &format!("url = '{}/jacket'\nselect = '.p'\npoll = 'manual'", site.url));
    // A sale makes the line a paragraph, and so another object.
    for (day, price) in [(1, "$180.00"), (2, "$170.00"), (3, "<del>$170.00</del> $140.00")] {
        home.write(&format!("past/2026-01-0{day}T000000Z.html"), jacket(price));
    }
    home.ok(&["import", "snapshots", "s", "past"]);
    let server = home.serve();
    for price in ["$165.00", "$149.50"] {
        site.page("/jacket", jacket(price));
        post(&server, "/subscriptions/s/poll", json!({}));
    }
    let summary = get(&server, "/subscriptions/s/summary");
    assert_eq!(column(&summary["points"], "value"), json!([180, 170, 140, 165, 149.5]));
    assert_eq!(column(&summary["past"]["items"], "first"), json!([false, false, false, false, true]));
    let link = format!("{}/jacket", site.url);
    assert_eq!(get(&server, "/subscriptions/s")["link"], link);
    let first_tab = page(&server, "/s/s");
    assert_has(&first_tab, &["<h1>Trail jacket &amp; hood", "Lowest $140, highest $180", "$180.00 → $170.00", "<svg"]);
    assert_has(&page(&server, "/?search=HOOD"), &["Trail jacket &amp; hood", "$149.50", "↓ from $165"]);
    for path in ["/inbox", "/feeds/all"] {
        assert_has(&page(&server, path), &["Trail jacket &amp; hood"]);
    }
    assert_eq!(get(&server, "/subscriptions/s")["noisy"], json!([]));

    let price = &get(&server, "/subscriptions/s/tree")["items"][0]["id"];
    assert_has(&page(&server, "/s/s/history"), &[">chart</a>"]);
    assert_has(&page(&server, &format!("/s/s/history?object={price}")), &["last 149.50", "<svg"]);
}

#[test]
fn the_list_leads_with_what_needs_attention() {
    let home = Home::new("");
    home.subscribe("a-calm", "push = true\ntitle = 'Zebra'");
    home.subscribe("b-read", "push = true");
    home.subscribe("c-unread", "push = true");
    home.subscribe("d-failing", "file = 'missing.json'");
    home.subscribe("e-imported", "push = true");
    for (day, word) in [(1, "heron"), (2, "egret")] {
        home.write(&format!("past/2026-01-0{day}T000000Z.json"), json!({ "bird": word }).to_string());
    }
    home.ok(&["import", "snapshots", "e-imported", "past"]);
    let server = home.serve();
    post(&server, "/subscriptions/d-failing/poll", json!({}));
    for (name, price) in [("c-unread", 9), ("c-unread", 8), ("b-read", 2), ("b-read", 3), ("a-calm", 5)] {
        push(&server, name, json!({ "price": price }));
    }
    post(&server, "/subscriptions/b-read/read", json!({}));

    assert_eq!(names(&server, ""), json!(["a-calm", "b-read", "c-unread", "d-failing", "e-imported"]));
    assert_eq!(names(&server, "sort=attention"), json!(["d-failing", "c-unread", "b-read", "e-imported", "a-calm"]));
    assert_eq!(names(&server, "sort=changed&limit=2"), json!(["b-read", "c-unread"]));
    assert_eq!(names(&server, "sort=price&limit=3"), json!(["b-read", "a-calm", "c-unread"]));
    assert_eq!(names(&server, "sort=caption&offset=4"), json!(["a-calm"]));
    assert_eq!(names(&server, "unread=true"), json!(["c-unread"]));
    let list = page(&server, "/");
    assert!(list.find("/s/d-failing") < list.find("/s/a-calm"));
    assert_has(&list, &["action=\"/add\"", "heron → egret", "↓ from 9", "missing.json"]);
}

#[test]
fn a_bulk_action_does_what_it_can_and_says_why_not_the_rest() {
    let site = Site::new();
    site.page("/good", "Open");
    site.set("/bad", Reply::status(404));
    let home = Home::new("server.allow_private = true\n[channels.out]\ntype = 'console'");
    home.subscribe("file", "push = true\npaused = true");
    let server = home.serve();
    let own = json!({ "own": { "type": "webhook", "url": format!("{}/hook", site.url) } });
    for name in ["good", "bad"] {
        let url = format!("{}/{name}", site.url);
        post(&server, "/subscriptions", json!({ "name": name, "url": url, "poll": "manual", "channels": own }));
    }
    let on_all = |mut keys: Json| {
        keys["matching"] = json!({});
        let outcome = post(&server, "/bulk", keys);
        (outcome["done"].as_u64().unwrap(), column(&outcome["refused"], "reason").to_string())
    };
    let notify = || {
        let text = get(&server, "/subscriptions/good/definition")["toml"].as_str().unwrap().to_owned();
        json!(text.parse::<toml::Table>().unwrap()["notify"])
    };

    let (done, reasons) = on_all(json!({ "action": "add_tag", "tag": "a \"b\"" }));
    assert_eq!((done, get(&server, "/subscriptions")["tags"].clone()), (2, json!(["a \"b\""])));
    assert_has(&reasons, &["subscriptions/file.toml"]);
    on_all(json!({ "action": "remove_tag", "tag": "a \"b\"" }));
    assert_eq!(get(&server, "/subscriptions")["tags"], json!([]));

    on_all(json!({ "action": "add_channel", "channel": "out" }));
    assert_eq!(notify(), json!(["own", "out"]));
    on_all(json!({ "action": "remove_channel", "channel": "out" }));
    assert_eq!(notify(), json!(["own"]));
    on_all(json!({ "action": "set_channel", "channel": "out" }));
    let (done, reasons) = on_all(json!({ "action": "set_channel", "channel": "nowhere" }));
    assert_eq!((done, notify()), (0, json!(["out"])));
    assert_has(&reasons, &["nowhere"]);

    assert_has(&on_all(json!({ "action": "poll" })).1, &["pushes snapshots"]);
    eventually("both polls", || (names(&server, "state=new") == json!([])).then_some(()));
    assert_eq!([names(&server, "state=ok"), names(&server, "state=failing")], [json!(["good"]), json!(["bad"])]);
    site.page("/good", "Closed");
    post(&server, "/subscriptions/good/poll", json!({}));
    assert_eq!(names(&server, "unread=true"), json!(["good"]));
    assert_eq!((on_all(json!({ "action": "mark_read" })).0, names(&server, "unread=true")), (3, json!([])));

    assert_eq!(
        (on_all(json!({ "action": "pause" })).0, get(&server, "/subscriptions")["paused"].clone()),
        (3, json!(3))
    );
    assert_has(&on_all(json!({ "action": "resume" })).1, &["paused = true"]);
    assert_eq!(names(&server, "state=paused"), json!(["file"]));

    for (keys, cause) in [
        (json!({ "action": "delete" }), "`names` or `matching`"),
        (json!({ "action": "delete", "matching": { "tags": "x" } }), "unknown field `tags`"),
        (json!({ "action": "delete", "matching": {}, "expected": 2 }), "3 watches match now"),
        (json!({ "action": "add_tag", "matching": {}, "tag": " " }), "needs a `tag`"),
    ] {
        assert_has(&send(request(&server, "POST", "/api/v1/bulk").body(keys.to_string())).1, &[cause]);
    }
    assert_eq!((on_all(json!({ "action": "delete" })).0, names(&server, "")), (2, json!(["file"])));
}

#[test]
fn a_bulk_edit_keeps_named_channels_and_secrets() {
    let site = Site::new();
    site.page("/page", "Open");
    let home = Home::new("server.allow_private = true");
    let server = home.serve();
    for name in ["first", "second"] {
        post(&server, "/channels", json!({ "name": name, "type": "webhook", "url": format!("{}/{name}", site.url) }));
    }
    let url = format!("{}/page", site.url);
    let headers = json!({ "authorization": "Bearer hunter2" });
    post(
        &server,
        "/subscriptions",
        json!({ "name": "s", "url": url, "poll": "manual", "headers": headers, "notify": "first" }),
    );
    for (action, channel, users) in
        [("add_channel", "second", json!([["s"], ["s"]])), ("remove_channel", "first", json!([[], ["s"]]))]
    {
        assert_eq!(post(&server, "/bulk", json!({ "action": action, "names": ["s"], "channel": channel }))["done"], 1);
        assert_eq!(column(&get(&server, "/channels")["items"], "watches"), users);
    }
    post(&server, "/subscriptions/s/poll", json!({}));
    assert_eq!(site.requests("/page")[0].header("authorization"), "Bearer hunter2");
    assert_lacks(&home.stored(), &["hunter2"]);
}

#[test]
fn a_bulk_action_reaches_only_the_callers_own() {
    let home = Home::new("[channels.out]\ntype = 'console'");
    let [_, ann, bob] = ["admin", "ann", "bob"].map(|name| home.add_user(name));
    let server = home.serve();
    let call = |token: &str, path: &str, body: Json| {
        json_of(request(&server, "POST", &format!("/api/v1{path}")).bearer_auth(token).body(body.to_string()))
    };
    call(&ann, "/subscriptions", json!({ "name": "hers", "title": "Salaries", "push": true }));
    for number in [1, 2] {
        call(&ann, "/subscriptions/hers/push", json!({ "n": number }));
    }
    for action in ["pause", "poll", "mark_read", "add_tag", "set_channel", "delete"] {
        let named = call(&bob, "/bulk", json!({ "action": action, "names": ["hers"], "tag": "t", "channel": "out" }));
        assert_eq!(
            named["refused"],
            json!([{ "name": "hers", "caption": "hers", "reason": "there is no such watch" }])
        );
        let all = call(&bob, "/bulk", json!({ "action": action, "matching": {}, "tag": "t", "channel": "out" }));
        assert_eq!(all, json!({ "done": 0, "pending": 0, "refused": [] }));
    }
    assert_eq!(call(&bob, "/results/read?number=2", json!({}))["marked"], 0);
    assert_eq!(call(&ann, "/bulk", json!({ "action": "set_channel", "names": ["hers"], "channel": "out" }))["done"], 0);
    let status = home.json(&["status", "hers"]);
    assert_eq!((&status[0]["state"], &status[0]["unread"]), (&json!("ok"), &json!(1)));
}

#[test]
#[ignore = "needs chromium on PATH"]
fn two_hundred_watches_are_imported_and_edited_in_bulk() {
    let site = Site::new();
    site.on("*", |request| Reply::ok(format!("<html><title>Title of {0}</title><p>Text of {0}", request.path)));
    let home = Home::new("server.allow_private = ['127.0.0.1']\n[channels.out]\ntype = 'console'");
    let server = home.serve();
    let address = |number: usize| format!("{}/{}/{number}\n", site.url, if number < 120 { "shop" } else { "blog" });
    let addresses = json!((0..200).map(address).collect::<String>());
    let import = format!(
        "{{ fill = '#import-text', value = {addresses} }}, {{ click = '#import-preview' }},
         {{ click = '#import-plan:not([hidden]) #import-go' }}, {{ click = '#import-done:not([hidden])' }},
         {{ wait = '#watches' }}"
    );
    assert_has(&visit(&format!("{}/import", server.url), &import, ".views"), &["All 200"]);
    let count = |query: &str| get(&server, &format!("/subscriptions?{query}"))["total"].clone();
    let on_all = |query: &str, steps: &str| {
        let all = "{ click = '#pick-page' }, { click = '#pick-matching' }";
        visit(
            &format!("{}/?{query}", server.url),
            &format!("{all}, {steps}, {{ wait = '#outcome:not([hidden])' }}"),
            "#outcome",
        )
    };

    on_all("", "{ click = '[data-bulk=poll]' }");
    eventually("every title", || (count("search=Title+of") == 200).then_some(()));
    let tag =
        "{ click = '[data-panel=tagging]' }, { fill = '#bulk-tag', value = 'gear' }, { click = '[data-bulk=add_tag]' }";
    assert_has(&on_all("search=/shop/", tag), &["Tagged 120 watches"]);
    let route = "{ click = '[data-panel=routing]' }, { fill = '#bulk-channel', value = 'out' },
        { click = '[data-bulk=set_channel]' }";
    assert_has(&on_all("tag=gear", route), &["Set the channel of 120 watches"]);
    assert_has(&on_all("tag=gear", "{ click = '[data-bulk=pause]' }"), &["Paused 120 watches"]);
    let delete = "{ click = '[data-panel=deleting]' }, { click = '[data-bulk=delete]' }";
    assert_has(&on_all("search=/blog/", delete), &["Deleted 80 watches"]);
    assert_eq!([count(""), count("tag=gear&state=paused")], [120, 120]);
    let last = names(&server, "offset=119");
    let definition = get(&server, &format!("/subscriptions/{}/definition", last[0].as_str().unwrap()));
    assert_has(definition["toml"].as_str().unwrap(), &["notify = [\"out\"]"]);
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_result_is_marked_as_read_in_the_inbox() {
    let home = Home::new("");
    let server = home.serve();
    alerts_behind_first_results(&server);
    let steps = "{ click = '[data-read]' }, { wait = '.result:focus:not(.unread)' }";
    assert_has(&visit(&format!("{}/inbox", server.url), steps, ".views"), &["Unread 1"]);
    assert_eq!(column(&get(&server, "/results?told=true")["items"], "unread"), json!([false, true]));
}

#[test]
fn tags_with_commas_between_are_several() {
    let home = Home::new("");
    let server = home.serve();
    post(&server, "/subscriptions", json!({ "name": "s", "push": true, "tags": ["x, y"] }));
    let tags_after = |action: &str, tag: &str| {
        post(&server, "/bulk", json!({ "action": action, "tag": tag, "names": ["s"] }));
        get(&server, "/subscriptions/s")["tags"].clone()
    };
    assert_eq!(tags_after("add_tag", "a, b,c,"), json!(["x, y", "a", "b", "c"]));
    assert_eq!(tags_after("remove_tag", "c, a"), json!(["x, y", "b"]));
    assert_eq!(tags_after("remove_tag", "x, y"), json!(["b"]));
    assert_lacks(&page(&server, "/add"), &["console"]);
}

/// A server whose watch `s`, with these keys, has seen each page in turn.
fn after_pages(home: &Home, site: &Site, mut keys: Json, pages: &[String]) -> Server {
    let server = home.serve();
    keys["name"] = json!("s");
    keys["url"] = json!(format!("{}/page", site.url));
    keys["poll"] = json!("manual");
    post(&server, "/subscriptions", keys);
    for html in pages {
        site.page("/page", html.clone());
        send(request(&server, "POST", "/api/v1/subscriptions/s/poll"));
    }
    server
}

const OPEN: &str = "server.allow_private = ['127.0.0.1']";

#[test]
fn a_count_is_listed_with_its_words() {
    let home = Home::new(OPEN);
    let server = after_pages(&home, &Site::new(), json!({ "select": ".p" }), &[jacket("Only 2 left")]);
    assert_has(&page(&server, "/"), &["class=\"price\">Only 2 left<"]);
}

#[test]
fn a_selector_that_fits_no_kept_page_has_no_backtest_and_that_is_no_error() {
    let home = Home::new(OPEN);
    let server = after_pages(&home, &Site::new(), json!({ "select": ".p" }), &[jacket("$180"), jacket("$170")]);
    let backtest = post(&server, "/subscriptions/s/draft/backtest", json!({ "keys": { "select": ".amount" } }));
    assert_has(backtest["unavailable"].as_str().unwrap(), &[".amount"]);
}

#[test]
fn what_is_gone_is_marked_in_its_own_item_or_between_items() {
    let shop = |cards: &[(&str, &str)]| {
        let card = |(name, note): &(&str, &str)| {
            format!(
                "<li class=card><h2><a href=/{name}>{name}</a></h2><b class=price>$9.00</b><span>{note}</span></li>"
            )
        };
        format!("<html><main><h1>Shop</h1><ul>{}</ul></main>", cards.iter().map(card).collect::<String>())
    };
    let before = shop(&[("Kettle", ""), ("Mug", "Sold out"), ("Whisk", ""), ("Sieve", ""), ("Jug", "")]);
    let in_order = shop(&[("Kettle", ""), ("Mug", ""), ("Whisk", ""), ("Jug", ""), ("Pan", "")]);
    let shuffled = shop(&[("Pan", ""), ("Kettle", ""), ("Whisk", ""), ("Jug", ""), ("Mug", "")]);
    for after in [in_order, shuffled] {
        let home = Home::new(OPEN);
        let server = after_pages(&home, &Site::new(), json!({}), &[before.clone(), after]);
        let marked = page(&server, get(&server, "/subscriptions/s/view")["page"].as_str().unwrap());
        let cards = marked.split("<li ").skip(1).map(|rest| rest.split("</li>").next().unwrap());
        let with_gone: Vec<&str> = cards.filter(|card| card.contains("data-gone")).collect();
        assert_eq!(with_gone.len(), 1, "{marked}");
        assert_has(with_gone[0], &[">Mug<", "data-gone>Sold out<"]);
        assert_has(&marked, &["data-gone>Sieve $9.00<"]);
    }
}

#[test]
#[ignore = "needs chromium on PATH"]
fn the_form_reads_what_is_typed_as_it_is_meant_or_says_that_it_cannot() {
    let site = Site::new();
    site.page("/de", jacket("1.299,00 €"));
    site.page("/en", jacket("$1,299.00"));
    let home = Home::new(OPEN);
    let server = home.serve();
    let settled = "{ wait = '#editor:not([aria-busy])' }";
    let add = |path: &str, steps: &str, select: &str| {
        let start = format!(
            "{{ wait = '#picker[data-ready]' }}, {settled}, {{ click = 'div.p' }}, {{ wait = '.p[data-qss-chosen]' }}"
        );
        visit(&format!("{}/add?url={}{path}", server.url, site.url), &format!("{start}, {steps}, {settled}"), select)
    };
    for (path, typed, limit) in
        [("/de", "1.200", "€1200."), ("/de", "1.200,50", "€1200.50"), ("/en", "1,200", "$1200.")]
    {
        let steps = format!("{{ fill = '[data-for=below]', value = '{typed}' }}, {{ wait = '#forecast.waiting' }}");
        assert_has(&add(path, &steps, "#forecast"), &[&format!("below {limit}")]);
    }
    let cookies =
        |typed: &str| format!("{{ click = '#look summary' }}, {{ fill = '[data-key=cookies]', value = '{typed}' }}");
    add("/en", &cookies("Cookie: sid=c00kie==; b=2"), "h1");
    let sent = site.requests("/en").last().unwrap().header("cookie").to_owned();
    assert_eq!(sent.split("; ").collect::<std::collections::BTreeSet<_>>(), ["b=2", "sid=c00kie=="].into());
    let saving = format!("{}, {{ click = '#save' }}, {{ wait = '#toast:not([hidden])' }}", cookies("c00kie"));
    assert_has(&add("/en", &saving, ".mistake"), &["name=value"]);
    assert_eq!(get(&server, "/subscriptions")["total"], 0);
}
