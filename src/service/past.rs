//! A history from some time on, loaded from its latest change set back.

use std::borrow::Borrow;

use anyhow::Result;

use crate::doem::{Doem, Loader, Oid, Snapshot};
use crate::oem::Time;
use crate::store::histories::Stored;

/// Ready to be queried.
pub(crate) struct Past {
    pub doem: Doem,
    /// The times of its change sets, earliest first.
    pub times: Vec<Time>,
    /// Those of them that set a new baseline.
    pub baselines: Vec<Time>,
    /// By change set: the first identity that it gave out.
    first_created: Vec<Oid>,
}

/// Builds a `Past` from its latest change set back.
pub(super) struct PastLoader {
    loader: Loader,
    times: Vec<Time>,
    baselines: Vec<Time>,
    first_created: Vec<Oid>,
}

impl PastLoader {
    pub fn new(latest: &Snapshot) -> PastLoader {
        PastLoader { loader: Loader::new(latest), times: Vec::new(), baselines: Vec::new(), first_created: Vec::new() }
    }

    pub fn undo(&mut self, stored: &Stored) -> Result<()> {
        self.loader.undo(stored.at, &stored.changes)?;
        self.times.push(stored.at);
        self.first_created.push(stored.changes.first_created());
        if stored.is_baseline {
            self.baselines.push(stored.at);
        }
        Ok(())
    }

    pub fn finish(self) -> Past {
        let PastLoader { loader, mut times, mut baselines, mut first_created } = self;
        times.reverse();
        baselines.reverse();
        first_created.reverse();
        Past { doem: loader.finish(), times, baselines, first_created }
    }
}

impl Past {
    /// `stored` lead up to `latest`.
    pub fn new(latest: &Snapshot, stored: impl DoubleEndedIterator<Item = impl Borrow<Stored>>) -> Result<Past> {
        let mut loader = PastLoader::new(latest);
        for set in stored.rev() {
            loader.undo(set.borrow())?;
        }
        Ok(loader.finish())
    }

    /// `at` is one of `times`.
    pub fn first_created(&self, at: Time) -> Oid {
        self.times.binary_search(&at).map_or(0, |index| self.first_created[index])
    }
}
