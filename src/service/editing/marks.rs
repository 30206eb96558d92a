//! Marks on a page the words that differ from an earlier version of it.

use std::ops::Range;

use imara_diff::{Algorithm, Diff, InternedInput};

use crate::diff::words::{Mark, mark_words};
use crate::oem::text::tidy;
use crate::oem::{HashMap, stable_hash};
use crate::wrapper::shown::{Marks, Run, Side, Words};

/// How far into what was removed an added run looks for the one that it replaces.
const LOOK_AHEAD: usize = 50;

type Key = (u64, u64);

/// A run of the old page that the new one lacks.
struct Removed<'a> {
    /// How many of the new page's runs come before it.
    place: usize,
    /// Whether it belongs after the run before that place, or before the one at it.
    side: Side,
    run: &'a Run,
}

fn key(run: &Run) -> Key {
    (run.record, stable_hash(tidy(&run.text)))
}

/// The runs at `places` that are not among `others`, from which each match is taken. What only moved is no change.
fn without_moved<'a>(runs: &'a [Run], places: Range<u32>, others: &mut HashMap<Key, usize>) -> Vec<&'a Run> {
    let mut left = Vec::new();
    for run in &runs[places.start as usize..places.end as usize] {
        match others.get_mut(&key(run)) {
            Some(count) if *count > 0 => *count -= 1,
            _ => left.push(run),
        }
    }
    left
}

fn counts<'a>(runs: impl Iterator<Item = &'a Run>) -> HashMap<Key, usize> {
    let mut counts = HashMap::default();
    for run in runs {
        *counts.entry(key(run)).or_default() += 1;
    }
    counts
}

pub(super) fn between(old: &[Run], new: &[Run]) -> Marks {
    let mut input = InternedInput::default();
    input.update_before(old.iter().map(key));
    input.update_after(new.iter().map(key));
    let diff = Diff::compute(Algorithm::Histogram, &input);
    let mut left = counts((0..old.len()).filter(|&at| diff.is_removed(at as u32)).map(|at| &old[at]));
    let mut arrived = counts((0..new.len()).filter(|&at| diff.is_added(at as u32)).map(|at| &new[at]));
    let mut removed = Vec::new();
    let mut added = Vec::new();
    for hunk in diff.hunks() {
        let place = hunk.after.start as usize;
        let parting = parting(old, &hunk.before);
        for (places, side) in [(hunk.before.start..parting, Side::After), (parting..hunk.before.end, Side::Before)] {
            removed.extend(without_moved(old, places, &mut arrived).into_iter().map(|run| Removed {
                place,
                side,
                run,
            }));
        }
        added.extend(without_moved(new, hunk.after, &mut left).into_iter().map(|run| (place, run)));
    }
    let mut marks = Marks::default();
    for (place, run) in added {
        let replaced = replaced_by(run, place, &removed).map(|index| removed.remove(index).run);
        *marks.of(run) = match replaced {
            Some(replaced) => rewritten(&replaced.text, &run.text),
            None => vec![Words::Added(run.text.clone())],
        };
    }
    mark_gone(&mut marks, &removed, new);
    marks
}

/// The first of the runs at `places` that is no nearer, in the page's tree, to the run before them than to the one after.
fn parting(runs: &[Run], places: &Range<u32>) -> u32 {
    let joint = |&at: &u32| runs.get(at as usize).map_or(0, |run| run.joint);
    (places.start..=places.end).min_by_key(joint).unwrap_or(places.start)
}

fn mark_gone(marks: &mut Marks, removed: &[Removed], new: &[Run]) {
    let mut of_record: HashMap<u64, Vec<usize>> = HashMap::default();
    for (at, run) in new.iter().enumerate().filter(|(_, run)| run.record != 0) {
        of_record.entry(run.record).or_default().push(at);
    }
    let together = |one: &Removed, next: &Removed| {
        (one.place, one.side, one.run.record) == (next.place, next.side, next.run.record)
    };
    for gone in removed.chunk_by(together) {
        let Removed { place, side, run } = gone[0];
        let wanted = if side == Side::After { place.saturating_sub(1) } else { place };
        // What went from a record is shown in that record, wherever it now stands.
        let at = match of_record.get(&run.record) {
            Some(own) => own.iter().copied().min_by_key(|at| at.abs_diff(wanted)),
            None => new.len().checked_sub(1).map(|last| wanted.min(last)),
        };
        let Some(at) = at else { continue };
        let texts: Vec<&str> = gone.iter().map(|removed| removed.run.text.trim()).collect();
        marks.put_gone(texts.join(" "), run.record, if at < place { Side::After } else { Side::Before }, &new[at]);
    }
}

/// In a record, the run of the same shape wherever the record stood; outside one, such a run at the same place.
fn replaced_by(run: &Run, place: usize, removed: &[Removed]) -> Option<usize> {
    let is_alike = |other: &Run| other.record == run.record && other.shape == run.shape;
    if run.record != 0 {
        return removed.iter().position(|other| is_alike(other.run));
    }
    let start = removed.partition_point(|other| other.place < place);
    let mut here = removed[start..].iter().take(LOOK_AHEAD).take_while(|other| other.place == place);
    Some(start + here.position(|other| is_alike(other.run))?)
}

fn rewritten(old: &str, new: &str) -> Vec<Words> {
    // A price reads better whole.
    if !old.trim().contains(' ') && !new.trim().contains(' ') {
        return vec![Words::Removed(old.trim().to_owned()), Words::Added(new.to_owned())];
    }
    let spans = mark_words(old, new).into_iter();
    let words = spans.map(|span| match span.mark {
        Mark::Same => Words::Kept(span.text),
        Mark::Added => Words::Added(span.text),
        Mark::Removed => Words::Removed(span.text),
    });
    words.collect()
}
