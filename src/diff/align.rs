//! The fewest moves that put siblings in their new order (AlignChildren in Chawathe, section 4.2.2).

use crate::oem::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    Stays,
    Moved,
    /// Out of order in a way that means nothing, like a key of a JSON object.
    Shifted,
}

/// Places siblings, given in their new order as (old position, group). Order matters only within a group.
pub(crate) fn align(siblings: &[(usize, u64)]) -> Vec<Placement> {
    if siblings.is_sorted_by_key(|sibling| sibling.0) {
        return vec![Placement::Stays; siblings.len()];
    }
    let mut groups: HashMap<u64, Vec<usize>> = HashMap::default();
    for (index, (_, group)) in siblings.iter().enumerate() {
        groups.entry(*group).or_default().push(index);
    }
    let position = |index: usize| siblings[index].0;
    let mut in_order: Vec<usize> = groups.values().flat_map(|members| longest_rising(members, position)).collect();
    in_order.sort_unstable();
    let mut placements = vec![Placement::Moved; siblings.len()];
    for &index in &in_order {
        placements[index] = Placement::Shifted;
    }
    for index in longest_rising(&in_order, position) {
        placements[index] = Placement::Stays;
    }
    placements
}

/// A longest subsequence with rising positions. As each sibling has one partner, that is the LCS, in n log n.
pub(super) fn longest_rising(items: &[usize], position: impl Fn(usize) -> usize) -> Vec<usize> {
    let mut tails: Vec<usize> = Vec::new();
    let mut before = vec![None; items.len()];
    for (index, &item) in items.iter().enumerate() {
        let length = tails.partition_point(|&tail| position(items[tail]) < position(item));
        before[index] = length.checked_sub(1).map(|shorter| tails[shorter]);
        match tails.get_mut(length) {
            Some(tail) => *tail = index,
            None => tails.push(index),
        }
    }
    let mut rising: Vec<usize> =
        std::iter::successors(tails.last().copied(), |&index| before[index]).map(|index| items[index]).collect();
    rising.reverse();
    rising
}
