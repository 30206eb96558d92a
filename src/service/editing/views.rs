//! Documents that someone is looking at, held for a while with a copy that is safe to show.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result};

use super::assets::{Assets, Served};
use super::marks;
use crate::chorel::Moment;
use crate::config::Subscription;
use crate::oem::text::hex;
use crate::oem::{Time, Tree};
use crate::service::documents::Echoes;
use crate::service::look::Look;
use crate::service::{Service, reread};
use crate::source::{Accept, Bundle, Document, Pages, Role, Validators};
use crate::wrapper::shown::{Marks, ShownPage};
use crate::wrapper::{Format, Wrapper};

/// A view is forgotten when it has not been used for this long, or to make room.
const KEPT_FOR: Duration = Duration::from_secs(3600);
const MOST_FOR_A_USER: usize = 12;
const MOST_BYTES: usize = 200 << 20;

pub(crate) struct View {
    pub id: String,
    /// Stands for how its documents were asked for.
    pub asked_as: String,
    /// The first page of each source, or why there is none.
    documents: Result<Bundle, String>,
    wrapper: Arc<Wrapper>,
    /// The first document's, if that is a page.
    pub replica: Option<Replica>,
    assets: Assets,
}

pub(crate) struct Replica {
    pub html: String,
    pub title: Option<String>,
}

struct Held {
    view: Arc<View>,
    user: String,
    used: Time,
}

/// The one that was used last is last.
#[derive(Default)]
pub(crate) struct Views(Mutex<Vec<Held>>);

impl Views {
    fn held(&self, now: Time) -> MutexGuard<'_, Vec<Held>> {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        held.retain(|held| now.since(held.used) < KEPT_FOR);
        held
    }

    pub fn hold(&self, view: View, user: &str, now: Time) -> Arc<View> {
        let mut held = self.held(now);
        let own: Vec<usize> = (0..held.len()).filter(|&index| held[index].user == user).collect();
        if own.len() >= MOST_FOR_A_USER {
            held.remove(own[0]);
        }
        while !held.is_empty() && held.iter().map(|held| held.view.size()).sum::<usize>() + view.size() > MOST_BYTES {
            held.remove(0);
        }
        let view = Arc::new(view);
        held.push(Held { view: view.clone(), user: user.to_owned(), used: now });
        view
    }

    /// A view is for the user who made it alone.
    pub fn get(&self, id: &str, user: &str, now: Time) -> Option<Arc<View>> {
        let mut held = self.held(now);
        let place = held.iter().position(|held| held.view.id == id && held.user == user)?;
        let found = held.remove(place);
        let view = found.view.clone();
        held.push(Held { used: now, ..found });
        Some(view)
    }
}

/// The first page of each source, as it is now.
pub(crate) async fn fetch(service: &Service, subscription: &Subscription) -> Result<Bundle> {
    let world = service.world();
    let mut bundle = Bundle::default();
    for feed in &subscription.feeds {
        let is_for_data = feed.wrapper.format.is_some_and(|format| format != Format::Html);
        let accept = if is_for_data && feed.wrapper.embedded.is_none() { Accept::Anything } else { Accept::Page };
        let (fetched, _) = world.fetcher.fetch(&feed.origin, &Validators::default(), accept).await?;
        let document = fetched.context("the source gave nothing")?.document;
        bundle.0.push(Pages::new(&feed.name, feed.origin_hash, document));
    }
    Ok(bundle)
}

/// The first page of each source, as it was kept at `at`, or last. Blocks.
pub(crate) fn kept(look: &Look, at: Option<Time>) -> Result<Bundle> {
    let pages = look.document(at, Echoes::Hidden)?.pages.into_iter().filter(|page| page.role == Role::First);
    Ok(Bundle(pages.map(|page| Pages::new(&page.source, 0, page.document)).collect()))
}

pub(crate) fn first_document(bundle: &Bundle) -> Option<&Document> {
    Some(bundle.0.first()?.first())
}

/// What a view is made of.
pub(crate) struct Sight {
    pub documents: Result<Bundle>,
    /// An earlier version, against which changes are marked.
    pub earlier: Option<Bundle>,
    pub asked_as: String,
}

impl View {
    /// `asset_address` gives, for a view's id, the address to which an asset's number is added. Blocks.
    pub fn new(
        service: &Service,
        subscription: &Subscription,
        sight: Sight,
        asset_address: fn(&str) -> String,
    ) -> Result<View> {
        let mut random = [0; 16];
        getrandom::fill(&mut random).ok().context("the system gives no random numbers")?;
        let id = hex(&random);
        let feed = &subscription.feeds[0];
        let mut view = View {
            assets: Assets::new(asset_address(&id), &feed.origin, &service.world().catalog.config),
            id,
            asked_as: sight.asked_as,
            documents: sight.documents.map_err(|error| format!("{error:#}")),
            wrapper: feed.wrapper.clone(),
            replica: None,
        };
        let Some(page) = view.page() else { return Ok(view) };
        let earlier = sight.earlier.as_ref().and_then(first_document);
        let marks = match earlier.and_then(|earlier| ShownPage::of(earlier, &feed.wrapper).ok()?) {
            Some(earlier) => {
                let runs = |page: &ShownPage| page.runs(&feed.wrapper, subscription.extras.furniture);
                marks::between(&runs(&earlier), &runs(&page))
            }
            None => Marks::default(),
        };
        let html = page.replica(&marks, &|asset| view.assets.link(asset));
        view.replica = Some(Replica { html, title: page.title() });
        Ok(view)
    }

    fn size(&self) -> usize {
        let documents = self.documents.iter().flat_map(|bundle| &bundle.0).map(|pages| pages.first().bytes.len());
        documents.sum::<usize>() + self.replica.as_ref().map_or(0, |replica| replica.html.len())
    }

    /// `None` if it is of no page, or of one that cannot be parsed, which `read` explains.
    pub fn page(&self) -> Option<ShownPage> {
        ShownPage::of(first_document(self.documents.as_ref().ok()?)?, &self.wrapper).ok()?
    }

    /// What `subscription` would keep of it, following no links. Blocks.
    pub fn read(&self, subscription: &Subscription, moment: &Moment) -> Result<Tree> {
        let bundle = self.documents.as_ref().map_err(|cause| anyhow::anyhow!("{cause}"))?;
        reread::bundle(subscription, bundle, moment)
    }

    pub async fn asset(self: Arc<Self>, service: &Service, number: usize) -> Result<Served> {
        let stand_in = self.assets.stand_in(number);
        let served = match self.assets.fetch(number).await {
            Ok((kind, document)) => service.cpu.run(move || self.assets.serve(kind, document)).await,
            Err(error) => Err(error),
        };
        served.or_else(|error| stand_in.ok_or(error))
    }
}
