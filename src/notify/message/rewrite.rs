//! A rewrite of a whole document, summed up by section.

use super::Group;
use super::entry::{Entry, EntryKind};
use super::readable::one_line;
use crate::diff::words::{Mark, Span};
use crate::doem::report::{Change, ChangeKind};
use crate::oem::HashMap;
use crate::oem::text::count;

const LEAST_PASSAGES: usize = 25;
const LEAST_SECTIONS: usize = 4;
const SECTIONS_LISTED: usize = 60;
/// How many changes are spelled out below the sections.
pub(super) const SAMPLE: usize = 10;

#[derive(Default)]
struct Section<'a> {
    name: &'a str,
    changed: usize,
    added: usize,
    removed: usize,
}

pub(super) struct Rewrite<'a> {
    sections: Vec<Section<'a>>,
    changes: usize,
}

/// Text of a document, and no field of a record.
fn is_passage(change: &Change) -> bool {
    let is_text = match &change.kind {
        ChangeKind::Added(value) | ChangeKind::Removed(value) | ChangeKind::Updated { new: value, .. } => {
            value.is_string()
        }
        ChangeKind::Moved { .. } => true,
    };
    is_text && matches!(change.thing.label.as_str(), "paragraph" | "sentence" | "heading" | "section" | "item" | "list")
}

impl<'a> Rewrite<'a> {
    pub fn of(changes: &'a [Change]) -> Option<Rewrite<'a>> {
        let passages = changes.iter().filter(|change| is_passage(change)).count();
        if passages < LEAST_PASSAGES || passages * 2 < changes.len() {
            return None;
        }
        // The document's own title is around everything, and tells nothing apart.
        let outermost = changes.iter().find_map(|change| change.place.within.first());
        let has_title =
            changes.iter().all(|change| change.place.within.first().is_none_or(|own| Some(own) == outermost));
        let mut sections: Vec<Section> = Vec::new();
        let mut places = HashMap::default();
        for change in changes {
            let own_name = change.thing.name.as_ref().filter(|_| change.thing.label == "section");
            let name =
                change.place.within.get(usize::from(has_title)).or(own_name).map_or("At the top", String::as_str);
            let place = *places.entry(name).or_insert(sections.len());
            if place == sections.len() {
                sections.push(Section { name, ..Section::default() });
            }
            match change.kind {
                ChangeKind::Added(_) => sections[place].added += 1,
                ChangeKind::Removed(_) => sections[place].removed += 1,
                ChangeKind::Updated { .. } | ChangeKind::Moved { .. } => sections[place].changed += 1,
            }
        }
        if sections.len() < LEAST_SECTIONS { None } else { Some(Rewrite { sections, changes: changes.len() }) }
    }

    pub fn summary(&self) -> String {
        let busiest =
            self.sections.iter().rev().max_by_key(|section| section.changed + section.added + section.removed);
        let busiest = one_line(busiest.map_or("", |section| section.name), 50);
        format!(
            "Rewritten: {busiest} and {} ({} changes)",
            count(self.sections.len() - 1, "more section"),
            self.changes
        )
    }

    pub fn overview(&self) -> Group {
        let mut entries: Vec<Entry> = self.sections.iter().take(SECTIONS_LISTED).map(Section::entry).collect();
        if self.sections.len() > SECTIONS_LISTED {
            let rest = format!("and {}", count(self.sections.len() - SECTIONS_LISTED, "more section"));
            entries.push(Entry::new(EntryKind::Updated, "", vec![Span::new(Mark::Same, rest)]));
        }
        Group { title: "By section".to_owned(), entries }
    }
}

impl Section<'_> {
    fn entry(&self) -> Entry {
        let kind = match (self.changed, self.added, self.removed) {
            (0, _, 0) => EntryKind::Added,
            (0, 0, _) => EntryKind::Removed,
            _ => EntryKind::Updated,
        };
        let counts = [(self.changed, "changed"), (self.added, "added"), (self.removed, "removed")];
        let told: Vec<String> =
            counts.iter().filter(|(number, _)| *number > 0).map(|(number, verb)| format!("{number} {verb}")).collect();
        Entry::new(kind, self.name, vec![Span::new(Mark::Same, told.join(", "))])
    }
}
