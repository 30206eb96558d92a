//! Small operations on text that several stages need.

use std::borrow::Cow;

use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use super::scan::plain_length;

/// Text as a reader sees it: one Unicode form, single spaces, and nothing invisible.
pub(crate) fn tidy(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut rest = text;
    let mut gap = false;
    let mut may_compose = false;
    while let Some(first) = rest.chars().next() {
        let (piece, after) = rest.split_at(plain_length(rest.as_bytes()).max(first.len_utf8()));
        rest = after;
        if first.is_whitespace() {
            gap = !out.is_empty();
        } else if !is_invisible(first) {
            if std::mem::take(&mut gap) {
                out.push(' ');
            }
            out.push_str(piece);
            may_compose |= !is_inert(first);
        }
    }
    if may_compose { composed(out) } else { out }
}

/// As `tidy`, with no copy of a text that needs only trimming.
pub(crate) fn tidied(text: &str) -> Cow<'_, str> {
    let trimmed = text.trim_ascii();
    let mut rest = trimmed;
    loop {
        rest = &rest[plain_length(rest.as_bytes())..];
        let mut chars = rest.chars();
        let is_tidy = match chars.next() {
            None => return trimmed.into(),
            Some(' ') => chars.as_str().starts_with(|next: char| !next.is_whitespace()),
            Some(c) => is_inert(c) && !c.is_whitespace() && !is_invisible(c),
        };
        if !is_tidy {
            return tidy(trimmed).into();
        }
        rest = chars.as_str();
    }
}

fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}' | '\0')
}

/// Whether it is of the Latin letters and the marks that no normal form joins to another.
fn is_inert(c: char) -> bool {
    matches!(c, ..'\u{300}' | '\u{2010}'..'\u{20d0}')
}

/// An address without the place on its page. `#/…` and `#!…` name the pages of an application, and stay.
pub(crate) fn without_place(address: &str) -> &str {
    match memchr::memchr(b'#', address.as_bytes()) {
        Some(at) if !address[at + 1..].starts_with(['/', '!']) => &address[..at],
        _ => address,
    }
}

/// In Unicode's normal form C.
pub(crate) fn composed(text: String) -> String {
    if text.is_ascii() || is_nfc_quick(text.chars()) == IsNormalized::Yes { text } else { text.nfc().collect() }
}

/// Whether `c` belongs to a script that is written without spaces.
fn stands_alone(c: char) -> bool {
    matches!(c, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}'
        | '\u{3040}'..='\u{9fff}' | '\u{f900}'..='\u{faff}' | '\u{20000}'..='\u{3ffff}')
}

/// Splits text into words, numbers, runs of space and single marks, which together are the whole text.
/// In a script without spaces each character is a word.
pub(crate) fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || take_token(&mut rest))
}

#[inline]
fn take_token<'t>(text: &mut &'t str) -> Option<&'t str> {
    let (token, after) = text.split_at(plain_token(text.as_bytes()).or_else(|| any_token(text))?);
    *text = after;
    Some(token)
}

/// The length of the first token.
fn any_token(text: &str) -> Option<usize> {
    let mut chars = text.char_indices().peekable();
    let (_, first) = chars.next()?;
    let is_letter = |c: char| c.is_ascii_alphanumeric() || (!c.is_ascii() && c.is_alphanumeric() && !stands_alone(c));
    let in_word = is_letter(first);
    let in_space = first.is_whitespace();
    let mut previous = first;
    while let Some((index, c)) = chars.next() {
        let is_same_run = (in_word && is_letter(c)) || (in_space && c.is_whitespace());
        let mut is_between_digits =
            || previous.is_ascii_digit() && chars.peek().is_some_and(|(_, next)| next.is_ascii_digit());
        let is_accent = || !c.is_ascii() && unicode_normalization::char::is_combining_mark(c);
        let continues = is_same_run || (matches!(c, '.' | ',' | ':') && is_between_digits()) || is_accent();
        if !continues {
            return Some(index);
        }
        previous = c;
    }
    Some(text.len())
}

/// The length of the first token, if it is the usual kind: in ASCII, and plainly ended.
#[inline]
fn plain_token(text: &[u8]) -> Option<usize> {
    let letters = text.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let length = letters.max(1);
    let (&[.., last], &[next, ..]) = text.split_at_checked(length)? else { return None };
    let may_go_on = last.is_ascii_digit() || (letters > 0 && next.is_ascii_digit()) || (last <= b' ' && next <= b' ');
    (last.is_ascii() && next.is_ascii() && !may_go_on).then_some(length)
}

pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        loop {
            if let [b' ', ..0x80, ..] = rest.as_bytes() {
                rest = &rest[1..];
            }
            let token = take_token(&mut rest)?;
            if token.starts_with(char::is_alphanumeric) {
                return Some(token);
            }
        }
    })
}

/// The lower-case words of an identifier: `lastUpdated_at` gives last, updated, at.
pub(crate) fn name_parts(name: &str) -> Vec<String> {
    let mut parts = vec![String::new()];
    let mut after_lower = false;
    for c in name.chars() {
        if !c.is_alphanumeric() || (after_lower && c.is_uppercase()) {
            parts.push(String::new());
        }
        if c.is_alphanumeric()
            && let Some(part) = parts.last_mut()
        {
            part.extend(c.to_lowercase());
        }
        after_lower = c.is_lowercase();
    }
    parts.retain(|part| !part.is_empty());
    parts
}

