//! Weighs whether two records without a key are one, field by field, as record linkage does.
//!
//! A field that agrees counts for as much as its value is rare; one that differs counts against as much as that
//! field is usually stable. The weights are log-likelihood ratios.

use super::evidence::{Clue, Evidence, FURTHER_AGREEMENT, Finding, RARE, discount_echoes, tapered};
use super::fields::{Field, by_path};
use super::profile::{Profile, Question, Tally};
use super::role::{Role, is_small_count};
use super::similar::Bag;
use crate::oem::{HashMap, Tree, Value};

/// What a text field gains when its values pair off all the records, as a key's would.
const PAIRS_OFF: f32 = 1.2;
/// The cost of a field that only one side has filled in.
const FILLED_IN: f32 = -0.3;
/// The cost of two lists with nothing in common.
const UNLIKE_LISTS: f32 = -2.0;
/// How many pairs of siblings a guess at a field's rate of agreement is worth.
const GUESS_IN_PAIRS: f32 = 3.0;
/// A name or link that is kept less often than this identifies nothing.
const STABLE: f32 = 0.8;
/// Nor does one that records share more often than this.
const DISTINCT: f32 = 0.06;
/// A list has stayed if one field shows, beyond chance, that this share of its records is still there, and this many.
const STAYING_SHARE: f32 = 0.6;
const STAYING_AT_LEAST: f32 = 1.8;
/// The guess at how often a field is kept, if it has no value left in a list that stayed.
const RESTLESS: f32 = 0.2;
/// A long list repeats most of its values, and needs no room for each.
const MOST_RESERVED: usize = 2000;

/// Where the chance that a field keeps its value comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stability {
    /// From its name and look alone. Only evidence weighed so may teach, or a mistake would feed on itself.
    Guessed,
    Learnt,
}

/// How many old and new records hold a value.
#[derive(Clone, Copy, Default, PartialEq)]
struct Holders {
    old: u32,
    new: u32,
}

impl Holders {
    const OLD: Holders = Holders { old: 1, new: 0 };
    const NEW: Holders = Holders { old: 0, new: 1 };
    const ONE_EACH: Holders = Holders { old: 1, new: 1 };
}

/// What is known of one path, from the siblings and from the history.
struct Column {
    role: Role,
    /// How many pairs of siblings agree in it.
    agreeing: f32,
    /// Whether its values pair the records off.
    is_like_key: bool,
    /// How many of the old records' values one old and one new record hold.
    survivors: f32,
    /// Whether any old value is still there.
    has_old_value: bool,
    kept: Tally,
    shared: Tally,
}

struct Chances {
    /// That the field keeps its value in an edit.
    kept: f32,
    /// That any two records agree in it.
    usual: f32,
    /// That another record has this very value.
    this_value: f32,
}

/// Weighs the records of one list.
pub(super) struct Scale<'a> {
    old: &'a Tree,
    new: &'a Tree,
    holders: HashMap<u64, Holders>,
    columns: HashMap<u64, Column>,
    /// How many siblings a record has.
    siblings: f32,
    sibling_pairs: f32,
    /// Whether every record changed and yet most are still there, as when each carries the time of the poll.
    has_stayed: bool,
}

