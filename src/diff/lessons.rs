//! What the records of a list teach the profile.
//!
//! No lesson rests on what it teaches. The pairs to learn from are found without anything learnt about which fields
//! change, and a field is seen to change only in a pair that the other fields make certain. So a wrong match cannot
//! lead to more of them, and a wrong profile is outvoted in time.

use super::auto::Matcher;
use super::evidence::{Evidence, Finding, RARE};
use super::fields::{Field, by_path};
use super::profile::Question;
use super::records::List;
use super::scale::Stability;
use super::similar::rank;
use crate::oem::{HashSet, Tree, mix};

/// The weight at which a lone pair is certain. Among many candidates it takes more.
const CERTAIN: f32 = 4.0;
/// Two records whose differences weigh this much, and that nothing has paired, are certainly two.
const CERTAINLY_APART: f32 = -3.0;
/// These bound the work that one list spends on learning.
const MAX_CANDIDATES: usize = 512;
const MAX_FIELDS_WEIGHED: usize = 5000;
const MAX_CLUES: usize = 128;
const MAX_PAIRS: usize = 32;
const MAX_ARRIVALS: usize = 8;
const OTHERS_OF_EACH_KIND: usize = 6;
/// A wider record has too many couples of fields to store.
const MAX_FIELDS_IN_COUPLES: usize = 24;

/// One field of two different records.
struct Comparison {
    path: u64,
    agrees: bool,
    usual: f32,
}

/// The weight of a pair if one field that differs is forgiven, since that may be the field to learn about.
fn weight_at_best(evidence: &Evidence) -> f32 {
    evidence.worst_difference().map_or_else(|| evidence.weight(), |path| evidence.weight_without(path))
}

fn are_apart(evidence: &Evidence) -> bool {
    evidence.weight_against() <= CERTAINLY_APART && !evidence.share_a_name()
}

/// The candidates to learn from: all of them, or the first few of a long or wide list.
fn sample<'l>(list: &'l List) -> &'l [(usize, usize)] {
    let width = list.new_fields.first().map_or(0, Vec::len).max(1);
    let size = (MAX_FIELDS_WEIGHED / width).min(MAX_CANDIDATES);
    &list.candidates[..size.min(list.candidates.len())]
}

/// How many couples can be made of the records that have no plausible partner, and one more on each side.
fn strangers(list: &List, pairs: usize) -> usize {
    let sample = sample(list);
    if sample.len() == list.candidates.len() {
        return (list.old.len() - pairs + 1) * (list.new.len() - pairs + 1);
    }
    let old: HashSet<usize> = sample.iter().map(|&(old, _)| old).collect();
    let new: HashSet<usize> = sample.iter().map(|&(_, new)| new).collect();
    (old.len().min(new.len()) - pairs + 1).pow(2)
}

