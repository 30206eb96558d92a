//! Syntax to plan: works out which paths make rows, which are sets of values, and which are existential.

use super::ast::{Arrangement, Body, Event, Expr, ExprKind, Operator, Pattern, Select, Span, Step};
use super::functions::{Aggregate, Function};
use super::place::{block, needed, optional, quantify, without};
use super::plan::{self, Item, Part, Plan, Program, ROOT, Range, Set, Slot, Slots, Source, Term};
use super::resolve::Scope;
use super::{Outcome, QueryError};
use crate::oem::{HashMap, ROOT_LABEL};

#[derive(Default)]
pub(super) struct Planner<'a> {
    pub root: Option<&'a String>,
    pub scope: Scope,
    /// The ranges of the clause being planned.
    pub ranges: Vec<Range>,
    /// What a value in each slot is called in a result.
    pub slot_names: Vec<String>,
    /// Slots that `from` has given a variable.
    pub named: Slots,
    /// How many paths go through each slot.
    pub mentions: HashMap<Slot, usize>,
    pub rebindable: HashMap<String, Slot>,
    pub labels: Vec<(String, Span)>,
    /// While a select list that sums up its rows is planned: its aggregates so far.
    folds: Option<Vec<(Aggregate, Term, Slot)>>,
    filters_needed: usize,
    polls_needed: usize,
}

pub(super) fn plan(body: &Body, root: Option<&str>) -> Outcome<Program> {
    let root = root.map(str::to_owned);
    let mut planner = Planner { root: root.as_ref(), slot_names: vec![ROOT_LABEL.to_owned()], ..Planner::default() };
    let plan = planner.body(body)?;
    let Planner { slot_names, labels, filters_needed, polls_needed, .. } = planner;
    Ok(Program { plan, slot_count: slot_names.len(), labels, filters_needed, polls_needed })
}

/// The aggregate and its argument, if `expr` is one over a path or value rather than a subquery.
fn as_fold(expr: &Expr) -> Option<(Aggregate, &Expr)> {
    match &expr.kind {
        ExprKind::Call(name, arguments) => match &arguments[..] {
            [only] if !matches!(only.kind, ExprKind::Subquery(_)) => Some((Aggregate::named(name)?, only)),
            _ => None,
        },
        _ => None,
    }
}

/// The paths in `expr` that are outside aggregates, and the arguments of its aggregates.
fn survey<'e>(expr: &'e Expr, paths: &mut Vec<&'e [Step]>, folded: &mut Vec<&'e Expr>) {
    match (&expr.kind, as_fold(expr)) {
        (_, Some((_, argument))) => folded.push(argument),
        (ExprKind::Path(steps), _) => paths.push(steps),
        _ => {
            for operand in expr.operands() {
                survey(operand, paths, folded);
            }
        }
    }
}

fn paths_in(expr: &Expr) -> Vec<&[Step]> {
    let mut paths = Vec::new();
    survey(expr, &mut paths, &mut Vec::new());
    paths
}

/// The variables that `<at>` and `<snap>` in a path read.
fn times_read(steps: &[Step]) -> Vec<&Expr> {
    let mut times = Vec::new();
    for step in steps {
        let views =
            step.arc.iter().chain(&step.node).filter(|annotation| matches!(annotation.event, Event::At | Event::Snap));
        times.extend(views.filter_map(|annotation| annotation.arguments[0].as_ref()));
        if let Pattern::Group(choices, _) = &step.pattern {
            times.extend(choices.iter().flat_map(|choice| times_read(choice)));
        }
    }
    times
}

