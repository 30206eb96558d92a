//! Draws one number over time.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::oem::Time;
use crate::oem::money::describe;
use crate::service::series::Point;

/// The plot's size in the units of its SVG.
pub(super) const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 200.0;
/// The share of the width that time takes. The rest shows the last value, even if the last poll brought it.
const STEPS_END: f64 = 0.985;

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

/// Of the points in one unit of width, the first, the least, the greatest and the last draw the same as all.
fn thinned(points: &[Point], start: Time, end: Time) -> Vec<Point> {
    let column = |point: &Point| x_of(point.at, start, end) as i64;
    let mut kept = Vec::new();
    for run in points.chunk_by(|one, next| column(one) == column(next)) {
        let values = || run.iter().enumerate().filter_map(|(index, point)| Some((index, point.value?)));
        let least = values().min_by(|a, b| a.1.total_cmp(&b.1));
        let greatest = values().max_by(|a, b| a.1.total_cmp(&b.1));
        let extremes = least.into_iter().chain(greatest).map(|(index, _)| index);
        let chosen: BTreeSet<usize> = extremes.chain([0, run.len() - 1]).collect();
        kept.extend(chosen.into_iter().map(|index| run[index]));
    }
    kept
}

/// A step line, since a value holds until the next poll changes it. `None` if it never was a number.
pub(super) fn plot(points: &[Point], end: Time, currency: &str) -> Option<Chart> {
    let values = || points.iter().filter_map(|point| point.value);
    let low = values().reduce(f64::min)?;
    let high = values().reduce(f64::max)?;
    let last = values().next_back()?;
    let start = points.first()?.at;
    let changes = points.len() - 1;
    let points = thinned(points, start, end);

    let mut path = String::new();
    for (index, point) in points.iter().enumerate() {
        let Some(value) = point.value else { continue };
        let follows_a_value = index > 0 && points[index - 1].value.is_some();
        let command = if follows_a_value { 'L' } else { 'M' };
        let x = x_of(point.at, start, end) * STEPS_END;
        let y = if high > low { HEIGHT * (high - value) / (high - low) } else { HEIGHT / 2.0 };
        let until = points.get(index + 1).map_or(WIDTH, |next| x_of(next.at, start, end) * STEPS_END);
        path += &format!("{command}{x:.1} {y:.1}H{until:.1}");
    }
    let text = |number: f64| describe(number, currency);
    Some(Chart { path, low: text(low), high: text(high), last: text(last), start, end, changes })
}
