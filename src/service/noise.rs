//! Finds the parts of a source that change on nearly every poll, and the rule that would ignore each.

use std::collections::BTreeMap;

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::look::Look;
use crate::diff::words::{Mark, Span, mark_words};
use crate::doem::report::{Change, ChangeKind};
use crate::oem::{HashSet, Time};

const POLLS_EXAMINED: usize = 10;
const LEAST_POLLS: usize = 4;
/// "Nearly every", in percent.
const NEARLY_ALL: usize = 75;
const UPDATES_EXAMINED: usize = 200;
const PARTS_NAMED: usize = 10;
/// A pattern needs this much unchanged text around a change, or it would match too much.
const LEAST_ANCHOR: usize = 4;

/// A part of a source that changed in `changes` of the last `polls` polls.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Noisy {
    pub path: String,
    pub changes: usize,
    pub polls: usize,
    /// The line to put in the subscription.
    pub ignore: String,
}

/// The rule that would ignore a change: its path in data, and in a document the words around what changed.
pub(crate) fn ignore_rule(path: &str, label: &str, old: &str, new: &str) -> String {
    if !matches!(label, "paragraph" | "sentence" | "item" | "heading" | "text") {
        return format!("path:{path}");
    }
    let digits = regex::Regex::new(r"[0-9]([0-9:,]|\\[.\-])*").expect("a fixed pattern");
    let loose = |text: &str| digits.replace_all(&regex::escape(text), r"[0-9][-0-9.,:]*").into_owned();
    if loose(old) == loose(new) || old.is_empty() {
        return format!("pattern:^{}$", loose(new));
    }
    let spans = mark_words(old, new);
    let unchanged = |span: Option<&Span>| match span {
        Some(span) if span.mark == Mark::Same => loose(&span.text),
        _ => String::new(),
    };
    let start = unchanged(spans.first());
    let end = unchanged(spans.last());
    if start.len() + end.len() >= LEAST_ANCHOR {
        format!("pattern:^{start}.*{end}$")
    } else {
        format!("pattern:^{}$", loose(new))
    }
}

/// The rule that would ignore an update; `None` for any other change.
fn rule_for_update(change: &Change) -> Option<String> {
    let ChangeKind::Updated { old, new } = &change.kind else { return None };
    let path = change.place.label_path.as_deref()?;
    Some(ignore_rule(path, &change.thing.label, old.as_str().unwrap_or_default(), new.as_str().unwrap_or_default()))
}

pub(super) fn find(look: &Look) -> Result<Vec<Noisy>> {
    let polls = look.polls(Time::END, POLLS_EXAMINED + 1)?;
    let Some(&start) = polls.last() else { return Ok(Vec::new()) };
    let examined = polls.len() - 1;
    let is_often = |count: usize| examined >= LEAST_POLLS && count * 100 >= examined * NEARLY_ALL;
    let recent = look.change_times(Time::END, POLLS_EXAMINED)?.into_iter().filter(|&at| at > start).count();
    if !is_often(recent) {
        return Ok(Vec::new());
    }
    let mut by_rule: BTreeMap<String, Noisy> = BTreeMap::new();
    for version in look.versions(Time::END, recent)? {
        let mut seen = HashSet::default();
        let updates = version.changes.iter().filter_map(|change| Some((change, rule_for_update(change)?)));
        for (change, rule) in updates.take(UPDATES_EXAMINED) {
            if !seen.insert(rule.clone()) {
                continue;
            }
            let part = by_rule.entry(rule).or_insert_with_key(|rule| Noisy {
                path: change.place.path.clone(),
                changes: 0,
                polls: examined,
                ignore: format!("ignore = [{}]", toml::Value::from(rule.as_str())),
            });
            part.changes += 1;
        }
    }
    Ok(by_rule.into_values().filter(|part| is_often(part.changes)).take(PARTS_NAMED).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::doem::History;
    use crate::doem::report::{Extras, changes};
    use crate::oem::Tree;

    #[test]
    fn brackets_in_a_name_or_label_do_not_cut_the_rule_short() {
        let mut history = History::default();
        for (at, views) in [(Time(1), 10), (Time(2), 11)] {
            let document = format!(r#"{{"post": [{{"name": "Sad :[", "id": 7, "views [all]": {views}}}]}}"#);
            history.record(at, Tree::from_json(&document).unwrap()).unwrap();
        }
        let doem = history.doem(Time::BEGINNING);
        let found = changes(&doem.snapshot(Time(1)), &doem.snapshot(Time(2)), Extras::default());
        let rules: Vec<String> = found.iter().filter_map(rule_for_update).collect();
        assert_eq!(rules, ["path:post.views [all]"]);
    }
}
