//! A short line of text, parted into what ticks by itself and what is left. If two lines differ only in the first,
//! the change is minor.

use std::ops::Range;
use std::time::Duration;

use super::Minor;
use super::pieces::{Piece, has_any, pieces, word_count};
use super::vocabulary::{
    AGO, DATE_WORDS, ENDS, FOUND, FUTURE, IN, LENGTHS, MAGNITUDES, MONTHS, NONE, OF, REACTIONS, RESULTS, RUNNING_OUT,
    SCORES, STAMPS, UNITS, WITHIN, Words,
};

/// In bytes. What is longer is an author's text.
const MAX_LINE: usize = 240;
/// A line with a full stop and more words than this is a sentence, whose counts and ages are meant.
const MAX_WORDS_WITH_A_STOP: usize = 6;
const MAX_WORDS: usize = 16;
/// How many pieces may stand between "updated" and its date.
const STAMP_REACH: usize = 3;
/// How far a countdown may be out, in seconds: pages are cached, and polls take time.
const CLOCK_SLACK: u64 = 300;
/// A cached page's ages jump, by up to this many times what has passed.
const AGE_JUMP: u64 = 3;
const DAY: u64 = 86_400;

/// What is known of where a line stands.
#[derive(Clone, Copy, Default)]
pub(super) struct Setting {
    /// Since the poll before.
    pub elapsed: Duration,
    /// It is in a linked record that counts its comments or views.
    pub is_in_post: bool,
    /// It is outside the records of a page that has some.
    pub is_beside_list: bool,
    /// Its label says what it is, so a bare length of time is no age.
    pub is_labelled: bool,
    /// The text just before it says that something is running out.
    pub follows_deadline: bool,
}

/// A length of time, in seconds.
#[derive(Clone, Copy, PartialEq)]
struct Length {
    total: u64,
    largest_unit: u64,
    smallest_unit: u64,
    units: usize,
    /// Such as `9h`, at the start or end of its line and after no colon.
    looks_like_age: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Ticker {
    Plain(Minor),
    /// An age, a countdown or a figure: only how it moves can tell.
    Length(Length),
}

struct Line {
    pieces: Vec<Piece>,
    tickers: Vec<(Range<usize>, Ticker)>,
}

/// Why the step from `old` to `new` is minor, if it is.
pub(super) fn compare(old: &str, new: &str, setting: Setting) -> Option<Minor> {
    let old = Line::read(old, setting)?;
    let new = Line::read(new, setting)?;
    if old.tickers.len() != new.tickers.len() || !old.rest().eq(new.rest()) {
        return None;
    }
    let mut reason = None;
    for ((before, was), (after, is)) in old.tickers.iter().zip(&new.tickers) {
        if old.pieces[before.clone()] == new.pieces[after.clone()] {
            continue;
        }
        reason = Some(match (*was, *is) {
            (Ticker::Plain(was), Ticker::Plain(is)) if was == is => is,
            (Ticker::Length(was), Ticker::Length(is)) => new.movement(was, is, setting)?,
            _ => return None,
        });
    }
    reason
}

/// Whether the line is nothing but counts, as "3 comments" is.
pub(super) fn is_only_counts(text: &str, setting: Setting) -> bool {
    let Some(line) = Line::read(text, setting) else { return false };
    let are_counts = line.tickers.iter().all(|(_, ticker)| *ticker == Ticker::Plain(Minor::Counts));
    are_counts && !line.tickers.is_empty() && line.rest().all(|piece| matches!(piece, Piece::Mark(_)))
}

/// Whether the text is a date or a time, and nothing else.
pub(super) fn is_date(text: &str) -> bool {
    if text.len() > MAX_LINE {
        return false;
    }
    let line = Line { pieces: pieces(text), tickers: Vec::new() };
    line.date_at(0).is_some_and(|end| line.pieces[end..].iter().all(|piece| matches!(piece, Piece::Mark(_))))
}

pub(super) fn is_running_out(pieces: &[Piece]) -> bool {
    has_any(pieces, &RUNNING_OUT) || pieces.windows(2).any(|pair| pair[0].is_among(&ENDS) && pair[1].is_among(&IN))
}

pub(super) fn unit_of(word: &str) -> Option<u64> {
    UNITS.iter().find(|(names, _)| names.is(word)).map(|(_, seconds)| *seconds)
}

/// Such as `10:30`, `2026-03-02` or `2.3.26`, but not `1.2` or `1,200,300`.
fn is_numeric_date(number: &str) -> bool {
    let parts: Vec<&str> = number.split(['.', '/', '-']).collect();
    let has_year = parts.len() == 3 && (parts[0].len() == 4 || matches!(parts[2].len(), 2 | 4));
    has_year || number.contains(':')
}

impl Line {
    fn read(text: &str, setting: Setting) -> Option<Line> {
        if text.len() > MAX_LINE {
            return None;
        }
        let mut line = Line { pieces: pieces(&text.replace(" : ", ":")), tickers: Vec::new() };
        let most_words = if text.ends_with(['.', '。']) { MAX_WORDS_WITH_A_STOP } else { MAX_WORDS };
        let is_sentence = word_count(&line.pieces) > most_words;
        let mut at = 0;
        while at < line.pieces.len() {
            let stamp = line.stamp_at(at).map(|end| (end, Ticker::Plain(Minor::Stamps)));
            let count = || if is_sentence { None } else { line.count_at(at, setting) };
            let found = stamp
                .or_else(|| count().map(|end| (end, Ticker::Plain(Minor::Counts))))
                .or_else(|| line.length_at(at, is_sentence));
            match found {
                Some((end, ticker)) => {
                    line.tickers.push((at..end, ticker));
                    at = end;
                }
                None => at += 1,
            }
        }
        Some(line)
    }

