//! Pairs the parts of a document that are left over, where one stands in another's place. The place alone is never
//! enough: they must be alike, or be the one value that belongs there.

use super::auto::{Group, Matcher};
use super::role::Role;
use super::similar::Bag;
use crate::oem::text::{tokens, words};
use crate::oem::{Flags, HashMap, NodeId, Tree, mix};

/// A text of no more words than this could be a value or a label.
const SHORT_TEXT_WORDS: usize = 6;
/// A longer run of short texts is a list, and not labels with their values.
const LABELLED_RUN: usize = 40;
/// How alike two parts of a document must be when each is all that stands in the other's place.
const ALIKE_IN_PLACE: f32 = 0.35;

fn is_short(tree: &Tree, node: NodeId) -> bool {
    !tree.is_complex(node) && tree.text(node).is_none_or(|text| words(text).nth(SHORT_TEXT_WORDS).is_none())
}

/// Whether a node says what the next one is: a heading, `Opening hours:` or `Status`.
fn is_label(tree: &Tree, node: NodeId) -> bool {
    let Some(text) = tree.text(node) else { return false };
    let names_a_state = || words(text).nth(2).is_none() && Role::of(text) == Role::State;
    tree.label(node) == "heading" || text.ends_with([':', '：']) || names_a_state()
}

/// Whether the sibling at `index` ends a couple in a run of short texts that could be `Ward`, `North`, `State`, `Open`.
fn ends_a_couple(tree: &Tree, siblings: &[NodeId], index: usize) -> bool {
    let is_in_run =
        |other: &&NodeId| tree.label_hash(**other) == tree.label_hash(siblings[index]) && is_short(tree, **other);
    let before: Vec<&NodeId> = siblings[..index].iter().rev().take(LABELLED_RUN).take_while(is_in_run).collect();
    let after: Vec<&NodeId> = siblings[index + 1..].iter().take(LABELLED_RUN).take_while(is_in_run).collect();
    let is_plain_name = |text: &str| words(text).nth(3).is_none() && !text.contains(|c: char| c.is_ascii_digit());
    let mut labels = before.iter().step_by(2).chain(after.iter().step_by(2));
    let is_in_couples = !before.len().is_multiple_of(2) && after.len().is_multiple_of(2);
    is_in_couples
        && before.len() + after.len() < LABELLED_RUN
        && labels.all(|&&label| tree.text(label).is_some_and(is_plain_name))
}

/// Whether two values differ only in their figures, as `€640` and `€590` do.
fn are_one_figure(old: &str, new: &str) -> bool {
    fn form(text: &str) -> impl Iterator<Item = &str> {
        let is_figure = |token: &str| token.starts_with(|c: char| c.is_ascii_digit());
        tokens(text).map(move |token| if is_figure(token) { "0" } else { token })
    }
    form(old).eq(form(new))
}

/// How many short texts there are under each label.
fn short_texts(tree: &Tree, siblings: &[NodeId]) -> HashMap<u64, usize> {
    let mut counts = HashMap::default();
    for &node in siblings.iter().filter(|&&node| is_short(tree, node)) {
        *counts.entry(tree.label_hash(node)).or_default() += 1;
    }
    counts
}

impl Matcher<'_> {
    pub(super) fn pair_in_place(&mut self, children: &Group) {
        let gaps = self.gaps(children);
        if gaps.is_empty() {
            return;
        }
        let short_before = short_texts(self.old, &children.old);
        let short_now = short_texts(self.new, &children.new);
        for gap in gaps {
            let label = self.new.label_hash(gap.new[0]);
            let is_only_value = short_before.get(&label) == Some(&1) && short_now.get(&label) == Some(&1);
            let is_labelled = gap.new.len() == 1 && self.follows_label(children, gap.new[0]);
            // Where several short texts give way to others, a figure among them is part of another thing.
            let mut values = gap.old.iter().zip(&gap.new).filter(|(old, new)| self.are_values(**old, **new));
            let are_figures = values
                .all(|(&old, &new)| are_one_figure(&self.old.value(old).to_text(), &self.new.value(new).to_text()));
            let are_fields = self.is_in_record(gap.new[0]) || is_only_value || is_labelled || are_figures;
            for (&old, &new) in gap.old.iter().zip(&gap.new) {
                let is_record = (self.old.flags(old) | self.new.flags(new)).has(Flags::RECORD | Flags::LISTED);
                let is_new_value = are_fields && self.are_values(old, new);
                if !is_record && (is_new_value || self.are_alike(old, new)) {
                    self.pair(old, new);
                }
            }
        }
    }

    /// The unmatched nodes that have one label and follow the same matched neighbour, where there are as many as before.
    fn gaps(&self, children: &Group) -> Vec<Group> {
        let mut waiting: HashMap<u64, Group> = HashMap::default();
        let mut after = 0;
        for &node in &children.old {
            match self.matching.new_of(node) {
                Some(partner) => after = partner,
                None => waiting.entry(mix(after as u64, self.old.label_hash(node))).or_default().old.push(node),
            }
        }
        after = 0;
        for &node in &children.new {
            if self.matching.old_of(node).is_some() {
                after = node;
            } else if let Some(group) = waiting.get_mut(&mix(after as u64, self.new.label_hash(node))) {
                group.new.push(node);
            }
        }
        let mut gaps: Vec<Group> = waiting.into_values().filter(|group| group.old.len() == group.new.len()).collect();
        gaps.sort_unstable_by_key(|gap| gap.old[0]);
        gaps
    }

    fn follows_label(&self, children: &Group, node: NodeId) -> bool {
        let index = children.new.partition_point(|&other| other < node);
        let Some(&label) = children.new[..index].last() else { return false };
        let is_unchanged = self.matching.old_of(label).is_some_and(|was| self.old.hash(was) == self.new.hash(label));
        is_unchanged && (is_label(self.new, label) || ends_a_couple(self.new, &children.new, index))
    }

    /// A page's record has many fields called `text`, and is already known to be the same thing.
    fn is_in_record(&self, node: NodeId) -> bool {
        self.is_prose() && self.new.parent(node).is_some_and(|parent| self.new.flags(parent).has(Flags::RECORD))
    }

    fn is_list_item(&self, new: NodeId) -> bool {
        self.is_prose() && self.new.label(new) == "item"
    }

    fn are_values(&self, old: NodeId, new: NodeId) -> bool {
        is_short(self.old, old) && is_short(self.new, new) && !self.is_list_item(new)
    }

    fn are_alike(&mut self, old: NodeId, new: NodeId) -> bool {
        let before = Bag::of_subtree(self.old, old);
        let after = Bag::of_subtree(self.new, new);
        if self.is_list_item(new) && before.len() <= 1 {
            return false;
        }
        self.spend(before.len() + after.len()) && before.likeness(&after, |_| 1.0) >= ALIKE_IN_PLACE
    }
}
