//! What each filter run found, frozen as it was then.

use std::ops::RangeInclusive;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::sql::{Row, Sql, cells};
use super::{Packed, unpack};
use crate::notice::Notice;
use crate::oem::{HashMap, Time};

pub(crate) struct NewResult {
    subscription: String,
    at: Time,
    /// False for a first result that nobody asked for.
    is_told: bool,
    data: Packed,
    /// The channels to send it to, each with the earliest time to do so.
    deliveries: Vec<(String, Time)>,
}

impl NewResult {
    pub fn new(notice: &Notice<impl Serialize>, is_told: bool, deliveries: Vec<(String, Time)>) -> Result<NewResult> {
        Ok(NewResult {
            subscription: notice.subscription.clone(),
            at: notice.at,
            is_told,
            data: Packed::new(&serde_json::to_vec(notice)?)?,
            deliveries,
        })
    }
}

pub(super) fn add(sql: &mut dyn Sql, new: &NewResult) -> Result<()> {
    let statement =
        "INSERT INTO results (subscription, at, unread, quiet, data) VALUES (?1, ?2, ?3, ?4, ?5) RETURNING id";
    let result = sql.number(statement, cells![&new.subscription, new.at, new.is_told, !new.is_told, &new.data])?;
    for (channel, hold) in &new.deliveries {
        let statement = "INSERT INTO outbox (result, subscription, channel, state, at, hold) VALUES (?1, ?2, ?3, 'pending', ?4, ?5)";
        sql.execute(statement, cells![result, &new.subscription, channel, new.at, *hold])?;
    }
    Ok(())
}

/// Marks the first results that nobody was told of, in a database from before that was a column.
pub(super) fn find_quiet(sql: &mut dyn Sql) -> Result<()> {
    #[derive(Deserialize)]
    struct Head {
        initial: bool,
    }
    let statement = "SELECT id, data FROM results WHERE id > ?1 AND unread = 0 \
                     AND NOT EXISTS (SELECT 1 FROM outbox WHERE result = results.id) ORDER BY id LIMIT 32";
    let mut after = 0;
    loop {
        let rows = sql.query(statement, cells![after])?;
        let Some(last) = rows.last() else { return Ok(()) };
        after = last.int(0);
        for row in &rows {
            // A damaged result must not keep the database from opening.
            let head = unpack(row.blob(1)).ok().and_then(|bytes| serde_json::from_slice::<Head>(&bytes).ok());
            if head.is_some_and(|head| head.initial) {
                sql.execute("UPDATE results SET quiet = 1 WHERE id = ?1", cells![row.int(0)])?;
            }
        }
    }
}

/// Results that have not reached every channel stay.
pub(super) fn expire(sql: &mut dyn Sql, name: &str, until: Time) -> Result<()> {
    let old = "subscription = ?1 AND at < ?2";
    // While one recipient lacks a message, the rows of the others say that they have it.
    let is_finished = "NOT EXISTS (SELECT 1 FROM outbox o WHERE o.result = outbox.result AND o.channel = outbox.channel AND o.state <> 'sent')";
    let sent = format!("DELETE FROM outbox WHERE result IN (SELECT id FROM results WHERE {old}) AND {is_finished}");
    sql.execute(&sent, cells![name, until])?;
    let done =
        format!("DELETE FROM results WHERE {old} AND NOT EXISTS (SELECT 1 FROM outbox WHERE result = results.id)");
    sql.execute(&done, cells![name, until])?;
    Ok(())
}

pub(super) fn notice(packed: &[u8]) -> Result<Notice> {
    let bytes = unpack(packed)?;
    let mut reader = serde_json::Deserializer::from_slice(&bytes);
    // Rows are as deep as trees may be, which is past the reader's own limit.
    reader.disable_recursion_limit();
    Ok(Notice::deserialize(&mut reader)?)
}

pub(crate) struct Kept {
    pub number: i64,
    pub unread: bool,
    pub notice: Notice,
}

/// Whose rows a listing has.
#[derive(Clone, Copy)]
pub(crate) enum Whose<'a> {
    Everyone,
    Subscription(&'a str),
    Owner(&'a str),
}

impl<'a> Whose<'a> {
    /// A condition on `subscription`, and the value of its `?1`.
    pub(super) fn condition(self) -> (&'static str, &'a str) {
        match self {
            Whose::Everyone => ("?1 = ''", ""),
            Whose::Subscription(name) => ("subscription = ?1", name),
            Whose::Owner(owner) => ("subscription IN (SELECT name FROM definitions WHERE owner = ?1)", owner),
        }
    }
}

/// Which of someone's results a listing has.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Which {
    All,
    /// All but the first results that nobody asked for. Only these are ever unread.
    Told,
    Unread,
}

impl Which {
    fn condition(self) -> &'static str {
        match self {
            Which::All => "",
            Which::Told => "AND quiet = 0",
            Which::Unread => "AND quiet = 0 AND unread = 1",
        }
    }
}

/// The latest `count` results with numbers below `before`, latest first.
pub(crate) fn list(sql: &mut dyn Sql, whose: Whose, before: i64, count: usize) -> Result<Vec<Kept>> {
    list_some(sql, whose, Which::All, before, count)
}

pub(crate) fn list_some(sql: &mut dyn Sql, whose: Whose, which: Which, before: i64, count: usize) -> Result<Vec<Kept>> {
    let (condition, value) = whose.condition();
    let which = which.condition();
    let statement =
        format!("SELECT id, unread, data FROM results WHERE {condition} {which} AND id < ?2 ORDER BY id DESC LIMIT ?3");
    let kept = |row: &Row| Ok(Kept { number: row.int(0), unread: row.int(1) == 1, notice: notice(row.blob(2))? });
    sql.query(&statement, cells![value, before, count])?.iter().map(kept).collect()
}

/// The last that a subscription's reader was told, unless that takes more than `bytes` as it is stored.
pub(crate) fn latest_told(sql: &mut dyn Sql, name: &str, bytes: usize) -> Result<Option<Notice>> {
    let statement = "SELECT data FROM results WHERE CAST(length(data) AS BIGINT) <= ?2 \
                     AND id = (SELECT id FROM results WHERE subscription = ?1 AND quiet <> 1 ORDER BY id DESC LIMIT 1)";
    sql.first(statement, cells![name, bytes])?.map(|row| notice(row.blob(0))).transpose()
}

pub(crate) fn unread_counts(sql: &mut dyn Sql) -> Result<HashMap<String, i64>> {
    let rows = sql.query("SELECT subscription, count(*) FROM results WHERE unread = 1 GROUP BY subscription", &[])?;
    Ok(rows.iter().map(|row| (row.text(0).to_owned(), row.int(1))).collect())
}

pub(crate) fn unread_count(sql: &mut dyn Sql, whose: Whose) -> Result<i64> {
    let (condition, value) = whose.condition();
    let statement = format!("SELECT count(*) FROM results WHERE unread = 1 AND {condition}");
    Ok(sql.number(&statement, cells![value])?.unwrap_or(0))
}

/// Of the results whose numbers are in `numbers`. Says how many were unread.
pub(crate) fn mark_read(sql: &mut dyn Sql, whose: Whose, numbers: RangeInclusive<i64>) -> Result<usize> {
    let (condition, value) = whose.condition();
    let statement = format!("UPDATE results SET unread = 0 WHERE unread = 1 AND {condition} AND id BETWEEN ?2 AND ?3");
    sql.execute(&statement, cells![value, *numbers.start(), *numbers.end()])
}
