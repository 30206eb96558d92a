//! Knows a departed record again after the way of reading has changed, when its key, label or parent may be other
//! than they were. "Never seen before" depends on it.

use super::Snapshot;
use crate::oem::{Flags, HashMap, NodeId, Tree, stable_hash};
use crate::wrapper::key_fields;

/// A value that more records than this have names none of them.
const MOST_BEARERS: usize = 4;
/// How many of a new record's values are looked up.
pub(crate) const MOST_SOUGHT: usize = 16;
/// A shorter value is the same key only under the same label.
const DISTINCTIVE: usize = 8;

fn fields(tree: &Tree, record: NodeId) -> impl Iterator<Item = NodeId> {
    tree.leaves(record).filter(|&field| !tree.is_blank(field))
}

fn keys(tree: &Tree, record: NodeId) -> impl Iterator<Item = NodeId> {
    key_fields(tree, record).into_iter()
}

/// The hashes of a record's key, name and link.
fn marks(tree: &Tree, record: NodeId) -> Vec<u64> {
    let values = keys(tree, record).chain(tree.child(record, "link")).map(|field| tree.value(field).to_string());
    values.chain(tree.name(record)).map(stable_hash).collect()
}

/// Pairs of an alias and the slot of a record that has it.
pub(crate) fn of_departed(departed: &HashMap<u64, Snapshot>) -> Vec<(u64, u64)> {
    let mut aliases = Vec::new();
    for (&slot, record) in departed {
        aliases.extend(marks(&record.tree, Tree::ROOT).into_iter().map(|alias| (alias, slot)));
    }
    aliases.sort_unstable();
    aliases.dedup();
    let rare = aliases.chunk_by(|a, b| a.0 == b.0).filter(|bearers| bearers.len() <= MOST_BEARERS);
    rare.flatten().copied().collect()
}

/// The aliases that a record may have had. One inside another has a key that holds only there, and has none.
pub(crate) fn sought(tree: &Tree, record: NodeId) -> Vec<u64> {
    if tree.ancestors(record).any(|above| tree.flags(above).has(Flags::RECORD)) {
        return Vec::new();
    }
    let values = fields(tree, record).map(|field| stable_hash(tree.value(field).to_string()));
    marks(tree, record).into_iter().chain(values).take(MOST_SOUGHT).collect()
}

/// What the key of one record says of another: nothing, if the other was read without those fields.
fn has_key_of(tree: &Tree, record: NodeId, other: &Tree, keyed: NodeId) -> Option<bool> {
    let has_value = |key: NodeId| {
        let value = other.value(key).to_string();
        let is_comparable = |field: NodeId| tree.label(field) == other.label(key) || value.len() >= DISTINCTIVE;
        fields(tree, record).any(|field| is_comparable(field) && tree.value(field).to_text() == value)
    };
    let has_label = |key: NodeId| fields(tree, record).any(|field| tree.label(field) == other.label(key));
    keys(other, keyed).next()?;
    if keys(other, keyed).all(has_value) {
        return Some(true);
    }
    keys(other, keyed).all(has_label).then_some(false)
}

pub(crate) fn is_same_record(departed: &Tree, tree: &Tree, record: NodeId) -> bool {
    let label = departed.label(Tree::ROOT);
    let is_another_kind = label != tree.label(record) && tree.labels().any(|known| known == label);
    let by_key =
        has_key_of(departed, Tree::ROOT, tree, record).or_else(|| has_key_of(tree, record, departed, Tree::ROOT));
    let by_name = || departed.name(Tree::ROOT).is_some_and(|name| tree.name(record) == Some(name));
    !is_another_kind && by_key.unwrap_or_else(by_name)
}
