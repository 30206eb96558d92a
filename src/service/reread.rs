//! Reads kept pages with a subscription as it now stands.

use anyhow::{Context, Result};

use super::assemble::{self, DetailLink, Pager};
use super::included::{self, Included};
use super::isolation;
use crate::chorel::Moment;
use crate::config::{Feed, Subscription};
use crate::oem::{HashMap, Tree};
use crate::source::{Bundle, Credentials, Pages, Role};
use crate::wrapper::fuse;

/// The tree of one source. A page that the wrapper asks for and that was not kept is taken from `later`, as if it
/// had not changed, or else is left out.
pub(super) fn source(feed: &Feed, credentials: &Credentials, kept: &Pages, later: Option<&Pages>) -> Result<Tree> {
    let wrapper = &*feed.wrapper;
    let included = included_then(feed, kept, later);
    if let Some(included) = &included
        && kept.first().bytes.is_empty()
    {
        return Ok(included.add_to(None));
    }
    let read = |wrapper, document| isolation::read(wrapper, document, feed.allowance);
    let mut pager = Pager::new(wrapper, kept.first(), read(wrapper, kept.first())?)?;
    while let Some(url) = pager.next_address()? {
        let stand_in = || later?.pages.get(pager.pages_read()).filter(|page| page.role == Role::Next);
        let page = kept.find(Role::Next, url.as_str(), credentials).or_else(stand_in);
        let Some(page) = page else { break };
        let number = pager.pages_read() + 1;
        pager.add(&page.document, read(wrapper, &page.document).with_context(|| format!("page {number}"))?)?;
    }
    let tree = pager.finish();
    let mut details = HashMap::default();
    for DetailLink { record, link, follow } in assemble::detail_links(wrapper, &tree) {
        let page = kept.find(Role::Detail, link, credentials).or_else(|| later?.find(Role::Detail, link, credentials));
        if let Some(page) = page {
            details.insert(record, read(&follow.wrapper, &page.document).context("a detail page")?.tree);
        }
    }
    let tree = if details.is_empty() { tree } else { fuse::graft(&tree, &details) };
    Ok(match included {
        Some(included) => included.add_to(Some(&tree)),
        None => tree,
    })
}

fn included_then(feed: &Feed, kept: &Pages, later: Option<&Pages>) -> Option<Included> {
    included::request_of(feed)?;
    let then = Included::from_document(kept.included());
    Some(match later {
        Some(later) => then.in_the_shape_of(Included::from_document(later.included())),
        None => then,
    })
}

/// The tree that a poll which got `kept` would have recorded. An only source may have had another address then.
pub(super) fn bundle(subscription: &Subscription, kept: &Bundle, moment: &Moment) -> Result<Tree> {
    let credentials = subscription.credentials();
    let mut trees = Vec::new();
    for feed in &subscription.feeds {
        let pages = kept.by_origin(feed.origin_hash).or_else(|| kept.by_name(&feed.name));
        let pages = pages.with_context(|| format!("nothing is kept of {}", feed.origin.describe()))?;
        trees.push((feed.name.clone(), source(feed, &credentials, pages, None)?));
    }
    assemble::keep(subscription, assemble::whole(trees), moment)
}
