//! One of the two snapshots that are compared: what in it is content, what is new, and what things are called.

use serde_json::Value as Json;

use super::change::{Change, ChangeKind, Place, Role, Thing};
use super::strays::Strays;
use super::{Extras, PriceNote};
use crate::oem::name::Namer;
use crate::oem::{Builder, Flags, NodeId, Tree, Value, stable_hash};

pub(super) struct Side<'a> {
    pub tree: &'a Tree,
    names: Namer<'a>,
    /// Whether the two snapshots are compared as documents, and not as data.
    is_prose: bool,
    pub matched: Vec<bool>,
    pub quiet: Vec<bool>,
    /// Values that are unmatched on the other side too: the same text in other markup.
    pub elsewhere: Strays,
}

impl<'a> Side<'a> {
    pub fn new(tree: &'a Tree, is_matched: impl Fn(NodeId) -> bool, extras: Extras, is_prose: bool) -> Side<'a> {
        let mut quiet = vec![false; tree.size()];
        if !extras.furniture {
            for node in (1..tree.size()).filter(|&node| tree.flags(node).has(Flags::QUIET)) {
                quiet[tree.subtree(node)].fill(true);
            }
        }
        let matched = (0..tree.size()).map(is_matched).collect();
        Side { tree, names: Namer::new(tree), is_prose, matched, quiet, elsewhere: Strays::default() }
    }

    pub fn is_link(&self, node: NodeId) -> bool {
        self.tree.flags(node).has(Flags::DETAIL)
    }

    pub fn in_link(&self, node: NodeId) -> bool {
        self.tree.parent(node).is_some_and(|parent| self.is_link(parent))
    }

    /// A link's words are in the text that it belongs to, and are not reported twice.
    pub fn is_link_text(&self, node: NodeId) -> bool {
        self.in_link(node) && self.tree.label(node) == "text"
    }

    /// Whether a link among the children of `parent` leads where none on the other side does.
    pub fn has_own_link(&self, parent: NodeId) -> bool {
        let mut links = self.tree.children(parent).filter(|&child| self.is_link(child));
        links.any(|link| self.tree.leaves(link).any(|leaf| self.is_news(leaf)))
    }

    /// Words in a sentence that gain or lose a link have only changed their markup. A line that is nothing but a
    /// link to a page, like "Tickets", is different: that it leads somewhere is what it says.
    pub fn stands_alone(&self, link: NodeId) -> bool {
        let field = |label| self.tree.child(link, label).and_then(|field| self.tree.text(field)).unwrap_or_default();
        let before = (0..link).rev().find(|&node| !self.in_link(node) && !self.is_link(node));
        let line = before.and_then(|line| self.tree.text(line)).unwrap_or_default();
        let words = field("text");
        let is_in_sentence = !words.is_empty() && line != words && line.contains(words);
        !is_in_sentence && !field("url").contains('#')
    }

    fn content(&self) -> impl Iterator<Item = NodeId> {
        self.tree.leaves(Tree::ROOT).filter(|&leaf| !self.quiet[leaf])
    }

    /// Whether the content has the same words and links, however they are cut into blocks.
    pub fn reads_like(&self, other: &Side) -> bool {
        let pairs = self.blocks().zip(other.blocks());
        let same = pairs.take_while(|&(ours, theirs)| self.tree.hash(ours) == other.tree.hash(theirs)).count();
        self.words_from(same).eq(other.words_from(same)) && self.links().eq(other.links())
    }

    fn blocks(&self) -> impl Iterator<Item = NodeId> {
        self.content().filter(|&leaf| !self.in_link(leaf))
    }

    /// A value that is not text counts as one word.
    fn words_from(&self, block: usize) -> impl Iterator<Item = u64> {
        self.blocks().skip(block).flat_map(|leaf| {
            let (words, whole) = match self.tree.text(leaf) {
                Some(text) => (Some(text.split(' ').map(stable_hash)), None),
                None => (None, Some(self.tree.value(leaf).hash())),
            };
            words.into_iter().flatten().chain(whole)
        })
    }

    fn links(&self) -> impl Iterator<Item = u64> {
        self.content().filter(|&leaf| self.in_link(leaf) && !self.is_link_text(leaf)).map(|leaf| self.tree.hash(leaf))
    }

    /// The record that `leaf` is a field of, if that record is on both sides.
    pub fn lasting_record(&self, leaf: NodeId) -> Option<NodeId> {
        self.tree.parent(leaf).filter(|&parent| self.matched[parent] && self.is_record(parent))
    }

    /// Whether `field` is a record's `title` and `text` one of its texts, or the other way round.
    pub fn has_text_beside(&self, field: NodeId, text: Option<&str>) -> bool {
        let tree = self.tree;
        let other = match tree.label(field) {
            "title" => "text",
            "text" => "title",
            _ => return false,
        };
        let mut fields = self.lasting_record(field).into_iter().flat_map(|record| tree.children(record));
        fields.any(|sibling| tree.label(sibling) == other && tree.text(sibling) == text)
    }

    pub fn is_record(&self, node: NodeId) -> bool {
        self.tree.flags(node).has(Flags::RECORD)
    }

    /// Furniture keeps no addresses, so they come and go with words that are read as furniture on one side only.
    fn is_address_of_furniture(&self, leaf: NodeId) -> bool {
        let tree = self.tree;
        let Some(owner) = tree.parent(leaf).filter(|&owner| !self.matched[owner]) else { return false };
        let words = match tree.label(leaf) {
            "url" if self.is_link(owner) => tree.child(owner, "text"),
            "link" | "other_link" if self.is_record(owner) => tree.child(owner, "title"),
            _ => None,
        };
        words.is_some_and(|words| self.elsewhere.is_in_furniture(&tree.value(words)))
    }

    fn is_news(&self, leaf: NodeId) -> bool {
        let is_own_content = !self.matched[leaf] && !self.quiet[leaf] && !self.is_link_text(leaf);
        is_own_content
            && !self.is_address_of_furniture(leaf)
            && !self.elsewhere.has(&self.tree.value(leaf), self.lasting_record(leaf))
    }

    /// What came or went with an unmatched node: each record whole, and the rest of a document's part as its text.
    pub fn wholes(&self, node: NodeId) -> Vec<(NodeId, Json)> {
        let tree = self.tree;
        if !self.is_prose {
            let says_nothing = self.quiet[node] || tree.value(node) == Value::NoItems;
            return if says_nothing { Vec::new() } else { vec![(node, self.json(node))] };
        }
        let has_news = |node: NodeId| tree.leaves(node).any(|leaf| self.is_news(leaf));
        if !has_news(node) {
            return Vec::new();
        }
        if !tree.is_complex(node) || self.is_record(node) || self.is_link(node) {
            return vec![(node, self.json(node))];
        }
        let is_line =
            |leaf: NodeId| tree.parent(leaf).is_some_and(|parent| !self.is_record(parent) && !self.is_link(parent));
        let lines: Vec<NodeId> = tree.leaves(node).filter(|&leaf| self.is_news(leaf) && is_line(leaf)).collect();
        let records =
            tree.subtree(node).filter(|&inner| self.is_record(inner) && !self.matched[inner] && has_news(inner));
        let mut wholes: Vec<(NodeId, Json)> = records.map(|record| (record, self.json(record))).collect();
        // The heading over new records is told with each of them.
        let says_more = lines.iter().any(|&line| !matches!(tree.label(line), "heading" | "columns"));
        if says_more || (wholes.is_empty() && !lines.is_empty()) {
            let lines: Vec<String> = lines.iter().map(|&line| tree.value(line).to_string()).collect();
            wholes.insert(0, (node, lines.join("\n").into()));
        } else if wholes.is_empty() && !tree.subtree(node).any(|inner| self.is_record(inner)) {
            wholes.push((node, self.json(node)));
        }
        wholes
    }

    /// Without what is kept only for filters.
    fn json(&self, node: NodeId) -> Json {
        let tree = self.tree;
        if !tree.subtree(node).any(|inner| self.quiet[inner]) {
            return tree.json(node);
        }
        let mut told = Builder::rootless(tree.kind);
        told.copy_where(tree, node, &|inner| inner == node || !self.quiet[inner]);
        told.finish().json(Tree::ROOT)
    }

    pub fn section(&self, node: NodeId) -> NodeId {
        self.tree.ancestors(node).find(|&above| self.tree.label(above) == "section").unwrap_or(Tree::ROOT)
    }

    /// The records and sections around a node, outermost first.
    pub fn within(&mut self, node: NodeId) -> Vec<String> {
        let mut trail = self.names.trail(node);
        trail.pop();
        let mut within = Vec::new();
        for above in trail {
            let label = self.tree.label(above);
            let is_layout = self.is_prose && matches!(label, "section" | "list" | "table" | "paragraph" | "link");
            match self.names.name(above) {
                Some(name) if within.last().is_none_or(|last| last != name) => within.push(name.to_owned()),
                None if !is_layout => within.push(label.to_owned()),
                _ => {}
            }
        }
        within
    }

    /// The change in which `kind` happened to `node`.
    pub fn change(&mut self, node: NodeId, kind: ChangeKind) -> Change {
        let label = self.tree.label(node);
        let name = match (&kind, self.tree.text(node)) {
            (ChangeKind::Moved { .. }, Some(text)) => Some(text.to_owned()),
            _ => self.name(node),
        };
        let url = if matches!(kind, ChangeKind::Added(_)) { self.carried_address(node) } else { None };
        let role = Role::of(&kind, label, name.as_deref());
        let thing = Thing { role, label: label.to_owned(), name, url, has_returned: false };
        Change { kind, thing, place: self.place(node), at: None, price: PriceNote::default() }
    }

    fn place(&mut self, node: NodeId) -> Place {
        let labels: Vec<&str> = self.names.trail(node).into_iter().map(|step| self.tree.label(step)).collect();
        let label_path = Some(labels.join("."));
        Place { path: self.names.path(node), label_path, node: Some(node), within: self.within(node) }
    }

    /// A part of a link is called by the link's words.
    fn name(&mut self, node: NodeId) -> Option<String> {
        let tree = self.tree;
        let link = tree.parent(node).filter(|&parent| self.is_link(parent));
        let words = link.and_then(|link| tree.child(link, "text")).and_then(|text| tree.text(text));
        words.or_else(|| self.names.name(node)).map(str::to_owned)
    }

    /// A headline or a file's name is of little use without the link that it carries.
    fn carried_address(&self, node: NodeId) -> Option<Json> {
        let tree = self.tree;
        let next = tree.end(node);
        let carries_link = !tree.is_complex(node) && next < tree.size() && self.is_link(next);
        if !carries_link {
            return None;
        }
        Some(tree.child(next, "url").map_or(Json::Null, |url| tree.json(url)))
    }
}
