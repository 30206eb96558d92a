//! The addresses that users have to confirm, and the mail that they have had sent in the last day.

use std::time::Duration;

use anyhow::Result;

use super::sql::{Row, Sql, cells};
use crate::oem::Time;

pub(crate) const DAY: Duration = Duration::from_secs(86_400);
/// Starts the error of a message that is kept back, and has not failed.
const KEPT_BACK: &str = "this waits, because ";

pub(crate) struct Address {
    /// In lower case.
    pub address: String,
    pub is_confirmed: bool,
    /// When a code was last sent to it.
    pub asked: Option<Time>,
}

/// Keeps other workers from counting mail until this transaction ends.
pub(crate) fn lock(sql: &mut dyn Sql) -> Result<()> {
    if sql.is_postgres() { sql.batch("SELECT pg_advisory_xact_lock(7779)") } else { Ok(()) }
}

pub(crate) fn addresses(sql: &mut dyn Sql, owner: &str) -> Result<Vec<Address>> {
    let address = |row: &Row| Address {
        address: row.text(0).to_owned(),
        is_confirmed: row.int(1) == 1,
        asked: row.maybe(2).map(Time),
    };
    let statement = "SELECT address, confirmed, asked FROM addresses WHERE owner = ?1 ORDER BY address";
    Ok(sql.query(statement, cells![owner])?.iter().map(address).collect())
}

/// False if the user has had it before.
pub(crate) fn add_address(sql: &mut dyn Sql, owner: &str, address: &str) -> Result<bool> {
    let statement = "INSERT INTO addresses (owner, address, confirmed) VALUES (?1, ?2, 0) ON CONFLICT DO NOTHING";
    Ok(sql.execute(statement, cells![owner, address])? == 1)
}

pub(crate) fn set_code(sql: &mut dyn Sql, owner: &str, address: &str, hash: &str, now: Time) -> Result<()> {
    let statement = "UPDATE addresses SET code = ?3, asked = ?4 WHERE owner = ?1 AND address = ?2";
    sql.execute(statement, cells![owner, address, hash, now]).map(drop)
}

/// A code that was not sent still counts for its user, and no longer for its address.
pub(crate) fn note_unsent_code(sql: &mut dyn Sql, owner: &str, address: &str, at: Time) -> Result<()> {
    let statement = "UPDATE mail SET confirms = '' WHERE owner = ?1 AND confirms = ?2 AND at = ?3";
    sql.execute(statement, cells![owner, address, at]).map(drop)
}

/// False unless the code is the last that was sent, and was sent after `oldest`.
pub(crate) fn confirm(sql: &mut dyn Sql, owner: &str, address: &str, hash: &str, oldest: Time) -> Result<bool> {
    let statement = "UPDATE addresses SET confirmed = 1 WHERE owner = ?1 AND address = ?2 AND code = ?3 AND asked > ?4";
    Ok(sql.execute(statement, cells![owner, address, hash, oldest])? == 1)
}

/// One message, however often it is tried.
pub(crate) struct Mail<'a> {
    pub owner: &'a str,
    pub id: &'a str,
    pub recipients: usize,
    /// The address, if it carries a code.
    pub confirms: Option<&'a str>,
}

pub(crate) fn record(sql: &mut dyn Sql, mail: &Mail, now: Time) -> Result<()> {
    sql.execute("DELETE FROM mail WHERE owner = ?1 AND at <= ?2", cells![mail.owner, now.minus(DAY)])?;
    let statement = "INSERT INTO mail VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO NOTHING";
    sql.execute(statement, cells![mail.owner, mail.id, now, mail.recipients, mail.confirms]).map(drop)
}

pub(crate) fn is_recorded(sql: &mut dyn Sql, mail: &Mail) -> Result<bool> {
    Ok(sql.first("SELECT 1 FROM mail WHERE owner = ?1 AND id = ?2", cells![mail.owner, mail.id])?.is_some())
}

/// Of the last day, without codes.
pub(crate) struct Sent {
    pub count: usize,
    pub first: Option<Time>,
}

pub(crate) fn sent(sql: &mut dyn Sql, owner: &str, now: Time) -> Result<Sent> {
    let statement =
        "SELECT CAST(sum(recipients) AS BIGINT), min(at) FROM mail WHERE owner = ?1 AND at > ?2 AND confirms IS NULL";
    let row = sql.first(statement, cells![owner, now.minus(DAY)])?;
    let count = row.as_ref().map_or(0, |row| row.int(0) as usize);
    Ok(Sent { count, first: row.and_then(|row| row.maybe(1)).map(Time) })
}

pub(crate) fn codes_sent_by(sql: &mut dyn Sql, owner: &str, now: Time) -> Result<i64> {
    let statement = "SELECT count(*) FROM mail WHERE owner = ?1 AND at > ?2 AND confirms IS NOT NULL";
    Ok(sql.number(statement, cells![owner, now.minus(DAY)])?.unwrap_or(0))
}

pub(crate) fn codes_sent_to(sql: &mut dyn Sql, address: &str, now: Time) -> Result<i64> {
    let statement = "SELECT count(*) FROM mail WHERE confirms = ?1 AND at > ?2";
    Ok(sql.number(statement, cells![address, now.minus(DAY)])?.unwrap_or(0))
}

/// Has a recipient's messages wait and say why. This is no try, so they are never given up on.
pub(crate) fn keep_back(sql: &mut dyn Sql, channel: &str, recipient: &str, reason: &str, until: Time) -> Result<()> {
    let statement =
        "UPDATE outbox SET next_try = ?2, error = ?3 WHERE state = 'pending' AND channel = ?1 AND recipient = ?4";
    sql.execute(statement, cells![channel, until, &format!("{KEPT_BACK}{reason}"), recipient]).map(drop)
}

/// Has all that was kept back looked at again.
pub(crate) fn reconsider(sql: &mut dyn Sql) -> Result<()> {
    let statement = "UPDATE outbox SET next_try = 0, error = NULL WHERE state = 'pending' AND error LIKE ?1";
    sql.execute(statement, cells![&format!("{KEPT_BACK}%")]).map(drop)
}
