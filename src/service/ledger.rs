//! A leased history while a job works on it: what is stored, with what the job has added laid over it.

use anyhow::{Result, bail};

use super::departed::Departed;
use super::past::{Past, PastLoader};
use super::title;
use crate::config::Subscription;
use crate::diff::Algorithm;
use crate::diff::across::match_readings;
use crate::doem::glance::Glance;
use crate::doem::{Doem, History, Present, Snapshot, Step};
use crate::oem::codec::Writer;
use crate::oem::{Flags, Time, Tree, mix};
use crate::source::Bundle;
use crate::store::backwards::Backwards;
use crate::store::documents::Shelf;
use crate::store::histories::{self, Growth, Stored};
use crate::store::leases::Lease;
use crate::store::{Base, Packed, Renewal, Store};
use crate::wrapper::version;

pub(super) struct Ledger<'a> {
    pub store: &'a Store,
    pub lease: Lease,
    present: Option<Present>,
    /// What the stored snapshot is a patch of.
    base: Option<Base>,
    polls: Vec<Time>,
    changes: Vec<Stored>,
    departed: Departed<'a>,
    shelf: Shelf<'a>,
    /// Whether documents are kept, or only the last.
    pub keeps_documents: bool,
    /// The snapshot before the latest change, and the time of the change before that one.
    previous: Option<(Snapshot, Option<i64>)>,
    pub shape: Option<Tree>,
    pub prune: Option<Time>,
}

/// Stands for a tree without its furniture.
pub(super) fn content_hash(tree: &Tree) -> u64 {
    let content = tree.children(Tree::ROOT).filter(|&node| !tree.flags(node).has(Flags::QUIET));
    content.fold(tree.value(Tree::ROOT).hash(), |hash, node| mix(hash, tree.hash(node)))
}

