//! Documents with more values than a document may have.

use crate::support::*;

/// Reading any of these to the end takes over a gigabyte. Packed, they are read in a process that has a limit.
#[test]
fn too_many_values_are_refused_before_they_are_held() {
    for (name, start, part, times) in [
        ("a.jsonl", "", "{\"a\":1}\n", 2_600_000),
        ("a.csv", "a\n", "x\n", 2_600_000),
        ("a.rss", "<rss><channel>", "<a/>", 5_100_000),
    ] {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        std::io::Write::write_all(&mut packed, [start, &part.repeat(times)].concat().as_bytes()).unwrap();
        let home = Home::new("[limits]\nread_memory = '200MB'\nread_time = '10m'");
        home.write(&format!("{name}.gz"), packed.finish().unwrap());
        home.subscribe("s", &format!("file = '{name}.gz'"));
        assert_has(&home.poll_fails(), &["has more than 5000000"]);
    }
}
