//! What to call an object, and how to say where it is.

use super::text::{name_parts, shorten, tidy};
use super::{Flags, HashMap, HashSet, NodeId, Tree, Value};

const NAME_LENGTH: usize = 80;
/// How many records of a list are looked at to choose the field that names them.
const RECORDS_SEEN: usize = 200;

/// How well a field names its record, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Title,
    EndsInName,
    /// Such as `ShortName`.
    LesserName,
    Key,
    Identifier,
    Words,
    Text,
}

impl Rank {
    fn of(label: &str, value: &Value, flags: Flags) -> Option<Rank> {
        if value.is_complex() || value.is_blank() || flags.has(Flags::LISTED | Flags::QUIET) {
            return None;
        }
        let is_any = |names: &[&str]| names.iter().any(|name| label.eq_ignore_ascii_case(name));
        let ends_in_name =
            label.get(label.len().saturating_sub(4)..).is_some_and(|end| end.eq_ignore_ascii_case("name"));
        let text = value.as_text();
        // An address is a good key and a poor name.
        let is_address = text.is_some_and(|text| text.starts_with('/') || text.contains("://"));
        if is_any(&["name", "title", "heading", "headline"]) {
            Some(Rank::Title)
        } else if ends_in_name && text.is_some() {
            let is_lesser = |part: &String| ["short", "abbr", "first", "given"].contains(&part.as_str());
            Some(if name_parts(label).iter().any(is_lesser) { Rank::LesserName } else { Rank::EndsInName })
        } else if flags.has(Flags::KEY) && !is_address {
            Some(Rank::Key)
        } else if is_any(&["id", "sku", "key", "label", "subject"]) {
            Some(Rank::Identifier)
        } else if text?.starts_with(char::is_alphabetic) && !is_address {
            Some(Rank::Words)
        } else {
            Some(Rank::Text)
        }
    }
}

fn as_name(value: &Value) -> String {
    shorten(&tidy(&value.to_text()), NAME_LENGTH).into_owned()
}

/// The field that a person would call a record by, if its label or its being a key says that it is a name.
pub(crate) fn name_from<'a>(fields: impl Iterator<Item = (&'a str, Value<'a>, Flags)>) -> Option<String> {
    let ranked = fields.filter_map(|(label, value, flags)| {
        let rank = Rank::of(label, &value, flags)?;
        (rank < Rank::Words || flags.has(Flags::KEY)).then_some((rank, value))
    });
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, value)| as_name(&value))
}

impl Tree {
    fn rank(&self, field: NodeId) -> Option<Rank> {
        Rank::of(self.label(field), &self.value(field), self.flags(field))
    }

    /// A node's name, judged from it alone.
    pub(crate) fn name(&self, node: NodeId) -> Option<String> {
        self.name_avoiding(node, &HashSet::default())
    }

    /// `shared` has the labels, by their hashes, whose values do not tell the node from its siblings.
    fn name_avoiding(&self, node: NodeId, shared: &HashSet<u64>) -> Option<String> {
        let is_record = self.flags(node).has(Flags::RECORD | Flags::LISTED);
        let ranked = self.children(node).filter_map(|field| Some((self.rank(field)?, field)));
        let candidates = ranked.filter(|&(rank, _)| is_record || rank < Rank::Words);
        let (_, field) = candidates.min_by_key(|&(rank, field)| {
            // Figures and dates differ too, and still name nothing. A title is a title even if others have it.
            let is_poor = rank == Rank::Text;
            let is_shared = rank != Rank::Title && shared.contains(&self.label_hash(field));
            (is_poor, is_shared, rank)
        })?;
        Some(as_name(&self.value(field)))
    }

    /// The labels, by their hashes, under which over a quarter of the siblings like `node` repeat a value.
    fn shared_labels(&self, node: NodeId, parent: NodeId) -> HashSet<u64> {
        let siblings = self
            .children(parent)
            .take(20 * RECORDS_SEEN)
            .filter(|&other| self.label_hash(other) == self.label_hash(node));
        let mut columns: HashMap<u64, (usize, HashSet<u64>)> = HashMap::default();
        for field in siblings.take(RECORDS_SEEN).flat_map(|sibling| self.children(sibling)) {
            let (count, values) = columns.entry(self.label_hash(field)).or_default();
            *count += 1;
            values.insert(self.hash(field));
        }
        let shared = columns.into_iter().filter(|(_, (count, values))| values.len() * 4 < count * 3);
        shared.map(|(label, _)| label).collect()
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
    names: HashMap<NodeId, Option<String>>,
    /// For each list, by its parent and label.
    shared_labels: HashMap<(NodeId, u64), HashSet<u64>>,
}

impl<'a> Namer<'a> {
    pub fn new(tree: &'a Tree) -> Namer<'a> {
        Namer { tree, names: HashMap::default(), shared_labels: HashMap::default() }
    }

    /// A node's name, by the field that tells the records of its list apart.
    pub fn name(&mut self, node: NodeId) -> Option<&str> {
        if !self.names.contains_key(&node) {
            let name = self.among_siblings(node);
            self.names.insert(node, name);
        }
        self.names[&node].as_deref()
    }

    fn among_siblings(&mut self, node: NodeId) -> Option<String> {
        let tree = self.tree;
        let is_record = tree.is_complex(node) && tree.flags(node).has(Flags::RECORD | Flags::LISTED);
        let Some(parent) = tree.parent(node).filter(|_| is_record) else { return tree.name(node) };
        let list = (parent, tree.label_hash(node));
        let shared = self.shared_labels.entry(list).or_insert_with(|| tree.shared_labels(node, parent));
        let name = tree.name_avoiding(node, shared)?;
        match distinction(tree, node, &name) {
            Some(detail) => Some(format!("{name}, {}", shorten(detail, 30))),
            None => Some(name),
        }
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
