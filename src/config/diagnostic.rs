//! A mistake, shown where it is.

use std::fmt;
use std::ops::Range;

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::chorel::QueryError;
use crate::oem::text::printable;

/// How much of a long line is shown on each side of the fault, in bytes.
const MARGIN: usize = 70;
const SECRET_KEYS: [&str; 9] =
    ["secret", "token", "password", "bearer", "authorization", "database", "targets", "topic", "cookie"];

#[derive(Clone, Debug, PartialEq, Serialize, schemars::JsonSchema)]
pub(crate) struct Diagnostic {
    pub file: String,
    /// From 1; 0 if the fault is not at any one place.
    pub line: usize,
    pub column: usize,
    pub message: String,
    pub hint: Option<String>,
    /// The line, cut into what is before the fault, the fault, and what is after it.
    pub excerpt: Box<[String; 3]>,
}

/// An error must not put a secret in a log. If `line`, in lower case, may hold one, this is the length of its key.
fn secret_key_length(file: &str, line: &str) -> Option<usize> {
    let (key, _) = line.split_once('=')?;
    let has_private_url = line
        .split_once("://")
        .is_some_and(|(_, rest)| rest.contains(['@', '?']) || (file.ends_with("config.toml") && rest.contains('/')));
    let names_secret = SECRET_KEYS.iter().any(|secret| key.contains(secret) || line.contains(&format!("{secret} =")));
    (has_private_url || names_secret).then_some(key.len())
}

impl Diagnostic {
    pub fn general(file: &str, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            file: file.to_owned(),
            line: 0,
            column: 0,
            message: message.into(),
            hint: None,
            excerpt: Default::default(),
        }
    }

    pub fn at(file: &str, text: &str, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find(['\n', '\r']).map_or(text.len(), |at| start + at);
        let end = text.floor_char_boundary(span.end.clamp(start, line_end.min(start + 3 * MARGIN)));
        let from = text.ceil_char_boundary(start.saturating_sub(MARGIN)).max(line_start);
        let until = text.floor_char_boundary(end + MARGIN).min(line_end);
        let mut excerpt = [from..start, start..end, end..until].map(|part| printable(&text[part]).replace('\t', " "));
        if let Some(key_length) = secret_key_length(file, &text[line_start..line_end].to_lowercase()) {
            let key_end = text.floor_char_boundary(line_start + key_length);
            let hidden = "\"***\"";
            excerpt = if end <= key_end {
                let after = format!("{}= {hidden}", &text[end..key_end]);
                [text[line_start..start].to_owned(), text[start..end].to_owned(), after]
            } else {
                [format!("{}= ", &text[line_start..key_end]), hidden.to_owned(), String::new()]
            };
        }
        let line = text[..start].matches('\n').count() + 1;
        let column = text[line_start..start].chars().count() + 1;
        Diagnostic { line, column, excerpt: Box::new(excerpt), ..Diagnostic::general(file, message) }
    }

    /// A fault in a query that stands alone, as on the command line.
    pub fn in_query(file: &str, query: &str, error: &QueryError) -> Diagnostic {
        let placed = if error.span == (0..0) {
            Diagnostic::general(file, &error.message)
        } else {
            Diagnostic::at(file, query, error.span(), &error.message)
        };
        Diagnostic { hint: error.hint.clone(), ..placed }
    }

    pub fn hint(self, hint: impl Into<String>) -> Diagnostic {
        Diagnostic { hint: Some(hint.into()), ..self }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Diagnostic { file, line, column, message, hint, excerpt } = self;
        let [before, fault, after] = &**excerpt;
        if *line == 0 {
            write!(out, "{file}: {message}")?;
        } else {
            let indent = " ".repeat(before.width());
            let carets = "^".repeat(fault.width().max(1));
            write!(
                out,
                "{file}:{line}:{column}: {message}\n{line:5} | {before}{fault}{after}\n      | {indent}{carets}"
            )?;
        }
        if let Some(hint) = hint {
            write!(out, "\n      = hint: {hint}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Diagnostic {}
