//! Finds a key where none was declared (KF-Diff+, section 3.3), and matches by it in linear time.

use std::collections::BTreeMap;

use super::auto::{Group, Matcher};
use super::fields::{Field, fields};
use super::profile::Question;
use super::role::Role;
use crate::oem::{HashMap, NodeId, Tree, mix};

/// A field that the history has seen change more often than this is no key.
const LEAST_STABILITY: f32 = 0.7;
/// How many of the most promising fields are tried in pairs, when no single one tells all records apart.
const COMPOSITE_CANDIDATES: usize = 6;
/// Stands for the place of a value that several records hold.
const REPEATED: usize = usize::MAX;

/// The value of one path in every record, old ones first; `None` where it is missing, blank or repeated.
struct Column {
    role: Role,
    values: Vec<Option<u64>>,
}

/// The pairs that a candidate key gives, if it is distinct on both sides.
fn join(values: &[Option<u64>], old_count: usize) -> Option<Vec<(usize, usize)>> {
    let mut places: HashMap<u64, (Option<usize>, Option<usize>)> = HashMap::default();
    let mut faults = 0;
    for (index, value) in values.iter().enumerate() {
        let Some(value) = value else {
            faults += 1;
            continue;
        };
        let (old, new) = places.entry(*value).or_default();
        let side = if index < old_count { old } else { new };
        // A repeated value points nowhere, so those records alone fall back to similarity.
        if side.is_some() {
            faults += 1;
            *side = Some(REPEATED);
        } else {
            *side = Some(index);
        }
    }
    let pairs = places.values().filter_map(|&(old, new)| old.zip(new));
    let mut pairs: Vec<_> = pairs
        .filter(|&(old, new)| old != REPEATED && new != REPEATED)
        .map(|(old, new)| (old, new - old_count))
        .collect();
    pairs.sort_unstable();
    (faults * 10 <= values.len()).then_some(pairs)
}

impl Matcher<'_> {
    pub(super) fn pair_by_found_key(&mut self, group: &Group) {
        let undeclared =
            |tree: &Tree, nodes: &[NodeId]| nodes.iter().all(|&node| tree.is_complex(node) && tree.key(node) == 0);
        if !self.trusts_found_keys || !undeclared(self.old, &group.old) || !undeclared(self.new, &group.new) {
            return;
        }
        let columns = self.columns(group);
        let count = group.old.len();
        // The key under which most records persist; of equals, the one whose name promises most.
        let best = |keys: &mut dyn Iterator<Item = Vec<(usize, usize)>>| {
            keys.reduce(|a, b| if b.len() > a.len() { b } else { a })
        };
        let single = best(&mut columns.iter().filter_map(|column| join(&column.values, count)));
        let promising = &columns[..columns.len().min(COMPOSITE_CANDIDATES)];
        let composite = || {
            let couples = promising.iter().enumerate().flat_map(|(at, a)| promising[..at].iter().map(move |b| (a, b)));
            best(&mut couples.filter_map(|(a, b)| {
                let both: Vec<_> = a.values.iter().zip(&b.values).map(|(a, b)| Some(mix((*a)?, (*b)?))).collect();
                join(&both, count)
            }))
        };
        let convincing = |pairs: &Vec<(usize, usize)>| pairs.len() * 2 >= count.min(group.new.len());
        for (old, new) in single.filter(convincing).or_else(|| composite().filter(convincing)).unwrap_or_default() {
            self.pair(group.old[old], group.new[new]);
        }
    }

    fn columns(&self, group: &Group) -> Vec<Column> {
        let records =
            group.old.iter().map(|&node| (self.old, node)).chain(group.new.iter().map(|&node| (self.new, node)));
        let count = group.old.len() + group.new.len();
        let mut columns: BTreeMap<u64, Column> = BTreeMap::new();
        for (index, (tree, record)) in records.enumerate() {
            for run in fields(tree, record).chunk_by(|a, b| a.path == b.path) {
                let [Field { path, value, node }] = *run else { continue };
                // A key is in every record, so the first names all the candidates.
                if index == 0 && self.profile.get(Question::Kept, path).rate(1.0) >= LEAST_STABILITY {
                    columns.insert(path, Column { role: Role::of(tree.label(node)), values: vec![None; count] });
                }
                if let Some(column) = columns.get_mut(&path)
                    && !tree.is_blank(node)
                {
                    column.values[index] = Some(value);
                }
            }
        }
        let mut columns: Vec<Column> = columns.into_values().collect();
        columns.sort_by_key(|column| column.role);
        columns
    }
}
