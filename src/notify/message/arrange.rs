//! The order in which a message tells things: new records, then what changed, then what is gone.

use super::entry::EntryKind;
use super::{Group, Titled};
use crate::doem::report::{Change, ChangeKind, Role};
use crate::oem::{HashMap, HashSet};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Band {
    New,
    Back,
    Changed,
    Gone,
}

/// Text that is removed stays with the other changes of its section.
pub(super) fn by_importance(changes: &[Change]) -> Vec<&Change> {
    let is_edit =
        |change: &&Change| change.thing.role != Role::Record && !matches!(change.kind, ChangeKind::Removed(_));
    let edited: HashSet<&[String]> = changes.iter().filter(is_edit).map(|change| &change.place.within[..]).collect();
    let mut ordered: Vec<&Change> = changes.iter().collect();
    ordered.sort_by_cached_key(|change| {
        let is_record = change.thing.role == Role::Record;
        match change.kind {
            ChangeKind::Added(_) if change.thing.has_returned => Band::Back,
            ChangeKind::Added(_) if is_record => Band::New,
            ChangeKind::Removed(_) if is_record || !edited.contains(&change.place.within[..]) => Band::Gone,
            _ => Band::Changed,
        }
    });
    ordered
}

/// One group for each title, and records that are gone after all the rest.
pub(super) fn grouped(entries: Vec<Titled>) -> Vec<Group> {
    let (gone, others): (Vec<Titled>, Vec<Titled>) =
        entries.into_iter().partition(|titled| titled.entry.is_record && titled.entry.change == EntryKind::Removed);
    let mut groups = by_title(others);
    for group in by_title(gone) {
        match groups.last_mut() {
            Some(last) if last.title == group.title => last.entries.extend(group.entries),
            _ => groups.push(group),
        }
    }
    // What belongs to no record would seem to belong to the one above it.
    for group in groups.iter_mut().skip(1).filter(|group| group.title.is_empty()) {
        let is_all_gone = group.entries.iter().all(|entry| entry.change == EntryKind::Removed);
        group.title = if is_all_gone { "Gone" } else { "Elsewhere" }.to_owned();
    }
    groups
}

fn by_title(entries: Vec<Titled>) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    let mut places = HashMap::default();
    for Titled { title, entry } in entries {
        let place = *places.entry(title.clone()).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Group { title, entries: Vec::new() });
        }
        groups[place].entries.push(entry);
    }
    for group in &mut groups {
        group.entries.sort_by_key(|entry| entry.change == EntryKind::Removed);
    }
    groups.sort_by_key(|group| {
        let has_new_record = group.entries.iter().any(|entry| entry.is_record && entry.change == EntryKind::Added);
        (!has_new_record, !group.title.is_empty())
    });
    groups
}
