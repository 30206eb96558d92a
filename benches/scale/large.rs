//! The relational diff on two XML files that differ in 3% of their records.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::time::{Duration, Instant};

use crate::{memory, qss};

/// What a running process has done so far. Unlike the time on the clock, it does not depend on what else is running.
fn work_of(process: u32) -> Option<String> {
    let io = std::fs::read_to_string(format!("/proc/{process}/io")).ok()?;
    let megabytes =
        |name: &str| Some(io.lines().find_map(|line| line.strip_prefix(name))?.parse::<u64>().ok()? / 1_000_000);
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    // User and system time, in hundredths of a second.
    let ticks: f64 = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2).flat_map(str::parse::<f64>).sum();
    Some(format!(
        "{:.1} s of CPU, {} MB read ({} from the disk), {} MB written",
        ticks / 100.0,
        megabytes("rchar: ")?,
        megabytes("read_bytes: ")?,
        megabytes("wchar: ")?
    ))
}

pub fn run(megabytes: usize) {
    let folder = tempfile::tempdir().unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let [mut old, mut new] =
        ["old.xml", "new.xml"].map(|name| BufWriter::new(File::create(folder.path().join(name)).unwrap()));
    let record = |id: usize, price: usize| {
        let about =
            format!("Record {id} is described here at about the length that a catalogue gives to each of its things.");
        format!(
            "<item id=\"{id}\"><name>Thing {}</name><price>{price}</price><city>City {}</city><about>{about}</about></item>\n",
            id * 7919,
            id % 30
        )
    };
    let mut written = 0;
    let mut inserted = 0;
    let mut deleted = 0;
    let mut updated = 0;
    for file in [&mut old, &mut new] {
        writeln!(file, "<?xml version=\"1.0\"?><all>").unwrap();
    }
    for id in (0..).step_by(2) {
        let before = record(id, id % 977);
        let after = match rng.usize(..100) {
            0 => {
                inserted += 1;
                record(id + 1, 5) + &before
            }
            1 => {
                deleted += 1;
                String::new()
            }
            2 => {
                updated += 1;
                record(id, 1000)
            }
            _ => before.clone(),
        };
        old.write_all(before.as_bytes()).unwrap();
        new.write_all(after.as_bytes()).unwrap();
        written += before.len();
        if written >= megabytes * 1_000_000 {
            break;
        }
    }
    for mut file in [old, new] {
        write!(file, "</all>").unwrap();
        file.flush().unwrap();
    }

    let start = Instant::now();
    let script = folder.path().join("script");
    let mut peak = 0.0;
    let mut work = String::new();
    let mut command = qss(folder.path());
    let mut child = command
        .args(["diff", "old.xml", "new.xml", "--algorithm", "relational"])
        .stdout(File::create(&script).unwrap())
        .spawn()
        .unwrap();
    while child.try_wait().unwrap().is_none() {
        peak = memory(child.id(), "VmHWM").unwrap_or(peak);
        work = work_of(child.id()).unwrap_or(work);
        std::thread::sleep(Duration::from_millis(50));
    }
    println!("2 × {megabytes} MB: {:.1} s, {peak:.0} MB; {work}", start.elapsed().as_secs_f64());
    println!("planted: {inserted} inserted, {deleted} deleted, {updated} updated");
    println!("found:   {}", std::fs::read_to_string(script).unwrap().lines().last().unwrap_or("nothing"));
}
