//! Regular expressions in XPath: `matches`, `replace` and `tokenize`, and EXSLT's `re:` functions.

use std::cell::RefCell;
use std::rc::Rc;

use anyhow::{Result, anyhow};
use regex::{Captures, Regex, RegexBuilder};

use super::functions::{Call, Function, text, texts, truth};
use super::syntax::Expr;
use super::value::Item;
use crate::oem::HashMap;
use crate::oem::text::regex_fault;

/// A pattern that is made from the document may differ at every node.
const MOST_KEPT: usize = 64;

#[derive(Default)]
pub(super) struct Patterns(RefCell<HashMap<(String, String), Rc<Regex>>>);

fn compile(pattern: &str, flags: &str) -> Result<Regex, String> {
    if let Some(flag) = flags.chars().find(|flag| !"gimqsx".contains(*flag)) {
        return Err(format!("`{flag}` is not a flag of a regular expression; the flags are g, i, m, q, s and x"));
    }
    let source = if flags.contains('q') { regex::escape(pattern) } else { pattern.to_owned() };
    RegexBuilder::new(&source)
        .case_insensitive(flags.contains('i'))
        .multi_line(flags.contains('m'))
        .dot_matches_new_line(flags.contains('s'))
        .ignore_whitespace(flags.contains('x'))
        .build()
        .map_err(|error| format!("`{pattern}` is not a valid regular expression: {}", regex_fault(&error)))
}

/// Which argument has the flags, for a function whose second argument is a pattern.
fn place_of_flags(name: &str) -> Option<usize> {
    match name {
        "matches" | "tokenize" | "re:test" | "re:match" | "re:replace" => Some(2),
        "replace" => Some(3),
        _ => None,
    }
}

/// Finds a fault in a pattern that is written out.
pub(super) fn check(function: &Function, arguments: &[Expr]) -> Result<(), String> {
    let Some(place) = place_of_flags(function.name) else { return Ok(()) };
    match (arguments.get(1), arguments.get(place)) {
        (Some(Expr::Text(pattern)), None) => compile(pattern, "").map(drop),
        (Some(Expr::Text(pattern)), Some(Expr::Text(flags))) => compile(pattern, flags).map(drop),
        _ => Ok(()),
    }
}

fn regex(call: &Call, flags: usize) -> Result<Rc<Regex>> {
    let key = (call.text(1).into_owned(), call.text(flags).into_owned());
    let mut kept = call.nodes.patterns.0.borrow_mut();
    if let Some(regex) = kept.get(&key) {
        return Ok(regex.clone());
    }
    let regex = Rc::new(compile(&key.0, &key.1).map_err(|fault| anyhow!(fault))?);
    if kept.len() == MOST_KEPT {
        kept.clear();
    }
    kept.insert(key, regex.clone());
    Ok(regex)
}

pub(super) fn matches(call: &Call) -> Result<Vec<Item>> {
    truth(regex(call, 2)?.is_match(&call.text(0)))
}

/// With the flag `g`, every match. Otherwise the first, and then its groups.
pub(super) fn find(call: &Call) -> Result<Vec<Item>> {
    let regex = regex(call, 2)?;
    let subject = call.text(0);
    if call.text(2).contains('g') {
        return texts(regex.find_iter(&subject).map(|found| found.as_str()));
    }
    let Some(groups) = regex.captures(&subject) else { return Ok(Vec::new()) };
    texts(groups.iter().map(|group| group.map_or("", |group| group.as_str())))
}

pub(super) fn tokenize(call: &Call) -> Result<Vec<Item>> {
    let subject = call.text(0);
    if call.arguments.len() == 1 || subject.is_empty() {
        return texts(subject.split_ascii_whitespace());
    }
    texts(regex(call, 2)?.split(&subject))
}

pub(super) fn replace(call: &Call) -> Result<Vec<Item>> {
    let template = call.text(2);
    let is_literal = call.text(3).contains('q');
    let fill = |groups: &Captures| if is_literal { template.to_string() } else { expand(&template, '$', groups) };
    text(regex(call, 3)?.replace_all(&call.text(0), fill))
}

/// EXSLT's takes the flags first, replaces once unless they have `g`, and in lxml writes a group as `\1`.
pub(super) fn replace_as_exslt(call: &Call) -> Result<Vec<Item>> {
    let template = call.text(3);
    let most = if call.text(2).contains('g') { 0 } else { 1 };
    text(regex(call, 2)?.replacen(&call.text(0), most, |groups: &Captures| expand(&template, '\\', groups)))
}

/// `sign` and a digit stand for a group, and a backslash makes itself or the sign plain.
fn expand(template: &str, sign: char, groups: &Captures) -> String {
    let mut out = String::new();
    let mut chars = template.chars().peekable();
    while let Some(c) = chars.next() {
        let next = chars.peek().copied().unwrap_or(' ');
        if let Some(group) = next.to_digit(10).filter(|_| c == sign) {
            out.push_str(groups.get(group as usize).map_or("", |group| group.as_str()));
            chars.next();
        } else if c == '\\' && (next == '\\' || next == sign) {
            out.push(next);
            chars.next();
        } else {
            out.push(c);
        }
    }
    out
}
