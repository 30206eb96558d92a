//! From a subscription to its tree: fetches each source, with its further pages and details, all or nothing.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use url::Url;

use super::Pool;
use crate::chorel::{Budget, Moment};
use crate::config::{Feed, Subscription};
use crate::oem::{HashMap, HashSet, Time, Tree, stable_hash};
use crate::source::{Document, Fetched, Fetcher, Origin, Session, Validators};
use crate::wrapper::{Reading, Wrapper, fuse};

const MAX_PAGES: usize = 20;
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
    /// For a page that is read by selectors: the page itself, and its structure.
    pub page: Option<(Document, Tree)>,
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

fn keep(subscription: &Subscription, tree: Tree, moment: &Moment) -> Result<Tree> {
    match &subscription.query {
        Some(placed) => Ok(placed.query.keep(tree, moment).map_err(|error| placed.diagnose(&error))?),
        None => Ok(tree),
    }
}

fn follows_links(wrapper: &Wrapper) -> bool {
    wrapper.next.is_some() || wrapper.records.iter().any(|record| record.follow.is_some())
}

/// With more than one document, or a query that may look at the clock, the same first page proves nothing.
fn can_stop_early(subscription: &Subscription) -> bool {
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
            let mut read = self.feed(feed, &known, pushed.take(), &mut gathered).await;
            if !feed.name.is_empty() {
                read = read.with_context(|| format!("the source `{}`", feed.name));
            }
            let Some(tree) = read? else { return Ok(gathered) };
            trees.push((feed.name.clone(), tree));
        }
        let tree = match trees.pop_if(|(name, _)| name.is_empty()) {
            Some((_, only)) if subscription.query.is_none() => only,
            only => {
                let subscription = subscription.clone();
                let moment = Moment { budget: self.budget, ..Moment::at(self.now) };
                gathered.page = None;
                let work = move || {
                    let whole = match only {
                        Some((_, tree)) => tree,
                        None => fuse::mediate(&trees),
                    };
                    narrow(&subscription, whole, &moment)
                };
                let (kept, warning) = self.cpu.run(work).await?;
                gathered.warnings.extend(warning);
                kept
            }
        };
        Ok(Gathered { tree: Some(tree), ..gathered })
    }

    async fn feed(
        &self,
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
        let address = first.document.url.clone();
        let (Reading { tree, next, shape }, document) = self.parse(&feed.wrapper, first).await?;
        gathered.page = shape.map(|shape| (document, shape));
        let mut pages = vec![tree];
        let session = if follows_links(&feed.wrapper) { session } else { None };
        if let Some(session) = &session {
            pages.extend(self.further_pages(&feed.wrapper, session, address, next).await?);
        }
        let mut tree = fuse::concatenate(pages);
        if let Some(session) = &session {
            tree = self.add_details(&feed.wrapper, tree, session).await?;
        }
        gathered.warnings.extend(feed.wrapper.key_warnings(&tree));
        Ok(Some(tree))
    }

    /// The pages after the one at `first`, until one leads nowhere new.
    async fn further_pages(
        &self,
        wrapper: &Arc<Wrapper>,
        session: &Session<'_>,
        first: Option<Url>,
        mut next: Option<Url>,
    ) -> Result<Vec<Tree>> {
        let mut visited: HashSet<Url> = first.into_iter().collect();
        let mut pages = Vec::new();
        while let Some(url) = next
            && visited.insert(url.clone())
        {
            let pages_read = pages.len() + 1;
            if pages_read == wrapper.max_pages.unwrap_or(MAX_PAGES) {
                ensure!(
                    wrapper.max_pages.is_some(),
                    "there are more than {MAX_PAGES} pages; set `max_pages` to how many to read"
                );
                break;
            }
            let page = self.follow(wrapper, session, &url).await;
            let reading = page.map_err(|error| anyhow!("page {}: {error:#}", pages_read + 1))?;
            next = reading.next;
            pages.push(reading.tree);
        }
        Ok(pages)
    }

    async fn follow(&self, wrapper: &Arc<Wrapper>, session: &Session<'_>, url: &Url) -> Result<Reading> {
        let fetched = session.follow(url).await?;
        let (reading, _) = self.parse(wrapper, fetched).await?;
        Ok(reading)
    }

    async fn parse(&self, wrapper: &Arc<Wrapper>, fetched: Fetched) -> Result<(Reading, Document)> {
        let wrapper = wrapper.clone();
        let parse = move || {
            let Fetched { document, ticket: _ticket, .. } = fetched;
            match wrapper.read(&document) {
                Ok(reading) if reading.shape.is_some() => Ok((reading, document)),
                Ok(reading) => Ok((reading, Document::default())),
                Err(error) if error.is::<crate::wrapper::FoundNothing>() => Err(Unfit(document, error).into()),
                Err(error) => Err(error),
            }
        };
        self.cpu.run(parse).await
    }

    async fn add_details(&self, wrapper: &Wrapper, tree: Tree, session: &Session<'_>) -> Result<Tree> {
        let mut links = Vec::new();
        for record in &wrapper.records {
            let Some(follow) = &record.follow else { continue };
            let reader = Arc::new(follow.wrapper.clone());
            for node in tree.children(Tree::ROOT).filter(|&node| tree.label(node) == record.label) {
                if let Some(link) = tree.child(node, &follow.link).and_then(|field| tree.text(field)) {
                    links.push((node, link.to_owned(), reader.clone()));
                }
            }
        }
        let limit = wrapper.max_details.unwrap_or(MAX_DETAILS);
        if links.len() > limit {
            bail!("there are {} detail pages, and the limit is {limit}; raise `max_details`", links.len());
        }
        let mut details = HashMap::default();
        for (node, link, reader) in links {
            let detail = async { self.follow(&reader, session, &session.resolve(&link)?).await };
            let reading = detail.await.map_err(|error| anyhow!("the detail page {link}: {error:#}"))?;
            details.insert(node, reading.tree);
        }
        Ok(if details.is_empty() { tree } else { fuse::graft(&tree, &details) })
    }
}
