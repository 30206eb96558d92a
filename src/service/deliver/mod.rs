//! Empties the outbox. Each channel has a lane of its own, so that a dead one holds up no other.

mod lane;
mod outage;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use tokio::task::JoinSet;

pub(crate) use self::lane::Lane;
use super::{Service, World};
use crate::notice::Notice;
use crate::notify::{Blame, Channel, Failure, Message, Outlet, Recipient};
use crate::oem::HashMap;
use crate::store::outbox;

/// How often `serve` looks for what other processes have queued.
const LOOK_AGAIN: Duration = Duration::from_secs(2);
/// How long a message that is being sent may take to finish when the service stops.
const GRACE: Duration = Duration::from_secs(3);
/// A channel may turn out to fail only when it is given a report.
const REPORT_ROUNDS: usize = 3;

/// Sends to each of the channel's recipients, past the outbox. A failure tells of all who did not get it.
pub(crate) async fn send(
    service: &Service,
    world: &World,
    channel: &Channel,
    notices: &[Notice],
) -> Result<(), Failure> {
    let mut first_failure: Option<Failure> = None;
    for recipient in channel.recipients() {
        let Err(failure) = send_to(service, world, channel, &recipient, notices).await else { continue };
        let is_about_login = failure.blame == Blame::Login;
        match &mut first_failure {
            Some(first) => first.reason += &format!("; {}", failure.reason),
            None => first_failure = Some(failure),
        }
        if is_about_login {
            break;
        }
    }
    first_failure.map_or(Ok(()), Err)
}

async fn send_to(
    service: &Service,
    world: &World,
    channel: &Channel,
    recipient: &Recipient,
    notices: &[Notice],
) -> Result<(), Failure> {
    let catalog = &world.catalog;
    let mut message = Message::new(notices, catalog.config.presenter(), catalog.config.site().as_deref());
    message.channel = &channel.name;
    message.recipient = &recipient.key;
    if let [only] = notices
        && let Some(subscription) = catalog.get(&only.subscription)
    {
        message.templates.extend(subscription.template.as_deref());
    }
    message.templates.extend(channel.template.as_deref());
    let outlet = Outlet {
        templates: &catalog.templates,
        clients: &world.fetcher.clients,
        now: service.clock.now(),
        console_on_stderr: service.console_on_stderr,
    };
    let Err(mut failure) = channel.send(&message, &outlet).await else { return Ok(()) };
    if !recipient.name.is_empty() {
        failure.reason = format!("{}: {}", recipient.name, failure.reason);
    }
    Err(failure)
}

/// Tries once to send everything that is waiting, and gives the lanes for their counts.
pub(crate) async fn flush(service: &Arc<Service>) -> Result<Vec<Lane>> {
    let waiting = service.read(outbox::waiting).await?;
    let mut lanes = drain_all(service, waiting.into_iter().map(|(name, _)| name)).await;
    // Only when all have ended is it known which channels work, and can take reports of the others.
    for _ in 0..REPORT_ROUNDS {
        let mut messengers = BTreeSet::new();
        for lane in &mut lanes {
            messengers.extend(lane.review(service).await);
        }
        lanes.extend(drain_all(service, messengers).await);
    }
    Ok(lanes)
}

async fn drain_all(service: &Arc<Service>, channels: impl IntoIterator<Item = String>) -> Vec<Lane> {
    let mut working = JoinSet::new();
    for name in channels {
        working.spawn(Lane::new(name).drain(service.clone(), true));
    }
    working.join_all().await
}

async fn drain_and_review(lane: Lane, service: Arc<Service>) -> Lane {
    let mut lane = lane.drain(service.clone(), false).await;
    lane.review(&service).await;
    lane
}

/// Delivers until `stop`.
pub(super) async fn run(service: Arc<Service>, stop: impl Future<Output = ()>) {
    // A lane that is at work is `None`.
    let mut lanes: HashMap<String, Option<Lane>> = HashMap::default();
    let mut working = JoinSet::new();
    let mut stop = std::pin::pin!(stop);
    loop {
        let now = service.clock.now();
        let mut next = now.plus(LOOK_AGAIN);
        for (name, due) in service.read(outbox::waiting).await.unwrap_or_default() {
            let place = lanes.entry(name.clone()).or_insert_with(|| Some(Lane::new(name)));
            let Some(lane) = place else { continue };
            let due = due.max(lane.resting_until);
            if due > now {
                next = next.min(due);
            } else if let Some(lane) = place.take() {
                working.spawn(drain_and_review(lane, service.clone()));
            }
        }
        tokio::select! {
            () = &mut stop => break,
            () = service.outbox_changed.notified() => {}
            () = tokio::time::sleep(next.since(now)) => {}
            Some(ended) = working.join_next() => match ended {
                Ok(mut lane) => {
                    for error in lane.errors.drain(..) {
                        tracing::warn!("channel {}: {error}", lane.name);
                    }
                    lanes.insert(lane.name.clone(), Some(lane));
                }
                Err(error) => {
                    tracing::error!("a delivery broke down: {error}");
                    lanes.retain(|_, lane| lane.is_some());
                }
            },
        }
        // Lets messages gather, and keeps a channel that has nothing to take from being asked without pause.
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    // What is cut short stays in the outbox.
    let _ = tokio::time::timeout(GRACE, working.join_all()).await;
}
