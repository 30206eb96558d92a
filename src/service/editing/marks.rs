//! Marks on a page the words that differ from an earlier version of it.

use imara_diff::{Algorithm, Diff, InternedInput};

use crate::diff::words::{Mark, mark_words};
use crate::oem::text::tidy;
use crate::oem::{HashMap, stable_hash};
use crate::wrapper::shown::{Marks, Run, Words};

/// How far into what was removed an added run looks for the one that it replaces.
const LOOK_AHEAD: usize = 50;

type Key = (u64, u64);

fn key(run: &Run) -> Key {
    (run.record, stable_hash(tidy(&run.text)))
}

/// The runs at `places` that are not among `others`, from which each match is taken. What only moved is no change.
fn without_moved<'a>(runs: &'a [Run], places: std::ops::Range<u32>, others: &mut HashMap<Key, usize>) -> Vec<&'a Run> {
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
        removed.extend(without_moved(old, hunk.before, &mut arrived).into_iter().map(|run| (place, run)));
        added.extend(without_moved(new, hunk.after, &mut left).into_iter().map(|run| (place, run)));
    }
    let mut marks = Marks::default();
    for (place, run) in added {
        let replaced = replaced_by(run, place, &removed).map(|index| removed.remove(index).1);
        *marks.of(run) = match replaced {
            Some(replaced) => rewritten(&replaced.text, &run.text),
            None => vec![Words::Added(run.text.clone())],
        };
    }
    for gone in removed.chunk_by(|(one, _), (next, _)| one == next) {
        let texts: Vec<&str> = gone.iter().map(|(_, run)| run.text.trim()).collect();
        let words = Words::Gone(texts.join(" "));
        match (new.get(gone[0].0), new.last()) {
            (Some(next), _) => marks.of(next).insert(0, words),
            (None, Some(last)) => marks.of(last).push(words),
            (None, None) => {}
        }
    }
    marks
}

/// In a record, the run of the same shape wherever the record stood; outside one, such a run at the same place.
fn replaced_by(run: &Run, place: usize, removed: &[(usize, &Run)]) -> Option<usize> {
    let is_alike = |other: &Run| other.record == run.record && other.shape == run.shape;
    if run.record != 0 {
        return removed.iter().position(|(_, other)| is_alike(other));
    }
    let start = removed.partition_point(|(other, _)| *other < place);
    let mut here = removed[start..].iter().take(LOOK_AHEAD).take_while(|(other, _)| *other == place);
    Some(start + here.position(|(_, other)| is_alike(other))?)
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
