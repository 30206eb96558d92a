//! What is known of each subscription, and the definitions that were made over the web.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::histories::{HistoryState, TABLES};
use super::sql::{Row, Sql, cells};
use crate::oem::{HashMap, Time};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SubscriptionState {
    /// The latest filter times, latest first. The first is the cursor.
    pub runs: Vec<i64>,
    /// Why the filter could not run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// When the subscriber was last told that the watch is failing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub told_failing: Option<i64>,
    /// When the subscriber was told that the source has not changed for too long.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub told_stale: Option<i64>,
    /// When a run was last put off because the gate was shut, if none has been made since.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub held: Option<i64>,
    /// The limits of the last filter run. Unknown before the first that noted them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limits: Option<Vec<Limit>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sight: Option<Sight>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Limit {
    pub id: u64,
    pub is_met: bool,
}

/// Whether a short filter has anything to look at.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Sight {
    /// Stands for the snapshot, and for what was sought in it.
    pub judged: u64,
    /// Stands for the way of reading, if that has ever found the page to be one product's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub product_read_as: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

impl SubscriptionState {
    pub fn filter_times(&self) -> Vec<Time> {
        self.runs.iter().copied().map(Time).collect()
    }

    pub fn cursor(&self) -> Option<Time> {
        self.runs.first().copied().map(Time)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Standing {
    pub name: String,
    pub history: i64,
    pub state: SubscriptionState,
    pub polling: HistoryState,
}

const STANDING: &str =
    "SELECT s.name, s.history, s.state, h.state FROM subscriptions s JOIN histories h ON h.id = s.history";

fn standing_of(row: &Row) -> Result<Standing> {
    Ok(Standing {
        name: row.text(0).to_owned(),
        history: row.int(1),
        state: serde_json::from_str(row.text(2))?,
        polling: serde_json::from_str(row.text(3))?,
    })
}

pub(crate) fn standing(sql: &mut dyn Sql, name: &str) -> Result<Option<Standing>> {
    sql.first(&format!("{STANDING} WHERE s.name = ?1"), cells![name])?.as_ref().map(standing_of).transpose()
}

pub(crate) fn standings(sql: &mut dyn Sql) -> Result<HashMap<String, Standing>> {
    sql.query(STANDING, &[])?.iter().map(|row| Ok((row.text(0).to_owned(), standing_of(row)?))).collect()
}

/// How many histories failed their last poll.
pub(crate) fn failing(sql: &mut dyn Sql) -> Result<i64> {
    let statement =
        "SELECT count(*) FROM histories WHERE state LIKE '%\"failures\":%' AND (due IS NOT NULL OR worker IS NOT NULL)";
    Ok(sql.number(statement, &[])?.unwrap_or(0))
}

/// Deletes a subscription's results and messages, and its history unless another reads it.
pub(crate) fn forget(sql: &mut dyn Sql, name: &str) -> Result<()> {
    let Some(history) = sql.number("DELETE FROM subscriptions WHERE name = ?1 RETURNING history", cells![name])? else {
        return Ok(());
    };
    for statement in [
        "DELETE FROM results WHERE subscription = ?1",
        "DELETE FROM outbox WHERE subscription = ?1",
        "DELETE FROM outages WHERE subscription = ?1",
        "DELETE FROM pauses WHERE name = ?1",
    ] {
        sql.execute(statement, cells![name])?;
    }
    sql.execute("UPDATE histories SET fence = fence + 1 WHERE id = ?1", cells![history])?;
    let unread = "DELETE FROM histories WHERE id = ?1 AND NOT EXISTS (SELECT 1 FROM subscriptions WHERE history = ?1)";
    if sql.execute(unread, cells![history])? == 1 {
        for (table, _) in TABLES {
            sql.execute(&format!("DELETE FROM {table} WHERE history = ?1"), cells![history])?;
        }
    }
    touch(sql)
}

#[derive(Clone, PartialEq)]
pub(crate) struct Definition {
    pub name: String,
    /// Empty for one that was made when there were no users.
    pub owner: String,
    pub text: String,
}

/// Rises whenever something in the database changes what the subscriptions are.
pub(crate) fn revision(sql: &mut dyn Sql) -> Result<i64> {
    Ok(sql.number("SELECT value FROM meta WHERE name = 'revision'", &[])?.unwrap_or(0))
}

pub(super) fn touch(sql: &mut dyn Sql) -> Result<()> {
    sql.execute("UPDATE meta SET value = value + 1 WHERE name = 'revision'", &[]).map(drop)
}

fn definition_of(row: &Row) -> Definition {
    Definition { name: row.text(0).to_owned(), owner: row.text(1).to_owned(), text: row.text(2).to_owned() }
}

pub(crate) fn definitions(sql: &mut dyn Sql) -> Result<Vec<Definition>> {
    Ok(sql.query("SELECT name, owner, text FROM definitions", &[])?.iter().map(definition_of).collect())
}

pub(crate) fn definition(sql: &mut dyn Sql, name: &str) -> Result<Option<Definition>> {
    Ok(sql
        .first("SELECT name, owner, text FROM definitions WHERE name = ?1", cells![name])?
        .as_ref()
        .map(definition_of))
}

/// False if the name is taken, or was: a name brings its history with it.
pub(crate) fn define(sql: &mut dyn Sql, definition: &Definition) -> Result<bool> {
    let Definition { name, owner, text } = definition;
    let statement = "INSERT INTO definitions SELECT ?1, ?2, ?3 WHERE NOT EXISTS (SELECT 1 FROM subscriptions WHERE name = ?1) ON CONFLICT DO NOTHING";
    let added = sql.execute(statement, cells![name, owner, text])? == 1;
    touch(sql)?;
    Ok(added)
}

/// Defines a subscription that a file has defined until now, and whose pause is in its text. False if it is defined.
pub(crate) fn take_over(sql: &mut dyn Sql, definition: &Definition) -> Result<bool> {
    let Definition { name, owner, text } = definition;
    let statement = "INSERT INTO definitions VALUES (?1, ?2, ?3) ON CONFLICT DO NOTHING";
    let added = sql.execute(statement, cells![name, owner, text])? == 1;
    set_paused(sql, name, false)?;
    Ok(added)
}

pub(crate) fn redefine(sql: &mut dyn Sql, name: &str, text: &str) -> Result<()> {
    sql.execute("UPDATE definitions SET text = ?2 WHERE name = ?1", cells![name, text])?;
    touch(sql)
}

pub(crate) fn undefine(sql: &mut dyn Sql, name: &str) -> Result<()> {
    sql.execute("DELETE FROM definitions WHERE name = ?1", cells![name])?;
    forget(sql, name)?;
    touch(sql)
}

pub(crate) fn pauses(sql: &mut dyn Sql) -> Result<Vec<String>> {
    Ok(sql.query("SELECT name FROM pauses", &[])?.iter().map(|row| row.text(0).to_owned()).collect())
}

pub(crate) fn set_paused(sql: &mut dyn Sql, name: &str, paused: bool) -> Result<()> {
    if paused {
        sql.execute("INSERT INTO pauses VALUES (?1) ON CONFLICT DO NOTHING", cells![name])?;
    } else {
        sql.execute("DELETE FROM pauses WHERE name = ?1", cells![name])?;
    }
    touch(sql)
}
