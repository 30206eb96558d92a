//! The due queue. Whoever polls a history or runs its filters first takes its lease, and can commit only while the
//! lease's fence is still the history's.

use std::time::Duration;

use anyhow::Result;

use super::histories::{self, Growth, HistoryState};
use super::results::{self, NewResult};
use super::sql::{Row, Sql, cells};
use super::subscriptions::SubscriptionState;
use super::{Store, Written};
use crate::oem::Time;

/// A history, and the state of each subscription that reads it.
#[derive(Clone)]
pub(crate) struct Lease {
    pub history: i64,
    pub fence: i64,
    pub host: String,
    pub share: String,
    pub reading: String,
    pub state: HistoryState,
    pub readers: Vec<(String, SubscriptionState)>,
    /// When it was due, if it was.
    pub due: Option<Time>,
}

/// All that a job writes, in one transaction.
pub(crate) struct Commit {
    pub lease: Lease,
    pub growth: Growth,
    pub results: Vec<NewResult>,
    /// Subscriptions, and the time up to which their results are no longer kept.
    pub expired: Vec<(String, Time)>,
    /// False for a part of a longer job.
    pub releases: bool,
}

/// Who takes a lease, at what time, and for how long.
#[derive(Clone, Copy)]
pub(crate) struct Taker {
    pub worker: i64,
    pub now: Time,
    pub length: Duration,
}

impl Taker {
    pub(super) fn until(self) -> Time {
        self.now.plus(self.length)
    }
}

fn lease_of(sql: &mut dyn Sql, row: &Row, taker: Taker) -> Result<Lease> {
    let history = row.int(0);
    let fence = row.int(1) + 1;
    sql.execute(
        "UPDATE histories SET due = NULL, worker = ?2, lease = ?3, fence = ?4 WHERE id = ?1",
        cells![history, taker.worker, taker.until(), fence],
    )?;
    let readers = sql.query(
        "SELECT name, state FROM subscriptions WHERE history = ?1 AND stamp <> '' ORDER BY name",
        cells![history],
    )?;
    let readers = readers
        .iter()
        .map(|reader| Ok((reader.text(0).to_owned(), serde_json::from_str(reader.text(1))?)))
        .collect::<Result<_>>()?;
    Ok(Lease {
        history,
        fence,
        host: row.text(2).to_owned(),
        share: row.text(6).to_owned(),
        reading: row.text(3).to_owned(),
        state: serde_json::from_str(row.text(4))?,
        readers,
        due: row.maybe(5).map(Time),
    })
}

/// Takes up to `count` histories that are due, longest due first, but none on the `busy` hosts.
pub(crate) fn take_due(sql: &mut dyn Sql, taker: Taker, count: usize, busy: &[String]) -> Result<Vec<Lease>> {
    let statement = format!(
        "SELECT id, fence, host, reading, state, due, share FROM histories WHERE due <= ?1 AND worker IS NULL AND {} ORDER BY due LIMIT ?2 {}",
        host_not_in(sql, "?3"),
        sql.skip_locked()
    );
    let rows = sql.query(&statement, cells![taker.now, count, &format!(" {} ", busy.join(" "))])?;
    rows.iter().map(|row| lease_of(sql, row, taker)).collect()
}

fn host_not_in(sql: &dyn Sql, list: &str) -> String {
    format!("(host = '' OR {}({list}, ' ' || host || ' ') = 0)", if sql.is_postgres() { "strpos" } else { "instr" })
}

/// Takes a history whether or not it is due, unless another worker has it.
pub(crate) fn take(sql: &mut dyn Sql, taker: Taker, history: i64) -> Result<Option<Lease>> {
    let statement = format!(
        "SELECT id, fence, host, reading, state, due, share FROM histories WHERE id = ?1 AND worker IS NULL {}",
        sql.skip_locked()
    );
    sql.first(&statement, cells![history])?.map(|row| lease_of(sql, &row, taker)).transpose()
}

pub(crate) fn exists(sql: &mut dyn Sql, history: i64) -> Result<bool> {
    Ok(sql.first("SELECT 1 FROM histories WHERE id = ?1", cells![history])?.is_some())
}

pub(crate) fn next_due(sql: &mut dyn Sql, busy: &[String]) -> Result<Option<Time>> {
    let statement = format!(
        "SELECT due FROM histories WHERE due IS NOT NULL AND worker IS NULL AND {} ORDER BY due LIMIT 1",
        host_not_in(sql, "?1")
    );
    Ok(sql.number(&statement, cells![&format!(" {} ", busy.join(" "))])?.map(Time))
}

