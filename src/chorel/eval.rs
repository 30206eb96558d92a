//! Runs a plan directly on the annotated graph, within a budget.

use std::cmp::Ordering;
use std::rc::Rc;
use std::time::Instant;

use chrono_tz::Tz;

use super::ast::SetOp;
use super::datum::{Datum, Place, Row};
use super::plan::{Block, Item, Plan, ROOT, Range, Select, Set, Source, Term, Walk};
use super::walk::go_on;
use super::{Moment, Outcome, Query, QueryError};
use crate::doem::Doem;
use crate::oem::time::describe_duration;
use crate::oem::{Flags, HashMap, HashSet, Value};

/// Steps between two looks at the clock.
const STEPS_PER_CHECK: usize = 8192;
/// Loops within loops; far less than a thread's stack holds.
const MAX_LOOP_DEPTH: usize = 200;
/// How many values one set may hold.
const MAX_SET: usize = 2_000_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flow {
    Go,
    Stop,
}

pub(super) type Next<'n, 'a> = &'n mut dyn FnMut(&mut Evaluator<'a>) -> Outcome<Flow>;

pub(super) struct Evaluator<'a> {
    pub doem: &'a Doem,
    pub moment: &'a Moment,
    pub zone: Tz,
    pub slots: Vec<Datum<'a>>,
    /// The size of the results so far.
    pub produced: usize,
    started: Instant,
    steps: usize,
    depth: usize,
}

/// A row and its sort keys.
type Keyed<'a> = (Row<'a>, Vec<Datum<'a>>);

