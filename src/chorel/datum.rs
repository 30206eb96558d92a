//! What a slot can hold, and how results leave the evaluator: as JSON, or as a tree.

use std::rc::Rc;

use serde_json::Value as Json;

use super::Outcome;
use super::eval::Evaluator;
use crate::doem::ObjectId;
use crate::oem::{Builder, Flags, HashSet, MAX_DEPTH, Time, Tree, Value, object_from};

/// How many values a result may hold in all, and how many bytes of text count as one.
const MAX_OUTPUT: usize = 5_000_000;
const BYTES_PER_VALUE: usize = 32;

/// An object as it is read at one time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place<'a> {
    pub id: ObjectId,
    pub at: Time,
    /// Read even though it is gone.
    pub ghost: bool,
    /// Of the arc by which it was reached.
    pub label: &'a str,
    pub flags: Flags,
}

#[derive(Clone, Debug, Default)]
pub(super) enum Datum<'a> {
    #[default]
    Missing,
    Value(Value<'a>),
    Duration(i64),
    Object(Place<'a>),
    /// A row of a subquery.
    Row(Rc<Row<'a>>),
}

impl<'a> Datum<'a> {
    pub fn place(&self) -> Option<Place<'a>> {
        match self {
            Datum::Object(place) => Some(*place),
            _ => None,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Row<'a> {
    pub cells: Vec<(&'a str, Datum<'a>)>,
    /// The first object that the row ranges over, if it has several items.
    pub subject: Option<Place<'a>>,
}

impl<'a> Evaluator<'a> {
    /// The atomic value of a datum, or the kind of a complex object.
    pub(super) fn value(&self, datum: &Datum<'a>) -> Option<Value<'a>> {
        match datum {
            Datum::Value(value) => Some(value.clone()),
            Datum::Object(place) => {
                self.is_readable(place).then(|| self.doem.object(place.id).value_at(place.at).borrowed())
            }
            Datum::Missing | Datum::Duration(_) | Datum::Row(_) => None,
        }
    }

    pub(super) fn is_readable(&self, place: &Place) -> bool {
        place.ghost || self.doem.object(place.id).exists_at(place.at)
    }

    /// A deleted value is nothing; a deleted record can still be shown.
    pub(super) fn is_present(&self, datum: &Datum<'a>) -> bool {
        match datum {
            Datum::Missing => false,
            Datum::Object(place) => {
                self.is_readable(place) || self.doem.object(place.id).value_at(place.at).is_complex()
            }
            _ => true,
        }
    }

    fn produce(&mut self, value: &Value) -> Outcome<()> {
        self.produced += 1 + value.as_text().map_or(0, str::len) / BYTES_PER_VALUE;
        if self.produced > MAX_OUTPUT {
            return Err(
                self.over_budget("the result is too large", "select fields rather than whole objects, or add `limit`")
            );
        }
        self.tick(1)
    }

    pub(super) fn row_json(&mut self, row: &Row<'a>) -> Outcome<Json> {
        let cells: Vec<_> = row
            .cells
            .iter()
            .map(|(label, datum)| Ok((*label, Some(self.json(datum)?), false)))
            .collect::<Outcome<_>>()?;
        Ok(object_from(cells.into_iter()))
    }

    pub(super) fn json(&mut self, datum: &Datum<'a>) -> Outcome<Json> {
        match datum {
            Datum::Missing => Ok(Json::Null),
            Datum::Value(value) => {
                self.produce(value)?;
                Ok(value.json())
            }
            Datum::Duration(millis) => Ok(Value::number(*millis as f64 / 1000.0).json()),
            Datum::Object(place) => self.object_json(place.id, self.as_it_last_stood(*place).at, &mut Vec::new()),
            Datum::Row(row) => self.row_json(row),
        }
    }

    /// An arc back to an object that is being written is cut short.
    fn object_json(&mut self, id: ObjectId, at: Time, above: &mut Vec<ObjectId>) -> Outcome<Json> {
        let doem = self.doem;
        let value = doem.object(id).value_at(at);
        self.produce(value)?;
        if !value.is_complex() {
            return Ok(value.json());
        }
        if above.contains(&id) || above.len() > MAX_DEPTH {
            return Ok(serde_json::json!({ "$cycle": true }));
        }
        above.push(id);
        let mut members = Vec::new();
        for stint in doem.arcs_at(id, at) {
            let is_empty_list = *doem.object(stint.child).value_at(at) == Value::NoItems;
            let member = if is_empty_list { None } else { Some(self.object_json(stint.child, at, above)?) };
            members.push((doem.label(stint), member, stint.flags.has(Flags::LISTED)));
        }
        above.pop();
        Ok(if *value == Value::List {
            members.into_iter().filter_map(|member| member.1).collect()
        } else {
            object_from(members.into_iter())
        })
    }

    /// A row of one item is that object; a row of several is a record named after what the query ranges over.
    pub(super) fn tree_of(&mut self, rows: &[Row<'a>]) -> Outcome<Tree> {
        let mut out = Builder::new(self.doem.kind_at(Time::END));
        let mut written = HashSet::default();
        for row in rows {
            if let Some(subject) = row.subject {
                let node = out.open(subject.label, &Value::Object, Flags::RECORD | Flags::LISTED);
                out.set_key(node, self.doem.object(subject.id).key);
            }
            for (label, datum) in &row.cells {
                match datum {
                    Datum::Object(place) => self.copy(label, place.id, place.flags, &mut out, &mut written)?,
                    other => crate::oem::add_json(&mut out, label, &self.json(other)?, Flags::NONE, false),
                }
            }
            if row.subject.is_some() {
                out.close();
            }
        }
        Ok(out.finish())
    }

    /// A shared object is written where it is first met, and referred to after that.
    fn copy(
        &mut self,
        label: &str,
        id: ObjectId,
        flags: Flags,
        out: &mut Builder,
        written: &mut HashSet<ObjectId>,
    ) -> Outcome<()> {
        let doem = self.doem;
        let object = self.doem.object(id);
        self.produce(object.value_at(Time::END))?;
        if out.depth() > MAX_DEPTH {
            return Err(self.over_budget("the result is nested too deeply", "select less"));
        }
        if flags.has(Flags::ANCHOR) && !written.insert(id) {
            out.leaf(label, &Value::Ref(object.key), Flags::NONE);
            return Ok(());
        }
        let node = out.open(label, object.value_at(Time::END), flags);
        out.set_key(node, object.key);
        for stint in &object.stints {
            let flags = stint.flags | Flags::ANCHOR.only_if(stint.is_reference);
            self.copy(doem.label(stint), stint.child, flags, out, written)?;
        }
        out.close();
        Ok(())
    }
}
