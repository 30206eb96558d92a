//! Sends what waits in one channel, at its pace, and decides what each failure means.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use tokio::time::Instant;

use super::outage::{self, Signs, Trouble};
use super::{LOOK_AGAIN, send_to};
use crate::notice::Notice;
use crate::notify::{Blame, Channel, Failure, Pace, Recipient, back_off};
use crate::oem::{HashSet, Time};
use crate::service::{Service, World};
use crate::store::Sql;
use crate::store::outbox::{self, Fate, Queue, Taken, recipients};

const BATCH: usize = 32;
/// How long a message fails before the watch's owner is told.
const OUTAGE: Duration = Duration::from_secs(15 * 60);
/// The least time between logins that are refused.
const LOGIN_PAUSE: Duration = Duration::from_secs(5 * 60);

/// The messages of one channel.
pub(crate) struct Lane {
    pub(super) name: String,
    /// When the rate limit would be wholly spent, if messages went one each interval.
    paced_until: Instant,
    /// After a failure, no other message is tried before this.
    pub(super) resting_until: Time,
    failures_in_a_row: u32,
    signs: Signs,
    pub sent: usize,
    pub errors: Vec<String>,
}

/// What a failure means for the other messages of its channel.
#[derive(Clone, Copy, PartialEq)]
enum Pause {
    None,
    /// For those of the same recipient.
    Recipient,
    /// The service has named a time.
    Asked(Duration),
    Login,
}

