//! A bounded summary of a document's structure, with no content: what structural similarity is measured on.

use anyhow::Result;

use super::suggest::steady_among;
use crate::oem::{Builder, Flags, HashSet, Kind, Tree, Value};
use crate::source::Document;
use crate::wrapper::formats::html;
use crate::wrapper::page::outline::{Role, role};
use crate::wrapper::support::decode;
use crate::wrapper::support::html::{ElementRef, Html};
use crate::wrapper::{Format, Wrapper};

/// The measure takes quadratic time and more, so a summary has no more nodes than this.
const MAX_NODES: usize = 150;

/// A node of the document that the summary keeps.
struct Kept<N> {
    node: N,
    label: String,
    /// Their places among those kept.
    children: std::ops::Range<usize>,
}

fn add<N>(kept: &[Kept<N>], index: usize, out: &mut Builder) {
    out.open(&kept[index].label, &Value::Object, Flags::NONE);
    for child in kept[index].children.clone() {
        add(kept, child, out);
    }
    out.close();
}

/// Takes nodes breadth first. If `once`, a label stands once among its siblings, so that a list's length is no
/// part of the structure.
fn summarize<N: Copy, C: Iterator<Item = N>>(
    root: N,
    once: bool,
    label: impl Fn(N) -> String,
    children: impl Fn(N) -> C,
) -> Tree {
    let mut kept = vec![Kept { node: root, label: label(root), children: 0..0 }];
    let mut next = 0;
    while next < kept.len() {
        let first = kept.len();
        let mut seen = HashSet::default();
        for node in children(kept[next].node) {
            if kept.len() == MAX_NODES {
                break;
            }
            let label = label(node);
            let is_new = seen.insert(label.clone());
            if is_new || !once {
                kept.push(Kept { node, label, children: 0..0 });
            }
        }
        kept[next].children = first..kept.len();
        next += 1;
    }
    let mut out = Builder::rootless(Kind::Markup);
    add(&kept, 0, &mut out);
    out.finish()
}

pub(in crate::wrapper) fn of_page(html: &Html) -> Tree {
    let root = html.root_element();
    let label = |element: ElementRef| {
        let class = element.attr("class").and_then(steady_among);
        class.map_or_else(|| element.name().to_owned(), |class| format!("{}.{class}", element.name()))
    };
    let is_shown = |element: &ElementRef| role(element.tag()) != Role::Unseen;
    summarize(root.child_elements().last().unwrap_or(root), true, label, |element| {
        element.child_elements().filter(is_shown)
    })
}

/// A small XML or JSON document is its own summary.
pub(crate) fn of_document(document: &Document) -> Result<Tree> {
    let plain = Wrapper::default();
    let format = plain.format_of(document);
    if format == Format::Html {
        return Ok(of_page(&html::parse(&decode::decode(document, None))?));
    }
    let tree = plain.read(document)?.tree;
    let root = if format == Format::Xml { tree.children(Tree::ROOT).next().unwrap_or(Tree::ROOT) } else { Tree::ROOT };
    Ok(summarize(root, tree.size() > MAX_NODES, |node| tree.label(node).to_owned(), |node| tree.children(node)))
}
