//! The same watches in changedetection.io and in qss.

use std::collections::BTreeSet;

use super::cases::*;
use crate::support::*;

/// Starts the tool with Telegram's address changed to the first argument.
const START: &str = "
import sys, apprise.plugins.telegram as telegram
telegram.NotifyTelegram.notify_url = sys.argv.pop(1) + '/bot'
import changedetectionio
changedetectionio.main()
";

fn id(number: usize) -> String {
    format!("00000000-0000-4000-8000-{number:012}")
}

fn gates() -> Vec<Case> {
    let sale = ["Closed|Tea 4", "Closed|Tea 5", "Open now|Tea 5", "Open now|Tea 6", "Closed|Tea 7"];
    let stock = ["Sold out|Tea 4", "Sold out|Tea 5", "Tea 5", "Tea 6", "Sold out|Tea 7"];
    let back = ["Tea 4", "Sold out|Tea 4", "Tea 4", "Sold out|Tea 5", "Tea 5"];
    let flags =
        [(false, 1), (false, 2), (true, 2), (true, 3), (false, 4)].map(|(on, n)| data(json!({ "on": on, "n": n })));
    vec![
        case("trigger", json!({ "trigger_text": ["open NOW"] }), sale.map(page), "..!!."),
        case("trigger-pattern", json!({ "trigger_text": ["/^Tea [67]/", "never"] }), sale.map(page), "...!!"),
        case("trigger-json", json!({ "trigger_text": ["\"on\": true"] }), flags, "..!!."),
        case("not-present", json!({ "text_should_not_be_present": ["sold out"] }), stock.map(page), "..!!."),
        case("back-as-before", json!({ "text_should_not_be_present": ["sold out"] }), back.map(page), "..q.!")
            .because("just as it was before"),
    ]
}

fn reading() -> Vec<Case> {
    let states = [(4, 1), (4, 2), (5, 2), (5, 3), (6, 3)];
    let offers = states.map(|(price, other)| {
        let product = json!({ "@type": "Product", "offers": { "price": price } });
        html(&format!("<script type='application/ld+json'>{product}</script><p>Tea {other}</p>"))
    });
    let marked = states.map(|(price, other)| html(&format!("<p id=p data-price={price}>Tea</p>\n<p>Rum {other}</p>")));
    let lines =
        || states.map(|(price, other)| page(&format!("Tea costs ${price}.00 on day {other}|Seen {other} times")));
    let rows = states.map(|(price, other)| {
        html(&format!("<table><tr><th>What<th>Value<tr><td>Tea<td>{price}<tr><td>Checked<td>day {other}</table>"))
    });
    let fields = || states.map(|(price, other)| data(json!({ "price": price, "stamp": other })));
    let errors = [(200, "Tea"), (403, "Tea"), (404, "Rum"), (500, "Gin"), (200, "Gin")]
        .map(|(status, text)| with_status(status, page(text)));
    let growing = ["Tea|Rum", "Tea|Rum|Gin", "Tea|Gin", "Tea|Gin", "Tea|Gin|Ale"].map(page);
    let additions = json!({ "filter_text_removed": false, "filter_text_replaced": false });
    vec![
        case("json-on-page", json!({ "include_filters": ["json:$..price"] }), offers, "..!.!"),
        case("jq", json!({ "include_filters": ["jq:.price * 2"] }), fields(), "..!.!"),
        case("source", json!({ "url": "source:", "include_filters": ["#p"] }), marked, "..!.!"),
        case("extract", json!({ "extract_text": [r"/\$([\d.]+)/"] }), lines(), "..!.!"),
        case("lines", json!({ "extract_lines_containing": ["seen"] }), lines(), ".!.!."),
        case("ignore-row", json!({ "ignore_text": ["checked"] }), rows, "..!.!"),
        case("ignore-key", json!({ "ignore_text": ["stamp"] }), fields(), "..!.!"),
        case("statuses", json!({ "ignore_status_codes": true, "include_filters": ["main"] }), errors, "..!!."),
        case("additions", additions, growing, ".!..!"),
        case("by-pattern", json!({}), lines(), ".!.!."),
        case("order", json!({}), ["a|b", "b|a", "b|a", "b|c", "b|c"].map(page), ".p.!.").because("spacing and order"),
    ]
}

