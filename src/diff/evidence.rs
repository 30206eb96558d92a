//! Decides whether two records without a key are one, by weighing their fields as record linkage does.
//!
//! A field that agrees counts for as much as its value is rare; one that differs counts against as much as that
//! field is usually stable. The weights are log-likelihood ratios.

use super::auto::{Group, Matcher};
use super::profile::{Profile, Role};
use super::similar::{Bag, candidates, rank};
use crate::oem::{HashMap, HashSet, NodeId, Tree, Value, mix};

/// Pairs above this teach which fields change, before the doubtful pairs are judged.
const CERTAIN: f32 = 5.0;
const LIKELY_SIBLING: f32 = 0.0;
const LIKELY_ELSEWHERE: f32 = 4.0;
/// Fields tend to change together, so each further one that differs counts for this share of the last.
const FURTHER_DIFFERENCE: f32 = 0.6;
/// The same for fields that agree.
const FURTHER_AGREEMENT: f32 = 0.85;
/// When this many numbers differ, they are counters, which say nothing about whose they are.
const COUNTERS: usize = 8;
/// What a text field gains when its values pair off all the records, as a key's would.
const PAIRS_OFF: f32 = 1.2;
/// The cost of a field that only one side has filled in.
const FILLED_IN: f32 = -0.3;
/// The cost of two lists with nothing in common.
const UNLIKE_LISTS: f32 = -2.0;
/// How many siblings the usual rate for a field is worth, when judging how rare one value is.
const SIBLINGS_OF_DOUBT: f32 = 3.0;
/// How many matched siblings are read to learn which values are common.
const CONTEXT_RECORDS: usize = 32;
const CONTEXT_NODES: usize = 1500;
/// How many new records of one group teach which fields tell records apart.
const LESSONS: usize = 64;

/// One atomic value somewhere under a record.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub path: u64,
    pub value: u64,
    pub node: NodeId,
}

impl Field {
    fn feature(&self) -> u64 {
        mix(self.path, self.value)
    }
}

/// The fields of a record, sorted by path and value.
pub(super) fn fields(tree: &Tree, record: NodeId) -> Vec<Field> {
    let mut found = Vec::with_capacity(tree.subtree(record).len());
    let mut above = vec![(tree.end(record), tree.label_hash(record))];
    for node in tree.subtree(record).skip(1) {
        while above.pop_if(|(end, _)| *end <= node).is_some() {}
        let path = mix(above.last().map_or(0, |(_, path)| *path), tree.label_hash(node));
        if tree.is_complex(node) {
            above.push((tree.end(node), path));
        } else {
            found.push(Field { path, value: tree.hash(node), node });
        }
    }
    found.sort_unstable_by_key(|field| (field.path, field.value));
    found
}

/// The values of each path in two records, side by side.
fn by_path<'a>(mut old: &'a [Field], mut new: &'a [Field]) -> impl Iterator<Item = (&'a [Field], &'a [Field])> {
    std::iter::from_fn(move || {
        let path = old.first().into_iter().chain(new.first()).map(|field| field.path).min()?;
        let take = |fields: &mut &'a [Field]| {
            let (run, rest) = fields.split_at(fields.iter().take_while(|field| field.path == path).count());
            *fields = rest;
            run
        };
        Some((take(&mut old), take(&mut new)))
    })
}

/// Calls `note` with the path of each single-valued field of both records, and whether it agrees.
fn compare_fields(old: &[Field], new: &[Field], mut note: impl FnMut(u64, bool)) {
    for sides in by_path(old, new) {
        if let ([old], [new]) = sides {
            note(old.path, old.value == new.value);
        }
    }
}

/// Sums weights, strongest first, each further one counting for less.
fn tapered(weights: &mut Vec<f32>, taper: f32) -> f32 {
    weights.sort_unstable_by(|a, b| b.abs().total_cmp(&a.abs()));
    weights.drain(..).rev().fold(0.0, |weaker, weight| weight + taper * weaker)
}

struct Scale<'a> {
    old: &'a Tree,
    new: &'a Tree,
    /// How many old and new records hold each value.
    holders: HashMap<u64, (u32, u32)>,
    records: f32,
    /// For each path: the role of its name, and the share of sibling pairs that agree on it.
    paths: HashMap<u64, (Role, f32)>,
    /// The paths whose values pair the records off.
    like_keys: HashSet<u64>,
    in_favour: Vec<f32>,
    against: Vec<f32>,
    numbers_against: Vec<f32>,
}

