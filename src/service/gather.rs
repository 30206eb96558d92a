//! From a subscription to its tree: fetches each source, with its further pages and details, all or nothing.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use url::Url;

use super::Pool;
use super::assemble::{self, DetailLink, Pager, keep};
use crate::chorel::{Budget, Moment};
use crate::config::{Feed, Subscription};
use crate::oem::{HashMap, Time, Tree, stable_hash};
use crate::source::{Bundle, Credentials, Document, Fetched, Fetcher, Origin, Pages, Role, Session, Validators};
use crate::wrapper::{Reading, Wrapper, fuse};

const MAX_DETAILS: usize = 100;

/// What the last poll saw, so that this one can stop early.
#[derive(Clone, Default)]
pub(crate) struct Known {
    pub validators: Validators,
    pub bytes_hash: Option<u64>,
}

#[derive(Default)]
pub(crate) struct Gathered {
    /// `None` if the source is as it was.
    pub tree: Option<Tree>,
    pub known: Known,
    pub warnings: Vec<String>,
    /// The documents that the tree was read from.
    pub bundle: Bundle,
    /// The structure of an only source's first page, if that is read by selectors.
    pub shape: Option<Tree>,
}

/// A page in which selectors found nothing, kept with the error to see whether it was redesigned.
#[derive(Debug)]
pub(super) struct Unfit(pub Document, pub anyhow::Error);

impl std::fmt::Display for Unfit {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:#}", self.1)
    }
}

impl std::error::Error for Unfit {}

pub(crate) struct Gatherer<'a> {
    pub fetcher: &'a Fetcher,
    pub cpu: &'a Pool,
    pub budget: Budget,
    pub now: Time,
}

/// Reads one document as the subscription would, following no links.
pub(crate) fn read_alone(subscription: &Subscription, document: &Document, moment: &Moment) -> Result<Tree> {
    ensure!(subscription.feeds.len() == 1, "a subscription with several sources cannot be read from one document");
    keep(subscription, subscription.feeds[0].wrapper.read(document)?.tree, moment)
}

/// The address that a document from `origin` would have had, for its relative links.
pub(crate) fn home_of(origin: &Origin) -> Option<Url> {
    if let Origin::Http(request) = origin { request.url.masked_url().parse().ok() } else { None }
}

fn follows_links(wrapper: &Wrapper) -> bool {
    wrapper.next.is_some() || wrapper.records.iter().any(|record| record.follow.is_some())
}

/// With more than one document, or a query that may look at the clock, the same first page proves nothing.
pub(super) fn can_stop_early(subscription: &Subscription) -> bool {
    let is_one_document = matches!(&subscription.feeds[..], [only] if !follows_links(&only.wrapper));
    let reads_clock = subscription.query.as_ref().is_some_and(|placed| placed.query.reads_clock());
    is_one_document && !reads_clock
}

/// What the polling query keeps of `whole`, and a warning if a misspelt label makes that nothing.
fn narrow(subscription: &Subscription, whole: Tree, moment: &Moment) -> Result<(Tree, Option<String>)> {
    let labels = whole.labels().map(str::to_owned).collect();
    let kept = keep(subscription, whole, moment)?;
    let slips = match &subscription.query {
        Some(placed) if kept.size() == 1 => placed.query.unknown_labels(&labels),
        _ => Vec::new(),
    };
    let warning = slips.first().map(|slip| format!("the polling query keeps nothing: {slip}"));
    Ok((kept, warning))
}

