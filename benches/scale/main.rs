//! Measurements that are too large for criterion. docs/performance.md has the commands and today's figures.

mod history;
mod large;
mod load;
mod memory;
mod page;
mod pages;
mod peers;
mod planted;
mod server;
mod site;
mod sizes;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

fn qss(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_qss"));
    command.current_dir(folder).env_remove("QSS_CONFIG").stdout(Stdio::null()).stderr(Stdio::null());
    command
}

/// The least time that `work` takes in some tries, in seconds.
fn best_of<T>(tries: usize, mut work: impl FnMut() -> T) -> f64 {
    let mut best = f64::MAX;
    for _ in 0..tries {
        let start = Instant::now();
        std::hint::black_box(work());
        best = best.min(start.elapsed().as_secs_f64());
    }
    best
}

/// A figure of a running process in MB, from Linux's /proc.
fn memory(process: u32, name: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(name))?;
    let kilobytes: f64 = line.split_whitespace().nth(1)?.parse().ok()?;
    Some(kilobytes / 1024.0)
}

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let number = |at: usize, default: usize| words.get(at).map_or(default, |word| word.parse().expect("a number"));
    match (words.first().map(String::as_str), words.get(1)) {
        (Some("planted"), _) => planted::run(),
        (Some("history"), _) => history::run(),
        (Some("pages"), _) => pages::run(number(1, 10_000)),
        (Some("large"), _) => large::run(number(1, 1000)),
        (Some("memory"), only) => memory::run(only.map_or("", String::as_str)),
        (Some("load"), _) => load::run(number(1, 100_000), number(2, 300)),
        (Some("workers"), Some(postgres)) => load::run_workers(postgres),
        (Some("sizes"), _) => sizes::run(),
        (Some("peers"), Some(folder)) => peers::run(Path::new(folder)),
        _ => eprintln!(
            "choose: planted, history, pages [POLLS], large [MB], memory [FILE], sizes, \
             load [SUBSCRIPTIONS [SECONDS]], workers POSTGRES-URL, or peers FOLDER-OF-JSON-SNAPSHOTS"
        ),
    }
}
