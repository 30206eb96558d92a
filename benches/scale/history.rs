//! Whether a filter costs the change or the history: a whole `qss poll`, on short and long histories.

use std::fs;

use serde_json::{Value as Json, json};

use crate::{best_of, qss};

const FILTER: &str = "select P.name, Old, New from product P, P.price<upd at T from Old to New> where T > t[-1]";

/// Each version changes the price of one of twenty products.
fn version(number: usize) -> String {
    let product = |id: usize| json!({ "name": format!("Thing {id}"), "price": (number + id) / 20 });
    json!({ "product": (0..20).map(product).collect::<Json>() }).to_string()
}

pub fn run() {
    for polls in [100, 10_000, 100_000] {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
        for name in ["past", "subscriptions"] {
            fs::create_dir(folder.path().join(name)).unwrap();
        }
        write("config.toml", "");
        write("subscriptions/s.toml", &format!("file = 'now.json'\nfilter = '{FILTER}'"));
        for number in 0..polls {
            let at = qss::oem::Time::from_millis(1_600_000_000_000 + number as i64 * 60_000);
            write(&format!("past/{}.json", at.to_string().replace(':', "")), &version(number));
        }
        let run = |words: &[&str]| assert!(qss(folder.path()).args(words).status().unwrap().success());
        let import = best_of(1, || run(&["import", "snapshots", "s", "past"]));
        let mut number = polls;
        let poll = best_of(100, || {
            write("now.json", &version(number));
            number += 1;
            let output = qss(folder.path()).arg("poll").stdout(std::process::Stdio::piped()).output().unwrap();
            assert!(String::from_utf8_lossy(&output.stdout).contains('→'));
        });
        let backtest = best_of(1, || run(&["backtest", "s", "--json"]));
        println!(
            "{polls:>7} polls: poll and filter {:.2} ms, import {import:.2} s, backtest {backtest:.2} s",
            poll * 1e3
        );
    }
}
