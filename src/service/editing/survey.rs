//! What kind of thing a tree is about: a product, a list, one number, or just text.

use crate::oem::money::{amounts, describe};
use crate::oem::number::standing_number;
use crate::oem::stock::Stock;
use crate::oem::{Flags, HashMap, NodeId, Tree};

/// A part with more values than this is not about its one number.
const FEW_VALUES: usize = 3;

pub(super) struct Survey<'a> {
    pub tree: &'a Tree,
    /// Without furniture and other quiet parts.
    pub content: Vec<NodeId>,
}

/// A number as a filter reads it, and its currency, which may be empty.
pub(super) struct Figure {
    pub number: f64,
    pub currency: String,
}

impl Figure {
    /// Another amount in the same currency.
    pub fn like(&self, number: f64) -> String {
        describe(number, &self.currency).trim().to_owned()
    }

    pub fn text(&self) -> String {
        self.like(self.number)
    }
}

impl<'a> Survey<'a> {
    pub fn of(tree: &'a Tree) -> Survey<'a> {
        let mut content = Vec::new();
        let mut node = 1;
        while node < tree.size() {
            if tree.flags(node).has(Flags::QUIET) {
                node = tree.end(node);
            } else {
                content.push(node);
                node += 1;
            }
        }
        Survey { tree, content }
    }

    pub fn labelled(&self, label: &str) -> impl Iterator<Item = NodeId> {
        self.content.iter().copied().filter(move |&node| self.tree.label(node) == label)
    }

    pub fn values(&self) -> impl Iterator<Item = NodeId> {
        self.content.iter().copied().filter(|&node| !self.tree.is_complex(node))
    }

    /// Whether the page is one product's, so that what else it lists is beside the point.
    pub fn is_of_a_product(&self) -> bool {
        self.tree.children(Tree::ROOT).filter(|&node| self.tree.label(node) == "product").count() == 1
    }

    fn is_own(&self, node: NodeId) -> bool {
        !self.is_of_a_product() || self.tree.ancestors(node).any(|above| self.tree.label(above) == "product")
    }

    /// The numbers that a trigger on `field`, or on every value, looks at.
    pub fn figures(&self, field: Option<&str>) -> Vec<Figure> {
        let is_wanted = |node: &NodeId| field.is_none_or(|field| self.tree.label(*node) == field);
        let is_own = |node: &NodeId| field != Some("price") || self.is_own(*node);
        self.values().filter(is_wanted).filter(is_own).filter_map(|node| self.figure(node)).collect()
    }

    fn figure(&self, node: NodeId) -> Option<Figure> {
        let value = self.tree.value(node);
        let text = value.to_text();
        let number = standing_number(&text)?;
        let stated = self.tree.parent(node).and_then(|record| self.tree.text(self.tree.child(record, "currency")?));
        let written = || amounts(&text, None).into_iter().next().map(|amount| amount.unit);
        Some(Figure { number, currency: stated.map(str::to_owned).or_else(written).unwrap_or_default() })
    }

    /// The only number of a small part.
    pub fn sole_figure(&self) -> Option<Figure> {
        if self.values().nth(FEW_VALUES).is_some() {
            return None;
        }
        let mut figures = self.figures(None);
        figures.pop().filter(|_| figures.is_empty())
    }

    /// For each thing that says so: whether it is in stock.
    pub fn stock(&self) -> Vec<bool> {
        let has_terms = self.labelled("availability").any(|node| self.is_own(node));
        let says_it = |node: &NodeId| !has_terms || self.tree.label(*node) == "availability";
        let stock = |node: NodeId| Stock::of_field(self.tree.label(node), &self.tree.value(node).to_text());
        let stated = self.values().filter(says_it).filter(|&node| self.is_own(node)).filter_map(stock);
        stated.map(Stock::is_in_stock).collect()
    }

    /// The label of the most common kind of record, and how many there are.
    pub fn list(&self) -> Option<(&'a str, usize)> {
        if self.is_of_a_product() {
            return None;
        }
        let is_item = |node: NodeId| {
            let is_listed = self.tree.is_complex(node) && self.tree.flags(node).has(Flags::RECORD | Flags::LISTED);
            is_listed || self.tree.label(node) == "item"
        };
        let mut counts: HashMap<&str, usize> = HashMap::default();
        for &node in &self.content {
            if is_item(node) && !self.tree.ancestors(node).any(is_item) {
                *counts.entry(self.tree.label(node)).or_default() += 1;
            }
        }
        counts.into_iter().max_by_key(|&(label, count)| (count, label))
    }
}
