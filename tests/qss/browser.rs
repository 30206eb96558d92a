//! Real Chromium: as a source, and as a user of the web pages.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

/// With a Chromium that can find nothing but loopback.
fn with_browser() -> Home {
    let home = Home::new("browser.path = './chromium'\nhttp.timeout = '90s'");
    home.write(
        "chromium",
        "#!/bin/sh\nexec chromium --host-resolver-rules='MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' \"$@\"\n",
    );
    std::fs::set_permissions(home.path("chromium"), std::fs::Permissions::from_mode(0o755)).unwrap();
    home
}

/// What a page shows after some steps.
pub fn visit(url: &str, steps: &str, select: &str) -> String {
    let home = with_browser();
    home.subscribe("s", &format!("url = '{url}'\nselect = '{select}'\nsteps = [{steps}]"));
    home.ok(&["preview", "s"])
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_page_drawn_by_scripts_is_read_after_its_steps() {
    let site = Site::new();
    let page = "<input id=q><button onclick=\"fetch('/find?'+q.value).then(r=>r.text()).then(t=>out.innerHTML='<p class=hit>'+t)\">Go</button><div id=out></div>";
    site.set("/", Reply::ok(page).with("content-type", "text/html"));
    site.page("/find?kettle", "Three in stock");
    assert_has(
        &visit(&site.url, "{ fill = '#q', value = 'kettle' }, { click = 'button' }, { wait = '.hit' }", "#out"),
        &["Three in stock"],
    );
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_watch_is_added_by_clicking_and_its_change_marked_and_backtested() {
    let (site, home) = (Site::new(), Home::new("server.allow_private = ['127.0.0.1']"));
    let trap = "<script>fetch('/ran')</script><img src='/image' onerror='fetch(`/ran`)'>";
    site.page("/shop", shop(&[("Kettle", 40), ("Mug", 8)]) + trap);
    let server = home.serve();
    let steps = format!(
        "{{ fill = '#url', value = '{}/shop' }}, {{ click = '#look button' }}, {{ wait = '#picker[data-ready]' }},
         {{ click = '.product h2' }}, {{ wait = '.product[data-qss-chosen]' }},
         {{ fill = '#title', value = 'Gear' }}, {{ click = '#create .primary' }}, {{ wait = '[href$=\"/changes\"]' }}",
        site.url
    );
    assert_has(&visit(&format!("{}/add", server.url), &steps, "h1"), &["Gear"]);
    assert_eq!(column(&home.json(&["show", "gear"])["item"], "price"), json!([40, 8]));
    // qss fetches the image, and the browser nothing.
    let is_by_qss = |request: &Request| request.header("sec-fetch-dest").is_empty();
    assert!(
        site.requests("/").iter().all(|request| ["/shop", "/image"].contains(&&*request.path) && is_by_qss(request))
    );

    site.page("/shop", shop(&[("Kettle", 32), ("Mug", 8)]));
    home.ok(&["poll"]);
    let marked = visit(
        &format!("{}/s/gear", server.url),
        "{ click = '[href$=\"/changes\"]' }, { wait = '.delta ins' }",
        ".delta del, .delta ins",
    );
    assert_has(&marked, &["40", "32"]);
    let steps = "{ fill = '#q', value = 'select New from item.price<upd at T to New> where T > t[-1]' }, { click = '[value=backtest]' }, { wait = '.timeline' }";
    assert_has(&visit(&format!("{}/s/gear/query", server.url), steps, "main"), &["1 alert would have been sent", "32"]);
}

fn html(markup: &str) -> Reply {
    Reply::ok(format!("<!doctype html><meta charset=utf-8><main><h1>Trail jacket</h1>{markup}</main>"))
        .with("content-type", "text/html")
}

fn browsing(site: &Site, keys: &str) -> Home {
    let home = with_browser();
    home.subscribe("s", &format!("url = '{}/page'\nbrowser = true\n{keys}", site.url));
    home
}

#[test]
#[ignore = "needs chromium on PATH"]
fn shadow_roots_frames_and_lazy_parts_are_read_past_dialogs() {
    let (site, sibling) = (Site::new(), Site::new());
    let shadow = "<x-stock><b slot=n>Seven</b><i>Unslotted</i></x-stock><script>
        document.querySelector('x-stock').attachShadow({mode:'open'}).innerHTML = '<p><slot name=n></slot> left</p>'
        alert('Hello'); confirm('Subscribe?')</script>";
    let frames = format!("<iframe src='/a/frame'></iframe><iframe src='{}/hours'></iframe>", sibling.url);
    let lazy = "<div style='height:4000px'></div><p id=z>-</p><div style='height:4000px'></div><script>
        new IntersectionObserver(async ([seen]) => {
          if (seen.isIntersecting) z.textContent = await (await fetch('/reviews')).text()
        }).observe(z)</script>";
    site.set("/page", html(&format!("{shadow}{frames}{lazy}")));
    site.set(
        "/a/frame",
        html("<p>See the <a href='sizes'>sizes</a>.</p><iframe srcdoc='<p>Nested $& words'></iframe>"),
    );
    sibling.set("/hours", html("<p>Open until nine.</p>"));
    site.page("/reviews", "Warm and dry.");
    let shown = browsing(&site, "select = 'main'").ok(&["preview", "s"]);
    assert_has(&shown, &["Seven left", "/a/sizes", "Nested $& words", "Open until nine.", "Warm and dry."]);
    assert_lacks(&shown, &["Unslotted"]);
}

#[test]
#[ignore = "needs chromium on PATH"]
fn what_is_no_page_is_read_as_it_was_sent() {
    let site = Site::new();
    let home = browsing(&site, "");
    for kind in ["application/json", "text/html"] {
        site.set("/page", Reply::ok(r#"{"tag": "<b>r2</b>"}"#).with("content-type", kind));
        assert_eq!(home.json(&["preview", "s"]), json!({ "tag": "<b>r2</b>" }));
    }
    site.set("/page", Reply::status(302).with("location", "/list"));
    site.set("/list", Reply::ok("name,price\nKettle,40\nMug,8\n").with("content-type", "text/csv"));
    assert_eq!(column(&home.json(&["preview", "s"])["row"], "price"), json!([40, 8]));
    site.set("/page", Reply::status(503));
    assert_has(&home.fails(&["preview", "s"]), &["503"]);
}

#[test]
#[ignore = "needs chromium on PATH"]
fn the_browser_logs_in_to_a_proxy() {
    let (site, proxy) = (Site::new(), Site::new());
    proxy.on("*", |request| match request.header("proxy-authorization") {
        "Basic bWU6cEBzcw==" => html("<p>By proxy.</p>"),
        _ => Reply::status(407).with("proxy-authenticate", "Basic realm=\"office\""),
    });
    let with_login = |login: &str| format!("proxy = '{}'", proxy.url.replace("//", &format!("//{login}@")));
    assert_has(&browsing(&site, &with_login("me:p%40ss")).ok(&["preview", "s"]), &["By proxy."]);
    assert_has(&browsing(&site, &with_login("me:wrong")).fails(&["preview", "s"]), &["proxy refuses"]);
    assert!(site.requests("/").is_empty());
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_page_that_is_still_loading_is_waited_for_and_never_stored() {
    let site = Site::new();
    let page = "<p id=stock>Loading…</p><script>setTimeout(async () => {
        const answer = await fetch('/stock'); if (answer.ok) stock.textContent = await answer.text() }, 2000)</script>";
    site.set("/page", html(page));
    site.page("/stock", "Seven left");
    let home = browsing(&site, "");
    home.poll();
    site.set("/stock", Reply::status(500));
    assert_has(&home.poll_fails(), &["still loading"]);
    site.set("/page", html(&page.replace("id=stock>Loading…", "id=stock class=spinner>")));
    assert_has(&home.poll_fails(), &["still loading"]);
    assert_has(&home.ok(&["show", "s"]), &["Seven left"]);
    site.set("/page", html("<p id=stock></p><script>setTimeout(() => stock.textContent = 'Six left', 3000)</script>"));
    assert_has(&home.poll(), &["Six"]);
}