impl Matcher<'_> {
    /// Learns which fields an edit keeps, whether it keeps the record's place, and how common edits are.
    pub(super) fn learn_from_edits(&mut self, list: &List) {
        let certain = CERTAIN + ((list.old.len() * list.new.len()).max(1) as f32).ln() / 2.0;

        let Some(pairs) = self.plausible_pairs(list, certain) else { return };
        // Among many records that come and go, some are alike by chance. Each such likeness looks like an edit.
        let by_chance = (strangers(list, pairs.len()) as f32).ln();
        let beyond_chance = certain.max(CERTAIN + by_chance + 1.0);
        // An even sample: the best pairs alone would be those that changed least.
        let stride = pairs.len().div_ceil(MAX_PAIRS).max(1);
        let counts_edits = list.holds_records && sample(list).len() == list.candidates.len();
        for &(a, b) in pairs.iter().step_by(stride) {
            let evidence = self.weigh_by_guess(list, a, b);
            let weight = evidence.weight();
            self.learn_what_is_kept(&evidence, certain, beyond_chance);
            if weight > certain && !list.context.is_empty() {
                self.profile.observe(Question::InOrder, list.label, list.is_in_order(a, b));
            }
            if counts_edits {
                let is_edit =
                    weight > by_chance || evidence.share_a_name() || weight_at_best(&evidence) > beyond_chance;
                self.profile.observe(Question::Edited, list.label, is_edit);
            }
        }
        if counts_edits {
            let gone = list.old.len() - pairs.len();
            for _ in 0..gone.div_ceil(stride) {
                self.profile.observe(Question::Edited, list.label, false);
            }
        }
    }

    /// Each record with the one that it most likely is, by guesses alone. Nothing, if the budget of work runs out.
    fn plausible_pairs(&mut self, list: &List, certain: f32) -> Option<Vec<(usize, usize)>> {
        let mut scored = Vec::new();
        for &(a, b) in sample(list) {
            if !self.spend(2 * (list.old_fields[a].len() + list.new_fields[b].len())) {
                return None;
            }
            let evidence = self.weigh_by_guess(list, a, b);
            let weight = evidence.weight();
            let is_plausible = weight > 0.0 || weight_at_best(&evidence) > certain;
            if is_plausible && !evidence.have_other_namesakes() {
                scored.push((weight, a, b));
            }
        }
        rank(&mut scored);
        let mut old_is_taken = vec![false; list.old.len()];
        let mut new_is_taken = vec![false; list.new.len()];
        let mut pairs = Vec::new();
        for (_, a, b) in scored {
            if !old_is_taken[a] && !new_is_taken[b] {
                old_is_taken[a] = true;
                new_is_taken[b] = true;
                pairs.push((a, b));
            }
        }
        Some(pairs)
    }

    fn weigh_by_guess(&self, list: &List, old: usize, new: usize) -> Evidence {
        list.scale.weigh(&list.old_fields[old], &list.new_fields[new], Stability::Guessed, self.profile)
    }

    fn learn_what_is_kept(&mut self, evidence: &Evidence, certain: f32, beyond_chance: f32) {
        let is_edit = evidence.clues.iter().any(|clue| clue.finding != Finding::Same);
        if !is_edit || evidence.clues.len() > MAX_CLUES {
            return;
        }
        let is_certain = evidence.weight() > certain;
        for clue in &evidence.clues {
            match clue.finding {
                // The field that makes a pair certain counts too: a list's one key could not be learnt otherwise.
                Finding::Same | Finding::Revised if is_certain => self.profile.observe(Question::Kept, clue.path, true),
                Finding::Different | Finding::Recounted if evidence.weight_without(clue.path) > beyond_chance => {
                    self.profile.observe(Question::Kept, clue.path, false);
                }
                _ => {}
            }
        }
    }

    /// Learns how often different records agree, from each new record and those that it cannot be. Records that
    /// stay are not counted again.
    pub(super) fn learn_from_arrivals(&mut self, list: &List) {
        let arrivals = (0..list.new.len()).filter(|&b| self.matching.old_of(list.new[b].node).is_none());
        let arrivals: Vec<usize> = arrivals.take(MAX_ARRIVALS).collect();
        for &b in &arrivals {
            let arrival = &list.new_fields[b];
            if arrival.len() > MAX_CLUES {
                continue;
            }
            let is_counted = |other: usize| other <= b && arrivals.contains(&other);
            let changed = (0..list.new.len()).filter(|&other| !is_counted(other)).map(|other| &list.new_fields[other]);
            for sibling in changed.take(OTHERS_OF_EACH_KIND).chain(list.context.iter().take(OTHERS_OF_EACH_KIND)) {
                self.learn_what_is_shared(list, self.new, sibling, arrival);
            }
            // Some values, such as a rank or a crew, are never shared at one time, and yet are handed on.
            for (a, record) in list.old.iter().enumerate().take(OTHERS_OF_EACH_KIND) {
                let has_partner = self.matching.new_of(record.node).is_some();
                if has_partner || are_apart(&self.weigh_by_guess(list, a, b)) {
                    self.learn_what_is_shared(list, self.old, &list.old_fields[a], arrival);
                }
            }
        }
    }

    fn learn_what_is_shared(&mut self, list: &List, tree: &Tree, other: &[Field], arrival: &[Field]) {
        let mut comparisons = Vec::new();
        for sides in by_path(other, arrival) {
            let ([theirs], [own]) = sides else { continue };
            let value = self.new.value(own.node);
            if !value.is_blank() && !tree.is_blank(theirs.node) {
                let usual = list.scale.usual(own.path, &value);
                comparisons.push(Comparison { path: own.path, agrees: theirs.value == own.value, usual });
            }
        }
        let rare: Vec<&Comparison> = comparisons.iter().filter(|field| field.agrees && field.usual < RARE).collect();
        for field in &comparisons {
            self.profile.observe(Question::Shared, field.path, field.agrees);
            let leads = || rare.iter().filter(|lead| lead.path != field.path);
            if leads().any(|lead| lead.usual <= field.usual) {
                self.profile.observe(Question::Echoed, field.path, field.agrees);
            }
            if comparisons.len() <= MAX_FIELDS_IN_COUPLES {
                for lead in leads() {
                    self.profile.observe(Question::Echoed, mix(lead.path, field.path), field.agrees);
                }
            }
        }
    }
}
