//! The documents of a history, each compressed against the one after it.
//!
//! The newest, the head, is whole, and so is one in every [`CHAIN`]. Reading any of them takes at most that many
//! steps, and since nothing builds on an older row, pruning is deleting. One more row may follow the head, and be
//! compressed against it: the latest bytes, if they differ from the head's only in what is not read.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow};
use serde::{Deserialize, Serialize};
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx};

use super::sql::{Sql, cells};
use super::{Packed, Store};
use crate::oem::codec::Corrupt;
use crate::oem::{Time, stable_hash};

const CHAIN: u32 = 64;
/// zstd's levels. The head is written at every change; the others are written once, and stay.
const HEAD_LEVEL: i32 = 1;
const LEVEL: i32 = 3;
/// Beyond this size, zstd's ordinary search loses sight of the base.
const FAR: usize = 512 << 10;
/// The greatest window that zstd decompresses unasked, as a power of two.
const WIDEST_WINDOW: u32 = 27;

/// How a history's documents stand.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shelved {
    head: i64,
    /// How many rows lead to the head.
    chain: u32,
    /// The time of the latest row: the head, or the one after it.
    latest: i64,
    /// Of the latest row's bytes.
    hash: u64,
    /// Whether there may be rows before the head.
    has_past: bool,
}

/// What a job does to the rows. `None` deletes one.
#[derive(Default)]
pub(crate) struct Edits {
    rows: BTreeMap<Time, Option<(Option<Time>, Packed)>>,
    delete_before: Option<Time>,
}

/// Adds to the documents of a leased history.
pub(crate) struct Shelf<'a> {
    store: &'a Store,
    history: i64,
    edits: Edits,
    /// The head's time and bytes, while it is not among the rows.
    new_head: Option<(Time, Vec<u8>)>,
}

