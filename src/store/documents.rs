//! The documents of a history, each stored as its difference from the one before.
//!
//! So a poll writes what changed, and no more. Now and then one is whole, so that reading any takes at most [`CHAIN`]
//! steps. The newest version is the head. One more row may follow it, on which nothing builds: the latest bytes, if
//! they differ from the head's only in what is not read.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::sql::{Sql, cells};
use super::{Packed, Store, delta, unpack};
use crate::oem::codec::Corrupt;
use crate::oem::{Time, stable_hash};

const CHAIN: u32 = 64;
/// A chain also ends before its rows weigh this many times its first, since each poll reads through them.
const HEAVIEST_CHAIN: usize = 4;

/// A row, and the chain of rows that it is read through.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Link {
    at: i64,
    /// How many more rows the chain may take, and how many more bytes.
    steps_left: u32,
    bytes_left: usize,
}

/// How a history's documents stand.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shelved {
    head: Link,
    /// The head, or the row after it.
    latest: Link,
    /// Of the latest row's bytes.
    hash: u64,
    /// Whether there may be rows before the head.
    has_past: bool,
}

struct Row {
    base: Option<Time>,
    data: Packed,
}

/// What a job does to the rows. `None` deletes one.
#[derive(Default)]
pub(crate) struct Edits {
    rows: BTreeMap<Time, Option<Row>>,
    /// The documents that had been replaced by this time go.
    prune: Option<Time>,
}

/// Adds to the documents of a leased history.
pub(crate) struct Shelf<'a> {
    store: &'a Store,
    history: i64,
    edits: Edits,
    /// The bytes of the rows that this job wrote and may build on: a head, and one after it.
    written: BTreeMap<i64, Vec<u8>>,
}

