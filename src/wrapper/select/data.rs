//! Selects from anything that has JSON's shape: by JSONPath, by jq, or by name.

use std::borrow::Cow;

use anyhow::{Result, anyhow};
use serde_json::Value as Json;

use super::selector::{Selector, SelectorKind};

/// A part of the document, or something that jq made of it.
pub(in crate::wrapper) type Match<'a> = Cow<'a, Json>;

pub(in crate::wrapper) fn by_name<'a>(name: &str, json: &'a Json) -> Option<&'a Json> {
    let same = |key: &str| key.trim().eq_ignore_ascii_case(name);
    let loosely = || json.as_object()?.iter().find(|(key, _)| same(key)).map(|(_, value)| value);
    json.get(name).or_else(|| name.split('.').try_fold(json, |inner, key| inner.get(key))).or_else(loosely)
}

pub(in crate::wrapper) fn find<'a>(select: &Selector, json: &'a Json) -> Result<Vec<Match<'a>>> {
    let found = match &select.kind {
        SelectorKind::Jq(program) => {
            let results = program.run(json).map_err(|error| anyhow!("`{}` failed: {error}", select.text))?;
            return Ok(results.into_iter().map(Cow::Owned).collect());
        }
        SelectorKind::JsonPath(path) => path.query(json).all(),
        SelectorKind::XPath(_) if select.text.starts_with("xpath") || select.text.starts_with("//") => {
            let misplaced = || anyhow!("`{}` is XPath, but the source is not HTML or XML", select.text);
            vec![by_name(&select.text, json).ok_or_else(misplaced)?]
        }
        // `price` is also CSS, and `@id` XPath.
        _ => by_name(&select.text, json).into_iter().collect(),
    };
    Ok(found.into_iter().map(Cow::Borrowed).collect())
}

/// As `find`, with matches that last as long as the document.
pub(in crate::wrapper) fn find_within<'a>(select: &Selector, within: &Match<'a>) -> Result<Vec<Match<'a>>> {
    match within {
        Cow::Borrowed(json) => find(select, json),
        Cow::Owned(json) => Ok(find(select, json)?.into_iter().map(|found| Cow::Owned(found.into_owned())).collect()),
    }
}

/// As `find`, less the nulls that jq gives for what is not there.
pub(in crate::wrapper) fn find_present<'a>(select: &Selector, json: &'a Json) -> Result<Vec<Match<'a>>> {
    let mut found = find(select, json)?;
    if is_program(select) {
        found.retain(|found| !found.is_null());
    }
    Ok(found)
}

pub(in crate::wrapper) fn is_program(select: &Selector) -> bool {
    matches!(select.kind, SelectorKind::Jq(_))
}

/// Whether its matches are a list even when there is one, so that a second does not change the tree's shape.
pub(in crate::wrapper) fn can_match_many(select: &Selector) -> bool {
    match &select.kind {
        SelectorKind::Jq(program) => program.is_stream,
        _ => select.text.contains(['*', '?', ':', ',']) || select.text.contains(".."),
    }
}

/// Whether each match is a member of a list, and so one record even if it is a list itself.
pub(in crate::wrapper) fn lists_members(select: &Selector) -> bool {
    select.text.ends_with("*]") || (is_program(select) && can_match_many(select))
}

/// Whether the list that `select` picks from is there: then finding none of its members is an answer.
pub(in crate::wrapper) fn is_empty_list(select: &Selector, json: &Json) -> bool {
    let text = &select.text;
    if is_program(select) {
        // jq fails on a list that is missing, unless it is told not to.
        let is_lenient = ["?", "..", "try", "// empty"].iter().any(|sign| text.contains(sign));
        return !is_lenient && find(select, json).is_ok_and(|found| found.iter().all(|found| found.is_array()));
    }
    let list = text
        .strip_suffix(".*")
        .or(text.strip_suffix("[*]"))
        .or_else(|| text.split_once("[?").map(|(list, _)| list))
        .unwrap_or(text);
    let found = Selector::parse(list, true).ok().and_then(|list| find(&list, json).ok()).unwrap_or_default();
    found.iter().any(|list| list.is_array() || (list.is_object() && *json != **list))
}
