//! `qss serve` against a loopback site: many subscriptions on SQLite, and one or two workers on PostgreSQL.

use std::time::Duration;

use crate::server::{Server, wait_for_polls};
use crate::site::subscribed;

const WINDOW: Duration = Duration::from_secs(50);
const RATE: usize = 1000;
/// The first rate is light. The second is more than two cores give, and so shows the most.
const WORKER_RATES: [usize; 2] = [200, 4000];
const WORKER_SUBSCRIPTIONS: usize = 4000;

pub fn run(subscriptions: usize, seconds: usize) {
    let folder = subscribed("qss.db", subscriptions, RATE);
    let print_size = || println!("  database: {} MB", folder.path().join("qss.db").metadata().unwrap().len() >> 20);
    let server = Server::start(folder.path(), &["--now", "2026-03-01"]);
    let mut last = server.sample();
    wait_for_polls(std::slice::from_ref(&server), subscriptions);
    server.report("first polls", &mut last);
    print_size();
    for _ in 0..seconds.div_ceil(WINDOW.as_secs() as usize) {
        std::thread::sleep(WINDOW);
        server.report("running", &mut last);
        print_size();
    }
    drop(server);
    // Before any poll that is recorded, nothing is due.
    let server = Server::start(folder.path(), &["--now", "2026-02-01"]);
    let mut last = server.sample();
    std::thread::sleep(WINDOW / 5);
    server.report("idle", &mut last);
}

/// `postgres` is a server's address, with no database. One called `qss_bench` is made there, and dropped.
pub fn run_workers(postgres: &str) {
    let mut admin = postgres::Client::connect(&format!("{postgres}/postgres"), postgres::NoTls).unwrap();
    for rate in WORKER_RATES {
        for workers in [1, 2] {
            admin.batch_execute("CREATE DATABASE qss_bench").unwrap();
            measure_workers(&format!("{postgres}/qss_bench"), workers, rate);
            admin.batch_execute("DROP DATABASE qss_bench WITH (FORCE)").unwrap();
        }
    }
}

fn measure_workers(database: &str, workers: usize, rate: usize) {
    let folder = subscribed(database, WORKER_SUBSCRIPTIONS, rate);
    let servers: Vec<Server> = (0..workers).map(|_| Server::start(folder.path(), &[])).collect();
    wait_for_polls(&servers, 2 * WORKER_SUBSCRIPTIONS);
    let samples: Vec<_> = servers.iter().map(Server::sample).collect();
    std::thread::sleep(Duration::from_secs(20));
    for (server, mut sample) in servers.iter().zip(samples) {
        server.report(&format!("{rate} polls/s asked of {workers}"), &mut sample);
    }
}