/// At most `limit` characters, ending in an ellipsis if some were cut.
pub(crate) fn shorten(text: &str, limit: usize) -> Cow<'_, str> {
    let mut starts = text.char_indices().map(|(index, _)| index).skip(limit.saturating_sub(1));
    match (starts.next(), starts.next()) {
        (Some(cut), Some(_)) => format!("{}…", text[..cut].trim_end()).into(),
        _ => text.into(),
    }
}

/// Replaces whatever could steer a terminal or reverse the text, keeping line breaks and tabs.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| {
        (c.is_control() && c != '\n' && c != '\t') || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if text.contains(steers) { text.replace("\r\n", "\n").replace(steers, "\u{fffd}").into() } else { text.into() }
}

pub(crate) fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The lines of a load file with their numbers: one that starts with `+` continues the one before, and blank ones
/// and those that start with `#` are left out.
pub(crate) fn unwrap_lines(text: &str) -> Vec<(usize, String)> {
    let mut lines: Vec<(usize, String)> = Vec::new();
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        match (line.strip_prefix('+'), lines.last_mut()) {
            (Some(more), Some((_, last))) => last.push_str(more),
            _ if line.is_empty() || line.starts_with('#') => {}
            _ => lines.push((number, line.to_owned())),
        }
    }
    lines
}

/// The first group of the first match, or else the whole match.
pub(crate) fn extract<'a>(regex: &regex::Regex, text: &'a str) -> Option<&'a str> {
    let found = regex.captures(text)?;
    found.get(1).or(found.get(0)).map(|part| part.as_str())
}

/// What is wrong with a regular expression, in one line.
pub(crate) fn regex_fault(error: &regex::Error) -> String {
    error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned()
}

/// `%` is any run of characters and, in `like`, `_` is any one. A backslash makes the next character plain.
pub(crate) fn like(text: &str, pattern: &str, underscore: bool) -> bool {
    let mut text = text.chars();
    let mut pattern = pattern.chars();
    let mut retry = None;
    loop {
        let fits = match pattern.next() {
            Some('%') if pattern.as_str().is_empty() => return true,
            Some('%') => {
                retry = Some((text.clone(), pattern.clone()));
                true
            }
            Some('_') if underscore => text.next().is_some(),
            Some('\\') => text.next() == pattern.next().or(Some('\\')),
            Some(c) => text.next() == Some(c),
            None if text.as_str().is_empty() => return true,
            None => false,
        };
        if !fits {
            let Some((later, after_percent)) = retry.as_mut().filter(|(later, _)| !later.as_str().is_empty()) else {
                return false;
            };
            later.next();
            text = later.clone();
            pattern = after_percent.clone();
        }
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// `1 change`, `2 changes`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The known word that `word` is most likely a slip for.
pub(crate) fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let likeness = |other: &str| {
        let other = other.to_lowercase();
        strsim::normalized_damerau_levenshtein(&word, &other).max(strsim::jaro_winkler(&word, &other) - 0.3)
    };
    let scored = known.into_iter().map(|other| (likeness(other), other));
    scored
        .filter(|(score, _)| *score >= 0.5)
        .max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(a.1)))
        .map(|(_, other)| other)
}

/// "did you mean…", or else the whole list.
pub(crate) fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let mut known: Vec<&str> = known.into_iter().collect();
    known.sort_unstable();
    match nearest(word, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if known.is_empty() => "there are none yet".to_owned(),
        None => format!("the choices are {}", shorten(&known.join(", "), 400)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tidy_text_is_what_a_reader_sees() {
        assert_eq!(tidy(" cafe\u{301}\u{a0}\n au\u{200b}  lait "), "café au lait");
        assert_eq!(tidy("a  b\tc"), "a b c");
    }

    #[test]
    fn tidying_in_blocks_is_tidying_word_by_word() {
        for seed in 0..2000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let pieces = ["a", "two words and then some more ", " ", "\n", "é", "\u{301}", "’", "\u{a0}", "\u{7f}"];
            let text: String = (0..rng.usize(..20)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            assert_eq!(tidy(&text), text.split_whitespace().collect::<Vec<_>>().join(" ").nfc().collect::<String>());
            let with_hidden = text.replace('a', "\u{2060}");
            assert_eq!([tidied(&text), tidied(&with_hidden)], [tidy(&text), tidy(&with_hidden)]);
        }
    }

    #[test]
    fn the_quick_ways_to_cut_text_agree_with_the_general_one() {
        for seed in 0..5000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let pieces = ["a", "Bc", "7", ".", ",", " ", "\n", "é", "\u{301}", "\u{5b0}", "東", "\u{a0}"];
            let text: String = (0..rng.usize(..12)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            let mut rest = text.as_str();
            let mut expected = Vec::new();
            while let Some(length) = any_token(rest) {
                expected.push(&rest[..length]);
                rest = &rest[length..];
            }
            assert_eq!(tokens(&text).collect::<Vec<_>>(), expected);
            expected.retain(|token| token.starts_with(char::is_alphanumeric));
            assert_eq!(words(&text).collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn numbers_and_unspaced_scripts_split_into_words() {
        assert_eq!(words("Now 1,299.50, was 東京").collect::<Vec<_>>(), ["Now", "1,299.50", "was", "東", "京"]);
    }
}
