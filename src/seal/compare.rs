//! Compares two sealed documents without the key, holding one level of each at a time.

use std::io::BufRead;
use std::ops::Range;

use anyhow::{Result, ensure};
use serde_json::{Value as Json, json};

use super::file::{Levels, Node, children_of, clear_value};
use crate::diff::script_json::counts_json;
use crate::diff::{Counts, Placement, align};
use crate::oem::{Flags, HashMap, Value, mix, stable_hash};

/// A sketch's hash that more siblings than this have says nothing of which is which.
const CROWD: usize = 16;

/// What became of a node of the new level, as far as its children need to know.
enum Fate {
    /// Equal all the way down.
    Settled,
    /// The old node's position, and its place.
    Changed(usize, String),
    Inserted(String),
}

struct Comparison {
    script: Vec<Json>,
    counts: Counts,
    is_data: bool,
}

/// The sealed script, from at most `depth` levels below the root. `complete` says whether that was all.
pub(crate) fn compare(old: impl BufRead, new: impl BufRead, depth: Option<usize>) -> Result<Json> {
    let mut old = Levels::open(old)?;
    let mut new = Levels::open(new)?;
    ensure!(old.key_id == new.key_id, "the documents were sealed with different keys");
    let mut comparison = Comparison { script: Vec::new(), counts: Counts::default(), is_data: new.is_data };
    let mut fates = match (&old.next_level()?[..], &new.next_level()?[..]) {
        ([old], [new]) => vec![comparison.pair(0, old, new)],
        _ => anyhow::bail!("a sealed document has no root"),
    };
    for _ in 0..depth.unwrap_or(usize::MAX) {
        let before = old.next_level()?;
        let after = new.next_level()?;
        fates = comparison.level(&before, &after, &fates);
        if before.is_empty() && after.is_empty() {
            break;
        }
    }
    let unopened = fates.iter().filter(|fate| !matches!(fate, Fate::Settled)).count();
    Ok(json!({
        "sealed": { "old": old.about, "new": new.about },
        "complete": unopened == 0,
        "counts": counts_json(comparison.counts),
        "script": comparison.script,
    }))
}

impl Comparison {
    fn pair(&mut self, position: usize, old: &Node, new: &Node) -> Fate {
        if old.value != new.value {
            self.counts.update += 1;
            self.script.push(json!({ "op": "update", "node": old.place, "old": old.value, "new": new.value }));
        }
        if old.flags != new.flags || old.key != new.key || old.label != new.label {
            self.script.push(json!({
                "op": "reshape",
                "node": old.place,
                "as": new.place,
                "label": new.label,
                "flags": new.flags.0,
            }));
        }
        let is_complex = |node: &Node| clear_value(&node.value).is_some_and(|value| value.is_complex());
        if old.digest == new.digest || !(is_complex(old) || is_complex(new)) {
            Fate::Settled
        } else {
            Fate::Changed(position, old.place.clone())
        }
    }

    fn insert(&mut self, node: &Node, parent: &str, position: usize, is_top: bool) -> Fate {
        if is_top && clear_value(&node.value) != Some(Value::NoItems) {
            self.counts.insert += 1;
        }
        let op = if is_top { "insert" } else { "fill" };
        self.script.push(json!({
            "op": op,
            "as": node.place,
            "parent": parent,
            "position": position,
            "label": node.label,
            "new": node.value,
            "flags": node.flags.0,
        }));
        if node.sketch.is_empty() && clear_value(&node.value).is_none() {
            Fate::Settled
        } else {
            Fate::Inserted(node.place.clone())
        }
    }

    /// A parent that changed may have lost all its children, so every parent is looked at, not only those in `new`.
    fn level(&mut self, old: &[Node], new: &[Node], parents: &[Fate]) -> Vec<Fate> {
        let mut fates = Vec::with_capacity(new.len());
        for (parent, fate) in parents.iter().enumerate() {
            let after = &new[children_of(new, parent)];
            match fate {
                Fate::Settled => fates.extend(after.iter().map(|_| Fate::Settled)),
                Fate::Inserted(place) => {
                    for (position, node) in after.iter().enumerate() {
                        fates.push(self.insert(node, place, position, false));
                    }
                }
                Fate::Changed(was, place) => self.siblings(old, children_of(old, *was), after, place, &mut fates),
            }
        }
        fates
    }