impl<'a> Scale<'a> {
    fn new(trees: (&'a Tree, &'a Tree), old: &[Vec<Field>], new: &[Vec<Field>], context: &[Vec<Field>]) -> Scale<'a> {
        let mut holders: HashMap<u64, (u32, u32)> = HashMap::default();
        let mut paths: HashMap<u64, (Role, f32)> = HashMap::default();
        let mut roles: HashMap<u64, Role> = HashMap::default();
        for (tree, records, (in_old, in_new)) in
            [(trees.0, old, (1, 0)), (trees.1, new, (0, 1)), (trees.1, context, (1, 1))]
        {
            for field in records.iter().flatten() {
                let count = holders.entry(field.feature()).or_default();
                let mut role =
                    || *roles.entry(tree.label_hash(field.node)).or_insert_with(|| Role::of(tree.label(field.node)));
                paths.entry(field.path).or_insert_with(|| (Role::of_field(role(), tree, field.node), 0.0)).1 +=
                    (count.0 * in_old + count.1 * in_new) as f32;
                *count = (count.0 + in_old, count.1 + in_new);
            }
        }
        let sizes = [old.len() + context.len(), new.len() + context.len()];
        let pairs: f32 = sizes.iter().map(|&size| (size * size.saturating_sub(1) / 2) as f32).sum();
        paths.values_mut().for_each(|(_, agreeing)| *agreeing = (*agreeing / pairs.max(1.0)).min(1.0));
        let records = sizes[0].max(sizes[1]) as f32;
        let is_whole = old.len() >= 2 && old.len() == new.len();
        let texts = old.iter().take(usize::from(is_whole)).flatten().filter(|field| trees.0.text(field.node).is_some());
        let mut like_keys: HashSet<u64> = texts.map(|field| field.path).collect();
        for field in old.iter().filter(|_| is_whole).flatten().filter(|field| holders[&field.feature()] != (1, 1)) {
            like_keys.remove(&field.path);
        }
        let (in_favour, against, numbers_against) = Default::default();
        Scale { old: trees.0, new: trees.1, holders, records, paths, like_keys, in_favour, against, numbers_against }
    }

    /// The chances that this field (keeps its value in an edit, agrees in any two records, has this value in another).
    fn chances(&self, field: &Field, profile: &Profile) -> (f32, f32, f32) {
        let (role, among_siblings) = self.paths[&field.path];
        let (kept, shared) = role.guess(&self.old.value(field.node));
        let seen = profile.get(field.path);
        let others = self.records - 1.0;
        let blend = |here: f32, usual: f32| (here + SIBLINGS_OF_DOUBT * usual) / (others + SIBLINGS_OF_DOUBT);
        let usual = blend(among_siblings * others, seen.shared.rate(shared));
        let (in_old, in_new) = self.holders[&field.feature()];
        let this_value = blend(in_old.max(in_new) as f32 - 1.0, usual);
        (seen.kept.rate(kept).clamp(0.02, 0.998), usual.min(0.98), this_value.clamp(1e-4, 1.0))
    }

    fn weigh(&mut self, old: &[Field], new: &[Field], profile: &Profile) -> f32 {
        if old.iter().map(Field::feature).eq(new.iter().map(Field::feature)) {
            return f32::MAX;
        }
        for sides in by_path(old, new) {
            match sides {
                ([], _) | (_, []) => self.against.push(FILLED_IN),
                ([old], [new]) => self.weigh_field(old, new, profile),
                (old, new) => self.weigh_lists(old, new, profile),
            }
        }
        let are_counters = self.numbers_against.len() >= COUNTERS;
        self.against.extend(self.numbers_against.drain(..).filter(|_| !are_counters));
        tapered(&mut self.in_favour, FURTHER_AGREEMENT) + tapered(&mut self.against, FURTHER_DIFFERENCE)
    }

    fn weigh_field(&mut self, old: &Field, new: &Field, profile: &Profile) {
        let (kept, usual, this_value) = self.chances(old, profile);
        let old_value = self.old.value(old.node);
        let new_value = self.new.value(new.node);
        let agreement = (kept / this_value).ln().max(0.0);
        if old.value == new.value {
            let bonus = if self.like_keys.contains(&old.path) { PAIRS_OFF } else { 0.0 };
            self.in_favour.push(if old_value.is_blank() { 0.0 } else { agreement + bonus });
        } else if old_value.is_blank() || new_value.is_blank() {
            self.against.push(FILLED_IN);
        } else if old_value.as_text().zip(new_value.as_text()).is_some_and(|(old, new)| is_revision(old, new)) {
            self.in_favour.push(agreement / 4.0);
        } else {
            let is_quantity = matches!(old_value, Value::Int(_) | Value::Real(_))
                && (kept < 0.9 || self.paths[&old.path].0 == Role::Leading);
            let weights = if is_quantity { &mut self.numbers_against } else { &mut self.against };
            weights.push(((1.0 - kept) / (1.0 - usual)).ln().min(0.0));
        }
    }

    fn weigh_lists(&mut self, old: &[Field], new: &[Field], profile: &Profile) {
        let mut shared = 0;
        let mut weights = Vec::new();
        for field in old.iter().filter(|field| new.binary_search_by_key(&field.value, |other| other.value).is_ok()) {
            let (kept, _, this_value) = self.chances(field, profile);
            weights.push((kept / this_value).ln().max(0.0));
            shared += 1;
        }
        let overlap = (shared as f32 / old.len().max(new.len()) as f32).min(1.0);
        self.in_favour.push(tapered(&mut weights, FURTHER_AGREEMENT) * overlap.sqrt() * (1.0 + overlap));
        self.against.push(UNLIKE_LISTS * (1.0 - overlap));
    }
}