impl<'a> Evaluator<'a> {
    pub fn new(query: &Query, doem: &'a Doem, moment: &'a Moment) -> Evaluator<'a> {
        let mut slots = vec![Datum::Missing; query.program.slot_count];
        slots[ROOT] = Datum::Object(Place {
            id: Doem::ROOT,
            at: moment.now,
            ghost: false,
            label: doem.root_label(),
            flags: Flags::NONE,
        });
        Evaluator { doem, moment, zone: query.zone, slots, produced: 0, started: Instant::now(), steps: 0, depth: 0 }
    }

    pub fn over_budget(&self, message: &str, hint: &str) -> QueryError {
        QueryError::new(&(0..0), message).hint(hint)
    }

    pub fn tick(&mut self, steps: usize) -> Outcome<()> {
        self.steps += steps;
        if self.steps >= STEPS_PER_CHECK {
            self.steps = 0;
            if self.started.elapsed() >= self.moment.budget.time {
                let message =
                    format!("the query ran past its time limit of {}", describe_duration(self.moment.budget.time));
                return Err(self.over_budget(&message, "narrow its paths, or raise `query_time` under [limits]"));
            }
        }
        Ok(())
    }

    pub fn deeper(&mut self, run: impl FnOnce(&mut Self) -> Outcome<Flow>) -> Outcome<Flow> {
        if self.depth == MAX_LOOP_DEPTH {
            return Err(
                self.over_budget(&format!("the query needs more than {MAX_LOOP_DEPTH} nested steps"), "split it up")
            );
        }
        self.depth += 1;
        let flow = run(self);
        self.depth -= 1;
        flow
    }

    fn check_rows(&self, count: usize) -> Outcome<()> {
        if count > self.moment.budget.rows {
            let message = format!("the query gives more than {} rows", self.moment.budget.rows);
            return Err(self.over_budget(&message, "add a `where` or `limit`, or raise `query_rows` under [limits]"));
        }
        Ok(())
    }

    /// Calls `next` for each way to bind the ranges from `level` on that passes the checks.
    fn run(&mut self, block: &'a Block, level: usize, next: Next<'_, 'a>) -> Outcome<Flow> {
        for check in &block.checks[level] {
            if !self.holds(check)? {
                return Ok(Flow::Go);
            }
        }
        let Some(range) = block.ranges.get(level) else { return next(self) };
        let outer = std::mem::take(&mut self.slots[range.slot]);
        let mut found = false;
        let mut flow = self.deeper(|this| {
            this.each(range, &mut |this, datum| {
                found = true;
                this.slots[range.slot] = datum;
                this.run(block, level + 1, next)
            })
        })?;
        if !found && range.optional {
            flow = self.deeper(|this| this.run(block, level + 1, next))?;
        }
        self.slots[range.slot] = outer;
        Ok(flow)
    }

    fn each(&mut self, range: &'a Range, take: &mut dyn FnMut(&mut Self, Datum<'a>) -> Outcome<Flow>) -> Outcome<Flow> {
        let members = match &range.source {
            Source::Members(set) => self.set(set)?,
            Source::Walk(from, walk) => match (self.slots[*from].clone(), walk) {
                (Datum::Object(place), _) => {
                    return self.walk(place, walk, &mut |this, place| take(this, Datum::Object(place)));
                }
                (Datum::Row(row), Walk::Arc(super::plan::LabelTest::Exact(label), _)) => row
                    .cells
                    .iter()
                    .filter(|cell| cell.0 == label)
                    .map(|(label, datum)| labelled(label, datum.clone()))
                    .collect(),
                _ => Vec::new(),
            },
        };
        for member in members {
            self.tick(1)?;
            go_on!(take(self, member));
        }
        Ok(Flow::Go)
    }

    pub fn holds(&mut self, term: &'a Term) -> Outcome<bool> {
        let datum = self.term(term)?;
        Ok(self.is_present(&datum) && !matches!(self.value(&datum), Some(Value::Bool(false) | Value::Null)))
    }

    pub fn term(&mut self, term: &'a Term) -> Outcome<Datum<'a>> {
        self.tick(1)?;
        let truth = |truth| Datum::Value(Value::Bool(truth));
        Ok(match term {
            Term::Constant(value) => Datum::Value(value.borrowed()),
            Term::Duration(millis) => Datum::Duration(*millis),
            Term::FilterTime(back) => Datum::Value(Value::Time(self.moment.filter_time(*back))),
            Term::PollTime(back) => Datum::Value(Value::Time(self.moment.poll_time(*back))),
            Term::Slot(slot) => self.slots[*slot].clone(),
            Term::Not(inner) => truth(!self.holds(inner)?),
            Term::And(parts) | Term::Or(parts) => {
                let decisive = matches!(term, Term::Or(_));
                for part in parts {
                    if self.holds(part)? == decisive {
                        return Ok(truth(decisive));
                    }
                }
                truth(!decisive)
            }
            Term::Binary(op, left, right) => {
                let left = self.term(left)?;
                let right = self.term(right)?;
                self.binary(*op, &left, &right)?
            }
            Term::Call(function, arguments) => {
                let arguments: Vec<Datum> =
                    arguments.iter().map(|argument| self.term(argument)).collect::<Outcome<_>>()?;
                self.call(function, &arguments)?
            }
            Term::Aggregate(aggregate, set) => {
                let members = self.set(set)?;
                self.aggregate(*aggregate, members)
            }
            Term::Any(block) => truth(self.run(block, 0, &mut |_| Ok(Flow::Stop))? == Flow::Stop),
        })
    }

    fn set(&mut self, set: &'a Set) -> Outcome<Vec<Datum<'a>>> {
        let mut members = Vec::new();
        match set {
            Set::List(terms) => members = terms.iter().map(|term| self.term(term)).collect::<Outcome<_>>()?,
            Set::Values(block, term) => {
                self.run(block, 0, &mut |this| {
                    members.push(this.term(term)?);
                    this.check_set(members.len())
                })?;
            }
            Set::Query(plan) => {
                for row in self.rows(plan)? {
                    match row.subject {
                        Some(_) => members.push(Datum::Row(Rc::new(row))),
                        None => members.extend(row.cells.into_iter().map(|cell| cell.1)),
                    }
                }
            }
        }
        members.retain(|member| self.is_present(member));
        Ok(members)
    }

    fn check_set(&self, size: usize) -> Outcome<Flow> {
        if size > MAX_SET {
            Err(self.over_budget(&format!("the query gathers more than {MAX_SET} values"), "narrow its paths"))
        } else {
            Ok(Flow::Go)
        }
    }

    pub fn rows(&mut self, plan: &'a Plan) -> Outcome<Vec<Row<'a>>> {
        let (first, others, order, limit) = match plan {
            Plan::Select(select) => return self.select(select),
            Plan::Combined { first, others, order, limit } => (first, others, order, limit),
        };
        let mut rows = self.rows(first)?;
        for (op, other) in others {
            let mut other = self.rows(other)?;
            if matches!(op, SetOp::Union | SetOp::UnionAll) {
                rows.append(&mut other);
                self.check_rows(rows.len())?;
            }
            if *op != SetOp::UnionAll {
                let other: HashSet<String> = other.iter().map(|row| self.signature(row)).collect::<Outcome<_>>()?;
                let mut seen = HashSet::default();
                let mut kept = Vec::new();
                for row in rows {
                    let signature = self.signature(&row)?;
                    let is_wanted = other.contains(&signature) == (*op == SetOp::Intersect);
                    if is_wanted && seen.insert(signature) {
                        kept.push(row);
                    }
                }
                rows = kept;
            }
        }
        let cell = |row: &Row<'a>, label: &str| {
            row.cells.iter().find(|cell| cell.0 == label).map(|cell| cell.1.clone()).unwrap_or_default()
        };
        let keyed = rows.into_iter().map(|row| {
            let keys = order.iter().map(|(label, _)| cell(&row, label)).collect();
            (row, keys)
        });
        Ok(self.arrange(keyed.collect(), &order.iter().map(|key| key.1).collect::<Vec<_>>(), *limit))
    }

    /// Rows are equal when their values are, whatever their labels.
    fn signature(&mut self, row: &Row<'a>) -> Outcome<String> {
        let produced = self.produced;
        let values = row.cells.iter().map(|cell| Ok(format!("{},", self.json(&cell.1)?))).collect();
        self.produced = produced;
        values
    }

    fn arrange(&self, mut rows: Vec<Keyed<'a>>, descending: &[bool], limit: Option<usize>) -> Vec<Row<'a>> {
        rows.sort_by(|a, b| {
            let orders =
                a.1.iter().zip(&b.1).zip(descending).map(|((a, b), descending)| self.sort_order(a, b, *descending));
            orders.fold(Ordering::Equal, Ordering::then)
        });
        rows.into_iter().map(|(row, _)| row).take(limit.unwrap_or(usize::MAX)).collect()
    }

    fn select(&mut self, select: &'a Select) -> Outcome<Vec<Row<'a>>> {
        let mut rows = Vec::new();
        let mut seen = HashSet::default();
        let mut emit = |this: &mut Self| {
            let row = this.row(select, |_| true)?;
            if !row.cells.is_empty() && (!select.distinct || seen.insert(this.signature(&row)?)) {
                let keys =
                    select.order.iter().map(|(key, _)| Ok(this.set(key)?.into_iter().next().unwrap_or_default()));
                rows.push((row, keys.collect::<Outcome<_>>()?));
                this.check_rows(rows.len())?;
            }
            let has_enough = select.order.is_empty() && select.limit.is_some_and(|limit| rows.len() >= limit);
            Ok(if has_enough { Flow::Stop } else { Flow::Go })
        };
        if select.folds.is_empty() {
            self.run(&select.block, 0, &mut emit)?;
        } else {
            self.fold(select, &mut emit)?;
        }
        Ok(self.arrange(rows, &select.order.iter().map(|key| key.1).collect::<Vec<_>>(), select.limit))
    }

    fn row(&mut self, select: &'a Select, wanted: impl Fn(&Item) -> bool) -> Outcome<Row<'a>> {
        let mut row = Row::default();
        for item in select.items.iter().filter(|item| wanted(item)) {
            for datum in self.set(&item.values)? {
                let reached_by = datum.place().map(|place| place.label);
                row.cells.push((item.name.as_deref().or(reached_by).unwrap_or(&item.default_name), datum));
            }
        }
        self.produced += row.cells.len() / 16;
        self.check_set(row.cells.len().max(self.produced))?;
        if select.items.len() > 1 {
            let object = |slot: usize| self.slots[slot].place();
            let is_record = |place: &Place| place.flags.has(Flags::RECORD | Flags::LISTED);
            let ranged: Vec<Place> = select.block.ranges.iter().filter_map(|range| object(range.slot)).collect();
            let answer = object(ROOT).map(|root| Place { label: "answer", ..root });
            let record = ranged.iter().copied().find(is_record);
            let below_root = ranged.iter().copied().find(|place| place.id != Doem::ROOT);
            row.subject = record.or(below_root).or(answer);
        }
        Ok(row)
    }

    /// Groups rows by the items that are not aggregates, and calls `emit` once a group with the aggregates in place.
    fn fold(&mut self, select: &'a Select, emit: Next<'_, 'a>) -> Outcome<Flow> {
        let outside = self.slots.clone();
        let empty = || vec![Vec::new(); select.folds.len()];
        let mut groups = Vec::new();
        let mut places = HashMap::default();
        let mut seen = HashSet::default();
        let mut gathered = 0;
        self.run(&select.block, 0, &mut |this| {
            let key = this.row(select, |item| !item.is_folded)?;
            let group = *places.entry(this.signature(&key)?).or_insert(groups.len());
            if group == groups.len() {
                groups.push((this.slots.clone(), empty()));
                this.check_rows(groups.len())?;
            }
            for (fold, (_, set, _)) in select.folds.iter().enumerate() {
                // An object that several rows reach counts once.
                for member in this.set(set)? {
                    let is_new = match member.place() {
                        Some(place) => seen.insert((group, fold, place.id, place.at)),
                        None => true,
                    };
                    if is_new {
                        groups[group].1[fold].push(member);
                        gathered += 1;
                    }
                }
            }
            this.check_set(gathered)
        })?;
        if groups.is_empty() && select.items.iter().all(|item| item.is_folded) {
            groups.push((outside.clone(), empty()));
        }
        for (slots, members) in groups {
            self.slots = slots;
            for ((aggregate, _, slot), members) in select.folds.iter().zip(members) {
                self.slots[*slot] = self.aggregate(*aggregate, members);
            }
            if emit(self)? == Flow::Stop {
                break;
            }
        }
        self.slots = outside;
        Ok(Flow::Go)
    }
}

fn labelled<'a>(label: &'a str, datum: Datum<'a>) -> Datum<'a> {
    if let Datum::Object(place) = datum { Datum::Object(Place { label, ..place }) } else { datum }
}
