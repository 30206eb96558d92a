//! Selects from an HTML or XML document by CSS or XPath.

use std::cell::OnceCell;

use anyhow::{Result, anyhow, bail};
use ego_tree::NodeId;
use scraper::{ElementRef, Html, Node};
use sxd_document::{Package, dom};
use sxd_xpath::nodeset;

use super::selector::{Selector, SelectorKind, compile_xpath};
use crate::oem::HashMap;

/// Attributes that say all by being there. `disabled` and `disabled="disabled"` are read alike.
const STATES: [&str; 7] = ["disabled", "checked", "selected", "hidden", "readonly", "required", "open"];

/// What a selector found.
#[derive(Clone)]
pub(in crate::wrapper) enum Found<'a> {
    Element(ElementRef<'a>),
    /// An attribute, a text node or a computed value.
    Text(String),
}

impl<'a> Found<'a> {
    pub fn element(&self) -> Option<ElementRef<'a>> {
        match self {
            Found::Element(element) => Some(*element),
            Found::Text(_) => None,
        }
    }
}

pub(in crate::wrapper) struct Dom<'a> {
    pub html: &'a Html,
    package: &'a OnceCell<Package>,
    mirror: OnceCell<Mirror<'a>>,
}

/// The document again in the form that the XPath engine needs, made only if an XPath is used.
struct Mirror<'a> {
    elements: HashMap<NodeId, dom::Element<'a>>,
    /// For each node: its place in document order, and the element that it mirrors.
    originals: HashMap<nodeset::Node<'a>, (usize, Option<NodeId>)>,
    context: sxd_xpath::Context<'a>,
}

impl<'a> Dom<'a> {
    pub fn with<T>(html: &Html, read: impl FnOnce(&Dom) -> T) -> T {
        read(&Dom { html, package: &OnceCell::new(), mirror: OnceCell::new() })
    }

    pub fn select(&self, selector: &Selector, within: Option<ElementRef<'a>>) -> Result<Vec<Found<'a>>> {
        match (&selector.kind, within) {
            (SelectorKind::Css(css), Some(scope)) => Ok(scope.select(css).map(Found::Element).collect()),
            (SelectorKind::Css(css), None) => {
                let root = self.html.root_element();
                let mut found = Vec::new();
                if css.matches(&root) {
                    found.push(Found::Element(root));
                }
                found.extend(root.select(css).map(Found::Element));
                Ok(found)
            }
            (SelectorKind::XPath(path), _) => self.xpath(path, within),
            _ => bail!("`{}` is for JSON or a table, but the source is HTML or XML", selector.text),
        }
    }

    fn xpath(&self, path: &str, within: Option<ElementRef<'a>>) -> Result<Vec<Found<'a>>> {
        let document = self.package.get_or_init(Package::new).as_document();
        let mirror = self.mirror.get_or_init(|| Mirror::of(self.html, document));
        let start: nodeset::Node = within
            .and_then(|scope| mirror.elements.get(&scope.id()))
            .map_or(document.root().into(), |&scope| scope.into());
        let compiled = compile_xpath(path).map_err(|fault| anyhow!(fault))?;
        let value =
            compiled.evaluate(&mirror.context, start).map_err(|error| anyhow!("the XPath `{path}` failed: {error}"))?;
        let nodes = match value {
            sxd_xpath::Value::Nodeset(nodes) => nodes,
            computed => return Ok(vec![Found::Text(computed.into_string())]),
        };
        let mut nodes: Vec<_> =
            nodes.into_iter().map(|node| (mirror.originals.get(&node).copied().unwrap_or_default(), node)).collect();
        nodes.sort_by_key(|((order, _), _)| *order);
        let element = |id: Option<NodeId>| ElementRef::wrap(self.html.tree.get(id?)?);
        Ok(nodes
            .into_iter()
            .map(|((_, id), node)| element(id).map_or_else(|| Found::Text(node.string_value()), Found::Element))
            .collect())
    }
}

impl<'a> Mirror<'a> {
    /// Names without a prefix are put in no namespace, so that `//entry` finds what it seems to.
    fn of(html: &Html, document: dom::Document<'a>) -> Mirror<'a> {
        let mut mirror =
            Mirror { elements: HashMap::default(), originals: HashMap::default(), context: sxd_xpath::Context::new() };
        for node in html.root_element().descendants() {
            let parent = node.parent().and_then(|parent| mirror.elements.get(&parent.id())).copied();
            match (node.value(), parent) {
                (Node::Element(element), _) => {
                    let copy = document.create_element(mirror.qualify(&element.name));
                    mirror.note(copy.into(), Some(node.id()));
                    for (name, value) in &element.attrs {
                        let is_bare_state = value.is_empty() && STATES.contains(&&*name.local);
                        let value: &str = if is_bare_state { &name.local } else { value };
                        let attribute = copy.set_attribute_value(mirror.qualify(name), value);
                        mirror.note(attribute.into(), None);
                    }
                    match parent {
                        Some(parent) => parent.append_child(copy),
                        None => document.root().append_child(copy),
                    }
                    mirror.elements.insert(node.id(), copy);
                }
                (Node::Text(text), Some(parent)) => {
                    let copy = document.create_text(text);
                    parent.append_child(copy);
                    mirror.note(copy.into(), None);
                }
                _ => {}
            }
        }
        mirror
    }

    /// Gives `copy` the next place in document order.
    fn note(&mut self, copy: nodeset::Node<'a>, original: Option<NodeId>) {
        self.originals.insert(copy, (self.originals.len(), original));
    }

    /// The name for a copy. Its prefix, if it has one, becomes known to XPaths.
    fn qualify<'n>(&mut self, name: &'n html5ever::QualName) -> sxd_document::QName<'n> {
        let Some(prefix) = &name.prefix else { return sxd_document::QName::new(&name.local) };
        self.context.set_namespace(prefix, &name.ns);
        sxd_document::QName::with_namespace_uri(Some(&name.ns), &name.local)
    }
}
