//! `qss serve` against a loopback site, at 1,000 polls a second of 20 KB pages, 5% of them changed.

use std::fs;
use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::extract::Path;

use crate::page::page;
use crate::{memory, qss};

const WINDOW: Duration = Duration::from_secs(50);

/// The site runs on one thread, and makes its pages cheaply, to leave the cores to qss.
fn start_site(pages: usize) -> String {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let versions = Arc::new((0..pages).map(|_| AtomicU32::new(0)).collect::<Vec<_>>());
    let whole: &str = page(0, 20, 0).leak();
    let (head, tail) = whole.split_once("revised 0").unwrap();
    let answer = move |Path(number): Path<usize>| async move {
        let version = versions[number].fetch_add(u32::from(fastrand::u8(..20) == 0), Relaxed);
        format!("{head}no. {number}, revised {version}{tail}")
    };
    listener.set_nonblocking(true).unwrap();
    std::thread::spawn(move || {
        let serve = async {
            let router = axum::Router::new().route("/{number}", axum::routing::get(answer));
            axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await
        };
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(serve)
    });
    url
}

struct Sample {
    at: Instant,
    metrics: String,
    cpu_seconds: f64,
}

impl Sample {
    fn take(address: &str, process: u32) -> Sample {
        let mut stream = std::net::TcpStream::connect(address).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\nHost: localhost\r\n\r\n").unwrap();
        let mut metrics = String::new();
        stream.read_to_string(&mut metrics).unwrap();
        let stat = fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
        Sample {
            at: Instant::now(),
            metrics,
            cpu_seconds: stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap() / 100.0).sum(),
        }
    }

    fn sum(&self, start: &str) -> f64 {
        self.metrics
            .lines()
            .filter(|line| line.starts_with(start))
            .map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap())
            .sum()
    }
}

fn print_window(what: &str, before: &Sample, after: &Sample, process: u32) {
    let seconds = (after.at - before.at).as_secs_f64();
    let more = |name: &str| after.sum(name) - before.sum(name);
    let within = |limit: &&str| {
        more(&format!("qss_lateness_seconds_bucket{{le=\"{limit}\"}}")) >= 0.99 * more("qss_lateness_seconds_count")
    };
    println!(
        "{what}: {:.0} polls/s ({:.0} changed, {:.0} failed), p99 lateness within {} s, {:.1}% of a core, {:.0} MB (peak {:.0})",
        more("qss_polls_total") / seconds,
        more("qss_polls_total{outcome=\"changed") / seconds,
        more("qss_polls_total{outcome=\"failed") / seconds,
        ["0.01", "0.05", "0.1", "0.25", "0.5", "1", "5", "60"].into_iter().find(within).unwrap_or("∞"),
        100.0 * (after.cpu_seconds - before.cpu_seconds) / seconds,
        memory(process, "VmRSS").unwrap(),
        memory(process, "VmHWM").unwrap(),
    );
}

/// Runs `work` on a `qss serve` whose clock starts at `now`.
fn serving(folder: &std::path::Path, now: &str, work: impl FnOnce(&dyn Fn() -> Sample, u32)) {
    let start = Instant::now();
    let log = folder.join("log");
    let mut child = qss(folder).args(["serve", "--now", now]).stderr(fs::File::create(&log).unwrap()).spawn().unwrap();
    let mut said = String::new();
    while !said.contains("watching") {
        assert!(start.elapsed() < Duration::from_secs(100), "qss did not start");
        std::thread::sleep(Duration::from_millis(50));
        said = fs::read_to_string(&log).unwrap();
    }
    println!("ready in {:.1} s", start.elapsed().as_secs_f64());
    let address = said.split_whitespace().find_map(|word| word.strip_prefix("http://")).unwrap();
    work(&|| Sample::take(address, child.id()), child.id());
    child.kill().unwrap();
    child.wait().unwrap();
}

pub fn run(subscriptions: usize, seconds: usize) {
    let folder = tempfile::tempdir().unwrap();
    let site = start_site(subscriptions);
    fs::create_dir(folder.path().join("subscriptions")).unwrap();
    fs::write(
        folder.path().join("config.toml"),
        "server.listen = '127.0.0.1:0'\n[http]\nper_host_concurrency = 32\nper_host_delay = '0s'",
    )
    .unwrap();
    for number in 0..subscriptions {
        let keys = format!("url = '{site}/{number}'\npoll = 'every {} seconds'", subscriptions.div_ceil(1000));
        fs::write(folder.path().join(format!("subscriptions/s{number}.toml")), keys).unwrap();
    }
    serving(folder.path(), "2026-03-01", |sample, process| {
        let first = sample();
        while sample().sum("qss_polls_total") < subscriptions as f64 {
            std::thread::sleep(Duration::from_secs(1));
        }
        let mut last = sample();
        print_window("first polls", &first, &last, process);
        for _ in 0..seconds.div_ceil(WINDOW.as_secs() as usize) {
            std::thread::sleep(WINDOW);
            let before = std::mem::replace(&mut last, sample());
            print_window("running", &before, &last, process);
        }
    });
    // Before any poll that is recorded, nothing is due.
    serving(folder.path(), "2026-02-01", |sample, process| {
        let before = sample();
        std::thread::sleep(WINDOW / 5);
        print_window("idle", &before, &sample(), process);
    });
}
