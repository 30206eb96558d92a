//! No document or selector stops the service, or keeps another watch waiting.

use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use crate::support::*;

const ENDLESS_XPATH: &str = "//*[count(//*[count(//*[count(//*[count(//*) > 0]) > 0]) > 0]) > 0]";
const ENDLESS_JSON_PATH: &str = "$[?$[?$[?$[?$[?$[?@ < 0]]]]]]";

fn long_page() -> String {
    format!("<html><main><h1>List</h1>{}</main></html>", "<p>Line</p>".repeat(400))
}

/// A JSONPath with 8¹² matches, and its document.
fn greedy() -> (String, String) {
    (format!("${}", "[0,0,0,0,0,0,0,0]".repeat(12)), format!("{}1{}", "[".repeat(12), "]".repeat(12)))
}

/// Its one page draws a form that draws itself.
fn self_drawing_pdf() -> String {
    let stream = |keys: &str| format!("<<{keys}/Length 6>>\nstream\n/X1 Do\nendstream");
    let resources = "/Resources<</XObject<</X1 5 0 R>>>>";
    let objects = [
        "<</Type/Catalog/Pages 2 0 R>>".to_owned(),
        "<</Type/Pages/Count 1/Kids[3 0 R]>>".to_owned(),
        format!("<</Type/Page/Parent 2 0 R/MediaBox[0 0 99 99]/Contents 4 0 R{resources}>>"),
        stream(""),
        stream(&format!("/Type/XObject/Subtype/Form/BBox[0 0 9 9]{resources}")),
    ];
    let mut file = "%PDF-1.4\n".to_owned();
    let mut table = "xref\n0 6\n0000000000 65535 f \n".to_owned();
    for (index, object) in objects.iter().enumerate() {
        table += &format!("{:010} 00000 n \n", file.len());
        file += &format!("{} 0 obj\n{object}\nendobj\n", index + 1);
    }
    format!("{file}{table}trailer\n<</Size 6/Root 1 0 R>>\nstartxref\n{}\n%%EOF", file.len())
}

/// The selectors have an hour, so every tick that is counted was made while all three were at work.
#[test]
fn a_one_second_watch_keeps_time_beside_a_crashing_pdf_and_three_endless_selectors() {
    const TICKS: usize = 6;
    let (site, home) = (Site::new(), Home::new("limits.read_time = '1h'\nlimits.read_memory = '50 MB'"));
    let count = AtomicU64::new(0);
    site.on("/tick", move |_| Reply::ok(json!({ "n": count.fetch_add(1, SeqCst) }).to_string()));
    site.page("/file.pdf", self_drawing_pdf());
    site.page("/endless/page", long_page());
    site.page("/endless/json", json!(vec![1; 400]).to_string());
    site.on("/light", |_| Reply::ok(format!("<html><h1>Light</h1><p>{}</p>", fastrand::u64(..))));
    let watch = |name: &str, path: &str, keys: &str| {
        home.subscribe(name, &format!("url = '{}{path}'\npoll = 'every second'\n{keys}", site.url));
    };
    watch("tick", "/tick", "");
    watch("light", "/light", "select = '//h1'");
    watch("pdf", "/file.pdf", "");
    watch("first", "/endless/page", &format!("select = '{ENDLESS_XPATH}'"));
    watch("second", "/endless/page", &format!("ignore = ['{ENDLESS_XPATH}']"));
    watch("third", "/endless/json", &format!("select = '{ENDLESS_JSON_PATH}'"));
    // A parser may learn to refuse that PDF, but this reading is sure to die.
    if cfg!(target_os = "linux") {
        let (selector, document) = greedy();
        site.page("/greedy", document);
        watch("greedy", "/greedy", &format!("select = '{selector}'"));
    }
    let mut server = home.serve();
    let asked = |path: &str| site.requests(path).len();
    eventually("all to begin", || (asked("/endless") == 3 && asked("/file.pdf") >= 2).then_some(()));
    let (ticks, lights) = (asked("/tick"), asked("/light"));
    eventually("the ticks", || (asked("/tick") > ticks + TICKS && asked("/light") > lights + 2).then_some(()));

    assert_eq!(asked("/endless"), 3);
    assert!(server.process.try_wait().unwrap().is_none());
    let recorded = column(&home.json(&["query", "tick", "select New as n from n<upd at T to New> order by T"]), "n");
    let recorded: Vec<u64> = serde_json::from_value(recorded).unwrap();
    assert!(recorded.len() >= TICKS - 1 && recorded.iter().copied().eq(1..=recorded.len() as u64), "{recorded:?}");
    assert_eq!(home.json(&["status", "light"])[0]["state"], "ok");
    assert_eq!(home.json(&["status", "first"])[0]["state"], "new");
    if cfg!(target_os = "linux") {
        server.wait_for("greedy: reading it needs more than 50 MB");
    }
}

