//! The same jobs in urlwatch or webchanges, and in qss.

use super::cases::*;
use crate::support::*;

fn feed(titles: &str, built: u32) -> Reply {
    let item = |title| format!("<item>\n<title>{title}</title>\n<link>http://a.example/{title}</link>\n</item>\n");
    let items: String = titles.split('|').map(item).collect();
    let channel = format!("<title>News</title>\n<description>Build {built}</description>\n{items}");
    Reply::ok(format!("<rss version=\"2.0\">\n<channel>\n{channel}</channel>\n</rss>"))
        .with("content-type", "application/rss+xml")
}

fn namespaced() -> Vec<Case> {
    let versions = [("a", 1), ("a", 2), ("b", 2), ("b", 3), ("c", 3)].map(|(title, views)| {
        let names = r#"xmlns="http://www.w3.org/2005/Atom" xmlns:media="http://search.yahoo.com/mrss/""#;
        let entry = format!("<id>1</id><title>{title}</title><media:playCount>{views}</media:playCount>");
        Reply::ok(format!("<feed {names}><title>Films</title><entry>{entry}</entry></feed>"))
    });
    let namespaces = json!({ "a": "http://www.w3.org/2005/Atom", "media": "http://search.yahoo.com/mrss/" });
    let job = |kind: &str, key: &str, selector: &str| json!({ "filter": [{ kind: { key: selector, "method": "xml", "namespaces": namespaces } }] });
    vec![
        case("atom", job("xpath", "path", "//a:entry/a:title/text()"), versions.clone(), "..!.!"),
        case("media", job("xpath", "path", "//media:playCount"), versions.clone(), ".!.!."),
        case("atom-css", job("css", "selector", "a|entry > a|title"), versions.clone(), "..!.!"),
        case("atom-as-html", json!({ "filter": [{ "xpath": "//entry/title" }] }), versions, "..!.!"),
    ]
}

fn text(lines: &str) -> Reply {
    Reply::ok(lines.replace('|', "\n")).with("content-type", "text/plain")
}

fn drinks() -> [Reply; POLLS] {
    ["Tea 4|Rum 9", "Tea 4|Rum 8", "Tea 5|Rum 8", "Tea 5|Rum 8|Green Tea 6", "Tea 5|Gin 7|Green Tea 6"].map(page)
}

fn releases() -> [Reply; POLLS] {
    [("1", true, 0), ("1", true, 1), ("2", true, 1), ("2", false, 1), ("2", false, 2)].map(|(name, stable, hits)| {
        data(json!({ "hits": hits, "all": [{ "name": "0", "stable": true }, { "name": name, "stable": stable }] }))
    })
}

fn selecting() -> Vec<Case> {
    let feeds = || [feed("a", 1), feed("a", 2), feed("b|a", 2), feed("b|a", 3), feed("c|b|a", 4)];
    let parts = [("a", "x", 1), ("a", "x", 2), ("b", "x", 2), ("b", "y", 2), ("c", "y", 2)]
        .map(|(a, b, c)| html(&format!("<div id=m>\n<p class=a>{a}</p>\n<p>{b}</p>\n</div>\n<p class=a>{c}</p>")));
    let css = json!({ "selector": "#m", "exclude": ".a" });
    let first = json!({ "path": "//item/title", "method": "xml", "skip": 1, "maxitems": 1 });
    vec![
        case("feed", json!({ "filter": [{ "xpath": "//item/title/text()" }] }), feeds(), "..!.!"),
        case(
            "feed-css",
            json!({ "filter": [{ "css": { "selector": "item > title", "method": "xml" } }] }),
            feeds(),
            "..!.!",
        ),
        case(
            "skip",
            json!({ "filter": [{ "xpath": first }] }),
            [feed("a|z", 1), feed("b|z", 1), feed("c|b|z", 1), feed("c|b", 1), feed("d|c", 1)],
            "..!.!",
        ),
        case("two-selectors", json!({ "filter": [{ "element-by-id": "m" }, { "css": ".a" }] }), parts.clone(), "..!.!"),
        case("exclude", json!({ "filter": [{ "css": css }, "html2text"] }), parts, "...!."),
        case("jq-path", json!({ "filter": [{ "jq": ".all[].name" }] }), releases(), "..!.."),
        case("jq", json!({ "filter": [{ "jq": ".all[] | select(.stable) | .name" }] }), releases(), "..!!."),
        case(
            "needless",
            json!({ "filter": ["html2text", "strip", "sort"] }),
            ["a|b", "b|a", "b|c", "c|b", "c"].map(page),
            "..!.!",
        ),
    ]
}

