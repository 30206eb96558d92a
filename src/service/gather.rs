//! From a subscription to its tree: fetches each source, with its further pages and details, all or nothing.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::sync::OwnedSemaphorePermit;
use url::Url;

use super::Pool;
use super::assemble::{self, DetailLink, Pager, keep};
use super::included::{self, Included};
use super::isolation::{self, Task};
use crate::chorel::{Budget, Moment};
use crate::config::{Feed, Subscription};
use crate::oem::{HashMap, Time, Tree, mix, stable_hash};
use crate::source::{
    Accept, Answer, Bundle, Credentials, Document, Fetched, Fetcher, Origin, Pages, Part, Role, Session, Validators,
};
use crate::wrapper::{Format, FoundNothing, Reading, Selector, Wrapper, fuse};

const MAX_DETAILS: usize = 100;

/// What the last poll saw, so that this one can stop early.
#[derive(Clone, Default)]
pub(crate) struct Known {
    pub validators: Validators,
    pub bytes_hash: Option<u64>,
    pub accept: Accept,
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
    /// Whether a source gave an error that its watch includes, and so no content.
    pub is_error: bool,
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
    let feed = &subscription.feeds[0];
    keep(subscription, isolation::read(&feed.wrapper, document, feed.allowance)?.tree, moment)
}

/// The address that a document from `origin` would have had, for its relative links.
pub(crate) fn home_of(origin: &Origin) -> Option<Url> {
    if let Origin::Http(request) = origin { request.url.masked_url().parse().ok() } else { None }
}

fn looks_beyond_first_page(feed: &Feed) -> bool {
    let wrapper = &feed.wrapper;
    let follows_links = wrapper.next.is_some() || wrapper.records.iter().any(|record| record.follow.is_some());
    follows_links || included::request_of(feed).is_some()
}

/// False if the wrapper shows that it is for data.
fn expects_page(wrapper: &Wrapper) -> bool {
    let mut selectors = wrapper.select.iter().chain(wrapper.records.iter().filter_map(|record| record.select.as_ref()));
    let is_for_data =
        wrapper.format.is_some_and(|format| format != Format::Html) || selectors.any(Selector::is_for_json);
    wrapper.embedded.is_some() || !is_for_data
}

/// With more than one document, or a query that may look at the clock, the same first page proves nothing.
pub(super) fn can_stop_early(subscription: &Subscription) -> bool {
    let is_one_document = matches!(&subscription.feeds[..], [only] if !looks_beyond_first_page(only));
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
        let known =
            if can_stop_early(subscription) { known } else { Known { accept: known.accept, ..Known::default() } };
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
        let accept = if expects_page(&feed.wrapper) { known.accept } else { Accept::Anything };
        let (first, session) = match pushed {
            Some(document) => (Some(self.fetcher.queue(document, Validators::default()).await?), None),
            None => {
                self.fetcher.fetch_at(&feed.origin, &known.validators.believed_at(self.now), accept, self.now).await?
            }
        };
        gathered.known = known.clone();
        gathered.warnings.extend(feed.origin.date_warning());
        let Some(Fetched { document, validators, answer, ticket }) = first else { return Ok(None) };
        let is_index = session.is_some() && assemble::follows_index(&feed.wrapper, &document);
        gathered.known.bytes_hash = Some(stable_hash(&document.bytes));
        let is_same = gathered.known.bytes_hash == known.bytes_hash;
        let has_changed = !is_same && known.bytes_hash.is_some();
        gathered.known.validators = validators.succeeding(&known.validators, has_changed, self.now);
        if is_same && !is_index {
            return Ok(None);
        }
        let task = Task { wrapper: feed.wrapper.clone(), document: Arc::new(document), allowance: feed.allowance };
        let session = session.filter(|_| is_index || looks_beyond_first_page(feed));
        let Some(session) = session else {
            let Reading { tree, shape, warnings, .. } = self.parse(&task, ticket).await?;
            gathered.warnings.extend(warnings);
            gathered.shape = shape;
            gathered.warnings.extend(feed.wrapper.key_warnings(&tree));
            gathered.bundle.0.push(Pages::new(&feed.name, feed.origin_hash, Arc::unwrap_or_clone(task.document)));
            return Ok(Some(tree));
        };
        let pages = Pages::new(&feed.name, feed.origin_hash, (*task.document).clone());
        let mut follower = Follower {
            gatherer: self,
            feed,
            session,
            credentials: subscription.credentials(),
            pages,
            warnings: BTreeSet::new(),
        };
        let tree = Box::pin(follower.read_all(&task, ticket, answer, gathered)).await?;
        if is_index {
            // The same index says nothing of its sitemaps.
            let hashes = follower.pages.pages.iter().map(|page| stable_hash(&page.document.bytes));
            gathered.known.bytes_hash = Some(hashes.fold(0, mix));
            gathered.known.validators = Validators::default();
        }
        follower.warnings.retain(|warning| !gathered.warnings.contains(warning));
        gathered.warnings.extend(follower.warnings);
        gathered.bundle.0.push(follower.pages);
        Ok(Some(tree))
    }

    async fn parse(&self, task: &Task, ticket: OwnedSemaphorePermit) -> Result<Reading> {
        match Box::pin(task.read(self.cpu, Some(ticket))).await {
            Err(error) if error.is::<FoundNothing>() => Err(Unfit((*task.document).clone(), error).into()),
            outcome => outcome,
        }
    }
}

