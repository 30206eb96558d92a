//! MH-Diff (Chawathe, chapter 5): builds the induced graph, prunes it by bounds on each edge's fair cost, and takes
//! a minimum-cost edge cover. Edges beyond a one-to-one matching become copies and glues.

use super::auto::{Group, Matcher};
use super::cover::min_cost_cover;
use super::similar::Bag;
use crate::oem::{HashMap, HashSet, NodeId, Tree};

const INSERT_OR_DELETE: f32 = 1.0;
const MOVE: f32 = 0.6;
const COPY_OR_GLUE: f32 = 0.8;
/// The cost of an update between values with nothing in common; just under a deletion and an insertion.
const WHOLE_UPDATE: f32 = 1.6;
/// The cover takes cubic time. With more nodes than this to decide, the default matcher goes first.
const MAX_NODES: usize = 400;

struct Edge {
    old: NodeId,
    new: NodeId,
    update: f32,
    lower: f32,
    upper: f32,
}

pub(super) fn run(matcher: &mut Matcher) {
    let everything = Group { old: (1..matcher.old.size()).collect(), new: (1..matcher.new.size()).collect() };
    pair_unique_subtrees(matcher, &everything);
    let too_many = |left: &Group| left.old.len().max(left.new.len()) > MAX_NODES;
    if too_many(&matcher.unmatched(&everything)) {
        matcher.match_down();
        matcher.match_moves();
    }
    let left = matcher.unmatched(&everything);
    if !too_many(&left) && !left.is_one_sided() {
        let mut edges = induced_graph(matcher, &left);
        while prune(matcher, &mut edges) {}
        take_cover(matcher, &left, &edges);
    }
    find_copies_and_glues(matcher);
}

/// An inner subtree that occurs once on each side needs no search.
fn pair_unique_subtrees(matcher: &mut Matcher, everything: &Group) {
    for alike in matcher.split(everything, Tree::hash) {
        if let ([old], [new]) = (&alike.old[..], &alike.new[..])
            && matcher.old.subtree(*old).len() > 1
        {
            matcher.pair(*old, *new);
        }
    }
}

fn induced_graph(matcher: &Matcher, left: &Group) -> Vec<Edge> {
    let bag = |tree: &Tree, node| Bag::of_text(tree.text(node).unwrap_or_default());
    let new_bags: Vec<Bag> = left.new.iter().map(|&node| bag(matcher.new, node)).collect();
    let mut edges = Vec::new();
    for &old in &left.old {
        let old_bag = bag(matcher.old, old);
        for (&new, new_bag) in left.new.iter().zip(&new_bags).filter(|(new, _)| matcher.may_pair(old, **new)) {
            let same = matcher.old.value(old) == matcher.new.value(new);
            let update = if same { 0.0 } else { WHOLE_UPDATE * (1.0 - old_bag.likeness(new_bag, |_| 1.0)).max(0.1) };
            edges.push(Edge { old, new, update, lower: update, upper: f32::MAX });
        }
    }
    edges
}

/// Updates the bounds of section 5.5.2 and applies both pruning rules. True if any edge went.
fn prune(matcher: &Matcher, edges: &mut Vec<Edge>) -> bool {
    let old = matcher.old;
    let new = matcher.new;
    let settled = (1..old.size()).filter_map(|node| Some((node, matcher.matching.new_of(node)?)));
    let mut old_degree = vec![0.0f32; old.size()];
    let mut new_degree = vec![0.0f32; new.size()];
    // (old node, new parent) and (old parent, new node) for which some edge would need no move.
    let mut old_can_stay = HashSet::default();
    let mut new_can_stay = HashSet::default();
    for (a, b) in edges.iter().map(|edge| (edge.old, edge.new)).chain(settled) {
        old_degree[a] += 1.0;
        new_degree[b] += 1.0;
        old_can_stay.insert((a, new.parent(b)));
        new_can_stay.insert((old.parent(a), b));
    }
    let mut old_best = vec![f32::MAX; old.size()];
    let mut new_best = vec![f32::MAX; new.size()];
    for edge in edges.iter_mut() {
        let moves = |stays: bool| if stays { 0.0 } else { MOVE };
        let old_moves: f32 =
            old.children(edge.old).map(|child| moves(old_can_stay.contains(&(child, Some(edge.new))))).sum();
        let new_moves: f32 =
            new.children(edge.new).map(|child| moves(new_can_stay.contains(&(Some(edge.old), child)))).sum();
        let degrees = old
            .children(edge.old)
            .map(|child| old_degree[child])
            .chain(new.children(edge.new).map(|child| new_degree[child]));
        let duplications: f32 = degrees.map(|degree| COPY_OR_GLUE * (degree - 1.0).max(0.0)).sum();
        edge.lower = edge.update + old_moves.min(new_moves) / 2.0;
        edge.upper = edge.update + (duplications + old_moves + new_moves) / 2.0;
        old_best[edge.old] = old_best[edge.old].min(edge.upper);
        new_best[edge.new] = new_best[edge.new].min(edge.upper);
    }
    let before = edges.len();
    edges.retain(|edge| {
        let others_are_better = edge.lower >= old_best[edge.old] + new_best[edge.new] + 2.0 * COPY_OR_GLUE;
        let replacing_is_better = edge.lower >= 2.0 * INSERT_OR_DELETE && !shares_a_child(matcher, edge);
        !others_are_better && !replacing_is_better
    });
    edges.len() < before
}

