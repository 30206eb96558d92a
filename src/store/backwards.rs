//! A history's change sets, from the latest back, a few at a time.

use std::collections::VecDeque;

use anyhow::Result;

use super::histories::Stored;
use super::sql::{Row, Sql, cells};
use super::unpack;
use crate::doem::ChangeSet;
use crate::oem::Time;

const ROWS_AT_ONCE: usize = 32;

pub(crate) struct Backwards<'s> {
    sql: &'s mut dyn Sql,
    history: i64,
    /// Still compressed, latest first.
    waiting: VecDeque<Row>,
    /// All from this time on have been fetched.
    fetched_from: Time,
}

impl<'s> Backwards<'s> {
    pub fn new(sql: &'s mut dyn Sql, history: i64) -> Backwards<'s> {
        Backwards { sql, history, waiting: VecDeque::new(), fetched_from: Time::END }
    }

    /// Whether a change set of `since` or later is still to come.
    pub fn has_more(&mut self, since: Time) -> Result<bool> {
        if self.waiting.is_empty() && since < self.fetched_from {
            let statement = "SELECT at, baseline, data FROM changes WHERE history = ?1 AND at >= ?2 AND at < ?3 \
                             ORDER BY at DESC LIMIT ?4";
            let rows = self.sql.query(statement, cells![self.history, since, self.fetched_from, ROWS_AT_ONCE])?;
            self.fetched_from = rows.get(ROWS_AT_ONCE - 1).map_or(since, |last| last.time(0));
            self.waiting = rows.into();
        }
        Ok(self.waiting.front().is_some_and(|row| row.time(0) >= since))
    }

    /// The next one, with its size in bytes, unless it is from before `since`.
    pub fn next(&mut self, since: Time) -> Result<Option<(Stored, usize)>> {
        let row = if self.has_more(since)? { self.waiting.pop_front() } else { None };
        let Some(row) = row else { return Ok(None) };
        let bytes = unpack(row.blob(2))?;
        let stored = Stored { at: row.time(0), is_baseline: row.int(1) == 1, changes: ChangeSet::from_bytes(&bytes)? };
        Ok(Some((stored, bytes.len())))
    }
}

/// Whether a history's snapshot takes at most this many bytes as it was last stored whole.
pub(crate) fn is_within(sql: &mut dyn Sql, history: i64, bytes: usize) -> Result<bool> {
    let statement = "SELECT 1 FROM snapshots WHERE history = ?1 AND CAST(length(data) AS BIGINT) <= ?2";
    Ok(sql.first(statement, cells![history, bytes])?.is_some())
}
