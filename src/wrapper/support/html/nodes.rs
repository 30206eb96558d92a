//! Views of a document's nodes, and the ways from one to another.

use std::iter::successors;
use std::ops::Deref;

use html5ever::{LocalName, QualName};

use super::{Content, Html, Name, NodeId, Slot};

#[derive(Clone, Copy)]
pub(in crate::wrapper) struct NodeRef<'a> {
    html: &'a Html<'a>,
    id: NodeId,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::wrapper) struct ElementRef<'a>(NodeRef<'a>);

pub(in crate::wrapper) enum Node<'a> {
    /// The document, or what a `template` holds.
    Root,
    Element(ElementRef<'a>),
    Text(&'a str),
    Comment(&'a str),
}

#[derive(Clone, Copy)]
pub(in crate::wrapper) enum Edge<'a> {
    Open(NodeRef<'a>),
    Close(NodeRef<'a>),
}

impl PartialEq for NodeRef<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && std::ptr::eq(self.html, other.html)
    }
}

impl std::fmt::Debug for NodeRef<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.id.fmt(out)
    }
}

impl<'a> NodeRef<'a> {
    pub(super) fn new(html: &'a Html<'a>, id: NodeId) -> NodeRef<'a> {
        NodeRef { html, id }
    }

    fn slot(self) -> &'a Slot {
        self.html.slot(self.id)
    }

    fn at(self, id: Option<NodeId>) -> Option<NodeRef<'a>> {
        Some(NodeRef { html: self.html, id: id? })
    }

    pub fn id(self) -> NodeId {
        self.id
    }

    pub fn document(self) -> &'a Html<'a> {
        self.html
    }

    /// Tells it from every other node, for as long as its document lives.
    pub fn address(self) -> &'a impl Sized {
        self.slot()
    }

    #[inline(always)]
    pub fn value(self) -> Node<'a> {
        match self.slot().content {
            Content::Document | Content::Fragment => Node::Root,
            Content::Element => Node::Element(ElementRef(self)),
            Content::Text(text) => Node::Text(self.html.text(text)),
            Content::Comment(text) => Node::Comment(self.html.text(text)),
        }
    }

    pub fn as_element(self) -> Option<ElementRef<'a>> {
        matches!(self.slot().content, Content::Element).then_some(ElementRef(self))
    }

    pub fn as_text(self) -> Option<&'a str> {
        if let Content::Text(text) = self.slot().content { Some(self.html.text(text)) } else { None }
    }

    pub fn parent(self) -> Option<NodeRef<'a>> {
        self.at(self.slot().parent)
    }

    pub fn parent_element(self) -> Option<ElementRef<'a>> {
        self.parent()?.as_element()
    }

    pub fn first_child(self) -> Option<NodeRef<'a>> {
        self.at(self.slot().first_child)
    }

    pub fn prev_sibling(self) -> Option<NodeRef<'a>> {
        self.at(self.slot().previous)
    }

    pub fn next_sibling(self) -> Option<NodeRef<'a>> {
        self.at(self.slot().next)
    }

    pub fn has_children(self) -> bool {
        self.slot().first_child.is_some()
    }

    pub fn children(self) -> impl Iterator<Item = NodeRef<'a>> + Clone {
        successors(self.first_child(), |child| child.next_sibling())
    }

    pub fn child_elements(self) -> impl Iterator<Item = ElementRef<'a>> + Clone {
        self.children().filter_map(NodeRef::as_element)
    }

    /// From the parent up.
    pub fn ancestors(self) -> impl Iterator<Item = NodeRef<'a>> + Clone {
        successors(self.parent(), |above| above.parent())
    }

    /// The nearest first.
    pub fn prev_siblings(self) -> impl Iterator<Item = NodeRef<'a>> + Clone {
        successors(self.prev_sibling(), |sibling| sibling.prev_sibling())
    }

    pub fn next_siblings(self) -> impl Iterator<Item = NodeRef<'a>> + Clone {
        successors(self.next_sibling(), |sibling| sibling.next_sibling())
    }

    /// Itself and all that is inside it, in document order.
    pub fn descendants(self) -> impl Iterator<Item = NodeRef<'a>> + Clone {
        successors(Some(self), move |node| node.first_child().or_else(|| node.next_within(self)))
    }

    /// The first node after all that is inside this one, if that is still inside `outer`.
    pub fn next_within(self, outer: NodeRef) -> Option<NodeRef<'a>> {
        let mut node = self;
        while node.id != outer.id {
            if let Some(next) = node.next_sibling() {
                return Some(next);
            }
            node = node.parent()?;
        }
        None
    }

    /// Itself too, if it is one.
    pub fn descendent_elements(self) -> impl Iterator<Item = ElementRef<'a>> + Clone {
        self.descendants().filter_map(NodeRef::as_element)
    }

    /// Each run of text inside it.
    pub fn text(self) -> impl Iterator<Item = &'a str> + Clone {
        self.descendants().filter_map(NodeRef::as_text)
    }

    /// The start and the end of itself and of all that is inside it.
    pub fn traverse(self) -> impl Iterator<Item = Edge<'a>> {
        successors(Some(Edge::Open(self)), move |edge| match *edge {
            Edge::Open(node) => Some(node.first_child().map_or(Edge::Close(node), Edge::Open)),
            Edge::Close(node) if node.id == self.id => None,
            Edge::Close(node) => node.next_sibling().map(Edge::Open).or_else(|| node.parent().map(Edge::Close)),
        })
    }
}

