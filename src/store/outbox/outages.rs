//! The failing channels that an owner has been told of, so that each is told once, and again when it ends.

use anyhow::Result;

use crate::store::results::{self, NewResult, Whose};
use crate::store::sql::{Row, Sql, cells};

pub(crate) struct Outage {
    pub channel: String,
    pub recipient: String,
    pub owner: String,
    /// The watch in whose name it was told.
    pub subscription: String,
    /// The channels that told it.
    pub through: Vec<String>,
}

const COLUMNS: &str = "channel, recipient, owner, subscription, through";
const IS_SAME: &str = "channel = ?1 AND recipient = ?2 AND owner = ?3";

fn outage_of(row: &Row) -> Result<Outage> {
    Ok(Outage {
        channel: row.text(0).to_owned(),
        recipient: row.text(1).to_owned(),
        owner: row.text(2).to_owned(),
        subscription: row.text(3).to_owned(),
        through: serde_json::from_str(row.text(4))?,
    })
}

pub(crate) fn of_channel(sql: &mut dyn Sql, channel: &str) -> Result<Vec<Outage>> {
    let statement = format!("SELECT {COLUMNS} FROM outages WHERE channel = ?1");
    sql.query(&statement, cells![channel])?.iter().map(outage_of).collect()
}

/// Those whose report was given to `messenger`, and has neither arrived by any channel nor a prospect of doing so.
pub(crate) fn stuck_in(sql: &mut dyn Sql, messenger: &str) -> Result<Vec<Outage>> {
    let rows = "SELECT 1 FROM outbox WHERE outbox.result = outages.result";
    let statement = format!(
        "SELECT {COLUMNS} FROM outages WHERE EXISTS ({rows} AND outbox.channel = ?1) \
         AND NOT EXISTS ({rows} AND (state = 'sent' OR (attempts = 0 AND outbox.channel <> ?1)))"
    );
    sql.query(&statement, cells![messenger])?.iter().map(outage_of).collect()
}

/// Queues the report of an outage in those of its channels that do not have it yet.
pub(crate) fn forward(sql: &mut dyn Sql, outage: &Outage) -> Result<()> {
    let Outage { channel, recipient, owner, through, .. } = outage;
    let statement = format!("UPDATE outages SET through = ?4 WHERE {IS_SAME} RETURNING result");
    let result = sql.number(&statement, cells![channel, recipient, owner, &serde_json::to_string(through)?])?;
    for messenger in through {
        let queue = "INSERT INTO outbox (result, subscription, channel, state, at, hold) \
                     SELECT id, subscription, ?2, 'pending', at, 0 FROM results \
                     WHERE id = ?1 AND NOT EXISTS (SELECT 1 FROM outbox WHERE result = ?1 AND channel = ?2)";
        sql.execute(queue, cells![result, messenger])?;
    }
    Ok(())
}

/// Queues the `report`, unless another worker has told of this outage.
pub(crate) fn begin(sql: &mut dyn Sql, outage: &Outage, report: &NewResult) -> Result<()> {
    let Outage { channel, recipient, owner, subscription, through } = outage;
    let through = serde_json::to_string(through)?;
    let statement = format!("INSERT INTO outages ({COLUMNS}) VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO NOTHING");
    if sql.execute(&statement, cells![channel, recipient, owner, subscription, &through])? == 1 {
        results::add(sql, report)?;
        let result = sql.number("SELECT max(id) FROM results WHERE subscription = ?1", cells![subscription])?;
        sql.execute(
            &format!("UPDATE outages SET result = ?4 WHERE {IS_SAME}"),
            cells![channel, recipient, owner, result],
        )?;
    }
    Ok(())
}

/// Queues the `report`, unless another worker has ended this outage.
pub(crate) fn end(sql: &mut dyn Sql, outage: &Outage, report: Option<&NewResult>) -> Result<()> {
    let statement = format!("DELETE FROM outages WHERE {IS_SAME}");
    if sql.execute(&statement, cells![&outage.channel, &outage.recipient, &outage.owner])? == 1
        && let Some(report) = report
    {
        results::add(sql, report)?;
    }
    Ok(())
}

/// Whether the latest message that was tried got through, if there is one.
pub(crate) fn seems_to_work(sql: &mut dyn Sql, channel: &str, recipient: &str) -> Result<bool> {
    let statement =
        "SELECT state FROM outbox WHERE channel = ?1 AND recipient = ?2 AND attempts > 0 ORDER BY id DESC LIMIT 1";
    Ok(sql.first(statement, cells![channel, recipient])?.is_none_or(|row| row.text(0) == "sent"))
}

/// Whether a message that has failed is still being tried.
pub(crate) fn is_retrying(sql: &mut dyn Sql, channel: &str, recipient: &str) -> Result<bool> {
    let statement =
        "SELECT 1 FROM outbox WHERE state = 'pending' AND channel = ?1 AND recipient = ?2 AND attempts > 0 LIMIT 1";
    Ok(sql.first(statement, cells![channel, recipient])?.is_some())
}

/// How many messages to a channel were given up.
pub(crate) fn given_up(sql: &mut dyn Sql, whose: Whose, channel: &str) -> Result<usize> {
    let (condition, value) = whose.condition();
    let statement = format!("SELECT count(*) FROM outbox WHERE {condition} AND channel = ?2 AND state = 'failed'");
    Ok(sql.number(&statement, cells![value, channel])?.unwrap_or(0) as usize)
}
