//! What each user may have.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::sql::{Row, Sql, cells};

/// What a user may have. Null is no limit, and an admin has none.
#[derive(Clone, Copy, Default, Serialize, JsonSchema)]
pub(crate) struct Quotas {
    pub watches: Option<u32>,
    /// The least time between two polls of one watch, in seconds.
    pub shortest_interval: Option<u32>,
    pub channels: Option<u32>,
    /// In any 24 hours. A message counts once for each of its addresses.
    pub mail_per_day: Option<u32>,
}

impl Quotas {
    pub const FOR_NEW_USERS: Quotas =
        Quotas { watches: Some(500), shortest_interval: Some(60), channels: Some(20), mail_per_day: Some(200) };
}

fn quotas_of(row: Row) -> Quotas {
    let limit = |column: usize| row.maybe(column).and_then(|limit| u32::try_from(limit).ok());
    Quotas { watches: limit(0), shortest_interval: limit(1), channels: limit(2), mail_per_day: limit(3) }
}

/// As they were set, even if the user is an admin for now.
pub(crate) fn of(sql: &mut dyn Sql, owner: &str) -> Result<Quotas> {
    let statement = "SELECT watches, shortest_interval, channels, mail_per_day FROM quotas WHERE owner = ?1";
    Ok(sql.first(statement, cells![owner])?.map(quotas_of).unwrap_or_default())
}

pub(crate) fn set(sql: &mut dyn Sql, owner: &str, quotas: Quotas) -> Result<()> {
    let limits = [quotas.watches, quotas.shortest_interval, quotas.channels, quotas.mail_per_day];
    let [watches, interval, channels, mail] = limits.map(|limit| limit.map(i64::from));
    sql.execute("DELETE FROM quotas WHERE owner = ?1", cells![owner])?;
    sql.execute("INSERT INTO quotas VALUES (?1, ?2, ?3, ?4, ?5)", cells![owner, watches, interval, channels, mail])?;
    Ok(())
}

pub(crate) fn watches_of(sql: &mut dyn Sql, owner: &str) -> Result<usize> {
    Ok(sql.number("SELECT count(*) FROM definitions WHERE owner = ?1", cells![owner])?.unwrap_or(0) as usize)
}

pub(crate) fn channels_of(sql: &mut dyn Sql, owner: &str) -> Result<usize> {
    Ok(sql.number("SELECT count(*) FROM channels WHERE owner = ?1", cells![owner])?.unwrap_or(0) as usize)
}
