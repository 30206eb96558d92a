//! XPath 1.0 on a parsed page or XML document, with the parts of later versions and of EXSLT that people write.
//!
//! Every value is a sequence, and is converted as in 1.0: where one thing is wanted, the first is taken.

mod eval;
mod functions;
mod nodes;
mod parse;
mod patterns;
mod syntax;
mod value;

use std::sync::Arc;

use anyhow::Result;

use self::eval::{Evaluator, Focus};
pub(super) use self::nodes::Nodes;
pub(super) use self::syntax::Dialect;
use self::syntax::Expr;
use self::value::Item;
use super::dom::Found;
use crate::wrapper::support::html::ElementRef;

const LONGEST: usize = 2000;

#[derive(Clone, Debug)]
pub(in crate::wrapper) struct XPath {
    expr: Arc<Expr>,
    dialect: Dialect,
    /// Whether `name()` has the prefix. A path that spells none out has always been given names without.
    names_have_prefixes: bool,
}

impl XPath {
    pub(super) fn parse(text: &str, dialect: Dialect) -> Result<XPath, String> {
        if text.len() > LONGEST {
            return Err("this XPath is too long".to_owned());
        }
        if text.trim().is_empty() {
            return Err("this XPath is empty".to_owned());
        }
        let parsed = parse::parse(text).map_err(|fault| format!("this is not valid XPath: {fault}"))?;
        let names_have_prefixes = dialect == Dialect::Standard || parsed.quotes_a_colon;
        Ok(XPath { expr: Arc::new(parsed.expr), dialect, names_have_prefixes })
    }

    /// Whether it only reads an attribute of where it starts, which takes no time.
    pub fn is_one_attribute(&self) -> bool {
        matches!(&*self.expr, Expr::Step(step) if step.axis == syntax::Axis::Attribute && step.predicates.is_empty())
    }

    pub(super) fn select<'a>(&self, nodes: &Nodes<'a>, within: Option<ElementRef<'a>>) -> Result<Vec<Found<'a>>> {
        let start = Item::Node(within.and_then(|scope| nodes.place_of(scope)).unwrap_or(Nodes::ROOT));
        let mut evaluator = Evaluator { nodes, path: self, variables: Vec::new() };
        let items = evaluator.value(&self.expr, Focus { item: &start, position: 1, size: 1 })?;
        let found = |item: &Item| match item.node().and_then(|node| nodes.element(node)) {
            Some(element) => Found::Element(element),
            None => Found::Text(item.text(nodes).into_owned()),
        };
        Ok(items.iter().map(found).collect())
    }
}
