//! Finds the parts of a source that raise an alert at nearly every poll, and the rule that would ignore each.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::Regex;
use schemars::JsonSchema;
use serde::Serialize;

use super::recent::Recent;
use crate::doem::Oid;
use crate::doem::news::Verdict;
use crate::doem::report::{Change, ChangeKind};
use crate::oem::{HashMap, NodeId, Tree};
use crate::wrapper::path_to;

const LEAST_POLLS: usize = 4;
/// "Nearly every", in percent.
const NEARLY_ALL: usize = 75;
const PARTS_NAMED: usize = 10;
/// A pattern needs this many unchanged letters around a change, or it would match too much.
const LEAST_ANCHOR: usize = 8;
const MONTHS: &str = "January|February|March|April|May|June|July|August|September|October|November|December";
const DAYS: &str = "Monday|Tuesday|Wednesday|Thursday|Friday|Saturday|Sunday";

/// A part of a source that changed in `changes` of the last `polls` polls.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Noisy {
    pub path: String,
    pub changes: usize,
    pub polls: usize,
    /// The line to put in the subscription.
    pub ignore: String,
    /// What that line adds to `ignore`.
    pub rule: String,
}

pub(crate) fn is_text(label: &str) -> bool {
    matches!(label, "paragraph" | "sentence" | "item" | "heading" | "text")
}

/// A pattern for `text` in which numbers, and the names of days and months beside them, may be any.
fn loose(text: &str) -> String {
    static DIGITS: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"[0-9]([0-9:,]|\\[.\-])*").expect("a fixed pattern"));
    static DATE_WORD: LazyLock<Regex> = LazyLock::new(|| {
        let whole = MONTHS.split('|').chain(DAYS.split('|'));
        let names: Vec<&str> = whole.flat_map(|name| [name, &name[..3]]).collect();
        Regex::new(&format!(r"\b({})\b", names.join("|"))).expect("a fixed pattern")
    });
    let escaped = regex::escape(text);
    if !DIGITS.is_match(&escaped) {
        return escaped;
    }
    DATE_WORD.replace_all(&DIGITS.replace_all(&escaped, r"[0-9][-0-9.,:]*"), r"\w+").into_owned()
}

/// A pattern that tomorrow's text will match too: the same words around other numbers, or after the same label.
pub(crate) fn pattern_rule(old: &str, new: &str) -> Option<String> {
    let letters = |text: &str| text.chars().filter(|c| c.is_alphabetic()).count();
    if loose(old) == loose(new) {
        return if letters(new) >= LEAST_ANCHOR { Some(format!("pattern:^{}$", loose(new))) } else { None };
    }
    // Two sentences share words by chance, so only a label such as "Tip:" says that the next will have them too.
    let label = new.split_inclusive([':', '：']).next().filter(|label| label.ends_with([':', '：']))?;
    let space = if new[label.len()..].starts_with(' ') { " " } else { "" };
    let is_label = old.starts_with(label) && letters(label) > 0 && (!space.is_empty() || label.ends_with('：'));
    if is_label { Some(format!("pattern:^{}{space}.*$", loose(label))) } else { None }
}

pub(crate) fn label_path(tree: &Tree, node: NodeId) -> String {
    let mut labels: Vec<&str> =
        std::iter::once(node).chain(tree.ancestors(node)).map(|step| tree.label(step)).collect();
    labels.pop();
    labels.reverse();
    labels.join(".")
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
            let ignore = format!("ignore = [{}]", toml::Value::from(rule.as_str()));
            if parts.iter().all(|part| part.ignore != ignore) {
                parts.push(Noisy {
                    path: object.change.place.path.clone(),
                    changes: object.updates,
                    polls: recent.polls,
                    ignore,
                    rule,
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
        assert_eq!(pattern_rule("Tip: oil the oars.", "Tip: oil the locks.").unwrap(), "pattern:^Tip: .*$");
        assert_eq!(pattern_rule("Our guest today is Ann, from Leeds.", "Our guest today is Bob, from Leeds."), None);
        let rule = pattern_rule("Last updated Mon 30 March 2026", "Last updated Tue 31 March 2026").unwrap();
        assert!(Regex::new(&rule["pattern:".len()..]).unwrap().is_match("Last updated Wed 1 April 2026"), "{rule}");
    }
}
