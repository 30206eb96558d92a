//! Cuts a query into tokens, each with its place in the text.

use std::ops::Range;

use super::{Outcome, QueryError};
use crate::oem::{Time, Value};

/// Longest first.
const SYMBOLS: [&str; 26] = [
    "<=", ">=", "!=", "<>", "==", "=~", "||", "<", ">", "=", "(", ")", "[", "]", ",", ".", "#", "|", "?", "*", "+",
    "-", "/", ":", ";", "'",
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    /// A keyword, variable or label; `%` counts as a letter.
    Word(String),
    Text(String),
    /// A label in backticks.
    Label(String),
    /// A number or a time.
    Literal(Value<'static>),
    Symbol(&'static str),
    End,
}

fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '%' | '@' | '$') || unicode_normalization::char::is_combining_mark(c)
}

pub(super) fn tokenize(text: &str) -> Outcome<Vec<(Token, Range<usize>)>> {
    let mut tokens: Vec<(Token, Range<usize>)> = Vec::new();
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let fault = |length: usize, message: &str| QueryError::new(&(start..start + length), message);
        let previous = tokens.last().filter(|(_, span)| span.end == start).map(|(token, _)| token);
        let is_prime = first == '\'' && matches!(previous, Some(Token::Word(word)) if word.eq_ignore_ascii_case("t"));
        let word_length = || rest.find(|c| !is_word_char(c)).unwrap_or(rest.len());
        let (token, length) = match first {
            _ if first.is_whitespace() => (None, first.len_utf8()),
            _ if rest.starts_with("--") || rest.starts_with("//") => (None, rest.find('\n').unwrap_or(rest.len())),
            _ if rest.starts_with("/*") => {
                (None, rest[2..].find("*/").ok_or_else(|| fault(2, "this comment never ends"))? + 4)
            }
            '"' | '\'' | '`' if !is_prime => {
                let (content, length) = quoted(rest, first).ok_or_else(|| fault(1, "this quote is never closed"))?;
                (Some(if first == '`' { Token::Label(content) } else { Token::Text(content) }), length)
            }
            '0'..='9' if previous != Some(&Token::Symbol(".")) => {
                let (value, length) = literal(rest).map_err(|length| {
                    fault(length, "this is not a valid time").hint("write 2026-03-02, 2026-03-02T10:00:00Z or 2Mar26")
                })?;
                (Some(Token::Literal(value)), length)
            }
            _ if is_word_char(first) => (Some(Token::Word(rest[..word_length()].to_owned())), word_length()),
            _ => match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                Some(symbol) => (Some(Token::Symbol(symbol)), symbol.len()),
                None => {
                    let hint = if "“”‘’".contains(first) {
                        "use straight quotes"
                    } else {
                        "put a label with unusual characters in quotes"
                    };
                    return Err(fault(first.len_utf8(), &format!("`{first}` has no meaning here")).hint(hint));
                }
            },
        };
        if let Some(token) = token {
            tokens.push((token, start..start + length));
        }
        start += length;
    }
    let end = text.trim_end().len();
    tokens.push((Token::End, end..end));
    Ok(tokens)
}

/// An unknown escape keeps its backslash, so that regular expressions need no doubling.
fn quoted(text: &str, quote: char) -> Option<(String, usize)> {
    let mut content = String::new();
    let mut chars = text.char_indices().skip(1);
    loop {
        match chars.next()? {
            (index, c) if c == quote => return Some((content, index + 1)),
            (_, '\\') => match chars.next()?.1 {
                'n' => content.push('\n'),
                't' => content.push('\t'),
                c if c == quote || c == '\\' => content.push(c),
                c => content.extend(['\\', c]),
            },
            (_, c) => content.push(c),
        }
    }
}

/// A time or a number and its length, or the length of what looks like a time and is none.
fn literal(text: &str) -> Result<(Value<'static>, usize), usize> {
    static TIME: std::sync::LazyLock<regex::Regex> = std::sync::LazyLock::new(|| {
        let iso = r"\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?";
        regex::Regex::new(&format!(r"(?-u)^({iso}|\d\d?[A-Za-z]{{3}}\d{{2,4}})")).expect("a fixed pattern")
    });
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(0);
    if text[end..].starts_with(|c: char| c == '-' || c.is_ascii_alphabetic())
        && let Some(time) = TIME.find(text)
    {
        return Time::parse(time.as_str(), chrono_tz::UTC).map(|at| (Value::Time(at), time.len())).ok_or(time.len());
    }
    for marks in [&["."][..], &["e", "E", "e-", "E-", "e+", "E+"]] {
        let after = marks.iter().filter(|mark| text[end..].starts_with(**mark)).map(|mark| end + mark.len());
        end = after.filter(|&after| digits(after) > after).map(digits).next().unwrap_or(end);
    }
    Value::parse_number(&text[..end]).map(|number| (number, end)).ok_or(end)
}
