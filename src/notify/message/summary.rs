//! A notice in a few words, for its subject: the most important thing by name, and how much more there is.

use super::entry::{ARROW, BACK_AGAIN, Entry, EntryKind};
use super::readable::one_line;
use super::{Titled, details};
use crate::diff::words::Mark;
use crate::notice::{Notice, NoticeKind};
use crate::oem::text::count;

const MAX_LEAD: usize = 90;
const MAX_PLACE: usize = 50;
/// Changed words are quoted if the old and the new are each this short.
const MAX_QUOTED: usize = 40;

/// What a subject would rather lead with, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Weight {
    NewRecord,
    PriceOrStock,
    Value,
    GoneRecord,
    Text,
    GoneText,
    Link,
    Move,
}

impl Weight {
    fn of(entry: &Entry) -> Weight {
        let label = entry.label.to_lowercase();
        let is_price_or_stock = ["price", "availability", "stock"].iter().any(|word| label.contains(word));
        match entry.change {
            EntryKind::Added if entry.is_record => Weight::NewRecord,
            EntryKind::Removed if entry.is_record => Weight::GoneRecord,
            EntryKind::Moved => Weight::Move,
            _ if is_price_or_stock => Weight::PriceOrStock,
            _ if label == "link" || label.starts_with("link “") => Weight::Link,
            EntryKind::Row => Weight::Value,
            EntryKind::Updated if !matches!(label.as_str(), "" | "title") && is_quotable(entry) => Weight::Value,
            EntryKind::Added | EntryKind::Updated => Weight::Text,
            EntryKind::Removed => Weight::GoneText,
        }
    }
}

/// `entries` are the first of the notice's rows.
pub(super) fn summary(notice: &Notice, entries: &[Titled]) -> String {
    match notice.kind {
        NoticeKind::Failing => "the watch is failing".to_owned(),
        NoticeKind::Recovered => "the watch works again".to_owned(),
        NoticeKind::Stale => "no change for a long time".to_owned(),
        NoticeKind::Redesigned => "this site was redesigned and the wrapper no longer fits".to_owned(),
        NoticeKind::Uncompared => "one poll could not be compared".to_owned(),
        NoticeKind::Unreachable => "alerts are not getting through".to_owned(),
        NoticeKind::Reachable => "alerts are getting through again".to_owned(),
        NoticeKind::Test => "a test message".to_owned(),
        NoticeKind::Changes | NoticeKind::Rows => headline(notice, entries),
    }
}

fn headline(notice: &Notice, entries: &[Titled]) -> String {
    let total = notice.rows.len();
    let Some(lead) = entries.iter().min_by_key(|titled| Weight::of(&titled.entry)).and_then(lead) else {
        return count(total, if notice.kind == NoticeKind::Changes { "change" } else { "result" });
    };
    if total > 1 { format!("{lead}, and {} more", total - 1) } else { lead }
}

/// The innermost record or section of a group's title.
fn place(title: &str) -> String {
    one_line(title.rsplit(" › ").next().unwrap_or_default().trim_end_matches(['.', ':']), MAX_PLACE)
}

fn lead(Titled { title, entry }: &Titled) -> Option<String> {
    let place = place(title);
    let label = &entry.label;
    let text = what(entry);
    let lead = match entry.change {
        EntryKind::Added if label == BACK_AGAIN => return Some(with_price(format!("Back: {text}"), entry)),
        EntryKind::Added if entry.is_record => return Some(with_price(format!("New: {text}"), entry)),
        EntryKind::Removed if entry.is_record => format!("Gone: {text}"),
        EntryKind::Added => whole("New", "in", &place, label, &text),
        EntryKind::Removed => whole("Gone", "from", &place, label, &text),
        EntryKind::Moved => format!("Moved: {text}"),
        EntryKind::Row if text.is_empty() => return None,
        EntryKind::Row if entry.is_record => return Some(with_price(format!("{place} {text}"), entry)),
        EntryKind::Row if label.is_empty() => format!("{place} {text}"),
        EntryKind::Row => format!("{place} {label}: {text}"),
        EntryKind::Updated if label == "title" && !place.is_empty() => format!("Renamed: {}", new_wording(entry)),
        EntryKind::Updated => match changed_words(entry) {
            Some(words) if label.is_empty() && !place.is_empty() => format!("{place}: {words}"),
            Some(words) => format!("{place} {label} {words}"),
            None if place.is_empty() && label.is_empty() => format!("Changed: {}", new_wording(entry)),
            None => format!("Changed: {place} {label}"),
        },
    };
    Some(one_line(&lead, MAX_LEAD))
}

/// A record with no name is known by its first field.
fn what(entry: &Entry) -> String {
    match entry.fields.first() {
        Some((name, value)) if entry.text.is_empty() => format!("{} {value}", details::label(name)),
        _ => entry.text.clone(),
    }
}

fn with_price(lead: String, entry: &Entry) -> String {
    let lead = one_line(&lead, MAX_LEAD);
    let is_in_name = |price: &str| {
        let amount = price.trim_matches(|c: char| !c.is_ascii_digit());
        let has_cents = amount.contains('.');
        lead.contains(price) || (has_cents && lead.replace(',', ".").contains(amount))
    };
    match details::price(&entry.fields) {
        Some(price) if !is_in_name(&price) => format!("{lead}, {}", one_line(&price, MAX_QUOTED)),
        _ => lead,
    }
}

fn whole(verb: &str, preposition: &str, place: &str, label: &str, text: &str) -> String {
    if place.is_empty() {
        format!("{verb}: {label} {text}")
    } else {
        format!("{verb} {preposition} {place}: {label} {text}")
    }
}

fn is_quotable(entry: &Entry) -> bool {
    changed_words(entry).is_some()
}

/// Such as `30 days → 14 days`, if a few words in one place are all that changed.
fn changed_words(entry: &Entry) -> Option<String> {
    let only = |mark: Mark| {
        let mut marked = entry.spans.iter().filter(|span| span.mark == mark);
        let text = marked.next()?.text.trim();
        let is_all = marked.next().is_none() && text.chars().count() <= MAX_QUOTED;
        is_all.then_some(text)
    };
    let old = only(Mark::Removed)?;
    let new = only(Mark::Added)?;
    let last_change = entry.spans.iter().rposition(|span| span.mark != Mark::Same)?;
    let following = entry.spans.get(last_change + 1).map_or("", |span| span.text.as_str());
    let next_word = following.strip_prefix(' ').and_then(|rest| rest.split([' ', ',', '.']).next());
    match next_word {
        // A number says little without its unit.
        Some(unit) if new.starts_with(|c: char| c.is_ascii_digit()) && unit.starts_with(char::is_alphabetic) => {
            Some(format!("{old}{ARROW}{new} {unit}"))
        }
        _ => Some(format!("{old}{ARROW}{new}")),
    }
}

fn new_wording(entry: &Entry) -> String {
    let kept = entry.spans.iter().filter(|span| span.mark != Mark::Removed && span.text != ARROW);
    kept.map(|span| span.text.as_str()).collect()
}
