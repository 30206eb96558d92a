//! What a source is called and its one main figure, such as a price. A poll notes them, so that a list of watches
//! loads no snapshots.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::oem::money::{describe, figures, may_be_same_currency};
use crate::oem::number::STRUCK;
use crate::oem::stock::Stock;
use crate::oem::text::{printable, shorten, tidy};
use crate::oem::{Flags, NodeId, Tree, Value};

const LONGEST_TITLE: usize = 150;
/// A tree with no more values than this is taken for a part that someone chose.
const VALUES_OF_A_PART: usize = 6;
/// In a longer text, an amount of money or a bare figure is not what the text is about.
const LONGEST_PRICE: usize = 100;
const LONGEST_COUNT: usize = 40;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Glance {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub figure: Option<Figure>,
    /// The text around a figure that is no money, and says little alone: `Only 2 left`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wording: Option<String>,
    /// The figure's amount before it last changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub was: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub in_stock: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Figure {
    pub amount: f64,
    /// As the source writes it; empty for a figure that is no money, or does not say.
    pub currency: String,
}

impl Figure {
    /// The number that a value is, or that a short text is about, as in `~~$180~~ $165` or `42 left`.
    pub fn of(value: &Value) -> Option<Figure> {
        let figure = match value.as_number() {
            Some(amount) => Figure { amount, currency: String::new() },
            None => Figure::in_text(value.as_text()?)?,
        };
        figure.amount.is_finite().then_some(figure)
    }

    fn in_text(text: &str) -> Option<Figure> {
        let length = text.chars().take(LONGEST_PRICE + 1).count();
        if length > LONGEST_PRICE || text.contains("://") {
            return None;
        }
        let standing: Vec<&str> = text.split(STRUCK).step_by(2).collect();
        let standing = standing.join(" ");
        let found = figures(&standing, None);
        let lone = found.first().filter(|_| found.len() == 1 && length <= LONGEST_COUNT);
        let chosen = found.iter().find(|figure| !figure.unit.is_empty()).or(lone)?;
        let is_negative = standing[..chosen.span.start]
            .strip_suffix(['-', '−'])
            .is_some_and(|before| !before.ends_with(char::is_alphanumeric));
        let amount = if is_negative { -chosen.value } else { chosen.value };
        Some(Figure { amount, currency: chosen.unit.clone() })
    }

    pub fn is_comparable(&self, other: &Figure) -> bool {
        may_be_same_currency(&self.currency, &other.currency)
    }

    /// An amount in this figure's currency, for people.
    pub fn describe(&self, amount: f64) -> String {
        describe(amount, &self.currency)
    }
}

fn only(mut nodes: impl Iterator<Item = NodeId>) -> Option<NodeId> {
    let first = nodes.next()?;
    nodes.next().is_none().then_some(first)
}

fn only_child(tree: &Tree, label: &str) -> Option<NodeId> {
    only(tree.children(Tree::ROOT).filter(|&node| tree.label(node) == label))
}

/// The price of a page's one product, or the figure in a part that was chosen.
pub(crate) fn main_figure(tree: &Tree) -> Option<(NodeId, Figure)> {
    let node = match only_child(tree, "product") {
        Some(product) => tree.child(product, "price")?,
        None => figure_of_part(tree)?,
    };
    let mut figure = Figure::of(&tree.value(node))?;
    let beside = tree.parent(node).and_then(|record| tree.text(tree.child(record, "currency")?));
    if let Some(currency) = beside.filter(|_| figure.currency.is_empty()) {
        figure.currency = shorten(&printable(currency), 12).into_owned();
    }
    Some((node, figure))
}

fn figure_of_part(tree: &Tree) -> Option<NodeId> {
    if !tree.is_complex(Tree::ROOT) {
        return Some(Tree::ROOT);
    }
    let content = tree.children(Tree::ROOT).filter(|&node| !tree.flags(node).has(Flags::QUIET));
    let values: Vec<NodeId> = content.flat_map(|node| tree.leaves(node)).take(VALUES_OF_A_PART + 1).collect();
    if values.len() > VALUES_OF_A_PART {
        return only_child(tree, "price").filter(|&node| tree.value(node).is_number());
    }
    let is_price = |node: &NodeId| tree.label(*node) == "price";
    if values.iter().any(is_price) {
        return only(values.iter().copied().filter(is_price));
    }
    let is_money = |node: &NodeId| Figure::of(&tree.value(*node)).is_some_and(|figure| !figure.currency.is_empty());
    only(values.iter().copied().filter(is_money)).or_else(|| only(values.iter().copied()))
}

