//! Empties the outbox. Each channel has a lane of its own, so that a dead one holds up no other.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow};
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::{Service, World};
use crate::notice::Notice;
use crate::notify::{Channel, Failure, Message, Outlet, Pace, back_off};
use crate::oem::{HashMap, Time};
use crate::store::Sql;
use crate::store::outbox::{self, Fate, Taken};

const BATCH: usize = 32;
/// How often `serve` looks for what other processes have queued.
const LOOK_AGAIN: Duration = Duration::from_secs(2);
/// How long a message that is being sent may take to finish when the service stops.
const GRACE: Duration = Duration::from_secs(3);

/// The messages of one channel.
pub(crate) struct Lane {
    name: String,
    /// When the rate limit would be wholly spent, if messages went one each interval.
    paced_until: Instant,
    /// After a failure, no other message is tried before this.
    resting_until: Time,
    failures_in_a_row: u32,
    pub sent: usize,
    pub errors: Vec<String>,
}

pub(crate) async fn send(
    service: &Service,
    world: &World,
    channel: &Channel,
    notices: &[Notice],
) -> Result<(), Failure> {
    let catalog = &world.catalog;
    let mut message = Message::new(notices, catalog.config.presenter(), catalog.config.site().as_deref());
    message.channel = &channel.name;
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
    channel.send(&message, &outlet).await
}

impl Lane {
    fn new(name: String) -> Lane {
        Lane {
            name,
            paced_until: Instant::now(),
            resting_until: Time(0),
            failures_in_a_row: 0,
            sent: 0,
            errors: Vec::new(),
        }
    }

    async fn keep_pace(&mut self, Pace { burst, interval }: Pace) {
        self.paced_until = self.paced_until.max(Instant::now());
        let wait = self.paced_until.duration_since(Instant::now()).saturating_sub(interval * burst.saturating_sub(1));
        if !wait.is_zero() {
            tokio::time::sleep(wait).await;
        }
        self.paced_until += interval;
    }

    /// Sends what is due until nothing is, or the channel seems to be down. If `eager`, back-off is not waited out.
    async fn drain(mut self, service: Arc<Service>, eager: bool) -> Lane {
        if let Err(error) = self.batches(&service, eager).await {
            self.resting_until = service.clock.now().plus(LOOK_AGAIN);
            self.errors.push(format!("{error:#}"));
        }
        // Until this is written, what the lane has taken is not tried again.
        loop {
            let worker = service.store.worker;
            let name = self.name.clone();
            let released = service.store.write(move |sql| outbox::release(sql, worker, &name)).done().await;
            if released.is_ok() || eager {
                return self;
            }
            tokio::time::sleep(LOOK_AGAIN).await;
        }
    }

    async fn batches(&mut self, service: &Arc<Service>, eager: bool) -> Result<()> {
        let mut tried: Vec<i64> = Vec::new();
        loop {
            let world = service.world();
            let taker = service.taker();
            let name = self.name.clone();
            let channel = world.catalog.channel(&name).cloned();
            if let Some(channel) = &channel
                && let Some(until) = channel.quiet_until(taker.now, world.catalog.config.zone)
            {
                return service.store.write(move |sql| outbox::hold(sql, &name, until)).done().await;
            }
            let is_digest = channel.as_ref().is_some_and(|channel| channel.digest.is_some());
            let patience = if eager { Time::END } else { taker.now };
            let take = move |sql: &mut dyn Sql| {
                if is_digest {
                    outbox::take_digest(sql, taker, &name, patience)
                } else {
                    outbox::take(sql, taker, &name, patience, BATCH)
                }
            };
            let mut taken = service.store.write(take).done().await?;
            taken.retain(|message| !tried.contains(&message.id));
            if taken.is_empty() {
                return Ok(());
            }
            let mut settling = Vec::new();
            for members in taken.chunks(if is_digest { usize::MAX } else { 1 }) {
                let (fate, retry_after) = self.attempt(service, &world, channel.as_deref(), members).await;
                let ids: Vec<i64> = members.iter().map(|member| member.id).collect();
                let now = service.clock.now();
                let name = self.name.clone();
                let is_down = matches!(fate, Fate::Retry { .. });
                if is_down {
                    tried.extend(&ids);
                }
                settling.push(service.store.write(move |sql| {
                    for id in ids {
                        outbox::settle(sql, id, &fate, now)?;
                    }
                    if let Some(wait) = retry_after {
                        outbox::hold(sql, &name, now.plus(wait))?;
                    }
                    Ok(())
                }));
                // One failure may be that message's own; two in a row are the channel's.
                if retry_after.is_some() || (is_down && self.failures_in_a_row > 1) {
                    self.resting_until = now.plus(back_off(self.failures_in_a_row.min(5), 0.0) / 2);
                    return Ok(());
                }
            }
            for settled in settling {
                settled.done().await?;
            }
        }
    }

    async fn attempt(
        &mut self,
        service: &Service,
        world: &World,
        channel: Option<&Channel>,
        members: &[Taken],
    ) -> (Fate, Option<Duration>) {
        let notices: Result<Vec<Notice>> = members.iter().map(Taken::notice).collect();
        let outcome = match (channel, notices) {
            (_, Err(error)) => Err(Failure { is_permanent: true, ..error.into() }),
            (None, _) => Err(anyhow!("the channel is no longer defined").into()),
            (Some(channel), Ok(notices)) => {
                self.keep_pace(channel.pace()).await;
                send(service, world, channel, &notices).await
            }
        };
        let Err(Failure { reason, is_permanent, retry_after }) = outcome else {
            self.sent += 1;
            self.failures_in_a_row = 0;
            service.metrics.sent.add(1);
            return (Fate::Sent, None);
        };
        service.metrics.unsent.add(1);
        let now = service.clock.now();
        let first = &members[0];
        let patience = channel.map_or(Duration::from_secs(86_400), |channel| channel.give_up_after);
        // Time in which qss itself was not running does not count against a message.
        let waited: Duration = (1..=first.attempts.min(10_000)).map(|attempt| back_off(attempt, 1.0)).sum();
        let is_overdue = now.since(first.first_try) >= patience && waited >= patience / 2;
        if is_permanent || is_overdue {
            self.errors.push(format!("{reason}; `qss outbox retry` sends it again"));
            return (Fate::Failed(reason), None);
        }
        self.failures_in_a_row += 1;
        self.errors.push(format!("{reason}; it will be tried again"));
        let wait = retry_after.unwrap_or_else(|| back_off(first.attempts + 1, fastrand::f64()));
        (Fate::Retry { at: now.plus(wait), error: reason }, retry_after)
    }

    pub fn name(&self) -> &str {
        &self.name
    }
}

/// Tries once to send everything that is waiting, and gives the lanes for their counts.
pub(crate) async fn flush(service: &Arc<Service>) -> Result<Vec<Lane>> {
    let mut working = JoinSet::new();
    for (name, _) in service.read(outbox::waiting).await? {
        working.spawn(Lane::new(name).drain(service.clone(), true));
    }
    Ok(working.join_all().await)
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
                working.spawn(lane.drain(service.clone(), false));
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
