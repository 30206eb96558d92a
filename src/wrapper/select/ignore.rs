//! Leaves out what the user does not want kept: by selector, by path, or by pattern.

use anyhow::Result;
use regex::Regex;
use serde::{Deserialize, Serialize};

use super::dom::{Dom, Found};
use super::path::Path;
use crate::oem::text::{regex_fault, tidy};
use crate::oem::{Builder, Flags, NodeId, Tree, Value};
use crate::wrapper::Selector;
use crate::wrapper::lines::line_of;
use crate::wrapper::support::html::{self, Html};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ignore {
    pub(in crate::wrapper) selectors: Vec<Selector>,
    paths: Vec<Path>,
    #[serde(with = "crate::wrapper::portable::as_texts")]
    patterns: Vec<Regex>,
    #[serde(with = "crate::wrapper::portable::as_texts")]
    lines: Vec<Regex>,
}

fn regex(pattern: &str) -> Result<Regex, String> {
    Regex::new(pattern).map_err(|error| format!("this is not a valid regular expression: {}", regex_fault(&error)))
}

impl Ignore {
    /// Takes `path:…`, `pattern:…`, `line:…` or a selector. For data with no markup, a bare word or JSONPath is a path.
    pub fn add(&mut self, rule: &str) -> Result<(), String> {
        if let Some(pattern) = rule.strip_prefix("pattern:") {
            self.patterns.push(regex(pattern)?);
        } else if let Some(pattern) = rule.strip_prefix("line:") {
            self.lines.push(regex(pattern)?);
        } else if let Some(labels) = rule.strip_prefix("path:") {
            self.paths.push(Path::parse(labels));
        } else if let Some(json_path) = rule.strip_prefix('$') {
            let labels = json_path
                .replacen("[*]", if json_path.starts_with('[') { ".item" } else { "" }, 1)
                .replace("[*]", "")
                .replace("..", ".#.")
                .replace('*', "%");
            if labels.contains('[') {
                return Err("only keys, `[*]` and `..` can be used in a JSONPath to ignore".to_owned());
            }
            self.paths.push(Path::parse(labels.trim_start_matches('.')));
        } else {
            self.selectors.push(Selector::parse(rule, false)?);
        }
        Ok(())
    }

    /// Takes the elements that the selectors match out of a document, and says which they were.
    pub(in crate::wrapper) fn detach(&self, html: &mut Html) -> Result<Vec<html::NodeId>> {
        let mut ids = Vec::new();
        Dom::with(html, |dom| {
            for selector in &self.selectors {
                for found in dom.select(selector, None)? {
                    if let Found::Element(element) = found
                        && element.id() != dom.html.root_element().id()
                    {
                        ids.push(element.id());
                    }
                }
            }
            anyhow::Ok(())
        })?;
        for &id in &ids {
            html.detach(id);
        }
        Ok(ids)
    }

    pub(in crate::wrapper) fn apply(&self, tree: Tree) -> Tree {
        let mut paths = self.paths.clone();
        if tree.kind == crate::oem::Kind::Data {
            paths.extend(self.selectors.iter().map(|selector| Path::parse(&selector.text)));
        }
        if paths.is_empty() && self.patterns.is_empty() && self.lines.is_empty() {
            return tree;
        }
        let mut out = Builder::rootless(tree.kind);
        self.copy(&tree, Tree::ROOT, &paths, &mut Vec::new(), &mut out);
        out.finish()
    }

    fn drops_line(&self, tree: &Tree, node: NodeId) -> bool {
        if self.lines.is_empty() {
            return false;
        }
        line_of(tree, node).is_some_and(|line| self.lines.iter().any(|pattern| pattern.is_match(&line)))
    }

    fn copy(&self, tree: &Tree, node: NodeId, paths: &[Path], trail: &mut Vec<NodeId>, out: &mut Builder) {
        let value = tree.value(node);
        let is_legible = !self.patterns.is_empty() && (value.is_number() || value.as_text().is_some());
        if is_legible && self.patterns.iter().any(|pattern| pattern.is_match(&value.to_text())) {
            let mut rest = value.to_text().into_owned();
            for pattern in &self.patterns {
                rest = pattern.replace_all(&rest, "").into_owned();
            }
            let rest = tidy(&rest);
            // The point or the sign of a number is nothing without its digits.
            let is_left = if value.is_number() { rest.contains(char::is_numeric) } else { !rest.is_empty() };
            if is_left || node == Tree::ROOT {
                out.leaf(tree.label(node), &Value::text(rest), tree.flags(node));
            }
            return;
        }
        out.open_like(tree, node, tree.flags(node));
        let mut is_in_dropped_line = false;
        for child in tree.children(node) {
            // A link belongs to the text before it.
            if !tree.flags(child).has(Flags::DETAIL) {
                is_in_dropped_line = self.drops_line(tree, child);
            }
            trail.push(child);
            if !is_in_dropped_line && !paths.iter().any(|path| path.matches(tree, trail)) {
                self.copy(tree, child, paths, trail, out);
            }
            trail.pop();
        }
        out.close();
    }
}
