//! An immutable labelled tree in one arena, in document order, with a hash for every subtree.

use std::ops::{BitOr, Range};

use super::{HashMap, Value, mix, stable_hash};

/// A node's place in its tree's document order. The root is 0.
pub type NodeId = usize;

pub(crate) const ROOT_LABEL: &str = "ViewRoot";
/// Readers refuse anything deeper, so the stages after them may recurse.
pub(crate) const MAX_DEPTH: usize = 512;
pub(crate) const MAX_NODES: usize = 5_000_000;

const RECENT_LABELS: usize = 64;

/// What is known about the arc that leads to a node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Flags(pub u8);

impl Flags {
    pub const NONE: Flags = Flags(0);
    /// A member of a list, even if the only one.
    pub const LISTED: Flags = Flags(1);
    /// A thing with an identity of its own: reported whole, and never taken apart for its fields.
    pub const RECORD: Flags = Flags(2);
    /// Kept but not reported, like a page's furniture.
    pub const QUIET: Flags = Flags(4);
    /// A link that belongs to the text before it.
    pub const DETAIL: Flags = Flags(8);
    /// A named object that references can point to; its key holds across the whole tree.
    pub const ANCHOR: Flags = Flags(16);
    /// A field of the record's key.
    pub const KEY: Flags = Flags(32);

    /// Whether any of `wanted` is set.
    pub fn has(self, wanted: Flags) -> bool {
        self.0 & wanted.0 != 0
    }

    pub fn only_if(self, condition: bool) -> Flags {
        if condition { self } else { Flags::NONE }
    }
}

impl BitOr for Flags {
    type Output = Flags;

    fn bitor(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }
}

/// What sort of document a tree came from, which decides what counts as the same thing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    /// JSON and tables: the order of fields means nothing.
    #[default]
    Data,
    /// XML and OEM.
    Markup,
    /// Pages and documents.
    Prose,
}

#[derive(Clone, Debug)]
struct Node {
    hash: u64,
    /// The value; for text, its start and length in the tree's buffer; for a complex node, its key.
    bits: u64,
    label: u32,
    parent: u32,
    end: u32,
    tag: u8,
    flags: Flags,
    has_key: bool,
}

// A large document is mostly these.
const _: () = assert!(size_of::<Node>() == 32);

/// One snapshot of a source.
#[derive(Clone, Debug)]
pub struct Tree {
    nodes: Vec<Node>,
    labels: Vec<(Box<str>, u64)>,
    text: String,
    /// Few atomic nodes have a key, so a node has no room for one beside its value.
    atomic_keys: HashMap<NodeId, u64>,
    pub(crate) kind: Kind,
}

impl Tree {
    /// The root of every tree.
    pub const ROOT: NodeId = 0;

    /// The number of nodes, the root included.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The label of the arc that leads to `node`.
    pub fn label(&self, node: NodeId) -> &str {
        &self.labels[self.nodes[node].label as usize].0
    }

