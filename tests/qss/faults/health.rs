//! When polls are not being committed, qss says so; and what stands in their way for a moment loses nothing.

use std::os::unix::fs::symlink;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use crate::support::*;

/// A source that changes at each poll, by about `size` bytes that do not compress.
fn restless(home: &Home, size: usize) -> Site {
    let site = Site::new();
    let count = AtomicU64::new(0);
    site.on("/page", move |_| {
        let noise: String = std::iter::repeat_with(fastrand::alphanumeric).take(size).collect();
        Reply::ok(json!({ "n": count.fetch_add(1, SeqCst), "noise": noise }).to_string())
    });
    home.subscribe("s", &format!("url = '{}/page'\npoll = 'every second'", site.url));
    site
}

fn await_health(server: &Server, status: u16) {
    eventually(&format!("/healthz to say {status}"), || (server.health() == status).then_some(()));
}

fn await_failing_status(home: &Home, cause: &str) {
    let output =
        eventually("status to fail", || Some(home.run(&["status", "--json"])).filter(|run| !run.status.success()));
    let status: Json = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(status[0]["state"], "failing");
    assert_has(status[0]["error"].as_str().unwrap(), &["polls are not being committed", cause]);
}

#[test]
fn a_locked_database_is_not_healthy() {
    let home = Home::on("qss.db", "");
    let _site = restless(&home, 0);
    let server = home.serve();
    await_health(&server, 200);
    let other = rusqlite::Connection::open(home.path("qss.db")).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    await_health(&server, 503);
    await_failing_status(&home, "locked");
    other.execute_batch("ROLLBACK").unwrap();
    await_health(&server, 200);
    eventually("status to recover", || home.run(&["status"]).status.success().then_some(()));
}

/// Small writes still succeed, as they do in the last room on a disk.
#[test]
fn a_full_disk_is_not_healthy() {
    let home = Home::on("qss.db", "");
    let _site = restless(&home, 4_000_000);
    let mut command = home.program("sh");
    command.args(["-c", "trap '' XFSZ; ulimit -f 2000; exec \"$0\" serve", env!("CARGO_BIN_EXE_qss")]);
    let server = home.serve_by(command);
    await_health(&server, 503);
    await_failing_status(&home, "disk");
    assert_eq!(server.health(), 503);
}

#[test]
fn a_suspended_poll_loses_its_lease_and_cannot_commit_when_it_wakes() {
    let (site, home) = (Site::new(), Home::on("qss.db", "lease = '1s'"));
    home.subscribe("s", &format!("url = '{}/page'", site.url));
    let (release, released) = std::sync::mpsc::channel::<()>();
    let released = std::sync::Mutex::new(released);
    site.on("/page", move |_| released.lock().unwrap().recv().map_or(Reply::Reset, |()| Reply::ok("Stale.")));
    let mut command = home.program(env!("CARGO_BIN_EXE_qss"));
    command.arg("poll");
    let mut suspended = home.start(command);
    eventually("its request", || site.requests("/page").pop());
    suspended.signal("STOP");
    site.page("/page", "Fresh.");
    home.ok(&["poll"]);
    release.send(()).unwrap();
    suspended.signal("CONT");
    suspended.process.wait().unwrap();
    assert_lacks(&(home.ok(&["results", "s"]) + &suspended.log()), &["Stale."]);
    assert_has(&home.ok(&["show", "s"]), &["Fresh."]);
}

#[test]
fn a_suspended_server_is_not_ok() {
    let home = Home::on("qss.db", "lease = '1s'");
    let site = restless(&home, 0);
    let server = home.serve();
    eventually("some polls", || (site.requests("/page").len() > 2).then_some(()));
    server.signal("STOP");
    await_failing_status(&home, "");
}

#[test]
fn a_config_that_is_empty_for_a_while_loses_no_alert() {
    let home = Home::new("");
    let site = restless(&home, 0);
    site.page("/hook", "");
    home.configure(&format!("notify = ['hook']\nchannels.hook = {{ type = 'webhook', url = '{}/hook' }}", site.url));
    let config = home.read("config.toml");
    let server = home.serve();
    let await_more_alerts = || {
        let before = site.requests("/hook").len();
        eventually("more alerts", || (site.requests("/hook").len() >= before + 2).then_some(()));
    };
    await_more_alerts();
    std::fs::write(home.path("config.toml"), "").unwrap();
    server.wait_for("the file is empty");
    await_more_alerts();
    std::fs::write(home.path("config.toml"), config).unwrap();
    await_more_alerts();
    let told = site.requests("/hook").into_iter().map(|request| request.json()["rows"][0]["new"].as_u64().unwrap());
    let told: Vec<u64> = told.collect();
    assert!(told.iter().copied().eq(1..=told.len() as u64), "{told:?}");
}

#[test]
fn an_edit_behind_a_symbolic_link_is_picked_up() {
    let (site, home) = (Site::new(), Home::new(""));
    site.page("*", "Hello.");
    let define =
        |folder: &str, path: &str| home.write(&format!("{folder}/s.toml"), format!("url = '{}{path}'", site.url));
    define("elsewhere/v1", "/first");
    define("elsewhere/v2", "/third");
    std::fs::create_dir(home.path("subscriptions")).unwrap();
    symlink("v1", home.path("elsewhere/current")).unwrap();
    symlink("../elsewhere/current/s.toml", home.path("subscriptions/s.toml")).unwrap();
    let _server = home.serve();
    eventually("the first address", || site.requests("/first").pop());
    std::fs::write(home.path("elsewhere/v1/s.toml"), format!("url = '{}/second'", site.url)).unwrap();
    eventually("the edited address", || site.requests("/second").pop());
    symlink("v2", home.path("elsewhere/next")).unwrap();
    std::fs::rename(home.path("elsewhere/next"), home.path("elsewhere/current")).unwrap();
    eventually("the address behind the turned link", || site.requests("/third").pop());
}
