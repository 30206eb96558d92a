//! An element as the matcher sees it.

use html5ever::{LocalName, Namespace, QualName, local_name, ns};
use scraper::selector::{CssLocalName, CssString, PseudoElement};
use selectors::attr::{AttrSelectorOperation, CaseSensitivity, NamespaceConstraint};
use selectors::bloom::BloomFilter;
use selectors::matching::{ElementSelectorFlags, MatchingContext};
use selectors::{Element, OpaqueElement};

use super::Extended;
use super::pseudo::PseudoClass;
use crate::wrapper::select::dom::is_written;
use crate::wrapper::support::html::{ElementRef, Node, NodeId, NodeRef};

/// What the parent of a table's row is taken to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rows {
    InBody,
    InTable,
}

#[derive(Clone, Debug)]
pub(super) struct Subject<'a> {
    pub element: ElementRef<'a>,
    pub rows: Rows,
}

impl<'a> Subject<'a> {
    fn at(&self, element: Option<ElementRef<'a>>) -> Option<Subject<'a>> {
        Some(Subject { element: element?, rows: self.rows })
    }

    /// With any prefix, so that `#a` finds `xml:id="a"`.
    fn values_of(&self, wanted: LocalName) -> impl Iterator<Item = &'a str> {
        self.element.attributes().filter(move |(name, _)| name.qualified.local == wanted).map(|(_, value)| value)
    }
}

fn has_prefix(name: &QualName, prefix: &Namespace) -> bool {
    if prefix.is_empty() { name.ns.is_empty() } else { name.prefix.as_deref() == Some(&**prefix) }
}

impl Element for Subject<'_> {
    type Impl = Extended;

    fn opaque(&self) -> OpaqueElement {
        OpaqueElement::new(self.element.address())
    }

    fn parent_element(&self) -> Option<Self> {
        let parent = self.element.parent_element()?;
        let name = parent.qualified_name();
        let is_passed_over = self.rows == Rows::InTable && name.ns == ns!(html) && &*name.local == "tbody";
        self.at(if is_passed_over { parent.parent_element() } else { Some(parent) })
    }

    fn prev_sibling_element(&self) -> Option<Self> {
        self.at(self.element.prev_siblings().find_map(NodeRef::as_element))
    }

    fn next_sibling_element(&self) -> Option<Self> {
        self.at(self.element.next_siblings().find_map(NodeRef::as_element))
    }

    fn first_element_child(&self) -> Option<Self> {
        self.at(self.element.child_elements().next())
    }

    fn is_html_element_in_html_document(&self) -> bool {
        self.element.qualified_name().ns == ns!(html)
    }

    fn has_local_name(&self, name: &CssLocalName) -> bool {
        let own = self.element.qualified_name();
        own.local == name.0 || (own.prefix.is_some() && is_written(own, &name.0))
    }

    fn has_namespace(&self, prefix: &Namespace) -> bool {
        has_prefix(self.element.qualified_name(), prefix)
    }

    fn is_same_type(&self, other: &Self) -> bool {
        self.element.qualified_name() == other.element.qualified_name()
    }

    fn attr_matches(
        &self,
        prefix: &NamespaceConstraint<&Namespace>,
        local: &CssLocalName,
        operation: &AttrSelectorOperation<&CssString>,
    ) -> bool {
        let is_named = |name: &QualName| match prefix {
            NamespaceConstraint::Specific(prefix) => name.local == local.0 && has_prefix(name, prefix),
            NamespaceConstraint::Any => name.local == local.0,
        };
        self.element.attributes().any(|(name, value)| is_named(&name.qualified) && operation.eval_str(value))
    }

    fn match_non_ts_pseudo_class(&self, class: &PseudoClass, _: &mut MatchingContext<Extended>) -> bool {
        class.matches(self.element)
    }

    fn has_id(&self, id: &CssLocalName, case: CaseSensitivity) -> bool {
        self.values_of(local_name!("id")).any(|own| case.eq(own.as_bytes(), id.0.as_bytes()))
    }

    fn has_class(&self, name: &CssLocalName, case: CaseSensitivity) -> bool {
        let mut classes = self.values_of(local_name!("class")).flat_map(str::split_ascii_whitespace);
        classes.any(|own| case.eq(own.as_bytes(), name.0.as_bytes()))
    }

    fn is_empty(&self) -> bool {
        !self.element.children().any(|child| matches!(child.value(), Node::Element(_) | Node::Text(_)))
    }

    fn is_root(&self) -> bool {
        self.element.parent().is_some_and(|parent| parent.id() == NodeId::DOCUMENT)
    }

    // The rest is for browsers.

    fn parent_node_is_shadow_root(&self) -> bool {
        false
    }

    fn containing_shadow_host(&self) -> Option<Self> {
        None
    }

    fn is_pseudo_element(&self) -> bool {
        false
    }

    fn match_pseudo_element(&self, _: &PseudoElement, _: &mut MatchingContext<Extended>) -> bool {
        false
    }

    fn apply_selector_flags(&self, _: ElementSelectorFlags) {}

    fn is_link(&self) -> bool {
        false
    }

    fn is_html_slot_element(&self) -> bool {
        false
    }

    fn has_custom_state(&self, _: &CssLocalName) -> bool {
        false
    }

    fn imported_part(&self, _: &CssLocalName) -> Option<CssLocalName> {
        None
    }

    fn is_part(&self, _: &CssLocalName) -> bool {
        false
    }

    fn add_element_unique_hashes(&self, _: &mut BloomFilter) -> bool {
        false
    }
}
