//! The diff beside deepdiff and xmldiff, parsing included, each timed inside its own process.

use std::path::{Path, PathBuf};

use qss::diff::{Algorithm, diff};

const PAIRS: usize = 40;

/// 5,000 elements, of which `version` edits 3% of the records.
fn xml(version: u32) -> String {
    let item = |id: u32| {
        let price = id * 7 + version * u32::from(id.is_multiple_of(33));
        format!(
            "<item><id>{id}</id><name>Thing {}</name><price>{price}</price><city>City {}</city></item>",
            id * 7919,
            id % 30
        )
    };
    format!("<?xml version=\"1.0\"?><all>{}</all>", (0..1000).map(item).collect::<String>())
}

fn compare(peer: &str, files: &[PathBuf]) {
    let documents: Vec<Vec<u8>> = files.iter().map(|file| std::fs::read(file).unwrap()).collect();
    let read = |bytes: &[u8]| qss::read_document(bytes).unwrap();
    let ours = crate::best_of(5, || {
        documents.windows(2).map(|pair| diff(&read(&pair[0]), &read(&pair[1]), Algorithm::Auto)).collect::<Vec<_>>()
    });
    let output = std::process::Command::new("python3")
        .args(["-c", include_str!("peers.py"), peer])
        .args(files)
        .output()
        .unwrap();
    let theirs: f64 =
        String::from_utf8_lossy(&output.stdout).trim().parse().expect("python3 needs deepdiff and xmldiff");
    let each = 1e3 / (files.len() - 1) as f64;
    println!("{peer}: {:.1} ms a pair; qss: {:.2} ms; {:.0} times as fast", theirs * each, ours * each, theirs / ours);
}

pub fn run(snapshots: &Path) {
    let mut files: Vec<PathBuf> = snapshots.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    compare("deepdiff", &files[..files.len().min(PAIRS + 1)]);
    let folder = tempfile::tempdir().unwrap();
    let files = [0, 1].map(|version| folder.path().join(format!("{version}.xml")));
    for (file, version) in files.iter().zip(0..) {
        std::fs::write(file, xml(version)).unwrap();
    }
    compare("xmldiff", &files);
}
