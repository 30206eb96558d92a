//! Leaves out what the user does not want kept: by selector, by path, or by pattern.

use anyhow::Result;
use regex::Regex;
use scraper::Html;
use serde::{Deserialize, Serialize};

use super::dom::{Dom, Found};
use crate::oem::text::{like, regex_fault, tidy};
use crate::oem::{Builder, NodeId, Tree, Value};
use crate::wrapper::Selector;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ignore {
    pub(in crate::wrapper) selectors: Vec<Selector>,
    /// Labels from the root, with `%` and `#` as in a query.
    paths: Vec<Vec<String>>,
    #[serde(with = "crate::wrapper::portable::as_texts")]
    patterns: Vec<Regex>,
}

impl Ignore {
    /// Takes `path:…`, `pattern:…` or a selector. For data with no markup, a bare word or JSONPath is a path.
    pub fn add(&mut self, rule: &str) -> Result<(), String> {
        let path =
            |text: &str| text.trim().trim_start_matches("ViewRoot.").split('.').map(str::to_owned).collect::<Vec<_>>();
        if let Some(pattern) = rule.strip_prefix("pattern:") {
            let pattern = Regex::new(pattern)
                .map_err(|error| format!("this is not a valid regular expression: {}", regex_fault(&error)))?;
            self.patterns.push(pattern);
        } else if let Some(labels) = rule.strip_prefix("path:") {
            self.paths.push(path(labels));
        } else if let Some(json_path) = rule.strip_prefix('$') {
            let labels = json_path
                .replacen("[*]", if json_path.starts_with('[') { ".item" } else { "" }, 1)
                .replace("[*]", "")
                .replace("..", ".#.")
                .replace('*', "%");
            if labels.contains('[') {
                return Err("only keys, `[*]` and `..` can be used in a JSONPath to ignore".to_owned());
            }
            self.paths.push(path(labels.trim_start_matches('.')));
        } else {
            self.selectors.push(Selector::parse(rule, false)?);
        }
        Ok(())
    }

    /// Takes the elements that the selectors match out of a document, and says which they were.
    pub(in crate::wrapper) fn detach(&self, html: &mut Html) -> Result<Vec<ego_tree::NodeId>> {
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
            if let Some(mut node) = html.tree.get_mut(id) {
                node.detach();
            }
        }
        Ok(ids)
    }

    pub(in crate::wrapper) fn apply(&self, tree: Tree) -> Tree {
        let mut paths = self.paths.clone();
        if tree.kind == crate::oem::Kind::Data {
            paths.extend(self.selectors.iter().map(|selector| selector.text.split('.').map(str::to_owned).collect()));
        }
        if paths.is_empty() && self.patterns.is_empty() {
            return tree;
        }
        let mut out = Builder::rootless(tree.kind);
        self.copy(&tree, Tree::ROOT, &paths, &mut Vec::new(), &mut out);
        out.finish()
    }

    fn copy<'t>(
        &self,
        tree: &'t Tree,
        node: NodeId,
        paths: &[Vec<String>],
        labels: &mut Vec<&'t str>,
        out: &mut Builder,
    ) {
        if let Some(text) = tree.text(node).filter(|text| self.patterns.iter().any(|pattern| pattern.is_match(text))) {
            let mut rest = text.to_owned();
            for pattern in &self.patterns {
                rest = pattern.replace_all(&rest, "").into_owned();
            }
            let rest = tidy(&rest);
            if !rest.is_empty() || node == Tree::ROOT {
                out.leaf(tree.label(node), &Value::text(rest), tree.flags(node));
            }
            return;
        }
        out.open_like(tree, node, tree.flags(node));
        for child in tree.children(node) {
            labels.push(tree.label(child));
            if !paths.iter().any(|path| path_matches(path, labels)) {
                self.copy(tree, child, paths, labels, out);
            }
            labels.pop();
        }
        out.close();
    }
}

fn path_matches(path: &[String], labels: &[&str]) -> bool {
    // `reached[n]`: whether the steps so far can account for the first n labels.
    let mut reached: Vec<bool> = (0..=labels.len()).map(|count| count == 0).collect();
    for step in path {
        if step == "#" {
            for count in 1..=labels.len() {
                reached[count] |= reached[count - 1];
            }
        } else {
            for count in (1..=labels.len()).rev() {
                reached[count] = reached[count - 1] && like(labels[count - 1], step, false);
            }
            reached[0] = false;
        }
    }
    reached[labels.len()]
}
