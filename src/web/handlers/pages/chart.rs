//! Draws one number over time.

use serde::Serialize;

use crate::oem::{Time, Value};
use crate::web::handlers::api::series::Point;

/// The plot's size in the units of its SVG.
pub(super) const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 200.0;

#[derive(Serialize)]
pub(super) struct Chart {
    /// The `d` of an SVG path.
    path: String,
    low: String,
    high: String,
    last: String,
    start: Time,
    end: Time,
    changes: usize,
}

/// How far across a plot a time is.
pub(super) fn x_of(at: Time, start: Time, end: Time) -> f64 {
    WIDTH * at.since(start).as_secs_f64() / end.since(start).as_secs_f64().max(0.001)
}

/// A step line, since a value holds until the next poll changes it. `None` if it never was a number.
pub(super) fn plot(points: &[Point], end: Time) -> Option<Chart> {
    let values = || points.iter().filter_map(|point| point.value);
    let low = values().reduce(f64::min)?;
    let high = values().reduce(f64::max)?;
    let last = values().next_back()?;
    let start = points.first()?.at;

    let mut path = String::new();
    for (index, point) in points.iter().enumerate() {
        let Some(value) = point.value else { continue };
        let follows_a_value = index > 0 && points[index - 1].value.is_some();
        let command = if follows_a_value { 'L' } else { 'M' };
        let x = x_of(point.at, start, end);
        let y = if high > low { HEIGHT * (high - value) / (high - low) } else { HEIGHT / 2.0 };
        let until = points.get(index + 1).map_or(WIDTH, |next| x_of(next.at, start, end));
        path += &format!("{command}{x:.1} {y:.1}H{until:.1}");
    }
    let text = |number: f64| Value::number(number).to_string();
    Some(Chart { path, low: text(low), high: text(high), last: text(last), start, end, changes: points.len() - 1 })
}