/// A wide node can have many forced moves and still be the one that holds its settled children.
fn shares_a_child(matcher: &Matcher, edge: &Edge) -> bool {
    let mut partners = matcher.old.children(edge.old).filter_map(|child| matcher.matching.new_of(child));
    partners.any(|partner| matcher.new.parent(partner) == Some(edge.new))
}

/// The lower bounds cannot tell equal values apart, so each edge is also charged for how unlike its surroundings
/// are: the share of a move that its parents would be charged if it were chosen.
fn take_cover(matcher: &mut Matcher, left: &Group, edges: &[Edge]) {
    let old = matcher.old;
    let new = matcher.new;
    let mut bags: HashMap<(bool, NodeId), Bag> = HashMap::default();
    let mut unlikeness = |a: NodeId, b: NodeId| {
        if matcher.matching.new_of(a) == Some(b) {
            return 0.0;
        }
        if !matcher.matching.are_free(a, b) || old.label_hash(a) != new.label_hash(b) {
            return 1.0;
        }
        bags.entry((true, a)).or_insert_with(|| Bag::of_subtree(old, a));
        bags.entry((false, b)).or_insert_with(|| Bag::of_subtree(new, b));
        1.0 - 0.9 * bags[&(true, a)].likeness(&bags[&(false, b)], |_| 1.0)
    };
    let place = |nodes: &[NodeId], node: NodeId| nodes.partition_point(|&other| other < node);
    let mut costs = Vec::with_capacity(edges.len());
    for edge in edges {
        let above = unlikeness(old.parent(edge.old).unwrap_or(0), new.parent(edge.new).unwrap_or(0));
        let below = if old.is_complex(edge.old) { unlikeness(edge.old, edge.new) } else { 0.0 };
        let cost = edge.lower.min(INSERT_OR_DELETE.max(edge.update)) + MOVE * (above + below / 2.0);
        costs.push((place(&left.old, edge.old), place(&left.new, edge.new), cost));
    }
    for (a, b) in min_cost_cover(left.old.len(), left.new.len(), &costs, INSERT_OR_DELETE, COPY_OR_GLUE) {
        matcher.matching.pair(left.old[a], left.new[b]);
    }
}

/// A wholly unmatched subtree that equals one that stays is a copy of it or, if it is old, is glued to it.
fn find_copies_and_glues(matcher: &mut Matcher) {
    let old = matcher.old;
    let new = matcher.new;
    let matching = &mut matcher.matching;
    let unchanged = |node: NodeId| matching.new_of(node).is_some_and(|partner| new.hash(partner) == old.hash(node));
    let worth_it = |node: NodeId| old.subtree(node).len() > 1 || old.text(node).is_some_and(|text| text.contains(' '));
    let originals: HashMap<u64, NodeId> = (1..old.size())
        .rev()
        .filter(|&node| unchanged(node) && worth_it(node))
        .map(|node| (old.hash(node), node))
        .collect();
    let repeats = |tree: &Tree, is_matched: &dyn Fn(NodeId) -> bool| -> Vec<(NodeId, NodeId)> {
        let tops = (1..tree.size()).filter(|&node| !is_matched(node) && tree.parent(node).is_some_and(is_matched));
        let whole = tops.filter(|&node| !tree.subtree(node).any(is_matched));
        whole.filter_map(|node| Some((node, *originals.get(&tree.hash(node))?))).collect()
    };
    let copies = repeats(new, &|node| matching.old_of(node).is_some());
    let glues = repeats(old, &|node| matching.new_of(node).is_some());
    matching.copies = copies.into_iter().map(|(copy, original)| (original, copy)).collect();
    matching.glues = glues;
}
