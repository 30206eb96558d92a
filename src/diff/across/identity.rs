//! Which object of one reading is which in another reading of the same document. Labels, keys and parents may all
//! differ, so objects are known by the words that they hold.

use std::cmp::Reverse;

use super::align::align;
use super::side::Side;
use crate::diff::auto::Matcher;
use crate::diff::{Matching, Profile};
use crate::oem::{Flags, HashMap, NodeId, Tree, mix};
use crate::wrapper::key_fields;

/// How many words each pair of nodes has in common, as (old, new).
type Shares = HashMap<(NodeId, NodeId), usize>;

pub(crate) fn match_readings(old: &Tree, new: &Tree) -> Matching {
    let (old_side, new_side) = align(old, new);
    let mut profile = Profile::default();
    let mut matcher = Matcher::new(old, new, &mut profile);
    let by_blocks = old_side.shares(&new_side).into_iter();
    let values: Shares = by_blocks
        .map(|((was, now), shared)| ((old_side.blocks[was].node, new_side.blocks[now].node), shared))
        .collect();

    pair_by_lasting_keys(&mut matcher);
    let mut holders = holders_of(&values, old, new);
    while !holders.is_empty() {
        let mut paired = Shares::default();
        for ((was, now), shared) in strongest_first(&holders) {
            if are_one_holder(&old_side, &new_side, was, now, shared) && matcher.matching.pair(was, now) {
                matcher.revisit(was, now);
            }
            if matcher.matching.new_of(was) == Some(now) {
                paired.insert((was, now), shared);
            }
        }
        holders = holders_of(&paired, old, new);
    }
    for ((was, now), shared) in strongest_first(&values) {
        let longer = old_side.words_of(was).len().max(new_side.words_of(now).len());
        let is_amount = old.value(was).is_number() || new.value(now).is_number();
        if shared * 2 >= longer || is_amount {
            matcher.matching.pair(was, now);
        }
    }
    // What has no words in common, such as a link, goes by its label or key.
    matcher.match_down();
    matcher.matching
}

/// A key that is made of the same fields as before, and that one record has on each side, has the last word.
fn pair_by_lasting_keys(matcher: &mut Matcher) {
    let keyed = |tree: &Tree| {
        let mut records: HashMap<u64, Option<NodeId>> = HashMap::default();
        for node in (1..tree.size()).filter(|&node| tree.key(node) != 0 && tree.flags(node).has(Flags::RECORD)) {
            let fields = key_fields(tree, node).into_iter();
            let identity = fields
                .fold(mix(tree.label_hash(node), tree.key(node)), |hash, field| mix(hash, tree.label_hash(field)));
            records.entry(identity).and_modify(|record| *record = None).or_insert(Some(node));
        }
        records
    };
    let in_new = keyed(matcher.new);
    for (identity, was) in keyed(matcher.old) {
        if let (Some(was), Some(&Some(now))) = (was, in_new.get(&identity))
            && matcher.matching.pair(was, now)
        {
            matcher.revisit(was, now);
        }
    }
}

fn holders_of(pairs: &Shares, old: &Tree, new: &Tree) -> Shares {
    let mut holders = Shares::default();
    for (&(was, now), shared) in pairs {
        if let Some(parents) = old.parent(was).zip(new.parent(now)) {
            *holders.entry(parents).or_default() += shared;
        }
    }
    holders
}

fn strongest_first(shares: &Shares) -> Vec<((NodeId, NodeId), usize)> {
    let mut pairs: Vec<_> = shares.iter().map(|(&pair, &shared)| (pair, shared)).collect();
    pairs.sort_unstable_by_key(|&(pair, shared)| (Reverse(shared), pair));
    pairs
}

/// A section that holds a whole list is not one of that list's records.
fn are_one_holder(old: &Side, new: &Side, was: NodeId, now: NodeId, shared: usize) -> bool {
    let is_record = |side: &Side, node| side.tree.flags(node).has(Flags::RECORD | Flags::LISTED);
    let is_quiet = |side: &Side, node| side.tree.flags(node).has(Flags::QUIET);
    if is_quiet(old, was) != is_quiet(new, now) {
        return false;
    }
    let is_same_sort = match (is_record(old, was), is_record(new, now)) {
        (true, true) => true,
        (false, false) => old.tree.label(was) == new.tree.label(now),
        _ => false,
    };
    is_same_sort || shared * 2 >= old.words_of(was).len().max(new.words_of(now).len())
}
