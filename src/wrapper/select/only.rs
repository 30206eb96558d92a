//! Keeps just what the user asks for: lines with a word, the matches of a pattern, or parts by their paths.

use regex::Regex;
use serde::{Deserialize, Serialize};

use super::path::Path;
use crate::oem::text::{regex_fault, tidy};
use crate::oem::{Builder, Flags, Kind, NodeId, Tree, Value};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Only {
    #[serde(with = "crate::wrapper::portable::as_texts")]
    lines: Vec<Regex>,
    #[serde(with = "crate::wrapper::portable::as_texts")]
    matches: Vec<Regex>,
    paths: Vec<Path>,
}

fn regex(pattern: &str) -> Result<Regex, String> {
    Regex::new(pattern).map_err(|error| format!("this is not a valid regular expression: {}", regex_fault(&error)))
}

impl Only {
    /// Takes `line:…`, `pattern:…`, `path:…`, or words that a line must have.
    pub fn add(&mut self, rule: &str) -> Result<(), String> {
        if let Some(pattern) = rule.strip_prefix("pattern:") {
            self.matches.push(regex(pattern)?);
        } else if let Some(pattern) = rule.strip_prefix("line:") {
            self.lines.push(regex(pattern)?);
        } else if let Some(labels) = rule.strip_prefix("path:") {
            self.paths.push(Path::parse(labels));
        } else if rule.trim().is_empty() {
            return Err("this rule is empty".to_owned());
        } else {
            self.lines.push(regex(&format!("(?i){}", regex::escape(&tidy(rule))))?);
        }
        Ok(())
    }

    pub(in crate::wrapper) fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.matches.is_empty() && self.paths.is_empty()
    }

    /// `None` if nothing matches. What is kept is reported, even from a page's furniture.
    pub(in crate::wrapper) fn apply(&self, tree: &Tree) -> Option<Tree> {
        let mut out = Builder::with_root(tree.kind, tree.label(Tree::ROOT), &Value::Object);
        if tree.is_complex(Tree::ROOT) {
            self.copy_children(tree, Tree::ROOT, &mut Vec::new(), &mut out);
        } else {
            for text in self.kept_of(tree, Tree::ROOT) {
                out.leaf("text", &text, Flags::LISTED);
            }
        }
        if out.size() > 1 { Some(out.finish()) } else { None }
    }

    fn copy_children(&self, tree: &Tree, parent: NodeId, trail: &mut Vec<NodeId>, out: &mut Builder) {
        let mut follows_kept_text = false;
        for node in tree.children(parent) {
            trail.push(node);
            let flags = Flags(tree.flags(node).0 & !Flags::QUIET.0);
            let is_link = flags.has(Flags::DETAIL);
            let is_copy_for_filters = tree.flags(node).has(Flags::QUIET) && !tree.is_complex(node);
            let size_before = out.size();
            if self.keeps_whole(tree, node, trail) || (is_link && follows_kept_text) {
                out.open_like(tree, node, flags);
                for child in tree.children(node) {
                    out.copy(tree, child);
                }
                out.close();
            } else if tree.is_complex(node) && !is_link {
                self.copy_inside(tree, node, flags, trail, out);
            } else if !is_link && !is_copy_for_filters {
                // A bare match is a value, and no paragraph: the next in its place is an update of it.
                let is_bare_match = tree.kind == Kind::Prose && !self.has_line(tree, node);
                let label = if is_bare_match { "match" } else { tree.label(node) };
                for value in self.kept_of(tree, node) {
                    out.leaf(label, &value, flags);
                }
            }
            if !is_link {
                follows_kept_text = out.size() > size_before && self.has_line(tree, node);
            }
            trail.pop();
        }
    }

    /// A record keeps its name, to say whose match it is. A section would lose its heading, and so is left out.
    fn copy_inside(&self, tree: &Tree, node: NodeId, flags: Flags, trail: &mut Vec<NodeId>, out: &mut Builder) {
        let is_record = flags.has(Flags::RECORD);
        if tree.kind == Kind::Prose && !is_record {
            return self.copy_children(tree, node, trail, out);
        }
        let opened = out.open_like(tree, node, flags);
        self.copy_children(tree, node, trail, out);
        if (is_record || flags.has(Flags::LISTED)) && out.size() > opened + 1 {
            let is_name = |&field: &NodeId| matches!(tree.label(field), "title" | "name") && !tree.is_complex(field);
            for name in tree.children(node).filter(is_name) {
                trail.push(name);
                let is_kept_already = self.keeps_whole(tree, name, trail) || !self.kept_of(tree, name).is_empty();
                trail.pop();
                if !is_kept_already {
                    out.copy(tree, name);
                }
            }
        }
        out.close_unless_empty();
    }

    /// A record is one line: its other fields say what the match is about.
    fn keeps_whole(&self, tree: &Tree, node: NodeId, trail: &[NodeId]) -> bool {
        let is_record = tree.flags(node).has(Flags::RECORD | Flags::LISTED) && tree.label(node) != "section";
        let has_line = is_record && tree.children(node).any(|field| self.has_line(tree, field));
        has_line || self.paths.iter().any(|path| path.matches(tree, trail))
    }

    fn has_line(&self, tree: &Tree, node: NodeId) -> bool {
        let value = tree.value(node);
        is_legible(&value)
            && self.lines.iter().any(|pattern| value.to_text().lines().any(|line| pattern.is_match(line)))
    }

    fn kept_of(&self, tree: &Tree, leaf: NodeId) -> Vec<Value<'static>> {
        let value = tree.value(leaf);
        if !is_legible(&value) {
            return Vec::new();
        }
        let text = value.to_text();
        let mut kept: Vec<&str> = Vec::new();
        for line in text.lines() {
            if self.lines.iter().any(|pattern| pattern.is_match(line)) {
                kept.push(line);
                continue;
            }
            for found in self.matches.iter().flat_map(|pattern| pattern.captures_iter(line)) {
                kept.push(found.get(1).unwrap_or(found.get_match()).as_str());
            }
        }
        kept.retain(|piece| !piece.trim().is_empty());
        if kept == [&*text] {
            return vec![value.clone().into_owned()];
        }
        kept.into_iter().map(|piece| Value::text(tidy(piece))).collect()
    }
}

/// An address is not among the words of a page.
fn is_legible(value: &Value) -> bool {
    let is_address = |text: &str| text.contains("://") && !text.contains(' ');
    value.is_number() || value.as_text().is_some_and(|text| !is_address(text))
}