fn standing_words(text: &str) -> String {
    let standing: Vec<&str> = text.split(STRUCK).step_by(2).collect();
    tidy(&printable(&standing.join(" "))).to_string()
}

fn stock(tree: &Tree) -> Option<bool> {
    let availability = tree.child(only_child(tree, "product")?, "availability")?;
    Some(Stock::of_field("availability", &tree.value(availability).to_text())?.is_in_stock())
}

impl Glance {
    pub fn of(tree: &Tree) -> Glance {
        let title_in = |label: &str| tree.text(tree.child(tree.child(Tree::ROOT, label)?, "title")?);
        let main = main_figure(tree);
        let count = main.as_ref().filter(|(_, figure)| figure.currency.is_empty());
        let wording = count.and_then(|(node, _)| tree.text(*node)).map(standing_words);
        let figure = main.map(|(_, figure)| figure);
        let mut glance = Glance { title: None, figure, wording, was: None, in_stock: stock(tree) };
        glance.set_title(title_in("feed").or_else(|| title_in("furniture")).unwrap_or_default());
        glance
    }

    pub fn set_title(&mut self, title: &str) {
        let title = shorten(&tidy(&printable(title)), LONGEST_TITLE).into_owned();
        self.title = if title.is_empty() { None } else { Some(title) };
    }

    /// Remembers the figure of the version before. A new way of reading may find another, which is no change in it.
    pub fn follow(&mut self, earlier: &Glance, is_read_anew: bool) {
        let Some((old, new)) = earlier.figure.as_ref().zip(self.figure.as_ref()) else { return };
        if !old.is_comparable(new) {
            return;
        }
        if old.amount == new.amount {
            self.was = earlier.was;
        } else if !is_read_anew {
            self.was = Some(old.amount);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn main_of(json: &str) -> Option<String> {
        main_figure(&Tree::from_json(json).unwrap()).map(|(_, figure)| figure.describe(figure.amount))
    }

    #[test]
    fn the_main_figure_is_a_products_price_or_that_of_a_chosen_part() {
        for (json, expected) in [
            (r#"{"product": {"price": 32.5, "currency": "EUR"}, "price": "$3"}"#, "€32.50"),
            (r#"{"price": "$165.00", "paragraph": "3 left"}"#, "$165"),
            (r#"{"paragraph": "~~$180~~ $165.00"}"#, "$165"),
            (r#"{"paragraph": ["Size 5", "Price: 1.299,00 € incl. 19% VAT"]}"#, "€1299"),
            (r#"{"paragraph": "42 left"}"#, "42"),
            (r#"{"paragraph": "Now -4 °C"}"#, "-4"),
            ("7", "7"),
        ] {
            assert_eq!(main_of(json).as_deref(), Some(expected), "{json}");
        }
    }

    #[test]
    fn a_figure_that_is_no_money_keeps_its_words() {
        let wording = |json: &str| Glance::of(&Tree::from_json(json).unwrap()).wording;
        assert_eq!(wording(r#"{"paragraph": "Only ~~3~~ 2 left"}"#).as_deref(), Some("Only 2 left"));
        assert_eq!(wording(r#"{"paragraph": "Now only $2"}"#), None);
    }

    #[test]
    fn a_list_a_date_and_a_sentence_have_none() {
        for json in [
            r#"{"product": [{"price": 1}, {"price": 2}]}"#,
            r#"{"price": ["$1", "$2"]}"#,
            r#"{"paragraph": "3 March 2026"}"#,
            r#"{"paragraph": "The office is closed on day 3 of the fair, and opens again after it."}"#,
            r#"{"a": 1, "b": 2}"#,
        ] {
            assert_eq!(main_of(json), None, "{json}");
        }
    }
}
