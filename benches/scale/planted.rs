//! How short the default diff's script is beside the edits that were planted, and how its time grows.

use fastrand::Rng;
use qss::diff::{Algorithm, diff};
use qss::oem::Tree;
use serde_json::{Value as Json, json};

use crate::best_of;

/// A unit has about ten nodes: a record, or a paragraph of sentences.
const NODES_EACH: usize = 10;

fn sentence(rng: &mut Rng) -> String {
    // The square makes some words common, as in any language.
    (0..rng.usize(8..16)).map(|_| format!("w{}", (rng.f64().powi(2) * 20_000.0) as u32)).collect::<Vec<_>>().join(" ")
}

fn record(rng: &mut Rng) -> Json {
    json!({
        "name": format!("Thing {}", rng.u32(..)), "city": format!("City {}", rng.u8(..30)), "street": format!("{} Road", rng.u16(..)),
        "price": rng.u16(..), "stock": rng.u8(..20), "open": rng.bool(), "kind": rng.u8(..4), "note": null, "weight": rng.u16(..5000),
    })
}

fn paragraph(rng: &mut Rng) -> Json {
    json!({ "sentence": (1..NODES_EACH).map(|_| sentence(rng)).collect::<Json>() })
}

/// Makes one unit.
type Make = fn(&mut Rng) -> Json;

struct Pair {
    old: Vec<Json>,
    new: Vec<Json>,
    /// How many edits lie between them, if the script can be held to that.
    planted: Option<usize>,
}

#[derive(Clone, Copy)]
enum Case {
    /// This share of the units.
    Edited(f64),
    Shuffled,
    IdenticalUnits,
    Unrelated,
}

const CASES: [(&str, Case); 5] = [
    ("3% edited", Case::Edited(0.03)),
    ("10% edited", Case::Edited(0.1)),
    ("shuffled", Case::Shuffled),
    ("identical units", Case::IdenticalUnits),
    ("unrelated", Case::Unrelated),
];

/// Edits `share` of the units, each once.
fn plant(old: Vec<Json>, share: f64, make: Make, rng: &mut Rng) -> Pair {
    let mut placed = Vec::new();
    let mut edits = 0;
    for (mut place, mut unit) in old.iter().cloned().enumerate() {
        if rng.f64() < share {
            edits += 1;
            match rng.u8(..4) {
                0 => continue,
                1 => placed.push((place, make(rng))),
                2 => place = rng.usize(..old.len()),
                _ if unit["price"].is_null() => {
                    let text = &mut unit["sentence"][rng.usize(..NODES_EACH - 1)];
                    *text = format!("new {}", text.as_str().unwrap().split_once(' ').unwrap().1).into();
                }
                _ => unit[["price", "stock", "street"][rng.usize(..3)]] = rng.u32(70_000..).into(),
            }
        }
        placed.push((place, unit));
    }
    placed.sort_by_key(|(place, _)| *place);
    Pair { old, new: placed.into_iter().map(|(_, unit)| unit).collect(), planted: Some(edits) }
}

fn pair(case: Case, make: Make, units: usize) -> Pair {
    let rng = &mut Rng::with_seed(1);
    let old: Vec<Json> = (0..units).map(|_| make(rng)).collect();
    match case {
        Case::Edited(share) => plant(old, share, make, rng),
        Case::Shuffled => {
            let mut new = old.clone();
            rng.shuffle(&mut new);
            Pair { old, new, planted: None }
        }
        Case::IdenticalUnits => Pair { planted: None, ..plant(vec![old[0].clone(); units], 0.03, make, rng) },
        Case::Unrelated => Pair { old, new: (0..units).map(|_| make(rng)).collect(), planted: None },
    }
}

struct Measure {
    /// The script's edits for each that was planted.
    cost: Option<f64>,
    seconds: f64,
}

fn measure(case: Case, make: Make, nodes: usize) -> Measure {
    let Pair { old, new, planted } = pair(case, make, nodes / NODES_EACH);
    let [old, new] = [old, new].map(|units| Tree::from_json(&json!({ "unit": units }).to_string()).unwrap());
    let script = diff(&old, &new, Algorithm::Auto);
    assert_eq!(script.apply(&old).unwrap(), new);
    let counts = script.counts();
    let edits = counts.insert + counts.delete + counts.update + counts.moves;
    Measure {
        cost: planted.map(|planted| edits as f64 / planted as f64),
        seconds: best_of(5, || diff(&old, &new, Algorithm::Auto)),
    }
}

pub fn run() {
    println!("tree  case              cost/planted  100,000 nodes  1,000,000 nodes  growth");
    for (kind, make) in [("data", record as Make), ("text", paragraph)] {
        for (name, case) in CASES {
            let small = measure(case, make, 100_000);
            let large = measure(case, make, 1_000_000);
            let cost = large.cost.map_or("-".to_owned(), |cost| format!("{cost:.3}"));
            println!(
                "{kind}  {name:<17} {cost:>12} {:>11.1} ms {:>13.1} ms {:>7.1}",
                small.seconds * 1e3,
                large.seconds * 1e3,
                large.seconds / small.seconds
            );
        }
    }
}
