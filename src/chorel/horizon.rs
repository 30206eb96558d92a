//! How far back a query can see, so that `T > t[-1]` costs the change and not the history.

use super::Moment;
use super::ast::{Event, Operator, SetOp};
use super::plan::{Annotation, Arcs, Argument, Block, Part, Plan, Set, Slot, Source, Term, Walk};
use crate::oem::{HashMap, Time, Value};

/// The earliest time that each slot can hold in a row that passes its tests.
struct Bounds<'a> {
    moment: &'a Moment,
    slots: HashMap<Slot, Time>,
}

impl Bounds<'_> {
    fn of(&self, term: &Term) -> Time {
        match term {
            Term::Constant(Value::Time(time)) => *time,
            Term::FilterTime(back) => self.moment.filter_time(*back),
            Term::PollTime(back) => self.moment.poll_time(*back),
            Term::Slot(slot) => self.slots.get(slot).copied().unwrap_or(Time::BEGINNING),
            Term::Binary(op @ (Operator::Add | Operator::Subtract), time, span) => match **span {
                Term::Duration(millis) => self.of(time).offset(if *op == Operator::Add { millis } else { -millis }),
                _ => Time::BEGINNING,
            },
            _ => Time::BEGINNING,
        }
    }

    /// A block's own tests bound its own slots, and no others: a test in an inner block may be under a `not`.
    fn enter(&mut self, block: &Block) {
        for range in &block.ranges {
            for slot in &range.binds {
                self.slots.remove(slot);
            }
            if let Source::Members(Set::List(terms)) = &range.source
                && let Some(bound) = terms.iter().map(|term| self.of(term)).min()
            {
                self.slots.insert(range.slot, bound);
            }
        }
        for check in block.checks.iter().flatten() {
            let Term::Binary(op, left, right) = check else { continue };
            let (later, earlier, gap) = match op {
                Operator::Greater => (left, right, 1),
                Operator::Less => (right, left, 1),
                Operator::AtLeast | Operator::Equal => (left, right, 0),
                Operator::AtMost => (right, left, 0),
                _ => continue,
            };
            if let Term::Slot(slot) = **later
                && block.ranges.iter().any(|range| range.binds.contains(&slot))
            {
                self.slots.insert(slot, self.of(later).max(self.of(earlier).offset(gap)));
            }
        }
    }

    fn reach(&self, annotation: &Annotation) -> Time {
        match &annotation.arguments[0] {
            _ if annotation.event == Event::During => Time::BEGINNING,
            Argument::Any => Time::BEGINNING,
            Argument::Bind(slot) => self.of(&Term::Slot(*slot)),
            Argument::Equal(term) => self.of(term),
        }
    }
}

pub(super) fn earliest(plan: &Plan, moment: &Moment) -> Time {
    let mut bounds = Bounds { moment, slots: HashMap::default() };
    let mut earliest = Time::END;
    Part::Plan(plan).visit(&mut |part| match part {
        Part::Block(block) => bounds.enter(block),
        Part::Annotation(annotation) => earliest = earliest.min(bounds.reach(annotation)),
        _ => {}
    });
    earliest
}

pub(super) fn needs_a_change(plan: &Plan, moment: &Moment) -> bool {
    match plan {
        Plan::Combined { first, others, .. } => {
            let only_narrows = |op: &SetOp| matches!(op, SetOp::Intersect | SetOp::Except);
            needs_a_change(first, moment)
                && others.iter().all(|(op, other)| only_narrows(op) || needs_a_change(other, moment))
        }
        Plan::Select(select) => {
            let mut bounds = Bounds { moment, slots: HashMap::default() };
            bounds.enter(&select.block);
            let mut found = false;
            for range in &select.block.ranges {
                let Source::Walk(_, walk) = &range.source else { continue };
                if let Walk::Node(annotation) | Walk::Arc(_, Arcs::Annotated(annotation)) = walk {
                    let is_tested = matches!(annotation.arguments[0], Argument::Bind(_));
                    found |=
                        annotation.event.is_change() && is_tested && bounds.reach(annotation) > moment.filter_time(1);
                }
            }
            found && select.folds.is_empty()
        }
    }
}
