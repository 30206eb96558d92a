//! Follows one step of a path through the annotated graph.

use super::Outcome;
use super::ast::{Event, Repeat};
use super::datum::{Datum, Place};
use super::eval::{Evaluator, Flow, Next};
use super::plan::{Annotation, Arcs, Argument, LabelTest, Walk};
use crate::doem::{Cause, Doem, Stint};
use crate::oem::text::like;
use crate::oem::{Flags, HashMap, HashSet, Time, Value};

/// What to do with each object that a step reaches.
pub(super) type Visit<'v, 'a> = &'v mut dyn FnMut(&mut Evaluator<'a>, Place<'a>) -> Outcome<Flow>;

/// Passes a stop on to the caller.
macro_rules! go_on {
    ($flow:expr) => {
        if $flow? == Flow::Stop {
            return Ok(Flow::Stop);
        }
    };
}
pub(super) use go_on;

fn time<'a>(at: Time) -> Datum<'a> {
    Datum::Value(Value::Time(at))
}

impl<'a> Evaluator<'a> {
    pub(super) fn walk(&mut self, from: Place<'a>, walk: &'a Walk, visit: Visit<'_, 'a>) -> Outcome<Flow> {
        self.tick(1)?;
        match walk {
            Walk::Arc(test, arcs) => self.arcs(from, test, arcs, visit),
            Walk::Node(annotation) => self.node(from, annotation, visit),
            Walk::Group(choices, repeat @ (Repeat::Once | Repeat::Optional)) => {
                if *repeat == Repeat::Optional {
                    go_on!(visit(self, from));
                }
                for choice in choices {
                    go_on!(self.sequence(from, choice, visit));
                }
                Ok(Flow::Go)
            }
            Walk::Group(choices, repeat) => self.closure(from, choices, *repeat == Repeat::Any, visit),
        }
    }

    fn sequence(&mut self, from: Place<'a>, walks: &'a [Walk], visit: Visit<'_, 'a>) -> Outcome<Flow> {
        match walks.split_first() {
            None => visit(self, from),
            Some((first, rest)) => {
                self.deeper(|this| this.walk(from, first, &mut |this, place| this.sequence(place, rest, visit)))
            }
        }
    }

    /// Reaches each object once, in document order, so a cycle ends.
    fn closure(
        &mut self,
        from: Place<'a>,
        choices: &'a [Vec<Walk>],
        with_start: bool,
        visit: Visit<'_, 'a>,
    ) -> Outcome<Flow> {
        let mut seen = HashSet::default();
        let mut pending = vec![(from, with_start)];
        while let Some((place, counts)) = pending.pop() {
            if counts {
                if !seen.insert((place.id, place.at)) {
                    continue;
                }
                go_on!(visit(self, place));
            }
            let first = pending.len();
            for choice in choices {
                self.sequence(place, choice, &mut |_, next| {
                    pending.push((next, true));
                    Ok(Flow::Go)
                })?;
            }
            pending[first..].reverse();
        }
        Ok(Flow::Go)
    }

    pub(super) fn as_it_last_stood(&self, place: Place<'a>) -> Place<'a> {
        match self.doem.object(place.id).gone_since(place.at) {
            Some(Time::BEGINNING) => Place { ghost: true, ..place },
            Some(deleted) => Place { at: deleted.offset(-1), ghost: true, ..place },
            None => place,
        }
    }

    fn is_seen(&self, at: Time) -> bool {
        at != Time::BEGINNING && at != Time::END && at <= self.moment.now && !self.moment.muted.contains(&at)
    }

    /// The time that `<at>` or `<snap>` names, but no later than now.
    fn named_time(&mut self, annotation: &'a Annotation) -> Outcome<Option<Time>> {
        let Argument::Equal(term) = &annotation.arguments[0] else { return Ok(None) };
        let datum = self.term(term)?;
        Ok(self.value(&datum).and_then(|value| self.as_time(&value)).map(|at| at.min(self.moment.now)))
    }

    /// Binds or tests an annotation's arguments, and goes on if they fit.
    fn unify(&mut self, annotation: &'a Annotation, data: [Datum<'a>; 3], next: Next<'_, 'a>) -> Outcome<Flow> {
        for (argument, datum) in annotation.arguments.iter().zip(&data) {
            if let Argument::Equal(term) = argument {
                let wanted = self.term(term)?;
                if !self.equal(&wanted, datum) {
                    return Ok(Flow::Go);
                }
            }
        }
        let bind = |this: &mut Self, data: [Datum<'a>; 3]| {
            for (argument, datum) in annotation.arguments.iter().zip(data) {
                if let Argument::Bind(slot) = argument {
                    this.slots[*slot] = datum;
                }
            }
        };
        bind(self, data);
        let flow = next(self);
        bind(self, Default::default());
        flow
    }

