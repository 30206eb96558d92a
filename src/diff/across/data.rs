//! Data whose fields are still the same needs no guessing, and loses nothing to it.

use super::patch::Patch;
use super::side::split;
use crate::diff::{Algorithm, Profile, match_trees};
use crate::oem::{HashSet, Kind, NodeId, Tree, Value};

/// `old`, but with the values that the new reader only gives another type. `None` unless both are data of one form:
/// with the same labels and flags, and keys that are made alike.
pub(crate) fn rewind_data(old: &Tree, new: &Tree) -> Option<Tree> {
    let form =
        |tree: &Tree| (0..tree.size()).map(|node| (tree.label_hash(node), tree.flags(node))).collect::<HashSet<_>>();
    let keys =
        |tree: &Tree| (0..tree.size()).map(|node| tree.key(node)).filter(|&key| key != 0).collect::<HashSet<_>>();
    let old_keys = keys(old);
    let new_keys = keys(new);
    let has_same_keys = old_keys == new_keys || !old_keys.is_disjoint(&new_keys);
    if old.kind == Kind::Prose || old.kind != new.kind || !has_same_keys || form(old) != form(new) {
        return None;
    }
    let matching = match_trees(old, new, Algorithm::Auto, &mut Profile::default());
    let words = |tree: &Tree, node: NodeId| -> Vec<u64> {
        split(&tree.value(node).to_text()).into_iter().map(|(hash, _)| hash).collect()
    };
    let mut patch = Patch::default();
    for was in old.leaves(Tree::ROOT) {
        let Some(now) = matching.new_of(was) else { continue };
        let is_text = |value: Value| value.as_text().is_some();
        if is_text(old.value(was)) != is_text(new.value(now)) && words(old, was) == words(new, now) {
            patch.values.insert(was, new.value(now).into_owned());
        }
    }
    Some(patch.apply(old))
}