fn asking_and_telling(receiver: &str) -> Vec<Case> {
    let targets = |target: String| json!({ "notification_urls": [target] });
    let headers = &[("x-all", "file"), ("x-own", "own file"), ("x-tag", "tag file"), ("x-watch", "watch")];
    vec![
        case("agent", json!({ "minutes_between_check": 7000 }), changing(), ".!.!.")
            .needing(&[("user-agent", "Chrome/")]),
        case(
            "headers",
            json!({ "tags": [id(901)], "headers": { "X-All": "watch", "X-Watch": "watch" } }),
            changing(),
            ".!.!.",
        )
        .needing(headers),
        case("muted", json!({ "notification_muted": true }), changing(), "....."),
        case("muted-tag", json!({ "tags": [id(902)] }), changing(), ".!.!."),
        case("tag-target", json!({ "tags": [id(902), id(901)] }), changing(), ".!.!.")
            .needing(&[("x-tag", "tag file")]),
        case("ntfy", targets(format!("ntfy://tk_login@{receiver}/news")), changing(), ".!.!."),
        case("ntfy-option", targets(format!("ntfy://{receiver}/news?token=tk_option")), changing(), ".!.!."),
        case("ntfy-login", targets(format!("ntfy://me:p%40ss@{receiver}/news")), changing(), ".!.!."),
        case("telegram", targets("tgram://123456:abc-def/-100200:7".into()), changing(), ".!.!."),
        case("telegram-option", targets("tgram://123456:abc-def/-100300?topic=8".into()), changing(), ".!.!."),
    ]
}

/// In the oldest form, which the tool then brings up to date. Having one keeps it from adding its own watches.
fn write_data_folder(home: &Home, stage: &Stage, receiver: &str) {
    let mut watching = json!({});
    for (number, case) in stage.cases.iter().enumerate() {
        let mut watch = case.job.clone();
        watch["url"] = format!("{}{}", watch["url"].as_str().unwrap_or_default(), stage.url(case)).into();
        watch["title"] = case.mark().into();
        watch["uuid"] = id(number).into();
        watching[id(number)] = watch;
        if case.mark() == "case-headers-end" {
            home.write(&format!("data/{}/headers.txt", id(number)), "X-Own: own file");
        }
    }
    let to = |path: &str| json!([format!("json://{receiver}/{path}")]);
    let tags = json!({
        id(901): { "uuid": id(901), "title": "My shops", "notification_urls": to("tag") },
        id(902): { "uuid": id(902), "title": "Quiet", "notification_urls": to("muted"), "notification_muted": true },
        id(903): { "uuid": id(903), "title": "Matched", "url_match_pattern": "*BY-PATTERN*", "include_filters": ["p + p"] },
    });
    let application = json!({
        "tags": tags, "notification_urls": to("all"), "notification_title": "{{ watch_title }}",
        "api_access_token_enabled": false, "ui": { "favicons_enabled": false, "socket_io_enabled": false },
    });
    let settings = json!({ "requests": { "minutes_between_check": 6000 }, "application": application });
    home.write("data/url-watches.json", json!({ "watching": watching, "settings": settings }).to_string());
    home.write("data/headers.txt", "# for all\nX-All: file\nX-Own: for all");
    home.write("data/headers-myshops.txt", "X-Tag: tag file");
}

struct Peer {
    server: Server,
    watches: usize,
}

impl Peer {
    fn start(home: &Home, stage: &Stage, telegram: &Site) -> Peer {
        let port = free_port().to_string();
        let mut command = stage.peer(home, "python");
        command.args(["-c", START, &telegram.url, "-d", "data", "-h", "127.0.0.1", "-p", &port, "-l", "WARNING"]);
        let mut server = home.start(command);
        server.url = format!("http://127.0.0.1:{port}/api/v1");
        Peer { server, watches: stage.cases.len() }
    }

    fn get(&self, path: &str) -> Option<Json> {
        let client = reqwest::blocking::Client::builder().no_proxy().build().unwrap();
        serde_json::from_str(&client.get(format!("{}{path}", self.server.url)).send().ok()?.text().ok()?).ok()
    }

    /// It makes the first poll by itself. Gives the number of alerts so far.
    fn poll(&self, poll: usize) -> u64 {
        if poll > 0 {
            self.get("/watch?recheck_all=1").unwrap();
        }
        let alerts_of = |number: usize| {
            eventually("the peer's poll", || {
                let watch = self.get(&format!("/watch/{}", id(number)))?;
                let is_done = watch["check_count"].as_u64()? > poll as u64;
                is_done.then(|| watch["notification_alert_count"].as_u64())?
            })
        };
        (0..self.watches).map(alerts_of).sum()
    }
}

/// Where each message went, with which login and to which topic, and for which case.
fn deliveries(requests: &[Request], stage: &Stage) -> BTreeSet<String> {
    let describe = |request: &Request| {
        let case = stage.cases.iter().map(Case::mark).find(|mark| request.body.contains(mark)).unwrap();
        let body = request.json();
        let place = ["topic", "chat_id", "message_thread_id"].map(|key| body[key].to_string().replace('"', ""));
        format!("{case} {} {} {place:?}", request.path, request.header("authorization"))
    };
    requests.iter().map(describe).collect()
}

fn poll_of(home: &Home, name: &str) -> Option<String> {
    home.read(&format!("subscriptions/{name}.toml")).lines().find(|line| line.starts_with("poll")).map(str::to_owned)
}

