//! Watching more of a response than its content.

use super::watching;
use crate::support::*;

fn last_rows(home: &Home) -> Json {
    home.json(&["results", "s"]).as_array().unwrap().last().unwrap()["rows"].clone()
}

#[test]
fn an_error_that_is_watched_is_one_change_and_leaves_the_content() {
    let site = Site::new();
    let home = watching(&site, &format!("include = ['status', 'error_page']\n{PRODUCTS}"));
    site.page("/page", shop(&[("Kettle", 40), ("Mug", 8)]));
    home.poll();
    site.set("/page", Reply::Whole(503, Vec::new(), "<h1>Back at noon</h1>".into()));
    assert_has(&home.poll(), &["200", "503", "Back at noon"]);
    assert_eq!(last_rows(&home).as_array().unwrap().len(), 2);
    assert_eq!(home.poll(), "");
    site.page("/page", shop(&[("Kettle", 32), ("Mug", 8)]));
    let alert = home.poll();
    assert_has(&alert, &["503", "200", "40", "32"]);
    assert_lacks(&alert, &["Mug"]);
}

#[test]
fn headers_and_a_redirect_s_target_are_watched_with_or_without_the_content() {
    for method in ["GET", "HEAD"] {
        let site = Site::new();
        let home = watching(&site, &format!("method = '{method}'\ninclude = ['redirect', 'header:X-Build']"));
        site.set("/page", Reply::status(302).with("location", "/v1"));
        site.set("*", Reply::ok("[1, 2]").with("x-build", "alpha").with("etag", "\"a\""));
        home.poll();
        site.set("*", Reply::ok("[1, 2]").with("x-build", "beta").with("etag", "\"a\""));
        assert_has(&home.poll(), &["alpha", "beta"]);

        // Including more is an edit, which is not reported and hides nothing.
        let more = "include = ['redirect', 'header:X-Build', 'status']";
        home.subscribe("s", &format!("url = '{}/page'\nmethod = '{method}'\n{more}", site.url));
        site.set("/page", Reply::status(302).with("location", "/v2"));
        home.poll();
        assert_eq!(column(&last_rows(&home), "new"), json!([format!("{}/v2", site.url)]));
        assert!(site.requests("/").iter().all(|request| request.method == method));
    }
    assert_has(&watching(&Site::new(), "method = 'HEAD'").fails(&["check"]), &["include"]);
    assert_has(&watching(&Site::new(), "include = ['cookies']").fails(&["check"]), &["header:NAME"]);
}

#[test]
fn a_new_picture_at_the_old_address_is_a_change() {
    let site = Site::new();
    let home = watching(&site, "include = ['images']\nselect = 'main'");
    let images = "<img src='data:,' data-src='/menu.png' alt='Lunch menu'><img src='/broken.png'>";
    site.page("/page", format!("<html><img src='/advert.png'><main><h1>This week</h1>{images}</main>"));
    site.page("/menu.png", "soup");
    home.poll();
    assert_eq!(home.poll(), "");
    site.page("/menu.png", "stew");
    assert_has(&home.poll(), &["menu"]);
    assert_eq!(last_rows(&home).as_array().unwrap().len(), 1);
    assert!(site.requests("/advert.png").is_empty());
}
