//! The copy of a page, and the files that qss fetches for it.

use super::*;

fn asset(desk: &Desk, trial: &Json, number: usize) -> reqwest::blocking::Response {
    let path = format!("/view/asset?view={}&number={number}", trial["view"].as_str().unwrap());
    request(&desk.server, "GET", &path).send().unwrap()
}

fn with_images(sources: &[String]) -> String {
    page("Pictures", &sources.iter().map(|source| format!("<img src='{source}'>")).collect::<String>())
}

#[test]
fn credentials_go_only_to_the_watched_origin_and_the_guard_holds() {
    let desk = Desk::new("");
    let other = Site::new();
    let closed = std::net::TcpListener::bind("127.0.0.2:0").unwrap();
    let beyond = format!("http://{}/a.png", closed.local_addr().unwrap());
    desk.site.page("/own.png", PNG);
    other.page("*", PNG);
    desk.site.set("/away.png", Reply::status(302).with("location", &format!("{}/moved.png", other.url)));
    desk.site.set("/beyond.png", Reply::status(302).with("location", &beyond));
    let outside = format!("{}/other.png", other.url);
    desk.show(&with_images(&["/own.png".into(), outside, "/away.png".into(), beyond, "/beyond.png".into()]));
    let trial =
        desk.draft(json!({ "auth": { "bearer": "t0ken" }, "cookies": { "a": "b" }, "headers": { "x-key": "k" } }));
    assert_eq!([0, 1, 2, 3, 4, 5].map(|number| asset(&desk, &trial, number).status()), [200, 200, 200, 404, 404, 404]);

    let secrets = |request: &Request| ["authorization", "cookie", "x-key"].map(|name| request.header(name).to_owned());
    assert_eq!(secrets(&desk.site.requests("/own.png")[0]), ["Bearer t0ken", "a=b", "k"]);
    assert_eq!(other.requests("/").iter().map(secrets).collect::<Vec<_>>(), [["", "", ""], ["", "", ""]]);
    closed.set_nonblocking(true).unwrap();
    assert!(closed.accept().is_err());
}

#[test]
fn only_images_fonts_and_rewritten_styles_are_served_and_only_so_many() {
    let desk = Desk::new("");
    let typed = |body: &str, kind: &str| Reply::ok(body).with("content-type", kind);
    desk.site.set("/a.css", typed("@import 'b.css'; p { background: url(http://127.0.0.1/x.png) }", "text/css"));
    desk.site.set("/page.png", typed("<script>alert(1)</script>", "image/png"));
    desk.site.set("/page.css", typed("<p>Private</p>", "text/html"));
    desk.site.set("/a.svg", typed("<svg xmlns='http://www.w3.org/2000/svg'><script/></svg>", "image/svg+xml"));
    desk.site.page("/huge.png", [PNG, &vec![0; 6 << 20]].concat());
    let sheets = "<link rel=stylesheet href=/a.css><link rel=stylesheet href=/page.css>";
    desk.show(&page("Files", &format!("{sheets}<img src=/page.png><img src=/huge.png><img src=/a.svg>")));
    let trial = desk.draft(json!({}));

    let css = asset(&desk, &trial, 0).text().unwrap();
    assert_eq!(css.matches("/view/asset?view=").count(), 2, "{css}");
    assert_lacks(&css, &["b.css", "x.png"]);
    let no_sheet = asset(&desk, &trial, 1);
    assert_eq!(no_sheet.headers()["content-type"], "text/css; charset=utf-8");
    assert_eq!(no_sheet.text().unwrap(), "");
    assert_eq!([2, 3].map(|number| asset(&desk, &trial, number).status()), [404; 2]);
    let drawing = asset(&desk, &trial, 4);
    assert_eq!(drawing.headers()["content-disposition"], "attachment");
    assert!(drawing.headers()["content-security-policy"].to_str().unwrap().starts_with("sandbox; default-src 'none'"));
    assert!((0..500).any(|_| asset(&desk, &trial, 4).text().unwrap().contains("too many files")));
}

