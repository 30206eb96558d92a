//! Applies an edit script: takes the tree apart at the nodes that it names, and puts it together again.

use super::Script;
use super::script::{Content, Edit, Inserted, Place};
use crate::oem::{Builder, Flags, HashMap, HashSet, MAX_DEPTH, NodeId, Tree};

/// Why a script does not fit a tree.
#[derive(Debug)]
pub struct PatchError(pub(crate) String);

impl std::fmt::Display for PatchError {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "the script does not apply: {}", self.0)
    }
}

impl std::error::Error for PatchError {}

#[derive(Clone, Copy)]
enum Piece<'a> {
    Old(NodeId),
    New(&'a Inserted),
    Copy(NodeId, Flags),
}

#[derive(Default)]
struct Assembly<'a> {
    detached: HashSet<NodeId>,
    changed: HashMap<NodeId, Content>,
    /// What each parent gains, by position.
    placed: HashMap<usize, Vec<(usize, Piece<'a>)>>,
}

impl Script {
    /// The tree that this script makes of `old`, which must be the tree that it was made from.
    pub fn apply(&self, old: &Tree) -> Result<Tree, PatchError> {
        if self.base != old.hash(Tree::ROOT) {
            return Err(PatchError("it was made from another document, or with other options".into()));
        }
        let mut assembly = Assembly::default();
        for edit in &self.edits {
            assembly.note(old, edit)?;
        }
        let mut out = Builder::rootless(old.kind);
        assembly.emit(old, Piece::Old(Tree::ROOT), &mut out)?;
        match assembly.placed.keys().min() {
            Some(parent) => {
                Err(PatchError(format!("it puts something under node {parent}, which is not in the result")))
            }
            None => Ok(out.finish()),
        }
    }
}

impl<'a> Assembly<'a> {
    fn note(&mut self, old: &Tree, edit: &'a Edit) -> Result<(), PatchError> {
        let known = |node: &NodeId| {
            if *node < old.size() { Ok(*node) } else { Err(PatchError(format!("there is no node {node}"))) }
        };
        match edit {
            Edit::Insert { place, tree } => self.place(place, Piece::New(tree)),
            Edit::Copy { node, place, flags } => self.place(place, Piece::Copy(known(node)?, *flags)),
            Edit::Delete { node } | Edit::Glue { node, .. } => self.detach(known(node)?)?,
            Edit::Move { node, place } | Edit::Shift { node, place } => {
                self.detach(known(node)?)?;
                self.place(place, Piece::Old(*node));
            }
            Edit::Update { node, value } => self.content(old, known(node)?).value = value.clone(),
            Edit::Reshape { node, label, flags, key } => {
                let content = self.content(old, known(node)?);
                content.label = label.clone();
                content.flags = *flags;
                content.key = *key;
            }
        }
        Ok(())
    }

    fn content(&mut self, old: &Tree, node: NodeId) -> &mut Content {
        self.changed.entry(node).or_insert_with(|| Content::of(old, node))
    }

    fn place(&mut self, place: &Place, piece: Piece<'a>) {
        self.placed.entry(place.parent).or_default().push((place.position, piece));
    }

    fn detach(&mut self, node: NodeId) -> Result<(), PatchError> {
        let allowed = node != Tree::ROOT && self.detached.insert(node);
        if allowed { Ok(()) } else { Err(PatchError(format!("node {node} cannot be moved or deleted"))) }
    }

    fn emit(&mut self, old: &Tree, piece: Piece<'a>, out: &mut Builder) -> Result<(), PatchError> {
        if out.depth() > 2 * MAX_DEPTH {
            return Err(PatchError("the result is nested too deeply".into()));
        }
        let open = |out: &mut Builder, content: &Content| {
            let node = out.open(&content.label, &content.value, content.flags);
            out.set_key(node, content.key);
            node
        };
        let (id, node, staying): (usize, NodeId, Vec<Piece>) = match piece {
            Piece::Copy(original, flags) => {
                out.open_like(old, original, flags);
                for child in old.children(original) {
                    out.copy(old, child);
                }
                out.close();
                return Ok(());
            }
            Piece::New(tree) => (tree.id, open(out, &tree.content), tree.children.iter().map(Piece::New).collect()),
            Piece::Old(id) => {
                let node = match self.changed.get(&id) {
                    Some(content) => open(out, content),
                    None => out.open_like(old, id, old.flags(id)),
                };
                (id, node, old.children(id).filter(|child| !self.detached.contains(child)).map(Piece::Old).collect())
            }
        };
        let mut placed = self.placed.remove(&id).unwrap_or_default();
        placed.sort_by_key(|(position, _)| *position);
        let mut placed = placed.into_iter().peekable();
        let mut staying = staying.into_iter();
        for position in 0.. {
            let due = placed.next_if(|(wanted, _)| *wanted <= position).map(|(_, piece)| piece);
            let Some(child) = due.or_else(|| staying.next()).or_else(|| placed.next().map(|(_, piece)| piece)) else {
                break;
            };
            if !out.partial().is_complex(node) {
                return Err(PatchError(format!("node {id} is a plain value, and cannot have children")));
            }
            self.emit(old, child, out)?;
        }
        out.close();
        Ok(())
    }
}
