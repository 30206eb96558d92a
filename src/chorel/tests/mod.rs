mod dissertation;
mod naive;

use serde_json::{Value as Json, json};

use super::*;
use crate::oem::testing::tree;

fn run(history: &History, query: &str, since: Time, now: Time) -> Vec<Json> {
    let rows = Query::parse(query).and_then(|query| query.run(history, since, now));
    rows.unwrap_or_else(|error| panic!("{query}: {error}"))
        .iter()
        .map(|row| serde_json::from_str(row).unwrap())
        .collect()
}

fn shop() -> History {
    let mut history = History::default();
    let products = json!({ "p": [{ "n": "Kettle", "v": 40, "tag": ["a", "b"] }, { "n": "Mug", "v": "8" }, { "n": "Scale", "v": 24.5, "tag": ["b"] }], "odd label": 1 });
    history.record(Time(1000), tree(&products)).unwrap();
    history
}

#[test]
fn the_language() {
    let history = shop();
    for (query, expected) in [
        ("select P.n from p P where P.v < 25 order by P.n desc", json!(["Scale", "Mug"])),
        ("select P.n from p P where P.tag like \"%\"", json!(["Kettle", "Scale"])),
        ("select P.n from p P where not exists P.tag", json!(["Mug"])),
        ("select P.n from p P where for all X in P.tag : X = \"b\"", json!(["Mug", "Scale"])),
        ("select P.n from p P where P.n in (\"Mug\", \"Jug\")", json!(["Mug"])),
        ("select P.n from p P where P.v = max(select Q.v from p Q)", json!(["Kettle"])),
        ("select distinct X from p.tag X", json!(["a", "b"])),
        ("select X from p.(n|tag) X where X =~ \"^[a-z]$\" limit 2", json!(["a", "b"])),
        ("select X from p.tag X except select X from p.tag X where X = \"b\"", json!(["a"])),
        ("select X from p.tag X intersect select X from p.tag X where X = \"b\"", json!(["b"])),
        ("select sum(p.v)", json!([72.5])),
        ("select count(#.tag) -- a comment", json!([3])),
        ("select X + 2 * 3 from ViewRoot.\"odd label\" X", json!([7])),
        ("select upper(substring(P.n, 1, 2)) from p P where P.v > \"forty\" or P.v / 0 = 1 or P.v = 8", json!(["MU"])),
        ("select year(2026-03-02 - 90 days)", json!([2025])),
    ] {
        let values: Json = run(&history, query, Time(0), Time(2000))
            .iter()
            .map(|row| row.as_object().unwrap().values().next().unwrap().clone())
            .collect();
        assert_eq!(values, expected, "{query}");
    }
}

#[test]
fn a_mistake_is_pointed_at() {
    for (query, culprit, advice) in [
        ("select T from p.v<at T> V", "T", "during"),
        ("select p.v<upd at T> where t > t[-1]", "t", "case matters"),
        ("select lowr(p.n)", "lowr(p.n)", "lower"),
        ("select p.v<upt at T>", "upt", "upd"),
        ("select p where p.n = “x”", "“", "straight"),
    ] {
        let error = Query::parse(query).unwrap_err();
        assert!(
            &query[error.span()] == culprit && error.to_string().contains(advice),
            "{query}: {error} at {:?}",
            error.span()
        );
    }
}

#[test]
fn a_query_keeps_to_its_budget() {
    let doem = shop().doem(Time::BEGINNING);
    let fails = |text: &str, budget| {
        Query::parse(text).unwrap().rows(&doem, &Moment { budget, ..Moment::at(Time(2000)) }).unwrap_err().to_string()
    };
    let product = "select A, B, C from ViewRoot.# A, ViewRoot.#.% B, ViewRoot.%.# C, ViewRoot.%.% D, ViewRoot.#.# E";
    assert!(fails(product, Budget { rows: 100, ..Budget::default() }).contains("rows"));
    assert!(
        fails(
            &format!("{product} where A = B + C + D + E + 0.1"),
            Budget { time: Duration::ZERO, ..Budget::default() }
        )
        .contains("time")
    );
    for (open, close) in [("(", ")"), ("not ", ""), ("- ", ""), ("(select ", ")"), ("1 + ", ""), ("a.(", ")")] {
        assert!(Query::parse(&format!("select {}1{}", open.repeat(50_000), close.repeat(50_000))).is_err(), "{open}");
    }
}

/// The fuzz target: splices of real queries never panic the parser, the planner or the evaluator.
/// `QSS_FUZZ=N` runs N rounds.
#[test]
fn fuzz() {
    let rounds = std::env::var("QSS_FUZZ").map_or(20_000, |rounds| rounds.parse().unwrap());
    let corpus: Vec<Vec<&str>> = (include_str!("../../../docs/chorel.md").split("```chorel").skip(1))
        .map(|block| block.split("```").next().unwrap().split_inclusive(|c: char| !c.is_alphanumeric()).collect())
        .collect();
    let odd = [
        "'",
        "\"",
        "`",
        "é",
        "\0",
        "t[",
        "t'[-",
        "]",
        "99999999999999999999",
        "1e999",
        " days",
        "#",
        "%",
        "*",
        "<",
        ">",
        "(",
        ")",
        "|",
        "p",
        "v",
        "2026-13-",
        "/*",
    ];
    let doem = shop().doem(Time::BEGINNING);
    let mut parsed = 0;
    let moment = Moment { budget: Budget { time: Duration::from_millis(50), rows: 1000 }, ..Moment::at(Time(2000)) };
    for seed in 0..rounds {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let mut words = corpus[rng.usize(..corpus.len())].clone();
        for _ in 0..rng.usize(1..4) {
            let other = &corpus[rng.usize(..corpus.len())];
            let at = rng.usize(..=words.len());
            let from = rng.usize(..other.len());
            let gap = at..words.len().min(at + rng.usize(..3));
            let piece = if rng.bool() {
                other[from..].iter().copied().take(rng.usize(..6)).collect()
            } else {
                vec![odd[rng.usize(..odd.len())]]
            };
            words.splice(gap, piece);
        }
        let text = words.concat().replace("product", "p").replace("price", "v");
        match Query::parse(&text) {
            Ok(query) => {
                if query.horizon(&moment) < Time::END && query.rows(&doem, &moment).is_ok() {
                    parsed += 1;
                }
            }
            Err(error) => assert!(text.get(error.span()).is_some(), "{text}"),
        }
    }
    assert!(parsed as u64 > rounds / 50, "only {parsed} ran");
}