    /// The value of `node`.
    #[inline]
    pub fn value(&self, node: NodeId) -> Value<'_> {
        Value::from_parts(self.nodes[node].tag, self.nodes[node].bits, self.text(node).unwrap_or_default())
    }

    /// The parent of `node`; the root has none.
    pub fn parent(&self, node: NodeId) -> Option<NodeId> {
        (node != Tree::ROOT).then(|| self.nodes[node].parent as usize)
    }

    /// The children of `node`, in order.
    pub fn children(&self, node: NodeId) -> impl Iterator<Item = NodeId> + Clone + '_ {
        let end = self.end(node);
        let within = move |child: NodeId| (child < end).then_some(child);
        std::iter::successors(within(node + 1), move |&child| within(self.end(child)))
    }

    pub(crate) fn empty() -> Tree {
        Builder::new(Kind::Data).finish()
    }

    #[inline]
    pub(crate) fn text(&self, node: NodeId) -> Option<&str> {
        let Node { tag, bits, .. } = self.nodes[node];
        Value::tag_has_text(tag).then(|| &self.text[(bits >> 32) as usize..][..bits as u32 as usize])
    }

    /// The place of the node's label in `labels`.
    pub(super) fn label_place(&self, node: NodeId) -> usize {
        self.nodes[node].label as usize
    }

    /// The bytes of all its texts.
    pub(super) fn text_length(&self) -> usize {
        self.text.len()
    }

    pub(crate) fn labels(&self) -> impl Iterator<Item = &str> {
        self.labels.iter().map(|(label, _)| &**label)
    }

    pub(crate) fn is_complex(&self, node: NodeId) -> bool {
        self.nodes[node].tag <= 1
    }

    /// As `Value::is_blank`, without a look at the text.
    pub(crate) fn is_blank(&self, node: NodeId) -> bool {
        let Node { tag, bits, .. } = self.nodes[node];
        if Value::tag_has_text(tag) { bits as u32 == 0 } else { Value::from_parts(tag, bits, "").is_blank() }
    }

    /// Whether the node is only a second way to reach an object.
    pub(crate) fn is_reference(&self, node: NodeId) -> bool {
        self.nodes[node].tag == Value::Ref(0).to_parts().0
    }

    /// Whether a node is a thing of its own: marked as one, or in data, any object in a list.
    pub(crate) fn is_record(&self, node: NodeId) -> bool {
        let is_listed_data = self.kind != Kind::Prose && self.flags(node).has(Flags::LISTED);
        self.is_complex(node) && (self.flags(node).has(Flags::RECORD) || is_listed_data)
    }

    pub(crate) fn child(&self, node: NodeId, label: &str) -> Option<NodeId> {
        self.children(node).find(|&child| self.label(child) == label)
    }

    /// From the parent up to the root.
    pub(crate) fn ancestors(&self, node: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        std::iter::successors(self.parent(node), |&above| self.parent(above))
    }

    /// The first node after the subtree of `node`.
    pub(crate) fn end(&self, node: NodeId) -> NodeId {
        self.nodes[node].end as usize
    }

    pub(crate) fn subtree(&self, node: NodeId) -> Range<NodeId> {
        node..self.end(node)
    }

    /// Stands for the label when two trees are compared.
    pub(crate) fn label_hash(&self, node: NodeId) -> u64 {
        self.labels[self.nodes[node].label as usize].1
    }

    /// Covers the label, key and value of `node` and everything under it, in order.
    pub(crate) fn hash(&self, node: NodeId) -> u64 {
        self.nodes[node].hash
    }

    /// The hash of the node's declared key, or 0.
    pub(crate) fn key(&self, node: NodeId) -> u64 {
        match &self.nodes[node] {
            Node { has_key: false, .. } => 0,
            Node { bits, .. } if self.is_complex(node) => *bits,
            _ => self.atomic_keys[&node],
        }
    }

    pub(crate) fn flags(&self, node: NodeId) -> Flags {
        self.nodes[node].flags
    }

    /// The atomic nodes at or under `node`.
    pub(crate) fn leaves(&self, node: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        self.subtree(node).filter(|&leaf| !self.is_complex(leaf))
    }
}

impl PartialEq for Tree {
    fn eq(&self, other: &Tree) -> bool {
        self.size() == other.size() && self.hash(Tree::ROOT) == other.hash(Tree::ROOT)
    }
}

/// Builds a tree in document order.
pub(crate) struct Builder {
    tree: Tree,
    label_ids: HashMap<u64, u32>,
    /// Those last used, by their hashes.
    recent_labels: [u32; RECENT_LABELS],
    open: Vec<u32>,
}

impl Builder {
    pub fn new(kind: Kind) -> Builder {
        Builder::with_root(kind, ROOT_LABEL, &Value::Object)
    }

    pub fn with_root(kind: Kind, label: &str, value: &Value) -> Builder {
        let mut builder = Builder::rootless(kind);
        builder.open(label, value, Flags::NONE);
        builder
    }

    /// The first node opened becomes the root.
    pub fn rootless(kind: Kind) -> Builder {
        let tree =
            Tree { nodes: Vec::new(), labels: Vec::new(), text: String::new(), atomic_keys: HashMap::default(), kind };
        Builder { tree, label_ids: HashMap::default(), recent_labels: [0; RECENT_LABELS], open: Vec::new() }
    }

