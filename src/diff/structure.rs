//! Structural similarity from sub-tree commonalities (Tekli, Chbeir and Yetongnon): an edit distance in which a
//! subtree costs less to insert or delete the more it resembles something in the other tree.

use crate::oem::{NodeId, Tree};

/// The (label, depth) pairs of a tree's nodes in preorder.
fn ld_pairs(tree: &Tree) -> Vec<(u64, usize)> {
    (0..tree.size()).map(|node| (tree.label_hash(node), tree.ancestors(node).count())).collect()
}

/// CBS: how many nodes two subtrees have in common, with the same label, depth and order.
fn commonality(a: &[(u64, usize)], b: &[(u64, usize)]) -> usize {
    let mut row = vec![0; b.len() + 1];
    for (label, depth) in a {
        let mut diagonal = 0;
        for (index, (other_label, other_depth)) in b.iter().enumerate() {
            let same = label == other_label && depth - a[0].1 == other_depth - b[0].1;
            let longest = if same { diagonal + 1 } else { row[index].max(row[index + 1]) };
            diagonal = std::mem::replace(&mut row[index + 1], longest);
        }
    }
    row[b.len()]
}

/// The cost of deleting each subtree of one tree, and of inserting each of the other.
struct Costs {
    delete: Vec<f64>,
    insert: Vec<f64>,
}

/// TOC.
fn tree_costs(a: &Tree, b: &Tree) -> Costs {
    let a_pairs = ld_pairs(a);
    let b_pairs = ld_pairs(b);
    let mut a_best = vec![0.0f64; a.size()];
    let mut b_best = vec![0.0f64; b.size()];
    let inner = |tree: &Tree| (0..tree.size()).filter(|&node| tree.subtree(node).len() > 1).collect::<Vec<_>>();
    let b_inner = inner(b);
    for left in inner(a) {
        for &right in &b_inner {
            let first = &a_pairs[a.subtree(left)];
            let second = &b_pairs[b.subtree(right)];
            let share = commonality(first, second) as f64 / first.len().max(second.len()) as f64;
            a_best[left] = a_best[left].max(share);
            b_best[right] = b_best[right].max(share);
        }
    }
    let costs = |tree: &Tree, best: Vec<f64>| {
        best.iter().enumerate().map(|(node, share)| tree.subtree(node).len() as f64 / (1.0 + share)).collect()
    };
    Costs { delete: costs(a, a_best), insert: costs(b, b_best) }
}

pub(crate) fn distance(a: &Tree, b: &Tree) -> f64 {
    fn between(a: &Tree, b: &Tree, left: NodeId, right: NodeId, costs: &Costs) -> f64 {
        let mut row = vec![f64::from(a.label_hash(left) != b.label_hash(right))];
        for child in b.children(right) {
            row.push(row[row.len() - 1] + costs.insert[child]);
        }
        for from in a.children(left) {
            let mut diagonal = row[0];
            row[0] += costs.delete[from];
            for (index, to) in b.children(right).enumerate() {
                let least = (diagonal + between(a, b, from, to, costs))
                    .min(row[index + 1] + costs.delete[from])
                    .min(row[index] + costs.insert[to]);
                diagonal = std::mem::replace(&mut row[index + 1], least);
            }
        }
        row[row.len() - 1]
    }
    between(a, b, Tree::ROOT, Tree::ROOT, &tree_costs(a, b))
}

pub(crate) fn similarity(distance: f64) -> f64 {
    1.0 / (1.0 + distance)
}

/// The distance over the mean size of the trees: 0 if they are equal, and near 2 if they have nothing in common.
pub(crate) fn relative_distance(a: &Tree, b: &Tree) -> f64 {
    2.0 * distance(a, b) / (a.size() + b.size()) as f64
}

/// Single-link clusters: trees are together if a chain of steps no longer than `reach` joins them.
pub(crate) fn cluster(trees: &[Tree], reach: f64) -> Vec<Vec<usize>> {
    let mut clusters = Vec::new();
    let mut left = (0..trees.len()).collect::<Vec<_>>();
    while !left.is_empty() {
        let mut members = vec![left.remove(0)];
        let mut next = 0;
        while let Some(&member) = members.get(next) {
            let is_new = members[..next].iter().all(|&earlier| trees[earlier] != trees[member]);
            let is_near = |other: &Tree| *other == trees[member] || relative_distance(&trees[member], other) <= reach;
            if is_new {
                members.extend(left.extract_if(.., |other| is_near(&trees[*other])));
            }
            next += 1;
        }
        members.sort_unstable();
        clusters.push(members);
    }
    clusters
}
