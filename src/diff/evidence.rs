//! What the fields of two records say for and against their being one, and how that adds up.

use super::profile::{Profile, Question};
use crate::oem::mix;

/// Fields tend to change together, so each further one that differs counts for this share of the last.
const FURTHER_DIFFERENCE: f32 = 0.6;
/// The same for fields that agree.
pub(super) const FURTHER_AGREEMENT: f32 = 0.85;
/// When this many numbers differ, they are counters, which say nothing about whose they are.
const COUNTERS: usize = 8;
/// A field in which records agree less often than this is rare: others may merely echo it.
pub(super) const RARE: f32 = 0.25;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Finding {
    Same,
    /// A text with a small edit.
    Revised,
    Different,
    /// A number that differs, and may be a counter.
    Recounted,
    /// A list, or a value that only one side has.
    Other,
}

/// What one field says.
#[derive(Clone, Copy)]
pub(super) struct Clue {
    pub path: u64,
    pub finding: Finding,
    pub weight: f32,

    /// How often two records agree in the field.
    pub usual: f32,
}

impl Clue {
    pub fn new(path: u64, finding: Finding, weight: f32) -> Clue {
        Clue { path, finding, weight, usual: 1.0 }
    }
}

/// What the identifying values of two records say: their ids, links, names and case numbers.
#[derive(Clone, Copy, Default)]
pub(super) struct Names {
    /// How many agree, in a value that no other record has.
    pub agreements: usize,
    pub differences: usize,
    /// An id or link is among the agreements.
    pub share_address: bool,
    /// One of the agreements is in a field that pairs off all the records.
    pub pair_off: bool,
    pub ids_differ: bool,
    /// One differs, and lives on in another record.
    pub belong_elsewhere: bool,
}

#[derive(Default)]
pub(super) struct Evidence {
    pub clues: Vec<Clue>,
    pub names: Names,
    /// Whether the two have something in common that no other record has.
    pub shares_own_value: bool,
}

impl Evidence {
    pub fn weight(&self) -> f32 {
        total(self.clues.iter())
    }

    pub fn weight_without(&self, path: u64) -> f32 {
        total(self.clues.iter().filter(|clue| clue.path != path))
    }

    /// The path of the field that speaks most against the pair.
    pub fn worst_difference(&self) -> Option<u64> {
        let differences = self.clues.iter().filter(|clue| clue.weight < 0.0);
        differences.min_by(|a, b| a.weight.total_cmp(&b.weight)).map(|clue| clue.path)
    }

    pub fn weight_against(&self) -> f32 {
        total(self.clues.iter().filter(|clue| clue.weight < 0.0))
    }

    /// Whether they go by different names, which no number of common values makes up for. One name alone may be
    /// corrected, if something else of the record's own vouches for it.
    pub fn are_named_apart(&self) -> bool {
        let Names { agreements, differences, share_address, ids_differ, .. } = self.names;
        if ids_differ || self.have_other_namesakes() {
            return true;
        }
        let is_correction = differences == 1 && self.shares_own_value;
        differences > agreements && !share_address && !is_correction
    }

    pub fn share_a_name(&self) -> bool {
        self.names.agreements > 0
    }

    /// Whether they share no name, and the name of one is that of a third record.
    pub fn have_other_namesakes(&self) -> bool {
        self.names.belong_elsewhere && !self.share_a_name()
    }

    /// Whether they go by one name in a list that kept all its names, whatever became of their other fields.
    pub fn are_named_alike(&self) -> bool {
        self.names.pair_off && self.names.differences == 0
    }
}

fn total<'a>(clues: impl Iterator<Item = &'a Clue> + Clone) -> f32 {
    let are_counters = clues.clone().filter(|clue| clue.finding == Finding::Recounted).count() >= COUNTERS;
    let counted = clues.filter(|clue| !are_counters || clue.finding != Finding::Recounted);
    let mut weights: Vec<f32> = counted.map(|clue| clue.weight).collect();
    weights.sort_unstable_by(f32::total_cmp);
    let (against, in_favour) = weights.split_at(weights.partition_point(|&weight| weight < 0.0));
    tapered(in_favour.iter(), FURTHER_AGREEMENT) + tapered(against.iter().rev(), FURTHER_DIFFERENCE)
}

/// A street brings its town and its position with it. So beside the rarest field that agrees, another counts only as
/// far as it fails to follow that one in different records.
pub(super) fn discount_echoes(clues: &mut [Clue], profile: &Profile) {
    let rare = clues.iter().filter(|clue| clue.finding == Finding::Same && clue.usual < RARE);
    let Some(rarest) = rare.min_by(|a, b| a.usual.total_cmp(&b.usual)).map(|clue| clue.path) else { return };
    for clue in clues.iter_mut().filter(|clue| clue.finding == Finding::Same && clue.path != rarest) {
        let by_chance = (-clue.weight).exp();
        let after_any = profile.get(Question::Echoed, clue.path).rate(by_chance);
        let after_this = profile.get(Question::Echoed, mix(rarest, clue.path)).eager_rate(after_any);
        clue.weight = clue.weight.min(-after_this.ln());
    }
}

/// Sums weights that come weakest first, each counting for a share of the next.
pub(super) fn tapered<'a>(weights: impl Iterator<Item = &'a f32>, taper: f32) -> f32 {
    weights.fold(0.0, |weaker, weight| weight + taper * weaker)
}
