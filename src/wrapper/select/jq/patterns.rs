//! The one function that all of jq's regular expressions are built on.

use std::cell::RefCell;
use std::rc::Rc;

use regex::{Match, Regex, RegexBuilder};

use super::value::{Error, Outcome, Val};
use crate::oem::text::regex_fault;

const MOST_KEPT: usize = 16;

thread_local! {
    /// A program tries the same few patterns on every record.
    static KEPT: RefCell<Vec<(Val, Rc<Regex>)>> = const { RefCell::new(Vec::new()) };
}

fn compile(pattern: &str, flags: &str) -> Outcome<Regex> {
    if let Some(flag) = flags.chars().find(|flag| !"gimnpsx".contains(*flag)) {
        return Err(Error::str(format!("`{flag}` is not a flag of a regular expression")));
    }
    RegexBuilder::new(pattern)
        .case_insensitive(flags.contains('i'))
        .dot_matches_new_line(flags.contains(['m', 'p']))
        .ignore_whitespace(flags.contains('x'))
        .build()
        .map_err(|error| Error::str(format!("`{pattern}` is not a valid regular expression: {}", regex_fault(&error))))
}

/// The matches in `text` of `[pattern, flags]`, as jq's `match` describes them.
pub(super) fn matches(text: &str, argument: &Val) -> Outcome {
    let (pattern, flags) = match argument.list()? {
        [pattern] | [pattern, Val::Null] => (pattern.text()?, ""),
        [pattern, flags] => (pattern.text()?, flags.text()?),
        _ => return Err(argument.is_not("a pattern and its flags")),
    };
    let regex = KEPT.with_borrow_mut(|kept| {
        if let Some((_, regex)) = kept.iter().find(|(source, _)| source == argument) {
            return Ok::<_, Error>(regex.clone());
        }
        let regex = Rc::new(compile(pattern, flags)?);
        kept.truncate(MOST_KEPT);
        kept.insert(0, (argument.clone(), regex.clone()));
        Ok(regex)
    })?;
    let found = regex.captures_iter(text).filter(|groups| !(flags.contains('n') && groups[0].is_empty()));
    let described = found.take(if flags.contains('g') { usize::MAX } else { 1 }).map(|groups| {
        let named = groups.iter().zip(regex.capture_names()).skip(1);
        let captures = named.map(|(group, name)| describe(text, group, ("name", name.map_or(Val::Null, Val::from))));
        describe(text, groups.get(0), ("captures", captures.collect()))
    });
    Ok(described.collect())
}

fn describe(text: &str, found: Option<Match>, more: (&str, Val)) -> Val {
    let offset = found.map_or(-1, |found| text[..found.start()].chars().count() as isize);
    let length = found.map_or(0, |found| found.as_str().chars().count());
    let string = found.map_or(Val::Null, |found| found.as_str().into());
    Val::object([("offset", offset.into()), ("length", length.into()), ("string", string), more])
}
