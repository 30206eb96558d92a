//! Messages that are waiting, sent or given up on.

pub(crate) mod outages;
pub(crate) mod recipients;

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::leases::Taker;
use super::results::Whose;
use super::sql::{Row, Sql, cells};
use crate::notice::Notice;
use crate::oem::Time;

/// A message that a worker has taken.
pub(crate) struct Taken {
    pub id: i64,
    pub subscription: String,
    pub attempts: u32,
    pub first_try: Time,
    packed: Vec<u8>,
}

impl Taken {
    pub fn notice(&self) -> Result<Notice> {
        super::results::notice(&self.packed)
    }
}

/// The channels that have something waiting for no worker, and when each may next be tried.
pub(crate) fn waiting(sql: &mut dyn Sql) -> Result<Vec<(String, Time)>> {
    let statement = format!(
        "SELECT channel, min(CASE WHEN hold > next_try THEN hold ELSE next_try END) FROM outbox o \
         WHERE state = 'pending' AND worker IS NULL AND {IS_FIRST} GROUP BY channel"
    );
    Ok(sql.query(&statement, &[])?.iter().map(|row| (row.text(0).to_owned(), row.time(1))).collect())
}

/// Keeps order: a message waits for the earlier ones of its subscription, channel and recipient.
const IS_FIRST: &str = "NOT EXISTS (SELECT 1 FROM outbox e WHERE e.state = 'pending' AND e.channel = o.channel AND e.subscription = o.subscription AND e.id < o.id \
                        AND e.recipient = o.recipient AND e.gives_way = 0)";

/// The messages of a channel for one of its recipients.
pub(crate) struct Queue {
    pub channel: String,
    pub recipient: String,
}

/// Takes the messages of a queue that are due, or whose back-off runs until `patience` at most.
pub(crate) fn take(sql: &mut dyn Sql, taker: Taker, queue: &Queue, patience: Time, count: usize) -> Result<Vec<Taken>> {
    let due = format!(
        "SELECT id FROM outbox o WHERE state = 'pending' AND channel = ?1 AND worker IS NULL AND hold <= ?2 AND next_try <= ?3 AND {IS_FIRST} \
         AND recipient = ?5 ORDER BY id LIMIT ?4 {}",
        sql.skip_locked()
    );
    let ids: Vec<i64> = sql
        .query(&due, cells![&queue.channel, taker.now, patience, count, &queue.recipient])?
        .iter()
        .map(|row| row.int(0))
        .collect();
    lease(sql, taker, &ids, None)
}

/// Takes the messages for one digest. A digest that was tried before keeps its members, and so its id.
pub(crate) fn take_digest(sql: &mut dyn Sql, taker: Taker, queue: &Queue, patience: Time) -> Result<Vec<Taken>> {
    let lock = if sql.is_postgres() { "FOR UPDATE" } else { "" };
    let all = format!(
        "SELECT id, digest, worker, hold, next_try FROM outbox WHERE state = 'pending' AND channel = ?1 AND recipient = ?2 \
         ORDER BY id LIMIT 2000 {lock}"
    );
    let rows = sql.query(&all, cells![&queue.channel, &queue.recipient])?;
    let Some(first) = rows.first() else { return Ok(Vec::new()) };
    let is_released = |row: &Row| row.time(3) <= taker.now;
    let is_taken = first.maybe(2).is_some();
    let is_backing_off = first.time(4) > patience;
    if is_taken || is_backing_off || !is_released(first) {
        return Ok(Vec::new());
    }
    let digest = first.maybe(1);
    let members = rows.iter().filter(|row| row.maybe(1) == digest && is_released(row));
    let ids: Vec<i64> = members.map(|row| row.int(0)).collect();
    lease(sql, taker, &ids, Some(first.int(0)))
}

fn lease(sql: &mut dyn Sql, taker: Taker, ids: &[i64], digest: Option<i64>) -> Result<Vec<Taken>> {
    let mut taken = Vec::new();
    for &id in ids {
        sql.execute(
            "UPDATE outbox SET worker = ?2, lease = ?3, digest = ?4 WHERE id = ?1",
            cells![id, taker.worker, taker.until(), digest],
        )?;
        let row = sql.first(
            "SELECT o.attempts, o.first_try, r.data, o.subscription FROM outbox o JOIN results r ON r.id = o.result WHERE o.id = ?1",
            cells![id],
        )?;
        if let Some(row) = row {
            taken.push(Taken {
                id,
                subscription: row.text(3).to_owned(),
                attempts: row.int(0) as u32,
                first_try: row.maybe(1).map_or(taker.now, Time),
                packed: row.blob(2).to_vec(),
            });
        }
    }
    Ok(taken)
}

/// What became of a try.
#[derive(Clone)]
pub(crate) enum Fate {
    Sent,
    /// Later messages do not wait for one that `gives_way`.
    Retry {
        at: Time,
        error: String,
        gives_way: bool,
    },
    Failed(String),
}

