//! Goes back through a history a stretch at a time, so that memory follows the size of the tree and not its age.

mod record;

use anyhow::Result;

pub(super) use self::record::{Record, Walk};
use super::past::{Past, PastLoader};
use crate::doem::Snapshot;
use crate::oem::Time;
use crate::store::Sql;
use crate::store::backwards::Backwards;

/// A stretch holds change sets of about this many bytes. Each stretch copies the tree, so a large one has more.
const LEAST_ROOM: usize = 32 << 10;
const ROOM_PER_NODE: usize = 4;

pub(crate) struct Rewind<'s> {
    sets: Backwards<'s>,
    /// The tree before all that has been undone.
    snapshot: Snapshot,
    /// The time of the earliest change set that has been undone.
    reached: Option<Time>,
}

impl<'s> Rewind<'s> {
    /// `latest` must have been read in the same transaction.
    pub fn new(sql: &'s mut dyn Sql, history: i64, latest: Snapshot) -> Rewind<'s> {
        Rewind { sets: Backwards::new(sql, history), snapshot: latest, reached: None }
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    pub fn into_snapshot(self) -> Snapshot {
        self.snapshot
    }

    pub fn reached(&self) -> Option<Time> {
        self.reached
    }

    /// Whether a change set of `since` or later has yet to be undone.
    pub fn has_more(&mut self, since: Time) -> Result<bool> {
        self.sets.has_more(since)
    }

    fn load(&mut self, since: Time, mut room: usize) -> Result<Past> {
        let mut loader = PastLoader::new(&self.snapshot);
        while room > 0
            && let Some((stored, size)) = self.sets.next(since)?
        {
            loader.undo(&stored)?;
            room = room.saturating_sub(size);
        }
        Ok(loader.finish())
    }

    /// The next few change sets, but none before `since`. In its graph, the end of time is where the last stretch
    /// began.
    pub fn stretch(&mut self, since: Time) -> Result<Past> {
        let past = self.load(since, LEAST_ROOM.max(ROOM_PER_NODE * self.snapshot.oids.len()))?;
        if let Some(&first) = past.times.first() {
            self.snapshot = past.doem.snapshot(first.offset(-1));
            self.reached = Some(first);
        }
        Ok(past)
    }

    /// Undoes, and forgets, all that came after `at`.
    pub fn back_to(&mut self, at: Time) -> Result<()> {
        while self.has_more(at.offset(1))? {
            self.stretch(at.offset(1))?;
        }
        Ok(())
    }

    /// All that is left from `since` on, in one graph.
    pub fn rest(mut self, since: Time) -> Result<Past> {
        self.load(since, usize::MAX)
    }
}
