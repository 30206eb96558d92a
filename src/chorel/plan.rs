//! A query after rewriting: every step of every path is a range that fills a numbered slot.

use std::collections::BTreeSet;

use super::ast::{Event, Operator, Repeat, SetOp, Span};
use super::functions::{Aggregate, Function};
use crate::oem::Value;

pub(super) type Slot = usize;
pub(super) type Slots = BTreeSet<Slot>;

/// The slot that holds the root.
pub(super) const ROOT: Slot = 0;

#[derive(Debug)]
pub(super) struct Program {
    pub plan: Plan,
    pub slot_count: usize,
    /// The labels that the query names.
    pub labels: Vec<(String, Span)>,
    pub filters_needed: usize,
    pub polls_needed: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Plan {
    Select(Box<Select>),
    Combined { first: Box<Plan>, others: Vec<(SetOp, Plan)>, order: Vec<(String, bool)>, limit: Option<usize> },
}

#[derive(Clone, Debug)]
pub(super) struct Select {
    /// Each way through is a row.
    pub block: Block,
    pub items: Vec<Item>,
    /// Aggregates over all the rows of a group, and the slots that hold their results.
    pub folds: Vec<(Aggregate, Set, Slot)>,
    pub order: Vec<(Set, bool)>,
    pub distinct: bool,
    pub limit: Option<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Item {
    pub values: Set,
    /// Its `as` name. Without one, an object goes by the label that it was reached by.
    pub name: Option<String>,
    pub default_name: String,
    pub is_folded: bool,
}

/// Nested loops. `checks[n]` are tested as soon as the first `n` ranges are bound.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub ranges: Vec<Range>,
    pub checks: Vec<Vec<Term>>,
}

#[derive(Clone, Debug)]
pub(super) struct Range {
    pub slot: Slot,
    pub source: Source,
    /// With no match, go on once with nothing in the slots.
    pub optional: bool,
    /// The slots that it fills, and those that it reads.
    pub binds: Slots,
    pub needs: Slots,
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    Walk(Slot, Walk),
    Members(Set),
}

#[derive(Clone, Debug)]
pub(super) enum Walk {
    Arc(LabelTest, Arcs),
    /// Stays on the object, once for each matching annotation.
    Node(Annotation),
    Group(Vec<Vec<Walk>>, Repeat),
}

#[derive(Clone, Debug)]
pub(super) enum LabelTest {
    Exact(String),
    /// The first word of a path: a label, or the name that an OEM file gave its root.
    ExactOrRoot(String),
    Glob(String),
}

#[derive(Clone, Debug)]
pub(super) enum Arcs {
    Present,
    /// Those that ever were: the way to an object that is gone.
    Ever,
    Annotated(Annotation),
}

#[derive(Clone, Debug)]
pub(super) struct Annotation {
    pub event: Event,
    pub arguments: [Argument; 3],
}

#[derive(Clone, Debug)]
pub(super) enum Argument {
    Any,
    Bind(Slot),
    Equal(Term),
}

#[derive(Clone, Debug)]
pub(super) enum Set {
    Values(Block, Box<Term>),
    Query(Plan),
    List(Vec<Term>),
}

#[derive(Clone, Debug)]
pub(super) enum Term {
    Constant(Value<'static>),
    Duration(i64),
    FilterTime(usize),
    PollTime(usize),
    Slot(Slot),
    Not(Box<Term>),
    And(Vec<Term>),
    Or(Vec<Term>),
    Binary(Operator, Box<Term>, Box<Term>),
    Call(Function, Vec<Term>),
    Aggregate(Aggregate, Box<Set>),
    /// Whether there is any way through the block.
    Any(Block),
}

/// A part of a plan, for passes that look at all of them.
#[derive(Clone, Copy)]
pub(super) enum Part<'a> {
    Plan(&'a Plan),
    Block(&'a Block),
    Source(&'a Source),
    Walk(&'a Walk),
    Annotation(&'a Annotation),
    Set(&'a Set),
    Term(&'a Term),
}

impl<'a> Part<'a> {
    /// Whether this, or anything in it, passes `test`.
    pub fn has(self, test: impl Fn(Part<'a>) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |part| found |= test(part));
        found
    }

    /// Visits this and all that is in it, outer parts first.
    pub fn visit(self, see: &mut dyn FnMut(Part<'a>)) {
        see(self);
        let mut inner = |part: Part<'a>| part.visit(see);
        match self {
            Part::Plan(Plan::Select(select)) => {
                inner(Part::Block(&select.block));
                for item in &select.items {
                    inner(Part::Set(&item.values));
                }
                for (_, set, _) in &select.folds {
                    inner(Part::Set(set));
                }
                for (key, _) in &select.order {
                    inner(Part::Set(key));
                }
            }
            Part::Plan(Plan::Combined { first, others, .. }) => {
                inner(Part::Plan(first));
                for (_, other) in others {
                    inner(Part::Plan(other));
                }
            }
            Part::Block(block) => {
                for range in &block.ranges {
                    inner(Part::Source(&range.source));
                }
                for check in block.checks.iter().flatten() {
                    inner(Part::Term(check));
                }
            }
            Part::Source(Source::Walk(_, walk)) => inner(Part::Walk(walk)),
            Part::Source(Source::Members(set)) => inner(Part::Set(set)),
            Part::Walk(Walk::Arc(_, Arcs::Annotated(annotation)) | Walk::Node(annotation)) => {
                inner(Part::Annotation(annotation))
            }
            Part::Walk(Walk::Group(choices, _)) => {
                for walk in choices.iter().flatten() {
                    inner(Part::Walk(walk));
                }
            }
            Part::Annotation(annotation) => {
                for argument in &annotation.arguments {
                    if let Argument::Equal(term) = argument {
                        inner(Part::Term(term));
                    }
                }
            }
            Part::Set(Set::Values(block, term)) => {
                inner(Part::Block(block));
                inner(Part::Term(term));
            }
            Part::Set(Set::Query(plan)) => inner(Part::Plan(plan)),
            Part::Set(Set::List(terms)) | Part::Term(Term::And(terms) | Term::Or(terms) | Term::Call(_, terms)) => {
                for term in terms {
                    inner(Part::Term(term));
                }
            }
            Part::Term(Term::Not(term)) => inner(Part::Term(term)),
            Part::Term(Term::Binary(_, left, right)) => {
                inner(Part::Term(left));
                inner(Part::Term(right));
            }
            Part::Term(Term::Aggregate(_, set)) => inner(Part::Set(set)),
            Part::Term(Term::Any(block)) => inner(Part::Block(block)),
            Part::Walk(Walk::Arc(..)) | Part::Term(_) => {}
        }
    }

    /// The slots that it reads.
    pub fn needs(self) -> Slots {
        let mut slots = Slots::new();
        self.visit(&mut |part| {
            if let Part::Term(Term::Slot(slot)) | Part::Source(Source::Walk(slot, _)) = part {
                slots.insert(*slot);
            }
        });
        slots
    }
}
