//! Selects from an HTML or XML document by CSS or XPath.

use std::cell::OnceCell;

use anyhow::{Result, anyhow, bail};
use html5ever::QualName;

use super::selector::{Selector, SelectorKind};
use super::xpath::Nodes;
use crate::wrapper::support::html::{ElementRef, Html};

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
    pub html: &'a Html<'a>,
    /// Made only if an XPath is used.
    nodes: OnceCell<Nodes<'a>>,
}

impl<'a> Dom<'a> {
    pub fn with<T>(html: &Html, read: impl FnOnce(&Dom) -> T) -> T {
        read(&Dom { html, nodes: OnceCell::new() })
    }

    pub fn select(&self, selector: &Selector, within: Option<ElementRef<'a>>) -> Result<Vec<Found<'a>>> {
        match &selector.kind {
            SelectorKind::Css(css) => {
                let scope = within.unwrap_or(self.html.root_element());
                // A page's root can be found, but a record is not its own field.
                let candidates: Vec<_> = scope.descendent_elements().skip(usize::from(within.is_some())).collect();
                Ok(css.select(&candidates, scope).into_iter().map(Found::Element).collect())
            }
            SelectorKind::XPath(path) => {
                let found = path.select(self.nodes.get_or_init(|| Nodes::of(self.html)), within);
                found.map_err(|error| anyhow!("the XPath `{}` failed: {error}", selector.text))
            }
            _ => bail!("`{}` is for JSON or a table, but the source is HTML or XML", selector.text),
        }
    }
}

/// Whether the document spells `name` as `written`. HTML has no prefixes, but its names may hold a colon.
pub(super) fn is_written(name: &QualName, written: &str) -> bool {
    let local = match name.prefix.as_deref() {
        None | Some("") => Some(written),
        Some(prefix) => written.strip_prefix(prefix).and_then(|rest| rest.strip_prefix(':')),
    };
    local == Some(&*name.local)
}
