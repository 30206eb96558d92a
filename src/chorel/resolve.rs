//! Rewrites paths into ranges, so that equal prefixes are one object, and gives variables their slots.

use super::ast::{self, Event, Expr, Pattern, Repeat, Span, Step};
use super::plan::{Annotation, Arcs, Argument, LabelTest, Part, ROOT, Range, Slot, Slots, Source, Walk};
use super::planner::Planner;
use super::{Outcome, QueryError};
use crate::oem::{HashMap, ROOT_LABEL};

/// Bounds the depth of the evaluator's nested loops.
const MAX_SLOTS: usize = 400;

#[derive(Clone, Default)]
pub(super) struct Scope {
    pub variables: HashMap<String, Slot>,
    /// The slot that a step from a slot leads to.
    pub prefixes: HashMap<(Slot, String), Slot>,
    /// Whether the query has a `from` clause, so that a path from the root in a subquery starts afresh.
    pub has_from: bool,
}

impl Planner<'_> {
    pub(super) fn new_slot(&mut self, name: &str, span: &Span) -> Outcome<Slot> {
        if self.slot_names.len() == MAX_SLOTS {
            return Err(QueryError::new(span, format!("a query may have at most {MAX_SLOTS} steps and variables")));
        }
        self.slot_names.push(name.to_owned());
        Ok(self.slot_names.len() - 1)
    }

    pub(super) fn add_range(&mut self, slot: Slot, source: Source) {
        let mut binds = Slots::from([slot]);
        if let Source::Walk(_, walk) = &source {
            Part::Walk(walk).visit(&mut |part| {
                let Part::Annotation(annotation) = part else { return };
                for argument in &annotation.arguments {
                    if let Argument::Bind(slot) = argument {
                        binds.insert(*slot);
                    }
                }
            });
        }
        let needs = Part::Source(&source).needs();
        self.ranges.push(Range { slot, source, optional: false, binds, needs });
    }

    /// The slot of the object at the end of a path. One that is about to be `named` is not one that has a name.
    pub(super) fn path(&mut self, steps: &[Step], named: bool) -> Outcome<Slot> {
        let mut slot = ROOT;
        for (index, step) in steps.iter().enumerate() {
            let head = if index == 0 { self.head(step) } else { None };
            let takes_the_name = named && index + 1 == steps.len();
            slot = match head {
                Some(head) => head,
                None => {
                    let seeks_deleted = step.node.as_ref().is_some_and(|node| node.event == Event::Del);
                    let spelling = format!("{}{}", step.spelling, if seeks_deleted { "<del" } else { "" });
                    self.extend(slot, spelling, takes_the_name, &step.span, |planner| {
                        planner.arc(step, index == 0, None)
                    })?
                }
            };
            if let Some(node) = &step.node {
                let before = slot;
                slot = self.extend(slot, node.spelling.clone(), false, &step.span, |planner| {
                    planner.annotation(node).map(Walk::Node)
                })?;
                if takes_the_name && head.is_none() {
                    self.named.insert(before);
                }
            }
        }
        Ok(slot)
    }

    /// The slot of the variable or root that the first step of a path names.
    fn head(&self, step: &Step) -> Option<Slot> {
        let Step { pattern: Pattern::Name(name), arc: None, .. } = step else { return None };
        if let Some(&slot) = self.scope.variables.get(name) {
            return Some(slot);
        }
        let is_root = name == ROOT_LABEL || self.root == Some(name);
        is_root.then_some(ROOT)
    }

    fn extend(
        &mut self,
        from: Slot,
        spelling: String,
        alone: bool,
        span: &Span,
        walk: impl FnOnce(&mut Self) -> Outcome<Walk>,
    ) -> Outcome<Slot> {
        let key = (from, spelling);
        let known = self.scope.prefixes.get(&key).copied();
        let is_taken = |slot: &Slot| self.named.contains(slot) || self.ranges.iter().all(|range| range.slot != *slot);
        let slot = match known.filter(|slot| !(alone && is_taken(slot))) {
            Some(slot) => slot,
            None => {
                let walk = walk(self)?;
                let slot = self.new_slot("value", span)?;
                self.add_range(slot, Source::Walk(from, walk));
                self.scope.prefixes.entry(key).or_insert(slot);
                slot
            }
        };
        *self.mentions.entry(slot).or_default() += 1;
        Ok(slot)
    }

    /// A step without its node annotation. `inherited` is the arc annotation of a group around it.
    fn arc(&mut self, step: &Step, is_first: bool, inherited: Option<&Annotation>) -> Outcome<Walk> {
        let own = step.arc.as_ref().map(|arc| self.annotation(arc)).transpose()?;
        let annotation = own.as_ref().or(inherited);
        let arcs = match annotation {
            Some(annotation) => Arcs::Annotated(annotation.clone()),
            None if step.node.as_ref().is_some_and(|node| node.event == Event::Del) => Arcs::Ever,
            None => Arcs::Present,
        };
        let any = |arcs: Arcs| Walk::Arc(LabelTest::Glob("%".to_owned()), arcs);
        let any_path = |arcs: Arcs| Walk::Group(vec![vec![any(arcs)]], Repeat::Any);
        Ok(match &step.pattern {
            Pattern::Name(label) | Pattern::Quoted(label) => {
                self.labels.push((label.clone(), step.span.clone()));
                let test =
                    if is_first { LabelTest::ExactOrRoot(label.clone()) } else { LabelTest::Exact(label.clone()) };
                Walk::Arc(test, arcs)
            }
            Pattern::Glob(glob) => Walk::Arc(LabelTest::Glob(glob.clone()), arcs),
            Pattern::AnyPath => match (annotation.map(|annotation| annotation.event), arcs) {
                (None | Some(Event::At | Event::Snap), arcs) => any_path(arcs),
                // A change is asked of the last arc.
                (_, arcs) => Walk::Group(vec![vec![any_path(Arcs::Present), any(arcs)]], Repeat::Once),
            },
            Pattern::Group(choices, repeat) => self.group(step, choices, *repeat, annotation)?,
        })
    }

    fn group(
        &mut self,
        step: &Step,
        choices: &[Vec<Step>],
        repeat: Repeat,
        inherited: Option<&Annotation>,
    ) -> Outcome<Walk> {
        let outside = self.scope.variables.clone();
        let mut walks = Vec::new();
        for choice in choices {
            // Each choice binds its variables itself, in the slots that an earlier choice gave them.
            let earlier = std::mem::replace(&mut self.scope.variables, outside.clone());
            for (name, slot) in &earlier {
                if !outside.contains_key(name) {
                    self.rebindable.insert(name.clone(), *slot);
                }
            }
            let mut walk = Vec::new();
            for step in choice {
                walk.push(self.arc(step, false, inherited)?);
                if let Some(node) = &step.node {
                    walk.push(Walk::Node(self.annotation(node)?));
                }
            }
            self.scope.variables.extend(earlier);
            walks.push(walk);
        }
        self.rebindable.clear();
        let walk = Walk::Group(walks, repeat);
        let is_binding = |argument: &Argument| matches!(argument, Argument::Bind(_));
        let binds =
            Part::Walk(&walk).has(|part| matches!(part, Part::Annotation(one) if one.arguments.iter().any(is_binding)));
        if binds && matches!(repeat, Repeat::Any | Repeat::OnceOrMore) {
            return Err(QueryError::new(&step.span, "a variable inside a repeated step would have many values")
                .hint("bind it in a step after the repetition"));
        }
        Ok(walk)
    }

    fn annotation(&mut self, annotation: &ast::Annotation) -> Outcome<Annotation> {
        let event = annotation.event;
        let mut arguments = [Argument::Any, Argument::Any, Argument::Any];
        for ((argument, expr), label) in arguments.iter_mut().zip(&annotation.arguments).zip(event.labels()) {
            let Some(expr) = expr else { continue };
            *argument = match self.unbound(expr) {
                Some(name) if matches!(event, Event::At | Event::Snap) => {
                    let hint = format!("add `where {name} = 2026-03-02`, or ask for every period with `<during B E>`");
                    return Err(QueryError::new(&expr.span, format!("nothing says which time `{name}` is")).hint(hint));
                }
                Some(name) => {
                    let slot = match self.rebindable.get(name) {
                        Some(&slot) => slot,
                        None => self.new_slot(label, &expr.span)?,
                    };
                    self.scope.variables.insert(name.to_owned(), slot);
                    Argument::Bind(slot)
                }
                None => Argument::Equal(self.term(expr)?),
            };
        }
        Ok(Annotation { event, arguments })
    }

    pub(super) fn unbound<'e>(&self, expr: &'e Expr) -> Option<&'e str> {
        expr.as_name().filter(|name| !self.scope.variables.contains_key(*name))
    }
}
