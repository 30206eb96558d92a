//! Whether polls are being committed. That the database answers a read, or takes an empty write, does not show it.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::Store;
use super::presence::Neighbour;
use crate::oem::HashMap;
use crate::oem::time::describe_duration;

/// A write that has waited this long is held up by a lock, or by a disk that has stopped.
const STUCK: Duration = Duration::from_secs(5);
/// What fails is tried again sooner than this, unless it has been deleted, or done by another worker.
const REMEMBERED: Duration = Duration::from_secs(60);

/// Each is in trouble from when it fails until it next succeeds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Activity {
    Loading,
    TakingLeases,
    RenewingLeases,
    /// A job on the history with this id.
    Job(i64),
    Probing,
}

#[derive(Default)]
pub(crate) struct Vitals(Mutex<Signs>);

#[derive(Default)]
struct Signs {
    is_serving: bool,
    writing_since: Option<Instant>,
    failures: HashMap<Activity, (Instant, String)>,
}

impl Vitals {
    fn signs(&self) -> MutexGuard<'_, Signs> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// From now on, other processes count on this one to poll.
    pub fn begin_serving(&self) {
        self.signs().is_serving = true;
    }

    pub(super) fn is_serving(&self) -> bool {
        self.signs().is_serving
    }

    pub(super) fn set_writing(&self, is_writing: bool) {
        self.signs().writing_since = is_writing.then(Instant::now);
    }

    pub fn note<T>(&self, activity: Activity, outcome: &Result<T>) {
        let failures = &mut self.signs().failures;
        match outcome {
            Ok(_) => failures.remove(&activity),
            Err(error) => failures.insert(activity, (Instant::now(), format!("{error:#}"))),
        };
    }

    /// Why this process is not committing its polls.
    pub fn trouble(&self) -> Option<String> {
        let mut signs = self.signs();
        if signs.writing_since.is_some_and(|since| since.elapsed() >= STUCK) {
            return Some("the database is locked, or its disk does not answer".to_owned());
        }
        signs.failures.retain(|_, (when, _)| when.elapsed() < REMEMBERED);
        signs.failures.values().max().map(|(_, cause)| cause.clone())
    }
}

impl Store {
    /// Why polls are not being committed, by this process or by a server beside it. One that has given no sign for
    /// the length of a `lease` has stopped.
    pub fn trouble(&self, lease: Duration) -> Option<String> {
        let of_server = |server: Neighbour| {
            if server.silence > lease {
                return Some(format!("`qss serve` has been suspended for {}", describe_duration(server.silence)));
            }
            server.trouble
        };
        let of_servers = || {
            let neighbours = self.presence.as_ref()?.neighbours().ok()?;
            neighbours.into_iter().filter(|neighbour| neighbour.serves).find_map(of_server)
        };
        self.vitals.trouble().or_else(of_servers)
    }

    /// Tries a write that changes nothing, for a process that has made none. Blocks for a few seconds at most.
    pub fn probe(&self) {
        let outcome = self.try_writing().context("cannot write to the database");
        self.vitals.note(Activity::Probing, &outcome);
    }

    fn try_writing(&self) -> Result<()> {
        let mut sql = self.location.connect()?;
        let patience = STUCK.as_millis();
        if sql.is_postgres() {
            sql.begin(true)?;
            sql.batch(&format!("SET LOCAL lock_timeout = {patience}"))?;
            sql.batch(
                "LOCK histories, subscriptions, polls, changes, snapshots, results, outbox IN ROW EXCLUSIVE MODE",
            )?;
            sql.batch("UPDATE meta SET value = value WHERE name = 'schema'")?;
        } else {
            sql.query(&format!("PRAGMA busy_timeout = {patience}"), &[])?;
            sql.begin(true)?;
            let version = sql.number("PRAGMA user_version", &[])?.context("it has no version")?;
            sql.batch(&format!("PRAGMA user_version = {version}"))?;
        }
        sql.batch("COMMIT")
    }
}
