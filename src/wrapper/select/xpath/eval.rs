//! Evaluates a parsed XPath.

use anyhow::{Context, Result, ensure};

use super::XPath;
use super::functions::Call;
use super::nodes::{Node, Nodes};
use super::syntax::{Binder, Dialect, Expr, Operator, Step};
use super::value::{Item, compare, compare_one, is_true, number_of, text_of};
use crate::oem::MAX_NODES;

/// Where an expression stands: `.`, `position()` and `last()`.
#[derive(Clone, Copy)]
pub(super) struct Focus<'f> {
    pub item: &'f Item,
    pub position: usize,
    pub size: usize,
}

fn each(items: &[Item]) -> impl Iterator<Item = Focus<'_>> {
    items.iter().enumerate().map(|(at, item)| Focus { item, position: at + 1, size: items.len() })
}

fn nodes_in(items: &[Item]) -> Result<Vec<Node>> {
    let nodes: Option<Vec<Node>> = items.iter().map(Item::node).collect();
    nodes.context("`|`, `intersect` and `except` join nodes, not text or numbers")
}

/// Nodes are put in document order, once each. Other values stay as they came.
fn put_in_order(items: &mut Vec<Item>) {
    if items.iter().all(|item| item.node().is_some()) {
        items.sort_by_key(Item::node);
        items.dedup_by_key(|item| item.node());
    }
}

pub(super) struct Evaluator<'e> {
    pub nodes: &'e Nodes<'e>,
    pub path: &'e XPath,
    pub variables: Vec<Vec<Item>>,
}