impl<'a> Shelf<'a> {
    pub fn new(store: &'a Store, history: i64) -> Shelf<'a> {
        Shelf { store, history, edits: Edits::default(), written: BTreeMap::new() }
    }

    /// The bytes of a row, unless it is damaged: that must not stop the polls that come after it.
    fn load(&self, at: Time) -> Result<Option<Vec<u8>>> {
        match self.store.read(|sql| read(sql, self.history, at)) {
            Ok(found) => Ok(found.filter(|(found, _)| *found == at).map(|(_, bytes)| bytes)),
            Err(error) if error.is::<Corrupt>() => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The latest bytes that were committed.
    pub fn latest(&self, state: &Shelved) -> Result<Option<Vec<u8>>> {
        self.load(Time(state.latest.at))
    }

    /// Makes the latest row one that stays.
    pub fn keep_latest(state: &mut Option<Shelved>) {
        if let Some(shelved) = state.as_mut().filter(|shelved| shelved.latest != shelved.head) {
            shelved.head = shelved.latest;
            shelved.has_past = true;
        }
    }

    /// Adds the bytes of a poll that changed the tree.
    pub fn add(&mut self, state: &mut Option<Shelved>, at: Time, bytes: Vec<u8>) -> Result<()> {
        let hash = stable_hash(&bytes);
        let head = self.write(state.as_ref(), at, bytes, hash)?;
        *state = Some(Shelved { head, latest: head, hash, has_past: state.is_some() });
        Ok(())
    }

    /// Notes the bytes of a poll that did not change the tree, in place of the last such.
    pub fn refresh(&mut self, state: &mut Option<Shelved>, at: Time, bytes: Vec<u8>) -> Result<()> {
        let Some(shelved) = state else { return self.add(state, at, bytes) };
        let hash = stable_hash(&bytes);
        if hash != shelved.hash {
            shelved.latest = self.write(Some(shelved), at, bytes, hash)?;
            shelved.hash = hash;
        }
        Ok(())
    }

    /// Keeps these bytes, and nothing before them.
    pub fn replace(&mut self, state: &mut Option<Shelved>, at: Time, bytes: Vec<u8>) -> Result<()> {
        let hash = stable_hash(&bytes);
        if state.as_ref().is_none_or(|shelved| shelved.hash != hash) {
            let head = self.write(None, at, bytes, hash)?;
            *state = Some(Shelved { head, latest: head, hash, has_past: state.is_some() });
        }
        Ok(())
    }

    /// Writes the row after the head, in place of any that is there.
    fn write(&mut self, shelved: Option<&Shelved>, at: Time, bytes: Vec<u8>, hash: u64) -> Result<Link> {
        let head = shelved.map(|shelved| shelved.head);
        if let Some(shelved) = shelved.filter(|shelved| shelved.latest != shelved.head) {
            self.edits.rows.insert(Time(shelved.latest.at), None);
        }
        self.written.retain(|&written, _| head.is_some_and(|head| head.at == written));
        let link = match head.zip(self.difference(head, &bytes, hash)?) {
            Some((head, data)) => {
                let bytes_left = head.bytes_left - data.0.len();
                self.edits.rows.insert(at, Some(Row { base: Some(Time(head.at)), data }));
                Link { at: at.0, steps_left: head.steps_left - 1, bytes_left }
            }
            None => {
                let data = Packed::new(&bytes)?;
                let bytes_left = HEAVIEST_CHAIN * data.0.len();
                self.edits.rows.insert(at, Some(Row { base: None, data }));
                Link { at: at.0, steps_left: CHAIN - 1, bytes_left }
            }
        };
        self.written.insert(at.0, bytes);
        Ok(link)
    }

    /// `None` if there is no chain that can take it.
    fn difference(&self, head: Option<Link>, bytes: &[u8], hash: u64) -> Result<Option<Packed>> {
        let Some(head) = head.filter(|head| head.steps_left > 0) else { return Ok(None) };
        let difference = match self.written.get(&head.at) {
            Some(base) => Some(delta::pack(bytes, hash, base)?),
            None => self.load(Time(head.at))?.map(|base| delta::pack(bytes, hash, &base)).transpose()?,
        };
        Ok(difference.filter(|data| data.0.len() <= head.bytes_left))
    }

    /// Deletes all but the latest bytes.
    pub fn drop_past(&mut self, state: &mut Option<Shelved>) {
        Shelf::keep_latest(state);
        if let Some(shelved) = state.as_mut().filter(|shelved| shelved.has_past) {
            self.edits.prune = Some(Time(shelved.head.at));
            shelved.has_past = false;
        }
    }

    /// Deletes the documents that had been replaced by `until`.
    pub fn prune(&mut self, state: Option<&Shelved>, until: Time) {
        // Only a new version replaces the head.
        let until = state.map(|shelved| until.min(Time(shelved.head.at)));
        self.edits.prune = self.edits.prune.max(until);
    }

    /// Hands over what has been added, to be committed.
    pub fn take_edits(&mut self) -> Edits {
        std::mem::take(&mut self.edits)
    }
}

pub(super) fn edit(sql: &mut dyn Sql, history: i64, edits: &Edits) -> Result<()> {
    for (&at, row) in &edits.rows {
        if let Some(row) = row {
            put(sql, history, at, row)?;
        } else {
            sql.execute("DELETE FROM documents WHERE history = ?1 AND at = ?2", cells![history, at])?;
        }
    }
    match edits.prune {
        Some(until) => prune(sql, history, until),
        None => Ok(()),
    }
}

fn put(sql: &mut dyn Sql, history: i64, at: Time, Row { base, data }: &Row) -> Result<()> {
    let statement =
        "INSERT INTO documents VALUES (?1, ?2, ?3, ?4) ON CONFLICT (history, at) DO UPDATE SET base = ?3, data = ?4";
    sql.execute(statement, cells![history, at, *base, data]).map(drop)
}

/// The row that was current at `until` becomes the first, and so is made whole.
fn prune(sql: &mut dyn Sql, history: i64, until: Time) -> Result<()> {
    let current = "SELECT at, base FROM documents WHERE history = ?1 AND at <= ?2 ORDER BY at DESC LIMIT 1";
    let Some(current) = sql.first(current, cells![history, until])? else { return Ok(()) };
    if current.maybe(1).is_some() {
        match read(sql, history, until) {
            Ok(Some((at, bytes))) => put(sql, history, at, &Row { base: None, data: Packed::new(&bytes)? })?,
            Err(error) if !error.is::<Corrupt>() => return Err(error),
            // What is damaged cannot be made whole, and must not stop the pruning.
            _ => {}
        }
    }
    sql.execute("DELETE FROM documents WHERE history = ?1 AND at < ?2", cells![history, current.time(0)]).map(drop)
}

/// The times of all that are kept, earliest first.
pub(crate) fn times(sql: &mut dyn Sql, history: i64) -> Result<Vec<Time>> {
    let rows = sql.query("SELECT at FROM documents WHERE history = ?1 ORDER BY at", cells![history])?;
    Ok(rows.iter().map(|row| row.time(0)).collect())
}

/// The time and bytes of the latest row up to `until`.
pub(crate) fn read(sql: &mut dyn Sql, history: i64, until: Time) -> Result<Option<(Time, Vec<u8>)>> {
    let whole = "SELECT at FROM documents WHERE history = ?1 AND at <= ?2 AND base IS NULL ORDER BY at DESC LIMIT 1";
    let chain = format!(
        "SELECT at, base, data FROM documents WHERE history = ?1 AND at <= ?2 AND at >= coalesce(({whole}), ?3) ORDER BY at"
    );
    let mut latest: Option<(Time, Vec<u8>)> = None;
    for row in sql.query(&chain, cells![history, until, Time::BEGINNING])? {
        let bytes = match (row.maybe(1), &latest) {
            (None, _) => unpack(row.blob(2))?,
            (Some(base), Some((at, before))) if base == at.0 => delta::unpack(row.blob(2), before)?,
            (Some(_), _) => return Err(Corrupt.into()),
        };
        latest = Some((row.time(0), bytes));
    }
    Ok(latest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Location;

    #[test]
    fn every_kept_version_is_read_back_in_a_few_steps() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&Location::Sqlite(folder.path().join("qss.db"))).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bytes: Vec<u8> = (0..100_000).map(|_| rng.u8(..)).collect();
        let mut shelf = Shelf::new(&store, 1);
        let mut state = None;
        let mut kept = Vec::new();
        for at in (1..=120).map(Time) {
            bytes.insert(rng.usize(..bytes.len()), rng.u8(..));
            if at.0 > 1 && (at.0 == 120 || rng.usize(..4) == 0) {
                shelf.refresh(&mut state, at, bytes.clone()).unwrap();
            } else {
                shelf.add(&mut state, at, bytes.clone()).unwrap();
                kept.push((at, stable_hash(&bytes)));
            }
            if at.0 == 120 || rng.usize(..8) == 0 {
                let edits = shelf.take_edits();
                store.write(move |sql| edit(sql, 1, &edits)).wait().unwrap();
                shelf = Shelf::new(&store, 1);
            }
        }
        kept.push((Time(120), stable_hash(&bytes)));
        let size = store.read(|sql| sql.number("SELECT sum(length(data)) FROM documents", &[])).unwrap().unwrap();
        assert!((size as usize) < bytes.len() * (kept.len() / CHAIN as usize + 2), "{size}");

        let wholes = store.read(|sql| sql.number("SELECT count(*) FROM documents WHERE base IS NULL", &[])).unwrap();
        assert_eq!(wholes, Some(kept.len().div_ceil(CHAIN as usize) as i64));

        shelf.prune(state.as_ref(), kept[20].0);
        let edits = shelf.take_edits();
        store.write(move |sql| edit(sql, 1, &edits)).wait().unwrap();
        let read_back = |at| store.read(|sql| read(sql, 1, at)).unwrap().map(|(at, bytes)| (at, stable_hash(bytes)));
        let times = store.read(|sql| times(sql, 1)).unwrap();
        assert_eq!(times.into_iter().filter_map(read_back).collect::<Vec<_>>(), kept[20..]);
    }
}
