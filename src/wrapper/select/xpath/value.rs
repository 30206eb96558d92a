//! XPath's values, and how they convert and compare.

use std::borrow::Cow;

use super::nodes::{Node, Nodes};
use super::syntax::{Comparison, Dialect};

#[derive(Clone, Debug)]
pub(super) enum Item {
    Node(Node),
    Text(String),
    Number(f64),
    Bool(bool),
}

impl Item {
    pub fn node(&self) -> Option<Node> {
        if let Item::Node(node) = self { Some(*node) } else { None }
    }

    pub fn text<'s>(&'s self, nodes: &Nodes<'s>) -> Cow<'s, str> {
        match self {
            Item::Node(node) => nodes.text(*node),
            Item::Text(text) => text.into(),
            Item::Number(f64::INFINITY) => "Infinity".into(),
            Item::Number(f64::NEG_INFINITY) => "-Infinity".into(),
            Item::Number(number) => number.to_string().into(),
            Item::Bool(truth) => truth.to_string().into(),
        }
    }

    pub fn number(&self, nodes: &Nodes) -> f64 {
        match self {
            Item::Number(number) => *number,
            Item::Bool(truth) => f64::from(u8::from(*truth)),
            _ => self.text(nodes).trim().parse().unwrap_or(f64::NAN),
        }
    }
}

pub(super) fn text_of<'s>(items: &'s [Item], nodes: &Nodes<'s>) -> Cow<'s, str> {
    items.first().map(|item| item.text(nodes)).unwrap_or_default()
}

pub(super) fn number_of(items: &[Item], nodes: &Nodes) -> f64 {
    items.first().map_or(f64::NAN, |item| item.number(nodes))
}

pub(super) fn is_true(items: &[Item]) -> bool {
    match items {
        [] => false,
        [Item::Bool(truth)] => *truth,
        [Item::Number(number)] => *number != 0.0 && !number.is_nan(),
        [Item::Text(text)] => !text.is_empty(),
        _ => true,
    }
}

/// As numbers if either is one, and otherwise as text.
pub(super) fn compare_one(comparison: Comparison, left: &Item, right: &Item, nodes: &Nodes) -> bool {
    if matches!(left, Item::Number(_)) || matches!(right, Item::Number(_)) {
        comparison.holds(left.number(nodes), right.number(nodes))
    } else {
        comparison.holds(left.text(nodes), right.text(nodes))
    }
}

pub(super) fn compare(comparison: Comparison, left: &[Item], right: &[Item], nodes: &Nodes, dialect: Dialect) -> bool {
    let is_boolean = |items: &[Item]| matches!(items, [Item::Bool(_)]);
    let any_pair = |holds: &dyn Fn(&Item, &Item) -> bool| left.iter().any(|a| right.iter().any(|b| holds(a, b)));
    match dialect {
        Dialect::Released if comparison == Comparison::Unequal => {
            !compare(Comparison::Equal, left, right, nodes, dialect)
        }
        Dialect::Released if comparison.is_of_order() => {
            comparison.holds(number_of(left, nodes), number_of(right, nodes))
        }
        _ if is_boolean(left) || is_boolean(right) => comparison.holds(is_true(left), is_true(right)),
        _ if comparison.is_of_order() => any_pair(&|a, b| comparison.holds(a.number(nodes), b.number(nodes))),
        _ => any_pair(&|a, b| compare_one(comparison, a, b, nodes)),
    }
}
