//! Politeness: how many requests a host gets at once, and how soon after each other.

use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::Instant;

use super::Limits;
use crate::oem::HashMap;

/// Stays under the usual limit of 1024 open files.
const REQUESTS_AT_ONCE: usize = 512;
/// A host that asked for a longer pause is not waited for; its polls are put off.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

/// Holds a turn until it is dropped.
pub(crate) type Held = Box<dyn Send + Sync>;

/// Turns that are shared with other machines.
pub(crate) trait SharedTurns: Send + Sync {
    fn take<'a>(&'a self, host: &'a str, limits: &'a Limits)
    -> Pin<Box<dyn Future<Output = Result<Held>> + Send + 'a>>;
}

/// The host has asked not to be called for this long.
#[derive(Debug)]
pub(crate) struct Busy(pub Duration);

impl std::fmt::Display for Busy {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "the host has asked for a pause, of which {} remain", crate::oem::time::describe_duration(self.0))
    }
}

impl std::error::Error for Busy {}

struct Host {
    slots: Arc<Semaphore>,
    /// Held while waiting, so that requests start in order.
    next_start: tokio::sync::Mutex<Instant>,
    paused_until: Mutex<Instant>,
}

pub(super) struct Turn {
    _slots: [OwnedSemaphorePermit; 2],
    _shared: Option<Held>,
}

pub(super) struct Hosts {
    limits: Limits,
    hosts: Mutex<HashMap<String, Arc<Host>>>,
    everywhere: Arc<Semaphore>,
    shared: Option<Arc<dyn SharedTurns>>,
}

impl Hosts {
    pub fn new(limits: &Limits, shared: Option<Arc<dyn SharedTurns>>) -> Hosts {
        Hosts {
            limits: limits.clone(),
            hosts: Mutex::default(),
            everywhere: Arc::new(Semaphore::new(REQUESTS_AT_ONCE)),
            shared,
        }
    }

    fn host(&self, name: &str) -> Arc<Host> {
        let slots = self.limits.per_host_concurrency;
        let now = Instant::now();
        let fresh = || {
            Arc::new(Host { slots: Arc::new(Semaphore::new(slots)), next_start: now.into(), paused_until: now.into() })
        };
        self.hosts.lock().unwrap_or_else(PoisonError::into_inner).entry(name.to_owned()).or_insert_with(fresh).clone()
    }

    /// A request that `continues` another, as a redirect does, does not wait for the delay.
    pub async fn turn(&self, name: &str, continues: bool) -> Result<Turn> {
        let host = self.host(name);
        let slot = host.slots.clone().acquire_owned().await?;
        let mut next_start = host.next_start.lock().await;
        let paused_until = *host.paused_until.lock().unwrap_or_else(PoisonError::into_inner);
        if paused_until > Instant::now() + LONGEST_PAUSE {
            return Err(Busy(paused_until - Instant::now()).into());
        }
        let start = if continues { paused_until } else { paused_until.max(*next_start) };
        if start > Instant::now() {
            tokio::time::sleep_until(start).await;
        }
        let anywhere = self.everywhere.clone().acquire_owned().await?;
        let shared = match &self.shared {
            Some(shared) => Some(shared.take(name, &self.limits).await?),
            None => None,
        };
        *next_start = Instant::now() + self.limits.per_host_delay;
        Ok(Turn { _slots: [slot, anywhere], _shared: shared })
    }

    pub fn pause(&self, name: &str, wait: Duration) {
        *self.host(name).paused_until.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now() + wait;
    }
}
