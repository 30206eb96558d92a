//! The memory and time that each page takes on a long history, each in a server of its own.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use serde_json::{Value as Json, json};

use crate::{memory, qss};

const PRODUCTS: usize = 50;
const PRICES_CHANGED: usize = 10;
const REPLACED: usize = 3;
const START: i64 = 1_600_000_000_000;
/// The first poll numbers the objects in order, and this is the shop's own `price`, which changes at each.
const CHARTED: usize = 1;

fn time(poll: usize) -> String {
    qss::oem::Time::from_millis(START + poll as i64 * 60_000).to_string()
}

/// At each poll of a shop's list some prices change, and the oldest products make room for new ones.
fn write_versions(folder: &Path, polls: usize) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut prices: Vec<u32> = (0..PRODUCTS + REPLACED * polls).map(|_| random.u32(1..1000)).collect();
    for poll in 0..polls {
        let listed = REPLACED * poll..REPLACED * poll + PRODUCTS;
        for _ in 0..PRICES_CHANGED {
            prices[random.usize(listed.clone())] = random.u32(1..1000);
        }
        let product = |id: usize| {
            let link = format!("https://shop.example/things/{id}");
            json!({ "id": id, "name": format!("Thing {id}"), "price": prices[id], "link": link, "stock": "In stock" })
        };
        let version = json!({ "price": random.u32(1..1000), "product": listed.map(product).collect::<Json>() });
        fs::write(folder.join(format!("{}.json", time(poll).replace(':', ""))), version.to_string()).unwrap();
    }
}

/// The server's peak memory in MB, and the request's seconds.
fn measure(folder: &Path, path: &str) -> (f64, f64) {
    let mut server = qss(folder).arg("serve").stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(server.stderr.take().unwrap()).lines().map(Result::unwrap);
    let greeting = log.find(|line| line.contains("http://")).unwrap();
    log.find(|line| line.contains("watching")).unwrap();
    let address = greeting.split_whitespace().find(|word| word.starts_with("http://")).unwrap();
    let client = reqwest::blocking::Client::builder().no_proxy().timeout(None).build().unwrap();
    let start = Instant::now();
    let answer = client.get(format!("{address}{path}")).send().and_then(|answer| answer.error_for_status()?.bytes());
    let seconds = start.elapsed().as_secs_f64();
    let peak = memory(server.id(), "VmHWM");
    server.kill().unwrap();
    server.wait().unwrap();
    answer.unwrap();
    (peak.unwrap_or(f64::NAN), seconds)
}

pub fn run(polls: usize) {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for name in ["past", "subscriptions"] {
        fs::create_dir(folder.join(name)).unwrap();
    }
    fs::write(folder.join("config.toml"), "server.listen = '127.0.0.1:0'").unwrap();
    fs::write(folder.join("subscriptions/s.toml"), "push = true").unwrap();
    write_versions(&folder.join("past"), polls);
    assert!(qss(folder).args(["import", "snapshots", "s", "past"]).status().unwrap().success());

    let early = time(10);
    let api = "/api/v1/subscriptions/s";
    println!("{polls} polls");
    for (name, path) in [
        ("idle", "/healthz".to_owned()),
        ("first tab", "/s/s".to_owned()),
        ("History", "/s/s/history".to_owned()),
        ("History, with a chart", format!("/s/s/history?object={CHARTED}")),
        ("History, with the removed", "/s/s/history?removed=on".to_owned()),
        ("History, early", format!("/s/s/history?at={early}")),
        ("Changes, first to last", format!("/s/s/changes?from={early}")),
        ("series", format!("{api}/series?object={CHARTED}")),
        ("versions, early", format!("{api}/versions?before={early}")),
        ("labels", format!("{api}/labels")),
        ("unbounded query", format!("{api}/query?q=select count(select T from product.price<upd at T>)")),
        ("backtest", format!("{api}/backtest?q=select N from product.price<upd at T to N> where T > t[-1] and N = 1")),
    ] {
        let (peak, seconds) = measure(folder, &path);
        println!("{name:>28}: {peak:6.1} MB, {seconds:5.2} s");
    }
}
