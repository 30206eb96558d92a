//! A notice in a few words, for its subject.

use super::Group;
use super::entry::EntryKind;
use super::readable::one_line;
use crate::doem::report::ChangeKind;
use crate::notice::{Notice, NoticeKind, Reason, Rows};
use crate::oem::text::count;

const MAX_SUMMARY: usize = 110;
const MAX_PLACE: usize = 40;
const PLACES_NAMED: usize = 2;
/// A longer text is quoted only if it came or went whole.
const MAX_QUOTED: usize = 70;

pub(super) fn summary(notice: &Notice, groups: &[Group]) -> String {
    match notice.kind {
        NoticeKind::Failing => "the watch is failing".to_owned(),
        NoticeKind::Recovered => "the watch works again".to_owned(),
        NoticeKind::Stale => "no change for a long time".to_owned(),
        NoticeKind::Redesigned => "this site was redesigned and the wrapper no longer fits".to_owned(),
        NoticeKind::Uncompared => "one poll could not be compared".to_owned(),
        NoticeKind::Test => "a test message".to_owned(),
        NoticeKind::Changes | NoticeKind::Rows => {
            quoted(&notice.rows, groups).unwrap_or_else(|| counted(&notice.rows, groups))
        }
    }
}

/// The innermost record or section of a group.
fn place(group: &Group) -> &str {
    group.title.rsplit(" › ").next().unwrap_or_default().trim_end_matches(['.', ':'])
}

/// The only row itself, if it reads well on one line.
fn quoted(rows: &Rows, groups: &[Group]) -> Option<String> {
    let [group] = groups else { return None };
    let [entry] = &group.entries[..] else { return None };
    let came_or_went = matches!(entry.change, EntryKind::Added | EntryKind::Removed);
    let fits = came_or_went || entry.text.chars().count() <= MAX_QUOTED;
    let has_marks = entry.text.contains("{+") || entry.text.contains("[-");
    if rows.len() != 1 || entry.text.is_empty() || !fits || has_marks {
        return None;
    }
    let verb = match entry.change {
        EntryKind::Added => "added:",
        EntryKind::Removed => "removed:",
        EntryKind::Moved => "moved:",
        EntryKind::Updated | EntryKind::Row => "",
    };
    let place = one_line(place(group), MAX_PLACE);
    Some(one_line(&format!("{place} {} {verb} {}", entry.label, entry.text), MAX_SUMMARY))
}

/// How many rows there are, and where.
fn counted(rows: &Rows, groups: &[Group]) -> String {
    let total = total(rows);
    let mut places: Vec<&str> = groups.iter().map(place).filter(|place| !place.is_empty()).collect();
    places.dedup();
    if places.is_empty() {
        return total;
    }
    let named: Vec<String> = places.iter().take(PLACES_NAMED).map(|place| one_line(place, MAX_PLACE)).collect();
    let is_all_named = places.len() <= PLACES_NAMED && groups.iter().all(|group| !group.title.is_empty());
    let ending = if is_all_named { "" } else { " and more" };
    format!("{total} in {}{ending}", named.join(", "))
}

fn total(rows: &Rows) -> String {
    let number = rows.len();
    match rows {
        Rows::Changes(changes) if changes.iter().all(|change| matches!(change.kind, ChangeKind::Added(_))) => {
            format!("{number} added")
        }
        Rows::Changes(changes) if changes.iter().all(|change| matches!(change.kind, ChangeKind::Removed(_))) => {
            format!("{number} removed")
        }
        Rows::Changes(_) => count(number, "change"),
        Rows::Selected(rows) if rows.iter().all(|row| row.reason() == Reason::Added) => format!("{number} added"),
        Rows::Selected(rows) if rows.iter().all(|row| row.reason() == Reason::Removed) => format!("{number} removed"),
        Rows::Selected(_) => count(number, "result"),
    }
}
