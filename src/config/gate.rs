//! `hold_until` and `hold_while`: text that keeps a subscription's alerts waiting.

use regex::{Regex, RegexBuilder};

use super::table::{Key, Table};
use crate::oem::Tree;
use crate::oem::text::{regex_fault, tidy};
use crate::wrapper::text_of;

#[derive(Debug)]
pub(crate) struct Gate {
    /// One of these must be there, if there are any.
    needed: Vec<Regex>,
    forbidden: Vec<Regex>,
}

impl Gate {
    pub fn is_open(&self, tree: &Tree) -> bool {
        let text = text_of(tree);
        let has_any = |patterns: &[Regex]| patterns.iter().any(|pattern| pattern.is_match(&text));
        (self.needed.is_empty() || has_any(&self.needed)) && !has_any(&self.forbidden)
    }
}

/// Words in any case and with any space between them, or `pattern:regex`.
fn pattern(rule: &str) -> Result<Regex, String> {
    let source = match rule.strip_prefix("pattern:") {
        Some(source) => source.to_owned(),
        None if rule.trim().is_empty() => {
            return Err("there is no text here; write words or \"pattern:regex\"".to_owned());
        }
        None => format!("(?i){}", regex::escape(&tidy(rule)).replace(' ', r"\s+")),
    };
    let built = RegexBuilder::new(&source).multi_line(true).build();
    built.map_err(|error| format!("this is not a valid regular expression; {}", regex_fault(&error)))
}

pub(super) fn ask(table: &Table) -> Option<Box<Gate>> {
    let until = Key::new("hold_until", "Alerts wait until the source has one of these texts, or `pattern:regex`");
    let during = Key::new("hold_while", "Alerts wait while the source has one of these texts, or `pattern:regex`");
    let needed = table.each(until, pattern).unwrap_or_default();
    let forbidden = table.each(during, pattern).unwrap_or_default();
    if needed.is_empty() && forbidden.is_empty() { None } else { Some(Box::new(Gate { needed, forbidden })) }
}
