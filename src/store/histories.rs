//! A history's state, snapshot, polls and change sets.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::documents::{self, Shelved};
use super::packed::{Base, Renewal, unpack_patched};
use super::sql::{Cell, Sql, cells};
use super::{Packed, unpack};
use crate::doem::glance::Glance;
use crate::doem::{ChangeSet, Present, Snapshot, aliases};
use crate::oem::{HashMap, Time};
use crate::source::Validators;
use crate::wrapper::version;

pub(super) const TABLES: [(&str, &str); 7] = [
    ("snapshots", "data, outline"),
    ("patches", "data"),
    ("polls", "at"),
    ("changes", "at, baseline, data"),
    ("departed", "slot, data"),
    ("aliases", "alias, slot"),
    ("documents", "at, base, data"),
];

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// How a history's polling stands. Times are stored as milliseconds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct HistoryState {
    #[serde(skip_serializing_if = "is_default")]
    pub last_attempt: Option<i64>,
    /// The last poll that succeeded.
    #[serde(skip_serializing_if = "is_default")]
    pub last_poll: Option<i64>,
    #[serde(skip_serializing_if = "is_default")]
    pub last_change: Option<i64>,
    /// The last change that is not just to a page's furniture.
    #[serde(skip_serializing_if = "is_default")]
    pub last_news: Option<i64>,
    /// The time of the first version, which is no change. Unknown for a history that the first release began.
    #[serde(skip_serializing_if = "is_default")]
    pub began: Option<i64>,
    /// Of the present snapshot.
    #[serde(skip_serializing_if = "is_default")]
    pub glance: Option<Box<Glance>>,
    /// The latest poll or filter time; the next poll is later, whatever the clock says.
    #[serde(skip_serializing_if = "is_default")]
    pub clock: Option<i64>,
    #[serde(skip_serializing_if = "is_default")]
    pub not_before: Option<i64>,
    /// Snapshots before this time have been pruned.
    #[serde(skip_serializing_if = "is_default")]
    pub pruned: Option<i64>,
    #[serde(skip_serializing_if = "is_default")]
    pub validators: Validators,
    /// Whether it was begun with a browser's `Accept`. If not, its source might answer that in another format.
    #[serde(skip_serializing_if = "is_default")]
    pub asks_as_browser: bool,
    /// Before any poll has succeeded: the `reading` for which the server said that there is no such page.
    #[serde(skip_serializing_if = "is_default")]
    pub absent_as: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub bytes_hash: Option<u64>,
    #[serde(skip_serializing_if = "is_default")]
    pub tree_hash: Option<u64>,
    /// The `reading` of the last poll.
    #[serde(skip_serializing_if = "is_default")]
    pub read_as: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub reader: Option<u32>,
    #[serde(skip_serializing_if = "is_default")]
    pub documents: Option<Shelved>,
    #[serde(skip_serializing_if = "is_default")]
    pub has_aliases: bool,
    /// A version that is waiting to be confirmed, and how often in a row it has been seen.
    #[serde(skip_serializing_if = "is_default")]
    pub candidate: Option<(u64, u32, u32)>,
    #[serde(skip_serializing_if = "is_default")]
    pub failures: u32,
    #[serde(skip_serializing_if = "is_default")]
    pub error: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub warnings: Vec<String>,
}

impl HistoryState {
    /// The version of the built-in reader that made the present snapshot.
    pub fn reader(&self) -> u32 {
        self.reader.unwrap_or(version::FIRST)
    }

    /// Whether `reading` is not that of the last poll.
    pub fn is_edited(&self, reading: &str) -> bool {
        self.read_as.as_ref().is_some_and(|read_as| read_as != reading)
    }

    /// Whether the same bytes might now give another tree: after an edit, or under another built-in reader.
    pub fn is_read_anew(&self, reading: &str) -> bool {
        self.is_edited(reading) || (self.read_as.is_some() && self.reader() != version::CURRENT)
    }
}

/// A change set, and whether it only comes from a new way of reading.
#[derive(Clone)]
pub(crate) struct Stored {
    pub at: Time,
    pub is_baseline: bool,
    pub changes: ChangeSet,
}

/// What polls add to a history.
#[derive(Default)]
pub(crate) struct Growth {
    pub polls: Vec<Time>,
    pub changes: Vec<(Time, bool, Packed)>,
    pub present: Option<Renewal>,
    /// The structure of the last page that was read well.
    pub outline: Option<Packed>,
    /// `None` for a record that has returned.
    pub departed: Vec<(u64, Option<Packed>)>,
    /// To replace all that there are.
    pub aliases: Option<Vec<(u64, u64)>>,
    pub documents: documents::Edits,
    /// Everything up to this time goes.
    pub prune: Option<Time>,
}