impl<'a> Shelf<'a> {
    pub fn new(store: &'a Store, history: i64) -> Shelf<'a> {
        Shelf { store, history, edits: Edits::default(), new_head: None }
    }

    /// The bytes of a row, unless it is damaged: that must not stop the polls that come after it.
    fn load(&self, at: Time) -> Result<Option<Vec<u8>>> {
        match self.store.read(|sql| read(sql, self.history, at)) {
            Ok(found) => Ok(found.map(|(_, bytes)| bytes)),
            Err(error) if error.is::<Corrupt>() => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The latest bytes that were committed.
    pub fn latest(&self, state: &Shelved) -> Result<Option<Vec<u8>>> {
        self.load(Time(state.latest))
    }

    /// Makes the latest row one that stays.
    pub fn keep_latest(&mut self, state: &mut Option<Shelved>) -> Result<()> {
        let Some(shelved) = state.as_ref().filter(|shelved| shelved.latest != shelved.head) else { return Ok(()) };
        let at = Time(shelved.latest);
        match self.load(at)? {
            Some(bytes) => self.add(state, at, bytes),
            None => Ok(()),
        }
    }

    fn drop_latest(&mut self, shelved: &Shelved) {
        if shelved.latest != shelved.head {
            self.edits.rows.insert(Time(shelved.latest), None);
        }
    }

    /// Adds the bytes of a poll that changed the tree.
    pub fn add(&mut self, state: &mut Option<Shelved>, at: Time, bytes: Vec<u8>) -> Result<()> {
        let mut chain = 0;
        if let Some(shelved) = state {
            self.drop_latest(shelved);
            let head = Time(shelved.head);
            let before = match self.new_head.take() {
                Some((_, before)) => Some(before),
                None => self.load(head)?,
            };
            if let Some(before) = before {
                chain = (shelved.chain + 1) % CHAIN;
                let base = if chain == 0 { None } else { Some(at) };
                let data = pack(&before, base.map(|_| &bytes[..]), LEVEL)?;
                self.edits.rows.insert(head, Some((base, data)));
            }
        }
        self.start_chain(state, at, bytes, chain);
        Ok(())
    }

    fn start_chain(&mut self, state: &mut Option<Shelved>, at: Time, bytes: Vec<u8>, chain: u32) {
        *state =
            Some(Shelved { head: at.0, chain, latest: at.0, hash: stable_hash(&bytes), has_past: state.is_some() });
        self.new_head = Some((at, bytes));
    }

    /// Notes the bytes of a poll that did not change the tree, in place of the last such.
    pub fn refresh(&mut self, state: &mut Option<Shelved>, at: Time, bytes: Vec<u8>) -> Result<()> {
        let Some(shelved) = state else { return self.add(state, at, bytes) };
        let hash = stable_hash(&bytes);
        if hash == shelved.hash {
            return Ok(());
        }
        let head = Time(shelved.head);
        let data = match &self.new_head {
            Some((_, base)) => pack(&bytes, Some(base), LEVEL)?,
            None => match self.load(head)? {
                Some(base) => pack(&bytes, Some(&base), LEVEL)?,
                None => return self.add(state, at, bytes),
            },
        };
        self.drop_latest(shelved);
        self.edits.rows.insert(at, Some((Some(head), data)));
        shelved.latest = at.0;
        shelved.hash = hash;
        Ok(())
    }

    /// Keeps these bytes, and nothing before them.
    pub fn replace(&mut self, state: &mut Option<Shelved>, at: Time, bytes: Vec<u8>) {
        if state.as_ref().is_none_or(|shelved| shelved.hash != stable_hash(&bytes)) {
            self.start_chain(state, at, bytes, 0);
        }
    }

    /// Deletes all but the latest bytes.
    pub fn drop_past(&mut self, state: &mut Option<Shelved>) -> Result<()> {
        self.keep_latest(state)?;
        if let Some(shelved) = state.as_mut().filter(|shelved| shelved.has_past) {
            self.edits.delete_before = Some(Time(shelved.head));
            shelved.chain = 0;
            shelved.has_past = false;
        }
        Ok(())
    }

    /// Hands over what has been added, to be committed.
    pub fn take_edits(&mut self) -> Result<Edits> {
        if let Some((at, bytes)) = self.new_head.take() {
            self.edits.rows.insert(at, Some((None, pack(&bytes, None, HEAD_LEVEL)?)));
        }
        Ok(std::mem::take(&mut self.edits))
    }
}

pub(super) fn edit(sql: &mut dyn Sql, history: i64, edits: &Edits) -> Result<()> {
    for (&at, row) in &edits.rows {
        match row {
            Some((base, data)) => sql.execute(
                "INSERT INTO documents VALUES (?1, ?2, ?3, ?4) ON CONFLICT (history, at) DO UPDATE SET base = ?3, data = ?4",
                cells![history, at, *base, data],
            )?,
            None => sql.execute("DELETE FROM documents WHERE history = ?1 AND at = ?2", cells![history, at])?,
        };
    }
    if let Some(before) = edits.delete_before {
        sql.execute("DELETE FROM documents WHERE history = ?1 AND at < ?2", cells![history, before])?;
    }
    Ok(())
}

/// Deletes the documents that had been replaced by `until`.
pub(super) fn prune(sql: &mut dyn Sql, history: i64, until: Time) -> Result<()> {
    let current = "SELECT max(at) FROM documents WHERE history = ?1 AND at <= ?2 AND (base IS NULL OR base > at)";
    let statement = format!("DELETE FROM documents WHERE history = ?1 AND at < ({current})");
    sql.execute(&statement, cells![history, until]).map(drop)
}

/// The times of all that are kept, earliest first.
pub(crate) fn times(sql: &mut dyn Sql, history: i64) -> Result<Vec<Time>> {
    let rows = sql.query("SELECT at FROM documents WHERE history = ?1 ORDER BY at", cells![history])?;
    Ok(rows.iter().map(|row| row.time(0)).collect())
}

/// The time and bytes of the latest row up to `until`.
pub(crate) fn read(sql: &mut dyn Sql, history: i64, until: Time) -> Result<Option<(Time, Vec<u8>)>> {
    let latest = "SELECT at, base, data FROM documents WHERE history = ?1 AND at <= ?2 ORDER BY at DESC LIMIT 1";
    let Some(mut row) = sql.first(latest, cells![history, until])? else { return Ok(None) };
    let at = row.time(0);
    let mut deltas = Vec::new();
    while let Some(base) = row.maybe(1) {
        deltas.push(row);
        let next =
            sql.first("SELECT at, base, data FROM documents WHERE history = ?1 AND at = ?2", cells![history, base])?;
        row = next.filter(|_| deltas.len() <= CHAIN as usize).ok_or(Corrupt)?;
    }
    let mut bytes = unpack(row.blob(2), &[])?;
    for delta in deltas.iter().rev() {
        bytes = unpack(delta.blob(2), &bytes)?;
    }
    Ok(Some((at, bytes)))
}

fn pack(bytes: &[u8], base: Option<&[u8]>, level: i32) -> Result<Packed> {
    if base.is_none() && level == HEAD_LEVEL {
        return Packed::new(bytes);
    }
    let explain = |code| anyhow!("cannot compress a document: {}", zstd_safe::get_error_name(code));
    let mut context = CCtx::create();
    context.set_parameter(CParameter::CompressionLevel(level)).map_err(explain)?;
    context.set_parameter(CParameter::ChecksumFlag(true)).map_err(explain)?;
    if let Some(base) = base {
        if base.len() > FAR {
            let window = (base.len() + bytes.len()).next_power_of_two().ilog2().min(WIDEST_WINDOW);
            context.set_parameter(CParameter::WindowLog(window)).map_err(explain)?;
            context.set_parameter(CParameter::EnableLongDistanceMatching(true)).map_err(explain)?;
        }
        context.ref_prefix(base).map_err(explain)?;
    }
    let mut packed = Vec::with_capacity(zstd_safe::compress_bound(bytes.len()));
    context.compress2(&mut packed, bytes).map_err(explain)?;
    packed.shrink_to_fit();
    Ok(Packed(packed))
}

fn unpack(packed: &[u8], base: &[u8]) -> Result<Vec<u8>, Corrupt> {
    if base.is_empty() {
        return super::unpack(packed);
    }
    let mut bytes = super::room_for(packed);
    let mut context = DCtx::create();
    context.ref_prefix(base).map_err(|_| Corrupt)?;
    context.decompress(&mut bytes, packed).map_err(|_| Corrupt)?;
    Ok(bytes)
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
        let mut bytes: Vec<u8> = (0..FAR * 2).map(|_| rng.u8(..)).collect();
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
                let edits = shelf.take_edits().unwrap();
                store.write(move |sql| edit(sql, 1, &edits)).wait().unwrap();
            }
        }
        kept.push((Time(120), stable_hash(&bytes)));
        let size = store.read(|sql| sql.number("SELECT sum(length(data)) FROM documents", &[])).unwrap().unwrap();
        assert!((size as usize) < bytes.len() * (kept.len() / CHAIN as usize + 2), "{size}");

        let until = kept[20].0;
        store.write(move |sql| prune(sql, 1, until)).wait().unwrap();
        let read_back = |at| store.read(|sql| read(sql, 1, at)).unwrap().map(|(at, bytes)| (at, stable_hash(bytes)));
        let times = store.read(|sql| times(sql, 1)).unwrap();
        // `read` refuses a longer chain than it may follow.
        assert_eq!(times.into_iter().filter_map(read_back).collect::<Vec<_>>(), kept[20..]);
    }
}
