//! How each subscription stands.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::look::{Look, lint};
use super::muted::{self, Muted};
use super::noise::{self, Noisy};
use super::recent::Recent;
use super::{Service, job};
use crate::config::{Catalog, Subscription};
use crate::oem::Time;
use crate::store::results;
use crate::store::subscriptions::{self, Standing};

/// `new` has not been polled yet; `broken` has a mistake in its definition; `removed` has no definition any more, and
/// keeps its history.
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
    pub source: String,
    pub state: State,
    pub tags: Vec<String>,
    pub last_poll: Option<Time>,
    pub last_change: Option<Time>,
    pub next_poll: Option<Time>,
    pub next_report: Option<Time>,
    pub failures: u32,
    pub error: Option<String>,
    pub unread: i64,
    pub warnings: Vec<String>,
    pub noisy: Vec<Noisy>,
    pub muted: Vec<Muted>,
}

/// The first mistake in a subscription's definition.
fn fault(name: &str, catalog: &Catalog) -> Option<String> {
    let first = catalog.faults.partition_point(|(owner, _)| owner.as_deref() < Some(name));
    match catalog.faults.get(first) {
        Some((Some(owner), fault)) if owner == name => Some(fault.to_string()),
        _ => None,
    }
}

impl Status {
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

fn status(name: &str, catalog: &Catalog, standing: Option<&Standing>, unread: i64, now: Time) -> Status {
    let subscription = catalog.get(name).map(|subscription| &**subscription);
    let zone = catalog.config.zone;
    let polling = standing.map(|standing| standing.polling.clone()).unwrap_or_default();
    let state = standing.map(|standing| standing.state.clone()).unwrap_or_default();
    let fault = fault(name, catalog);
    let active = subscription.filter(|subscription| !subscription.paused);
    let mut warnings = polling.warnings.clone();
    if state.held.is_some() && polling.last_news > state.runs.first().copied() {
        warnings.push("changes are waiting, because of `hold_until` or `hold_while`".to_owned());
    }
    Status {
        name: name.to_owned(),
        title: subscription.map_or(name, Subscription::title).to_owned(),
        source: subscription.map(Subscription::source).unwrap_or_default(),
        state: match subscription {
            _ if fault.is_some() => State::Broken,
            None => State::Removed,
            Some(_) if active.is_none() => State::Paused,
            Some(_) if polling.failures > 0 || state.error.is_some() => State::Failing,
            Some(_) if polling.last_poll.is_none() => State::New,
            Some(_) => State::Ok,
        },
        tags: subscription.map(|subscription| subscription.tags.clone()).unwrap_or_default(),
        last_poll: polling.last_poll.map(Time),
        last_change: polling.last_news.map(Time),
        next_poll: active.and_then(|subscription| job::next_poll(subscription, &polling, zone)).map(|due| due.max(now)),
        next_report: active.and_then(|subscription| job::next_report(subscription, &state, zone)),
        failures: polling.failures,
        error: fault.or(polling.error).or(state.error),
        unread,
        warnings,
        noisy: Vec::new(),
        muted: Vec::new(),
    }
}

/// The names of all that is defined or has a history, in order, and their statuses. Blocks.
pub(crate) fn of_all(service: &Service, wanted: impl Fn(&str) -> bool) -> Result<Vec<Status>> {
    let catalog = &service.world().catalog;
    let (standings, unread) =
        service.store.read(|sql| Ok((subscriptions::standings(sql)?, results::unread_counts(sql)?)))?;
    let defined = catalog.subscriptions.iter().map(|subscription| &subscription.name).chain(&catalog.broken);
    let mut names: Vec<&String> = defined.chain(standings.keys()).filter(|name| wanted(name)).collect();
    names.sort();
    names.dedup();
    let now = service.clock.now();
    let trouble = service.trouble();
    let status_of = |name: &String| {
        let unread = unread.get(name).copied().unwrap_or(0);
        status(name, catalog, standings.get(name), unread, now).despite(trouble.as_ref())
    };
    Ok(names.into_iter().map(status_of).collect())
}

/// Blocks.
pub(crate) fn of_one(service: &Service, name: &str) -> Result<Status> {
    let catalog = &service.world().catalog;
    let (standing, unread) =
        service.store.read(|sql| Ok((subscriptions::standing(sql, name)?, results::unread_counts(sql)?)))?;
    if standing.is_none() && !catalog.broken.iter().any(|broken| broken == name) {
        catalog.find(name)?;
    }
    let unread = unread.get(name).copied().unwrap_or(0);
    let mut status =
        status(name, catalog, standing.as_ref(), unread, service.clock.now()).despite(service.trouble().as_ref());
    examine(service, &mut status)?;
    Ok(status)
}

/// Adds what takes a look into the history: noisy and muted parts, and mistakes in the filter. Blocks.
pub(crate) fn examine(service: &Service, status: &mut Status) -> Result<()> {
    let Ok(look) = Look::at(service, &status.name) else { return Ok(()) };
    if let Some(subscription) = service.world().catalog.get(&status.name) {
        let recent = Recent::of(&look, subscription)?;
        status.noisy = noise::find(&recent);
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
