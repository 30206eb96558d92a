//! A document's nodes, numbered in document order, and the axes between them.

use std::borrow::Cow;
use std::iter::successors;

use html5ever::{QualName, ns};

use super::patterns::Patterns;
use super::syntax::{Axis, Test};
use crate::oem::HashMap;
use crate::wrapper::select::dom::is_written;
use crate::wrapper::support::html::{self, Edge, ElementRef, Html, NodeId, NodeRef};

/// Attributes that say all by being there. `disabled` and `disabled="disabled"` are read alike.
const STATES: [&str; 7] = ["disabled", "checked", "selected", "hidden", "readonly", "required", "open"];

/// A place in document order.
pub(super) type Node = usize;

enum Content<'a> {
    Root,
    Element(ElementRef<'a>),
    Attribute(&'a QualName, &'a str),
    Text(&'a str),
    Comment(&'a str),
}

struct Entry<'a> {
    content: Content<'a>,
    parent: Option<Node>,
    /// The first node that is not within this one.
    end: Node,
}

pub(in crate::wrapper) struct Nodes<'a> {
    entries: Vec<Entry<'a>>,
    places: HashMap<NodeId, Node>,
    pub(super) patterns: Patterns,
}

impl<'a> Nodes<'a> {
    pub(super) const ROOT: Node = 0;

