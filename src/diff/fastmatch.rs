//! FastMatch (Chawathe, section 4.3): leaves first, by longest common subsequence and then by search; then inner
//! nodes by the leaves that they have in common; then a pass that repairs what the criteria got wrong.

use imara_diff::{Algorithm, Diff, InternedInput};

use super::auto::{Group, Matcher};
use crate::oem::{HashMap, NodeId, Tree};

/// The paper's `t`: inner nodes match when more than this share of their leaves do.
const COMMON_LEAVES: f32 = 0.5;

pub(super) fn run(matcher: &mut Matcher) {
    let old = matcher.old;
    let new = matcher.new;
    let leaves = |tree: &Tree| tree.leaves(Tree::ROOT).filter(|&node| node != Tree::ROOT).collect();
    for chain in matcher.split(&Group { old: leaves(old), new: leaves(new) }, Tree::label_hash) {
        if !chain.is_one_sided() {
            pair_common_subsequence(matcher, &chain);
            matcher.pair_equal(&matcher.unmatched(&chain));
            matcher.match_similar(&chain, true);
        }
    }
    match_inner_nodes(matcher);
    repair(matcher);
}

fn pair_common_subsequence(matcher: &mut Matcher, chain: &Group) {
    let mut input = InternedInput::default();
    input.update_before(chain.old.iter().map(|&node| matcher.old.hash(node)));
    input.update_after(chain.new.iter().map(|&node| matcher.new.hash(node)));
    let diff = Diff::compute(Algorithm::Myers, &input);
    let old = (0..).zip(&chain.old).filter(|(index, _)| !diff.is_removed(*index));
    let new = (0..).zip(&chain.new).filter(|(index, _)| !diff.is_added(*index));
    for ((_, &old), (_, &new)) in old.zip(new) {
        matcher.pair(old, new);
    }
}

/// Criterion 2. Each matched leaf votes for its partner's ancestors, so no two inner nodes are compared in vain.
fn match_inner_nodes(matcher: &mut Matcher) {
    let old = matcher.old;
    let new = matcher.new;
    let leaves_before = |tree: &Tree| {
        let mut counts = vec![0; tree.size() + 1];
        for node in 0..tree.size() {
            counts[node + 1] = counts[node] + usize::from(!tree.is_complex(node));
        }
        counts
    };
    let old_before = leaves_before(old);
    let new_before = leaves_before(new);
    let mut votes: HashMap<NodeId, usize> = HashMap::default();
    for inner in (1..old.size()).rev().filter(|&node| old.is_complex(node)) {
        if !matcher.spend(8 * old.subtree(inner).len()) {
            return;
        }
        for partner in old.leaves(inner).filter_map(|leaf| matcher.matching.new_of(leaf)) {
            for above in new.ancestors(partner).filter(|&above| new.label_hash(above) == old.label_hash(inner)) {
                *votes.entry(above).or_default() += 1;
            }
        }
        let size = old_before[old.end(inner)] - old_before[inner];
        let shares =
            votes.drain().filter(|&(other, _)| matcher.matching.are_free(inner, other)).map(|(other, common)| {
                let other_size = new_before[new.end(other)] - new_before[other];
                (common as f32 / size.max(other_size) as f32, other)
            });
        if let Some((share, other)) = shares.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))
            && share > COMMON_LEAVES
            && matcher.may_pair(inner, other)
        {
            matcher.matching.pair(inner, other);
        }
        votes.shrink_to(64);
    }
}

/// The post-processing pass. Repeated leaves may have been matched across the document; top-down, a child takes
/// an equal child of its parent's partner instead. Children that are still single are then matched in place.
fn repair(matcher: &mut Matcher) {
    let old = matcher.old;
    let new = matcher.new;
    for parent in (0..old.size()).filter(|&node| old.is_complex(node)) {
        let Some(partner) = matcher.matching.new_of(parent) else { continue };
        let left = |&child: &NodeId| matcher.matching.new_of(child).and_then(|now| new.parent(now)) != Some(partner);
        let came = |&child: &NodeId| matcher.matching.old_of(child).and_then(|was| old.parent(was)) != Some(parent);
        let strangers = Group {
            old: old.children(parent).filter(left).collect(),
            new: new.children(partner).filter(came).collect(),
        };
        if strangers.is_one_sided() {
            continue;
        }
        for alike in matcher.split(&strangers, Tree::hash) {
            for (&here, &there) in alike.old.iter().zip(&alike.new) {
                for (here, there) in old.subtree(here).zip(new.subtree(there)) {
                    matcher.matching.unpair(here);
                    if let Some(rival) = matcher.matching.old_of(there) {
                        matcher.matching.unpair(rival);
                    }
                }
                matcher.pair(here, there);
            }
        }
        matcher.revisit(parent, partner);
    }
    matcher.match_down();
}
