use serde_json::{Value as Json, json};

use super::*;
use crate::diff::Script;
use crate::oem::Tree;
use crate::oem::testing::{self, tree};

fn key() -> Key {
    Key::parse(&Key::generate().unwrap()).unwrap()
}

fn sealed_script(old: &Tree, new: &Tree, key: &mut Key, levels: Option<usize>) -> Json {
    compare(seal(old, key).unwrap().as_bytes(), seal(new, key).unwrap().as_bytes(), levels).unwrap()
}

#[test]
fn the_unsealed_script_turns_the_old_tree_into_the_new() {
    let key = &mut key();
    for seed in 0..300 {
        let (old, new) = testing::pair(seed);
        let script = unseal_script(&sealed_script(&old, &new, key, None), key).unwrap();
        assert_eq!(Script::from_json(&old, &script).unwrap().apply(&old).ok(), Some(new), "seed {seed}");
        assert_eq!(unseal_document(&seal(&old, key).unwrap(), key).unwrap(), old);
    }
}

#[test]
fn an_early_insertion_is_one_change() {
    let list = |from: i32| {
        tree(&json!({ "row": (from..200).map(|n| json!({ "id": n, "tags": [n * 7, "x"] })).collect::<Json>() }))
    };
    let script = sealed_script(&list(1), &list(0), &mut key(), None);
    assert_eq!(script["counts"], json!({ "insert": 1, "delete": 0, "update": 0, "move": 0, "copy": 0, "glue": 0 }));
}

#[test]
fn levels_stop_early_and_say_so() {
    let deep = |value| tree(&json!({ "a": { "b": { "c": value } } }));
    let shallow = sealed_script(&deep(1), &deep(2), &mut key(), Some(1));
    let whole = sealed_script(&deep(1), &deep(2), &mut key(), None);
    assert_eq!((&shallow["complete"], &shallow["counts"]["update"]), (&json!(false), &json!(0)));
    assert_eq!((&whole["complete"], &whole["counts"]["update"]), (&json!(true), &json!(1)));
}

#[test]
fn a_wrong_key_or_any_altered_byte_is_refused() {
    let right = &mut key();
    let text = seal(&tree(&json!({ "salary": [70_000, "Alice"] })), right).unwrap();
    assert!(!text.contains("salary") && !text.contains("Alice") && !text.contains("70000"));
    assert!(unseal_document(&text, &mut key()).is_err());
    assert!(compare(text.as_bytes(), seal(&Tree::empty(), &mut key()).unwrap().as_bytes(), None).is_err());
    for at in (0..text.len()).filter(|&at| text.as_bytes()[at].is_ascii_alphanumeric()) {
        let mut altered = text.clone();
        altered.replace_range(at..=at, if &text[at..=at] == "1" { "2" } else { "1" });
        assert!(unseal_document(&altered, right).is_err(), "byte {at}");
    }
}
