//! How each subscription stands.

use std::sync::Arc;

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::chronicle::{self, Headline};
use super::gather::home_of;
use super::look::{Look, lint};
use super::muted::{self, Muted};
use super::noise::{self, Noisy};
use super::recent::Recent;
use super::{Service, World, job, mail};
use crate::config::saved::short_name;
use crate::config::{Catalog, Subscription};
use crate::doem::glance::Glance;
use crate::oem::{HashMap, Time};
use crate::source::Origin;
use crate::store::Sql;
use crate::store::histories::HistoryState;
use crate::store::results::{self, Whose};
use crate::store::stalled::Stalled;
use crate::store::subscriptions::{self, Standing};

/// `new` has not been polled yet; `failing` cannot poll, filter or deliver; `broken` has a mistake in its definition;
/// `removed` has no definition any more, and keeps its history.
#[derive(Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum State {
    Ok,
    New,
    Failing,
    Paused,
    Broken,
    Removed,
}

impl State {
    /// As in JSON.
    pub fn name(self) -> &'static str {
        match self {
            State::Ok => "ok",
            State::New => "new",
            State::Failing => "failing",
            State::Paused => "paused",
            State::Broken => "broken",
            State::Removed => "removed",
        }
    }
}

/// How one subscription stands.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Status {
    pub name: String,
    pub title: String,
    /// What the pages call it: the title that it was given, or else that of its source, or else its name.
    pub caption: String,
    pub source: String,
    /// Where a browser can open the source, if it can.
    pub link: Option<String>,
    /// Whether its source pushes snapshots, and so cannot be polled.
    pub is_pushed: bool,
    pub state: State,
    pub tags: Vec<String>,
    pub last_poll: Option<Time>,
    pub last_change: Option<Time>,
    /// Whether `last_change` is more than the first version.
    pub has_changed: bool,
    /// The last change in a few words. Only in a list with `latest`, and not for a very large source.
    pub latest: Option<Headline>,
    pub price: Option<Price>,
    /// For the page of a product that says so.
    pub in_stock: Option<bool>,
    pub next_poll: Option<Time>,
    pub next_report: Option<Time>,
    pub failures: u32,
    pub error: Option<String>,
    /// Those of its channels through which messages are not arriving.
    pub dead_channels: Vec<String>,
    /// The email addresses to which its alerts wait until its owner has confirmed them.
    pub unconfirmed: Vec<String>,
    pub unread: i64,
    pub warnings: Vec<String>,
    pub noisy: Vec<Noisy>,
    pub muted: Vec<Muted>,
}

/// The price of a page's product, or the one figure of a part that was chosen.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Price {
    pub amount: f64,
    /// With its currency, such as `$32`, or with its words, such as `Only 2 left`.
    pub text: String,
    /// The amount before it last changed.
    pub was: Option<f64>,
    pub was_text: Option<String>,
}

/// What the database knows of one subscription.
struct Known<'a> {
    standing: Option<&'a Standing>,
    unread: i64,
    obstacles: &'a Obstacles,
}

/// What keeps messages from arriving.
#[derive(Default)]
struct Obstacles {
    stalled: Stalled,
    /// Each user's email addresses that wait for a code.
    unconfirmed: HashMap<String, Vec<String>>,
}

impl Obstacles {
    fn read<'a>(sql: &mut dyn Sql, owners: impl Iterator<Item = &'a str>) -> Result<Obstacles> {
        let mut unconfirmed = HashMap::default();
        for owner in owners {
            if !owner.is_empty() && !unconfirmed.contains_key(owner) {
                unconfirmed.insert(owner.to_owned(), mail::unconfirmed(sql, owner)?);
            }
        }
        Ok(Obstacles { stalled: Stalled::read(sql)?, unconfirmed })
    }

    fn unconfirmed_in(&self, catalog: &Catalog, channel: &str) -> Vec<String> {
        let waiting = catalog.owner_of_channel(channel).and_then(|owner| self.unconfirmed.get(owner));
        let Some((waiting, channel)) = waiting.zip(catalog.channel(channel)) else { return Vec::new() };
        mail::recipients(channel).into_iter().filter(|address| waiting.contains(address)).collect()
    }
}

