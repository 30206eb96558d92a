//! A page as a person sees it and points at it: a copy that is safe to show, and selectors for its elements.
//!
//! An element is known by its number, which is its place in document order.

mod choices;
mod hooks;
mod pointer;
mod replica;
mod runs;
mod styles;

use anyhow::Result;
use url::Url;

pub(crate) use self::choices::{Choice, Choices};
pub(crate) use self::runs::{Marks, Run, Side, Words};
pub(crate) use self::styles::{Asset, AssetKind, rewrite_sheet};
use crate::oem::HashMap;
use crate::oem::text::tidy;
use crate::source::Document;
use crate::wrapper::formats::html;
use crate::wrapper::select::dom::{Dom, Found};
use crate::wrapper::support::decode::decode;
use crate::wrapper::support::html::{ElementRef, Html, NodeId};
use crate::wrapper::{Format, Ignore, Selector, Wrapper, portable};

#[derive(Clone)]
pub(crate) struct ShownPage {
    html: Html<'static>,
    base: Option<Url>,
    elements: Vec<NodeId>,
    numbers: HashMap<NodeId, usize>,
}

pub(crate) fn is_page(document: &Document, wrapper: &Wrapper) -> bool {
    !portable::is_packed(document) && wrapper.embedded.is_none() && wrapper.format_of(document) == Format::Html
}

impl ShownPage {
    /// `None` if the wrapper does not read the document as a page.
    pub fn of(document: &Document, wrapper: &Wrapper) -> Result<Option<ShownPage>> {
        if !is_page(document, wrapper) {
            return Ok(None);
        }
        let html = html::parse(&decode(document, wrapper.encoding))?.into_owned();
        let base = html::setting(wrapper, &html, document).base;
        let elements: Vec<NodeId> = html.root_element().descendent_elements().map(|element| element.id()).collect();
        let numbers = elements.iter().enumerate().map(|(number, &id)| (id, number)).collect();
        Ok(Some(ShownPage { html, base, elements, numbers }))
    }

    /// The page as a wrapper's other selectors see it. Its elements keep their numbers.
    pub fn without(&self, ignore: &Ignore) -> ShownPage {
        let mut page = self.clone();
        // A selector that fails takes nothing out, and reading the page says why.
        _ = ignore.detach(&mut page.html);
        page
    }

    pub fn title(&self) -> Option<String> {
        let head = self.html.root_element().child_elements().next()?;
        let title = head.child_elements().find(|element| element.name() == "title")?;
        Some(tidy(&title.text().collect::<String>())).filter(|title| !title.is_empty())
    }

    /// The numbers of the elements that any of the selectors finds.
    fn numbers_of<'s>(&self, selectors: impl IntoIterator<Item = &'s Selector>) -> Vec<usize> {
        let found = selectors.into_iter().flat_map(|selector| self.find(selector));
        found.map(|id| self.numbers[&id]).collect()
    }

    /// The numbers of the elements that the wrapper leaves out.
    pub fn ignored_by(&self, wrapper: &Wrapper) -> Vec<usize> {
        self.numbers_of(&wrapper.ignore.selectors)
    }

    /// The numbers of the elements that the wrapper keeps, if it keeps less than the whole page.
    pub fn chosen_by(&self, wrapper: &Wrapper) -> Vec<usize> {
        self.without(&wrapper.ignore).numbers_of(choosing_selectors(wrapper))
    }

    /// A selector that cannot be used on a page finds nothing here. Reading the page says why.
    fn find(&self, selector: &Selector) -> Vec<NodeId> {
        Dom::with(&self.html, |dom| {
            let found = dom.select(selector, None).unwrap_or_default();
            found.iter().filter_map(Found::element).map(|element| element.id()).collect()
        })
    }

    fn find_by_text(&self, selector: &str) -> Vec<NodeId> {
        Selector::parse(selector, false).map(|selector| self.find(&selector)).unwrap_or_default()
    }

    /// `None` also for one that has been taken out.
    fn element(&self, number: usize) -> Option<ElementRef<'_>> {
        let element = self.html.get(*self.elements.get(number)?).as_element()?;
        Some(element).filter(|&element| upward(element).last() == Some(self.html.root_element()))
    }
}

fn choosing_selectors(wrapper: &Wrapper) -> Vec<&Selector> {
    let of_records: Vec<&Selector> = wrapper.records.iter().filter_map(|record| record.select.as_ref()).collect();
    if of_records.is_empty() { wrapper.select.iter().collect() } else { of_records }
}

fn parent(element: ElementRef) -> Option<ElementRef> {
    element.parent_element()
}

/// An element, its parent, and so on up to the root.
fn upward(element: ElementRef<'_>) -> impl Iterator<Item = ElementRef<'_>> {
    std::iter::successors(Some(element), |&element| parent(element))
}

#[cfg(test)]
fn page_of(markup: &str) -> ShownPage {
    let document = Document {
        bytes: markup.into(),
        content_type: Some("text/html".to_owned()),
        url: "https://shop.example/a/page".parse().ok(),
        ..Document::default()
    };
    ShownPage::of(&document, &Wrapper { format: Some(Format::Html), ..Wrapper::default() }).unwrap().unwrap()
}