impl<'a> Deref for ElementRef<'a> {
    type Target = NodeRef<'a>;

    fn deref(&self) -> &NodeRef<'a> {
        &self.0
    }
}

impl<'a> ElementRef<'a> {
    pub fn names(self) -> &'a Name {
        self.html.name(self.slot().name)
    }

    /// Without any prefix.
    pub fn name(self) -> &'a str {
        &self.names().local
    }

    /// The same as an atom, which is quick to match against many.
    pub fn tag(self) -> &'a LocalName {
        &self.names().qualified.local
    }

    pub fn qualified_name(self) -> &'a QualName {
        &self.names().qualified
    }

    /// Itself, then each element around it.
    pub fn upward(self) -> impl Iterator<Item = ElementRef<'a>> {
        std::iter::once(self).chain(self.ancestors().filter_map(NodeRef::as_element))
    }

    /// The attribute that has this name and no prefix.
    #[inline]
    pub fn attr(self, wanted: &str) -> Option<&'a str> {
        let html = self.html;
        let is_wanted = |name: &Name| *name.local == *wanted && name.qualified.ns == html5ever::ns!();
        let found = html.attributes(self.id).iter().find(|attribute| is_wanted(html.name(attribute.name)));
        Some(html.text(found?.value))
    }

    /// As `attr`, or else with any prefix, as a drawing's `xlink:href` has.
    pub fn local_attr(self, wanted: &str) -> Option<&'a str> {
        let html = self.html;
        let found = html.attributes(self.id).iter().find(|attribute| *html.name(attribute.name).local == *wanted)?;
        self.attr(wanted).or_else(|| Some(html.text(found.value)))
    }

    /// In the order in which they were written.
    pub fn attributes(self) -> impl Iterator<Item = (&'a Name, &'a str)> {
        let html = self.html;
        html.attributes(self.id).iter().map(move |attribute| (html.name(attribute.name), html.text(attribute.value)))
    }

    /// In an order that does not change when a site writes them in another.
    pub fn sorted_attributes(self) -> Vec<(&'a QualName, &'a str)> {
        let mut sorted: Vec<_> = self.attributes().map(|(name, value)| (&name.qualified, value)).collect();
        sorted.sort_unstable();
        sorted
    }

    /// The same, by their local names.
    pub fn attrs(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.sorted_attributes().into_iter().map(|(name, value)| (&*name.local, value))
    }

    pub fn classes(self) -> impl Iterator<Item = &'a str> {
        self.attr("class").unwrap_or_default().split_ascii_whitespace()
    }
}