pub(crate) fn awaiting_codes(addresses: &[String]) -> String {
    format!("alerts to {} wait until the code that was mailed there is entered", addresses.join(" and "))
}

fn is_pushed(subscription: &Subscription) -> bool {
    subscription.feeds.iter().any(|feed| matches!(feed.origin, Origin::Push))
}

/// An address with a secret masked in it leads nowhere.
fn link(subscription: &Subscription) -> Option<String> {
    let address = home_of(&subscription.feeds[0].origin).filter(|url| matches!(url.scheme(), "http" | "https"))?;
    let source = subscription.source();
    let is_masked = source.contains("***") || source.contains("${");
    if is_masked { None } else { Some(address.into()) }
}

/// The first mistake in a subscription's definition.
fn fault(name: &str, catalog: &Catalog) -> Option<String> {
    let first = catalog.faults.partition_point(|(owner, _)| owner.as_deref() < Some(name));
    match catalog.faults.get(first) {
        Some((Some(owner), fault)) if owner == name => Some(fault.to_string()),
        _ => None,
    }
}

/// What is said of a file that has the name of a subscription in the database.
fn clash(name: &str, catalog: &Catalog) -> Option<String> {
    let is_its_file =
        |file: &str| file.strip_prefix("subscriptions/").and_then(|rest| rest.strip_suffix(".toml")) == Some(name);
    let mut general = catalog.faults.iter().take_while(|(owner, _)| owner.is_none());
    general.find(|(_, fault)| is_its_file(&fault.file)).map(|(_, fault)| fault.to_string())
}

impl Status {
    /// Adds what is too slow to work out for each of many thousands.
    fn complete(&mut self, catalog: &Catalog, standing: Option<&Standing>, now: Time) {
        let Some(subscription) = catalog.get(&self.name) else { return };
        self.link = link(subscription);
        if subscription.paused {
            return;
        }
        let zone = catalog.config.zone;
        let unpolled = HistoryState::default();
        let polling = standing.map_or(&unpolled, |standing| &standing.polling);
        self.next_poll = job::next_poll(subscription, polling, zone).map(|due| due.max(now));
        self.next_report = standing.and_then(|standing| job::next_report(subscription, &standing.state, zone));
    }

    fn take_glance(&mut self, subscription: Option<&Subscription>, glance: &Glance) {
        let given = subscription.and_then(|subscription| subscription.title.as_ref());
        // Other tools call a watch with no title by its address.
        let has_own_title = given.is_some_and(|title| *title != self.source && !title.trim().is_empty());
        if let Some(title) = glance.title.as_ref().filter(|_| !has_own_title) {
            self.caption = title.clone();
        }
        self.in_stock = glance.in_stock;
        self.price = glance.figure.as_ref().map(|figure| Price {
            amount: figure.amount,
            text: glance.wording.clone().unwrap_or_else(|| figure.describe(figure.amount)),
            was: glance.was,
            was_text: glance.was.map(|was| figure.describe(was)),
        });
    }

    /// A watch that cannot tell of a change is not well, however well it polls.
    fn note_dead_channels(&mut self, subscription: &Subscription, catalog: &Catalog, obstacles: &Obstacles) {
        for channel in &subscription.notify {
            let unconfirmed = obstacles.unconfirmed_in(catalog, channel);
            let fault = catalog.config.saved.channels.get(channel).and_then(|saved| saved.fault.as_ref());
            let fault = fault.map(|fault| fault.message.as_str());
            // A message that waits for a code is stalled too, and the channel needs no mending.
            let stall = || obstacles.stalled.cause(&self.name, channel).filter(|_| unconfirmed.is_empty());
            if let Some(cause) = fault.or_else(stall) {
                self.note_failure(format!("messages to `{}` are not arriving: {cause}", short_name(channel)));
                self.dead_channels.push(channel.clone());
            }
            self.unconfirmed.extend(unconfirmed);
        }
        self.unconfirmed.sort();
        self.unconfirmed.dedup();
        if !self.unconfirmed.is_empty() {
            self.note_failure(awaiting_codes(&self.unconfirmed));
        }
    }

