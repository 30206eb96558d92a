//! Importing over the web.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::openapi::Tour;
use super::{json_of, request, send};
use crate::support::*;

pub(super) fn tour(tour: &mut Tour) {
    for id in ["import_page", "get_import_style_sheet", "get_import_script"] {
        tour.call(id, &[], 200);
    }
    let file = json!({ "name": "a.txt", "base64": BASE64_STANDARD.encode("https://b.example/") });
    tour.send("import_watches", json!({ "text": "https://a.example/", "files": [file], "dry_run": true }), 200);
}

#[track_caller]
fn import(server: &Server, token: &str, body: Json) -> Json {
    json_of(request(server, "POST", "/api/v1/import").bearer_auth(token).body(body.to_string()))
}

/// As changedetection.io writes one, with a watch for each path.
fn backup(site: &Site, paths: &[&str]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let mut add = |name: &str, content: Json| {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content.to_string().as_bytes()).unwrap();
    };
    add("changedetection.json", json!({ "settings": { "requests": { "time_between_check": { "days": 9 } } } }));
    for path in paths {
        let url = format!("{}/{path}", site.url);
        let title = format!("<b>{path}");
        add(&format!("{path}/watch.json"), json!({ "url": url, "title": title, "webdriver_js_execute_code": "<i>" }));
        add(&format!("{path}/1700000000.txt"), json!("a snapshot"));
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn an_import_is_previewed_made_once_and_can_be_edited() {
    let (site, home) = (Site::new(), Home::new("server.allow_private = true"));
    let [admin, ann] = ["admin", "ann"].map(|name| home.add_user(name));
    let server = home.serve();
    let files = json!([{ "name": "backup.zip", "base64": BASE64_STANDARD.encode(backup(&site, &["one", "two"])) }]);
    let preview = import(&server, &ann, json!({ "files": files, "dry_run": true }));
    assert_eq!(preview["tool"], "changedetection");
    assert_eq!(preview["watches"][0]["not_carried_over"], json!(["`webdriver_js_execute_code`"]));
    assert_eq!(home.json(&["status"]), json!([]));

    let made = import(&server, &ann, json!({ "files": files, "tags": ["old"] }));
    assert_eq!(column(&made["watches"], "name"), json!(["b-one", "b-two"]));
    let edit = json!({ "title": "Mine", "select": "main" }).to_string();
    let edited = json_of(request(&server, "PATCH", "/api/v1/subscriptions/b-one").bearer_auth(&ann).body(edit));
    assert_eq!(edited["tags"], json!(["old"]));
    let again = import(&server, &ann, json!({ "files": files }));
    assert_eq!(column(&again["watches"], "action"), json!(["kept", "kept"]));

    // Another user's watches take their names, and are no twins.
    let others = import(&server, &admin, json!({ "files": files }));
    assert_eq!(column(&others["watches"], "name"), json!(["b-one-2", "b-two-2"]));
    home.write("backup.zip", backup(&site, &["one", "two"]));
    assert_has(&home.ok(&["import", "changedetection", "backup.zip"]), &["0 created, 2 there already"]);
}

#[test]
fn pasted_addresses_make_no_twins_of_each_other_or_of_what_is_watched() {
    let (site, home) = (Site::new(), Home::new("server.allow_private = true"));
    let url = &site.url;
    home.subscribe("mine", &format!("url = '{url}/a'"));
    let server = home.serve();
    let text = format!("{url}/a\n{url}/b?n=1 {url}/b?n=2\n\n{url}/b?n=1 again\nno address");
    let made = import(&server, "", json!({ "text": text, "poll": "manual" }));
    assert_eq!(column(&made["watches"], "action"), json!(["kept", "created", "created", "kept", "skipped"]));
    assert_eq!(made["watches"][0]["name"], "mine");
    for (body, cause) in [
        (json!({}), "paste some"),
        (json!({ "text": text, "poll": "now and then" }), "`poll`"),
        (json!({ "text": "url: [a" }), "not valid YAML"),
        (json!({ "files": [{ "name": "a.zip", "base64": "UEsDBA==" }], "tool": "changedetection" }), "damaged"),
    ] {
        let (status, text) = send(request(&server, "POST", "/api/v1/import").body(body.to_string()));
        assert_eq!(status, 400);
        assert_has(&text, &[cause]);
    }
}

#[test]
fn an_import_over_the_web_is_confined() {
    let (site, mut home) = (Site::new(), Home::new("server.allow_private = true"));
    home.environment.push(("SECRET", "hunter22".to_owned()));
    home.write("mine.txt", "mine");
    let server = home.serve();
    let jobs = format!(
        "command: touch ran\n---\nurl: file://{}\n---\nurl: {}/a\nheaders: {{ X-Key: '${{SECRET}}' }}",
        home.path("mine.txt").display(),
        site.url
    );
    let made = import(&server, "", json!({ "text": jobs }));
    assert_eq!(column(&made["watches"], "action"), json!(["skipped", "skipped", "created"]));
    assert_has(&made.to_string(), &["allow_commands", "allow_files"]);
    assert_eq!(eventually("a poll", || site.requests("/a").pop()).header("x-key"), "${SECRET}");

    let guarded = Home::new("");
    let refused = import(&guarded.serve(), "", json!({ "text": format!("{}/b", site.url) }));
    assert_has(&refused.to_string(), &["skipped", "allow_private"]);
}

#[test]
fn imported_tokens_are_not_stored_in_clear() {
    let (site, home) = (Site::new(), Home::new("server.allow_private = true"));
    let server = home.serve();
    let watch = json!({ "url": site.url, "paused": true, "notification_urls": ["tgram://123:top-secret-token/45"] });
    let made = import(&server, "", json!({ "text": json!({ "watching": { "a": watch } }).to_string() }));
    let path = format!("/api/v1/subscriptions/{}/definition", made["watches"][0]["name"].as_str().unwrap());
    assert_has(&send(request(&server, "GET", &path)).1, &["top-secret-token"]);
    assert_lacks(&(home.stored() + &made.to_string()), &["top-secret-token"]);
}

#[test]
fn a_file_is_not_given_the_name_of_a_watch_that_was_made_over_the_web() {
    let (site, home) = (Site::new(), Home::new("server.allow_private = true"));
    let server = home.serve();
    let keys = json!({ "name": "news", "push": true });
    json_of(request(&server, "POST", "/api/v1/subscriptions").body(keys.to_string()));
    home.write("urls.yaml", format!("name: News\nurl: {}/", site.url));
    assert_has(&home.ok(&["import", "urlwatch", "urls.yaml"]), &["news-2: created"]);
    assert_has(&home.fails(&["add", &site.url, "--name", "news"]), &["`news` already"]);
    home.ok(&["check"]);
}

/// What `part` of a page shows after qss's own browser has taken these steps on it.
pub(super) fn visit(url: &str, steps: &[Json], part: &str) -> String {
    let home = Home::new("http.timeout = '90s'");
    let keys = json!({ "url": url, "steps": steps, "select": part, "lines": "text" });
    home.subscribe("page", &toml::Table::try_from(keys).unwrap().to_string());
    home.ok(&["preview", "page"])
}

#[test]
#[ignore = "needs chromium on PATH"]
fn watches_are_pasted_previewed_and_imported_in_a_browser() {
    let (site, home) = (Site::new(), Home::new("server.allow_private = true"));
    let server = home.serve();
    let page = format!("{}/import", server.url);
    let job = |number| format!("name: Job {number}\nurl: {}/{number}\n", site.url);
    let jobs: Vec<String> = (0..200).map(job).collect();
    let text = jobs.join("---\n") + "filter: [{ shellpipe: <b>rev }]\n---\ncommand: date";
    let preview = [
        json!({ "fill": "#import-text", "value": text }),
        json!({ "fill": "#import-poll", "value": "manual" }),
        json!({ "fill": "#import-tags", "value": "old" }),
        json!({ "click": "#import-preview" }),
        json!({ "wait": "[data-state=preview]" }),
    ];
    let shown = visit(&page, &preview, "#import-plan");
    assert_has(&shown, &["200 watches to import, 1 with notes, 1 skipped", "(<b>rev)", "allow_commands"]);
    assert_eq!(home.json(&["status"]), json!([]));

    let go = [json!({ "click": "#import-go" }), json!({ "wait": "[data-state=done]" })];
    assert_has(&visit(&page, &[&preview[..], &go].concat(), "#import-summary"), &["200 watches imported"]);
    assert_eq!(column(&home.json(&["status"]), "tags"), json!(vec![["old"]; 200]));
    assert_has(&visit(&page, &preview, "#import-summary"), &["0 watches to import, 200 there already"]);
}
