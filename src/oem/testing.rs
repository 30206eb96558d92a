//! Trees for tests: written out, or made at random and then edited at random.

use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::{Builder, Flags, Kind, Tree, Value};

const LABELS: [&str; 6] = ["a", "b", "name", "id", "item", "x/y~"];
const WORDS: [&str; 9] = ["kettle", "grinder", "scale", "filter", "fresh", "ground", "today", "of", "珈琲"];

/// Reads `a(b=one_two c(d e))`, in which `_` is a space.
pub fn written(text: &str) -> Tree {
    let mut out = Builder::rootless(Kind::Markup);
    for word in text.replace('(', "( ").replace(')', " ) ").split_whitespace() {
        match (word.strip_suffix('('), word.split_once('=')) {
            _ if word == ")" => out.close(),
            (Some(label), _) => {
                out.open(label, &Value::Object, Flags::NONE);
            }
            (None, Some((label, value))) => {
                out.text(label, &value.replace('_', " "));
            }
            (None, None) => {
                out.leaf(word, &Value::Object, Flags::NONE);
            }
        }
    }
    out.finish()
}

pub fn json(rng: &mut Rng, depth: usize) -> Json {
    match rng.usize(..if depth == 0 { 5 } else { 11 }) {
        0 => [json!(null), json!(true), json!(2.5)][rng.usize(..3)].clone(),
        1 | 2 => json!(rng.i32(0..9)),
        3 | 4 => json!((0..rng.usize(1..6)).map(|_| WORDS[rng.usize(..WORDS.len())]).collect::<Vec<_>>().join(" ")),
        5..=7 => (0..rng.usize(..5)).map(|_| json(rng, depth - 1)).collect(),
        _ => object(rng, depth),
    }
}

pub fn object(rng: &mut Rng, depth: usize) -> Json {
    (0..rng.usize(..6)).map(|_| (LABELS[rng.usize(..LABELS.len())], json(rng, depth - 1))).collect()
}

fn somewhere<'a>(rng: &mut Rng, json: &'a mut Json) -> &'a mut Json {
    let size = json.as_array().map(Vec::len).or(json.as_object().map(serde_json::Map::len)).unwrap_or(0);
    if size == 0 || rng.usize(..4) == 0 {
        return json;
    }
    let at = rng.usize(..size);
    match json {
        Json::Array(list) => somewhere(rng, &mut list[at]),
        Json::Object(fields) => somewhere(rng, fields.values_mut().nth(at).unwrap()),
        _ => unreachable!(),
    }
}

/// Inserts, deletes, updates, shuffles, moves and copies. An object stays an object.
pub fn edited(rng: &mut Rng, original: &Json) -> Json {
    let mut document = original.clone();
    for _ in 0..rng.usize(..5) {
        let action = rng.usize(..5);
        let mut carried = None;
        match somewhere(rng, &mut document) {
            Json::Array(list) if action == 0 => rng.shuffle(list),
            Json::Array(list) if action < 3 && !list.is_empty() => carried = Some(list.remove(rng.usize(..list.len()))),
            Json::Object(fields) if action < 2 => carried = fields.shift_remove(LABELS[rng.usize(..LABELS.len())]),
            whole @ (Json::Array(_) | Json::Object(_)) => {
                carried = Some(if action == 3 { whole.clone() } else { json(rng, 2) })
            }
            Json::String(text) if action < 3 => text.push_str(" more"),
            atom => *atom = json(rng, 1),
        }
        let is_dropped = carried.is_some() && rng.usize(..4) == 0;
        if is_dropped {
            carried = None;
        }
        match (carried, somewhere(rng, &mut document)) {
            (Some(value), Json::Array(list)) => list.insert(rng.usize(..=list.len()), value),
            (Some(value), Json::Object(fields)) => {
                fields.insert(LABELS[rng.usize(..LABELS.len())].into(), value);
            }
            _ => {}
        }
    }
    document
}

pub fn tree(json: &Json) -> Tree {
    Tree::from_json(&json.to_string()).unwrap()
}

/// An old and a new tree, of each kind in turn.
pub fn pair(seed: u64) -> (Tree, Tree) {
    let rng = &mut Rng::with_seed(seed);
    let old = object(rng, 4);
    let new = if seed.is_multiple_of(10) { object(rng, 4) } else { edited(rng, &old) };
    let kind = [Kind::Data, Kind::Markup, Kind::Prose][seed as usize % 3];
    let of_kind = |json: &Json| {
        let mut tree = tree(json);
        tree.kind = kind;
        tree
    };
    (of_kind(&old), of_kind(&new))
}