pub(super) fn grow(sql: &mut dyn Sql, history: i64, growth: &Growth) -> Result<()> {
    for &at in &growth.polls {
        sql.execute("INSERT INTO polls VALUES (?1, ?2)", cells![history, at])?;
    }
    for (at, is_baseline, data) in &growth.changes {
        sql.execute("INSERT INTO changes VALUES (?1, ?2, ?3, ?4)", cells![history, *at, *is_baseline, data])?;
    }
    if let Some(present) = &growth.present {
        renew_present(sql, history, present)?;
    }
    if let Some(outline) = &growth.outline {
        sql.execute("UPDATE snapshots SET outline = ?2 WHERE history = ?1", cells![history, outline])?;
    }
    if let Some(aliases) = &growth.aliases {
        sql.execute("DELETE FROM aliases WHERE history = ?1", cells![history])?;
        for &(alias, slot) in aliases {
            sql.execute("INSERT INTO aliases VALUES (?1, ?2, ?3)", cells![history, alias as i64, slot as i64])?;
        }
    }
    for (slot, record) in &growth.departed {
        let slot = *slot as i64;
        if let Some(data) = record {
            let statement =
                "INSERT INTO departed VALUES (?1, ?2, ?3) ON CONFLICT (history, slot) DO UPDATE SET data = ?3";
            sql.execute(statement, cells![history, slot, data])?;
        } else {
            sql.execute("DELETE FROM departed WHERE history = ?1 AND slot = ?2", cells![history, slot])?;
            sql.execute("DELETE FROM aliases WHERE history = ?1 AND slot = ?2", cells![history, slot])?;
        }
    }
    documents::edit(sql, history, &growth.documents)?;
    if let Some(until) = growth.prune {
        sql.execute("DELETE FROM changes WHERE history = ?1 AND at <= ?2", cells![history, until])?;
        sql.execute("DELETE FROM polls WHERE history = ?1 AND at < ?2", cells![history, until])?;
    }
    Ok(())
}

fn renew_present(sql: &mut dyn Sql, history: i64, present: &Renewal) -> Result<()> {
    match present {
        Renewal::Whole(data) => {
            let statement = "INSERT INTO snapshots VALUES (?1, ?2, NULL) ON CONFLICT (history) DO UPDATE SET data = ?2";
            sql.execute("DELETE FROM patches WHERE history = ?1", cells![history])?;
            sql.execute(statement, cells![history, data])?;
        }
        Renewal::Patch(data) => {
            let statement = "INSERT INTO patches VALUES (?1, ?2) ON CONFLICT (history) DO UPDATE SET data = ?2";
            sql.execute(statement, cells![history, data])?;
        }
    }
    Ok(())
}

pub(crate) fn present(sql: &mut dyn Sql, history: i64) -> Result<Present> {
    Ok(present_to_patch(sql, history)?.0)
}

/// With what the next one may be written against.
pub(crate) fn present_to_patch(sql: &mut dyn Sql, history: i64) -> Result<(Present, Option<Base>)> {
    let statement =
        "SELECT snapshots.data, patches.data FROM snapshots LEFT JOIN patches USING (history) WHERE history = ?1";
    let Some(row) = sql.first(statement, cells![history])? else { return Ok((Present::default(), None)) };
    Ok(unpack_patched(row.blob(0), row.blob(1), Present::from_bytes)?)
}

pub(crate) fn outline(sql: &mut dyn Sql, history: i64) -> Result<Option<Vec<u8>>> {
    let row = sql.first("SELECT outline FROM snapshots WHERE history = ?1 AND outline IS NOT NULL", cells![history])?;
    Ok(row.map(|row| unpack(row.blob(0))).transpose()?)
}

/// The times of the latest `count` change sets before `before`, latest first.
pub(crate) fn change_times(sql: &mut dyn Sql, history: i64, before: Time, count: usize) -> Result<Vec<Time>> {
    let rows = sql.query(
        "SELECT at FROM changes WHERE history = ?1 AND at < ?2 ORDER BY at DESC LIMIT ?3",
        cells![history, before, count],
    )?;
    Ok(rows.iter().map(|row| row.time(0)).collect())
}

/// The times of the latest `count` polls up to `until`, latest first.
pub(crate) fn polls(sql: &mut dyn Sql, history: i64, until: Time, count: usize) -> Result<Vec<Time>> {
    if count == 0 {
        return Ok(Vec::new());
    }
    let rows = sql.query(
        "SELECT at FROM polls WHERE history = ?1 AND at <= ?2 ORDER BY at DESC LIMIT ?3",
        cells![history, until, count],
    )?;
    Ok(rows.iter().map(|row| row.time(0)).collect())
}

pub(crate) fn departed(sql: &mut dyn Sql, history: i64, slot: u64) -> Result<Option<Snapshot>> {
    let row = sql.first("SELECT data FROM departed WHERE history = ?1 AND slot = ?2", cells![history, slot as i64])?;
    Ok(row.map(|row| Snapshot::from_bytes(&unpack(row.blob(0))?)).transpose()?)
}

pub(crate) fn all_departed(sql: &mut dyn Sql, history: i64) -> Result<HashMap<u64, Snapshot>> {
    let rows = sql.query("SELECT slot, data FROM departed WHERE history = ?1", cells![history])?;
    rows.iter().map(|row| Ok((row.int(0) as u64, Snapshot::from_bytes(&unpack(row.blob(1))?)?))).collect()
}

/// The slots of the records that have any of these aliases.
pub(crate) fn slots_by_alias(sql: &mut dyn Sql, history: i64, sought: &[u64]) -> Result<Vec<u64>> {
    // Always as many parameters, so that there is one statement to prepare.
    let marks: Vec<String> = (0..aliases::MOST_SOUGHT).map(|index| format!("?{}", index + 2)).collect();
    let statement = format!(
        "SELECT DISTINCT slot FROM aliases WHERE history = ?1 AND alias IN ({}) ORDER BY slot",
        marks.join(", ")
    );
    let values = (0..aliases::MOST_SOUGHT).map(|index| Cell::from(sought.get(index).map(|&alias| alias as i64)));
    let parameters: Vec<Cell> = std::iter::once(Cell::from(history)).chain(values).collect();
    Ok(sql.query(&statement, &parameters)?.iter().map(|row| row.int(0) as u64).collect())
}
