//! Reporting to one reader: runs its filter if that is due, and queues what it is to be told.

use anyhow::Result;

use super::{Job, Outcome, Task, next_report};
use crate::config::{Diagnostic, Subscription};
use crate::doem::report::Listing;
use crate::notice::{Notice, NoticeKind, Rows};
use crate::oem::Time;
use crate::service::findings::Findings;
use crate::service::look::lint;
use crate::service::{filter, health, limits, prices, sight};
use crate::store::results::NewResult;
use crate::store::subscriptions::SubscriptionState;

/// Filter times kept for a filter that may be edited to use them.
const KEPT_RUNS: usize = 4;

impl Job<'_> {
    /// `None` if there was no poll, and the filter was not due.
    pub(super) fn report(
        &mut self,
        reader: &Subscription,
        state: &mut SubscriptionState,
        poll: Option<&Outcome>,
    ) -> Result<Option<Outcome>> {
        let mut outcome = Outcome { subscription: reader.name.clone(), ..poll.cloned().unwrap_or_default() };
        match self.filter_time(reader, state, &outcome) {
            Some(at) => self.filter(reader, state, at, &mut outcome)?,
            None if outcome.polled => {}
            None => return Ok(None),
        }
        if let Some(message) = self.uncompared.clone() {
            self.tell(reader, &Notice { message: Some(message), ..notice(reader, NoticeKind::Uncompared, self.now) })?;
        }
        if let Some(message) = sight::renew(reader, state, &mut self.ledger)? {
            outcome.warnings.push(message.clone());
            if reader.health.alert_after > 0 {
                self.tell(reader, &Notice { message: Some(message), ..notice(reader, NoticeKind::Failing, self.now) })?;
            }
        }
        let news = health::news(reader, state, &self.ledger.lease.state, self.redesign.as_deref(), self.now);
        if let Some((kind, message)) = news {
            self.tell(reader, &Notice { message: Some(message), ..notice(reader, kind, self.now) })?;
        }
        Ok(Some(outcome))
    }

    /// The time at which the reader's filter runs, if it is due. The first poll always runs it.
    fn filter_time(&self, reader: &Subscription, state: &SubscriptionState, outcome: &Outcome) -> Option<Time> {
        let last_poll = Time(self.ledger.lease.state.last_poll?);
        let has_polled = outcome.polled && outcome.error.is_none() && self.ledger.pending_polls() > 0;
        let follows_poll = has_polled && (state.runs.is_empty() || reader.report.is_none());
        let scheduled = next_report(reader, state, self.world.catalog.config.zone);
        let is_scheduled = scheduled.is_some_and(|due| due <= self.now);
        let is_current = self.ledger.lease.state.failures == 0 && !self.ledger.is_edited();
        let has_new_limit = is_current && reader.report.is_none() && limits::are_edited(reader, state);
        if !(follows_poll || self.is_asked(reader) || is_scheduled || has_new_limit) {
            return None;
        }
        Some(if has_polled { last_poll } else { self.ledger.next_time(self.now) })
    }

    fn is_asked(&self, reader: &Subscription) -> bool {
        matches!(self.task, Task::Report(_)) && self.task.names(&reader.name)
    }

    /// A run that would send nothing, or that someone asks for, does not wait at the gate.
    fn is_held(&mut self, reader: &Subscription, is_first: bool) -> Result<bool> {
        let Some(gate) = &reader.gate else { return Ok(false) };
        if (is_first && !reader.notify_initial) || self.is_asked(reader) {
            return Ok(false);
        }
        Ok(!gate.is_open(&self.ledger.present()?.snapshot.tree))
    }

    fn filter(
        &mut self,
        reader: &Subscription,
        state: &mut SubscriptionState,
        at: Time,
        outcome: &mut Outcome,
    ) -> Result<()> {
        if state.runs.is_empty() {
            state.runs.extend(self.absent_until.map(|at| at.0));
        }
        let is_first = state.runs.is_empty();
        if self.is_held(reader, is_first)? {
            // The cursor stays, so the next run sees all that this one would have.
            state.held = Some(at.0);
            return Ok(());
        }
        state.held = None;
        let moment = self.moment(reader, state, at)?;
        let listed = if is_first { self.store_listing(reader, at)? } else { None };
        let found = if listed.is_some() {
            Ok(Findings::default())
        } else {
            filter::live_rows(reader, &mut self.ledger, &moment)
        };
        let found = found.and_then(|mut found| {
            limits::add_met(reader, state, &mut self.ledger, &moment, &mut found.rows)?;
            Ok(found)
        });
        let Findings { rows, minor, remark } = match found {
            Ok(findings) => findings,
            Err(error) if error.is::<Diagnostic>() => {
                state.error = Some(error.to_string());
                outcome.error.get_or_insert_with(|| error.to_string());
                return Ok(());
            }
            Err(error) => return Err(error),
        };
        let runs_needed = reader.filter.as_ref().map_or(0, |placed| placed.query.filters_needed());
        state.runs.insert(0, at.0);
        state.runs.truncate(runs_needed.max(KEPT_RUNS));
        state.error = None;
        self.ledger.lease.state.clock = Some(at.0);
        outcome.rows = listed.unwrap_or(rows.len());
        if let Some(placed) = &reader.filter
            && (outcome.baseline || self.lost_labels.is_some())
        {
            let warnings = lint(placed, true, self.ledger.present()?);
            outcome.warnings.extend(warnings.iter().map(ToString::to_string));
            for label in self.lost_labels.iter().flatten().filter(|label| placed.query.names_label(label)) {
                outcome.warnings.push(format!("the filter names `{label}`, which the new reading does not have"));
            }
        }
        if !rows.is_empty() {
            let rows = prices::annotate_live(rows, &mut self.ledger, at)?;
            let kind = rows.kind();
            self.tell(reader, &Notice { initial: is_first, rows, minor, message: remark, ..notice(reader, kind, at) })?;
        }
        Ok(())
    }

    /// Stores a first result that nobody is told of straight from the tree, if it can be, and says how many rows it has.
    fn store_listing(&mut self, reader: &Subscription, at: Time) -> Result<Option<usize>> {
        if reader.filter.is_some() || reader.notify_initial {
            return Ok(None);
        }
        let first_poll = self.ledger.only_change_since(Time::BEGINNING).filter(|(_, _, set)| set.at == at);
        let listing = first_poll.and_then(|(old, new, _)| Listing::of(&old.tree, &new.tree, reader.extras));
        let Some(listing) = listing else { return Ok(None) };
        let rows = listing.count();
        if rows > 0 {
            let notice = Notice { initial: true, ..notice(reader, NoticeKind::Changes, at) };
            self.results.push(NewResult::new(&notice.with_rows(listing), false, Vec::new())?);
        }
        Ok(Some(rows))
    }

    /// Stores the notice, and queues it for each channel unless it is a first result that nobody asked for.
    fn tell(&mut self, reader: &Subscription, notice: &Notice) -> Result<()> {
        let catalog = &self.world.catalog;
        let is_sent = !notice.initial || reader.notify_initial;
        let mut deliveries = Vec::new();
        if is_sent {
            for name in &reader.notify {
                let channel = catalog.channel(name);
                let release = channel.map_or(Time(0), |channel| channel.release_time(self.now, catalog.config.zone));
                deliveries.push((name.clone(), release));
            }
        }
        self.results.push(NewResult::new(notice, is_sent, deliveries)?);
        Ok(())
    }
}

fn notice(subscription: &Subscription, kind: NoticeKind, at: Time) -> Notice {
    Notice {
        id: Notice::new_id(),
        subscription: subscription.name.clone(),
        at,
        kind,
        title: subscription.title().to_owned(),
        source: subscription.source_at(at),
        initial: false,
        message: None,
        minor: 0,
        rows: Rows::default(),
    }
}
