//! The planned evaluator, which loads only as far back as it must, against one that reads every snapshot.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::run;
use crate::doem::History;
use crate::oem::{Builder, Flags, Kind, Time, Value};

/// The price of each product that is on sale, by its id, at polls 1, 2 and so on. Poll 0 is empty.
type Polls = Vec<BTreeMap<i64, i64>>;

fn random_history(rng: &mut Rng) -> (History, Polls) {
    let mut history = History::default();
    let mut polls = vec![BTreeMap::new()];
    for poll in 1..=10 {
        let prices: BTreeMap<i64, i64> = (1..6).map(|id| (id, rng.i64(0..5))).filter(|(_, price)| *price > 0).collect();
        let mut out = Builder::new(Kind::Data);
        let mut order = prices.iter().collect::<Vec<_>>();
        rng.shuffle(&mut order);
        for (id, price) in order {
            let record = out.open("p", &Value::Object, Flags::RECORD);
            out.set_key(record, *id as u64);
            out.leaf("id", &Value::Int(*id), Flags::KEY);
            out.leaf("v", &Value::Int(*price), Flags::NONE);
            out.close();
        }
        history.record(Time(poll * 1000), out.finish()).unwrap();
        polls.push(prices);
    }
    (history, polls)
}

/// One binding of the variables: a product, a poll, and the price before and after.
struct Binding {
    id: i64,
    poll: usize,
    old: Option<i64>,
    new: Option<i64>,
}

const RANGES: [&str; 5] = [
    "ViewRoot.<add at T>p P",
    "ViewRoot.<rem at T>p P",
    "ViewRoot.p<cre at T> P",
    "ViewRoot.p P, P.v<upd at T from O to N>",
    "ViewRoot.#.p P, P.%<upd at T from O to N>",
];

fn bindings(range: usize, polls: &[BTreeMap<i64, i64>]) -> Vec<Binding> {
    let mut found = Vec::new();
    for (id, poll) in (1..6).flat_map(|id| (1..polls.len()).map(move |poll| (id, poll))) {
        let old = polls[..poll].iter().rev().find_map(|prices| prices.get(&id).copied());
        let new = polls[poll].get(&id).copied();
        let was_there = polls[poll - 1].contains_key(&id);
        let is_current = polls[polls.len() - 1].contains_key(&id);
        let holds = match range {
            0 => !was_there && new.is_some(),
            1 => was_there && new.is_none(),
            2 => is_current && old.is_none() && new.is_some(),
            _ => is_current && old.is_some() && new.is_some() && old != new,
        };
        if holds {
            found.push(Binding { id, poll, old, new });
        }
    }
    found
}

type Test = Box<dyn Fn(&Binding) -> bool>;

/// A condition as Chorel, and as Rust.
fn condition(rng: &mut Rng, depth: u8, since: usize, has_values: bool) -> (String, Test) {
    let limit = rng.i64(1..6);
    let poll = rng.usize(..11);
    match rng.u8(..if depth == 0 { 6 } else { 11 }) {
        0 => ("T > t[-1]".into(), Box::new(move |row| row.poll > since)),
        1 => ("t[-1] - 2 seconds <= T".into(), Box::new(move |row| row.poll + 2 >= since)),
        2 => (format!("T < {}", Time(poll as i64 * 1000)), Box::new(move |row| row.poll < poll)),
        3 if has_values => ("N < O".into(), Box::new(|row| row.new < row.old)),
        4 if has_values => {
            (format!("N + O > {limit}"), Box::new(move |row| row.new.unwrap() + row.old.unwrap() > limit))
        }
        3..=5 => (format!("P.id >= {limit}"), Box::new(move |row| row.id >= limit)),
        choice => {
            let (a, first) = condition(rng, depth - 1, since, has_values);
            let (b, second) = condition(rng, depth - 1, since, has_values);
            match choice {
                6 => (format!("not ({a})"), Box::new(move |row| !first(row))),
                7 => (format!("({a} or {b})"), Box::new(move |row| first(row) || second(row))),
                _ => (format!("({a} and {b})"), Box::new(move |row| first(row) && second(row))),
            }
        }
    }
}

fn sorted(mut rows: Vec<Json>) -> Vec<Json> {
    rows.sort_by_key(Json::to_string);
    rows
}

#[test]
fn the_evaluators_agree() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let (history, polls) = random_history(rng);
        for _ in 0..20 {
            let range = rng.usize(..RANGES.len());
            let now = rng.usize(1..=10);
            let since = rng.usize(..now);
            let (text, test) = condition(rng, 3, since, range >= 3);
            let query = format!("select P.id, T as at from {} where {text}", RANGES[range]);
            let naive = bindings(range, &polls[..=now])
                .into_iter()
                .filter(test)
                .map(|row| json!({ "id": row.id, "at": Time(row.poll as i64 * 1000) }));
            let planned = run(&history, &query, Time(since as i64 * 1000), Time(now as i64 * 1000));
            assert_eq!(sorted(planned), sorted(naive.collect()), "seed {seed}, from {since} to {now}: {query}");
            let past: Vec<Json> = polls[since].iter().map(|(id, price)| json!({ "id": id, "v": price })).collect();
            assert_eq!(
                sorted(run(
                    &history,
                    "select P.id, P.v from ViewRoot.<snap t[-1]>p P",
                    Time(since as i64 * 1000),
                    Time(now as i64 * 1000)
                )),
                past
            );
        }
    }
}

#[test]
fn each_annotation_is_seen_by_exactly_one_run() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (history, _) = random_history(rng);
        let step = rng.i64(1..8) * 500;
        let times: Vec<Time> = (0..).map(|run| Time(run * step)).take_while(|at| at.0 < 10_000 + step).collect();
        for range in
            ["<add at T>p P", "<rem at T>p P", "<mov at T>p P", "<add>p P, P<cre at T>", "<add>p P, P.v<upd at T>"]
        {
            let query = format!("select distinct P.id, T from ViewRoot.{range} where T > t[-1]");
            let seen = times.windows(2).flat_map(|pair| run(&history, &query, pair[0], pair[1])).collect();
            assert_eq!(sorted(seen), sorted(run(&history, &query, Time(0), Time(20_000))), "seed {seed}: {query}");
        }
    }
}
