//! A tree written out as lines, for rules that look for text.

use serde_json::Value as Json;

use crate::oem::{Flags, Kind, NodeId, Tree};

/// The line that `node` is by itself. In data that is as in indented JSON, so that a rule can name a key.
pub(crate) fn line_of(tree: &Tree, node: NodeId) -> Option<String> {
    if tree.is_complex(node) {
        let is_row = tree.label(node) == "row" && tree.kind == Kind::Prose;
        if !is_row {
            return None;
        }
        let cells: Vec<String> =
            tree.children(node).filter(|&cell| is_shown(tree, cell)).filter_map(|cell| line_of(tree, cell)).collect();
        return Some(cells.join(" "));
    }
    let value = tree.value(node);
    if tree.kind != Kind::Data {
        return Some(value.to_text().into_owned());
    }
    let written = value.as_text().map_or_else(|| value.to_text().into_owned(), |text| Json::from(text).to_string());
    let is_field = node != Tree::ROOT && !tree.flags(node).has(Flags::LISTED);
    Some(if is_field { format!("{}: {written}", Json::from(tree.label(node))) } else { written })
}

/// All its lines, with a page's furniture.
pub(crate) fn text_of(tree: &Tree) -> String {
    let mut text = String::new();
    write(tree, Tree::ROOT, &mut text);
    text
}

fn write(tree: &Tree, node: NodeId, text: &mut String) {
    let line = line_of(tree, node);
    if let Some(line) = &line {
        text.extend([line, "\n"]);
    }
    for child in tree.children(node).filter(|&child| is_shown(tree, child)) {
        if line.is_none() || tree.is_complex(child) {
            write(tree, child, text);
        }
    }
}

/// A link's words are in the text before it, and a quiet value is a copy that was made for filters.
fn is_shown(tree: &Tree, node: NodeId) -> bool {
    let flags = tree.flags(node);
    let is_copy = flags.has(Flags::QUIET) && !tree.is_complex(node);
    !flags.has(Flags::DETAIL) && !is_copy
}
