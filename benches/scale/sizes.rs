//! How the cost of `qss poll` grows with a page's text, and with its list of cards.

use std::fmt::Write;
use std::process::Command;

use crate::page::page;

/// Makes a version of a page of some size.
type Maker = fn(usize, u64) -> String;

const PAGES: [(&str, Maker, [usize; 2]); 2] =
    [("sections", |size, version| page(0, size, version), [250, 2500]), ("cards", cards, [1000, 10_000])];
const POLLS: u64 = 10;

/// In each version one card is new, one is gone, and one in a hundred has another price.
fn cards(count: usize, version: u64) -> String {
    let mut page =
        "<!doctype html><html lang=en><title>Shop</title><main><h1>All goods</h1><div class=grid>".to_owned();
    for id in (version..).take(count) {
        let price = 10 + id * 7 % 90 + if id.is_multiple_of(100) { version } else { 0 };
        _ = write!(
            page,
            "<div class=card><img src='/{id}.jpg' alt=''><h3><a href='/goods/{id}'>Oak shelf, model {id}</a></h3>\
             <p>Colour: shade {}</p><span class=price>${price}.00</span><button>Add to cart</button></div>",
            id % 12
        );
    }
    page + "</div></main>"
}

pub fn run() {
    for (what, make, sizes) in PAGES {
        for size in sizes {
            let home = tempfile::tempdir().unwrap();
            std::fs::create_dir(home.path().join("subscriptions")).unwrap();
            std::fs::write(home.path().join("config.toml"), "notify = ['out']\nchannels.out.type = 'console'").unwrap();
            std::fs::write(home.path().join("subscriptions/s.toml"), "file = 'page.html'").unwrap();
            let mut seconds = 0.0;
            let mut peak: f64 = 0.0;
            for version in 0..=POLLS {
                std::fs::write(home.path().join("page.html"), make(size, version)).unwrap();
                let [user, system, kilobytes] = timed_poll(home.path());
                if version > 0 {
                    seconds += user + system;
                }
                peak = peak.max(kilobytes / 1024.0);
            }
            let kilobytes = make(size, 0).len() >> 10;
            let each = 1000.0 * seconds / POLLS as f64;
            println!("{size} {what}, {kilobytes} KB: {each:.0} ms of CPU for a changed poll, peak {peak:.0} MB");
        }
    }
}

/// By GNU time: seconds in the program and in the kernel, and the peak memory.
fn timed_poll(home: &std::path::Path) -> [f64; 3] {
    let mut command = Command::new("time");
    command.args(["-f", "%U %S %M", env!("CARGO_BIN_EXE_qss"), "poll"]).current_dir(home).env_remove("QSS_CONFIG");
    let output = command.output().expect("GNU time");
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{said}");
    let figures: Vec<f64> = said.lines().last().unwrap().split(' ').map(|figure| figure.parse().unwrap()).collect();
    figures.try_into().unwrap()
}
