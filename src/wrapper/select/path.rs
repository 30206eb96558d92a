//! The paths of `ignore` and `only`: labels from the root, with `%` and `#` as in a query. `row[North quay]` is the
//! row of that name, and `paragraph[2]` is the second paragraph among its siblings.

use serde::{Deserialize, Serialize};

use crate::oem::text::like;
use crate::oem::{NodeId, Tree};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Path(Vec<String>);

impl Path {
    pub fn parse(text: &str) -> Path {
        let mut steps: Vec<String> = Vec::new();
        let pieces: Vec<&str> = text.trim().trim_start_matches("ViewRoot.").split('.').collect();
        for (index, piece) in pieces.iter().enumerate() {
            let closes_later = pieces[index..].iter().any(|later| later.ends_with(']'));
            match steps.last_mut() {
                Some(open) if open.contains('[') && !open.contains(']') && closes_later => open.extend([".", piece]),
                _ => steps.push((*piece).to_owned()),
            }
        }
        Path(steps)
    }

    /// `trail` has the nodes from below the root down to the one that is asked about.
    pub fn matches(&self, tree: &Tree, trail: &[NodeId]) -> bool {
        // `reached[n]`: whether the steps so far can account for the first n nodes.
        let mut reached: Vec<bool> = (0..=trail.len()).map(|count| count == 0).collect();
        for step in &self.0 {
            if step == "#" {
                for count in 1..=trail.len() {
                    reached[count] |= reached[count - 1];
                }
            } else {
                for count in (1..=trail.len()).rev() {
                    reached[count] = reached[count - 1] && fits(step, tree, trail[count - 1]);
                }
                reached[0] = false;
            }
        }
        reached[trail.len()]
    }
}

fn fits(step: &str, tree: &Tree, node: NodeId) -> bool {
    if like(tree.label(node), step, false) {
        return true;
    }
    let Some((label, which)) = step.strip_suffix(']').and_then(|step| step.rsplit_once('[')) else { return false };
    if !like(tree.label(node), label, false) {
        return false;
    }
    match tree.name(node) {
        Some(name) => like(&name, which, false),
        None => {
            which.parse::<usize>().is_ok_and(|place| place > 0 && namesakes(tree, node).nth(place - 1) == Some(node))
        }
    }
}

/// The siblings of `node` that have its label, itself included.
fn namesakes(tree: &Tree, node: NodeId) -> impl Iterator<Item = NodeId> {
    let siblings = tree.parent(node).into_iter().flat_map(|parent| tree.children(parent));
    siblings.filter(move |&sibling| tree.label_hash(sibling) == tree.label_hash(node))
}

/// The path that names this one node, whatever it says.
pub(crate) fn path_to(tree: &Tree, node: NodeId) -> String {
    let mut steps = Vec::new();
    for step in std::iter::once(node).chain(tree.ancestors(node)).filter(|&step| step != Tree::ROOT) {
        let label = tree.label(step).replace('.', "%");
        let value_names_it = tree.parent(node) == Some(step) && tree.name(step).as_deref() == tree.text(node);
        steps.push(match tree.name(step) {
            Some(_) if value_names_it => label,
            Some(name) => format!("{label}[{}]", name.replace(['[', ']', '\\'], "%")),
            None if namesakes(tree, step).nth(1).is_some() => {
                format!("{label}[{}]", namesakes(tree, step).take_while(|&other| other <= step).count())
            }
            None => label,
        });
    }
    steps.reverse();
    steps.join(".")
}
