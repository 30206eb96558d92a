//! Pruning: drops the part of a history that every reader is done with.

use std::time::Duration;

use anyhow::Result;

use super::{Job, Readers};
use crate::config::Subscription;
use crate::oem::Time;
use crate::service::filter;
use crate::store::subscriptions::SubscriptionState;

/// Pruning waits until this share of the kept time has built up.
const PRUNE_SLACK: u32 = 100;

/// Each reader with its `keep`. `None` if one keeps everything or is unknown, and so nothing may go.
fn keeps(readers: &Readers) -> Option<Vec<(&Subscription, Duration)>> {
    let mut keeps = Vec::new();
    for reader in readers {
        let reader = reader.as_deref()?;
        keeps.push((reader, reader.keep?));
    }
    Some(keeps)
}

impl Job<'_> {
    /// Gives the readers whose old results go too, each with the time up to which they go.
    pub(super) fn prune(
        &mut self,
        readers: &Readers,
        states: &[(String, SubscriptionState)],
    ) -> Result<Vec<(String, Time)>> {
        let keeps = keeps(readers).unwrap_or_default();
        let Some(longest) = keeps.iter().map(|(_, keep)| *keep).max() else { return Ok(Vec::new()) };
        let pruned = self.ledger.lease.state.pruned.map_or(Time::BEGINNING, Time);
        let mut until = self.now.minus(longest);
        if until <= pruned.plus(longest / PRUNE_SLACK) {
            return Ok(Vec::new());
        }
        for ((reader, _), (_, state)) in keeps.iter().zip(states) {
            until = until.min(self.done_until(reader, state)?);
        }
        if until > pruned {
            self.ledger.prune = Some(until);
            self.ledger.lease.state.pruned = Some(until.0);
        }
        Ok(keeps.iter().map(|(reader, keep)| (reader.name.clone(), self.now.minus(*keep))).collect())
    }

    /// The latest time that the reader's next filter run has no need of.
    fn done_until(&self, reader: &Subscription, state: &SubscriptionState) -> Result<Time> {
        let moment = self.moment(reader, state, self.now)?;
        let cursor = filter::cursor(&moment);
        let horizon = filter::horizon(reader, &moment);
        // A filter that looks back without limit has seen what is before its cursor, and `keep` is its limit.
        Ok(if horizon == Time::BEGINNING { cursor } else { cursor.min(horizon.offset(-1)) })
    }
}
