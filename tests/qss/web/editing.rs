//! Drafts, views of a page, and rules.

mod clicking;
mod drafts;
mod rules;
mod silences;
mod views;

use super::openapi::Tour;
use super::{json_of, request, send};
use crate::support::*;

/// A server that may reach the sites of a test, and a site to watch.
struct Desk {
    server: Server,
    home: Home,
    site: Site,
}

impl Desk {
    fn new(config: &str) -> Desk {
        let home = Home::new(&format!("server.allow_private = ['127.0.0.1']\n{config}"));
        Desk { server: home.serve(), home, site: Site::new() }
    }

    fn url(&self) -> String {
        format!("{}/page", self.site.url)
    }

    fn show(&self, markup: &str) {
        self.site.set("/page", html(markup));
    }

    #[track_caller]
    fn get(&self, path: &str) -> Json {
        json_of(request(&self.server, "GET", &format!("/api/v1{path}")))
    }

    #[track_caller]
    fn post(&self, path: &str, body: Json) -> Json {
        json_of(request(&self.server, "POST", &format!("/api/v1{path}")).body(body.to_string()))
    }

    fn text(&self, path: &str) -> String {
        send(request(&self.server, "GET", path)).1
    }

    /// What a new watch of the site with these keys would do.
    fn draft(&self, mut keys: Json) -> Json {
        keys["url"] = self.url().into();
        self.post("/draft", json!({ "keys": keys }))
    }

    /// Makes the watch `s`, and polls it.
    fn watch(&self, mut keys: Json) {
        keys["url"] = self.url().into();
        keys["name"] = "s".into();
        keys["poll"] = "manual".into();
        self.post("/subscriptions", keys);
        self.post("/subscriptions/s/poll", json!({}));
    }

    /// How many rows a poll of this page gives.
    #[track_caller]
    fn poll(&self, name: &str, markup: &str) -> u64 {
        self.show(markup);
        let outcome = self.post(&format!("/subscriptions/{name}/poll"), json!({}));
        assert_eq!(outcome["error"], Json::Null);
        outcome["rows"].as_u64().unwrap()
    }

    /// The selectors for the element of a draft's page that starts with `text`.
    fn point_at(&self, trial: &Json, text: &str) -> Json {
        let page = self.text(trial["page"].as_str().unwrap());
        let before = &page[..page.rfind(&format!(">{text}")).expect(text)];
        let number = before.rsplit("data-qss=\"").next().unwrap().split('"').next().unwrap();
        let view = trial["view"].as_str().unwrap();
        let ignore = trial["keys"]["ignore"].as_str().unwrap_or_default();
        self.get(&format!("/view/element?view={view}&number={number}&ignore={ignore}"))
    }
}

fn html(markup: &str) -> Reply {
    Reply::ok(markup).with("content-type", "text/html; charset=utf-8")
}

fn page(title: &str, content: &str) -> String {
    format!("<!doctype html><html lang=en><title>{title}</title><main><h1>{title}</h1>{content}</main></html>")
}

fn product(price: u32, stock: &str) -> String {
    let offer = json!({ "@type": "Offer", "price": price, "priceCurrency": "USD", "availability": stock });
    let data = json!({ "@type": "Product", "name": "Trail jacket", "offers": offer });
    let content = format!(
        "<script type=application/ld+json>{data}</script><p>Warm, light and made to last through many wet winters.</p>
         <div class=buy><s class='price old'>$199</s> <span class=price>${price}</span></div>"
    );
    page("Trail jacket", &content)
}

fn jobs(titles: &[&str]) -> String {
    let card = |title: &&str| {
        let path = title.replace(' ', "-");
        format!("<li class=job><h2><a href='/{path}'>{title}</a></h2><p class=place>Leeds, full time</p></li>")
    };
    page("Jobs", &format!("<ul id=jobs>{}</ul>", titles.iter().map(card).collect::<String>()))
}

/// Its quotations share most of their words from one day to the next, and none with the third day's.
fn harbour(day: usize, opens: u32) -> String {
    let quotes = [
        "A smooth sea never made a skilled sailor.",
        "A smooth sea never made a patient sailor.",
        "Any port will do when the storm comes in.",
        "Time and tide wait for nobody at all.",
    ];
    let content = format!(
        "<p>The harbour office opens at {opens} on weekdays.</p><p class=quote>{}</p>
         <p>Visitors moor on the north quay, and pay at the office.</p>",
        quotes[day]
    );
    page("Harbour", &content)
}

const PNG: &[u8] = b"\x89PNG\r\n\x1a\n";

pub(super) fn tour(tour: &mut Tour, site: &Site) {
    site.set("/styled", html(&page("Styled", "<link rel=stylesheet href=/site.css><p>Some words.</p>")));
    site.set("/site.css", Reply::ok("p { color: red }").with("content-type", "text/css"));
    let keys = json!({ "url": format!("{}/styled", site.url), "when": { "mentions": "words" } });
    let trial = tour.send("try_draft", json!({ "keys": keys }), 200);
    let view = ("view", trial["view"].as_str().unwrap());
    assert_has(tour.call("view_page", &[view], 200).as_str().unwrap(), &["Some words."]);
    tour.call("get_view_asset", &[view, ("number", "0")], 200);
    tour.call("get_view_element", &[view, ("number", "4")], 200);
    tour.send("try_edit", json!({ "keys": { "poll": "now and then" } }), 200);
    tour.send("try_edit", json!({ "fetch": true }), 200);
    tour.send("backtest_edit", json!({ "keys": { "when": "added" } }), 200);
    for id in ["add_rule", "remove_rule"] {
        tour.send(id, json!({ "key": "ignore", "rule": ".advert" }), 200);
    }
}
