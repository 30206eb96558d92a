//! The peak memory of `qss poll` on large files, and on files that have more values than a document may.

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use crate::{memory, qss};

/// A name and its content, in which one record in a hundred has another price if it is edited.
type Source = (&'static str, fn(bool) -> String);

const LARGE: [Source; 4] = [
    ("table.csv", table),
    ("list.json", |is_edited| format!("[{}]", records(is_edited).join(","))),
    ("nested.json", |is_edited| format!(r#"{{"data": {{"items": [{}]}}}}"#, records(is_edited).join(","))),
    ("lines.jsonl", |is_edited| records(is_edited).join("\n")),
];

/// A name, and a start, a part that is repeated so many times, and an end.
const TOO_LARGE: [(&str, &str, &str, usize, &str); 13] = [
    ("past.jsonl", "", "{\"a\":1}\n", 3_000_000, ""),
    ("past.json", "[", "{\"a\":1},", 3_000_000, "1]"),
    ("past.csv", "a,b\n", "1,x\n", 6_000_000, ""),
    ("past-narrow.csv", "a\n", "x\n", 4_900_000, ""),
    ("past.xml", "<?xml version='1.0'?><r>", "<a b='' c=''/>", 2_000_000, "</r>"),
    ("past.yaml", "", "- 1\n", 6_000_000, ""),
    ("past.txt", "", "Ab.\n\n", 4_800_000, ""),
    ("past.md", "", "# A\nb\n\n", 2_400_000, ""),
    ("past.tex", "\\documentclass{a}\\begin{document}\n", "Ab.\n\n", 4_800_000, ""),
    ("past.html", "<html><body>", "<p>a", 4_000_000, ""),
    ("past.rss", "<rss><channel>", "<item><a/><b/></item>", 1_700_000, "</channel></rss>"),
    ("past-feed.json", r#"{"version":"https://jsonfeed.org/version/1","items":["#, r#"{"id":"1"},"#, 2_700_000, "{}]}"),
    ("past.ics", "BEGIN:VCALENDAR\n", "BEGIN:VEVENT\nA:1\nB:1\nC:1\nD:1\nEND:VEVENT\n", 1_100_000, "END:VCALENDAR\n"),
];

fn price(rng: &mut fastrand::Rng, id: usize, is_edited: bool) -> f64 {
    f64::from(rng.u32(..100_000) + u32::from(is_edited && id.is_multiple_of(100))) / 100.0
}

fn table(is_edited: bool) -> String {
    let rng = &mut fastrand::Rng::with_seed(1);
    let row = |id: usize| {
        let price = price(rng, id, is_edited);
        let [name, stock, lot] = [10_000_000, 500, 1_000_000].map(|most| rng.u32(..most));
        format!("{id},Thing {name},City {},{price:.2},{stock},lot {lot} of {}\n", id % 30, id % 97)
    };
    "id,name,city,price,stock,note\n".to_owned() + &(100_000..300_000).map(row).collect::<String>()
}

fn records(is_edited: bool) -> Vec<String> {
    let rng = &mut fastrand::Rng::with_seed(1);
    let record = |id: usize| {
        let price = price(rng, id, is_edited);
        let name = rng.u32(..10_000_000);
        let city = id % 30;
        format!(
            r#"{{"id": {id}, "name": "Thing {name}", "city": "City {city}", "price": {price}, "tags": ["a", "t{}"]}}"#,
            id % 9
        )
    };
    (100_000..204_000).map(record).collect()
}

/// Of the files whose names have `only`.
pub fn run(only: &str) {
    for (name, content) in LARGE.into_iter().filter(|(name, _)| name.contains(only)) {
        let home = home(name);
        for (poll_name, is_edited) in [("first", false), ("changed", true)] {
            poll(home.path(), name, poll_name, &content(is_edited));
        }
    }
    for (name, start, part, times, end) in TOO_LARGE.into_iter().filter(|(name, ..)| name.contains(only)) {
        poll(home(name).path(), name, "first", &[start, &part.repeat(times), end].concat());
    }
}

fn home(name: &str) -> tempfile::TempDir {
    let home = tempfile::tempdir().unwrap();
    std::fs::create_dir(home.path().join("subscriptions")).unwrap();
    std::fs::write(home.path().join("config.toml"), "[limits]\nread_time = '10m'").unwrap();
    std::fs::write(home.path().join("subscriptions/s.toml"), format!("file = '{name}'")).unwrap();
    home
}

fn poll(home: &Path, name: &str, poll_name: &str, content: &str) {
    std::fs::write(home.join(name), content).unwrap();
    let log = std::fs::File::create(home.join("log")).unwrap();
    let mut poll = qss(home).arg("poll").stderr(Stdio::from(log)).spawn().unwrap();
    let mut peak: f64 = 0.0;
    while poll.try_wait().unwrap().is_none() {
        let family = children(poll.id()).into_iter().chain([poll.id()]);
        peak = peak.max(family.filter_map(|process| memory(process, "VmHWM")).sum());
        std::thread::sleep(Duration::from_millis(5));
    }
    let size = content.len() as f64 / f64::from(1 << 20);
    let said = std::fs::read_to_string(home.join("log")).unwrap();
    let said = said.lines().last().unwrap_or_default();
    println!("{name:15} {size:4.1} MB, {poll_name:7} poll: {peak:4.0} MB, {:4.1} times the file | {said}", peak / size);
}

/// The processes that read for it.
fn children(parent: u32) -> Vec<u32> {
    let is_child = |process: &u32| {
        let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
        status.contains(&format!("\nPPid:\t{parent}\n"))
    };
    let entries = std::fs::read_dir("/proc").unwrap().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).filter(is_child).collect()
}