fn cutting() -> Vec<Case> {
    let filters = |filters: Json| json!({ "filter": filters });
    let links = ["1 a", "1 b", "2 b", "2 c", "3 c"]
        .map(|text| html(&format!("<a href=/v{}>Get</a>\n<p>{}</p>", &text[..1], &text[2..])));
    let long = "of a length at which a line might have been wrapped";
    let log = [(1, 1), (1, 2), (2, 2), (2, 3), (3, 3)].map(|(a, b)| text(&format!("ERROR {a} {long}|INFO {b} {long}")));
    let swap = json!({ "re.sub": { "pattern": r"(\w+) (\d)", "repl": r"\2=\1" } });
    vec![
        case("grep", filters(json!(["html2text", { "grep": "Tea" }])), drinks(), "..!!."),
        case("grep-selected", filters(json!([{ "css": "main" }, "html2text", { "grep": "^Tea" }])), drinks(), "..!.."),
        case("grep-twice", filters(json!(["html2text", { "grep": "Tea" }, { "grep": "Green" }])), drinks(), "...!."),
        case("grep-markup", filters(json!([{ "grep": "href" }])), links, "..!.!"),
        case("grep-text", filters(json!([{ "grep": "^ERROR" }])), log.clone(), "..!.!"),
        case("grep-json", filters(json!(["format-json", { "grep": "\"name\":" }])), releases(), "..!.."),
        case("grepi", filters(json!([{ "css": "main" }, "html2text", { "grepi": "Rum" }])), drinks(), "..!!!"),
        case("grepi-text", filters(json!([{ "grepi": "^INFO" }])), log, "..!.!"),
        case("sub-then-grep", filters(json!(["html2text", swap, { "grep": "=Rum" }])), drinks(), ".!..!"),
        case(
            "grep-then-sub",
            filters(json!(["html2text", { "grep": "^Tea" }, { "re.sub": "Tea" }])),
            drinks(),
            "..!..",
        ),
        case("findall", filters(json!([{ "re.findall": r"Rum \d" }])), drinks(), ".!..!"),
        case("look-behind", filters(json!([{ "re.findall": r"(?<=Rum )\d" }])), drinks(), ".!qq!")
            .because("cannot read"),
    ]
}

fn asking() -> Vec<Case> {
    let troubled = |trouble: Reply| [page("Tea"), trouble, page("Tea"), Reply::status(410), page("Rum")];
    let stale = changing().map(|reply| reply.with("etag", "\"always\""));
    let menu = ["Home", "Start", "Start", "Home", "Home"].map(|word| {
        let links = format!("<a href=/>{word}</a> <a href=/a>About</a> <a href=/c>Contact</a>");
        html(&format!(
            "<nav>{links}</nav>\n<main><h1>Terms</h1>\n<p>These terms apply to all that we sell here.</p></main>"
        ))
    });
    let failing = [page("Tea"), Reply::status(404), Reply::status(404), Reply::status(404), page("Rum")];
    vec![
        case("ignore-cached", json!({ "ignore_cached": true }), stale, ".!.!."),
        case("ignore-codes", json!({ "ignore_http_error_codes": "404, 5xx" }), troubled(Reply::status(503)), "...!!"),
        case("ignore-code", json!({ "ignore_http_error_codes": 404 }), troubled(Reply::status(404)), "...!!"),
        case("ignore-connection", json!({ "ignore_connection_errors": true }), troubled(Reply::Reset), "...!!"),
        case("max-tries", json!({ "max_tries": 2 }), failing, "..!p!").because("reported once"),
        case("default-headers", json!({}), changing(), ".!.!.").needing(&[("x-default", "d"), ("x-both", "default")]),
        case("menu", json!({ "filter": ["html2text"] }), menu, ".p.p.").because("silent about menus"),
    ]
}