/// Whether `new` reads as an edit of `old`. Short texts that differ in a word, like two addresses, do not.
fn is_revision(old: &str, new: &str) -> bool {
    let extends = |short: &str, long: &str| {
        short.len() >= 4 && long.strip_prefix(short).is_some_and(|rest| rest.starts_with(' '))
    };
    let sample = |text: &str| Bag::of_text(&text[..text.floor_char_boundary(400)]);
    if extends(old, new) || extends(new, old) {
        return true;
    }
    if old.len().min(new.len()) <= 40 {
        return false;
    }
    let old = sample(old);
    old.len() >= 8 && old.likeness(&sample(new), |_| 1.0) >= 0.75
}

impl Matcher<'_> {
    pub(super) fn match_records(&mut self, group: &Group, siblings: bool) {
        let mut left = self.unmatched(group);
        if siblings {
            // A declared key that found no partner is a record that came or went.
            let keyed = |tree: &Tree, nodes: &[NodeId]| nodes.iter().all(|&node| tree.key(node) != 0);
            if keyed(self.old, &left.old) && keyed(self.new, &left.new) {
                return;
            }
        }
        let size = |tree: &Tree, nodes: &[NodeId]| nodes.iter().map(|&node| tree.subtree(node).len()).sum::<usize>();
        if !left.is_one_sided() && self.spend(8 * (size(self.old, &left.old) + size(self.new, &left.new))) {
            self.weigh_and_pair(group, &left, siblings);
            left = self.unmatched(&left);
        }
        if siblings {
            self.learn_differences(group, &left);
        }
    }

    fn weigh_and_pair(&mut self, group: &Group, left: &Group, siblings: bool) {
        let old: Vec<Vec<Field>> = left.old.iter().map(|&node| fields(self.old, node)).collect();
        let new: Vec<Vec<Field>> = left.new.iter().map(|&node| fields(self.new, node)).collect();
        let mut room = CONTEXT_NODES;
        let context: Vec<Vec<Field>> = (group.new.iter().filter(|&&node| self.matching.old_of(node).is_some()))
            .take(CONTEXT_RECORDS)
            .take_while(|&&node| {
                room = room.saturating_sub(self.new.subtree(node).len());
                room > 0
            })
            .map(|&node| fields(self.new, node))
            .collect();
        let mut scale = Scale::new((self.old, self.new), &old, &new, &context);
        let features = |records: &'_ [Vec<Field>], index: usize| {
            records[index].iter().map(Field::feature).collect::<Vec<_>>().into_iter()
        };
        let mut open = candidates(old.len(), new.len(), |index| features(&old, index), |index| features(&new, index));
        let likely = if siblings { LIKELY_SIBLING } else { LIKELY_ELSEWHERE };
        for threshold in [CERTAIN.max(likely), likely] {
            open.retain(|&(a, b)| {
                self.matching.are_free(left.old[a], left.new[b]) && self.may_pair(left.old[a], left.new[b])
            });
            let mut scored = Vec::new();
            for &(a, b) in &open {
                if !self.spend(2 * (old[a].len() + new[b].len())) {
                    break;
                }
                let weight = scale.weigh(&old[a], &new[b], self.profile);
                if weight > threshold {
                    scored.push((weight, a, b));
                }
            }
            rank(&mut scored);
            let mut lessons = LESSONS;
            for (weight, a, b) in scored {
                if self.pair(left.old[a], left.new[b]) && siblings && weight < f32::MAX && lessons > 0 {
                    lessons -= 1;
                    compare_fields(&old[a], &new[b], |path, same| {
                        self.profile.observe(path, |seen| seen.kept.add(same))
                    });
                }
            }
        }
    }

    /// Compares each new record with a neighbour, or else with one that left: records known to be different.
    fn learn_differences(&mut self, group: &Group, left: &Group) {
        for &node in left.new.iter().take(LESSONS) {
            let index = group.new.partition_point(|&other| other < node);
            let neighbour = group.new.get(index + 1).or_else(|| group.new.get(index.checked_sub(1)?));
            let other =
                neighbour.map(|&other| fields(self.new, other)).or_else(|| Some(fields(self.old, *left.old.first()?)));
            compare_fields(&other.unwrap_or_default(), &fields(self.new, node), |path, same| {
                self.profile.observe(path, |seen| seen.shared.add(same));
            });
        }
    }
}