    pub fn of(html: &'a Html<'a>) -> Nodes<'a> {
        let mut nodes = Nodes { entries: Vec::new(), places: HashMap::default(), patterns: Patterns::default() };
        nodes.add(Content::Root, None);
        let mut parent = Nodes::ROOT;
        for edge in html.root_element().traverse() {
            match edge {
                Edge::Open(node) => parent = nodes.open(node, parent),
                Edge::Close(node) if node.as_element().is_some() => {
                    nodes.entries[parent].end = nodes.entries.len();
                    parent = nodes.entries[parent].parent.unwrap_or(Nodes::ROOT);
                }
                Edge::Close(_) => {}
            }
        }
        nodes.entries[Nodes::ROOT].end = nodes.entries.len();
        nodes
    }

    /// Adds `node`, and gives the parent of what comes next.
    fn open(&mut self, node: NodeRef<'a>, parent: Node) -> Node {
        let Some(element) = node.as_element() else {
            match node.value() {
                html::Node::Text(text) => self.add(Content::Text(text), Some(parent)),
                html::Node::Comment(comment) => self.add(Content::Comment(comment), Some(parent)),
                _ => {}
            }
            return parent;
        };
        let place = self.entries.len();
        self.places.insert(node.id(), place);
        self.add(Content::Element(element), Some(parent));
        for (name, value) in element.sorted_attributes() {
            let is_bare_state = value.is_empty() && STATES.contains(&&*name.local);
            let value: &str = if is_bare_state { &name.local } else { value };
            self.add(Content::Attribute(name, value), Some(place));
        }
        place
    }

    fn add(&mut self, content: Content<'a>, parent: Option<Node>) {
        self.entries.push(Entry { content, parent, end: self.entries.len() + 1 });
    }

    pub(super) fn place_of(&self, element: ElementRef) -> Option<Node> {
        self.places.get(&element.id()).copied()
    }

    pub(super) fn element(&self, node: Node) -> Option<ElementRef<'a>> {
        if let Content::Element(element) = self.entries[node].content { Some(element) } else { None }
    }

    pub(super) fn name(&self, node: Node) -> Option<&'a QualName> {
        match self.entries[node].content {
            Content::Element(element) => Some(element.qualified_name()),
            Content::Attribute(name, _) => Some(name),
            _ => None,
        }
    }

    pub(super) fn text(&self, node: Node) -> Cow<'a, str> {
        match self.entries[node].content {
            Content::Attribute(_, text) | Content::Text(text) | Content::Comment(text) => text.into(),
            Content::Root | Content::Element(_) => {
                let piece = |entry: &Entry<'a>| if let Content::Text(text) = entry.content { text } else { "" };
                self.entries[node..self.entries[node].end].iter().map(piece).collect()
            }
        }
    }

    fn is_attribute(&self, node: Node) -> bool {
        matches!(self.entries[node].content, Content::Attribute(..))
    }

    fn is_html(&self, node: Node, tag: &str) -> bool {
        self.name(node).is_some_and(|name| name.ns == ns!(html) && &*name.local == tag)
    }

    pub(super) fn upwards(&self, node: Node) -> impl Iterator<Item = Node> {
        successors(Some(node), |&node| self.entries[node].parent)
    }

    /// The siblings from `first` on, up to the end of `parent`.
    fn run_from(&self, first: Node, parent: Node) -> impl Iterator<Item = Node> {
        let end = self.entries[parent].end;
        let within = move |node: Node| (node < end).then_some(node);
        successors(within(first), move |&node| within(self.entries[node].end))
    }

    fn children(&self, node: Node) -> impl Iterator<Item = Node> {
        self.run_from(node + 1, node)
    }

    fn previous_sibling(&self, node: Node) -> Option<Node> {
        let parent = self.entries[node].parent?;
        let outermost = self.upwards(node - 1).take_while(|&above| above != parent).last();
        outermost.filter(|&sibling| !self.is_attribute(sibling))
    }

    /// The nodes on `axis` that pass `test`, nearest first.
    pub(super) fn along<'s>(&'s self, from: Node, axis: Axis, test: &'s Test) -> impl Iterator<Item = Node> {
        let candidates = self.past_table_body(from, axis, test).unwrap_or_else(|| self.axis(from, axis));
        candidates.filter(move |&node| self.passes(node, axis, test))
    }

    /// Browsers put a `tbody` between a table and its rows, and other parsers do not. Paths for either work.
    fn past_table_body(&self, from: Node, axis: Axis, test: &Test) -> Option<Box<dyn Iterator<Item = Node> + '_>> {
        let Test::Name(name) = test else { return None };
        match axis {
            Axis::Child if name == "tr" && self.is_html(from, "table") => {
                let bodies = self.children(from).filter(|&child| self.is_html(child, "tbody"));
                Some(Box::new(bodies.flat_map(|body| self.children(body))))
            }
            Axis::Parent if name == "table" && self.is_html(from, "tr") => {
                let body = self.entries[from].parent.filter(|&parent| self.is_html(parent, "tbody"))?;
                Some(self.axis(body, Axis::Parent))
            }
            _ => None,
        }
    }

    fn axis(&self, from: Node, axis: Axis) -> Box<dyn Iterator<Item = Node> + '_> {
        let Entry { parent, end, .. } = self.entries[from];
        let is_content = |node: &Node| !self.is_attribute(*node);
        match axis {
            Axis::Ancestor => Box::new(self.upwards(from).skip(1)),
            Axis::AncestorOrSelf => Box::new(self.upwards(from)),
            Axis::Attribute => Box::new((from + 1..end).take_while(|&node| self.is_attribute(node))),
            Axis::Child => Box::new(self.children(from).filter(is_content)),
            Axis::Descendant => Box::new((from + 1..end).filter(is_content)),
            Axis::DescendantOrSelf => Box::new((from..end).filter(move |node| *node == from || is_content(node))),
            Axis::Following => Box::new((end..self.entries.len()).filter(is_content)),
            Axis::FollowingSibling => match parent {
                Some(parent) if is_content(&from) => Box::new(self.run_from(end, parent)),
                _ => Box::new(std::iter::empty()),
            },
            Axis::Namespace => Box::new(std::iter::empty()),
            Axis::Parent => Box::new(parent.into_iter()),
            Axis::Preceding => {
                Box::new((0..from).rev().filter(is_content).filter(move |&node| self.entries[node].end <= from))
            }
            Axis::PrecedingSibling => {
                Box::new(successors(self.previous_sibling(from), |&node| self.previous_sibling(node)))
            }
            Axis::Itself => Box::new(std::iter::once(from)),
        }
    }

    fn passes(&self, node: Node, axis: Axis, test: &Test) -> bool {
        let content = &self.entries[node].content;
        let name = || self.name(node).filter(|_| self.is_attribute(node) == (axis == Axis::Attribute));
        match test {
            Test::Node => !matches!(content, Content::Comment(_)),
            Test::Text => matches!(content, Content::Text(_)),
            Test::Comment => matches!(content, Content::Comment(_)),
            Test::Instruction => false,
            Test::AnyName => name().is_some(),
            Test::Prefix(prefix) => name().is_some_and(|name| name.prefix.as_deref() == Some(prefix)),
            Test::Local(local) => name().is_some_and(|name| &*name.local == local),
            Test::Name(written) => name().is_some_and(|name| is_written(name, written)),
        }
    }
}
