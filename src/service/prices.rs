//! Adds to each row about a price its currency, and the lowest that it has been. A live run and a backtest both come
//! through here, and look equally far back, so they agree.

use std::ops::RangeInclusive;

use anyhow::Result;
use serde_json::Value as Json;

use super::backtest::Sent;
use super::ledger::Ledger;
use super::rewind::Record;
use crate::doem::report::{Change, ChangeKind, PriceNote};
use crate::doem::{Doem, ObjectId};
use crate::notice::{Row, Rows};
use crate::oem::name::name_from;
use crate::oem::{HashMap, HashSet, Time, Value};
use crate::store::histories;

const LABEL: &str = "price";
/// A year, in milliseconds.
const MEMORY: i64 = 365 * 86_400_000;
/// A page that changes at every poll would make a year costly to load.
const MOST_CHANGES: usize = 1000;

/// The times whose changes a run looks at.
type Reach = RangeInclusive<Time>;

/// `earlier` has the times of the changes before `now`, latest first.
fn reach(now: Time, mut earlier: impl Iterator<Item = Time>) -> Reach {
    let year_ago = now.offset(-MEMORY);
    earlier.nth(MOST_CHANGES - 1).map_or(year_ago, |at| at.max(year_ago))..=now
}

/// For the run at `now`. The past is loaded only if a price is in the rows.
pub(super) fn annotate_live(mut rows: Rows, ledger: &mut Ledger, now: Time) -> Result<Rows> {
    if are_in(&rows) {
        let earlier = ledger.store.read(|sql| histories::change_times(sql, ledger.lease.history, now, MOST_CHANGES))?;
        let reach = reach(now, earlier.into_iter());
        let is_of_last_poll =
            matches!(&rows, Rows::Changes(changes) if changes.iter().all(|change| change.at.is_none()));
        let since = *reach.start();
        let doem = if is_of_last_poll { ledger.past_of_last_updates(since)? } else { ledger.past(since)?.doem };
        Prices::of(&doem).annotate(&mut rows, &reach);
    }
    Ok(rows)
}

/// For a backtest. The alerts of `MOST_CHANGES` changes share one graph.
pub(super) fn annotate_sent(mut sent: &mut [Sent], record: Record) -> Result<()> {
    if !sent.iter().any(|alert| are_in(&alert.rows)) {
        return Ok(());
    }
    let times = record.change_times()?;
    let reach_of = |at: Time| reach(at, times[..times.partition_point(|time| *time < at)].iter().rev().copied());
    record.walk(|mut walk| {
        for window in times.rchunks(MOST_CHANGES) {
            let alerts = sent.split_off_mut(sent.partition_point(|alert| alert.at < window[0])..).unwrap_or_default();
            let since = alerts.first().map_or(window[0], |first| *reach_of(first.at).start());
            let past = walk.step(since, window[0].offset(-1))?;
            let prices = Prices::of(&past.doem);
            for alert in alerts {
                prices.annotate(&mut alert.rows, &reach_of(alert.at));
            }
        }
        Ok(())
    })
}

/// What a row says of a price.
struct Told<'r> {
    old: Option<f64>,
    new: f64,
    record: Option<&'r str>,
    at: Option<Time>,
}

impl Told<'_> {
    fn by_change(change: &Change) -> Option<Told<'_>> {
        let ChangeKind::Updated { old, new } = &change.kind else { return None };
        let record = change.place.within.last().map(String::as_str);
        let told = Told { old: Some(old.as_f64()?), new: new.as_f64()?, record, at: change.at };
        (change.thing.label == LABEL).then_some(told)
    }

    /// The rows of a short filter say which field they are about.
    fn by_row(row: &Row) -> Option<Told<'_>> {
        let text = |label: &str| row.get(label).and_then(Json::as_str);
        if text("field") != Some(LABEL) {
            return None;
        }
        let number = |labels: [&str; 2]| labels.iter().find_map(|label| row.get(label)?.as_f64());
        let record = text("within").or(text("name"));
        Some(Told { old: number(["old", "old-value"]), new: number(["new", "new-value"])?, record, at: None })
    }
}

fn are_in(rows: &Rows) -> bool {
    match rows {
        Rows::Changes(changes) => changes.iter().any(|change| Told::by_change(change).is_some()),
        Rows::Selected(rows) => rows.iter().any(|row| Told::by_row(row).is_some()),
    }
}

/// A price taking a value.
#[derive(Clone, Copy)]
struct Event {
    at: Time,
    record: ObjectId,
    price: ObjectId,
}

/// The prices of a history, found by their old and new values.
struct Prices<'d> {
    doem: &'d Doem,
    events: HashMap<(Option<u64>, u64), Vec<Event>>,
}