#[test]
#[ignore = "needs the Python package changedetection.io"]
fn changedetection_and_qss_alert_at_the_same_polls() {
    let receiver = Site::new();
    receiver.page("*", r#"{"ok": true, "result": {"message_id": 1}}"#);
    let host = receiver.url.trim_start_matches("http://");
    let mut stage = Stage::new([gates(), reading(), asking_and_telling(host)].into_iter().flatten().collect());
    let (home, earlier) = (Home::new(""), Home::new(""));
    write_data_folder(&home, &stage, host);
    earlier.ok(&["import", "changedetection", home.path("data").to_str().unwrap()]);

    let peer = Peer::start(&home, &stage, &receiver);
    peer.poll(0);
    let import = home.ok(&["import", "changedetection", "data"]);
    for (name, minutes) in [("case-agent-end", 7000), ("case-muted-end", 6000)] {
        let expected = Some(format!("poll = \"every {minutes} minutes\""));
        assert_eq!([poll_of(&earlier, name), poll_of(&home, name)], [expected.clone(), expected]);
    }
    for name in ["case-telegram-end", "case-telegram-option-end"] {
        let keys = home.read(&format!("subscriptions/{name}.toml"));
        home.subscribe(name, &keys.replace("chat_id", &format!("url = '{}'\nchat_id", receiver.url)));
    }

    let mut sent_by_qss = 0;
    for poll in 0..POLLS {
        stage.turn_to(poll);
        let start = receiver.requests("").len();
        let middle = peer.poll(poll) as usize + sent_by_qss;
        eventually("the peer's messages", || (receiver.requests("").len() >= middle).then_some(()));
        stage.poll_qss(&home);
        let requests = receiver.requests("");
        sent_by_qss += requests.len() - middle;
        let [by_peer, by_qss] = [&requests[start..middle], &requests[middle..]].map(|sent| deliveries(sent, &stage));
        for lone in by_peer.symmetric_difference(&by_qss) {
            let mark = lone.split(' ').next().unwrap();
            let mut same_case = by_peer.union(&by_qss).filter(|other| other.starts_with(mark) && *other != lone);
            assert_eq!(same_case.next(), None, "the other sent it as {lone}");
        }
        stage.record(&format!("{by_peer:?}"), &format!("{by_qss:?}"));
    }
    stage.judge(&import);
    assert!(import.contains("case-telegram-end: created\ncase-"), "the tool's own records are no loss:\n{import}");
    assert_lacks(&import, &["The setting"]);
}

/// The tool closes the browser that it is given, so each poll needs a new one.
fn chromium(home: &Home) -> (Server, String) {
    let mut command = home.program("chromium");
    command.args(["--headless", "--no-sandbox", "--remote-debugging-port=0", "--user-data-dir=profile"]);
    command.args(["--disable-background-networking", "--disable-component-update"]);
    command.arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
    let browser = home.start(command);
    let address = browser.wait_for("ws://").split_whitespace().find(|word| word.starts_with("ws://")).unwrap().into();
    (browser, address)
}

#[test]
#[ignore = "needs the Python package changedetection.io, and chromium on PATH"]
fn both_wait_out_a_browser_delay() {
    let late = |text| html(&format!("<p id=p>Drinks</p><script>setTimeout(() => p.append(' {text}'), 6500)</script>"));
    let job = json!({ "fetch_backend": "html_webdriver", "webdriver_delay": 3 });
    let mut stage = Stage::new(vec![case("delay", job, ["Tea", "Rum", "", "", ""].map(late), ".!")]);
    let (home, receiver) = (Home::new(""), Site::new());
    receiver.page("*", "");
    write_data_folder(&home, &stage, receiver.url.trim_start_matches("http://"));
    let import = home.ok(&["import", "changedetection", "data"]);
    for poll in 0..2 {
        stage.turn_to(poll);
        let (_browser, address) = chromium(&home);
        let mut command = stage.peer(&home, "changedetection.io");
        command.env("PLAYWRIGHT_DRIVER_URL", address).env("FAST_PUPPETEER_CHROME_FETCHER", "true");
        command.args(["-d", "data", "-h", "127.0.0.1", "-p", &free_port().to_string(), "-b", "-r", "all"]);
        let mut peer = home.start(command);
        stage.poll_qss(&home);
        peer.process.wait().unwrap();
        let watch = home.read(&format!("data/{}/watch.json", id(0)));
        let has_alerted = serde_json::from_str::<Json>(&watch).unwrap()["notification_alert_count"] == 1;
        let by_qss = receiver.requests("").into_iter().filter(|request| request.body.contains("\"rows\""));
        let by_qss: String = by_qss.map(|request| request.body).collect();
        stage.record(if has_alerted { &watch } else { "" }, &by_qss);
    }
    stage.judge(&import);
}