    /// What does not tick.
    fn rest(&self) -> impl Iterator<Item = &Piece> {
        let is_ticking = |at: usize| self.tickers.iter().any(|(range, _)| range.contains(&at));
        self.pieces.iter().enumerate().filter(move |(at, _)| !is_ticking(*at)).map(|(_, piece)| piece)
    }

    fn is_at(&self, at: usize, words: &Words) -> bool {
        self.pieces.get(at).is_some_and(|piece| piece.is_among(words))
    }

    fn number_at(&self, at: usize) -> Option<&str> {
        self.pieces.get(at)?.number()
    }

    fn is_mark_at(&self, at: usize, marks: &str) -> bool {
        matches!(self.pieces.get(at), Some(Piece::Mark(mark)) if marks.contains(*mark))
    }

    /// The end of the date or time that starts at `start`.
    fn date_at(&self, start: usize) -> Option<usize> {
        let mut end = start;
        let mut has_number = false;
        let mut is_sure = false;
        for (at, piece) in self.pieces.iter().enumerate().skip(start) {
            match piece {
                Piece::Number(number) => {
                    // In "5 July, 34 cases" the last number is a figure.
                    let next_is_noun = self.pieces.get(at + 1).is_some_and(|next| {
                        next.word().is_some() && !next.is_among(&MONTHS) && !next.is_among(&DATE_WORDS)
                    });
                    let is_year = number.len() == 4 && number.starts_with("20");
                    let is_beside_month = self.is_at(at + 1, &MONTHS)
                        || self.is_at(at + 2, &MONTHS)
                        || (at > start && self.is_at(at - 1, &MONTHS));
                    let is_beside_word =
                        self.is_at(at + 1, &DATE_WORDS) || (at > start && self.is_at(at - 1, &DATE_WORDS));
                    let is_small = number.len() <= 2 && !next_is_noun && (is_beside_month || is_beside_word);
                    let is_offset = is_sure && number.len() == 4 && self.is_mark_at(at - 1, "+-");
                    if !(is_numeric_date(number) || is_small || is_offset || (is_year && !next_is_noun)) {
                        break;
                    }
                    has_number = true;
                    is_sure |= is_numeric_date(number);
                }
                Piece::Word(_) if piece.is_among(&MONTHS) => is_sure = true,
                Piece::Word(_) if piece.is_among(&DATE_WORDS) => {}
                Piece::Mark('.' | ',' | '-' | '–' | '+' | '(' | ')') if at > start => continue,
                Piece::Word(_) | Piece::Mark(_) => break,
            }
            end = at + 1;
        }
        if has_number && is_sure { Some(end) } else { None }
    }

    fn stamp_at(&self, start: usize) -> Option<usize> {
        let before = &self.pieces[start.saturating_sub(STAMP_REACH + 1)..start];
        let follows_as_of = before.windows(2).any(|pair| pair[0].word() == Some("as") && pair[1].word() == Some("of"));
        let follows_cue = follows_as_of || has_any(before, &STAMPS);
        if !follows_cue && start > 0 {
            return None;
        }
        let end = self.date_at(start)?;
        let ends_in_cue = end + 1 == self.pieces.len() && self.is_at(end, &STAMPS);
        if (follows_cue || ends_in_cue) && !has_any(&self.pieces[..start], &FUTURE) { Some(end) } else { None }
    }

    /// The end of a count with its noun, which changes with the number in many languages.
    fn count_at(&self, start: usize, setting: Setting) -> Option<usize> {
        let is_noun = |at: usize| self.is_at(at, &REACTIONS) || (setting.is_in_post && self.is_at(at, &SCORES));
        if is_noun(start) {
            let number = if self.is_mark_at(start + 1, ":：(（") { start + 2 } else { start + 1 };
            self.number_at(number)?;
            let end = if self.is_at(number + 1, &MAGNITUDES) { number + 2 } else { number + 1 };
            let is_alone = end == self.pieces.len() || self.is_mark_at(end, ")）·|•,") || is_noun(end);
            return if is_alone { Some(end) } else { None };
        }
        if self.is_at(start, &NONE) && is_noun(start + 1) {
            return Some(start + 2);
        }
        let number = self.number_at(start)?;
        if start > 0 && self.pieces[start - 1].is_currency() {
            return None;
        }
        let is_scaled = !is_noun(start + 1) && self.is_at(start + 1, &MAGNITUDES);
        let noun = if is_scaled { start + 2 } else { start + 1 };
        if is_noun(noun) {
            return Some(noun + 1);
        }
        // That there are results at last, or none any more, is news.
        if setting.is_beside_list && number != "0" { self.results_at(start) } else { None }
    }

