//! Counters, in Prometheus's text format.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

const LATENESS_BUCKETS: [f64; 9] = [0.01, 0.05, 0.1, 0.25, 0.5, 1.0, 5.0, 60.0, f64::INFINITY];

#[derive(Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

#[derive(Default)]
pub(crate) struct Metrics {
    pub changed: Counter,
    pub unchanged: Counter,
    pub failed: Counter,
    pub sent: Counter,
    pub unsent: Counter,
    lateness: [Counter; LATENESS_BUCKETS.len()],
    late_millis: Counter,
}

impl Metrics {
    /// How long after it was due a job ended.
    pub fn note_lateness(&self, late: Duration) {
        self.lateness[LATENESS_BUCKETS.partition_point(|&limit| limit < late.as_secs_f64())].add(1);
        self.late_millis.add(late.as_millis() as u64);
    }

    pub fn render(&self, gauges: &[(&str, i64)]) -> String {
        let polls = [("changed", &self.changed), ("unchanged", &self.unchanged), ("failed", &self.failed)];
        let deliveries = [("sent", &self.sent), ("failed", &self.unsent)];
        let mut lines = counter_lines("polls", &polls);
        lines.extend(counter_lines("deliveries", &deliveries));
        lines.extend(self.lateness_lines());
        for (name, value) in gauges {
            lines.push(format!("# TYPE qss_{name} gauge"));
            lines.push(format!("qss_{name} {value}"));
        }
        lines.join("\n") + "\n"
    }

    fn lateness_lines(&self) -> Vec<String> {
        let mut lines = vec!["# TYPE qss_lateness_seconds histogram".to_owned()];
        let mut total = 0;
        for (limit, count) in LATENESS_BUCKETS.iter().zip(&self.lateness) {
            total += count.get();
            let limit = limit.to_string().replace("inf", "+Inf");
            lines.push(format!("qss_lateness_seconds_bucket{{le=\"{limit}\"}} {total}"));
        }
        lines.push(format!("qss_lateness_seconds_sum {}", self.late_millis.get() as f64 / 1000.0));
        lines.push(format!("qss_lateness_seconds_count {total}"));
        lines
    }
}

fn counter_lines(name: &str, outcomes: &[(&str, &Counter)]) -> Vec<String> {
    let mut lines = vec![format!("# TYPE qss_{name}_total counter")];
    for (outcome, count) in outcomes {
        lines.push(format!("qss_{name}_total{{outcome=\"{outcome}\"}} {}", count.get()));
    }
    lines
}
