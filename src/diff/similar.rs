//! Pairs nodes that are alike but not equal: finds candidates, scores them, and takes the best first.

use super::auto::{Group, Matcher};
use crate::oem::text::words;
use crate::oem::{HashMap, NodeId, Tree, stable_hash};

/// With no more pairs than this, all are scored.
const ALL_PAIRS: usize = 256;
/// A feature that more nodes share than this proposes no candidates.
const CROWD: usize = 24;
const CANDIDATES_EACH: usize = 6;
/// The share of their words, weighted by rarity, that two texts must have in common.
const ALIKE_SIBLINGS: f32 = 0.5;
const ALIKE_ELSEWHERE: f32 = 0.7;
/// How many matched siblings are read to learn which words are common.
const CONTEXT_TEXTS: usize = 24;

/// The words of a text, as sorted hashes.
pub(super) struct Bag(Vec<u64>);

impl Bag {
    pub fn of_text(text: &str) -> Bag {
        Bag::sorted(words(text).map(stable_hash).collect())
    }

    pub fn of_subtree(tree: &Tree, node: NodeId) -> Bag {
        let mut hashes = Vec::new();
        for leaf in tree.leaves(node) {
            match tree.text(leaf) {
                Some(text) => hashes.extend(words(text).map(stable_hash)),
                None => hashes.push(tree.value(leaf).hash()),
            }
        }
        Bag::sorted(hashes)
    }

    fn sorted(mut hashes: Vec<u64>) -> Bag {
        hashes.sort_unstable();
        Bag(hashes)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn words(&self) -> impl Iterator<Item = u64> + '_ {
        self.0.chunk_by(|a, b| a == b).map(|run| run[0])
    }

    /// Dice's coefficient, from 0 for nothing in common to 1 for the same words.
    pub fn likeness(&self, other: &Bag, weight: impl Fn(u64) -> f32) -> f32 {
        let mut left = 0;
        let mut right = 0;
        let mut shared = 0.0;
        while let Some(a) = self.0.get(left)
            && let Some(b) = other.0.get(right)
        {
            if a == b {
                shared += weight(*a);
            }
            if a <= b {
                left += 1;
            }
            if b <= a {
                right += 1;
            }
        }
        let total: f32 = self.0.iter().chain(&other.0).map(|&word| weight(word)).sum();
        if total == 0.0 { 0.0 } else { 2.0 * shared / total }
    }
}

/// Pairs of indexes worth scoring: all of them if they are few, else those that share rare features.
pub(super) fn candidates<F: Iterator<Item = u64>>(
    old_count: usize,
    new_count: usize,
    old_features: impl Fn(usize) -> F,
    new_features: impl Fn(usize) -> F,
) -> Vec<(usize, usize)> {
    if old_count * new_count <= ALL_PAIRS {
        return (0..old_count).flat_map(|old| (0..new_count).map(move |new| (old, new))).collect();
    }
    let mut postings: Vec<(u64, usize)> =
        (0..old_count).flat_map(|old| old_features(old).map(move |feature| (feature, old))).collect();
    postings.sort_unstable();
    let holders: HashMap<u64, &[(u64, usize)]> =
        postings.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() <= CROWD).map(|run| (run[0].0, run)).collect();
    let mut pairs = Vec::new();
    let mut votes = vec![0.0f32; old_count];
    let mut voted: Vec<usize> = Vec::new();
    for new in 0..new_count {
        for run in new_features(new).filter_map(|feature| holders.get(&feature)) {
            for &(_, old) in *run {
                if votes[old] == 0.0 {
                    voted.push(old);
                }
                votes[old] += 1.0 / run.len() as f32;
            }
        }
        voted.sort_unstable_by(|&a, &b| votes[b].total_cmp(&votes[a]).then(a.abs_diff(new).cmp(&b.abs_diff(new))));
        pairs.extend(voted.iter().take(CANDIDATES_EACH).map(|&old| (old, new)));
        if voted.is_empty() && new < old_count {
            pairs.push((new, new));
        }
        for old in voted.drain(..) {
            votes[old] = 0.0;
        }
    }
    pairs
}

/// Best first; of equals, the pair that is nearest in position.
pub(super) fn rank(scored: &mut [(f32, usize, usize)]) {
    scored.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.abs_diff(a.2).cmp(&b.1.abs_diff(b.2))));
}

impl Matcher<'_> {
    /// Pairs the unmatched nodes of a group that is all complex or all atomic. Nodes that are not `siblings`
    /// need stronger evidence.
    pub(super) fn match_similar(&mut self, group: &Group, siblings: bool) {
        match group.new.first() {
            Some(&node) if self.new.is_complex(node) => self.match_records(group, siblings),
            Some(_) => self.match_texts(group, if siblings { ALIKE_SIBLINGS } else { ALIKE_ELSEWHERE }),
            None => {}
        }
    }

    fn match_texts(&mut self, group: &Group, threshold: f32) {
        let left = self.unmatched(group);
        if left.is_one_sided() {
            return;
        }
        let bag = |tree: &Tree, node| Bag::of_text(tree.text(node).unwrap_or_default());
        let old_bags: Vec<Bag> = left.old.iter().map(|&node| bag(self.old, node)).collect();
        let new_bags: Vec<Bag> = left.new.iter().map(|&node| bag(self.new, node)).collect();
        let matched = group.new.iter().filter(|&&node| self.matching.old_of(node).is_some());
        let context: Vec<Bag> = matched.take(CONTEXT_TEXTS).map(|&node| bag(self.new, node)).collect();
        let mut holders: HashMap<u64, f32> = HashMap::default();
        for (bags, share) in [(&old_bags, 0.5), (&new_bags, 0.5), (&context, 1.0)] {
            for word in bags.iter().flat_map(Bag::words) {
                *holders.entry(word).or_default() += share;
            }
        }
        let weight = |word: u64| 1.0 / holders[&word].max(1.0).sqrt();
        let old_words = |old: usize| old_bags[old].words();
        let new_words = |new: usize| new_bags[new].words();
        let mut scored = Vec::new();
        for (old, new) in candidates(old_bags.len(), new_bags.len(), old_words, new_words) {
            if !self.spend(old_bags[old].len() + new_bags[new].len()) {
                break;
            }
            let likeness = old_bags[old].likeness(&new_bags[new], weight);
            if likeness >= threshold {
                scored.push((likeness, old, new));
            }
        }
        rank(&mut scored);
        for (_, old, new) in scored {
            self.pair(left.old[old], left.new[new]);
        }
    }
}