/// Follows the links of one source, and keeps the pages that they lead to.
struct Follower<'a> {
    gatherer: &'a Gatherer<'a>,
    feed: &'a Feed,
    session: Session<'a>,
    credentials: Credentials,
    pages: Pages,
    /// Of the pages that were followed, many of which may have the same.
    warnings: BTreeSet<String>,
}

impl Follower<'_> {
    /// The content, and whatever is included with it.
    async fn read_all(
        &mut self,
        first: &Task,
        ticket: OwnedSemaphorePermit,
        answer: Option<Answer>,
        gathered: &mut Gathered,
    ) -> Result<Tree> {
        let Some((request, answer)) = included::request_of(self.feed).zip(answer) else {
            return self.read_content(first, ticket, gathered).await;
        };
        let cpu = self.gatherer.cpu;
        let mut included = Included::of_answer(request, &answer, first, cpu).await?;
        let mut content = None;
        let is_error = answer.is_error() && !request.accepts(answer.status);
        if is_error || first.document.bytes.is_empty() {
            gathered.is_error |= is_error;
            // An error page is no content, to be read again as such.
            self.pages.pages[0].document.bytes.clear();
        } else {
            content = Some(self.read_content(first, ticket, gathered).await?);
            if request.include.contains(&Part::Images) {
                included.add_images(first, &self.session, cpu).await?;
            }
        }
        self.pages.add(Role::Included, "", included.to_document(), &self.credentials);
        Ok(included.add_to(content.as_ref()))
    }

    async fn read_content(
        &mut self,
        first: &Task,
        ticket: OwnedSemaphorePermit,
        gathered: &mut Gathered,
    ) -> Result<Tree> {
        let wrapper = &first.wrapper;
        let mut reading = self.gatherer.parse(first, ticket).await?;
        gathered.shape = reading.shape.take();
        gathered.warnings.append(&mut reading.warnings);
        let tree = self.further_pages(wrapper, Pager::new(wrapper, &first.document, reading)?).await?;
        let tree = self.add_details(wrapper, tree).await?;
        gathered.warnings.extend(wrapper.key_warnings(&tree));
        Ok(tree)
    }

    /// The page that `link` leads to, as it is kept, and its reading.
    async fn follow(&mut self, wrapper: Arc<Wrapper>, role: Role, link: &str) -> Result<(&Document, Reading)> {
        let Fetched { document, ticket, .. } = self.session.follow(&self.session.resolve(link)?).await?;
        let task = Task { wrapper, document: Arc::new(document), allowance: self.feed.allowance };
        let mut reading = self.gatherer.parse(&task, ticket).await?;
        self.warnings.extend(reading.warnings.drain(..));
        let place = self.pages.pages.len();
        self.pages.add(role, link, Arc::unwrap_or_clone(task.document), &self.credentials);
        Ok((&self.pages.pages[place].document, reading))
    }

    async fn further_pages(&mut self, wrapper: &Arc<Wrapper>, mut pager: Pager<'_>) -> Result<Tree> {
        while let Some(url) = pager.next_address()? {
            let page = self.follow(wrapper.clone(), Role::Next, url.as_str()).await;
            let number = pager.pages_read() + 1;
            let (document, reading) = page.map_err(|error| anyhow!("page {number}: {error:#}"))?;
            pager.add(document, reading)?;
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
            let detail = self.follow(Arc::new(follow.wrapper.clone()), Role::Detail, link).await;
            let (_, reading) = detail.map_err(|error| anyhow!("the detail page {link}: {error:#}"))?;
            details.insert(record, reading.tree);
        }
        Ok(if details.is_empty() { tree } else { fuse::graft(&tree, &details) })
    }
}