    fn note_failure(&mut self, message: String) {
        if matches!(self.state, State::Ok | State::New) {
            self.state = State::Failing;
            self.error = Some(message);
        } else {
            self.warnings.push(message);
        }
    }

    /// What was last committed says nothing of a watch while the service is in `trouble`.
    fn despite(mut self, trouble: Option<&String>) -> Status {
        if let Some(trouble) = trouble
            && matches!(self.state, State::Ok | State::New)
        {
            self.state = State::Failing;
            self.error = Some(trouble.clone());
        }
        self
    }
}

fn status(name: &str, catalog: &Catalog, known: Known) -> Status {
    let Known { standing, unread, obstacles } = known;
    let subscription = catalog.get(name).map(|subscription| &**subscription);
    let unpolled = HistoryState::default();
    let polling = standing.map_or(&unpolled, |standing| &standing.polling);
    let filter_error = standing.and_then(|standing| standing.state.error.clone());
    let fault = fault(name, catalog);
    let active = subscription.filter(|subscription| !subscription.paused);
    let mut warnings = polling.warnings.clone();
    warnings.extend(clash(name, catalog));
    warnings.extend(standing.and_then(|standing| standing.state.sight.as_ref()?.warning.clone()));
    let held = standing.map(|standing| &standing.state).filter(|state| state.held.is_some());
    if held.is_some_and(|state| polling.last_news > state.runs.first().copied()) {
        warnings.push("changes are waiting, because of `hold_until` or `hold_while`".to_owned());
    }
    let title = subscription.map_or(name, Subscription::title);
    let mut status = Status {
        name: name.to_owned(),
        title: title.to_owned(),
        caption: if title.trim().is_empty() { name } else { title }.to_owned(),
        source: subscription.map(Subscription::source).unwrap_or_default(),
        link: None,
        is_pushed: subscription.is_some_and(is_pushed),
        state: match subscription {
            _ if fault.is_some() => State::Broken,
            None => State::Removed,
            Some(_) if active.is_none() => State::Paused,
            Some(_) if polling.failures > 0 || filter_error.is_some() => State::Failing,
            Some(_) if polling.last_poll.is_none() => State::New,
            Some(_) => State::Ok,
        },
        tags: subscription.map(|subscription| subscription.tags.clone()).unwrap_or_default(),
        last_poll: polling.last_poll.map(Time),
        last_change: polling.last_news.map(Time),
        has_changed: polling.last_news.is_some() && polling.last_news != polling.began,
        latest: None,
        price: None,
        in_stock: None,
        next_poll: None,
        next_report: None,
        failures: polling.failures,
        error: fault.or_else(|| polling.error.clone()).or(filter_error),
        dead_channels: Vec::new(),
        unconfirmed: Vec::new(),
        unread,
        warnings,
        noisy: Vec::new(),
        muted: Vec::new(),
    };
    if let Some(glance) = &polling.glance {
        status.take_glance(subscription, glance);
    }
    if let Some(subscription) = subscription {
        status.note_dead_channels(subscription, catalog, obstacles);
    }
    status
}

/// All subscriptions at one moment, for a list that shows few of them.
pub(crate) struct Survey {
    world: Arc<World>,
    standings: HashMap<String, Standing>,
    now: Time,
}

impl Survey {
    /// Also gives the statuses of all that is defined or has a history, in order of name, with no `link`, `next_poll`
    /// or `next_report`. Blocks.
    pub fn take(service: &Service, wanted: impl Fn(&str) -> bool) -> Result<(Survey, Vec<Status>)> {
        let world = service.world();
        let catalog = &world.catalog;
        let (standings, unread, obstacles) = service.store.read(|sql| {
            let owners = catalog.subscriptions.iter().filter_map(|subscription| catalog.owner(&subscription.name));
            Ok((subscriptions::standings(sql)?, results::unread_counts(sql)?, Obstacles::read(sql, owners)?))
        })?;
        let defined = catalog.subscriptions.iter().map(|subscription| &subscription.name).chain(&catalog.broken);
        let undefined = standings.keys().filter(|name| catalog.get(name).is_none());
        let mut names: Vec<&String> = defined.chain(undefined).filter(|name| wanted(name)).collect();
        names.sort();
        names.dedup();
        let trouble = service.trouble();
        let status_of = |name: &String| {
            let unread = unread.get(name).copied().unwrap_or(0);
            let known = Known { standing: standings.get(name), unread, obstacles: &obstacles };
            status(name, catalog, known).despite(trouble.as_ref())
        };
        let statuses = names.into_iter().map(status_of).collect();
        Ok((Survey { world, standings, now: service.clock.now() }, statuses))
    }