#[test]
fn a_reading_that_runs_out_of_time_fails_its_own_poll_wherever_it_is_made() {
    let (site, home) = (Site::new(), Home::new("limits.read_time = '2s'\nserver.allow_private = true"));
    site.page("/page", long_page());
    let url = format!("{}/page", site.url);
    home.subscribe("sound", &format!("url = '{url}'"));
    home.subscribe("slow", &format!("url = '{url}'\nconfirm = 1"));
    home.poll();
    home.subscribe("slow", &format!("url = '{url}'\nconfirm = 1\nselect = '{ENDLESS_XPATH}'"));
    assert_has(&home.poll_fails(), &["slow: reading it took longer than", "read_time", "sound: no change"]);
    home.write("past/2026-06-01T000000Z.html", long_page());
    let reread = home.run(&["backtest", "slow", "--reread"]);
    let imported = home.run(&["import", "snapshots", "slow", "past"]);
    for output in [reread, imported] {
        assert_has(&String::from_utf8_lossy(&[output.stdout, output.stderr].concat()), &["read_time"]);
    }
    assert_has(&home.serve().preview(&json!({ "url": url, "select": ENDLESS_XPATH })), &["read_time"]);
}

#[test]
fn an_ordinary_page_has_a_time_limit_too() {
    let home = Home::new("limits.read_time = '1ms'");
    home.subscribe("s", "file = 'page.html'");
    home.write("page.html", long_page().repeat(300));
    assert_has(&home.poll_fails(), &["s: reading it took longer than"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_reading_that_runs_out_of_memory_fails_its_own_poll() {
    let home = Home::new("limits.read_memory = '20 MB'");
    let (selector, document) = greedy();
    home.subscribe("s", &format!("file = 'data.json'\nselect = '{selector}'"));
    home.write("data.json", document);
    assert_has(&home.poll_fails(), &["s: reading it needs more than 20 MB", "read_memory"]);
}

#[test]
fn a_child_reads_as_the_service_itself_does() {
    let home = Home::new("");
    let keys = "file = 'page.html'\nencoding = 'latin1'\nlocale = 'de'\nignore = ['pattern:Nr\\. \\d+', 'nav']
        [records.tea]\nselect = 'SELECTOR'\nkey = 'name'
        fields = { name = 'b', price = { select = 'i', type = 'number', regex = 'nur (.*)' } }";
    home.subscribe("here", &keys.replace("SELECTOR", "li"));
    home.subscribe("there", &keys.replace("SELECTOR", "//li"));
    let mut page = std::fs::File::create(home.path("page.html")).unwrap();
    page.write_all(b"<html><nav><li><b>Start</b></nav><ul><li><b>Gr\xfcn Nr. 5</b><i>nur 1.200,50</i></ul>").unwrap();
    assert_eq!(home.json(&["preview", "there"]), json!({ "tea": [{ "name": "Grün", "price": 1200.5 }] }));
    assert_eq!(home.json(&["preview", "there"]), home.json(&["preview", "here"]));
    home.write("page.html", "<html><p>Nothing here.</p>");
    assert_has(&home.fails(&["preview", "there"]), &["allow_empty"]);
}
