//! What a backtest goes back through. Its runs look further back than the next ones begin, so unlike a `Rewind` it
//! keeps change sets until they have been passed.

use std::borrow::Cow;
use std::collections::VecDeque;

use anyhow::Result;

use crate::doem::Snapshot;
use crate::oem::Time;
use crate::service::look::Look;
use crate::service::past::Past;
use crate::store::backwards::Backwards;
use crate::store::histories::{self, Stored};

#[derive(Clone, Copy)]
pub(in crate::service) enum Record<'a> {
    Stored(&'a Look<'a>),
    /// Change sets, earliest first, and the snapshot that they lead up to.
    InMemory(&'a [Stored], &'a Snapshot),
}

impl Record<'_> {
    /// Lets `go` walk back from the present.
    pub fn walk<T>(self, go: impl FnOnce(Walk) -> Result<T>) -> Result<T> {
        match self {
            Record::InMemory(sets, latest) => {
                go(Walk { latest: latest.clone(), held: sets.iter().map(Cow::Borrowed).collect(), rest: None })
            }
            Record::Stored(look) => look.service.store.read(|sql| {
                let history = look.standing.history;
                let latest = histories::present(sql, history)?.snapshot;
                go(Walk { latest, held: VecDeque::new(), rest: Some(Backwards::new(sql, history)) })
            }),
        }
    }

    /// Earliest first.
    pub fn change_times(self) -> Result<Vec<Time>> {
        Ok(match self {
            Record::InMemory(sets, _) => sets.iter().map(|set| set.at).collect(),
            Record::Stored(look) => look.change_times(Time::END, usize::MAX)?.into_iter().rev().collect(),
        })
    }
}

pub(in crate::service) struct Walk<'a> {
    latest: Snapshot,
    /// Earliest first. They lead up to `latest`.
    held: VecDeque<Cow<'a, Stored>>,
    rest: Option<Backwards<'a>>,
}

impl Walk<'_> {
    /// The history from `since` to where the walk stands. It then stands at `to`.
    pub fn step(&mut self, since: Time, to: Time) -> Result<Past> {
        let since = since.min(to.offset(1));
        while let Some(rest) = &mut self.rest
            && let Some((stored, _)) = rest.next(since)?
        {
            self.held.push_front(Cow::Owned(stored));
        }
        let visible = self.held.range(self.held.partition_point(|set| set.at < since)..);
        let past = Past::new(&self.latest, visible.map(|set| &**set))?;
        self.latest = past.doem.snapshot(to);
        self.held.truncate(self.held.partition_point(|set| set.at <= to));
        Ok(past)
    }
}
