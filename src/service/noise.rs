//! Finds the parts of a source that raise an alert at nearly every poll, and the rule that would ignore each.

use std::collections::BTreeMap;

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::look::Look;
use super::recent::Recent;
use crate::diff::words::{Mark, Span, mark_words};
use crate::doem::Oid;
use crate::doem::news::Verdict;
use crate::doem::report::{Change, ChangeKind};
use crate::oem::{HashMap, NodeId, Time, Tree};
use crate::wrapper::path_to;

const LEAST_POLLS: usize = 4;
/// "Nearly every", in percent.
const NEARLY_ALL: usize = 75;
const PARTS_NAMED: usize = 10;
/// A pattern needs this many unchanged letters around a change, or it would match too much.
const LEAST_ANCHOR: usize = 8;
/// How far back to look for the text that a user points at.
const VERSIONS_SEARCHED: usize = 50;

/// A part of a source that changed in `changes` of the last `polls` polls.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Noisy {
    pub path: String,
    pub changes: usize,
    pub polls: usize,
    /// The line to put in the subscription.
    pub ignore: String,
}

fn is_text(label: &str) -> bool {
    matches!(label, "paragraph" | "sentence" | "item" | "heading" | "text")
}

/// A pattern of the words around what changed, if enough of them stay.
fn pattern_rule(old: &str, new: &str) -> Option<String> {
    let digits = regex::Regex::new(r"[0-9]([0-9:,]|\\[.\-])*").expect("a fixed pattern");
    let loose = |text: &str| digits.replace_all(&regex::escape(text), r"[0-9][-0-9.,:]*").into_owned();
    let letters = |text: &str| text.chars().filter(|c| c.is_alphabetic()).count();
    if loose(old) == loose(new) {
        return if letters(new) >= LEAST_ANCHOR { Some(format!("pattern:^{}$", loose(new))) } else { None };
    }
    let spans = mark_words(old, new);
    let unchanged = |span: Option<&Span>| span.filter(|span| span.mark == Mark::Same).map(|span| span.text.clone());
    let start = unchanged(spans.first()).unwrap_or_default();
    let end = unchanged(spans.last()).unwrap_or_default();
    // Two sentences share words by chance, so only a label such as "Tip: " says that the next will have them too.
    let is_label = start.trim_end().ends_with([':', '：']) && letters(&start) > 0;
    if is_label {
        return Some(format!("pattern:^{}.*$", loose(&start)));
    }
    let is_mostly_same = letters(&start) + letters(&end) >= LEAST_ANCHOR.max(letters(new) / 2);
    if is_mostly_same { Some(format!("pattern:^{}.*{}$", loose(&start), loose(&end))) } else { None }
}

fn label_path(tree: &Tree, node: NodeId) -> String {
    let mut labels: Vec<&str> =
        std::iter::once(node).chain(tree.ancestors(node)).map(|step| tree.label(step)).collect();
    labels.pop();
    labels.reverse();
    labels.join(".")
}

/// The rule that would ignore an update that a user points at: in data its path, and in a document the words around
/// what changed, or else the place of the text. `None` if no recent version has that text.
pub(crate) fn ignore_rule(
    look: Option<&Look>,
    path: &str,
    label: &str,
    old: &str,
    new: &str,
) -> Result<Option<String>> {
    if !is_text(label) {
        return Ok(Some(format!("path:{path}")));
    }
    if let Some(rule) = pattern_rule(old, new) {
        return Ok(Some(rule));
    }
    let Some(look) = look else { return Ok(None) };
    let times = look.change_times(Time::END, VERSIONS_SEARCHED)?;
    let (past, _) = look.past(times.last().copied().unwrap_or(Time::END))?;
    for at in times {
        let tree = past.doem.snapshot(at).tree;
        let is_meant = |&node: &NodeId| tree.text(node) == Some(new) && label_path(&tree, node) == path;
        if let Some(node) = (0..tree.size()).find(is_meant) {
            return Ok(Some(format!("path:{}", path_to(&tree, node))));
        }
    }
    Ok(None)
}

