//! Finding whole words and patterns in what is new: the function `mentions`, and the trigger of that name.

use regex::{Regex, RegexBuilder};

use super::datum::{Datum, Place};
use super::eval::Evaluator;
use super::short::Subject;
use super::{Outcome, quote_label, quote_text};
use crate::oem::text::{regex_fault, tidy, tokens};
use crate::oem::{Flags, HashSet};

const MAX_REGEX_SIZE: usize = 1 << 20;
/// Labels of a document's layout. What is new is told by the records and texts inside them.
const LAYOUT: &str = r#"("section", "list", "table")"#;

/// Words in any case, or `pattern:regex`.
#[derive(Clone, Debug)]
pub(crate) enum Term {
    Words(String),
    Pattern(Regex),
}

impl Term {
    pub fn parse(text: &str) -> Result<Term, String> {
        match text.strip_prefix("pattern:") {
            Some(pattern) => match RegexBuilder::new(pattern).size_limit(MAX_REGEX_SIZE).build() {
                Ok(regex) => Ok(Term::Pattern(regex)),
                Err(error) => Err(format!("this is not a valid regular expression; {}", regex_fault(&error))),
            },
            None if text.trim().is_empty() => {
                Err("there is no word here; write a word or \"pattern:regex\"".to_owned())
            }
            None => Ok(Term::Words(tidy(text).to_lowercase())),
        }
    }

    pub fn is_in(&self, text: &str) -> bool {
        match self {
            Term::Pattern(regex) => regex.is_match(text),
            Term::Words(words) => {
                let text = tidy(text).to_lowercase();
                if !text.contains(words.as_str()) {
                    return false;
                }
                let wanted: Vec<&str> = tokens(words).collect();
                tokens(&text).collect::<Vec<_>>().windows(wanted.len().max(1)).any(|run| run == wanted)
            }
        }
    }
}

impl<'a> Evaluator<'a> {
    /// Whether any text at or under `datum`, other than an address, has one of the terms.
    pub(super) fn has_term(&mut self, datum: &Datum<'a>, terms: &[Term]) -> Outcome<bool> {
        let is_address = |text: &str| (text.contains("://") || text.starts_with('/')) && !text.contains(' ');
        let mut pending = vec![datum.clone()];
        let mut seen = HashSet::default();
        while let Some(datum) = pending.pop() {
            if self.text(&datum)?.is_some_and(|text| !is_address(&text) && terms.iter().any(|term| term.is_in(&text))) {
                return Ok(true);
            }
            if let Datum::Object(place) = datum
                && self.is_readable(&place)
                && seen.insert(place.id)
            {
                let content = self.doem.arcs_at(place.id, place.at).filter(|stint| !stint.flags.has(Flags::QUIET));
                pending.extend(content.map(|stint| Datum::Object(Place { id: stint.child, ..place })));
                self.tick(1)?;
            }
        }
        Ok(false)
    }
}

/// The Chorel for each new record, new text and rewritten text that has one of the terms.
pub(crate) fn compile(terms: &[String], subject: Subject) -> String {
    let terms: Vec<String> = terms.iter().map(|term| quote_text(term)).collect();
    let terms = terms.join(", ");
    let path = |dotted: &str| dotted.split('.').map(quote_label).collect::<Vec<_>>().join(".");
    let has_term = match subject.field {
        Some(field) => format!("(exists V in X<snap T>.#.{} : mentions(V, {terms}))", path(field)),
        None => format!("(exists V in X<snap T> : mentions(V, {terms}))"),
    };
    let is_whole = format!("not label(X) in {LAYOUT} and (label(R) in {LAYOUT} or not exists R<cre at T>)");
    let new = |holders: &str, arc: &str, test: &str| {
        format!(
            "select \"added\" as change, name(R) as within, X\nfrom {holders} R, R.<add at T>{arc} X\n\
             where T > t[-1] and exists X<cre at T> and {test}"
        )
    };
    // In a digest, what came may have gone again with its whole section.
    let gone = "ViewRoot.#.<rem at G>%.#";
    let mut queries = Vec::new();
    let holders = match subject.record {
        Some(record) => {
            let last = record.rsplit('.').next().unwrap_or(record);
            queries.push(new("ViewRoot.#", &quote_label(last), &has_term));
            queries.push(new(gone, &quote_label(last), &format!("G > t[-1] and {has_term}")));
            format!("ViewRoot.#.{}.#", path(record))
        }
        None => {
            let test = format!("label(X) != \"link\" and {is_whole}\n  and {has_term}");
            queries.push(new("ViewRoot.#", "%", &test));
            queries.push(new(gone, "%", &format!("G > t[-1] and {test}")));
            "ViewRoot.#".to_owned()
        }
    };
    let values = subject.field.map_or("%".to_owned(), path);
    if subject.record.is_some() || subject.field.is_some() {
        let label =
            subject.field.map_or("%".to_owned(), |field| quote_label(field.rsplit('.').next().unwrap_or(field)));
        queries.push(new(&holders, &label, &format!("not exists R<cre at T> and mentions(X, {terms})")));
    }
    queries.push(format!(
        "select \"updated\" as change, name(R) as within, label(X) as field, Old as old, New as new\n\
         from {holders} R, R.{values}<upd at T from Old to New> X\n\
         where T > t[-1] and label(R) != \"link\" and mentions(New, {terms})"
    ));
    queries.join("\nunion\n")
}
