use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::words::{mark_words, plain_marks};
use super::*;
use crate::oem::testing::{self, tree, written};

/// Inserts, deletes, updates, moves, copies and glues.
fn counts(old: &Tree, new: &Tree, algorithm: Algorithm) -> [usize; 6] {
    let script = diff(old, new, algorithm);
    assert_eq!(&script.apply(old).unwrap(), new);
    let Counts { insert, delete, update, moves, copy, glue } = script.counts();
    [insert, delete, update, moves, copy, glue]
}

fn auto(old: Json, new: Json) -> [usize; 6] {
    counts(&tree(&old), &tree(&new), Algorithm::Auto)
}

#[test]
fn every_script_turns_the_old_tree_into_the_new() {
    for seed in 0..1500 {
        let (old, new) = testing::pair(seed);
        for (name, algorithm) in Algorithm::NAMES {
            let script = diff(&old, &new, algorithm);
            let stored = Script::from_json(&old, &script.json(&old, &new)).unwrap();
            for script in [script, stored] {
                assert_eq!(script.apply(&old).ok().as_ref(), Some(&new), "{name}, seed {seed}");
            }
            assert!(diff(&new, &new, algorithm).is_empty(), "{name}, seed {seed}");
        }
    }
}

#[test]
fn another_library_applies_the_json_patch() {
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let before = testing::json(rng, 4);
        let after = testing::edited(rng, &before);
        let old = tree(&before);
        let new = tree(&after);
        for (name, algorithm) in Algorithm::NAMES {
            let patch =
                json_patch::json_patch(&old, &new, &match_trees(&old, &new, algorithm, &mut Profile::default()));
            let mut patched = before.clone();
            let operations = serde_json::from_value::<::json_patch::Patch>(patch.clone()).unwrap();
            let outcome = ::json_patch::patch(&mut patched, &operations);
            assert!(outcome.is_ok() && patched == after, "{name}, seed {seed}: {before} to {after} by {patch}");
        }
    }
}

#[test]
fn a_script_is_refused_for_another_tree() {
    let script = diff(&tree(&json!([1])), &tree(&json!([2])), Algorithm::Auto);
    assert!(script.apply(&tree(&json!([3]))).is_err());
}

#[test]
fn a_shuffle_takes_the_least_number_of_moves() {
    for seed in 0..200 {
        let mut order: Vec<usize> = (0..12).collect();
        Rng::with_seed(seed).shuffle(&mut order);
        let mut rising = vec![1; order.len()];
        for at in 0..order.len() {
            rising[at] +=
                (0..at).filter(|&before| order[before] < order[at]).map(|before| rising[before]).max().unwrap_or(0);
        }
        let old = tree(&(0..12).collect());
        let new = tree(&json!(order));
        for algorithm in [Algorithm::Auto, Algorithm::Ordered] {
            assert_eq!(counts(&old, &new, algorithm), [0, 0, 0, 12 - rising.iter().max().unwrap(), 0, 0]);
        }
        assert!(diff(&old, &new, Algorithm::Unordered).is_empty());
    }
}

// The dissertation's text gives the scripts but not the figures, so these trees are made to fit the scripts.
#[test]
fn chapter_4_running_example_is_a_move_an_insert_and_a_delete() {
    let old = written("D(P(S=a S=b S=c) P(S=d S=e) P(S=f))");
    let new = written("D(P(S=a S=c) P(S=f) P(S=d S=e S=g))");
    assert_eq!(counts(&old, &new, Algorithm::Ordered), [1, 1, 0, 1, 0, 0]);
}

#[test]
fn example_4_1_1_moves_a_paragraph_into_a_new_section() {
    let old = written("Doc(S=gone Sec(P(S=a S=b) P(S=c S=d S=e) P(S=f S=g)) P(S=h S=i S=all_of_it_stays_but_bar))");
    let new = written("Doc(Sec(P(S=c S=d S=e) P(S=f S=g)) P(S=h S=i S=all_of_it_stays_but_baz) Sec(P(S=a S=b)))");
    assert_eq!(counts(&old, &new, Algorithm::Ordered), [1, 1, 1, 1, 0, 0]);
}

#[test]
fn example_5_2_1_is_a_copy_one_way_and_a_glue_the_other() {
    let old = written("a(b(d=1 d=2) e(f=3 h(i=4 j=5 k=6)) c(m=7 n=8))");
    let new = written("a(e(f=3 h(i=4 j=5 k=6) b(d=1 d=2)) g(c(m=7 n=8)) h(i=4 j=5 k=6))");
    // An insert that adopts a child is an insert and a move here.
    assert_eq!(counts(&old, &new, Algorithm::Unordered), [1, 0, 0, 2, 1, 0]);
    assert_eq!(counts(&new, &old, Algorithm::Unordered), [0, 1, 0, 2, 0, 1]);
}

#[test]
fn common_values_are_no_evidence() {
    let call = |time, place| json!([{ "date": "2026-03-02", "station": "North", "category": "Alarm", "note": null, "unit": null, "time": time, "place": place }]);
    assert_eq!(auto(call("08:15:22", "12 Mill Lane"), call("17:40:09", "Harbour Road")), [1, 1, 0, 0, 0, 0]);
}

