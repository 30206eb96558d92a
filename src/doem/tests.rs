use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::*;
use crate::oem::testing::{self, tree};
use crate::oem::{Builder, Flags, Time, Tree, stable_hash};

/// The document, with the members of `record` keyed by their `id`.
fn keyed(document: &Json) -> Tree {
    let plain = tree(document);
    let mut out = Builder::new(plain.kind);
    for child in plain.children(Tree::ROOT) {
        let start = out.size();
        out.copy(&plain, child);
        if plain.label(child) == "record"
            && let Some(id) = plain.child(child, "id")
        {
            out.set_key(start, stable_hash(plain.value(id).to_string()));
            out.add_flags(start, Flags::RECORD);
        }
    }
    out.finish()
}

/// Random edits, beside keyed records that leave and come back.
fn random_history(seed: u64) -> (History, Vec<(Time, Tree)>) {
    let rng = &mut Rng::with_seed(seed);
    let mut history = History::default();
    let mut polled = Vec::new();
    let mut rest = testing::object(rng, 3);
    for poll in 1..12 {
        rest = testing::edited(rng, &rest);
        let mut ids: Vec<u8> = (0..5).filter(|_| rng.bool()).collect();
        rng.shuffle(&mut ids);
        let records: Json = ids.iter().map(|id| json!({ "id": id, "value": testing::json(rng, 1) })).collect();
        polled.push((Time(poll * 1000), keyed(&json!({ "rest": rest, "record": records }))));
        history.record(Time(poll * 1000), polled[polled.len() - 1].1.clone()).unwrap();
    }
    (history, polled)
}

#[test]
fn every_snapshot_is_what_was_polled_before_and_after_pruning() {
    for seed in 0..300 {
        let (mut history, polled) = random_history(seed);
        history.present = Present::from_bytes(&history.present.to_bytes()).unwrap();
        for (_, set) in &mut history.changes {
            *set = ChangeSet::from_bytes(&set.to_bytes()).unwrap();
        }
        let whole = history.doem(Time::BEGINNING);
        for (at, tree) in &polled {
            assert_eq!(&whole.snapshot(at.offset(500)).tree, tree, "seed {seed} at {at}");
        }
        let cut = seed as usize % polled.len();
        history.changes.retain(|(at, _)| *at > polled[cut].0);
        for (at, tree) in &polled[cut..] {
            assert_eq!(&history.snapshot(*at), tree, "seed {seed} at {at}, pruned");
        }
    }
}

#[test]
fn a_load_file_gives_back_the_history() {
    for seed in 0..150 {
        let (history, polled) = random_history(seed);
        let text = loadfile::write(&history.doem(Time::BEGINNING), &history.polls);
        let loaded = loadfile::read(&text).unwrap();
        for (at, tree) in &polled {
            assert_eq!(&loaded.snapshot(*at), tree, "seed {seed} at {at}");
        }
        let count = |text: &str| {
            ["CRE", "UPD", "ADD", "REM"].map(|op| text.lines().filter(|line| line.starts_with(op)).count())
        };
        assert_eq!(count(&loadfile::write(&loaded.doem(Time::BEGINNING), &loaded.polls)), count(&text), "seed {seed}");
    }
}

#[test]
fn damaged_bytes_are_an_error_and_never_a_panic() {
    let (history, _) = random_history(1);
    let present = history.present.to_bytes();
    let set = history.changes[3].1.to_bytes();
    assert!((0..present.len()).all(|length| Present::from_bytes(&present[..length]).is_err()));
    assert!((0..set.len()).all(|length| ChangeSet::from_bytes(&set[..length]).is_err()));
}
