//! Records that are runs of siblings: a heading and its lines, a term and its definition, or several rows of a table.

use super::kinds::{Gap, MAX_KINDS, Sibling};
use super::{List, Record};
use crate::wrapper::page::outline::{Outline, Role};

/// The share of runs that must have the usual kinds of sibling.
const REGULAR: f32 = 0.7;
/// How many kinds are tried as the one that starts each run.
const LEADS_TRIED: usize = 3;

/// With more like siblings than this, a run is a group of them.
const MOST_ALIKE: usize = 4;

/// Ways to cut the siblings into like runs, the likeliest first.
pub(super) fn candidates(outline: &Outline, siblings: &[Sibling]) -> Vec<Vec<Record>> {
    // It takes two runs of two, and the second starts a line.
    if siblings.len() < 4 || siblings[1..].iter().all(|sibling| sibling.gap == Gap::None) {
        return Vec::new();
    }
    let mut counts = [0; MAX_KINDS];
    let mut leads = Vec::new();
    for sibling in siblings.iter().filter(|sibling| sibling.gap != Gap::None) {
        counts[sibling.kind] += 1;
        if counts[sibling.kind] == 2 {
            leads.push(sibling);
        }
    }
    // Kinds are numbered as they first appear. Plain text also introduces a list, so it is the last to be tried.
    let is_plain =
        |lead: &Sibling| matches!(outline.parts[lead.part].tag(), "p" | "") && outline.parts[lead.part].links == 0;
    leads.sort_by_key(|lead| (is_plain(lead), lead.kind));
    let follows_wide_gap = |sibling: &Sibling| sibling.gap == Gap::Wide;
    let mut cuts = Vec::new();
    if siblings[1..].iter().any(follows_wide_gap) {
        cuts.push(cut(siblings, follows_wide_gap));
    }
    for lead in leads.iter().take(LEADS_TRIED) {
        let starts_run = |sibling: &Sibling| sibling.kind == lead.kind && sibling.gap != Gap::None;
        let mut runs = cut(siblings, starts_run);
        runs.retain(|run| starts_run(&run[0]));
        cuts.push(runs);
    }
    cuts.into_iter().filter_map(|runs| regular(outline, runs)).collect()
}

fn cut(siblings: &[Sibling], starts_run: impl Fn(&Sibling) -> bool) -> Vec<&[Sibling]> {
    let mut runs = Vec::with_capacity(siblings.len());
    runs.extend(siblings.chunk_by(|_, next| !starts_run(next)));
    runs
}

fn kinds_in(run: &[Sibling]) -> u64 {
    run.iter().fold(0, |kinds, sibling| kinds | 1 << sibling.kind)
}

/// Whether a run holds a list of its own: many siblings of one kind, each of several pieces.
fn is_group(outline: &Outline, run: &[Sibling]) -> bool {
    if run.len() <= MOST_ALIKE {
        return false;
    }
    let mut counts = [0; MAX_KINDS];
    for sibling in run.iter().filter(|sibling| outline.pieces_in(&outline.span(sibling.part)).len() > 2) {
        counts[sibling.kind] += 1;
    }
    counts.iter().any(|&count| count > MOST_ALIKE)
}

/// The runs without what only stands near them, if they are enough alike.
fn regular(outline: &Outline, mut runs: Vec<&[Sibling]>) -> Option<Vec<Record>> {
    if runs.iter().filter(|run| run.len() > 1).count() < 2 || runs.iter().any(|run| is_group(outline, run)) {
        return None;
    }
    let mut counts = [0; MAX_KINDS];
    for run in &runs {
        let mut kinds = kinds_in(run);
        while kinds != 0 {
            counts[kinds.trailing_zeros() as usize] += 1;
            kinds &= kinds - 1;
        }
    }
    let total = runs.len();
    let is_usual = |sibling: &Sibling| counts[sibling.kind] * 2 > total;
    let is_heading = |sibling: &Sibling| matches!(outline.parts[sibling.part].role, Role::Heading(_));
    for (at, run) in runs.iter_mut().enumerate() {
        let is_last = at + 1 == total;
        let is_foreign = |sibling: &Sibling| {
            (is_heading(sibling) && !is_usual(sibling))
                || (is_last && counts[sibling.kind] == 1 && sibling.gap != Gap::None)
        };
        let Some(first_usual) = run.iter().position(is_usual) else {
            *run = &[];
            continue;
        };
        let line_start = run[..=first_usual].iter().rposition(|sibling| sibling.gap != Gap::None);
        let from_start = &run[line_start.unwrap_or(0)..];
        *run = &from_start[..from_start.iter().position(is_foreign).unwrap_or(from_start.len())];
    }
    runs.retain(|run| !run.is_empty());
    let usual = (0..MAX_KINDS).filter(|&kind| counts[kind] * 2 > total).fold(0u64, |kinds, kind| kinds | 1 << kind);
    let is_like_the_rest = |run: &&&[Sibling]| run.len() > 1 && kinds_in(run) & usual == usual;
    let alike = runs.iter().filter(is_like_the_rest).count();
    if alike < 2 || (alike as f32) < REGULAR * runs.len() as f32 {
        return None;
    }
    Some(runs.iter().map(|run| run[0].part..outline.parts[run[run.len() - 1].part].end).collect())
}

/// Whether the runs are groups of things that `lists` already has, such as a day's heading and its stories.
pub(super) fn join_whole_records(outline: &Outline, runs: &[Record], lists: &[List]) -> bool {
    let is_group = |run: &&Record| {
        let mut cards = 0;
        for list in lists {
            let before = |at: usize| list.records.partition_point(|record| record.start < at);
            let inside = &list.records[before(run.start)..before(run.end)];
            if inside.len() > 1 && list.verdict.standing >= 1.0 {
                return true;
            }
            cards += if list.verdict.is_of_cards { inside.len() } else { 0 };
        }
        let lead = &outline.parts[run.start];
        let has_plain_heading = matches!(lead.role, Role::Heading(_)) && lead.links == 0;
        cards + usize::from(has_plain_heading) > 1
    };
    runs.iter().filter(is_group).count() * 4 > runs.len()
}