fn growing() -> [Reply; POLLS] {
    [
        "The tea is hot|Rum",
        "The tea is hot|Rum|Gin",
        "The tea is cold|Rum|Gin",
        "The tea is cold|Gin",
        "The tea is cold|Gin",
    ]
    .map(page)
}

/// urlwatch orders its snapshots by whole seconds, and may take the older of two for the latest.
fn await_next_second() {
    let second = || std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let last = second();
    eventually("the next second", || (second() > last).then_some(()));
}

/// JSON is YAML too.
fn compare(tool: &str, own_cases: Vec<Case>, options: [&str; 3]) {
    let mut stage =
        Stage::new([selecting(), namespaced(), cutting(), asking(), own_cases].into_iter().flatten().collect());
    let home = Home::new("");
    let job_of = |case: &Case| {
        let mut job = case.job.clone();
        job["name"] = case.mark().into();
        job["url"] = stage.url(case).into();
        job.to_string()
    };
    home.write("jobs.yaml", stage.cases.iter().map(job_of).collect::<Vec<_>>().join("\n---\n"));
    let config = json!({
        "display": { "new": false, "empty-diff": false },
        "job_defaults": { "url": { "headers": { "X-Default": "d", "X-Both": "default" } } },
        "version_check": { "enabled": false },
    });
    home.write("config.yaml", config.to_string());
    let import = home.ok(&["import", tool, "jobs.yaml"]);
    for poll in 0..POLLS {
        stage.turn_to(poll);
        let files = ["./jobs.yaml", "./config.yaml", "./peer.db"];
        let output =
            stage.peer(&home, tool).args(options.iter().zip(files).flat_map(|(a, b)| [a, b])).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        await_next_second();
        let by_qss = stage.poll_qss(&home);
        stage.record(&String::from_utf8_lossy(&output.stdout), &by_qss);
    }
    stage.judge(&import);
    assert!(import.contains("case-needless-end: created\ncase-"), "a filter that qss does not need is no loss");
}

#[test]
#[ignore = "needs the Python package urlwatch"]
fn urlwatch_and_qss_alert_at_the_same_polls() {
    let own_headers = json!({ "headers": { "x-both": "own" } });
    let cases = vec![
        case("own-headers", own_headers, changing(), ".!.!.").needing(&[("x-both", "own")]),
        case(
            "diff-filter",
            json!({ "filter": ["html2text"], "diff_filter": [{ "grep": r"^\+[^+]" }] }),
            growing(),
            ".!!q.",
        )
        .because("diff_filter"),
    ];
    compare("urlwatch", cases, ["--urls", "--config", "--cache"]);
}

#[test]
#[ignore = "needs the Python package webchanges"]
fn webchanges_and_qss_alert_at_the_same_polls() {
    let own_headers = json!({ "headers": { "x-both": "own" } });
    let links = [1, 1, 2, 2, 3].map(|number| page(&format!("<a href=/v{number}>Download</a>|Other")));
    let between = json!({ "between": { "start": "Tea", "end": "Green" } });
    let cases = vec![
        case("merged-headers", own_headers, changing(), ".!.!.").needing(&[("x-default", "d"), ("x-both", "own")]),
        case("additions", json!({ "filters": ["html2text"], "additions_only": true }), growing(), ".!!.."),
        case("deletions", json!({ "filters": ["html2text"], "deletions_only": true }), growing(), "..!!."),
        case("links", json!({ "filters": ["html2text", { "keep_lines_containing": "[Download]" }] }), links, "..!.!"),
        case("between", json!({ "filters": ["html2text", between] }), drinks(), ".!..!"),
    ];
    compare("webchanges", cases, ["--jobs", "--config", "--database"]);
}
