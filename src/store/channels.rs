//! The channels that were made over the web, and the messages that wait for them.

use anyhow::Result;

use super::sql::{Row, Sql, cells};
use super::subscriptions::touch;

#[derive(Clone)]
pub(crate) struct ChannelRow {
    /// Empty for one of the admins'.
    pub owner: String,
    pub name: String,
    /// Sealed TOML.
    pub text: String,
    pub is_default: bool,
}

pub(crate) fn all(sql: &mut dyn Sql) -> Result<Vec<ChannelRow>> {
    let channel = |row: &Row| ChannelRow {
        owner: row.text(0).to_owned(),
        name: row.text(1).to_owned(),
        text: row.text(2).to_owned(),
        is_default: row.int(3) == 1,
    };
    let rows = sql.query("SELECT owner, name, text, is_default FROM channels ORDER BY name, owner", &[])?;
    Ok(rows.iter().map(channel).collect())
}

/// As `all`, and no other worker changes a channel or a definition until this transaction ends.
pub(crate) fn all_to_change(sql: &mut dyn Sql) -> Result<Vec<ChannelRow>> {
    touch(sql)?;
    all(sql)
}

pub(crate) fn save(sql: &mut dyn Sql, ChannelRow { owner, name, text, is_default }: &ChannelRow) -> Result<()> {
    let statement = "INSERT INTO channels VALUES (?1, ?2, ?3, ?4) ON CONFLICT (owner, name) DO UPDATE SET text = ?3, is_default = ?4";
    sql.execute(statement, cells![owner, name, text, *is_default])?;
    touch(sql)
}

pub(crate) fn clear_default(sql: &mut dyn Sql, owner: &str) -> Result<()> {
    sql.execute("UPDATE channels SET is_default = 0 WHERE owner = ?1", cells![owner]).map(drop)
}

pub(crate) fn delete(sql: &mut dyn Sql, channel: &ChannelRow) -> Result<()> {
    sql.execute("DELETE FROM channels WHERE owner = ?1 AND name = ?2", cells![&channel.owner, &channel.name])?;
    touch(sql)
}

/// So that a later channel of this name does not start out as failing.
pub(crate) fn forget_outages(sql: &mut dyn Sql, channel: &str) -> Result<()> {
    sql.execute("DELETE FROM outages WHERE channel = ?1", cells![channel]).map(drop)
}

pub(crate) fn give_definition(sql: &mut dyn Sql, name: &str, owner: &str) -> Result<()> {
    sql.execute("UPDATE definitions SET owner = ?2 WHERE name = ?1", cells![name, owner]).map(drop)
}

/// How a channel's messages stand.
#[derive(Default)]
pub(crate) struct Backlog {
    pub waiting: i64,
    pub failed: i64,
    /// Of the latest message that was tried, unless that was sent.
    pub error: Option<String>,
}

pub(crate) fn backlog(sql: &mut dyn Sql, channel: &str) -> Result<Backlog> {
    let mut backlog = Backlog::default();
    let counts = "SELECT state, count(*) FROM outbox WHERE channel = ?1 AND state <> 'sent' GROUP BY state";
    for row in sql.query(counts, cells![channel])? {
        match row.text(0) {
            "pending" => backlog.waiting = row.int(1),
            _ => backlog.failed = row.int(1),
        }
    }
    if backlog.waiting + backlog.failed > 0 {
        let latest = "SELECT error FROM outbox WHERE channel = ?1 AND (state = 'sent' OR error IS NOT NULL) ORDER BY id DESC LIMIT 1";
        let error = sql.first(latest, cells![channel])?.map(|row| row.text(0).to_owned());
        backlog.error = error.filter(|error| !error.is_empty());
    }
    Ok(backlog)
}

/// Gives what has not been sent to another channel, unless that has it for the same recipient already. Those who did
/// get such a message are remembered with it, so that they do not get it again.
pub(crate) fn redirect_messages(sql: &mut dyn Sql, from: &str, to: &str) -> Result<()> {
    let twice = "DELETE FROM outbox WHERE channel = ?1 AND state <> 'sent' AND EXISTS \
                 (SELECT 1 FROM outbox o WHERE o.result = outbox.result AND o.channel = ?2 AND o.recipient = outbox.recipient)";
    sql.execute(twice, cells![from, to])?;
    let received = "UPDATE outbox SET channel = ?2 WHERE channel = ?1 AND state = 'sent' \
                    AND result IN (SELECT result FROM outbox WHERE channel = ?1 AND state <> 'sent')";
    sql.execute(received, cells![from, to])?;
    let moved = "UPDATE outbox SET channel = ?2, digest = NULL, next_try = 0 WHERE channel = ?1 AND state <> 'sent'";
    sql.execute(moved, cells![from, to]).map(drop)
}

/// What waits is kept as failed, where it is seen and can be retried.
pub(crate) fn fail_messages(sql: &mut dyn Sql, channel: &str, reason: &str) -> Result<()> {
    let statement = "UPDATE outbox SET state = 'failed', error = ?2, attempts = attempts + 1, worker = NULL \
                     WHERE channel = ?1 AND state = 'pending'";
    sql.execute(statement, cells![channel, reason]).map(drop)
}

/// Ends the back-off of what waits, since its channel may work now.
pub(crate) fn hurry_messages(sql: &mut dyn Sql, channel: &str) -> Result<()> {
    sql.execute("UPDATE outbox SET next_try = 0 WHERE state = 'pending' AND channel = ?1", cells![channel]).map(drop)
}