impl<'a> Ledger<'a> {
    pub fn new(store: &'a Store, lease: Lease) -> Ledger<'a> {
        Ledger {
            store,
            departed: Departed::new(store, lease.history, lease.state.has_aliases),
            shelf: Shelf::new(store, lease.history),
            keeps_documents: true,
            lease,
            present: None,
            base: None,
            polls: Vec::new(),
            changes: Vec::new(),
            previous: None,
            shape: None,
            prune: None,
        }
    }

    pub fn present(&mut self) -> Result<&mut Present> {
        let present = match self.present.take() {
            Some(present) => present,
            None if self.lease.state.last_change.is_none() => Present::default(),
            None => {
                let (present, base) = self.store.read(|sql| histories::present_to_patch(sql, self.lease.history))?;
                self.base = base;
                present
            }
        };
        Ok(self.present.insert(present))
    }

    /// A time for a poll or filter run: `now`, unless the clock has stepped back.
    pub fn next_time(&self, now: Time) -> Time {
        now.max(self.lease.state.clock.map_or(Time::BEGINNING, |clock| Time(clock + 1)))
    }

    /// Whether the subscription reads its source in another way than at the last poll.
    pub fn is_edited(&self) -> bool {
        self.lease.state.is_edited(&self.lease.reading)
    }

    /// Whether the subscription or the built-in reader does.
    pub fn is_rebasing(&self) -> bool {
        self.lease.state.is_read_anew(&self.lease.reading)
    }

    /// The latest documents that were committed, unless they are damaged.
    pub fn last_bundle(&self, subscription: &Subscription) -> Result<Option<Bundle>> {
        let Some(shelved) = &self.lease.state.documents else { return Ok(None) };
        let bytes = self.shelf.latest(shelved)?;
        Ok(bytes.and_then(|bytes| Bundle::from_bytes(&bytes, &subscription.credentials()).ok()))
    }

    /// Makes `tree` the present by changes that are not reported, just before a poll at `now`. Gives the labels
    /// that it lacks and the last had.
    pub fn rebase(&mut self, now: Time, tree: Tree) -> Result<Vec<String>> {
        // What the last poll left unread may be read from now on.
        Shelf::keep_latest(&mut self.lease.state.documents);
        if Some(tree.hash(Tree::ROOT)) == self.lease.state.tree_hash {
            return Ok(Vec::new());
        }
        let at = self.next_time(now.offset(-1));
        self.present()?;
        let Ledger { present: Some(present), departed, .. } = self else { bail!("the snapshot was not loaded") };
        let old = &present.snapshot.tree;
        let lost = old.labels().filter(|label| tree.labels().all(|kept| kept != *label)).map(str::to_owned).collect();
        let matching = match_readings(old, &tree);
        let step = present.advance_by(tree, &matching, |sought| departed.recall(sought))?;
        self.note_step(at, step, true)?;
        self.lease.state.has_aliases = self.departed.renew_aliases()?;
        self.lease.state.clock = Some(at.0);
        Ok(lost)
    }

    /// Adds a poll that found `tree`, or found no change. Says whether anything changed.
    pub fn record(&mut self, at: Time, tree: Option<Tree>, algorithm: Algorithm) -> Result<bool> {
        let tree = tree.filter(|tree| Some(tree.hash(Tree::ROOT)) != self.lease.state.tree_hash);
        let changed = tree.is_some();
        if let Some(tree) = tree {
            self.advance(at, tree, algorithm)?;
        }
        self.polls.push(at);
        let state = &mut self.lease.state;
        state.last_poll = Some(at.0);
        state.clock = Some(at.0);
        state.read_as = Some(self.lease.reading.clone());
        state.reader = Some(version::CURRENT);
        Ok(changed)
    }

    /// Keeps the documents of the poll at `at`. Unless it `is_new_version`, they stay only until the next come.
    pub fn keep(&mut self, at: Time, subscription: &Subscription, bundle: &Bundle, is_new_version: bool) -> Result<()> {
        self.note_title(bundle)?;
        let bytes = bundle.to_bytes(&subscription.credentials());
        let shelved = &mut self.lease.state.documents;
        if !self.keeps_documents {
            self.shelf.replace(shelved, at, bytes)
        } else if is_new_version {
            self.shelf.add(shelved, at, bytes)
        } else {
            self.shelf.refresh(shelved, at, bytes)
        }
    }

    /// Gives the glance a title where the tree has none, and a history that is older than glances its first.
    fn note_title(&mut self, bundle: &Bundle) -> Result<()> {
        let mut glance = match self.lease.state.glance.take() {
            Some(glance) => glance,
            None => Box::new(Glance::of(&self.present()?.snapshot.tree)),
        };
        if glance.title.is_none()
            && let Some(title) = bundle.0.first().and_then(|pages| title::of_page(pages.first()))
        {
            glance.set_title(&title);
        }
        self.lease.state.glance = Some(glance);
        Ok(())
    }

    /// Makes `tree`, which differs from the present one, the present.
    fn advance(&mut self, at: Time, tree: Tree, algorithm: Algorithm) -> Result<()> {
        self.present()?;
        let Ledger { present: Some(present), departed, .. } = self else { bail!("the snapshot was not loaded") };
        let is_news = content_hash(&tree) != content_hash(&present.snapshot.tree);
        let step = present.advance(tree, algorithm, |sought| departed.recall(sought))?;
        self.note_step(at, step, false)?;
        let state = &mut self.lease.state;
        if state.last_news.is_none() {
            state.began = Some(at.0);
        }
        if is_news || state.last_news.is_none() {
            state.last_news = Some(at.0);
        }
        Ok(())
    }

    fn note_step(&mut self, at: Time, step: Step, is_baseline: bool) -> Result<()> {
        self.departed.note(step.returned, step.departed);
        self.changes.push(Stored { at, is_baseline, changes: step.changes });
        self.previous = Some((step.previous, self.lease.state.last_change));
        let tree = &self.present()?.snapshot.tree;
        let tree_hash = tree.hash(Tree::ROOT);
        let mut glance = Glance::of(tree);
        let state = &mut self.lease.state;
        if let Some(earlier) = &state.glance {
            glance.follow(earlier, is_baseline);
        }
        state.glance = Some(Box::new(glance));
        state.tree_hash = Some(tree_hash);
        state.last_change = Some(at.0);
        Ok(())
    }

    /// Takes over a whole history, into one that is empty.
    pub fn adopt(&mut self, history: History) {
        let state = &mut self.lease.state;
        state.last_poll = history.polls.last().map(|at| at.0);
        state.last_change = Some(history.changes.last().map_or(0, |(at, _)| at.0));
        state.clock = state.last_poll;
        state.last_news = state.last_change;
        state.began = history.changes.first().map(|(at, _)| at.0);
        state.glance = Some(Box::new(Glance::of(&history.present.snapshot.tree)));
        state.tree_hash = Some(history.present.snapshot.tree.hash(Tree::ROOT));
        state.read_as = Some(self.lease.reading.clone());
        self.changes =
            history.changes.into_iter().map(|(at, changes)| Stored { at, is_baseline: false, changes }).collect();
        self.departed.note(Vec::new(), history.departed.into_iter().collect());
        self.polls = history.polls;
        self.present = Some(history.present);
        self.previous = Some((Snapshot::empty(), Some(i64::MAX)));
    }

    /// The snapshots before and after, and what lies between them, if all that has changed since `cursor` is this job's one poll.
    pub fn only_change_since(&self, cursor: Time) -> Option<(&Snapshot, &Snapshot, &Stored)> {
        let [only] = &self.changes[..] else { return None };
        let (previous, change_before) = self.previous.as_ref()?;
        let has_earlier_change = change_before.is_some_and(|before| Time(before) > cursor);
        if has_earlier_change || only.is_baseline {
            return None;
        }
        Some((previous, &self.present.as_ref()?.snapshot, only))
    }

    pub fn past(&mut self, since: Time) -> Result<Past> {
        let mut loader = PastLoader::new(&self.present()?.snapshot);
        self.each_change_back_to(since, |stored| loader.undo(stored))?;
        Ok(loader.finish())
    }

    /// Of only the records that the latest change updated.
    pub fn past_of_last_updates(&mut self, since: Time) -> Result<Doem> {
        let mut changes = Vec::new();
        self.each_change_back_to(since, |stored| {
            changes.push((stored.at, stored.changes.clone()));
            Ok(())
        })?;
        changes.reverse();
        Ok(Doem::of_last_updates(&self.present()?.snapshot, &changes)?)
    }

    fn each_change_back_to(&self, since: Time, mut take: impl FnMut(&Stored) -> Result<()>) -> Result<()> {
        let stored_until = if self.changes.is_empty() {
            self.lease.state.last_change
        } else {
            self.previous.as_ref().and_then(|(_, before)| *before)
        };
        let needs_stored = stored_until.is_some_and(|until| Time(until) >= since);
        for pending in self.changes.iter().rev().take_while(|pending| pending.at >= since) {
            take(pending)?;
        }
        if needs_stored {
            self.store.read(|sql| {
                let mut sets = Backwards::new(sql, self.lease.history);
                while let Some((stored, _)) = sets.next(since)? {
                    take(&stored)?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The latest `count` poll times, latest first.
    pub fn poll_times(&self, count: usize) -> Result<Vec<Time>> {
        let wanted = count.saturating_sub(self.polls.len());
        let stored = if wanted == 0 {
            Vec::new()
        } else {
            self.store.read(|sql| histories::polls(sql, self.lease.history, Time::END, wanted))?
        };
        Ok(self.polls.iter().rev().copied().chain(stored).take(count).collect())
    }

    pub fn pending_polls(&self) -> usize {
        self.polls.len()
    }

    /// Hands over what has been added, to be committed.
    pub fn take_growth(&mut self) -> Result<Growth> {
        let mut growth =
            Growth { polls: std::mem::take(&mut self.polls), prune: self.prune.take(), ..Growth::default() };
        if let Some(present) = &self.present
            && self.previous.is_some()
        {
            growth.present = Some(Renewal::new(&present.to_bytes(), self.base.take())?);
            self.previous = None;
        }
        if let Some(shape) = self.shape.take() {
            let mut out = Writer::default();
            out.tree(&shape);
            growth.outline = Some(Packed::new(&out.bytes)?);
        }
        for set in self.changes.drain(..) {
            growth.changes.push((set.at, set.is_baseline, Packed::new(&set.changes.to_bytes())?));
        }
        self.departed.hand_over(&mut growth)?;
        if !self.keeps_documents {
            self.shelf.drop_past(&mut self.lease.state.documents);
        }
        if let Some(until) = growth.prune {
            self.shelf.prune(self.lease.state.documents.as_ref(), until);
        }
        growth.documents = self.shelf.take_edits();
        Ok(growth)
    }
}
