//! Jobs that someone asked for, which are done now and waited for.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tokio::task::JoinSet;

use super::Service;
use super::job::{self, Outcome, Task};
use crate::config::Subscription;
use crate::oem::HashMap;
use crate::store::attach::history_of;
use crate::store::leases::{self, Lease};
use crate::store::{Sql, subscriptions};

/// How many jobs are under way at once; most of them wait for their host.
const AT_ONCE: usize = 1000;
const ASK_AGAIN: Duration = Duration::from_millis(100);
/// How long to wait for another process to finish with a history.
const LONGEST_WAIT: Duration = Duration::from_secs(600);
const TRIES: usize = 5;

/// Takes a history's lease, waiting while another job has it.
pub(crate) async fn lease(service: &Arc<Service>, history: i64) -> Result<Lease> {
    let start = tokio::time::Instant::now();
    loop {
        let taker = service.taker();
        let take = move |sql: &mut dyn Sql| Ok((leases::take(sql, taker, history)?, leases::exists(sql, history)?));
        let (lease, exists) = service.store.write(take).done().await?;
        match lease {
            Some(lease) => return Ok(lease),
            None if !exists => bail!("its history was deleted"),
            None if start.elapsed() > LONGEST_WAIT => {
                bail!("another qss process has been working on it for a long time")
            }
            None => {}
        }
        tokio::time::sleep(ASK_AGAIN).await;
        let store = service.store.clone();
        service.chores.run(move || store.free_abandoned(taker)).await?;
    }
}

/// Runs `task` on a history, again if an edit got in its way.
pub(crate) async fn on_history(service: Arc<Service>, history: i64, task: Task) -> Result<Vec<Outcome>> {
    for _ in 0..TRIES {
        let lease = lease(&service, history).await?;
        if let Some(outcomes) = job::run(service.clone(), lease, task.clone()).await? {
            service.due_changed.notify_one();
            return Ok(outcomes);
        }
    }
    bail!("the subscription keeps being changed")
}

pub(crate) async fn on_subscription(service: &Arc<Service>, name: &str, task: Task) -> Result<Outcome> {
    let owned = name.to_owned();
    let history =
        service.read(move |sql| history_of(sql, &owned)).await?.context("the subscription has no history yet")?;
    let outcomes = on_history(service.clone(), history, task).await?;
    let outcome = outcomes.into_iter().find(|outcome| outcome.subscription == name);
    Ok(outcome.unwrap_or_else(|| Outcome { subscription: name.to_owned(), ..Outcome::default() }))
}

/// Does for each of `names` the task that `task` makes of those that share a history. `done` hears of each.
pub(crate) async fn on_all(
    service: &Arc<Service>,
    names: Vec<String>,
    task: fn(Vec<String>) -> Task,
    mut done: impl FnMut(Outcome),
) -> Result<()> {
    let mut groups = service.read(move |sql| by_history(sql, names)).await?.into_iter();
    let mut jobs = JoinSet::new();
    loop {
        for (history, names) in groups.by_ref().take(AT_ONCE - jobs.len()) {
            let service = service.clone();
            jobs.spawn(async move {
                let outcomes = on_history(service, history, task(names.clone())).await;
                outcomes.unwrap_or_else(|error| all_failed(names, &error))
            });
        }
        let Some(outcomes) = jobs.join_next().await else { return Ok(()) };
        for outcome in outcomes? {
            done(outcome);
        }
    }
}

/// Each history with the names that share it, in order of first appearance.
fn by_history(sql: &mut dyn Sql, names: Vec<String>) -> Result<Vec<(i64, Vec<String>)>> {
    let mut groups: Vec<(i64, Vec<String>)> = Vec::new();
    let mut places = HashMap::default();
    for name in names {
        let history = history_of(sql, &name)?.context("a subscription has no history")?;
        let place = *places.entry(history).or_insert(groups.len());
        if place == groups.len() {
            groups.push((history, Vec::new()));
        }
        groups[place].1.push(name);
    }
    Ok(groups)
}

fn all_failed(names: Vec<String>, error: &anyhow::Error) -> Vec<Outcome> {
    let failed = |subscription| Outcome { subscription, error: Some(format!("{error:#}")), ..Outcome::default() };
    names.into_iter().map(failed).collect()
}

/// The subscriptions that have a poll or a filter run due. Blocks.
pub(crate) fn due_names(service: &Service) -> Result<Vec<String>> {
    let catalog = &service.world().catalog;
    let now = service.clock.now();
    let standings = service.store.read(subscriptions::standings)?;
    let is_due = |subscription: &Subscription| {
        let Some(standing) = standings.get(&subscription.name) else { return false };
        let poll = job::next_poll(subscription, &standing.polling, catalog.config.zone);
        let report = job::next_report(subscription, &standing.state, catalog.config.zone);
        poll.into_iter().chain(report).any(|due| due <= now)
    };
    let due = catalog.subscriptions.iter().filter(|subscription| !subscription.paused && is_due(subscription));
    Ok(due.map(|subscription| subscription.name.clone()).collect())
}

/// Keeps this process's leases alive until `work` ends.
pub(crate) async fn tended<T>(service: &Arc<Service>, work: impl Future<Output = T>) -> T {
    let tend = async {
        loop {
            tokio::time::sleep(service.taker().length / 4).await;
            // Trouble with the database shows when the work commits.
            let _ = service.tend_leases().await;
        }
    };
    tokio::select! {
        outcome = work => outcome,
        never = tend => never,
    }
}