impl Planner<'_> {
    /// Plans something whose variables and ranges are its own, and returns those ranges with it.
    fn scoped<T>(&mut self, plan: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<(T, Vec<Range>)> {
        let outer_scope = self.scope.clone();
        let outer_ranges = std::mem::take(&mut self.ranges);
        let outer_folds = self.folds.take();
        let planned = plan(self);
        let ranges = std::mem::replace(&mut self.ranges, outer_ranges);
        self.scope = outer_scope;
        self.folds = outer_folds;
        Ok((planned?, ranges))
    }

    /// Inside an aggregate or subquery a path means all that it reaches, beyond the objects of the current row.
    fn apart<T>(&mut self, plan: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<(T, Vec<Range>)> {
        let leaves: Slots = self
            .ranges
            .iter()
            .map(|range| range.slot)
            .filter(|&slot| self.ranges.iter().all(|range| !range.needs.contains(&slot)))
            .collect();
        self.scoped(|planner| {
            let Planner { scope: Scope { prefixes, has_from, .. }, named, .. } = planner;
            prefixes.retain(|(from, _), slot| {
                let starts_afresh = *has_from && *from == ROOT;
                !(named.contains(slot) || leaves.contains(slot) || starts_afresh)
            });
            plan(planner)
        })
    }

    fn body(&mut self, body: &Body) -> Outcome<Plan> {
        match body {
            Body::Select(select) => Ok(Plan::Select(Box::new(self.apart(|planner| planner.select(select))?.0))),
            Body::Combined(first, others, Arrangement { order, limit }) => {
                let label = |(key, descending): &(Expr, bool)| {
                    let label = if let ExprKind::Literal(value) = &key.kind { value.as_text() } else { key.as_name() };
                    let error =
                        || QueryError::new(&key.span, "combined queries can be ordered only by a label of the result");
                    Ok((label.ok_or_else(error)?.to_owned(), *descending))
                };
                Ok(Plan::Combined {
                    first: Box::new(self.body(first)?),
                    others: others.iter().map(|(op, body)| Ok((*op, self.body(body)?))).collect::<Outcome<_>>()?,
                    order: order.iter().map(label).collect::<Outcome<_>>()?,
                    limit: *limit,
                })
            }
        }
    }

    fn select(&mut self, select: &Select) -> Outcome<plan::Select> {
        self.scope.has_from = !select.from.is_empty();
        self.from(select)?;
        let from_count = self.ranges.len();
        let exprs = || select.items.iter().map(|(expr, _)| expr);
        for expr in exprs() {
            self.bind_ahead(expr)?;
        }
        self.folds = self.is_folding(select).then(Vec::new);
        let mut terms = Vec::new();
        for expr in exprs() {
            let before = self.folds.as_ref().map(Vec::len);
            let term = self.value(expr)?;
            terms.push((term, before != self.folds.as_ref().map(Vec::len)));
        }
        let mut keys = Vec::new();
        for (key, descending) in &select.arrangement.order {
            let item = select.items.iter().position(|(_, name)| name.is_some() && name.as_deref() == key.as_name());
            let term = match item {
                Some(item) => terms[item].0.clone(),
                None => self.value(key)?,
            };
            keys.push((term, *descending));
        }
        let folds = self.folds.take().unwrap_or_default();
        let selected_count = self.ranges.len();
        let selected_labels = self.labels.len();
        let mut test = None;
        if let Some(condition) = &select.condition {
            self.bind_ahead(condition)?;
            test = Some(self.term(condition)?);
        }
        let is_bound_later = |(name, span): &&(String, Span)| {
            exprs().any(|expr| expr.span == *span) && self.scope.variables.contains_key(name)
        };
        if let Some((name, span)) = self.labels[..selected_labels].iter().find(is_bound_later) {
            return Err(QueryError::new(span, format!("`{name}` first appears in `where`, so it cannot be selected"))
                .hint("move its path to `from`"));
        }

        let mut rows = self.ranges[..from_count].to_vec();
        let is_one_path = select.from.is_empty() && terms.len() == 1 && folds.is_empty();
        rows.extend(optional(self.row_makers(from_count..selected_count, select.from.is_empty(), is_one_path)));
        let floating = without(&self.ranges, &rows);
        let values = |term: Term| {
            let ranges = needed(Part::Term(&term), &floating);
            // A path that `where` also names is the same object, so only the values that pass are given.
            let shared = test
                .as_ref()
                .filter(|test| without(&ranges, &needed(Part::Term(test), &floating)).len() < ranges.len());
            let test = shared.map(|test| quantify(test.clone(), &without(&floating, &ranges)));
            match &term {
                Term::Any(_) | Term::Not(_) | Term::And(_) | Term::Or(_) => Set::List(vec![quantify(term, &floating)]),
                _ => Set::Values(block(optional(ranges), test), Box::new(term)),
            }
        };
        let items = terms.into_iter().zip(&select.items).map(|((term, is_folded), (expr, name))| {
            let default_name = match (&term, &expr.kind) {
                (_, ExprKind::Call(name, _)) => name.to_lowercase(),
                (Term::Slot(slot), _) => self.slot_names[*slot].clone(),
                _ => "value".to_owned(),
            };
            let mut name = name.clone();
            if name.is_none() && matches!(expr.kind, ExprKind::Call(..)) {
                name = Some(default_name.clone());
            }
            Item { name, default_name, values: values(term), is_folded }
        });
        Ok(plan::Select {
            items: items.collect(),
            folds: folds.into_iter().map(|(aggregate, term, slot)| (aggregate, values(term), slot)).collect(),
            order: keys.into_iter().map(|(term, descending)| (values(term), descending)).collect(),
            block: block(rows, test.clone().map(|test| quantify(test, &floating))),
            distinct: select.distinct,
            limit: select.arrangement.limit,
        })
    }

    /// The steps of selected paths that make rows: those that bind variables, and prefixes that are shared or
    /// that stand in for a missing `from`.
    fn row_makers(&self, selected: std::ops::Range<usize>, no_from: bool, all: bool) -> Vec<Range> {
        let mut wanted = Slots::new();
        let mut makers = Vec::new();
        for range in self.ranges[selected.clone()].iter().rev() {
            let steps_on = |next: &Range| match &next.source {
                Source::Walk(_, plan::Walk::Node(_)) | Source::Members(_) => false,
                Source::Walk(from, _) => *from == range.slot,
            };
            let continues = |among: &[Range]| among.iter().any(steps_on);
            let is_shared = self.mentions.get(&range.slot).is_some_and(|&mentions| mentions > 1);
            let is_prefix =
                (no_from && continues(&self.ranges[selected.clone()])) || (is_shared && continues(&self.ranges));
            let binds_variables = range.binds.len() > 1;
            let is_needed = !range.binds.is_disjoint(&wanted);
            if all || binds_variables || is_prefix || is_needed {
                wanted.extend(&range.needs);
                makers.push(range.clone());
            }
        }
        makers.reverse();
        makers
    }

    /// A select list sums up its rows if it is all aggregates, or if it aggregates a variable.
    fn is_folding(&self, select: &Select) -> bool {
        let mut paths = Vec::new();
        let mut folded = Vec::new();
        for (expr, _) in &select.items {
            survey(expr, &mut paths, &mut folded);
        }
        let is_variable = |argument: &&Expr| argument.as_name().is_some() && self.unbound(argument).is_none();
        !folded.is_empty() && (paths.is_empty() || folded.iter().any(is_variable))
    }

    fn from(&mut self, select: &Select) -> Outcome<()> {
        let others = select.items.iter().map(|(expr, _)| expr).chain(&select.condition);
        let paths: Vec<&[Step]> =
            select.from.iter().map(|(source, _)| source).chain(others).flat_map(paths_in).collect();
        for time in paths.into_iter().flat_map(times_read) {
            if let Some(name) = self.unbound(time)
                && let Some(condition) = &select.condition
                && let Some(value) = self.given_value(condition, name)
            {
                let term = self.term(value)?;
                let slot = self.new_slot("time", &time.span)?;
                self.add_range(slot, Source::Members(Set::List(vec![term])));
                self.scope.variables.insert(name.to_owned(), slot);
            }
        }
        // A path waits for those that bind the variables that it reads, wherever they stand.
        let mut waiting: Vec<_> = select.from.iter().collect();
        while !waiting.is_empty() {
            let is_later = |name: &str| {
                waiting.iter().any(|(_, variable)| variable.as_ref().is_some_and(|variable| variable.0 == name))
            };
            let is_ready = |steps: &[Step], own: Option<&str>| {
                let head = if let Pattern::Name(name) = &steps[0].pattern { Some(name.as_str()) } else { None };
                let knows_its_times = times_read(steps).into_iter().all(|time| self.unbound(time).is_none());
                let waits_for_head = head.is_some_and(|head| Some(head) != own && is_later(head));
                knows_its_times && !waits_for_head
            };
            let ready = waiting.iter().position(|(source, name)| {
                paths_in(source).into_iter().all(|steps| is_ready(steps, name.as_ref().map(|name| &*name.0)))
            });
            let (source, variable) = waiting.remove(ready.unwrap_or(0));
            let slot = match &source.kind {
                ExprKind::Path(steps) => self.path(steps, variable.is_some())?,
                _ => self.members(source)?,
            };
            if let Some((name, span)) = variable {
                let is_own = |slot: Slot| self.ranges.iter().any(|range| range.binds.contains(&slot));
                if self.scope.variables.insert(name.clone(), slot).is_some_and(is_own) {
                    return Err(QueryError::new(span, format!("the variable `{name}` is given twice"))
                        .hint("give one of them another name"));
                }
                self.named.insert(slot);
            }
        }
        Ok(())
    }

    /// What a conjunct `name = value` of `condition` sets `name` to.
    fn given_value<'e>(&self, condition: &'e Expr, name: &str) -> Option<&'e Expr> {
        let is_known = |value: &Expr| {
            paths_in(value).iter().all(
                |steps| matches!(&steps[0].pattern, Pattern::Name(head) if self.scope.variables.contains_key(head)),
            )
        };
        match &condition.kind {
            ExprKind::And(parts) => parts.iter().find_map(|part| self.given_value(part, name)),
            ExprKind::Binary(Operator::Equal, left, right) if left.as_name() == Some(name) && is_known(right) => {
                Some(right)
            }
            ExprKind::Binary(Operator::Equal, left, right) if right.as_name() == Some(name) && is_known(left) => {
                Some(left)
            }
            _ => None,
        }
    }

    /// Resolves annotated paths first, so that their variables can be used before the place that binds them.
    fn bind_ahead(&mut self, expr: &Expr) -> Outcome<()> {
        let mentions = self.mentions.clone();
        let is_annotated = |steps: &&[Step]| steps.iter().any(|step| step.arc.is_some() || step.node.is_some());
        for steps in paths_in(expr).into_iter().filter(is_annotated) {
            self.path(steps, false)?;
        }
        self.mentions = mentions;
        Ok(())
    }

    fn set(&mut self, expr: &Expr) -> Outcome<Set> {
        Ok(match &expr.kind {
            ExprKind::Subquery(body) => Set::Query(self.body(body)?),
            ExprKind::List(members) => {
                Set::List(members.iter().map(|member| self.term(member)).collect::<Outcome<_>>()?)
            }
            _ => {
                let (term, ranges) = self.apart(|planner| planner.term(expr))?;
                Set::Values(block(ranges, None), Box::new(term))
            }
        })
    }

    /// A slot that ranges over the values of `expr`.
    fn members(&mut self, expr: &Expr) -> Outcome<Slot> {
        let set = self.set(expr)?;
        let slot = self.new_slot("value", &expr.span)?;
        self.add_range(slot, Source::Members(set));
        Ok(slot)
    }

    /// A term whose value is shown. A comparison of paths is one answer, not one for each pair of values.
    fn value(&mut self, expr: &Expr) -> Outcome<Term> {
        let term = self.term(expr)?;
        let is_test = matches!(&term, Term::Binary(op, ..) if op.is_comparison());
        Ok(if is_test { Term::Or(vec![term]) } else { term })
    }

    pub(super) fn term(&mut self, expr: &Expr) -> Outcome<Term> {
        let mut terms = |exprs: &[Expr]| exprs.iter().map(|expr| self.term(expr)).collect::<Outcome<Vec<Term>>>();
        Ok(match &expr.kind {
            ExprKind::Literal(value) => Term::Constant(value.clone()),
            ExprKind::Duration(millis) => Term::Duration(*millis),
            ExprKind::And(parts) => Term::And(terms(parts)?),
            ExprKind::Or(parts) => Term::Or(terms(parts)?),
            ExprKind::FilterTime(back) => {
                self.filters_needed = self.filters_needed.max(*back);
                Term::FilterTime(*back)
            }
            ExprKind::PollTime(back) => {
                self.polls_needed = self.polls_needed.max(back + 1);
                Term::PollTime(*back)
            }
            ExprKind::Path(steps) => Term::Slot(self.path(steps, false)?),
            ExprKind::Not(inner) => Term::Not(Box::new(self.term(inner)?)),
            ExprKind::Subquery(_) | ExprKind::List(_) => Term::Slot(self.members(expr)?),
            ExprKind::Binary(Operator::In, left, right) => {
                Term::Binary(Operator::Equal, Box::new(self.term(left)?), Box::new(Term::Slot(self.members(right)?)))
            }
            ExprKind::Binary(op, left, right) => {
                // A label is never as short as the variable for a time usually is.
                if let Some(name) = self.unbound(left)
                    && name.len() == 1
                    && matches!(right.kind, ExprKind::FilterTime(_))
                {
                    let hint = format!("bind it by an annotation, as in `P.price<upd at {name}>`; case matters");
                    return Err(QueryError::new(&left.span, format!("nothing says which time `{name}` is")).hint(hint));
                }
                Term::Binary(*op, Box::new(self.term(left)?), Box::new(self.term(right)?))
            }
            ExprKind::Exists(source) => {
                let (_, ranges) = self.apart(|planner| planner.members(source))?;
                Term::Any(block(ranges, None))
            }
            ExprKind::Quantified { all, variable, source, test } => self.quantified(*all, variable, source, test)?,
            ExprKind::Call(name, arguments) => self.call(expr, name, arguments)?,
        })
    }

    fn quantified(&mut self, all: bool, variable: &str, source: &Expr, test: &Expr) -> Outcome<Term> {
        let ((members, test), floating) = self.apart(|planner| {
            let slot = match &source.kind {
                ExprKind::Path(steps) => planner.path(steps, true)?,
                _ => planner.members(source)?,
            };
            planner.scope.variables.insert(variable.to_owned(), slot);
            let members = planner.ranges.clone();
            planner.bind_ahead(test)?;
            Ok((members, planner.term(test)?))
        })?;
        let test = quantify(test, &without(&floating, &members));
        let not = |term| Term::Not(Box::new(term));
        Ok(if all { not(Term::Any(block(members, Some(not(test))))) } else { Term::Any(block(members, Some(test))) })
    }

    fn call(&mut self, call: &Expr, name: &str, arguments: &[Expr]) -> Outcome<Term> {
        if let Some((aggregate, argument)) = as_fold(call)
            && let Some(mut folds) = self.folds.take()
        {
            let term = self.term(argument)?;
            let slot = self.new_slot(name, &call.span)?;
            folds.push((aggregate, term, slot));
            self.folds = Some(folds);
            return Ok(Term::Slot(slot));
        }
        match (Aggregate::named(name), arguments) {
            (Some(aggregate), [only]) => Ok(Term::Aggregate(aggregate, Box::new(self.set(only)?))),
            (Some(aggregate), _) => {
                let members = arguments.iter().map(|member| self.term(member)).collect::<Outcome<_>>()?;
                Ok(Term::Aggregate(aggregate, Box::new(Set::List(members))))
            }
            (None, _) => {
                let function = Function::named(name, arguments, &call.span)?;
                Ok(Term::Call(function, arguments.iter().map(|argument| self.term(argument)).collect::<Outcome<_>>()?))
            }
        }
    }
}
