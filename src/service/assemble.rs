//! Makes one tree of a poll's pages. A live poll and a re-reading of kept pages both come through here, so they agree.

use std::collections::VecDeque;

use anyhow::{Result, ensure};
use url::Url;

use crate::chorel::Moment;
use crate::config::Subscription;
use crate::oem::{HashSet, NodeId, Tree};
use crate::source::{Document, sitemap};
use crate::wrapper::{Follow, Reading, Record, Wrapper, fuse};

const MAX_PAGES: usize = 20;
const MAX_SITEMAPS: usize = 200;

/// Whether `document` is a sitemap index, and the wrapper is after the pages that its sitemaps list.
pub(super) fn follows_index(wrapper: &Wrapper, document: &Document) -> bool {
    let seeks_pages = |record: &Record| record.select.as_ref().is_none_or(|select| select.text.contains("url"));
    let is_after_pages = wrapper.records.is_empty() || wrapper.records.iter().any(seeks_pages);
    wrapper.select.is_none() && is_after_pages && sitemap::is_index(document)
}

/// The pages of one list, or the sitemaps of an index, as they are read.
pub(super) struct Pager<'a> {
    wrapper: &'a Wrapper,
    trees: Vec<Tree>,
    unread: VecDeque<Url>,
    visited: HashSet<Url>,
    /// How many pages are too many, if the wrapper does not say how many to read.
    most: usize,
}

impl<'a> Pager<'a> {
    pub fn new(wrapper: &'a Wrapper, first: &Document, reading: Reading) -> Result<Pager<'a>> {
        let visited = first.url.iter().cloned().collect();
        let mut pager = Pager { wrapper, trees: Vec::new(), unread: VecDeque::new(), visited, most: MAX_PAGES };
        pager.add(first, reading)?;
        Ok(pager)
    }

    pub fn pages_read(&self) -> usize {
        self.trees.len()
    }

    /// The page to read now, until none leads anywhere new.
    pub fn next_address(&mut self) -> Result<Option<Url>> {
        let Pager { wrapper, most, .. } = *self;
        if self.unread.is_empty() || Some(self.pages_read()) == wrapper.max_pages {
            return Ok(None);
        }
        let has_room = wrapper.max_pages.is_some() || self.pages_read() + self.unread.len() <= most;
        ensure!(has_room, "there are more than {most} pages; set `max_pages` to how many to read");
        Ok(self.unread.pop_front())
    }

    pub fn add(&mut self, document: &Document, reading: Reading) -> Result<()> {
        self.trees.push(reading.tree);
        let mut links = Vec::from_iter(reading.next);
        if follows_index(self.wrapper, document) {
            links.extend(sitemap::listed_in(document)?);
            self.most = MAX_SITEMAPS;
        }
        self.unread.extend(links.into_iter().filter(|link| self.visited.insert(link.clone())));
        Ok(())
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