pub(crate) fn settle(sql: &mut dyn Sql, id: i64, fate: &Fate, now: Time) -> Result<()> {
    let (state, next_try, error) = match fate {
        Fate::Sent => ("sent", now, None),
        Fate::Retry { at, error, .. } => ("pending", *at, Some(error)),
        Fate::Failed(error) => ("failed", now, Some(error)),
    };
    let gives_way = matches!(fate, Fate::Retry { gives_way: true, .. });
    let statement = "UPDATE outbox SET state = ?2, next_try = ?3, error = ?4, attempts = attempts + 1, first_try = coalesce(first_try, ?5), worker = NULL, \
                     gives_way = ?6 WHERE id = ?1 AND state = 'pending'";
    sql.execute(statement, cells![id, state, next_try, error, now, gives_way])?;
    Ok(())
}

/// Gives back, untried, whatever this worker has taken of a channel.
pub(crate) fn release(sql: &mut dyn Sql, worker: i64, channel: &str) -> Result<()> {
    sql.execute(
        "UPDATE outbox SET worker = NULL WHERE state = 'pending' AND channel = ?1 AND worker = ?2",
        cells![channel, worker],
    )?;
    Ok(())
}

pub(crate) fn renew(sql: &mut dyn Sql, taker: Taker) -> Result<()> {
    sql.execute(
        "UPDATE outbox SET lease = ?2 WHERE state = 'pending' AND worker = ?1",
        cells![taker.worker, taker.until()],
    )?;
    Ok(())
}

/// Nothing goes to the channel before `until`.
pub(crate) fn hold(sql: &mut dyn Sql, channel: &str, until: Time) -> Result<()> {
    sql.execute(
        "UPDATE outbox SET hold = ?2 WHERE state = 'pending' AND channel = ?1 AND hold < ?2",
        cells![channel, until],
    )?;
    Ok(())
}

/// As `hold`, but it gives way to a person who asks for another try.
pub(crate) fn put_off(sql: &mut dyn Sql, channel: &str, until: Time) -> Result<()> {
    sql.execute(
        "UPDATE outbox SET next_try = ?2 WHERE state = 'pending' AND channel = ?1 AND next_try < ?2",
        cells![channel, until],
    )?;
    Ok(())
}

/// Makes failed and waiting messages due now: one, or all.
pub(crate) fn retry(sql: &mut dyn Sql, whose: Whose, id: Option<i64>) -> Result<usize> {
    let (condition, value) = whose.condition();
    let statement = format!(
        "UPDATE outbox SET state = 'pending', next_try = 0, first_try = NULL WHERE {condition} AND state <> 'sent' AND attempts > 0 AND id = coalesce(?2, id)"
    );
    sql.execute(&statement, cells![value, id])
}

/// One message to one channel, or to one of its recipients.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Delivery {
    pub id: i64,
    pub subscription: String,
    pub channel: String,
    /// An email address, or a name for one of Apprise's targets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recipient: Option<String>,
    /// `pending`, `sent` or `failed`.
    pub state: String,
    pub at: Time,
    pub attempts: i64,
    pub next_try: Option<Time>,
    pub error: Option<String>,
}

/// The latest `count` with ids below `before`, latest first.
pub(crate) fn list(
    sql: &mut dyn Sql,
    whose: Whose,
    with_sent: bool,
    before: i64,
    count: usize,
) -> Result<Vec<Delivery>> {
    let (condition, value) = whose.condition();
    let states = if with_sent { "" } else { "AND state <> 'sent'" };
    let statement = format!(
        "SELECT id, subscription, channel, state, at, attempts, hold, next_try, error, recipient FROM outbox WHERE {condition} {states} AND id < ?2 ORDER BY id DESC LIMIT ?3"
    );
    Ok(sql.query(&statement, cells![value, before, count])?.iter().map(delivery_of).collect())
}

fn delivery_of(row: &Row) -> Delivery {
    let state = row.text(3);
    let at = row.time(4);
    let hold = row.time(6);
    let next_try = row.time(7);
    let error = row.text(8);
    let recipient = row.text(9);
    Delivery {
        id: row.int(0),
        subscription: row.text(1).to_owned(),
        channel: row.text(2).to_owned(),
        recipient: if recipient.is_empty() { None } else { Some(recipient.to_owned()) },
        state: state.to_owned(),
        at,
        attempts: row.int(5),
        next_try: if state == "pending" { Some(at.max(hold).max(next_try)) } else { None },
        error: if error.is_empty() { None } else { Some(error.to_owned()) },
    }
}

/// How many messages are (pending, failed).
pub(crate) fn counts(sql: &mut dyn Sql) -> Result<(i64, i64)> {
    let mut count = |state: &str| {
        sql.number("SELECT count(*) FROM outbox WHERE state = ?1", cells![state]).map(Option::unwrap_or_default)
    };
    Ok((count("pending")?, count("failed")?))
}
