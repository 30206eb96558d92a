//! An element as the matcher sees it. What is not said here is left to scraper.

use html5ever::{Namespace, QualName, ns};
use scraper::ElementRef;
use scraper::selector::{CssLocalName, CssString, PseudoElement};
use selectors::attr::{AttrSelectorOperation, CaseSensitivity, NamespaceConstraint};
use selectors::bloom::BloomFilter;
use selectors::matching::{ElementSelectorFlags, MatchingContext};
use selectors::{Element, OpaqueElement};

use super::Extended;
use super::pseudo::PseudoClass;
use crate::wrapper::select::dom::is_written;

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
}

fn has_prefix(name: &QualName, prefix: &Namespace) -> bool {
    if prefix.is_empty() { name.ns.is_empty() } else { name.prefix.as_deref() == Some(&**prefix) }
}

impl Element for Subject<'_> {
    type Impl = Extended;

    fn opaque(&self) -> OpaqueElement {
        self.element.opaque()
    }

    fn parent_element(&self) -> Option<Self> {
        let parent = self.element.parent_element()?;
        let name = &parent.value().name;
        let is_passed_over = self.rows == Rows::InTable && name.ns == ns!(html) && &*name.local == "tbody";
        self.at(if is_passed_over { parent.parent_element() } else { Some(parent) })
    }

    fn prev_sibling_element(&self) -> Option<Self> {
        self.at(self.element.prev_sibling_element())
    }

    fn next_sibling_element(&self) -> Option<Self> {
        self.at(self.element.next_sibling_element())
    }

    fn first_element_child(&self) -> Option<Self> {
        self.at(self.element.first_element_child())
    }

    fn is_html_element_in_html_document(&self) -> bool {
        self.element.is_html_element_in_html_document()
    }

    fn has_local_name(&self, name: &CssLocalName) -> bool {
        let own = &self.element.value().name;
        own.local == name.0 || (own.prefix.is_some() && is_written(own, &name.0))
    }

    fn has_namespace(&self, prefix: &Namespace) -> bool {
        has_prefix(&self.element.value().name, prefix)
    }

    fn is_same_type(&self, other: &Self) -> bool {
        self.element.is_same_type(&other.element)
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
        self.element.value().attrs.iter().any(|(name, value)| is_named(name) && operation.eval_str(value))
    }

    fn match_non_ts_pseudo_class(&self, class: &PseudoClass, _: &mut MatchingContext<Extended>) -> bool {
        class.matches(self.element)
    }

    fn has_id(&self, id: &CssLocalName, case: CaseSensitivity) -> bool {
        self.element.has_id(id, case)
    }

    fn has_class(&self, name: &CssLocalName, case: CaseSensitivity) -> bool {
        self.element.has_class(name, case)
    }

    fn is_empty(&self) -> bool {
        self.element.is_empty()
    }

    fn is_root(&self) -> bool {
        self.element.is_root()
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
