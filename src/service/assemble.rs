//! Makes one tree of a poll's pages. A live poll and a re-reading of kept pages both come through here, so they agree.

use anyhow::{Result, ensure};
use url::Url;

use crate::chorel::Moment;
use crate::config::Subscription;
use crate::oem::{HashSet, NodeId, Tree};
use crate::source::Document;
use crate::wrapper::{Follow, Reading, Wrapper, fuse};

const MAX_PAGES: usize = 20;

/// The pages of one list, as they are read.
pub(super) struct Pager {
    trees: Vec<Tree>,
    next: Option<Url>,
    visited: HashSet<Url>,
    max_pages: Option<usize>,
}

impl Pager {
    pub fn new(wrapper: &Wrapper, first: &Document, reading: Reading) -> Pager {
        Pager {
            trees: vec![reading.tree],
            next: reading.next,
            visited: first.url.iter().cloned().collect(),
            max_pages: wrapper.max_pages,
        }
    }

    pub fn pages_read(&self) -> usize {
        self.trees.len()
    }

    /// The page to read now, until one leads nowhere new.
    pub fn next_address(&mut self) -> Result<Option<Url>> {
        let Some(url) = self.next.take() else { return Ok(None) };
        let is_new = self.visited.insert(url.clone());
        if !is_new || Some(self.pages_read()) == self.max_pages {
            return Ok(None);
        }
        let has_room = self.max_pages.is_some() || self.pages_read() < MAX_PAGES;
        ensure!(has_room, "there are more than {MAX_PAGES} pages; set `max_pages` to how many to read");
        Ok(Some(url))
    }

    pub fn add(&mut self, reading: Reading) {
        self.trees.push(reading.tree);
        self.next = reading.next;
    }

    pub fn finish(self) -> Tree {
        fuse::concatenate(self.trees)
    }
}

/// A record's link to a page of its details.
pub(super) struct DetailLink<'a> {
    pub record: NodeId,
    pub link: &'a str,
    pub follow: &'a Follow,
}

pub(super) fn detail_links<'a>(wrapper: &'a Wrapper, tree: &'a Tree) -> Vec<DetailLink<'a>> {
    let mut links = Vec::new();
    for kind in &wrapper.records {
        let Some(follow) = &kind.follow else { continue };
        for record in tree.children(Tree::ROOT).filter(|&node| tree.label(node) == kind.label) {
            if let Some(link) = tree.child(record, &follow.link).and_then(|field| tree.text(field)) {
                links.push(DetailLink { record, link, follow });
            }
        }
    }
    links
}

/// The one source's tree, or those of several fused.
pub(super) fn whole(mut trees: Vec<(String, Tree)>) -> Tree {
    match trees.pop_if(|(name, _)| name.is_empty()) {
        Some((_, only)) => only,
        None => fuse::mediate(&trees),
    }
}

/// What the polling query keeps.
pub(super) fn keep(subscription: &Subscription, tree: Tree, moment: &Moment) -> Result<Tree> {
    match &subscription.query {
        Some(placed) => Ok(placed.query.keep(tree, moment).map_err(|error| placed.diagnose(&error))?),
        None => Ok(tree),
    }
}