impl<'a> Scale<'a> {
    /// `context` are new records that have their partners already.
    pub fn new(
        old_tree: &'a Tree,
        new_tree: &'a Tree,
        old: &[Vec<Field>],
        new: &[Vec<Field>],
        context: &[Vec<Field>],
        profile: &Profile,
    ) -> Scale<'a> {
        let sizes = [old.len() + context.len(), new.len() + context.len()];
        let mut scale = Scale {
            old: old_tree,
            new: new_tree,
            holders: HashMap::default(),
            columns: HashMap::default(),
            siblings: sizes[0].max(sizes[1]).saturating_sub(1) as f32,
            sibling_pairs: sizes.iter().map(|&size| (size * size.saturating_sub(1) / 2) as f32).sum(),
            has_stayed: false,
        };
        scale.count(old_tree, old, Holders::OLD, profile);
        scale.count(new_tree, new, Holders::NEW, profile);
        scale.count(new_tree, context, Holders::ONE_EACH, profile);
        if old.len() >= 2 && old.len() == new.len() {
            scale.find_likely_keys(old);
        }
        if context.is_empty() {
            scale.count_survivors(old);
            scale.has_stayed = scale.most_survive(old.len() as f32, new.len() as f32);
        }
        scale
    }

    fn count(&mut self, tree: &Tree, records: &[Vec<Field>], sides: Holders, profile: &Profile) {
        self.holders.reserve(records.iter().map(Vec::len).sum::<usize>().min(MOST_RESERVED));
        for same_path in records.iter().flat_map(|fields| fields.chunk_by(|one, other| one.path == other.path)) {
            let Field { path, node, .. } = same_path[0];
            let column = self.columns.entry(path).or_insert_with(|| Column {
                role: Role::of_field(tree, node),
                agreeing: 0.0,
                is_like_key: false,
                survivors: 0.0,
                has_old_value: false,
                kept: profile.get(Question::Kept, path),
                shared: profile.get(Question::Shared, path),
            });
            // Two blanks are not an agreement.
            for field in same_path.iter().filter(|field| !tree.is_blank(field.node)) {
                let holders = self.holders.entry(field.feature()).or_default();
                column.agreeing += (holders.old * sides.old + holders.new * sides.new) as f32;
                holders.old += sides.old;
                holders.new += sides.new;
            }
        }
    }

    fn find_likely_keys(&mut self, old: &[Vec<Field>]) {
        for field in &old[0] {
            if let Some(column) = self.columns.get_mut(&field.path) {
                column.is_like_key = self.old.text(field.node).is_some();
            }
        }
        for field in old.iter().flatten() {
            if self.holders(field) != Holders::ONE_EACH
                && let Some(column) = self.columns.get_mut(&field.path)
            {
                column.is_like_key = false;
            }
        }
    }

    fn count_survivors(&mut self, old: &[Vec<Field>]) {
        for field in old.iter().flatten() {
            let holders = self.holders(field);
            let Some(column) = self.columns.get_mut(&field.path) else { continue };
            column.has_old_value |= holders.new > 0;
            if holders == Holders::ONE_EACH && self.old.text(field.node).is_some() {
                column.survivors += 1.0;
            }
        }
    }

    fn most_survive(&self, old_count: f32, new_count: f32) -> bool {
        let enough = (STAYING_SHARE * old_count.max(new_count)).max(STAYING_AT_LEAST);
        let by_chance = |column: &Column| column.shared.rate(0.0) * old_count * new_count;
        self.columns.values().any(|column| column.survivors - by_chance(column) >= enough)
    }

    /// Takes up what the certain pairs of this very list have just taught.
    pub fn refresh(&mut self, profile: &Profile) {
        for (&path, column) in &mut self.columns {
            column.kept = profile.get(Question::Kept, path);
        }
    }

    fn holders(&self, field: &Field) -> Holders {
        self.holders.get(&field.feature()).copied().unwrap_or_default()
    }

    /// How often two different records agree in the field at `path`, which has values such as `value`.
    pub fn usual(&self, path: u64, value: &Value) -> f32 {
        let column = &self.columns[&path];
        self.usual_in(column, column.role.guess(value).shared)
    }

    fn usual_in(&self, column: &Column, guess: f32) -> f32 {
        let here = (column.agreeing / self.sibling_pairs.max(1.0)).min(1.0);
        // The old and the new siblings are mostly the same ones.
        let pairs = self.sibling_pairs / 2.0;
        let experience = GUESS_IN_PAIRS + column.shared.trials();
        let usual = (here * pairs + column.shared.rate(guess) * experience) / (pairs + experience);
        usual.clamp(1e-4, 0.98)
    }

    fn chances(&self, field: &Field, column: &Column, holders: Holders, stability: Stability) -> Chances {
        let value = self.old.value(field.node);
        let mut guess = column.role.guess(&value);
        if self.has_stayed && !column.has_old_value {
            guess.kept = RESTLESS;
        }
        let kept = match stability {
            Stability::Guessed => guess.kept,
            Stability::Learnt => column.kept.cautious_rate(guess.kept).clamp(0.02, 0.998),
        };
        let usual = self.usual_in(column, guess.shared);
        // The usual rate is as if the value had been met once in so many records; the siblings add to that sample.
        let mut this_value = holders.old.max(holders.new).max(1) as f32 / (self.siblings + 1.0 / usual);
        if is_small_count(&value) && column.role != Role::Identifier {
            // A rank is distinct among siblings, and yet passes from one to the next.
            this_value = this_value.max(1.0 / (self.siblings + GUESS_IN_PAIRS));
        }
        Chances { kept, usual, this_value }
    }

    pub fn weigh(&self, old: &[Field], new: &[Field], stability: Stability, profile: &Profile) -> Evidence {
        let mut evidence = Evidence { clues: Vec::with_capacity(old.len().min(32)), ..Evidence::default() };
        for sides in by_path(old, new) {
            match sides {
                ([], [only, ..]) | ([only, ..], []) => {
                    evidence.clues.push(Clue::new(only.path, Finding::Other, FILLED_IN))
                }
                ([old], [new]) => self.weigh_field(old, new, stability, &mut evidence),
                (old, new) => self.weigh_lists(old, new, stability, &mut evidence),
            }
        }
        discount_echoes(&mut evidence.clues, profile);
        evidence
    }

    fn weigh_field(&self, old: &Field, new: &Field, stability: Stability, evidence: &mut Evidence) {
        let old_value = self.old.value(old.node);
        let new_value = self.new.value(new.node);
        if old_value.is_blank() || new_value.is_blank() {
            if old.value != new.value {
                evidence.clues.push(Clue::new(old.path, Finding::Other, FILLED_IN));
            }
            return;
        }
        let column = &self.columns[&old.path];
        let holders = self.holders(old);
        let Chances { kept, usual, this_value } = self.chances(old, column, holders, stability);
        let agreement = (kept / this_value).ln().max(0.0);
        let is_name = kept >= STABLE && usual < DISTINCT && column.role.identifies(&old_value);
        let is_address = matches!(column.role, Role::Identifier | Role::Address);
        let lives_on = holders == Holders::ONE_EACH;
        if old.value == new.value {
            let bonus = if column.is_like_key { PAIRS_OFF } else { 0.0 };
            let weight = agreement + bonus;
            evidence.clues.push(Clue { path: old.path, finding: Finding::Same, weight, usual });
            evidence.shares_own_value |= lives_on && usual < RARE;
            if is_name && lives_on {
                evidence.names.agreements += 1;
                evidence.names.share_address |= is_address;
                evidence.names.pair_off |= column.is_like_key;
            }
            return;
        }
        let belongs_elsewhere = is_name && (lives_on || self.holders(new) == Holders::ONE_EACH);
        let texts = old_value.as_text().zip(new_value.as_text());
        let may_be_revised = !belongs_elsewhere && !is_address;
        if may_be_revised && texts.is_some_and(|(old, new)| is_revision(old, new)) {
            evidence.clues.push(Clue::new(old.path, Finding::Revised, agreement / 4.0));
            return;
        }
        if is_name {
            evidence.names.differences += 1;
            evidence.names.ids_differ |= column.role == Role::Identifier;
            evidence.names.belong_elsewhere |= belongs_elsewhere;
        }
        let is_number = matches!(old_value, Value::Int(_) | Value::Real(_));
        let is_quantity = is_number && (kept < 0.9 || column.role == Role::Leading);
        let finding = if is_quantity { Finding::Recounted } else { Finding::Different };
        evidence.clues.push(Clue::new(old.path, finding, ((1.0 - kept) / (1.0 - usual)).ln().min(0.0)));
    }

    fn weigh_lists(&self, old: &[Field], new: &[Field], stability: Stability, evidence: &mut Evidence) {
        let column = &self.columns[&old[0].path];
        let mut weights = Vec::with_capacity(old.len().min(new.len()));
        let mut others = new.iter().peekable();
        for field in old {
            while others.next_if(|other| other.value < field.value).is_some() {}
            if others.peek().is_some_and(|other| other.value == field.value) {
                let holders = self.holders(field);
                let Chances { kept, this_value, .. } = self.chances(field, column, holders, stability);
                weights.push((kept / this_value).ln().max(0.0));
                evidence.shares_own_value |= holders == Holders::ONE_EACH;
            }
        }
        weights.sort_unstable_by(f32::total_cmp);
        let overlap = (weights.len() as f32 / old.len().max(new.len()) as f32).min(1.0);
        let in_favour = tapered(weights.iter(), FURTHER_AGREEMENT) * overlap.sqrt() * (1.0 + overlap);
        for weight in [in_favour, UNLIKE_LISTS * (1.0 - overlap)] {
            evidence.clues.push(Clue::new(old[0].path, Finding::Other, weight));
        }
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