    pub fn size(&self) -> usize {
        self.tree.nodes.len()
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// Adds a node, which takes the nodes that follow as children until `close`.
    pub fn open(&mut self, label: &str, value: &Value, flags: Flags) -> NodeId {
        let id = self.leaf(label, value, flags);
        self.open.push(id as u32);
        id
    }

    pub fn close(&mut self) {
        if let Some(node) = self.open.pop() {
            self.tree.nodes[node as usize].end = self.size() as u32;
        }
    }

    /// Closes the node, and takes it back if nothing was put in it.
    pub fn close_unless_empty(&mut self) {
        if self.open.last().is_some_and(|&node| node as usize + 1 == self.size()) {
            self.open.pop();
            self.tree.nodes.pop();
        } else {
            self.close();
        }
    }

    /// Makes room for so many more nodes, and bytes of their text.
    pub fn reserve(&mut self, nodes: usize, text: usize) {
        self.tree.nodes.reserve(nodes);
        self.tree.text.reserve(text);
    }

    #[inline]
    fn label_id(&mut self, label: &str) -> u32 {
        let label_hash = stable_hash(label);
        let recent = &mut self.recent_labels[label_hash as usize % RECENT_LABELS];
        if self.tree.labels.get(*recent as usize).is_none_or(|(_, hash)| *hash != label_hash) {
            *recent = *self.label_ids.entry(label_hash).or_insert_with(|| {
                self.tree.labels.push((label.into(), label_hash));
                self.tree.labels.len() as u32 - 1
            });
        }
        *recent
    }

    pub fn leaf(&mut self, label: &str, value: &Value, flags: Flags) -> NodeId {
        let id = self.size();
        let label = self.label_id(label);
        let label_hash = self.tree.labels[label as usize].1;
        let (tag, mut bits, text) = value.to_parts();
        if let Some(text) = text {
            bits = (self.tree.text.len() as u64) << 32 | text.len() as u64;
            self.tree.text.push_str(text);
        }
        let parent = self.open.last().copied().unwrap_or(0);
        let hash = mix(label_hash, value.hash());
        self.tree.nodes.push(Node { hash, has_key: false, bits, label, parent, end: id as u32 + 1, tag, flags });
        id
    }

    pub fn text(&mut self, label: &str, text: &str) -> NodeId {
        self.leaf(label, &Value::text(text), Flags::NONE)
    }

    pub fn set_key(&mut self, node: NodeId, key: u64) {
        self.tree.nodes[node].has_key = key != 0;
        if self.tree.is_complex(node) {
            self.tree.nodes[node].bits = key;
        } else if key != 0 {
            self.tree.atomic_keys.insert(node, key);
        }
    }

    pub fn add_flags(&mut self, node: NodeId, flags: Flags) {
        self.tree.nodes[node].flags = self.tree.nodes[node].flags | flags;
    }

    /// The nodes so far. Only closed subtrees may be read, and their hashes are not yet final.
    pub fn partial(&self) -> &Tree {
        &self.tree
    }

    pub fn copy(&mut self, from: &Tree, node: NodeId) {
        self.copy_where(from, node, &|_| true);
    }

    pub fn copy_where(&mut self, from: &Tree, node: NodeId, keep: &dyn Fn(NodeId) -> bool) {
        if keep(node) {
            self.open_like(from, node, from.flags(node));
            for child in from.children(node) {
                self.copy_where(from, child, keep);
            }
            self.close();
        }
    }

    /// Opens a node with the label, value and key of one in another tree.
    pub fn open_like(&mut self, from: &Tree, node: NodeId, flags: Flags) -> NodeId {
        let copy = self.open(from.label(node), &from.value(node), flags);
        self.set_key(copy, from.key(node));
        copy
    }

    pub fn finish(mut self) -> Tree {
        while !self.open.is_empty() {
            self.close();
        }
        // Backwards, so that a node is complete before it is folded into its parent.
        for id in (0..self.size()).rev() {
            let key = self.tree.key(id);
            let nodes = &mut self.tree.nodes;
            let node = &mut nodes[id];
            node.hash = mix(node.hash, key);
            let parent = node.parent as usize;
            let folded = node.hash.wrapping_add(u64::from(node.flags.0));
            if id != Tree::ROOT {
                nodes[parent].hash = mix(nodes[parent].hash, folded);
            }
        }
        self.tree
    }
}