#[test]
fn the_look_and_place_of_a_field_stand_in_for_a_history() {
    let order = |number, item| json!({ "order": number, "item": item, "count": 1, "country": item });
    assert_eq!(
        auto(json!([order(5001, "Mug"), order(5002, "Jug")]), json!([order(5002, "Jug"), order(5003, "Mug")])),
        [1, 1, 0, 0, 0, 0]
    );
    let ticket = |id| json!([{ "id": id, "status": "open", "title": "Crash on start", "user": "a" }]);
    assert_eq!(auto(ticket(101), ticket(102)), [1, 1, 0, 0, 0, 0]);
    let services =
        |day| {
            json!(["api", "db"].map(
                |name| json!({ "up": true, "service": name, "at": format!("2026-03-0{day}T10:00:0{}Z", name.len()) })
            ))
        };
    assert_eq!(auto(services(1), services(2)), [0, 0, 2, 0, 0, 0]);
    let flights = |time, gate, status| json!([{ "flight": "BA117", "to": "Oslo", "time": time, "gate": gate, "status": status }, { "flight": "LH901", "to": "Rome", "time": "09:00", "gate": "B2", "status": "Gone" }]);
    assert_eq!(auto(flights("10:00", "A1", "On time"), flights("11:30", "C7", "Delayed")), [0, 0, 3, 0, 0, 0]);
}

#[test]
fn a_state_whose_counters_all_changed_is_that_state() {
    let day = |names: [&str; 3], base: usize| -> Json {
        let state = |name: &str| {
            (0..60)
                .map(|n| (format!("c{n}"), json!(base + name.len() * 1000 + n)))
                .chain([("state".into(), json!(name))])
                .collect::<Json>()
        };
        names.into_iter().map(state).collect()
    };
    let [insert, delete, update, ..] =
        auto(day(["Ohio", "Texas", "Oregon"], 0), day(["Oregon", "Ohio", "Texas"], 50_000));
    assert_eq!([insert, delete, update], [0, 0, 180]);
}

/// Lists of one to six records that are much alike, of which the oldest drop off and some change their status.
#[test]
fn a_short_sliding_list_keeps_its_records_apart() {
    let mut right = 0;
    let mut steps = 0;
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let length = 1 + seed as usize % 6;
        let mut profile = Profile::default();
        let mut list = Vec::<Json>::new();
        let mut minute = 0;
        for _ in 0..60 {
            let old = tree(&json!({ "call": list }));
            let arrivals = rng.usize(..3).min(length);
            let had = list.len();
            if let Some(call) = list.get_mut(rng.usize(..length)) {
                call["status"] = json!(["Sent", "On scene", "Closed"][rng.usize(..3)]);
                call["units"] = json!(rng.u8(1..4));
            }
            for _ in 0..arrivals {
                minute += rng.u32(1..50);
                let time = format!("{:02}:{:02}", minute / 60 % 24, minute % 60);
                let street = ["Mill", "High", "Park", "Bridge"][rng.usize(..4)];
                list.insert(0, json!({ "date": format!("2026-03-{:02}", 1 + minute / 1440), "time": time, "kind": (["Medical", "Medical", "Fire"][rng.usize(..3)]),
                    "town": "Ashby", "place": format!("{} {street} Street", rng.u8(1..90)), "status": "Sent", "units": 1, "note": null }));
            }
            list.truncate(length);
            let script = Script::build(
                &old,
                &tree(&json!({ "call": list })),
                &match_trees(&old, &tree(&json!({ "call": list })), Algorithm::Auto, &mut profile),
            );
            let departures = had + arrivals - list.len();
            if script.counts().insert == arrivals && script.counts().delete == departures {
                right += 1;
            }
            steps += 1;
        }
    }
    assert!(right * 100 >= steps * 99, "{right} of {steps}");
}

#[test]
fn a_composite_key_is_found() {
    let table = |offset: i32| {
        (0..4)
            .flat_map(|year| ["N", "S"].map(|side| json!({ "year": 2020 + year, "side": side, "sold": offset + year })))
            .collect::<Json>()
    };
    assert_eq!(counts(&tree(&table(0)), &tree(&table(100)), Algorithm::Keyed), [0, 0, 8, 0, 0, 0]);
}

#[test]
fn words_are_marked_with_or_without_spaces() {
    assert_eq!(
        plain_marks(&mark_words("Refunds take 30 days.", "Refunds take 14 days.")),
        "Refunds take [-30-]{+14+} days."
    );
    assert_eq!(plain_marks(&mark_words("本日は晴天なり", "本日は雨天なり")), "本日は[-晴-]{+雨+}天なり");
}

#[test]
fn structural_distances_are_those_of_the_paper() {
    let a = "a(b(c d))";
    let f = "a(b(c d e))";
    for (from, to, expected) in [
        (a, "a(b(c d) b(c d))", 1.5),
        (a, "a(b(c d) e(f g))", 3.0),
        (a, "a(b(c d h) b(c d h))", 3.2856),
        (a, "a(b(c d h) e(f g h))", 5.0),
        (f, "a(m(b(c d f)))", 5.4106),
        (f, "a(m(g(h i j)))", 7.0),
        (f, "b(c d)", 5.2856),
        (f, "g(h i)", 6.0),
        (f, f, 0.0),
    ] {
        let distance = structure::distance(&written(from), &written(to));
        assert!((distance - expected).abs() < 0.001, "{from} to {to}: {distance}");
    }
}
