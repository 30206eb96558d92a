//! One number over time.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};

use super::tree::find_object;
use crate::doem::Doem;
use crate::oem::{Time, Value};
use crate::service::look::Look;
use crate::web::shared::{Answer, Call, Problem, Query};

#[derive(Deserialize, JsonSchema)]
pub(crate) struct SeriesQuery {
    /// The `id` of an object in the tree.
    #[schemars(required)]
    object: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Series {
    items: Vec<Point>,
}

/// A value, and the time from which it held.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Point {
    pub at: Time,
    /// Null while the object was gone, or was no number.
    #[serde(serialize_with = "write_as_in_a_tree")]
    pub value: Option<f64>,
}

/// 35, and not 35.0.
fn write_as_in_a_tree<S: Serializer>(number: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    number.map(|number| Value::number(number).json()).serialize(serializer)
}

pub(crate) fn show(call: &Call, query: Query<SeriesQuery>) -> Answer<Series> {
    let look = call.look()?;
    let Some(oid) = query.read()?.object else {
        return Err(Problem::bad("give the `id` of an object from the tree as `object`"));
    };
    let (past, _) = look.past(Time::BEGINNING)?;
    Ok(Series { items: points(&look, &past.doem, oid)? })
}

pub(crate) fn points(look: &Look, doem: &Doem, oid: u64) -> Answer<Vec<Point>> {
    let object = doem.object(find_object(doem, oid)?);
    let start_of_history = Time(look.standing.polling.pruned.unwrap_or(0));
    let mut times = vec![object.created.unwrap_or(start_of_history)];
    times.extend(object.updates.iter().map(|(at, _)| *at));
    times.extend(object.absences.iter().flat_map(|&(from, until)| [from, until]));
    times.retain(|&at| at != Time::BEGINNING && at != Time::END);
    times.sort();
    times.dedup();
    let point = |at: Time| {
        let value = if object.exists_at(at) { object.value_at(at).as_number() } else { None };
        Point { at, value }
    };
    Ok(times.into_iter().map(point).collect())
}
