//! A bounded summary of a document's structure, with no content: what structural similarity is measured on.

use anyhow::Result;
use scraper::{ElementRef, Html};

use super::suggest::steady_among;
use crate::oem::{Builder, Flags, HashSet, Kind, Tree, Value};
use crate::source::Document;
use crate::wrapper::formats::html;
use crate::wrapper::page::outline::{Role, role};
use crate::wrapper::support::decode;
use crate::wrapper::{Format, Wrapper};

/// The measure takes quadratic time and more, so a summary has no more nodes than this.
const MAX_NODES: usize = 150;

/// Takes nodes breadth first. If `once`, a label stands once among its siblings, so that a list's length is no
/// part of the structure.
fn summarize<N: Copy, C: Iterator<Item = N>>(
    root: N,
    once: bool,
    label: impl Fn(N) -> String,
    children: impl Fn(N) -> C,
) -> Tree {
    let mut nodes = vec![(root, label(root), 0..0)];
    let mut next = 0;
    while next < nodes.len() {
        let (first, mut seen) = (nodes.len(), HashSet::default());
        let labelled = children(nodes[next].0).map(|child| (child, label(child), 0..0));
        let kept: Vec<_> =
            labelled.filter(|child| seen.insert(child.1.clone()) || !once).take(MAX_NODES - first).collect();
        nodes.extend(kept);
        nodes[next].2 = first..nodes.len();
        next += 1;
    }
    fn add<N>(nodes: &[(N, String, std::ops::Range<usize>)], index: usize, out: &mut Builder) {
        out.open(&nodes[index].1, &Value::Object, Flags::NONE);
        nodes[index].2.clone().for_each(|child| add(nodes, child, out));
        out.close();
    }
    let mut out = Builder::rootless(Kind::Markup);
    add(&nodes, 0, &mut out);
    out.finish()
}

pub(in crate::wrapper) fn of_page(html: &Html) -> Tree {
    let root = html.root_element();
    let label = |element: ElementRef| {
        let class = element.attr("class").and_then(steady_among);
        class.map_or_else(|| element.value().name().to_owned(), |class| format!("{}.{class}", element.value().name()))
    };
    let is_shown = |element: &ElementRef| role(&element.value().name.local) != Role::Unseen;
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