impl Lane {
    pub(super) fn new(name: String) -> Lane {
        Lane {
            name,
            paced_until: Instant::now(),
            resting_until: Time(0),
            failures_in_a_row: 0,
            signs: Signs::default(),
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
    pub(super) async fn drain(mut self, service: Arc<Service>, eager: bool) -> Lane {
        if let Err(error) = self.queues(&service, eager).await {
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

    /// Goes through the recipients one by one, so that none waits for what another cannot take.
    async fn queues(&mut self, service: &Arc<Service>, eager: bool) -> Result<()> {
        let name = self.name.clone();
        let present = service.world().catalog.channel(&name).map(|channel| channel.recipients());
        let divide = move |sql: &mut dyn Sql| {
            if let Some(present) = present {
                let keys: Vec<String> = present.into_iter().map(|recipient| recipient.key).collect();
                recipients::divide(sql, &name, &keys)?;
            }
            recipients::waiting(sql, &name)
        };
        for key in service.store.write(divide).done().await? {
            if self.batches(service, eager, &key).await? == Pause::Login {
                break;
            }
        }
        Ok(())
    }

    async fn batches(&mut self, service: &Arc<Service>, eager: bool, key: &str) -> Result<Pause> {
        let mut tried = HashSet::default();
        loop {
            let world = service.world();
            let taker = service.taker();
            let queue = Queue { channel: self.name.clone(), recipient: key.to_owned() };
            let channel = world.catalog.channel(&self.name).map(Arc::as_ref);
            if let Some(until) = channel.and_then(|channel| channel.quiet_until(taker.now, world.catalog.config.zone)) {
                service.store.write(move |sql| outbox::hold(sql, &queue.channel, until)).done().await?;
                return Ok(Pause::None);
            }
            let recipient = match channel {
                Some(channel) => channel.recipients().into_iter().find(|recipient| recipient.key == key),
                None => Some(Recipient::default()),
            };
            // The config has just changed, and the next drain readdresses these.
            let Some(recipient) = recipient else { return Ok(Pause::None) };
            let is_digest = channel.is_some_and(|channel| channel.digest.is_some());
            let patience = if eager { Time::END } else { taker.now };
            let take = move |sql: &mut dyn Sql| {
                if is_digest {
                    outbox::take_digest(sql, taker, &queue, patience)
                } else {
                    outbox::take(sql, taker, &queue, patience, BATCH)
                }
            };
            let mut taken = service.store.write(take).done().await?;
            if taken.is_empty() {
                return Ok(Pause::None);
            }
            // What was tried before stays taken until the drain ends, and so makes room for the rest.
            taken.retain(|message| !tried.contains(&message.id));
            let mut settling = Vec::new();
            for members in taken.chunks(if is_digest { usize::MAX } else { 1 }) {
                if let Some(reason) =
                    crate::service::mail::keep_back(service, &world, &self.name, key, members[0].id).await?
                {
                    // A server looks again every minute, and would fill its log.
                    if eager {
                        self.errors.push(format!("{reason}; the message waits"));
                    }
                    return Ok(Pause::None);
                }
                let (fate, pause) = self.attempt(service, &world, channel, &recipient, members).await;
                let ids: Vec<i64> = members.iter().map(|member| member.id).collect();
                let now = service.clock.now();
                let name = self.name.clone();
                if matches!(fate, Fate::Retry { .. }) {
                    tried.extend(ids.iter().copied());
                }
                settling.push(service.store.write(move |sql| settle(sql, &name, &ids, &fate, pause, now)));
                if pause != Pause::None {
                    self.resting_until = now.plus(back_off(self.failures_in_a_row.min(5), 0.0) / 2);
                    return Ok(pause);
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
        recipient: &Recipient,
        members: &[Taken],
    ) -> (Fate, Pause) {
        let notices: Result<Vec<Notice>> = members.iter().map(Taken::notice).collect();
        let outcome = match (channel, notices) {
            (_, Err(error)) => Err(Failure { reason: format!("{error:#}"), ..Failure::permanent("it is damaged") }),
            (None, _) => Err(Failure::new("the channel is no longer defined")),
            (Some(channel), Ok(notices)) => {
                self.keep_pace(channel.pace()).await;
                send_to(service, world, channel, recipient, &notices).await
            }
        };
        let Err(failure) = outcome else {
            self.sent += 1;
            self.failures_in_a_row = 0;
            self.signs.reached.insert(recipient.key.clone());
            service.metrics.sent.add(1);
            return (Fate::Sent, Pause::None);
        };
        service.metrics.unsent.add(1);
        let now = service.clock.now();
        let first = &members[0];
        let patience = channel.map_or(Duration::from_secs(86_400), |channel| channel.give_up_after);
        let is_given_up = failure.is_permanent || is_overdue(first, patience, now);
        let is_lasting = now.since(first.first_try) + failure.retry_after.unwrap_or_default() >= OUTAGE;
        if channel.is_some() && (is_given_up || is_lasting) {
            let subscriptions: BTreeSet<&String> = members.iter().map(|member| &member.subscription).collect();
            self.signs.troubles.extend(subscriptions.into_iter().map(|subscription| Trouble {
                subscription: subscription.clone(),
                recipient: recipient.clone(),
                gist: failure.gist.clone(),
                since: first.first_try,
                is_given_up,
            }));
        }
        if is_given_up {
            self.errors.push(format!("{}; `qss outbox retry` sends it again", failure.reason));
            return (Fate::Failed(failure.reason), Pause::None);
        }
        self.errors.push(format!("{}; it will be tried again", failure.reason));
        let pause = self.pause_after(&failure);
        let wait = failure.retry_after.unwrap_or_else(|| back_off(first.attempts + 1, fastrand::f64()));
        (Fate::Retry { at: now.plus(wait), error: failure.reason, gives_way: failure.blame == Blame::Message }, pause)
    }

    fn pause_after(&mut self, failure: &Failure) -> Pause {
        if failure.blame != Blame::Message {
            self.failures_in_a_row += 1;
        }
        match (failure.retry_after, failure.blame) {
            (Some(wait), _) => Pause::Asked(wait),
            (None, Blame::Login) => Pause::Login,
            // One failure may be that message's own; two in a row are the channel's.
            (None, Blame::Channel) if self.failures_in_a_row > 1 => Pause::Recipient,
            (None, Blame::Channel | Blame::Message) => Pause::None,
        }
    }

    /// Reports that the channel has begun or ceased to fail, and gives the channels that the reports wait in.
    pub(super) async fn review(&mut self, service: &Arc<Service>) -> Vec<String> {
        let reviewed = outage::review(service, &self.name, std::mem::take(&mut self.signs)).await;
        reviewed.unwrap_or_else(|error| {
            self.errors.push(format!("{error:#}"));
            Vec::new()
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }
}

fn is_overdue(message: &Taken, patience: Duration, now: Time) -> bool {
    // Time in which qss itself was not running does not count against a message.
    let waited: Duration = (1..=message.attempts.min(10_000)).map(|attempt| back_off(attempt, 1.0)).sum();
    now.since(message.first_try) >= patience && waited >= patience / 2
}

fn settle(sql: &mut dyn Sql, channel: &str, ids: &[i64], fate: &Fate, pause: Pause, now: Time) -> Result<()> {
    for &id in ids {
        outbox::settle(sql, id, fate, now)?;
    }
    match pause {
        Pause::Asked(wait) => outbox::hold(sql, channel, now.plus(wait)),
        Pause::Login => outbox::put_off(sql, channel, now.plus(LOGIN_PAUSE)),
        Pause::None | Pause::Recipient => Ok(()),
    }
}
