//! The scheduler: takes what is due from the database and runs it, until it is told to stop.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::job::{self, Outcome, Task};
use super::{Service, deliver, reload};
use crate::oem::{HashMap, Time};
use crate::store::Sql;
use crate::store::leases::{self, Lease};
use crate::store::vitals::Activity;

/// Jobs that wait for their host cost little, so there is room for many slow hosts beside the quick ones.
const MAX_JOBS: usize = 4096;
/// How many are taken at a time, which leaves some for other workers.
const BATCH: usize = 64;
/// A host with this many jobs for each request that it allows at once gets no more until some end.
const QUEUE_PER_SLOT: usize = 8;
/// The least and the most time between two looks at the queue.
const TICK: Duration = Duration::from_millis(10);
const LOOK_AGAIN: Duration = Duration::from_secs(2);

/// Runs everything until `stop`. `ready` is called once the subscriptions are in force.
pub(crate) async fn run(service: &Arc<Service>, stop: impl Future<Output = ()>, ready: impl FnOnce()) {
    service.store.vitals.begin_serving();
    let (agree, mut agreed) = watch::channel(false);
    let (halt, mut halted) = watch::channel(false);
    let mut background = JoinSet::new();
    background.spawn(reload::run(service.clone(), agree));
    background.spawn(tend(service.clone()));
    background.spawn(heartbeat(service.clone()));
    // A wait on a channel also ends if its sender is gone, and that is treated alike.
    let until_halted = async move {
        let _ = halted.changed().await;
    };
    let delivery = tokio::spawn(deliver::run(service.clone(), until_halted));
    let work = async {
        let _ = agreed.wait_for(|agreed| *agreed).await;
        ready();
        schedule(service).await;
    };
    tokio::select! {
        () = stop => {}
        () = work => {}
    }
    background.shutdown().await;
    halt.send_replace(true);
    // A panic in it has been printed already.
    let _ = delivery.await;
}

async fn tend(service: Arc<Service>) {
    loop {
        let tended = service.tend_leases().await;
        service.store.vitals.note(Activity::RenewingLeases, &tended);
        if let Err(error) = tended {
            tracing::warn!("{error:#}");
        }
        tokio::time::sleep((service.taker().length / 4).min(5 * LOOK_AGAIN)).await;
    }
}

/// Calls the heartbeat's URL, but only while polls are being committed.
pub(crate) async fn beat(service: &Service) {
    let world = service.world();
    let Some((address, _)) = &world.catalog.config.heartbeat else { return };
    let call = async {
        service.store.write(|_| Ok(())).done().await?;
        if let Some(trouble) = service.store.vitals.trouble() {
            anyhow::bail!("polls are not being committed: {trouble}");
        }
        let url = url::Url::parse(&address.reveal_url()?)?;
        let request =
            world.fetcher.clients.get(&Default::default(), &url)?.get(url.clone()).timeout(Duration::from_secs(10));
        let status = request.send().await.map_err(|error| crate::source::client::explain(error, &url))?.status();
        anyhow::ensure!(status.is_success(), "the monitor answered {status}");
        Ok(())
    };
    if let Err(error) = call.await {
        tracing::warn!("the heartbeat failed: {error:#}");
    }
}

async fn heartbeat(service: Arc<Service>) {
    loop {
        beat(&service).await;
        let every = service.world().catalog.config.heartbeat.as_ref().map_or(15 * LOOK_AGAIN, |(_, every)| *every);
        tokio::time::sleep(every).await;
    }
}

fn log(outcomes: Result<Option<Vec<Outcome>>>) {
    let outcomes = match outcomes {
        Ok(outcomes) => outcomes.unwrap_or_default(),
        Err(error) => {
            tracing::warn!("{error:#}");
            return;
        }
    };
    for Outcome { subscription, error, warnings, baseline, rows, .. } in outcomes {
        for trouble in warnings.iter().chain(&error) {
            tracing::warn!("{subscription}: {trouble}");
        }
        if baseline {
            tracing::info!("{subscription}: recorded as it is now; changes from here on are reported");
        } else if rows > 0 {
            tracing::debug!("{subscription}: {rows} to report");
        }
    }
}

/// Runs a job that is due, and gives its host.
async fn run_due(service: Arc<Service>, lease: Lease) -> String {
    let host = lease.host.clone();
    let due = lease.due;
    log(job::run(service.clone(), lease, Task::Due).await);
    // What was due at once had no time to be late for.
    if let Some(due) = due.filter(|due| due.0 > 0) {
        service.metrics.note_lateness(service.clock.now().since(due));
    }
    host
}

async fn schedule(service: &Arc<Service>) {
    let mut jobs = JoinSet::new();
    let mut by_host: HashMap<String, usize> = HashMap::default();
    loop {
        let taker = service.taker();
        let limit = QUEUE_PER_SLOT * service.world().fetcher.limits.per_host_concurrency;
        let full = by_host.iter().filter(|(host, count)| **count >= limit && !host.is_empty());
        let busy: Vec<String> = full.map(|(host, _)| host.clone()).collect();
        let room = BATCH.min(MAX_JOBS - jobs.len());
        let take =
            move |sql: &mut dyn Sql| Ok((leases::take_due(sql, taker, room, &busy)?, leases::next_due(sql, &busy)?));
        let taken = service.store.write(take).done().await;
        service.store.vitals.note(Activity::TakingLeases, &taken);
        let (taken, next) = taken.unwrap_or_else(|error| {
            tracing::warn!("{error:#}");
            (Vec::new(), None)
        });
        let is_behind = room > 0 && taken.len() == room;
        for lease in taken {
            *by_host.entry(lease.host.clone()).or_default() += 1;
            jobs.spawn(run_due(service.clone(), lease));
        }
        let mut ended = Vec::new();
        if !is_behind {
            tokio::time::sleep(TICK).await;
            let wake_at = if room > 0 { next.unwrap_or(Time::END) } else { Time::END };
            let wait = wake_at.since(service.clock.now()).min(LOOK_AGAIN);
            tokio::select! {
                () = tokio::time::sleep(wait) => {}
                () = service.due_changed.notified() => {}
                Some(job) = jobs.join_next() => ended.push(job),
            }
        }
        while let Some(job) = jobs.try_join_next() {
            ended.push(job);
        }
        for host in ended.into_iter().flatten() {
            by_host.entry(host).and_modify(|count| *count -= 1);
        }
        by_host.retain(|_, count| *count > 0);
    }
}
