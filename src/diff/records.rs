//! Pairs the records of a list that have no key: learns what it can from them, then takes the likeliest pairs first.

use super::auto::{Group, Matcher};
use super::fields::{Field, fields};
use super::profile::Question;
use super::scale::{Scale, Stability};
use super::similar::{candidates, rank};
use crate::oem::name::Namer;
use crate::oem::{Flags, HashMap, NodeId, Tree};

/// The weight that two records under different parents need.
const LIKELY_ELSEWHERE: f32 = 4.0;
/// The most weight that siblings need, however seldom the records of their list are edited.
const MOST_DOUBT: f32 = 5.0;
/// Among more strangers than this, some share a rare value by chance, however often records are edited.
const CROWD: f32 = 16.0;
/// The most that it costs a record to have left its place.
const OUT_OF_ORDER: f32 = -2.5;
/// The least weight of two records that go by one name.
const NAMED_ALIKE: f32 = MOST_DOUBT + 1.0;
/// How many matched siblings are read to learn which values are common.
const CONTEXT_RECORDS: usize = 32;
const CONTEXT_NODES: usize = 1500;

/// A record that has no partner yet.
pub(super) struct Open {
    pub node: NodeId,
    /// How many siblings before it have one.
    pub gap: usize,
}

/// The open records of one list, and their fields.
pub(super) struct List<'a> {
    pub label: u64,
    pub old: Vec<Open>,
    pub new: Vec<Open>,
    pub old_fields: Vec<Vec<Field>>,
    pub new_fields: Vec<Vec<Field>>,
    /// The fields of some new siblings that have a partner.
    pub context: Vec<Vec<Field>>,
    /// The pairs worth weighing, as places in `old` and `new`.
    pub candidates: Vec<(usize, usize)>,
    pub scale: Scale<'a>,
    /// Whether they are things in their own right, and not parts of a document.
    pub holds_records: bool,
}

impl List<'_> {
    pub fn is_in_order(&self, old: usize, new: usize) -> bool {
        self.old[old].gap == self.new[new].gap
    }
}

fn open(siblings: &[NodeId], is_matched: impl Fn(NodeId) -> bool) -> Vec<Open> {
    let unmatched = siblings.iter().enumerate().filter(|(_, node)| !is_matched(**node));
    unmatched.enumerate().map(|(open_before, (index, &node))| Open { node, gap: index - open_before }).collect()
}

impl<'a> Matcher<'a> {
    pub(super) fn match_records(&mut self, group: &Group, siblings: bool) {
        let left = self.unmatched(group);
        // A declared key that found no partner is a record that came or went.
        let keyed = |tree: &Tree, nodes: &[NodeId]| nodes.iter().all(|&node| tree.key(node) != 0);
        if siblings && keyed(self.old, &left.old) && keyed(self.new, &left.new) {
            return;
        }
        let size = |tree: &Tree, nodes: &[NodeId]| nodes.iter().map(|&node| tree.subtree(node).len()).sum::<usize>();
        let work = size(self.old, &left.old) + size(self.new, &left.new);
        let is_worth_reading = !left.is_one_sided() || (siblings && work <= CONTEXT_NODES);
        if !is_worth_reading || !self.spend(8 * work) {
            return;
        }
        let mut list = self.list(group);
        if siblings {
            self.learn_from_edits(&list);
            list.scale.refresh(self.profile);
            self.pair_siblings(&list);
            self.learn_from_arrivals(&list);
        } else {
            if list.holds_records {
                list.candidates.retain(|&(a, b)| !self.were_judged_as_siblings(list.old[a].node, list.new[b].node));
            }
            let scored = self.score(&list, 0.0);
            self.pair_above(&list, &scored, LIKELY_ELSEWHERE);
        }
    }

    /// The search for moves knows less of a list than the list does, and may not overrule it.
    fn were_judged_as_siblings(&self, old: NodeId, new: NodeId) -> bool {
        let parent_now = self.old.parent(old).and_then(|parent| self.matching.new_of(parent));
        self.new.key(new) == 0 && parent_now == self.new.parent(new)
    }

