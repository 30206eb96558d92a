//! What only PostgreSQL does. These tests start a server of their own, by `.ci/postgres`.

mod connecting;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use crate::support::counters::{Counters, STEPS, recorded};
use crate::support::*;

struct Database {
    folder: tempfile::TempDir,
    port: u16,
}

impl Database {
    fn start() -> Database {
        let database = Database { folder: tempfile::tempdir().unwrap(), port: free_port() };
        database.control("start");
        database
    }

    fn control(&self, action: &str) {
        let mut command = std::process::Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/postgres"));
        assert!(command.arg(action).arg(self.folder.path()).arg(self.port.to_string()).status().unwrap().success());
    }

    fn url(&self) -> String {
        format!("postgres://qss@127.0.0.1:{}/postgres", self.port)
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        self.control("stop");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn three_workers_lose_and_repeat_nothing() {
    const SUBSCRIPTIONS: usize = 1000;
    let (database, counters, version) = (Database::start(), Counters::new(), Arc::new(AtomicU64::new(1)));
    let (shared, current) = (counters.clone(), version.clone());
    counters.site.on("*", move |request| {
        if request.path.starts_with("/to/") {
            shared.accept(request)
        } else {
            Reply::ok(json!({ "n": current.load(SeqCst) }).to_string())
        }
    });
    let config =
        format!("lease = '3s'\nhttp.per_host_concurrency = 32\nhealth.alert_after = 0\n{}", counters.channel("a"));
    let home = Home::on(&database.url(), &config);
    for number in 0..SUBSCRIPTIONS {
        home.subscribe(
            &format!("s{number}"),
            &format!("url = '{}/{number}'\npoll = 'every 10 seconds'\nnotify = ['a']", counters.site.url),
        );
    }
    home.ok(&["poll"]);
    let mut workers = vec![home.serve(), home.serve(), home.serve()];
    let told = |step: usize| counters.told("a").values().filter(|steps| steps.len() >= step).count();
    for step in 1..=3 {
        version.fetch_add(1, SeqCst);
        eventually("the work to be under way", || (told(step) > 20).then_some(()));
        match step {
            1 => drop(workers.pop()),
            2 => workers[0].signal("STOP"),
            _ => {
                workers[0].signal("CONT");
                database.control("restart");
            }
        }
        eventually("every change to be told", || (told(step) == SUBSCRIPTIONS).then_some(()));
    }
    let (expected, told, client) = (
        [json!([1, 2]), json!([2, 3]), json!([3, 4])],
        counters.told("a"),
        reqwest::blocking::Client::builder().no_proxy().build().unwrap(),
    );
    for name in (0..SUBSCRIPTIONS).map(|number| format!("s{number}")) {
        let url = url::Url::parse_with_params(
            &format!("{}/api/v1/subscriptions/{name}/query", workers[1].url),
            [("q", STEPS)],
        )
        .unwrap();
        let rows: Json = eventually("an answer", || {
            serde_json::from_str(&client.get(url.clone()).send().ok()?.error_for_status().ok()?.text().ok()?).ok()
        });
        assert_eq!([&recorded(&rows["rows"]), &told[&name]], [&expected; 2], "{name}");
    }

    let other = Home::on(&database.url(), &config);
    other.subscribe("else", "file = 'a'");
    assert_has(&other.fails(&["poll"]), &["differ from those of another worker"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_installation_moves_over_whole_and_is_reached_by_tls() {
    let (database, site) = (Database::start(), Site::new());
    let channel = format!("[channels.hook]\ntype = 'webhook'\nurl = '{}/in'", site.url);
    let home = Home::on("qss.db", &channel);
    home.write("qss.db", include_bytes!("../fixtures/format-1.db"));
    home.add_user("ann");
    home.ok(&["migrate", &database.url()]);
    assert_has(&home.fails(&["migrate", &database.url()]), &["empty"]);

    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    std::fs::write(database.folder.path().join("server.crt"), made.cert.pem()).unwrap();
    std::fs::write(database.folder.path().join("server.key"), made.signing_key.serialize_pem()).unwrap();
    database.control("restart");
    assert_has(&Home::on(&format!("{}?sslmode=require", database.url()), "").fails(&["status"]), &["certificate"]);
    let moved = Home::on(&format!("{}?sslmode=require&sslrootcert=ca.pem", database.url()), &channel);
    moved.write("ca.pem", made.cert.pem());
    for command in [&["results", "s"][..], &["history", "s"], &["outbox", "--all"], &["user", "list"]] {
        assert_eq!(moved.json(command), home.json(command));
    }
    site.page("/in", "");
    moved.subscribe("s", &format!("file = 'shop.html'\nnotify = ['hook']\n{PRODUCTS}"));
    moved.write("shop.html", shop(&[("Kettle", 30)]));
    moved.ok(&["poll"]);
    assert_eq!(site.requests("/in").len(), 2);
}

fn go_back_to_the_released_schema(client: &mut ::postgres::Client) {
    for line in include_str!("../../src/store/migrations/0002.sql").lines() {
        let undoing = match line.split(' ').collect::<Vec<_>>()[..] {
            ["CREATE", "TABLE", table, ..] => format!("DROP TABLE {table}"),
            ["CREATE", "INDEX", index, ..] => format!("DROP INDEX IF EXISTS {index}"),
            ["ALTER", "TABLE", table, "ADD", "COLUMN", column, ..] => {
                format!("ALTER TABLE {table} DROP COLUMN {column}")
            }
            _ => continue,
        };
        client.batch_execute(&undoing).unwrap();
    }
    client.batch_execute("UPDATE meta SET value = 1 WHERE name = 'schema'").unwrap();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_released_schema_goes_forward_and_documents_travel_both_ways() {
    let database = Database::start();
    let subscription = format!("file = 'shop.html'\n{PRODUCTS}");
    let home = Home::on("qss.db", "");
    home.write("qss.db", include_bytes!("../fixtures/format-1.db"));
    home.ok(&["migrate", &database.url()]);
    let mut client = ::postgres::Client::connect(&database.url(), ::postgres::NoTls).unwrap();
    go_back_to_the_released_schema(&mut client);

    let moved = Home::on(&database.url(), "[channels.hook]\ntype = 'console'");
    moved.subscribe("s", &subscription);
    for (price, day) in [(30, "2026-04-01"), (28, "2026-04-02")] {
        moved.write("shop.html", shop(&[("Kettle", price)]));
        moved.ok(&["poll", "--now", day]);
    }
    let restored = Home::on("qss.db", "");
    moved.ok(&["backup", restored.path("qss.db").to_str().unwrap()]);
    client.batch_execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public").unwrap();
    restored.ok(&["migrate", &database.url()]);
    for home in [&restored, &moved] {
        assert_eq!(home.ok(&["show", "s", "--document", "--at", "2026-04-01T12:00:00Z"]), shop(&[("Kettle", 30)]));
    }
    moved.subscribe("s", &format!("{subscription}label = 'h2'"));
    moved.write("shop.html", shop(&[("Kettle", 26)]));
    moved.ok(&["poll", "--now", "2026-04-03"]);
    let sent = moved.json(&["results", "s", "--limit", "1"]);
    assert_eq!(column(&sent[0]["rows"], "old"), json!([28]));
}
