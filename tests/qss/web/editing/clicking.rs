//! The form in real Chromium, with no file touched once qss has started.

use super::*;
use crate::browser::visit;

/// Whether the form has caught up with what was typed and clicked.
const SETTLED: &str = "{ wait = '#editor:not([aria-busy])' }";
const PICKER: &str = "{ wait = '#picker[data-ready]' }";
const SAVE: &str = "{ click = '#save' }, { wait = '[href$=\"/changes\"]' }, { wait = 'body:not(:has(#editor))' }";

impl Desk {
    /// What `select` shows after some steps at one of qss's pages.
    fn visit(&self, path: &str, steps: &[&str], select: &str) -> String {
        visit(&format!("{}{path}", self.server.url), &steps.join(", "), select)
    }

    /// As `visit`, from the form once it shows the site's page.
    fn add(&self, steps: &[&str], select: &str) -> String {
        self.visit(&format!("/add?url={}", self.url()), &[&[PICKER, SETTLED], steps].concat(), select)
    }
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_clicked_price_alerts_by_email() {
    let mailbox = Mailbox::new();
    let desk = Desk::new(mailbox.config.split("[channels").next().unwrap());
    desk.show(&product(165, "InStock"));
    let choose = [
        "{ click = 'span.price' }, { wait = 'span.price[data-qss-chosen]' }",
        "{ fill = '[data-for=below]', value = '150' }, { wait = '#forecast.waiting' }",
        SETTLED,
    ]
    .join(", ");
    assert_has(&desk.add(&[&choose], "#forecast"), &["Now $165. You will hear when it is below $150."]);
    let saved = desk.add(&[&choose, "{ fill = '#address', value = 'ann@example.org' }", SAVE], "h1");
    assert_has(&saved, &["Trail jacket"]);

    assert_eq!([160, 145].map(|price| desk.poll("trail-jacket", &product(price, "InStock"))), [0, 1]);
    let mail = eventually("the email", || mailbox.messages().pop());
    assert_has(&mail, &["To: ann@example.org", "Trail jacket", "$145"]);
    assert_eq!(mailbox.messages().len(), 1);
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_keyword_alerts_by_webhook_and_that_channel_is_used_again() {
    let desk = Desk::new("");
    let receiver = Site::new();
    receiver.set("/in", Reply::status(200));
    let mut titles = vec!["Rust engineer", "Pastry chef", "Night porter"];
    desk.show(&jobs(&titles));
    let hook =
        format!("{{ fill = '#service', value = 'webhook' }}, {{ fill = '#address', value = '{}/in' }}", receiver.url);
    let items = "{ click = '.job a' }, { wait = '.job[data-qss-chosen]' }";
    desk.add(&[items, "{ fill = '[data-for=mentions]', value = 'rust, zig' }", &hook, SAVE], "h1");
    let again = "{ fill = '#title', value = 'Kitchen' }, { click = '[name=notify][value=webhook]:not(:checked)' }";
    desk.add(&[again, "{ fill = '[data-for=mentions]', value = 'chef' }", SAVE], "h1");

    titles.extend(["Senior Rust developer", "Head chef", "Gardener"]);
    assert_eq!(["jobs", "kitchen"].map(|name| desk.poll(name, &jobs(&titles))), [1, 1]);
    let sent = eventually("both alerts", || Some(receiver.requests("/in")).filter(|sent| sent.len() == 2));
    let of = |name: &str| sent.iter().find(|request| request.json()["subscription"] == name).unwrap().body.clone();
    assert_has(&of("jobs"), &["Senior Rust developer"]);
    assert_has(&of("kitchen"), &["Head chef"]);
    assert_lacks(&(of("jobs") + &of("kitchen")), &["Gardener"]);
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_rotating_part_is_silenced_from_the_inbox_and_watched_again() {
    let desk = Desk::new("");
    desk.show(&harbour(0, 8));
    desk.add(&[SAVE], "h1");
    assert_eq!(desk.poll("harbour", &harbour(1, 8)), 1);
    let marked = desk.visit("/s/harbour/changes", &["{ wait = 'qss-added' }"], "qss-added, qss-removed");
    assert_has(&marked, &["skilled", "patient"]);
    let ignore = "{ click = '[data-ignore]' }, { click = 'dialog button' }, { wait = '#toast .undo' }";
    assert_has(&desk.visit("/inbox", &[ignore], "#toast"), &["ignored", "Undo"]);
    assert_eq!([harbour(2, 8), harbour(3, 9)].map(|page| desk.poll("harbour", &page)), [0, 1]);

    desk.visit("/s/harbour/changes", &["{ click = '#rules button' }, { wait = '#rules[hidden]' }"], "h1");
    assert_eq!(desk.get("/subscriptions/harbour/rules")["ignore"], json!([]));
    let exclude = "{ click = '[value=exclude]' }, { click = 'p.quote' }, { wait = 'p.quote[data-qss-ignored]' }";
    desk.visit("/s/harbour/settings", &[PICKER, exclude, SAVE], "h1");
    assert_eq!(desk.poll("harbour", &harbour(0, 9)), 0);
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_watch_is_mended_after_a_redesign() {
    let desk = Desk::new("");
    desk.show(&product(165, "InStock"));
    desk.watch(json!({ "select": "span.price", "when": { "below": 150 }, "keep": "90 days" }));
    let redesigned = |price: u32| {
        page(
            "Trail jacket",
            &format!("<section><del>$199</del><div><strong class=amount>${price}</strong></div></section>"),
        )
    };
    desk.show(&redesigned(165));
    desk.post("/subscriptions/s/poll", json!({}));
    assert_eq!(desk.get("/subscriptions/s")["state"], "failing");

    let pick_again = "{ click = '[href$=\"fix=pick\"]' }, { wait = '.amount[data-qss-chosen]' }";
    desk.visit("/s/s", &[pick_again, "{ wait = '[value=below]:checked' }", SAVE], "h1");
    assert_eq!(desk.get("/subscriptions/s")["state"], "ok");
    assert_has(desk.get("/subscriptions/s/definition")["toml"].as_str().unwrap(), &[".amount", "90 days"]);
    assert_eq!(desk.poll("s", &redesigned(140)), 1);
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_mistake_in_the_toml_is_shown_at_its_line() {
    let desk = Desk::new("");
    desk.show(&harbour(0, 8));
    desk.watch(json!({}));
    let fill = format!("{{ fill = '#toml', value = \"url = '{}'\\n\\npol = 'manual'\" }}", desk.url());
    let shown = desk.visit("/s/s/settings", &[PICKER, &fill, "{ wait = '#lines .wrong' }"], "#faults");
    assert_has(&shown, &["Line 3", "did you mean poll?"]);
}

/// `OUT` stands for another site. What a page may show of that site is under `/shown`, and all else under `/trap`.
const TRAPS: &str = r#"<!doctype html><html><head><title>Traps</title>
<base href="OUT/shown/" target="_top"><meta http-equiv="refresh" content="2;url=OUT/trap/refresh">
<link rel="prefetch" href="OUT/trap/prefetch"><link rel="preload" as="image" href="OUT/trap/preload">
<link rel="prerender" href="OUT/trap/prerender"><link rel="icon" href="OUT/trap/icon">
<link rel="modulepreload" href="OUT/trap/module"><link rel="stylesheet" href="site.css">
<script src="OUT/trap/script"></script><script>fetch("OUT/trap/inline"); top.document.title = "ran"</script>
<style>@import "inline.css"; h1 { --set: "OUT/trap/variable"; background: image-set(var(--set) 1x) }</style></head>
<body onload="fetch('OUT/trap/onload')" background="OUT/trap/background"><main><h1>Traps</h1>LONG
<p id="words" style="background: url(attribute.png)" onclick="fetch('OUT/trap/onclick')">Some words to click on.</p>
<a id="link" href="OUT/trap/link" ping="OUT/trap/ping">A link</a> <a id="script" href="javascript:fetch('OUT/trap/js')">Two</a>
<img src="image.png" srcset="OUT/trap/srcset 1x" onerror="fetch('OUT/trap/onerror')"><img src="drawing.svg">
<picture><source srcset="OUT/trap/source"><img srcset="set.png 1x"></picture>
<form action="OUT/trap/form"><input type="image" src="OUT/trap/input"><button id="send">Send</button></form>
<iframe src="OUT/trap/iframe"></iframe><iframe srcdoc="<img src='OUT/trap/srcdoc'>"></iframe>
<object data="OUT/trap/object"></object><embed src="OUT/trap/embed"><video autoplay poster="OUT/trap/poster" src="OUT/trap/video"></video>
<svg onload="fetch('OUT/trap/svg')"><script>fetch("OUT/trap/svg-script")</script><image href="OUT/trap/svg-image"/>
<use href="OUT/trap/use#a"/><foreignObject><img src="OUT/trap/foreign"></foreignObject></svg>
<noscript><img src="OUT/trap/noscript"></noscript></main></body></html>"#;

#[test]
#[ignore = "needs chromium on PATH"]
fn a_page_full_of_scripts_and_outside_links_runs_and_loads_nothing_in_the_picker() {
    let desk = Desk::new("");
    let outside = Site::new();
    let typed = |body: &str, kind: &str| Reply::ok(body.replace("OUT", &outside.url)).with("content-type", kind);
    let css = "@import url(imported.css); @font-face { font-family: F; src: url(font.woff2) } p { font-family: F }";
    let drawing = "<svg xmlns='http://www.w3.org/2000/svg'><script>fetch('OUT/trap/drawn')</script>\
                   <image href='OUT/trap/nested' width='9' height='9'/></svg>";
    outside.page("*", PNG);
    outside.set("/shown/site.css", typed(css, "text/css"));
    outside.set("/shown/inline.css", typed("", "text/css"));
    outside.set("/shown/imported.css", typed("main { background: url(OUT/shown/sheet.png) }", "text/css"));
    outside.set("/shown/drawing.svg", typed(drawing, "image/svg+xml"));
    desk.site
        .set("/page", typed(&TRAPS.replace("LONG", &"Only a notice is left by its refresh. ".repeat(30)), "text/html"));

    let clicks = ["link", "script", "send", "words"].map(|id| format!("{{ click = '[data-qss]#{id}' }}")).join(", ");
    let shown = desk.add(&[&clicks, "{ wait = '#words[data-qss-chosen]' }"], "title, #chosen");
    assert_has(&shown, &["Add a watch", "Only the marked part"]);
    // qss's own browser leaves images out, so the form is also opened in a plain one.
    let flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--disable-component-update"];
    let mut plain = desk.home.program("chromium");
    plain.args(flags).arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
    plain.args(["--virtual-time-budget=20000", "--screenshot=form.png", "--window-size=1280,2000"]);
    assert!(plain.arg(format!("{}/add?url={}", desk.server.url, desk.url())).output().unwrap().status.success());

    let requests = outside.requests("/");
    assert!(requests.iter().all(|request| request.header("user-agent").contains("qss/")), "{requests:?}");
    // qss's own browser calls itself qss too, but only a browser says what it fetches a thing for.
    assert!(requests.iter().all(|request| request.header("sec-fetch-dest").is_empty()), "{requests:?}");
    let mut paths: Vec<&str> = requests.iter().map(|request| request.path.trim_start_matches("/shown/")).collect();
    paths.sort_unstable();
    paths.dedup();
    let wanted = "attribute.png drawing.svg font.woff2 image.png imported.css inline.css set.png sheet.png site.css";
    assert_eq!(paths.join(" "), wanted);
}