    fn list(&self, group: &Group) -> List<'a> {
        let old = open(&group.old, |node| self.matching.new_of(node).is_some());
        let new = open(&group.new, |node| self.matching.old_of(node).is_some());
        let old_fields: Vec<Vec<Field>> = old.iter().map(|record| fields(self.old, record.node)).collect();
        let new_fields: Vec<Vec<Field>> = new.iter().map(|record| fields(self.new, record.node)).collect();
        let context = self.context(group);
        let mut candidates = candidates(
            old.len(),
            new.len(),
            |index| old_fields[index].iter().map(Field::feature),
            |index| new_fields[index].iter().map(Field::feature),
        );
        candidates.retain(|&(a, b)| self.may_pair(old[a].node, new[b].node));
        let scale = Scale::new(self.old, self.new, &old_fields, &new_fields, &context, self.profile);
        let label = self.new.label_hash(group.new[0]);
        let holds_records = self.new.flags(group.new[0]).has(Flags::RECORD | Flags::LISTED);
        List { label, old, new, old_fields, new_fields, context, candidates, scale, holds_records }
    }

    fn context(&self, group: &Group) -> Vec<Vec<Field>> {
        let mut context = Vec::new();
        let mut size = 0;
        for &node in group.new.iter().filter(|&&node| self.matching.old_of(node).is_some()).take(CONTEXT_RECORDS) {
            size += self.new.subtree(node).len();
            if size >= CONTEXT_NODES {
                break;
            }
            context.push(fields(self.new, node));
        }
        context
    }

    fn pair_siblings(&mut self, list: &List) {
        if !list.holds_records {
            let scored = self.score(list, 0.0);
            self.pair_above(list, &scored, 0.0);
            return;
        }
        // Its place never speaks for a pair, and speaks against one only once edits are known to keep theirs.
        let moves = 1.0 - self.profile.get(Question::InOrder, list.label).rate(0.5);
        let scored = self.score(list, (2.0 * moves).ln().clamp(OUT_OF_ORDER, 0.0));
        self.pair_above(list, &scored, MOST_DOUBT);
        self.pair_above(list, &scored, self.doubt(list));
        self.pair_by_name(list);
    }

    /// A small record has too few fields to outweigh a change in one. It is still the same record if it has kept a
    /// name that no other has, and all else.
    fn pair_by_name(&mut self, list: &List) {
        let mut holders: HashMap<u64, usize> = HashMap::default();
        for field in list.old_fields.iter().chain(&list.new_fields).chain(&list.context).flatten() {
            *holders.entry(field.feature()).or_default() += 1;
        }
        let mut names = Namer::new(self.new);
        for &(a, b) in &list.candidates {
            let old = &list.old_fields[a];
            let new = &list.new_fields[b];
            let node = list.new[b].node;
            let differing: Vec<_> = old.iter().zip(new).filter(|(old, new)| old.feature() != new.feature()).collect();
            let [(was, now)] = differing[..] else { continue };
            // A figure of its own before the name, such as an order's number, may be what really tells the records apart.
            let is_shared = holders[&was.feature()] + holders[&now.feature()] > 2;
            let is_words = self.new.text(now.node).is_some_and(|text| !text.contains(|c: char| c.is_ascii_digit()));
            if self.matching.old_of(node).is_some() || old.len() != new.len() {
                continue;
            }
            let name = names.name(node);
            let is_own_name = |(old, new): (&Field, &Field)| {
                let is_name = name.is_some() && self.new.text(new.node) == name;
                let is_detail = is_shared || is_words || now.node > new.node;
                is_name && is_detail && old.feature() == new.feature() && holders[&new.feature()] == 2
            };
            let has_kept_name = old.iter().zip(new).any(is_own_name);
            if has_kept_name && !list.scale.weigh(old, new, Stability::Learnt, self.profile).are_named_apart() {
                self.pair(list.old[a].node, node);
            }
        }
    }

    /// The odds against a pair before its fields are read. Where records mostly come and go, a likeness is more
    /// often chance, and the more so the more have come.
    fn doubt(&self, list: &List) -> f32 {
        let edited = self.profile.get(Question::Edited, list.label).rate(0.5);
        let unpaired = list.new.iter().filter(|record| self.matching.old_of(record.node).is_none()).count();
        let arrivals = (unpaired as f32 * (1.0 - 2.0 * edited)).max(1.0);
        let odds = (arrivals * (1.0 - edited) / edited).max(unpaired as f32 / CROWD);
        odds.ln().clamp(0.0, MOST_DOUBT)
    }

    /// The candidates that could be pairs, the likeliest first.
    fn score(&mut self, list: &List, out_of_order: f32) -> Vec<(f32, usize, usize)> {
        let mut scored = Vec::new();
        for &(a, b) in &list.candidates {
            let old = &list.old_fields[a];
            let new = &list.new_fields[b];
            if !self.spend(2 * (old.len() + new.len())) {
                break;
            }
            if old.iter().map(Field::feature).eq(new.iter().map(Field::feature)) {
                scored.push((f32::MAX, a, b));
                continue;
            }
            let evidence = list.scale.weigh(old, new, Stability::Learnt, self.profile);
            if list.holds_records && evidence.are_named_apart() {
                continue;
            }
            let mut weight = evidence.weight();
            if !list.is_in_order(a, b) {
                weight += out_of_order;
            }
            if list.holds_records && evidence.are_named_alike() {
                weight = weight.max(NAMED_ALIKE);
            }
            if weight > 0.0 {
                scored.push((weight, a, b));
            }
        }
        rank(&mut scored);
        scored
    }

    fn pair_above(&mut self, list: &List, scored: &[(f32, usize, usize)], threshold: f32) {
        for &(_, a, b) in scored.iter().take_while(|(weight, ..)| *weight > threshold) {
            self.pair(list.old[a].node, list.new[b].node);
        }
    }
}
