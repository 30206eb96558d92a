//! The two snapshots of a poll, and what the judge asks about a node in them.

use std::cell::OnceCell;
use std::time::Duration;

use super::Poll;
use super::pieces::{has_any, pieces};
use super::vocabulary::STATES;
use crate::diff::Matching;
use crate::doem::Snapshot;
use crate::oem::number::is_currency_sign;
use crate::oem::{Flags, Kind, NodeId, Tree};

pub(super) struct Scene<'a> {
    pub old: &'a Snapshot,
    pub new: &'a Snapshot,
    pub elapsed: Duration,
    matching: OnceCell<Matching>,
    census: OnceCell<Census>,
}

/// Of the new snapshot's content.
#[derive(Default)]
pub(super) struct Census {
    /// In bytes, without addresses.
    pub text: usize,
    pub records: usize,
}

impl<'a> Scene<'a> {
    pub fn new(poll: &Poll<'a>, elapsed: Duration) -> Scene<'a> {
        Scene { old: poll.old, new: poll.new, elapsed, matching: OnceCell::new(), census: OnceCell::new() }
    }

    pub fn is_prose(&self) -> bool {
        self.new.tree.kind == Kind::Prose
    }

    pub fn matching(&self) -> &Matching {
        self.matching.get_or_init(|| self.old.matching(self.new))
    }

    pub fn census(&self) -> &Census {
        self.census.get_or_init(|| {
            let tree = &self.new.tree;
            let mut census = Census::default();
            for node in content(tree, Tree::ROOT) {
                if tree.is_record(node) {
                    census.records += 1;
                } else if !tree.is_complex(node) && !is_address(tree, node) {
                    census.text += tree.value(node).to_text().len();
                }
            }
            census
        })
    }
}

/// The nodes at and under `top`, less those that are kept only for filters.
pub(super) fn content(tree: &Tree, top: NodeId) -> impl Iterator<Item = NodeId> {
    let end = tree.end(top);
    std::iter::successors(Some(top), move |&node| {
        let mut next = node + 1;
        while next < end && tree.flags(next).has(Flags::QUIET) {
            next = tree.end(next);
        }
        if next < end { Some(next) } else { None }
    })
}

pub(super) fn record_around(tree: &Tree, node: NodeId) -> Option<NodeId> {
    tree.ancestors(node).find(|&above| tree.is_record(above))
}

pub(super) fn is_address(tree: &Tree, node: NodeId) -> bool {
    let is_link = |text: &str| matches!(tree.label(node), "link" | "url" | "other_link") || text.starts_with("http");
    tree.text(node).is_some_and(|text| is_link(text) && !text.contains(' '))
}

pub(super) fn link_of(tree: &Tree, record: NodeId) -> Option<&str> {
    tree.children(record).find(|&field| is_address(tree, field)).and_then(|field| tree.text(field))
}

/// What a reader sees at and under `top`.
pub(super) fn texts(tree: &Tree, top: NodeId) -> impl Iterator<Item = &str> {
    content(tree, top).filter(|&node| !is_address(tree, node)).filter_map(|node| tree.text(node))
}

/// Whether it has a price or a stock, which makes its coming and going news.
pub(super) fn is_for_sale(tree: &Tree, top: NodeId) -> bool {
    let has_field = content(tree, top).any(|node| matches!(tree.label(node), "price" | "availability"));
    has_field || texts(tree, top).any(|text| text.contains(is_currency_sign))
}

pub(super) fn tells_a_state(text: &str) -> bool {
    has_any(&pieces(text), &STATES)
}