impl Gatherer<'_> {
    /// `pushed` takes the place of fetching.
    pub async fn gather(
        &self,
        subscription: &Arc<Subscription>,
        known: Known,
        mut pushed: Option<Document>,
    ) -> Result<Gathered> {
        let mut gathered = Gathered::default();
        let mut trees = Vec::new();
        let known = if can_stop_early(subscription) { known } else { Known::default() };
        for feed in &subscription.feeds {
            let mut read = self.feed(subscription, feed, &known, pushed.take(), &mut gathered).await;
            if !feed.name.is_empty() {
                read = read.with_context(|| format!("the source `{}`", feed.name));
            }
            let Some(tree) = read? else { return Ok(gathered) };
            trees.push((feed.name.clone(), tree));
        }
        let is_as_read = subscription.query.is_none() && trees.iter().all(|(name, _)| name.is_empty());
        let tree = if is_as_read {
            assemble::whole(trees)
        } else {
            let subscription = subscription.clone();
            let moment = Moment { budget: self.budget, ..Moment::at(self.now) };
            let (kept, warning) = self.cpu.run(move || narrow(&subscription, assemble::whole(trees), &moment)).await?;
            gathered.shape = None;
            gathered.warnings.extend(warning);
            kept
        };
        Ok(Gathered { tree: Some(tree), ..gathered })
    }

    async fn feed(
        &self,
        subscription: &Subscription,
        feed: &Feed,
        known: &Known,
        pushed: Option<Document>,
        gathered: &mut Gathered,
    ) -> Result<Option<Tree>> {
        let (first, session) = match pushed {
            Some(document) => (Some(self.fetcher.queue(document, Validators::default()).await?), None),
            None => self.fetcher.fetch(&feed.origin, &known.validators).await?,
        };
        gathered.known = known.clone();
        let Some(first) = first else { return Ok(None) };
        gathered.known =
            Known { validators: first.validators.clone(), bytes_hash: Some(stable_hash(&first.document.bytes)) };
        if gathered.known.bytes_hash == known.bytes_hash {
            return Ok(None);
        }
        let (mut reading, document) = self.parse(&feed.wrapper, first).await?;
        gathered.shape = reading.shape.take();
        let pager = Pager::new(&feed.wrapper, &document, reading);
        let mut pages = Pages::new(&feed.name, feed.origin_hash, document);
        let tree = match session.filter(|_| follows_links(&feed.wrapper)) {
            Some(session) => {
                let credentials = subscription.credentials();
                let mut follower = Follower { gatherer: self, session, credentials, pages: &mut pages };
                let tree = follower.further_pages(&feed.wrapper, pager).await?;
                follower.add_details(&feed.wrapper, tree).await?
            }
            None => pager.finish(),
        };
        gathered.warnings.extend(feed.wrapper.key_warnings(&tree));
        gathered.bundle.0.push(pages);
        Ok(Some(tree))
    }

    async fn parse(&self, wrapper: &Arc<Wrapper>, fetched: Fetched) -> Result<(Reading, Document)> {
        let wrapper = wrapper.clone();
        let parse = move || {
            let Fetched { document, ticket: _ticket, .. } = fetched;
            match wrapper.read(&document) {
                Ok(reading) => Ok((reading, document)),
                Err(error) if error.is::<crate::wrapper::FoundNothing>() => Err(Unfit(document, error).into()),
                Err(error) => Err(error),
            }
        };
        self.cpu.run(parse).await
    }
}

/// Follows the links of one source, and keeps the pages that they lead to.
struct Follower<'a> {
    gatherer: &'a Gatherer<'a>,
    session: Session<'a>,
    credentials: Credentials,
    pages: &'a mut Pages,
}

impl Follower<'_> {
    async fn follow(&mut self, wrapper: &Arc<Wrapper>, role: Role, link: &str) -> Result<Reading> {
        let fetched = self.session.follow(&self.session.resolve(link)?).await?;
        let (reading, document) = self.gatherer.parse(wrapper, fetched).await?;
        self.pages.add(role, link, document, &self.credentials);
        Ok(reading)
    }

    async fn further_pages(&mut self, wrapper: &Arc<Wrapper>, mut pager: Pager) -> Result<Tree> {
        while let Some(url) = pager.next_address()? {
            let page = self.follow(wrapper, Role::Next, url.as_str()).await;
            let number = pager.pages_read() + 1;
            pager.add(page.map_err(|error| anyhow!("page {number}: {error:#}"))?);
        }
        Ok(pager.finish())
    }

    async fn add_details(&mut self, wrapper: &Wrapper, tree: Tree) -> Result<Tree> {
        let links = assemble::detail_links(wrapper, &tree);
        let limit = wrapper.max_details.unwrap_or(MAX_DETAILS);
        if links.len() > limit {
            bail!("there are {} detail pages, and the limit is {limit}; raise `max_details`", links.len());
        }
        let mut details = HashMap::default();
        for DetailLink { record, link, follow } in links {
            let detail = self.follow(&Arc::new(follow.wrapper.clone()), Role::Detail, link).await;
            details.insert(record, detail.map_err(|error| anyhow!("the detail page {link}: {error:#}"))?.tree);
        }
        Ok(if details.is_empty() { tree } else { fuse::graft(&tree, &details) })
    }
}
