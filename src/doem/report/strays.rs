//! The values that one snapshot has lost track of. If the other has them too, only their markup has changed.

use super::side::Side;
use crate::oem::{HashSet, NodeId, Tree, Value};

/// By their hashes.
#[derive(Default)]
pub(super) struct Strays {
    /// Those outside the records that are on both sides, and those inside.
    loose: HashSet<u64>,
    fields: HashSet<u64>,
    /// Those inside, each with its record as the other side numbers it.
    by_record: HashSet<(u64, NodeId)>,
    /// Those that are furniture here, and not on the other side.
    furniture: HashSet<u64>,
}

impl Strays {
    /// Those of `side`, for `other` to ask about.
    pub fn of(side: &Side, other: &Side, partner: impl Fn(NodeId) -> Option<NodeId>) -> Strays {
        let tree = side.tree;
        let mut strays = Strays::default();
        for leaf in tree.leaves(Tree::ROOT).filter(|&leaf| !side.is_link_text(leaf)) {
            let record = side.lasting_record(leaf).and_then(&partner);
            if side.quiet[leaf] && record.is_none() && partner(leaf).is_none_or(|twin| !other.quiet[twin]) {
                strays.furniture.insert(tree.value(leaf).hash());
            }
            match (partner(leaf), record) {
                (None, None) => {
                    strays.loose.insert(tree.value(leaf).hash());
                }
                (None, Some(record)) => {
                    strays.fields.insert(tree.value(leaf).hash());
                    strays.by_record.insert((tree.value(leaf).hash(), record));
                }
                // The same words are read as a label and its value on one side alone.
                (Some(twin), Some(record)) if side.quiet[leaf] != other.quiet[twin] => {
                    let text = tree.text(leaf).unwrap_or_default();
                    let value = text.split_once(": ").map_or(text, |(_, value)| value);
                    strays.by_record.extend([text, value].map(|text| (Value::text(text).hash(), record)));
                }
                (Some(_), _) => {}
            }
        }
        strays
    }

    pub fn is_in_furniture(&self, value: &Value) -> bool {
        self.furniture.contains(&value.hash())
    }

    /// A value that leaves one lasting `record` and comes to another is a change in both.
    pub fn has(&self, value: &Value, record: Option<NodeId>) -> bool {
        let hash = value.hash();
        let in_records =
            record.map_or_else(|| self.fields.contains(&hash), |record| self.by_record.contains(&(hash, record)));
        in_records || self.loose.contains(&hash)
    }
}