impl<'d> Prices<'d> {
    fn of(doem: &'d Doem) -> Prices<'d> {
        let mut prices = Prices { doem, events: HashMap::default() };
        let mut seen = HashSet::default();
        let mut waiting = vec![Doem::ROOT];
        while let Some(record) = waiting.pop() {
            for stint in doem.object(record).stints.iter().filter(|stint| seen.insert(stint.child)) {
                waiting.push(stint.child);
                if doem.label(stint) == LABEL {
                    prices.index(record, stint.child);
                }
            }
        }
        prices
    }

    fn index(&mut self, record: ObjectId, price: ObjectId) {
        let object = self.doem.object(price);
        let updates = object.updates.iter().map(|(at, old)| (*at, old.as_number()));
        for (at, old) in updates.chain(object.created.map(|at| (at, None))) {
            if let Some(new) = object.value_at(at).as_number() {
                let key = (old.map(f64::to_bits), new.to_bits());
                self.events.entry(key).or_default().push(Event { at, record, price });
            }
        }
    }

    fn annotate(&self, rows: &mut Rows, reach: &Reach) {
        match rows {
            Rows::Changes(changes) => {
                for change in changes {
                    change.price = Told::by_change(change).and_then(|told| self.note(&told, reach)).unwrap_or_default();
                }
            }
            Rows::Selected(rows) => {
                for row in rows {
                    if let Some(note) = Told::by_row(row).and_then(|told| self.note(&told, reach)) {
                        row.add_price_note(&note);
                    }
                }
            }
        }
    }

    /// `None` if records that differ could be meant.
    fn note(&self, told: &Told, reach: &Reach) -> Option<PriceNote> {
        let events = self.events.get(&(told.old.map(f64::to_bits), told.new.to_bits()))?;
        let is_in_time = |event: &&Event| event.at >= *reach.start() && event.at <= told.at.unwrap_or(*reach.end());
        let mut found: Vec<&Event> = events.iter().filter(is_in_time).collect();
        let is_named = |event: &&Event| self.name(event).as_deref() == told.record;
        if found.iter().any(is_named) {
            found.retain(is_named);
        }
        let latest = found.iter().map(|event| event.at).max()?;
        let mut notes = found.iter().filter(|event| event.at == latest).map(|event| self.note_of(event, reach));
        let first = notes.next()?;
        notes.try_fold(first, |one, other| {
            let lowest = one.lowest.filter(|_| one.lowest == other.lowest);
            (one.currency == other.currency && one.old_currency == other.old_currency)
                .then_some(PriceNote { lowest, ..one })
        })
    }

    fn name(&self, event: &Event) -> Option<String> {
        let doem = self.doem;
        let fields = doem.arcs_at(event.record, event.at);
        name_from(fields.map(|arc| (doem.label(arc), doem.object(arc.child).value_at(event.at).borrowed(), arc.flags)))
    }

    fn currency(&self, record: ObjectId, at: Time) -> Option<&'d str> {
        let doem = self.doem;
        let arc = doem.arcs_at(record, at).find(|arc| doem.label(arc) == "currency")?;
        doem.object(arc.child).value_at(at).as_text()
    }

    fn note_of(&self, event: &Event, reach: &Reach) -> PriceNote {
        let object = self.doem.object(event.price);
        let currency = self.currency(event.record, event.at);
        let before = self.currency(event.record, event.at.offset(-1));
        let in_reach = object.updates.iter().filter(|(at, _)| (*reach.start()..=event.at).contains(at));
        let comparable = in_reach.filter(|(at, _)| self.currency(event.record, at.offset(-1)) == currency);
        let earlier: Vec<(Time, f64)> =
            comparable.filter_map(|(at, old)| Some((*at, Value::as_number(old)?))).collect();
        // With only the old price behind it, the row says all there is.
        let has_past = earlier.iter().any(|(at, _)| *at < event.at);
        let seen = earlier.iter().map(|(_, price)| *price).chain(object.value_at(event.at).as_number());
        PriceNote {
            currency: currency.map(str::to_owned),
            old_currency: before.filter(|_| before != currency).map(str::to_owned),
            lowest: seen.reduce(f64::min).filter(|_| has_past),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_looks_back_a_year_or_a_thousand_changes() {
        const HOUR: i64 = 3_600_000;
        let now = Time(10 * MEMORY);
        let start = |count: i64, gap: i64| *reach(now, (1..=count).map(|back| now.offset(-back * gap))).start();
        assert_eq!(start(999, HOUR), now.offset(-MEMORY));
        assert_eq!(start(5000, HOUR), now.offset(-1000 * HOUR));
        assert_eq!(start(2000, 24 * HOUR), now.offset(-MEMORY));
    }
}
