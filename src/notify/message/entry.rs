//! One line of a message, cut to size, with the changed words marked.

use serde::Serialize;
use serde_json::Value as Json;

use super::readable::{Presenter, is_web_address, one_line};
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
/// Labels that say only that something is text.
const UNTOLD: [&str; 5] = ["paragraph", "sentence", "text", "value", "list"];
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
    pub fields: Vec<(String, String)>,
    pub url: Option<String>,
}

impl Entry {
    pub(super) fn new(change: EntryKind, label: &str, mut spans: Vec<Span>) -> Entry {
        cut_to_size(&mut spans);
        let is_whole = spans.len() == 1 || spans.get(1).is_some_and(|span| span.text == ARROW);
        let text = if is_whole { spans.iter().map(|span| span.text.as_str()).collect() } else { plain_marks(&spans) };
        let label = if UNTOLD.contains(&label) { String::new() } else { one_line(label, MAX_LABEL) };
        Entry { change, label, spans, text, fields: Vec::new(), url: None }
    }

    pub(super) fn updated(label: &str, old: &Json, new: &Json, presenter: Presenter) -> Entry {
        let mut before = tidy(&presenter.value(old));
        let mut after = tidy(&presenter.value(new));
        if before == after {
            // They differ only in what reading leaves out, such as markup or seconds.
            before = old.to_string();
            after = new.to_string();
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
        for (name, value) in fields {
            let text = presenter.value(value);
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
        if left_out > 0 {
            self.fields.push(("and".to_owned(), count(left_out, "more field")));
        }
        self
    }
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
