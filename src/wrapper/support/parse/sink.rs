//! Carries out what html5ever's tree builder decides.

use std::borrow::Cow;
use std::cell::{Cell, Ref, RefCell};

use html5ever::QualName;
use html5ever::tendril::StrTendril;
use html5ever::tree_builder::{ElementFlags, NodeOrText, QuirksMode, TreeSink};

use super::MOST_ATTRIBUTES;
use crate::wrapper::support::html::{Attribute, Html, NodeId};

pub(super) struct Sink<'t> {
    pub html: RefCell<Html<'t>>,
    /// An element that is in its place already, and that the tree builder is only now being told of.
    pub placed: Cell<Option<NodeId>>,
    /// A page may repeat its `html` and `body` tags with ever more attributes.
    attributes_added: Cell<usize>,
}

impl<'t> Sink<'t> {
    pub fn new(html: Html<'t>) -> Sink<'t> {
        Sink { html: html.into(), placed: Cell::new(None), attributes_added: Cell::new(0) }
    }

    fn insert(&self, parent: NodeId, next: Option<NodeId>, child: NodeOrText<NodeId>) {
        let html = &mut *self.html.borrow_mut();
        match child {
            NodeOrText::AppendNode(node) if self.placed.get() == Some(node) => {}
            NodeOrText::AppendNode(node) => {
                html.detach(node);
                html.insert(parent, next, node);
            }
            NodeOrText::AppendText(text) => {
                let text = html.add_text(text);
                html.insert_text(parent, next, text);
            }
        }
    }

    fn parent(&self, node: NodeId) -> Option<NodeId> {
        Some(self.html.borrow().get(node).parent()?.id())
    }

    fn first_child(&self, node: NodeId) -> Option<NodeId> {
        Some(self.html.borrow().get(node).first_child()?.id())
    }
}

fn stored(attributes: Vec<html5ever::Attribute>, html: &mut Html) -> Vec<Attribute> {
    let store =
        |given: html5ever::Attribute| Attribute { name: html.add_name(given.name), value: html.add_text(given.value) };
    attributes.into_iter().map(store).collect()
}

impl<'t> TreeSink for Sink<'t> {
    type Output = Html<'t>;
    type Handle = NodeId;
    type ElemName<'a>
        = Ref<'a, QualName>
    where
        't: 'a;

    fn finish(self) -> Html<'t> {
        self.html.into_inner()
    }

    fn get_document(&self) -> NodeId {
        NodeId::DOCUMENT
    }

    fn same_node(&self, one: &NodeId, other: &NodeId) -> bool {
        one == other
    }

    fn elem_name(&self, element: &NodeId) -> Ref<'_, QualName> {
        Ref::map(self.html.borrow(), |html| &html.name(html.name_of(*element)).qualified)
    }

    fn create_element(&self, name: QualName, attributes: Vec<html5ever::Attribute>, flags: ElementFlags) -> NodeId {
        if let Some(placed) = self.placed.get() {
            return placed;
        }
        let html = &mut *self.html.borrow_mut();
        let name = html.add_name(name);
        let attributes = stored(attributes, html);
        let element = html.create_element(name, &attributes);
        if flags.template {
            let contents = html.create_fragment();
            html.insert(element, None, contents);
        }
        element
    }

    fn get_template_contents(&self, template: &NodeId) -> NodeId {
        self.first_child(*template).unwrap_or(*template)
    }

    fn create_comment(&self, text: StrTendril) -> NodeId {
        let html = &mut *self.html.borrow_mut();
        let text = html.add_text(text);
        html.create_comment(text)
    }

    fn create_pi(&self, _target: StrTendril, data: StrTendril) -> NodeId {
        self.create_comment(data)
    }

    fn append(&self, parent: &NodeId, child: NodeOrText<NodeId>) {
        self.insert(*parent, None, child);
    }

    fn append_before_sibling(&self, sibling: &NodeId, child: NodeOrText<NodeId>) {
        if let Some(parent) = self.parent(*sibling) {
            self.insert(parent, Some(*sibling), child);
        }
    }

    fn append_based_on_parent_node(&self, table: &NodeId, before_table: &NodeId, child: NodeOrText<NodeId>) {
        match self.parent(*table) {
            Some(parent) => self.insert(parent, Some(*table), child),
            None => self.insert(*before_table, None, child),
        }
    }

    fn remove_from_parent(&self, node: &NodeId) {
        self.html.borrow_mut().detach(*node);
    }

    fn reparent_children(&self, node: &NodeId, new_parent: &NodeId) {
        while let Some(child) = self.first_child(*node) {
            self.insert(*new_parent, None, NodeOrText::AppendNode(child));
        }
    }

    fn add_attrs_if_missing(&self, element: &NodeId, attributes: Vec<html5ever::Attribute>) {
        let html = &mut *self.html.borrow_mut();
        let mut missing = stored(attributes, html);
        missing.retain(|new| html.attributes(*element).iter().all(|known| known.name != new.name));
        let added = self.attributes_added.get() + missing.len();
        if !missing.is_empty() && added <= MOST_ATTRIBUTES {
            self.attributes_added.set(added);
            html.add_attributes(*element, &missing);
        }
    }

    fn set_quirks_mode(&self, mode: QuirksMode) {
        self.html.borrow_mut().quirks_mode = mode;
    }

    fn append_doctype_to_document(&self, _name: StrTendril, _public_id: StrTendril, _system_id: StrTendril) {}

    fn parse_error(&self, _: Cow<'static, str>) {}
}