/// One object, its latest update, and how many it has had.
struct Restless<'a> {
    tree: &'a Tree,
    node: NodeId,
    change: &'a Change,
    updates: usize,
}

impl Restless<'_> {
    /// `is_whole_column` if every value under the same labels is as restless.
    fn rule(&self, is_whole_column: bool) -> String {
        if let ChangeKind::Updated { old, new } = &self.change.kind
            && is_text(&self.change.thing.label)
            && let Some(rule) = old.as_str().zip(new.as_str()).and_then(|(old, new)| pattern_rule(old, new))
        {
            return rule;
        }
        let path = if is_whole_column { label_path(self.tree, self.node) } else { path_to(self.tree, self.node) };
        format!("path:{path}")
    }
}

/// Counts by object: a column in which different rows change at each poll is news, and no noise.
pub(super) fn find(recent: &Recent) -> Vec<Noisy> {
    let is_often = |count: usize| recent.polls >= LEAST_POLLS && count * 100 >= recent.polls * NEARLY_ALL;
    let mut objects: BTreeMap<Oid, Restless> = BTreeMap::new();
    for poll in &recent.changed {
        for (change, verdict) in &poll.changes {
            let is_told_update =
                matches!(change.kind, ChangeKind::Updated { .. }) && !matches!(verdict, Verdict::Minor(_));
            let Some(node) = change.place.node.filter(|_| is_told_update) else { continue };
            let restless = Restless { tree: &poll.snapshot.tree, node, change, updates: 0 };
            objects.entry(poll.snapshot.oids[node]).or_insert(restless).updates += 1;
        }
    }
    let mut columns: BTreeMap<Option<&str>, Vec<&Restless>> = BTreeMap::new();
    for object in objects.values().filter(|object| is_often(object.updates)) {
        columns.entry(object.change.place.label_path.as_deref()).or_default().push(object);
    }
    let Some(latest) = recent.changed.first().filter(|_| !columns.is_empty()) else { return Vec::new() };
    let tree = &latest.snapshot.tree;
    let mut sizes: HashMap<String, usize> = HashMap::default();
    for leaf in tree.leaves(Tree::ROOT) {
        *sizes.entry(label_path(tree, leaf)).or_default() += 1;
    }
    let mut parts: Vec<Noisy> = Vec::new();
    for (path, restless) in columns.into_iter().take(PARTS_NAMED) {
        let size = path.and_then(|path| sizes.get(path)).copied().unwrap_or(0);
        for object in restless.iter().take(PARTS_NAMED) {
            let rule = object.rule(restless.len() >= size && !is_text(&object.change.thing.label));
            let ignore = format!("ignore = [{}]", toml::Value::from(rule));
            if parts.iter().all(|part| part.ignore != ignore) {
                parts.push(Noisy {
                    path: object.change.place.path.clone(),
                    changes: object.updates,
                    polls: recent.polls,
                    ignore,
                });
            }
        }
    }
    parts.truncate(PARTS_NAMED);
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_in_a_name_or_label_do_not_cut_the_rule_short() {
        let tree = Tree::from_json(r#"{"post": [{"name": "Sad :[", "id": 7, "views [all]": 10}]}"#).unwrap();
        let views = tree.size() - 1;
        assert_eq!(label_path(&tree, views), "post.views [all]");
        assert_eq!(path_to(&tree, views), "post[Sad :%].views [all]");
    }

    #[test]
    fn a_pattern_is_made_only_of_words_that_stay() {
        assert_eq!(pattern_rule("Tip: oil the oars.", "Tip: bail first.").unwrap(), "pattern:^Tip: .*$");
        assert_eq!(pattern_rule("Oil the oars each spring.", "Oil the boat and carry a spare rowlock."), None);
        assert_eq!(pattern_rule("12", "14"), None);
    }
}