    fn siblings(&mut self, level: &[Node], range: Range<usize>, new: &[Node], parent: &str, fates: &mut Vec<Fate>) {
        let old = &level[range.clone()];
        let sources = match_siblings(old, new);
        let mut kept = vec![false; old.len()];
        for &source in sources.iter().flatten() {
            kept[source] = true;
        }
        for (gone, _) in old.iter().zip(kept).filter(|(_, kept)| !kept) {
            if clear_value(&gone.value) != Some(Value::NoItems) {
                self.counts.delete += 1;
            }
            self.script.push(json!({ "op": "delete", "node": gone.place, "old": gone.value }));
        }
        let group = |node: &Node| if self.is_data { stable_hash(&node.label) } else { 0 };
        let order: Vec<(usize, u64)> =
            sources.iter().zip(new).filter_map(|(source, node)| Some(((*source)?, group(node)))).collect();
        let mut placements = align(&order).into_iter();
        for (position, (node, source)) in new.iter().zip(sources).enumerate() {
            let Some(source) = source else {
                fates.push(self.insert(node, parent, position, true));
                continue;
            };
            if let Some(placement @ (Placement::Moved | Placement::Shifted)) = placements.next() {
                if placement == Placement::Moved {
                    self.counts.moves += 1;
                }
                let op = if placement == Placement::Moved { "move" } else { "shift" };
                self.script
                    .push(json!({ "op": op, "node": old[source].place, "parent": parent, "position": position }));
            }
            fates.push(self.pair(range.start + source, &old[source], node));
        }
    }
}

/// For each new sibling, the old one that it is: by equal subtree, by key, by shared leaves, then as a field.
fn match_siblings(old: &[Node], new: &[Node]) -> Vec<Option<usize>> {
    let mut sources = vec![None; new.len()];
    let mut taken = vec![false; old.len()];
    let is_field = |node: &Node| !node.flags.has(Flags::LISTED | Flags::RECORD) && node.key == 0 && node.value != "-";
    let label = |node: &Node| mix(stable_hash(&node.label), u64::from(node.sketch.is_empty()));
    let by_digest = |node: &Node| Some(node.digest);
    let by_key = |node: &Node| (node.key != 0).then(|| mix(node.key, label(node)));
    let by_label = |node: &Node| is_field(node).then(|| label(node));
    match_equal(old, new, &mut sources, &mut taken, by_digest);
    match_equal(old, new, &mut sources, &mut taken, by_key);
    match_sketches(old, new, &mut sources, &mut taken);
    match_equal(old, new, &mut sources, &mut taken, by_label);
    sources
}

/// Matches, in order, the siblings that are left and have the same `identity`.
fn match_equal(
    old: &[Node],
    new: &[Node],
    sources: &mut [Option<usize>],
    taken: &mut [bool],
    identity: impl Fn(&Node) -> Option<u64>,
) {
    let mut waiting: HashMap<u64, Vec<usize>> = HashMap::default();
    for (index, node) in old.iter().enumerate().rev() {
        if !taken[index]
            && let Some(identity) = identity(node)
        {
            waiting.entry(identity).or_default().push(index);
        }
    }
    for (source, node) in sources.iter_mut().zip(new) {
        if source.is_none()
            && let Some(identity) = identity(node)
            && let Some(index) = waiting.get_mut(&identity).and_then(Vec::pop)
        {
            *source = Some(index);
            taken[index] = true;
        }
    }
}

fn match_sketches(old: &[Node], new: &[Node], sources: &mut [Option<usize>], taken: &mut [bool]) {
    let mut holders: HashMap<u32, Vec<usize>> = HashMap::default();
    for (index, node) in old.iter().enumerate().filter(|(index, node)| !taken[*index] && node.key == 0) {
        for &hash in &node.sketch {
            holders.entry(hash).or_default().push(index);
        }
    }
    let mut scored = Vec::new();
    for (index, node) in new.iter().enumerate().filter(|(index, _)| sources[*index].is_none()) {
        let mut others: Vec<usize> = node
            .sketch
            .iter()
            .filter_map(|hash| holders.get(hash))
            .filter(|all| all.len() <= CROWD)
            .flatten()
            .copied()
            .collect();
        others.sort_unstable();
        let alike = others
            .chunk_by(|a, b| a == b)
            .filter(|run| run.len() * 3 >= node.sketch.len() && old[run[0]].label == node.label);
        scored.extend(alike.map(|run| (std::cmp::Reverse(run.len()), run[0].abs_diff(index), run[0], index)));
    }
    scored.sort_unstable();
    for (_, _, source, index) in scored {
        if sources[index].is_none() && !taken[source] {
            taken[source] = true;
            sources[index] = Some(source);
        }
    }
}
