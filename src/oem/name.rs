//! What to call an object, and how to say where it is.

use super::text::{shorten, tidy};
use super::{Flags, NodeId, Tree, Value};

const NAME_LENGTH: usize = 80;

/// How well a field names its record, the best first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rank {
    Title,
    EndsInName,
    Key,
    Identifier,
}

/// The field that a person would call a record by.
pub(crate) fn name_from<'a>(fields: impl Iterator<Item = (&'a str, Value<'a>, Flags)>) -> Option<String> {
    let mut best: Option<(Rank, Value)> = None;
    for (label, value, flags) in fields {
        if value.is_complex() || value.is_blank() || flags.has(Flags::LISTED) {
            continue;
        }
        let is_any = |names: &[&str]| names.iter().any(|name| label.eq_ignore_ascii_case(name));
        let ends_in_name =
            label.get(label.len().saturating_sub(4)..).is_some_and(|end| end.eq_ignore_ascii_case("name"));
        let rank = if is_any(&["name", "title", "heading", "headline"]) {
            Rank::Title
        } else if ends_in_name && value.as_text().is_some() {
            Rank::EndsInName
        } else if flags.has(Flags::KEY) {
            Rank::Key
        } else if is_any(&["id", "sku", "key", "label", "subject"]) {
            Rank::Identifier
        } else {
            continue;
        };
        // Of `ShortName` and `LongName`, the longer value says more.
        let length = |value: &Value| value.as_text().map_or(0, str::len);
        let is_better = match &best {
            None => true,
            Some((Rank::EndsInName, kept)) if rank == Rank::EndsInName => length(&value) > length(kept),
            Some((best_rank, _)) => rank < *best_rank,
        };
        if is_better {
            best = Some((rank, value));
        }
    }
    best.map(|(_, value)| shorten(&tidy(&value.to_text()), NAME_LENGTH).into_owned())
}

impl Tree {
    pub(crate) fn name(&self, node: NodeId) -> Option<String> {
        let named =
            name_from(self.children(node).map(|child| (self.label(child), self.value(child), self.flags(child))));
        if named.is_some() || !self.flags(node).has(Flags::RECORD | Flags::LISTED) {
            return named;
        }
        let texts = || self.children(node).filter_map(|child| self.text(child).filter(|text| !text.is_empty()));
        let text = texts().find(|text| text.starts_with(char::is_alphabetic)).or_else(|| texts().next())?;
        Some(shorten(&tidy(text), NAME_LENGTH).into())
    }
}

/// The first text that tells a record from a neighbour of the same name, as a size does among shirts.
fn distinction<'a>(tree: &'a Tree, node: NodeId, name: &str) -> Option<&'a str> {
    if !tree.flags(node).has(Flags::LISTED) {
        return None;
    }
    let parent = tree.parent(node)?;
    let before = std::iter::once(node - 1).chain(tree.ancestors(node - 1));
    let after = tree.end(node);
    let mut neighbours = before.chain([after]).filter(|&other| other < tree.size());
    let twin =
        neighbours.find(|&other| tree.parent(other) == Some(parent) && tree.name(other).as_deref() == Some(name))?;
    tree.children(node)
        .zip(tree.children(twin))
        .filter(|&(own, other)| tree.hash(own) != tree.hash(other))
        .find_map(|(own, _)| tree.text(own))
}

/// Says where nodes are, remembering names so that a long list is not searched once per member.
pub(crate) struct Namer<'a> {
    tree: &'a Tree,
    names: super::HashMap<NodeId, Option<String>>,
}

impl<'a> Namer<'a> {
    pub fn new(tree: &'a Tree) -> Namer<'a> {
        Namer { tree, names: Default::default() }
    }

    pub fn name(&mut self, node: NodeId) -> Option<&str> {
        let name = || {
            let name = self.tree.name(node)?;
            match distinction(self.tree, node, &name) {
                Some(detail) => Some(format!("{name}, {}", shorten(detail, 30))),
                None => Some(name),
            }
        };
        self.names.entry(node).or_insert_with(name).as_deref()
    }

    /// The nodes from below the root down to `node`.
    pub fn trail(&self, node: NodeId) -> Vec<NodeId> {
        let mut trail: Vec<NodeId> = std::iter::once(node).chain(self.tree.ancestors(node)).collect();
        trail.pop();
        trail.reverse();
        trail
    }

    /// Such as `product[Kettle].price`.
    pub fn path(&mut self, node: NodeId) -> String {
        let mut path = String::new();
        for step in self.trail(node) {
            if !path.is_empty() {
                path.push('.');
            }
            path.push_str(self.tree.label(step));
            if self.tree.is_complex(step)
                && let Some(name) = self.name(step)
            {
                path.extend(["[", name, "]"]);
            }
        }
        path
    }
}
