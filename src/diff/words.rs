//! Marks the words that differ between two texts.

use std::ops::Range;

use imara_diff::{Algorithm, Diff, InternedInput};
use serde::Serialize;

use crate::oem::text::tokens;

/// With less than this share of the text in common, marks would only obscure that it was replaced.
const LEAST_COMMON: f32 = 0.3;
/// A mark may slide this many bytes along words that repeat.
const MARGIN: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Mark {
    Same,
    Removed,
    Added,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Span {
    pub mark: Mark,
    pub text: String,
}

impl Span {
    pub fn new(mark: Mark, text: impl Into<String>) -> Span {
        Span { mark, text: text.into() }
    }
}

/// The tokens of the old text that gave way to some of the new.
struct Hunk {
    removed: Range<usize>,
    added: Range<usize>,
}

/// How many bytes at the start and at the end are the same in both, and far from any change. Each stops at a word.
fn same_ends(old: &[u8], new: &[u8]) -> (usize, usize) {
    let starts_word = |pair: &[u8]| pair[0] == b' ' && pair[1].is_ascii_alphabetic();
    let head = old.iter().zip(new).take_while(|(one, other)| one == other).count();
    let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(|(one, other)| one == other).count();
    let far_head = &old[..head.saturating_sub(MARGIN)];
    let far_tail = &old[old.len() - tail.saturating_sub(MARGIN)..];
    let at_start = far_head.windows(2).rposition(starts_word).map_or(0, |space| space + 1);
    let at_end = far_tail.windows(2).position(starts_word).map_or(0, |space| far_tail.len() - space - 1);
    (at_start, at_end)
}

/// The tokens of `text`, of which its first `head` bytes are one, and its last `tail` another.
fn cut(text: &str, head: usize, tail: usize) -> Vec<&str> {
    let (start, rest) = text.split_at(head);
    let (middle, end) = rest.split_at(rest.len() - tail);
    let mut cut = Vec::with_capacity(middle.len() / 2);
    cut.extend([start].into_iter().chain(tokens(middle)).chain([end]).filter(|token| !token.is_empty()));
    cut
}

/// Both texts woven together: without the added spans it is `old`, and without the removed ones `new`.
pub(crate) fn mark_words(old: &str, new: &str) -> Vec<Span> {
    let (head, tail) = same_ends(old.as_bytes(), new.as_bytes());
    let before = cut(old, head, tail);
    let after = cut(new, head, tail);
    let mut input = InternedInput::default();
    input.reserve(before.len() as u32, after.len() as u32);
    input.update_before(before.iter().copied());
    input.update_after(after.iter().copied());
    let mut diff = Diff::compute(Algorithm::Histogram, &input);
    diff.postprocess_no_heuristic(&input);
    let mut hunks: Vec<Hunk> = Vec::new();
    for hunk in diff.hunks() {
        let removed = hunk.before.start as usize..hunk.before.end as usize;
        let added = hunk.after.start as usize..hunk.after.end as usize;
        // A space or a little word between two changes reads better as part of one change.
        let is_slight = |between: &[&str]| between.iter().map(|token| token.trim().len()).sum::<usize>() <= 2;
        match hunks.last_mut() {
            Some(last) if is_slight(&before[last.removed.end..removed.start]) => {
                last.removed.end = removed.end;
                last.added.end = added.end;
            }
            _ => hunks.push(Hunk { removed, added }),
        }
    }
    let mut spans = Vec::new();
    let mut done = 0;
    for Hunk { removed, added } in hunks {
        spans.push(Span::new(Mark::Same, before[done..removed.start].concat()));
        done = removed.end;
        spans.extend([
            Span::new(Mark::Removed, before[removed].concat()),
            Span::new(Mark::Added, after[added].concat()),
        ]);
    }
    spans.push(Span::new(Mark::Same, before[done..].concat()));
    let common: usize = spans.iter().filter(|span| span.mark == Mark::Same).map(|span| span.text.len()).sum();
    if (common as f32) < LEAST_COMMON * old.len().min(new.len()) as f32 {
        spans = vec![Span::new(Mark::Removed, old), Span::new(Mark::Added, new)];
    }
    spans.retain(|span| !span.text.is_empty());
    spans
}

/// Keeps about `context` bytes of unchanged text on each side of a change.
pub(crate) fn fold_unchanged(spans: &mut [Span], context: usize) {
    let last = spans.len().saturating_sub(1);
    for (index, span) in spans.iter_mut().enumerate().filter(|(_, span)| span.mark == Mark::Same) {
        let head = if index == 0 { 0 } else { context };
        let tail = if index == last { 0 } else { context };
        let text = &span.text;
        if last > 0 && text.len() > head + tail + context / 2 {
            let head = &text[..text.floor_char_boundary(head)];
            let tail = &text[text.ceil_char_boundary(text.len() - tail)..];
            let head = head.rsplit_once(' ').map_or(head, |(whole_words, _)| whole_words);
            let tail = tail.split_once(' ').map_or(tail, |(_, whole_words)| whole_words);
            let gap_before = if index == 0 { "" } else { " " };
            let gap_after = if index == last { "" } else { " " };
            span.text = format!("{head}{gap_before}…{gap_after}{tail}");
        }
    }
}

/// In the manner of `git diff --word-diff`: `[-old-]{+new+}`.
pub(crate) fn plain_marks(spans: &[Span]) -> String {
    let marked = spans.iter().flat_map(|span| match span.mark {
        Mark::Same => ["", &span.text, ""],
        Mark::Removed => ["[-", &span.text, "-]"],
        Mark::Added => ["{+", &span.text, "+}"],
    });
    marked.collect()
}