impl Evaluator<'_> {
    pub fn value(&mut self, expr: &Expr, focus: Focus) -> Result<Vec<Item>> {
        Ok(match expr {
            Expr::Text(text) => vec![Item::Text(text.clone())],
            Expr::Number(number) => vec![Item::Number(*number)],
            Expr::Variable(place) => self.variables[*place].clone(),
            Expr::Root => vec![Item::Node(Nodes::ROOT)],
            Expr::Here => vec![focus.item.clone()],
            Expr::Step(step) => self.step(step, focus)?,
            Expr::Sequence(members) => self.values(members, focus)?.concat(),
            Expr::Filter(source, predicates) => {
                let items = self.value(source, focus)?;
                self.filter(items, predicates)?
            }
            Expr::Call(function, arguments) => {
                let arguments = self.values(arguments, focus)?;
                (function.run)(&Call { arguments, focus, nodes: self.nodes, path: self.path })?
            }
            Expr::Negative(operand) => vec![Item::Number(-number_of(&self.value(operand, focus)?, self.nodes))],
            Expr::Binary(operator, left, right) => self.binary(*operator, left, right, focus)?,
            Expr::If { condition, then, otherwise } => {
                let branch = if self.holds(condition, focus)? { then } else { otherwise };
                self.value(branch, focus)?
            }
            Expr::Bind { binder, source, body } => self.bind(*binder, source, body, focus)?,
        })
    }

    fn values(&mut self, exprs: &[Expr], focus: Focus) -> Result<Vec<Vec<Item>>> {
        exprs.iter().map(|expr| self.value(expr, focus)).collect()
    }

    fn holds(&mut self, expr: &Expr, focus: Focus) -> Result<bool> {
        Ok(is_true(&self.value(expr, focus)?))
    }

    fn step(&mut self, step: &Step, focus: Focus) -> Result<Vec<Item>> {
        let from = focus.item.node().context("a step can follow only a node, not text or a number")?;
        // `following::a[1]` need not look at the rest of the document.
        let most = if let Some(Expr::Number(place)) = step.predicates.first() { *place as usize } else { usize::MAX };
        let found = self.nodes.along(from, step.axis, &step.test).take(most).map(Item::Node).collect();
        let mut kept = self.filter(found, &step.predicates)?;
        if step.axis.runs_backwards() {
            kept.reverse();
        }
        Ok(kept)
    }

    fn filter(&mut self, mut items: Vec<Item>, predicates: &[Expr]) -> Result<Vec<Item>> {
        for predicate in predicates {
            let mut kept = Vec::new();
            for focus in each(&items) {
                let value = self.value(predicate, focus)?;
                let passes = match (&value[..], self.path.dialect) {
                    ([Item::Number(place)], Dialect::Released) => *place as usize == focus.position,
                    ([Item::Number(place)], Dialect::Standard) => *place == focus.position as f64,
                    _ => is_true(&value),
                };
                if passes {
                    kept.push(focus.item.clone());
                }
            }
            items = kept;
        }
        Ok(items)
    }

    fn follow(&mut self, starts: &[Item], rest: &Expr) -> Result<Vec<Item>> {
        let mut found = Vec::new();
        // Axes overlap, so repeats are dropped whenever they may have doubled the list.
        let mut crowded = 1 << 16;
        for focus in each(starts) {
            found.extend(self.value(rest, focus)?);
            if found.len() > crowded {
                put_in_order(&mut found);
                crowded = crowded.max(2 * found.len());
            }
        }
        put_in_order(&mut found);
        Ok(found)
    }

    fn binary(&mut self, operator: Operator, left: &Expr, right: &Expr, focus: Focus) -> Result<Vec<Item>> {
        let left = self.value(left, focus)?;
        let nodes = self.nodes;
        let single = match operator {
            Operator::Path => return self.follow(&left, right),
            Operator::Map => {
                let mapped: Result<Vec<_>> = each(&left).map(|focus| self.value(right, focus)).collect();
                return Ok(mapped?.concat());
            }
            Operator::Union | Operator::Intersect | Operator::Except => {
                return combine(operator, &left, &self.value(right, focus)?);
            }
            Operator::Range => return range(number_of(&left, nodes), number_of(&self.value(right, focus)?, nodes)),
            Operator::Or => Item::Bool(is_true(&left) || self.holds(right, focus)?),
            Operator::And => Item::Bool(is_true(&left) && self.holds(right, focus)?),
            Operator::Compare(how) => {
                Item::Bool(compare(how, &left, &self.value(right, focus)?, nodes, self.path.dialect))
            }
            Operator::CompareOne(how) => {
                let right = self.value(right, focus)?;
                Item::Bool(left.first().zip(right.first()).is_some_and(|(a, b)| compare_one(how, a, b, nodes)))
            }
            Operator::ComparePlaces(how) => {
                let place = |items: &[Item]| items.first()?.node();
                Item::Bool(place(&left).zip(place(&self.value(right, focus)?)).is_some_and(|(a, b)| how.holds(a, b)))
            }
            Operator::Concatenate => {
                Item::Text([text_of(&left, nodes), text_of(&self.value(right, focus)?, nodes)].concat())
            }
            Operator::Calculate(how) => {
                Item::Number(how.of(number_of(&left, nodes), number_of(&self.value(right, focus)?, nodes)))
            }
        };
        Ok(vec![single])
    }

    fn bind(&mut self, binder: Binder, source: &Expr, body: &Expr, focus: Focus) -> Result<Vec<Item>> {
        let source = self.value(source, focus)?;
        let bindings =
            if binder == Binder::Let { vec![source] } else { source.into_iter().map(|item| vec![item]).collect() };
        let mut results = Vec::new();
        for binding in bindings {
            self.variables.push(binding);
            results.push(self.value(body, focus)?);
            self.variables.pop();
        }
        Ok(match binder {
            Binder::For | Binder::Let => results.concat(),
            Binder::Some => vec![Item::Bool(results.iter().any(|result| is_true(result)))],
            Binder::Every => vec![Item::Bool(results.iter().all(|result| is_true(result)))],
        })
    }
}

fn combine(operator: Operator, left: &[Item], right: &[Item]) -> Result<Vec<Item>> {
    let mut left = nodes_in(left)?;
    let mut right = nodes_in(right)?;
    if operator == Operator::Union {
        left.extend(right);
    } else {
        right.sort_unstable();
        left.retain(|node| right.binary_search(node).is_ok() == (operator == Operator::Intersect));
    }
    let mut items = left.into_iter().map(Item::Node).collect();
    put_in_order(&mut items);
    Ok(items)
}

fn range(first: f64, last: f64) -> Result<Vec<Item>> {
    if first.is_nan() || last.is_nan() {
        return Ok(Vec::new());
    }
    ensure!(last - first < MAX_NODES as f64, "a range has more than {MAX_NODES} numbers");
    Ok((first as i64..=last as i64).map(|number| Item::Number(number as f64)).collect())
}
