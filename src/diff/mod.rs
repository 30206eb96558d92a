//! Finds out which node of one tree became which node of another, and what changed between them.
//!
//! A matcher decides identity. One builder then turns any matching into an edit script, and one delta tree
//! shows it.

pub(crate) mod across;
mod align;
mod apply;
mod auto;
mod cover;
pub(crate) mod delta;
mod evidence;
mod fastmatch;
mod fields;
#[cfg(test)]
mod identity_tests;
mod in_place;
pub(crate) mod json_patch;
mod keys;
mod lessons;
mod matching;
mod mhdiff;
mod profile;
mod records;
mod rekeyed;
mod role;
mod scale;
pub(crate) mod script;
pub(crate) mod script_json;
mod siblings;
mod similar;
pub(crate) mod structure;
#[cfg(test)]
mod tests;
pub(crate) mod words;

pub(crate) use align::{Placement, align};
pub use apply::PatchError;
pub(crate) use matching::Matching;
pub(crate) use profile::Profile;
pub use script::{Counts, Script};

use crate::oem::Tree;

/// A way to decide which nodes are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Equal subtrees by hash, then keys, then the weight of evidence for what is left.
    #[default]
    Auto,
    /// KF-Diff+: by declared or discovered keys, in linear time.
    Keyed,
    /// KF-Diff+, with a change of order among siblings not counted.
    KeyedUnordered,
    /// FastMatch, for ordered trees such as documents.
    Ordered,
    /// MH-Diff, for unordered trees; it also finds copies and glues.
    Unordered,
}

impl Algorithm {
    pub(crate) const NAMES: [(&str, Algorithm); 5] = [
        ("auto", Algorithm::Auto),
        ("keyed", Algorithm::Keyed),
        ("keyed-unordered", Algorithm::KeyedUnordered),
        ("ordered", Algorithm::Ordered),
        ("unordered", Algorithm::Unordered),
    ];

    fn counts_order(self) -> bool {
        !matches!(self, Algorithm::KeyedUnordered | Algorithm::Unordered)
    }
}

/// The edit script that turns `old` into `new`.
pub fn diff(old: &Tree, new: &Tree, algorithm: Algorithm) -> Script {
    Script::build(old, new, &match_trees(old, new, algorithm, &mut Profile::default()))
}

/// Matches two trees. `profile` is what earlier versions taught about their fields, and learns from these.
pub(crate) fn match_trees(old: &Tree, new: &Tree, algorithm: Algorithm, profile: &mut Profile) -> Matching {
    let mut matcher = auto::Matcher::new(old, new, profile);
    match algorithm {
        Algorithm::Auto => {
            matcher.match_down();
            matcher.match_moves();
        }
        Algorithm::Keyed | Algorithm::KeyedUnordered => {
            matcher.trusts_found_keys = true;
            matcher.match_down();
        }
        Algorithm::Ordered => fastmatch::run(&mut matcher),
        Algorithm::Unordered => mhdiff::run(&mut matcher),
    }
    let mut matching = matcher.matching;
    matching.counts_order = algorithm.counts_order();
    matching
}