    pub fn complete(&self, statuses: &mut [Status]) {
        for status in statuses {
            status.complete(&self.world.catalog, self.standings.get(&status.name), self.now);
        }
    }
}

/// The statuses of all that is defined or has a history, in order of name. Blocks.
pub(crate) fn of_all(service: &Service, wanted: impl Fn(&str) -> bool) -> Result<Vec<Status>> {
    let (survey, mut statuses) = Survey::take(service, wanted)?;
    survey.complete(&mut statuses);
    Ok(statuses)
}

/// Blocks.
pub(crate) fn of_one(service: &Service, name: &str) -> Result<Status> {
    let catalog = &service.world().catalog;
    let (standing, unread, obstacles) = service.store.read(|sql| {
        let unread = results::unread_count(sql, Whose::Subscription(name))?;
        Ok((subscriptions::standing(sql, name)?, unread, Obstacles::read(sql, catalog.owner(name).into_iter())?))
    })?;
    if standing.is_none() && !catalog.broken.iter().any(|broken| broken == name) {
        catalog.find(name)?;
    }
    let known = Known { standing: standing.as_ref(), unread, obstacles: &obstacles };
    let mut status = status(name, catalog, known).despite(service.trouble().as_ref());
    status.complete(catalog, standing.as_ref(), service.clock.now());
    examine(service, &mut status)?;
    Ok(status)
}

/// What the pages call a subscription. Blocks.
pub(crate) fn caption(service: &Service, name: &str) -> Result<String> {
    let standing = service.store.read(|sql| subscriptions::standing(sql, name))?;
    let known = Known { standing: standing.as_ref(), unread: 0, obstacles: &Obstacles::default() };
    Ok(status(name, &service.world().catalog, known).caption)
}

/// For a history that has not been polled since polls began to note a glance.
fn glance_at_snapshot(look: &Look, status: &mut Status) -> Result<()> {
    if look.standing.polling.glance.is_none() && chronicle::is_small(look)? {
        let world = look.service.world();
        let subscription = world.catalog.get(&status.name).map(|subscription| &**subscription);
        status.take_glance(subscription, &Glance::of(&look.present()?.snapshot.tree));
    }
    Ok(())
}

/// Adds what a row of a list shows of the history. Blocks.
pub(crate) fn add_latest(service: &Service, status: &mut Status) -> Result<()> {
    let Some(changed) = status.last_change else { return Ok(()) };
    let look = Look::at(service, &status.name)?;
    glance_at_snapshot(&look, status)?;
    if status.has_changed {
        status.latest = chronicle::latest(&look, changed)?;
    }
    Ok(())
}

/// Adds what takes a look into the history: noisy and muted parts, and mistakes in the filter. Blocks.
pub(crate) fn examine(service: &Service, status: &mut Status) -> Result<()> {
    let Ok(look) = Look::at(service, &status.name) else { return Ok(()) };
    glance_at_snapshot(&look, status)?;
    if let Some(subscription) = service.world().catalog.get(&status.name) {
        let recent = Recent::of(&look, subscription)?;
        status.noisy = noise::find(&recent);
        // The price is what such a watch is for, however often it changes.
        let has_price = status.price.is_some();
        status.noisy.retain(|part| !(has_price && part.path.rsplit('.').next() == Some("price")));
        if subscription.filter.is_none() {
            status.muted = muted::find(&recent);
        }
    }
    if let Some(subscription) = service.world().catalog.get(&status.name)
        && let Some(placed) = &subscription.filter
    {
        let warnings = lint(placed, true, &look.present()?);
        status.warnings.extend(warnings.iter().map(ToString::to_string));
    }
    Ok(())
}
