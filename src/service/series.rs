//! One number over time.

use anyhow::Result;
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use super::look::{Look, Past};
use crate::doem::glance::{Figure, main_figure};
use crate::doem::{Doem, ObjectId, Oid, Snapshot};
use crate::oem::{Time, Value};

/// How many nodes of old snapshots are searched for the objects that held the main figure.
const NODES_SEARCHED: usize = 1_000_000;

/// A value, and the time from which it held.
#[derive(Clone, Copy, Serialize, JsonSchema)]
pub(crate) struct Point {
    pub at: Time,
    /// Null while the object was gone, or was no number. A short text such as `$40` counts as one.
    #[serde(serialize_with = "write_as_in_a_tree")]
    pub value: Option<f64>,
}

/// 35, and not 35.0.
fn write_as_in_a_tree<S: Serializer>(number: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    number.map(|number| Value::number(number).json()).serialize(serializer)
}

fn figure_at(doem: &Doem, id: ObjectId, at: Time) -> Option<Figure> {
    let object = doem.object(id);
    if object.exists_at(at) { Figure::of(object.value_at(at)) } else { None }
}

/// The times at which the object came, went or took a value, latest first.
fn events(doem: &Doem, id: ObjectId) -> Vec<Time> {
    let object = doem.object(id);
    let mut times: Vec<Time> = object.created.into_iter().collect();
    times.extend(object.updates.iter().map(|(at, _)| *at));
    times.extend(object.absences.iter().flat_map(|&(from, until)| [from, until]));
    times.retain(|&at| at != Time::BEGINNING && at != Time::END);
    times.sort_by(|a, b| b.cmp(a));
    times.dedup();
    times
}

/// Earliest first. `None` if there is no such object.
pub(crate) fn of_object(look: &Look, oid: Oid) -> Result<Option<Vec<Point>>> {
    let start_of_history = Time(look.standing.polling.pruned.unwrap_or(0));
    look.rewind(|mut rewind| {
        let mut points = Vec::new();
        let mut oldest = None;
        loop {
            let doem = rewind.stretch(Time::BEGINNING)?.doem;
            if let Some(id) = doem.find(oid) {
                let amount = |at: Time| figure_at(&doem, id, at).map(|figure| figure.amount);
                points.extend(events(&doem, id).into_iter().map(|at| Point { at, value: amount(at) }));
                if doem.object(id).created.is_some() {
                    break;
                }
                oldest = Some(Point { at: start_of_history, value: amount(Time::BEGINNING) });
            }
            if !rewind.has_more(Time::BEGINNING)? {
                let Some(oldest) = oldest else { return Ok(None) };
                points.push(oldest);
                break;
            }
        }
        points.reverse();
        Ok(Some(points))
    })
}

/// The object that holds the main figure, and the record that it is a field of.
#[derive(Clone, Copy)]
struct Holder {
    field: Oid,
    record: Oid,
}

/// A holder in the graph of one stretch.
struct Held<'d> {
    doem: &'d Doem,
    field: ObjectId,
    record: Option<ObjectId>,
}

impl<'d> Held<'d> {
    fn find(doem: &'d Doem, holder: Holder) -> Option<Held<'d>> {
        Some(Held { doem, field: doem.find(holder.field)?, record: doem.find(holder.record) })
    }

    fn currency(&self, at: Time) -> Option<&str> {
        let arc = self.doem.arcs_at(self.record?, at).find(|arc| self.doem.label(arc) == "currency")?;
        self.doem.object(arc.child).value_at(at).as_text()
    }

    fn figure(&self, at: Time) -> Option<Figure> {
        let mut figure = figure_at(self.doem, self.field, at)?;
        if figure.currency.is_empty() {
            figure.currency = self.currency(at).unwrap_or_default().to_owned();
        }
        Some(figure)
    }
}

/// Follows the main figure back from object to object, since a sale or a redesign can put it in a new one.
struct Trail {
    holder: Option<Holder>,
    /// The latest figure. One in another currency is a gap.
    latest: Option<Figure>,
    /// Latest first.
    points: Vec<Point>,
    nodes_left: usize,
}

impl Trail {
    fn note(&mut self, at: Time, figure: Option<Figure>) {
        let comparable =
            figure.filter(|figure| self.latest.get_or_insert_with(|| figure.clone()).is_comparable(figure));
        let value = comparable.map(|figure| figure.amount);
        match self.points.last_mut() {
            Some(later) if later.value == value => later.at = at,
            _ => self.points.push(Point { at, value }),
        }
    }

    fn search(&mut self, doem: &Doem, at: Time) -> Option<Holder> {
        let Snapshot { tree, oids } = doem.snapshot(at);
        self.nodes_left = self.nodes_left.saturating_sub(oids.len());
        let (node, _) = main_figure(&tree)?;
        Some(Holder { field: oids[node], record: oids[tree.parent(node).unwrap_or(node)] })
    }

    fn follow(&mut self, past: &Past) {
        let doem = &past.doem;
        let mut held = self.holder.and_then(|holder| Held::find(doem, holder));
        for &at in past.times.iter().rev() {
            let mut figure = held.as_ref().and_then(|held| held.figure(at));
            if figure.is_none() {
                if self.nodes_left == 0 {
                    return;
                }
                self.holder = self.search(doem, at);
                held = self.holder.and_then(|holder| Held::find(doem, holder));
                figure = held.as_ref().and_then(|held| held.figure(at));
            }
            self.note(at, figure);
        }
    }
}

/// The history of what `main_figure` finds, earliest first, and the latest such figure.
pub(crate) fn of_main_figure(look: &Look) -> Result<(Vec<Point>, Option<Figure>)> {
    look.rewind(|mut rewind| {
        let mut trail = Trail { holder: None, latest: None, points: Vec::new(), nodes_left: NODES_SEARCHED };
        while trail.nodes_left > 0 && rewind.has_more(Time::BEGINNING)? {
            trail.follow(&rewind.stretch(Time::BEGINNING)?);
        }
        // What a pruned history starts with.
        if trail.nodes_left > 0
            && let Some(pruned) = look.standing.polling.pruned
            && let Some((_, figure)) = main_figure(&rewind.snapshot().tree)
        {
            trail.note(Time(pruned), Some(figure));
        }
        trail.points.pop_if(|first| first.value.is_none());
        trail.points.reverse();
        Ok((trail.points, trail.latest))
    })
}
