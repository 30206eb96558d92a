//! How a change is shown.

use serde_json::{Map, Value as Json};

use super::entry::{BACK_AGAIN, Entry, EntryKind, or_empty};
use super::readable::{Presenter, is_web_address, one_line};
use super::{MAX_TITLE, Titled, shopping};
use crate::diff::words::{Mark, Span};
use crate::doem::report::{Change, ChangeKind, Role, Spot, Thing};
use crate::oem::text::shorten;

/// Of a record that is gone, a few fields are enough to know it by.
const FIELDS_OF_REMOVED: usize = 5;

pub(super) fn entry(change: &Change, presenter: Presenter) -> Titled {
    let thing = &change.thing;
    let as_any_change = || match &change.kind {
        ChangeKind::Added(value) => whole(EntryKind::Added, Mark::Added, thing, value, presenter),
        ChangeKind::Removed(value) => whole(EntryKind::Removed, Mark::Removed, thing, value, presenter),
        ChangeKind::Updated { old, new } => Entry::updated(&label(thing), old, new, presenter),
        ChangeKind::Moved { from, to } => moved(thing, from, to),
    };
    let mut entry = shopping::of_change(change, presenter).unwrap_or_else(as_any_change);
    // A line with a link, such as a headline or a file's name, is as good as a record.
    entry.is_record = thing.role == Role::Record || (thing.role == Role::Passage && thing.url.is_some());
    // Of several polls in one message, each change says when it was.
    if let Some(at) = change.at {
        entry.fields.push(("seen".to_owned(), presenter.text(&at.to_string())));
    }
    if entry.url.is_none()
        && let Some(Json::String(url)) = &thing.url
        && is_web_address(url)
    {
        entry.url = Some(url.clone());
    }
    Titled { title: one_line(&change.place.within.join(" › "), MAX_TITLE), entry }
}

fn name(thing: &Thing) -> &str {
    thing.name.as_deref().unwrap_or_default()
}

fn label(thing: &Thing) -> String {
    match thing.role {
        Role::LinkAddress => format!("link “{}”", shorten(name(thing), 45)),
        Role::Passage => String::new(),
        Role::Record if thing.has_returned => BACK_AGAIN.to_owned(),
        Role::Record | Role::Link | Role::Field => thing.label.clone(),
    }
}

/// Something that came or went.
fn whole(kind: EntryKind, mark: Mark, thing: &Thing, value: &Json, presenter: Presenter) -> Entry {
    let label = label(thing);
    let no_fields = Map::new();
    let fields = value.as_object().unwrap_or(&no_fields).iter();
    match thing.role {
        Role::Link => {
            let words = Span::new(mark, presenter.value(&value["text"]));
            let address = fields.filter(|(name, _)| *name != "text");
            Entry::new(kind, &label, vec![words]).with_fields(address, presenter)
        }
        Role::Record if name(thing).is_empty() => Entry::new(kind, &label, Vec::new()).with_fields(fields, presenter),
        Role::Record => {
            let shown = if kind == EntryKind::Removed { FIELDS_OF_REMOVED } else { usize::MAX };
            let is_known_by = |(index, (name, _)): &(usize, (&String, &Json))| {
                *index < shown || matches!(name.as_str(), "link" | "url" | "price" | "currency")
            };
            Entry::new(kind, &label, vec![Span::new(mark, name(thing))])
                .with_whole_name(fields.clone().map(|(_, value)| value))
                .with_fields(fields.enumerate().filter(is_known_by).map(|(_, field)| field), presenter)
        }
        Role::LinkAddress | Role::Passage | Role::Field => {
            Entry::new(kind, &label, vec![Span::new(mark, or_empty(presenter.value(value)))])
        }
    }
}

fn moved(thing: &Thing, from: &Spot, to: &Spot) -> Entry {
    let text = format!("{} (from {} to {})", shorten(name(thing), 200), spot(from), spot(to));
    Entry::new(EntryKind::Moved, &label(thing), vec![Span::new(Mark::Same, text.trim())])
}

fn spot(spot: &Spot) -> String {
    match spot {
        Spot::Position(position) => format!("place {position}"),
        Spot::Within(section) if section.is_empty() => "“the top”".to_owned(),
        Spot::Within(section) => format!("“{section}”"),
    }
}
