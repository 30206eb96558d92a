//! No alert is lost or invented, whatever goes wrong. `QSS_KILLS=500` makes the long run, and `QSS_SEED` another one.

mod health;
mod isolation;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::support::counters::{Counters, STEPS, recorded};
use crate::support::*;

const SOURCES: usize = 6;

#[test]
fn every_recorded_change_is_delivered_through_kills_bad_receivers_and_a_full_disk() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (kills, mut rng) = (setting("QSS_KILLS", 25), fastrand::Rng::with_seed(setting("QSS_SEED", 1)));
    let (counters, is_calm) = (Counters::new(), Arc::new(AtomicBool::new(false)));
    let (shared, calm, luck, count) = (counters.clone(), is_calm.clone(), Mutex::new(rng.fork()), AtomicU64::new(0));
    counters.site.on("*", move |request| {
        let is_message = request.path.starts_with("/to/");
        match if calm.load(SeqCst) { 99 } else { luck.lock().unwrap().u8(..16) } {
            0 => Reply::Hang,
            1 => Reply::Reset,
            2 => Reply::status(500),
            3 if is_message => Reply::status(429).with("retry-after", "1"),
            3 => Reply::Cut(r#"{"n": 0}"#.into()),
            4 if is_message => [shared.accept(request), Reply::Reset][1].clone(),
            _ if is_message => shared.accept(request),
            _ => Reply::ok(json!({ "n": count.fetch_add(1, SeqCst) + 1 }).to_string()),
        }
    });
    let home =
        Home::on("qss.db", &format!("health.alert_after = 0\n{}{}", counters.channel("a"), counters.channel("b")));
    for source in 0..SOURCES {
        home.subscribe(
            &format!("s{source}"),
            &format!("url = '{}/{source}'\npoll = 'every second'\nnotify = ['a', 'b']", counters.site.url),
        );
    }
    home.ok(&["status"]);
    let clock = |round: u64| format!("2026-03-{:02}T{:02}:{:02}:00Z", 1 + round / 720, round / 30 % 24, round % 30 * 2);
    let mut refusals = 0;
    for round in 0..kills {
        // A limit on the size of files makes writes fail part-way, as a full disk does.
        let is_full = round % 5 == 4;
        let blocks = if is_full { rng.u32(70..200).to_string() } else { "unlimited".into() };
        if is_full {
            home.ok(&["status"]);
            rusqlite::Connection::open(home.path("qss.db"))
                .unwrap()
                .execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")
                .unwrap();
        }
        let mut command = home.program("sh");
        command.args([
            "-c",
            "trap '' XFSZ; ulimit -f $1; exec \"$0\" serve --now $2",
            env!("CARGO_BIN_EXE_qss"),
            &blocks,
            &clock(round),
        ]);
        let server = home.start(command);
        if is_full {
            eventually("the disk to fill", || server.log().contains("disk").then(|| refusals += 1));
        } else if round % 5 > 0 {
            server.wait_for("watching");
        }
        std::thread::sleep(Duration::from_millis(rng.u64(..250)));
    }
    is_calm.store(true, SeqCst);
    home.ok(&["poll", "--now", &clock(kills + 60)]);

    assert_eq!((home.json(&["outbox"]), refusals), (json!([]), kills / 5));
    let (told, mut total) = (["a", "b"].map(|channel| counters.told(channel)), 0);
    for name in (0..SOURCES).map(|source| format!("s{source}")) {
        let steps = recorded(&home.json(&["query", &name, STEPS]));
        for told in told.iter() {
            assert_eq!(told[&name], steps);
        }
        total += steps.len() as u64;
    }
    println!("{total} changes through {kills} kills");
    assert!(total > kills / 2);
    let database = rusqlite::Connection::open(home.path("qss.db")).unwrap();
    assert_eq!(database.query_row("PRAGMA integrity_check", [], |row| row.get::<_, String>(0)).unwrap(), "ok");
}
