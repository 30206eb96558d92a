//! A whole history in memory.

use std::convert::Infallible;

use super::{ChangeSet, Doem, Present, Recalled, Snapshot, Sought, Step};
use crate::diff::{Algorithm, Matching};
use crate::oem::{HashMap, Time, Tree};

/// The versions of one source, with every object's identity kept from one to the next.
#[derive(Default)]
pub struct History {
    pub(crate) present: Present,
    pub(crate) polls: Vec<Time>,
    pub(crate) changes: Vec<(Time, ChangeSet)>,
    pub(crate) departed: HashMap<u64, Snapshot>,
}

/// A version was recorded at a time no later than the one before it.
#[derive(Debug)]
#[non_exhaustive]
pub struct OutOfOrder;

impl std::fmt::Display for OutOfOrder {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("the times of a history must increase")
    }
}

impl std::error::Error for OutOfOrder {}

impl History {
    /// Adds the version that a source had at `at`.
    pub fn record(&mut self, at: Time, tree: Tree) -> Result<(), OutOfOrder> {
        self.record_by(at, tree, None)
    }

    /// With no matching, the default algorithm finds one.
    pub(crate) fn record_by(&mut self, at: Time, tree: Tree, matching: Option<&Matching>) -> Result<(), OutOfOrder> {
        if self.polls.last().is_some_and(|last| *last >= at) {
            return Err(OutOfOrder);
        }
        // The state from before the first poll, which a load file may give, has no annotations.
        let is_poll = at != Time::BEGINNING;
        if is_poll {
            self.polls.push(at);
        }
        if tree == self.present.snapshot.tree && matching.is_none() {
            return Ok(());
        }
        let recall = |sought: Sought| Ok::<_, Infallible>(Recalled::take(&mut self.departed, sought.slot));
        let Ok(Step { changes, departed, .. }) = match matching {
            Some(matching) => self.present.advance_by(tree, matching, recall),
            None => self.present.advance(tree, Algorithm::Auto, recall),
        };
        self.departed.extend(departed);
        if is_poll {
            self.changes.push((at, changes));
        }
        Ok(())
    }

    /// The tree as it stood at `at`.
    pub fn snapshot(&self, at: Time) -> Tree {
        self.doem(at).snapshot(at).tree
    }

    /// The graph with the annotations from `since` on.
    pub(crate) fn doem(&self, since: Time) -> Doem {
        let changes = &self.changes[self.changes.partition_point(|(at, _)| *at < since)..];
        Doem::new(&self.present.snapshot, changes).expect("change sets that never left memory fit their snapshot")
    }
}