/// False, with nothing written, if the lease was lost or the subscription was edited meanwhile.
pub(crate) fn commit(sql: &mut dyn Sql, worker: i64, commit: &Commit) -> Result<bool> {
    let Lease { history, fence, state, readers, due, .. } = &commit.lease;
    let state = serde_json::to_string(state)?;
    let holder = if commit.releases { None } else { Some(worker) };
    let statement =
        "UPDATE histories SET state = ?4, due = ?5, worker = ?6 WHERE id = ?1 AND fence = ?2 AND worker = ?3";
    if sql.execute(statement, cells![*history, *fence, worker, &state, *due, holder])? == 0 {
        release(sql, worker, *history, Time(0))?;
        return Ok(false);
    }
    histories::grow(sql, *history, &commit.growth)?;
    for (name, state) in readers {
        sql.execute(
            "UPDATE subscriptions SET state = ?2 WHERE name = ?1",
            cells![name, &serde_json::to_string(state)?],
        )?;
    }
    for result in &commit.results {
        results::add(sql, result)?;
    }
    for (name, until) in &commit.expired {
        results::expire(sql, name, *until)?;
    }
    Ok(true)
}

pub(crate) fn release(sql: &mut dyn Sql, worker: i64, history: i64, due: Time) -> Result<()> {
    sql.execute(
        "UPDATE histories SET worker = NULL, due = ?3 WHERE id = ?1 AND worker = ?2",
        cells![history, worker, due],
    )
    .map(drop)
}

/// Frees all that a worker holds.
pub(crate) fn release_all(sql: &mut dyn Sql, worker: i64) -> Result<()> {
    sql.execute("UPDATE histories SET worker = NULL, due = 0 WHERE worker = ?1", cells![worker])?;
    sql.execute("UPDATE outbox SET worker = NULL WHERE state = 'pending' AND worker = ?1", cells![worker])?;
    sql.execute("DELETE FROM turns WHERE worker = ?1", cells![worker])?;
    sql.execute("DELETE FROM workers WHERE id = ?1", cells![worker]).map(drop)
}

/// Extends this worker's leases on the histories that it is working on, and frees any other that it holds: one
/// whose commit failed, or whose taking was committed without the worker hearing of it.
pub(crate) fn renew(sql: &mut dyn Sql, taker: Taker, is_working_on: &dyn Fn(i64) -> bool) -> Result<()> {
    // What it has only just taken may not be known to it yet.
    let taken_before = taker.until().minus(taker.length / 4);
    let held =
        sql.query("SELECT id FROM histories WHERE worker = ?1 AND lease < ?2", cells![taker.worker, taken_before])?;
    for row in held {
        if is_working_on(row.int(0)) {
            sql.execute(
                "UPDATE histories SET lease = ?3 WHERE id = ?1 AND worker = ?2",
                cells![row.int(0), taker.worker, taker.until()],
            )?;
        } else {
            release(sql, taker.worker, row.int(0), taker.now)?;
        }
    }
    Ok(())
}

impl Store {
    /// Frees what is held by workers that are gone: on one machine those that have ended or have been suspended for
    /// the length of a lease, and on many those whose leases have run out. Blocks.
    pub fn free_abandoned(&self, taker: Taker) -> Result<()> {
        let Some(presence) = &self.presence else { return self.free_expired(taker.now).wait() };
        let holders = "SELECT worker FROM histories WHERE worker IS NOT NULL UNION SELECT worker FROM outbox WHERE state = 'pending' AND worker IS NOT NULL";
        let mut holders: Vec<i64> = self.read(|sql| sql.query(holders, &[]))?.iter().map(|row| row.int(0)).collect();
        let awake = presence.neighbours()?.into_iter().filter(|neighbour| neighbour.silence <= taker.length);
        let living: Vec<i64> = awake.map(|neighbour| neighbour.worker).chain([self.worker]).collect();
        holders.retain(|worker| !living.contains(worker));
        if holders.is_empty() {
            return Ok(());
        }
        let release = move |sql: &mut dyn Sql| {
            for worker in holders {
                release_all(sql, worker)?;
            }
            Ok(())
        };
        self.write(release).wait()
    }

    fn free_expired(&self, now: Time) -> Written<()> {
        self.write(move |sql| {
            for (table, change, pending) in [("histories", ", due = 0", ""), ("outbox", "", "AND state = 'pending'")] {
                let expired = format!(
                    "SELECT id FROM {table} WHERE worker IS NOT NULL AND lease < ?1 {pending} FOR UPDATE SKIP LOCKED"
                );
                sql.execute(&format!("UPDATE {table} SET worker = NULL{change} WHERE id IN ({expired})"), cells![now])?;
            }
            Ok(())
        })
    }
}

/// Says which files this worker has, and gives the number of live workers that have others.
pub(crate) fn announce(sql: &mut dyn Sql, taker: Taker, files: &str) -> Result<i64> {
    sql.execute(
        "INSERT INTO workers VALUES (?1, ?2, ?3) ON CONFLICT (id) DO UPDATE SET files = ?2, until = ?3",
        cells![taker.worker, files, taker.until()],
    )?;
    disagreeing(sql, taker.now, files)
}

pub(crate) fn disagreeing(sql: &mut dyn Sql, now: Time, files: &str) -> Result<i64> {
    Ok(sql.number("SELECT count(*) FROM workers WHERE until > ?1 AND files <> ?2", cells![now, files])?.unwrap_or(0))
}