    fn arcs(&mut self, from: Place<'a>, test: &'a LabelTest, arcs: &'a Arcs, visit: Visit<'_, 'a>) -> Outcome<Flow> {
        let doem = self.doem;
        let now = self.moment.now;
        let stints = &doem.object(from.id).stints;
        if let LabelTest::ExactOrRoot(label) = test
            && label == doem.root_label()
            && stints.iter().all(|stint| doem.label(stint) != label)
        {
            return visit(self, from);
        }
        self.tick(stints.len())?;
        let fitting = stints.iter().filter(|stint| {
            let fits = match test {
                LabelTest::Exact(label) | LabelTest::ExactOrRoot(label) => doem.label(stint) == label,
                // Furniture has to be asked for by name.
                LabelTest::Glob(glob) => {
                    !stint.flags.has(Flags::QUIET) && (glob == "%" || like(doem.label(stint), glob, false))
                }
            };
            fits && *doem.object(stint.child).value_at(now) != Value::NoItems
        });
        let reached = |stint: &Stint| Place { id: stint.child, label: doem.label(stint), flags: stint.flags, ..from };
        let annotation = match arcs {
            Arcs::Annotated(annotation) => annotation,
            Arcs::Present if !self.is_readable(&from) => return Ok(Flow::Go),
            Arcs::Present | Arcs::Ever => {
                let mut seen = HashSet::default();
                for stint in fitting {
                    match arcs {
                        Arcs::Ever if stint.from <= now && seen.insert(stint.child) => {
                            go_on!(visit(self, self.as_it_last_stood(reached(stint))))
                        }
                        Arcs::Present if stint.covers(from.at) => go_on!(visit(self, reached(stint))),
                        _ => {}
                    }
                }
                return Ok(Flow::Go);
            }
        };
        match annotation.event {
            Event::At | Event::Snap => {
                let Some(at) = self.named_time(annotation)?.filter(|&at| doem.object(from.id).exists_at(at)) else {
                    return Ok(Flow::Go);
                };
                for stint in fitting.filter(|stint| stint.covers(at)) {
                    let place = if annotation.event == Event::Snap {
                        Place { at, ghost: false, ..reached(stint) }
                    } else {
                        reached(stint)
                    };
                    go_on!(visit(self, place));
                }
            }
            Event::During => {
                for (stint, until) in unbroken(doem, fitting.collect(), now) {
                    let period = [time(stint.from), time(until), Datum::Missing];
                    go_on!(self.unify(annotation, period, &mut |this| visit(this, reached(stint))));
                }
            }
            event => {
                for stint in fitting {
                    let at = match (event, stint.began, stint.ended) {
                        (Event::Add, Cause::Link, _) | (Event::Mov, Cause::Move, _) => stint.from,
                        (Event::Rem, _, Cause::Link) => stint.until,
                        _ => continue,
                    };
                    if self.is_seen(at) {
                        let place = self.as_it_last_stood(reached(stint));
                        let data = [time(at), Datum::Missing, Datum::Missing];
                        go_on!(self.unify(annotation, data, &mut |this| visit(this, place)));
                    }
                }
            }
        }
        Ok(Flow::Go)
    }

    fn node(&mut self, place: Place<'a>, annotation: &'a Annotation, visit: Visit<'_, 'a>) -> Outcome<Flow> {
        let object = self.doem.object(place.id);
        let now = self.moment.now;
        self.tick(object.updates.len())?;
        let changes: Vec<Time> = match annotation.event {
            Event::Cre => object.created.into_iter().collect(),
            Event::Upd => object.updates.iter().map(|update| update.0).collect(),
            Event::Del => object.absences.iter().map(|absence| absence.0).collect(),
            Event::During => {
                let absences = object.absences.iter().flat_map(|&(from, until)| [from, until]);
                let mut edges: Vec<Time> = object.updates.iter().map(|update| update.0).chain(absences).collect();
                edges.push(object.created.unwrap_or(Time::BEGINNING));
                edges.retain(|&edge| edge <= now && edge != Time::END);
                edges.sort_unstable();
                edges.dedup();
                for (index, &at) in edges.iter().enumerate().filter(|(_, at)| object.exists_at(**at)) {
                    let period = [time(at), time(edges.get(index + 1).copied().unwrap_or(now)), Datum::Missing];
                    let then = Place { at, ghost: false, ..place };
                    go_on!(self.unify(annotation, period, &mut |this| visit(this, then)));
                }
                return Ok(Flow::Go);
            }
            _ => {
                return match self.named_time(annotation)? {
                    Some(at) if object.exists_at(at) => visit(self, Place { at, ghost: false, ..place }),
                    _ => Ok(Flow::Go),
                };
            }
        };
        for at in changes {
            if self.is_seen(at) {
                let value = |at: Time, label| Datum::Object(Place { at, ghost: true, label, ..place });
                let data = [time(at), value(at.offset(-1), "old-value"), value(at, "new-value")];
                go_on!(self.unify(annotation, data, &mut |this| visit(this, place)));
            }
        }
        Ok(Flow::Go)
    }
}

/// The first stint of each unbroken period in which an arc existed, and when that period ended.
fn unbroken<'a>(doem: &Doem, stints: Vec<&'a Stint>, now: Time) -> Vec<(&'a Stint, Time)> {
    let following: HashMap<_, &Stint> =
        stints.iter().map(|stint| ((stint.child, doem.label(stint), stint.from), *stint)).collect();
    let end = |first: &'a Stint| {
        let run = std::iter::successors(Some(first), |stint| {
            if stint.ended == Cause::Link {
                return None;
            }
            following.get(&(stint.child, doem.label(stint), stint.until)).copied()
        });
        run.last().map_or(now, |last| last.until.min(now))
    };
    stints
        .iter()
        .filter(|stint| stint.began == Cause::Link && stint.from <= now)
        .map(|&stint| (stint, end(stint)))
        .collect()
}
