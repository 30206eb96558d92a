//! Gives each recipient of a channel a row of their own, so that each is tried, and waits, alone.

use anyhow::Result;

use crate::store::sql::{Sql, cells};

/// Those for whom something is waiting in a channel.
pub(crate) fn waiting(sql: &mut dyn Sql, channel: &str) -> Result<Vec<String>> {
    let statement = "SELECT DISTINCT recipient FROM outbox WHERE state = 'pending' AND channel = ?1 ORDER BY recipient";
    Ok(sql.query(statement, cells![channel])?.iter().map(|row| row.text(0).to_owned()).collect())
}

/// Readdresses what waits for none of the `present` recipients: new messages, and those for an address that has since
/// been corrected or removed.
pub(crate) fn divide(sql: &mut dyn Sql, channel: &str, present: &[String]) -> Result<()> {
    let lock = if sql.is_postgres() { "FOR UPDATE" } else { "" };
    let statement = format!(
        "SELECT id, result FROM outbox WHERE state = 'pending' AND channel = ?1 AND recipient = ?2 AND worker IS NULL \
         ORDER BY id {lock}"
    );
    let mut strays = Vec::new();
    for absent in waiting(sql, channel)?.iter().filter(|recipient| !present.contains(recipient)) {
        strays.extend(sql.query(&statement, cells![channel, absent])?);
    }
    strays.sort_by_key(|stray| stray.int(0));
    for stray in strays {
        let rows = sql
            .query("SELECT recipient FROM outbox WHERE result = ?1 AND channel = ?2", cells![stray.int(1), channel])?;
        let has_no_row = |recipient: &&String| rows.iter().all(|row| row.text(0) != *recipient);
        readdress(sql, stray.int(0), &present.iter().filter(has_no_row).collect::<Vec<_>>())?;
    }
    Ok(())
}

fn readdress(sql: &mut dyn Sql, id: i64, recipients: &[&String]) -> Result<()> {
    let Some((first, others)) = recipients.split_first() else {
        sql.execute("DELETE FROM outbox WHERE id = ?1", cells![id])?;
        return Ok(());
    };
    sql.execute("UPDATE outbox SET recipient = ?2 WHERE id = ?1", cells![id, *first])?;
    for other in others {
        let copy = "INSERT INTO outbox (result, subscription, channel, state, at, hold, digest, recipient) \
                    SELECT result, subscription, channel, state, at, hold, digest, ?2 FROM outbox WHERE id = ?1";
        sql.execute(copy, cells![id, *other])?;
    }
    Ok(())
}