#[test]
fn a_view_is_for_its_maker_alone() {
    let desk = Desk::new("");
    let [_, ann, bob] = ["admin", "ann", "bob"].map(|name| desk.home.add_user(name));
    desk.site.page("/a.png", PNG);
    desk.show(&with_images(&["/a.png".into()]));
    let draft = |token: &str, body: Json| {
        json_of(request(&desk.server, "POST", "/api/v1/draft").bearer_auth(token).body(body.to_string()))
    };
    let view = draft(&ann, json!({ "keys": { "url": desk.url() } }))["view"].as_str().unwrap().to_owned();
    for route in ["/view", "/view/asset", "/api/v1/view/element"] {
        let path = format!("{route}?view={view}&number=0");
        let status = |token: &&String| send(request(&desk.server, "GET", &path).bearer_auth(token)).0;
        assert_eq!([&ann, &bob].each_ref().map(status), [200, 404], "{route}");
    }
    assert_ne!(draft(&bob, json!({ "keys": { "url": desk.url() }, "view": view }))["view"], view);
}

#[test]
fn one_item_or_all_can_be_taken_and_one_is_followed_through_a_shuffle() {
    let desk = Desk::new("");
    desk.show(&shop(&[("Kettle", 40), ("Mug", 8), ("Whisk", 5)]));
    let choices = desk.point_at(&desk.draft(json!({})), "$8.00");
    assert_eq!([&choices["items"]["selector"], &choices["items"]["count"]], [&json!(".product"), &json!(3)]);
    assert_eq!(choices["exclusion"]["selector"], ".product .price");
    desk.watch(json!({ "records": { "item": { "select": choices["item"]["selector"] } } }));
    assert_eq!(desk.poll("s", &shop(&[("Mug", 8), ("Whisk", 4), ("Kettle", 40)])), 0);
    assert_eq!(desk.poll("s", &shop(&[("Whisk", 4), ("Kettle", 40), ("Mug", 7)])), 1);
}

#[test]
fn what_changed_is_marked_on_the_page_and_what_only_moved_is_not() {
    let desk = Desk::new("");
    desk.show(&shop(&[("Kettle", 40), ("Mug", 8), ("Whisk", 5), ("Sieve", 3)]));
    desk.watch(json!({}));
    desk.poll("s", &shop(&[("Whisk", 5), ("Kettle", 8), ("Mug", 40), ("<i>Pan", 12)]));
    let page = desk.text(desk.get("/subscriptions/s/view")["page"].as_str().unwrap());
    let swapped = |old: u32, new: u32| format!("<qss-removed>${old}.00</qss-removed><qss-added>${new}.00</qss-added>");
    assert_has(&page, &[&swapped(40, 8), &swapped(8, 40), "<qss-added>Pan<", "data-gone>Sieve $3.00<"]);
    assert_eq!(page.matches("<qss-").count(), 7, "{page}");
}

#[test]
fn a_part_that_is_known_by_its_position_is_the_one_clicked_though_another_is_ignored() {
    let desk = Desk::new("");
    desk.show(&page("Notes", "<div><p class=advert>Buy oars</p><p>First note</p><p>Second note</p></div>"));
    let select = desk.point_at(&desk.draft(json!({ "ignore": ".advert" })), "First note")["part"]["selector"].clone();
    let trial = desk.draft(json!({ "ignore": ".advert", "select": select }));
    assert_eq!(column(&trial["outline"], "value"), json!(["First note"]));
    let number = format!("data-qss=\"{}\">First note", trial["chosen"][0]);
    assert_has(&desk.text(trial["page"].as_str().unwrap()), &[&number]);
}

#[test]
fn all_items_are_those_of_every_row_of_a_grid() {
    let desk = Desk::new("");
    let card = |name: &str| format!("<div><h2><a href=/{name}>{name} for camping</a></h2><b>$9.00</b></div>");
    let rows = [["Kettle", "Mug", "Whisk"], ["Sieve", "Pan", "Ladle"]].map(|names| names.map(card).concat());
    desk.show(&page(
        "Gear",
        &format!("<div id=grid><div class=row>{}</div></div>", rows.join("</div><div class=row>")),
    ));
    let choices = desk.point_at(&desk.draft(json!({})), "Pan for");
    assert_eq!([&choices["items"]["count"], &choices["means_items"]], [&json!(6), &json!(true)], "{choices}");
}
