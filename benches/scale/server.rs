//! A running `qss serve`, and what its metrics say of a stretch of time.

use std::fs;
use std::io::{Read, Write};
use std::path::Path;
use std::process::Child;
use std::time::{Duration, Instant};

use crate::{memory, qss};

pub struct Server {
    child: Child,
    address: String,
}

pub struct Sample {
    at: Instant,
    metrics: String,
    cpu_seconds: f64,
}

impl Server {
    pub fn start(folder: &Path, arguments: &[&str]) -> Server {
        let start = Instant::now();
        let log = tempfile::NamedTempFile::new().unwrap();
        let child = qss(folder).arg("serve").args(arguments).stderr(log.reopen().unwrap()).spawn().unwrap();
        let mut server = Server { child, address: String::new() };
        let mut said = String::new();
        while !said.contains("watching") {
            assert!(start.elapsed() < Duration::from_secs(100), "qss did not start: {said}");
            std::thread::sleep(Duration::from_millis(50));
            said = fs::read_to_string(&log).unwrap();
        }
        println!("ready in {:.1} s", start.elapsed().as_secs_f64());
        server.address = said.split_whitespace().find_map(|word| word.strip_prefix("http://")).unwrap().to_owned();
        server
    }

    pub fn sample(&self) -> Sample {
        let mut stream = std::net::TcpStream::connect(&self.address).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\nHost: localhost\r\n\r\n").unwrap();
        let mut metrics = String::new();
        stream.read_to_string(&mut metrics).unwrap();
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.child.id())).unwrap();
        let ticks = stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap());
        Sample { at: Instant::now(), metrics, cpu_seconds: ticks.sum::<f64>() / 100.0 }
    }

    /// Prints how it has done since `before`, which then becomes now.
    pub fn report(&self, what: &str, before: &mut Sample) {
        let after = self.sample();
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
            memory(self.child.id(), "VmRSS").unwrap(),
            memory(self.child.id(), "VmHWM").unwrap(),
        );
        *before = after;
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

impl Sample {
    fn sum(&self, start: &str) -> f64 {
        let lines = self.metrics.lines().filter(|line| line.starts_with(start));
        lines.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
    }
}

/// Waits until the servers have made `polls` between them.
pub fn wait_for_polls(servers: &[Server], polls: usize) {
    while servers.iter().map(|server| server.sample().sum("qss_polls_total")).sum::<f64>() < polls as f64 {
        std::thread::sleep(Duration::from_secs(1));
    }
}
