//! Turns any matching into the shortest edit script that conforms to it (EditScript, Chawathe section 4.2).
//!
//! The script has the form of chapter 6's transformations: edits name nodes of the old tree and final positions,
//! so their order does not matter. An inserted node is named by the old tree's size plus its place in the new one.

use super::{Matching, Placement, align};
use crate::oem::{Flags, HashMap, Kind, NodeId, Tree, Value};

/// Where a node ends up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Place {
    pub parent: usize,
    pub position: usize,
}

/// All that there is to a node, apart from its children.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Content {
    pub label: String,
    pub value: Value<'static>,
    pub flags: Flags,
    pub key: u64,
}

impl Content {
    pub fn of(tree: &Tree, node: NodeId) -> Content {
        Content {
            label: tree.label(node).to_owned(),
            value: tree.value(node).into_owned(),
            flags: tree.flags(node),
            key: tree.key(node),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Inserted {
    pub id: usize,
    pub content: Content,
    pub children: Vec<Inserted>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Edit {
    Insert {
        place: Place,
        tree: Inserted,
    },
    /// Takes with it everything under the node that is not moved.
    Delete {
        node: NodeId,
    },
    Update {
        node: NodeId,
        value: Value<'static>,
    },
    Move {
        node: NodeId,
        place: Place,
    },
    Copy {
        node: NodeId,
        place: Place,
        flags: Flags,
    },
    Glue {
        node: NodeId,
        onto: NodeId,
    },
    /// A move that means nothing, kept so that the result is exact.
    Shift {
        node: NodeId,
        place: Place,
    },
    /// A change of form, such as from a value to a list of one.
    Reshape {
        node: NodeId,
        label: String,
        flags: Flags,
        key: u64,
    },
}

/// How many edits of each kind a script has. A whole subtree inserted or deleted counts once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Subtrees inserted.
    pub insert: usize,
    /// Subtrees deleted.
    pub delete: usize,
    /// Values changed.
    pub update: usize,
    /// Subtrees moved, among their siblings or to another parent.
    pub moves: usize,
    /// Subtrees copied.
    pub copy: usize,
    /// Subtrees united with an equal one.
    pub glue: usize,
}

/// The edits that turn one tree into another.
#[derive(Clone, Debug)]
pub struct Script {
    pub(crate) edits: Vec<Edit>,
    pub(crate) counts: Counts,
    /// The hash of the tree that the script applies to.
    pub(crate) base: u64,
}

/// For each child of `parent` in the new tree: how it is placed, if it was under the same parent before.
pub(crate) fn placements(old: &Tree, new: &Tree, matching: &Matching, parent: NodeId) -> Vec<Option<Placement>> {
    let before = matching.old_of(parent);
    let stayed = |child: NodeId| matching.old_of(child).filter(|&partner| old.parent(partner) == before);
    let group = |child: NodeId| match new.kind {
        _ if !matching.counts_order => child as u64,
        Kind::Data => new.label_hash(child),
        _ => 0,
    };
    let siblings: Vec<(usize, u64)> =
        new.children(parent).filter_map(|child| Some((stayed(child)?, group(child)))).collect();
    let mut aligned = align(&siblings).into_iter();
    new.children(parent).map(|child| stayed(child).and_then(|_| aligned.next())).collect()
}

impl Script {
    /// How many edits of each kind there are.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Whether the trees are the same, apart from order that means nothing.
    pub fn is_empty(&self) -> bool {
        self.edits.iter().all(|edit| matches!(edit, Edit::Shift { .. }))
    }

    pub(crate) fn build(old: &Tree, new: &Tree, matching: &Matching) -> Script {
        let mut edits = Vec::new();
        let copies: HashMap<NodeId, NodeId> =
            matching.copies.iter().map(|&(original, copy)| (copy, original)).collect();
        let glues: HashMap<NodeId, NodeId> = matching.glues.iter().copied().collect();
        for node in 0..new.size() {
            let partner = matching.old_of(node);
            if let Some(partner) = partner {
                if old.hash(partner) != new.hash(node) && old.value(partner) != new.value(node) {
                    edits.push(Edit::Update { node: partner, value: new.value(node).into_owned() });
                }
                let form = |tree: &Tree, node| (tree.flags(node), tree.key(node), tree.label_hash(node));
                if form(old, partner) != form(new, node) {
                    let Content { label, flags, key, .. } = Content::of(new, node);
                    edits.push(Edit::Reshape { node: partner, label, flags, key });
                }
            }
            let undisturbed = partner.is_some_and(|partner| {
                let mut children = old.children(partner);
                new.children(node).all(|child| children.next().is_some_and(|was| matching.old_of(child) == Some(was)))
            });
            if undisturbed || new.subtree(node).len() == 1 {
                continue;
            }
            let parent = partner.unwrap_or(old.size() + node);
            for (position, (child, placement)) in
                new.children(node).zip(placements(old, new, matching, node)).enumerate()
            {
                let place = Place { parent, position };
                match (matching.old_of(child), placement, copies.get(&child)) {
                    (_, Some(Placement::Stays), _) => {}
                    (Some(node), Some(Placement::Shifted), _) => edits.push(Edit::Shift { node, place }),
                    (Some(node), ..) => edits.push(Edit::Move { node, place }),
                    (None, _, Some(&node)) => edits.push(Edit::Copy { node, place, flags: new.flags(child) }),
                    // It comes with its parent.
                    (None, ..) if partner.is_none() => {}
                    (None, ..) => edits.push(Edit::Insert { place, tree: inserted(old.size(), new, matching, child) }),
                }
            }
        }
        let is_kept = |node: NodeId| matching.new_of(node).is_some();
        for node in (1..old.size()).filter(|&node| !is_kept(node) && old.parent(node).is_some_and(is_kept)) {
            edits.push(glues.get(&node).map_or(Edit::Delete { node }, |&onto| Edit::Glue { node, onto }));
        }
        Script::of(old, edits)
    }

    pub(crate) fn of(old: &Tree, edits: Vec<Edit>) -> Script {
        let mut counts = Counts::default();
        for edit in &edits {
            match edit {
                Edit::Insert { tree, .. } if tree.content.value == Value::NoItems => {}
                Edit::Delete { node } if *node < old.size() && old.value(*node) == Value::NoItems => {}
                Edit::Insert { .. } => counts.insert += 1,
                Edit::Delete { .. } => counts.delete += 1,
                Edit::Update { .. } => counts.update += 1,
                Edit::Move { .. } => counts.moves += 1,
                Edit::Copy { .. } => counts.copy += 1,
                Edit::Glue { .. } => counts.glue += 1,
                Edit::Shift { .. } | Edit::Reshape { .. } => {}
            }
        }
        Script { edits, counts, base: old.hash(Tree::ROOT) }
    }
}

fn inserted(first_id: usize, new: &Tree, matching: &Matching, node: NodeId) -> Inserted {
    let fresh = new.children(node).filter(|&child| matching.old_of(child).is_none());
    let children = fresh.map(|child| inserted(first_id, new, matching, child)).collect();
    Inserted { id: first_id + node, content: Content::of(new, node), children }
}
