//! One line of a message, cut to size, with the changed words marked.

use serde::Serialize;
use serde_json::Value as Json;

use super::readable::{Presenter, is_web_address, one_line};
use super::{details, shopping};
use crate::diff::words::{Mark, Span, fold_unchanged, mark_words, plain_marks};
use crate::oem::text::{count, printable, shorten, tidy};

/// Values up to this long are shown whole, as old → new.
const SHORT_VALUE: usize = 40;
const CONTEXT: usize = 70;
const MAX_SPAN: usize = 500;
const MAX_TEXT: usize = 1500;
const MAX_FIELDS: usize = 12;
const MAX_FIELD: usize = 240;
/// Long enough for a sealed label, which cannot be unsealed once it is cut.
const MAX_LABEL: usize = 140;
/// The label of a record that had been there before.
pub(super) const BACK_AGAIN: &str = "back again";
pub(in crate::notify) const ARROW: &str = " → ";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum EntryKind {
    Added,
    Removed,
    Updated,
    Moved,
    /// A filter's row that tells of none of those.
    Row,
}

#[derive(Serialize)]
pub(crate) struct Entry {
    pub change: EntryKind,
    pub label: String,
    pub spans: Vec<Span>,
    /// The spans with plain marks.
    pub text: String,
    /// Under their own labels.
    pub fields: Vec<(String, String)>,
    /// The fields as a person would list them. A name may be empty.
    pub details: Vec<(String, String)>,
    pub url: Option<String>,
    /// Whether it tells of a whole record.
    pub is_record: bool,
}

impl Entry {
    pub(super) fn new(change: EntryKind, label: &str, mut spans: Vec<Span>) -> Entry {
        cut_to_size(&mut spans);
        let is_whole = spans.len() == 1 || spans.get(1).is_some_and(|span| span.text == ARROW);
        let text = if is_whole { spans.iter().map(|span| span.text.as_str()).collect() } else { plain_marks(&spans) };
        let label = one_line(details::label(label), MAX_LABEL);
        Entry { change, label, spans, text, fields: Vec::new(), details: Vec::new(), url: None, is_record: false }
    }

    pub(super) fn updated(label: &str, old: &Json, new: &Json, presenter: Presenter) -> Entry {
        let mut before = tidy(&presenter.value(old));
        let mut after = tidy(&presenter.value(new));
        if before == after {
            // They differ only in what reading leaves out, such as markup or seconds.
            before = exactly(old);
            after = exactly(new);
        }
        let are_short = before.len().max(after.len()) <= SHORT_VALUE;
        let are_single_words = !before.contains(' ') && !after.contains(' ');
        let is_one_empty = before.is_empty() || after.is_empty();
        let spans = if are_short || are_single_words || is_one_empty {
            vec![
                Span::new(Mark::Removed, or_empty(before)),
                Span::new(Mark::Same, ARROW),
                Span::new(Mark::Added, or_empty(after)),
            ]
        } else {
            let mut spans = mark_words(&before, &after);
            fold_unchanged(&mut spans, CONTEXT);
            spans
        };
        Entry::new(EntryKind::Updated, label, spans)
    }

    /// Lists a record's fields that say something, apart from its name and link.
    pub(super) fn with_fields<'j>(
        mut self,
        fields: impl IntoIterator<Item = (&'j String, &'j Json)>,
        presenter: Presenter,
    ) -> Entry {
        let mut left_out = 0;
        let mut other_link = None;
        for (name, value) in fields {
            let text =
                shopping::field(name, value).map_or_else(|| presenter.field(name, value, &self.text), str::to_owned);
            if name == details::OTHER_LINK {
                other_link = value.get(0).unwrap_or(value).as_str().filter(|address| is_web_address(address));
            }
            if text.is_empty() {
                continue;
            }
            let is_link = matches!(name.to_lowercase().as_str(), "link" | "url") && is_web_address(&text);
            if is_link && self.url.is_none() {
                self.url = Some(text);
            } else if self.fields.len() == MAX_FIELDS {
                left_out += 1;
            } else if text != self.text {
                self.fields.push((one_line(name, MAX_LABEL), one_line(&text, MAX_FIELD)));
            }
        }
        if self.url.is_none() {
            self.url = other_link.map(str::to_owned);
        }
        if left_out > 0 {
            self.fields.push(("and".to_owned(), count(left_out, "more field")));
        }
        self
    }

    /// A long name is shortened where records are named, and is whole here.
    pub(super) fn with_whole_name<'j>(mut self, values: impl Iterator<Item = &'j Json>) -> Entry {
        let mut texts = values.filter_map(Json::as_str).map(tidy);
        if let Some(whole) = texts.find(|text| self.is_cut_from(text) && text.chars().count() <= MAX_FIELD)
            && let [span] = &mut self.spans[..]
        {
            self.text = printable(&whole).into_owned();
            span.text = self.text.clone();
        }
        self
    }

    fn is_cut_from(&self, text: &str) -> bool {
        self.text.strip_suffix('…').is_some_and(|start| !start.is_empty() && text.starts_with(start))
    }
}

fn exactly(value: &Json) -> String {
    if value.is_null() { String::new() } else { value.to_string() }
}

fn cut_to_size(spans: &mut Vec<Span>) {
    let limit = if spans.len() == 1 { MAX_TEXT } else { MAX_SPAN };
    let mut room = MAX_TEXT;
    let mut kept = 0;
    for span in spans.iter_mut() {
        span.text = shorten(&printable(&span.text), limit).into_owned();
        room = room.saturating_sub(span.text.len());
        kept += 1;
        if room == 0 {
            break;
        }
    }
    if kept < spans.len() {
        spans.truncate(kept);
        spans.push(Span::new(Mark::Same, " … and further changes"));
    }
}

pub(super) fn or_empty(text: String) -> String {
    if text.is_empty() { "(empty)".to_owned() } else { text }
}
