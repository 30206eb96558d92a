//! Decides where each range and each test goes, so that a test runs as early as it can and a path that first
//! appears in `where` is quantified over just the tests that share it.

use super::plan::{Block, Part, Range, Slots, Term};

/// Those of `ranges` that `part` needs, directly or through others, in their order.
pub(super) fn needed(part: Part, ranges: &[Range]) -> Vec<Range> {
    let mut wanted = part.needs();
    let mut found = Vec::new();
    for range in ranges.iter().rev() {
        if !range.binds.is_disjoint(&wanted) {
            wanted.extend(&range.needs);
            found.push(range.clone());
        }
    }
    found.reverse();
    found
}

pub(super) fn without(ranges: &[Range], taken: &[Range]) -> Vec<Range> {
    ranges.iter().filter(|range| taken.iter().all(|other| other.slot != range.slot)).cloned().collect()
}

pub(super) fn optional(mut ranges: Vec<Range>) -> Vec<Range> {
    for range in &mut ranges {
        range.optional = true;
    }
    ranges
}

pub(super) fn block(ranges: Vec<Range>, test: Option<Term>) -> Block {
    let mut checks = vec![Vec::new(); ranges.len() + 1];
    for check in test.into_iter().flat_map(conjuncts) {
        let needs = Part::Term(&check).needs();
        let last_needed = ranges.iter().rposition(|range| !range.binds.is_disjoint(&needs));
        let level = last_needed.map_or(0, |last| last + 1);
        checks[level].push(check);
    }
    Block { ranges, checks }
}

fn conjuncts(term: Term) -> Vec<Term> {
    match term {
        Term::And(parts) => parts.into_iter().flat_map(conjuncts).collect(),
        other => vec![other],
    }
}

/// Conjuncts that are tied together by the floating ranges that they use.
struct Tied {
    used: Slots,
    /// Used by more than one of the parts.
    shared: Slots,
    parts: Vec<Term>,
}

fn tie(conjuncts: Vec<Term>, floating: &[Range]) -> Vec<Tied> {
    let mut groups: Vec<Tied> = Vec::new();
    for part in conjuncts {
        let mut used: Slots = needed(Part::Term(&part), floating).iter().map(|range| range.slot).collect();
        let mut shared = Slots::new();
        let mut parts = Vec::new();
        let touched: Vec<Tied> = groups.extract_if(.., |group| !group.used.is_disjoint(&used)).collect();
        for other in touched {
            shared.extend(other.used.intersection(&used).chain(&other.shared));
            used.extend(other.used);
            parts.extend(other.parts);
        }
        parts.push(part);
        groups.push(Tied { used, shared, parts });
    }
    groups
}

/// Makes each of the `floating` ranges existential, around the smallest part of `term` that holds all its uses.
pub(super) fn quantify(term: Term, floating: &[Range]) -> Term {
    let floating = needed(Part::Term(&term), floating);
    match term {
        _ if floating.is_empty() => term,
        Term::Not(inner) => Term::Not(Box::new(quantify(*inner, &floating))),
        Term::Or(parts) => Term::Or(parts.into_iter().map(|part| quantify(part, &floating)).collect()),
        Term::And(_) => {
            let quantified = tie(conjuncts(term), &floating).into_iter().map(|Tied { shared, parts, .. }| {
                let (here, inner): (Vec<Range>, Vec<Range>) =
                    floating.iter().cloned().partition(|range| shared.contains(&range.slot));
                let test = Term::And(parts.into_iter().map(|part| quantify(part, &inner)).collect());
                if here.is_empty() { test } else { Term::Any(block(optional(here), Some(test))) }
            });
            Term::And(quantified.collect())
        }
        test => Term::Any(block(optional(floating), Some(test))),
    }
}