    fn results_at(&self, start: usize) -> Option<usize> {
        if self.is_at(start + 1, &RESULTS) {
            return Some(start + 2);
        }
        let before = &self.pieces[start.saturating_sub(2)..start];
        let is_last =
            self.pieces[start + 1..].iter().all(|piece| matches!(piece, Piece::Mark(_)) || piece.is_among(&MAGNITUDES));
        let is_total = before.last().is_some_and(|piece| piece.is_among(&OF)) && has_any(&self.pieces, &FOUND);
        let is_found = self.is_at(start + 1, &FOUND) || self.is_at(start + 2, &FOUND) || has_any(before, &FOUND);
        let is_whole = self.number_at(start).is_some_and(|number| !number.contains([':', '-']));
        let is_price = self.pieces.get(start + 1).is_some_and(Piece::is_currency);
        let is_count = is_total || is_found || (is_last && has_any(before, &RESULTS));
        if is_count && is_whole && !is_price { Some(start + 1) } else { None }
    }

    /// Numbers with units, or a clock with seconds.
    fn length_at(&self, start: usize, is_sentence: bool) -> Option<(usize, Ticker)> {
        let mut amounts: Vec<(u64, u64)> = Vec::new();
        let mut end = start;
        let mut next = start;
        while let Some(number) = self.number_at(next) {
            let unit = self.pieces.get(next + 1).and_then(Piece::word).and_then(unit_of);
            let clock: Option<Vec<u32>> = number.split(':').map(|part| part.parse().ok()).collect();
            match (clock.as_deref(), unit) {
                (Some(&[amount]), Some(unit)) => {
                    amounts.push((amount.into(), unit));
                    end = next + 2;
                }
                (Some(parts @ ([_, _, _] | [_, _, _, _])), _) => {
                    amounts.extend(parts.iter().rev().map(|&part| u64::from(part)).zip([1, 60, 3600, DAY]));
                    end = next + 1;
                }
                _ => break,
            }
            let is_joined = self.is_mark_at(end, ",:.") || self.pieces.get(end).and_then(Piece::word) == Some("and");
            next = if is_joined { end + 1 } else { end };
        }
        let largest_unit = amounts.iter().map(|(_, unit)| *unit).max()?;
        let smallest_unit = amounts.iter().map(|(_, unit)| *unit).min()?;
        let is_past = self.is_at(end - 1, &AGO) || self.is_at(next, &AGO) || (start > 0 && self.is_at(start - 1, &AGO));
        if is_past {
            return if is_sentence { None } else { Some((end, Ticker::Plain(Minor::Ages))) };
        }
        let is_terse = self.pieces[end - 1].word().is_some_and(|unit| unit.chars().count() <= 3);
        let is_at_edge = start == 0 || next >= self.pieces.len() || self.is_mark_at(next, "·|•");
        let follows_label = start > 0 && self.is_mark_at(start - 1, ":：");
        let length = Length {
            total: amounts.iter().map(|(amount, unit)| amount * unit).sum(),
            largest_unit,
            smallest_unit,
            units: amounts.len(),
            looks_like_age: is_terse && is_at_edge && !follows_label && !is_sentence,
        };
        Some((end, Ticker::Length(length)))
    }

    /// A length of time is a clock if it moves as one.
    fn movement(&self, was: Length, is: Length, setting: Setting) -> Option<Minor> {
        let elapsed = setting.elapsed.as_secs();
        let unit = was.smallest_unit.max(is.smallest_unit);
        let step = was.total.abs_diff(is.total);
        let has_several_units = was.units.max(is.units) > 1;
        let is_urgent = has_several_units && has_any(&self.pieces, &WITHIN);
        let says_so = is_urgent || setting.follows_deadline || is_running_out(&self.pieces);
        let is_surely_countdown = says_so && has_several_units && is.total < was.total;
        if has_any(&self.pieces, &LENGTHS) && !is_surely_countdown {
            return None;
        }
        if is.total > was.total {
            let keeps_pace = step <= AGE_JUMP * elapsed + unit && 2 * (step + unit) >= elapsed;
            let is_age = was.looks_like_age && is.looks_like_age && !setting.is_labelled && keeps_pace;
            return if is_age { Some(Minor::Ages) } else { None };
        }
        let keeps_time = step.abs_diff(elapsed) <= unit + CLOCK_SLACK.min(elapsed);
        let counts_days_to_minutes = was.units >= 3 && was.largest_unit == DAY;
        let is_countdown =
            if has_several_units { says_so || keeps_time || counts_days_to_minutes } else { says_so && keeps_time };
        if is_countdown { Some(Minor::Countdowns) } else { None }
    }
}
