//! Records a source's past, from files, git or a load file, sending nothing.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use super::baseline::{self, Polled};
use super::gather::{home_of, read_alone};
use super::ledger::Ledger;
use super::{Service, once};
use crate::chorel::Moment;
use crate::config::Subscription;
use crate::doem::History;
use crate::oem::{Time, Tree};
use crate::source::{Bundle, Document, Pages, Validators};
use crate::store::Sql;
use crate::store::attach::make_private;
use crate::store::leases::{self, Commit, Lease};

/// How many polls go into one commit.
const BATCH: usize = 500;

#[derive(Default, Serialize)]
pub(crate) struct Imported {
    pub recorded: usize,
    pub changed: usize,
    /// Versions that the history has already.
    pub known: usize,
    /// Versions that could not be read, which are left out as failed polls are.
    pub failed: Vec<String>,
    pub warnings: Vec<String>,
}

/// The files of a folder by their times: the name's, or else that of the last change.
pub(crate) fn snapshots_in(folder: &Path) -> Result<Vec<(Time, PathBuf)>> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).with_context(|| format!("cannot read the folder {}", folder.display()))? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if path.is_file() && !name.starts_with('.') {
            files.push((time_of_file(&path, &name)?, path));
        }
    }
    ensure!(!files.is_empty(), "the folder {} has no files", folder.display());
    files.sort();
    for index in 1..files.len() {
        let earliest = files[index - 1].0.offset(1);
        files[index].0 = files[index].0.max(earliest);
    }
    Ok(files)
}

fn time_of_file(path: &Path, name: &str) -> Result<Time> {
    let mut stems = name.rmatch_indices('.').map(|(at, _)| &name[..at]).chain([name]);
    if let Some(named) = stems.find_map(|stem| Time::parse(stem, chrono_tz::UTC)) {
        return Ok(named);
    }
    let modified = chrono::DateTime::<chrono::Utc>::from(path.metadata()?.modified()?);
    Ok(Time(modified.timestamp_millis()))
}

pub(crate) struct Importer<'a> {
    service: &'a Service,
    subscription: &'a Subscription,
    ledger: Ledger<'a>,
    /// Whether the filter has seen all that was there before, so that it can be moved past the import.
    is_caught_up: bool,
}

impl<'a> Importer<'a> {
    pub async fn open(service: &'a Arc<Service>, subscription: &'a Subscription) -> Result<Importer<'a>> {
        let name = subscription.name.clone();
        let history = service.store.write(move |sql| make_private(sql, &name)).done().await?;
        let lease = once::lease(service, history).await?;
        let is_caught_up =
            lease.readers.iter().all(|(_, state)| state.cursor().map(|cursor| cursor.0) >= lease.state.last_change);
        let mut ledger = Ledger::new(&service.store, lease);
        ledger.keeps_documents = subscription.keep_documents;
        Ok(Importer { service, subscription, ledger, is_caught_up })
    }

    /// Records `versions` in order; `read` gives the name and bytes of each. Blocks.
    pub fn versions<V>(
        mut self,
        versions: &[(Time, V)],
        mut read: impl FnMut(&V) -> (String, Result<Vec<u8>>),
    ) -> Result<Imported> {
        let mut polls = self.ledger.poll_times(usize::MAX)?;
        polls.reverse();
        let clock = self.ledger.lease.state.clock.map_or(Time::BEGINNING, Time);
        let name = &self.subscription.name;
        let (past, fresh) = versions.split_at(versions.partition_point(|(at, _)| *at <= clock));
        let known = past.iter().filter(|(at, _)| polls.binary_search(at).is_ok()).count();
        let mut imported = Imported { known, ..Imported::default() };
        ensure!(
            past.is_empty() || known > 0,
            "the history of `{name}` runs to {clock}, and nothing can be put before that; `qss forget {name}` deletes it, so that the past can go in first"
        );
        let budget = self.service.world().catalog.config.budget;
        for (at, version) in fresh {
            let (name, bytes) = read(version);
            let feed = &self.subscription.feeds[0];
            let read = bytes.and_then(|bytes| {
                let document = Document { bytes, content_type: None, name: name.clone(), url: home_of(&feed.origin) };
                let tree = read_alone(self.subscription, &document, &Moment { budget, ..Moment::at(*at) })?;
                Ok((tree, Bundle(vec![Pages::new(&feed.name, feed.origin_hash, document)])))
            });
            match read {
                Ok((tree, bundle)) => {
                    if imported.warnings.is_empty() {
                        imported.warnings = feed.wrapper.key_warnings(&tree);
                    }
                    self.record(*at, tree, &bundle, &mut imported)?;
                }
                Err(error) => imported.failed.push(format!("{name}: {error:#}")),
            }
            if self.ledger.pending_polls() == BATCH {
                self.commit(false)?;
            }
        }
        self.commit(true)?;
        Ok(imported)
    }

    fn record(&mut self, at: Time, tree: Tree, bundle: &Bundle, imported: &mut Imported) -> Result<()> {
        let polled = Polled { tree: &tree, bundle, is_unchanged: false };
        let budget = self.service.world().catalog.config.budget;
        let mut gap = None;
        if let Some(baseline) = baseline::find(&mut self.ledger, self.subscription, &polled, budget)? {
            self.ledger.rebase(at, baseline.tree)?;
            gap = baseline.gap;
        }
        let at = self.ledger.next_time(at);
        let changed = self.ledger.record(at, Some(tree), self.subscription.algorithm)?;
        self.ledger.keep(at, self.subscription, bundle, changed || gap.is_some())?;
        imported.warnings.extend(gap.map(|gap| format!("{at}: {}", gap.message())));
        imported.changed += usize::from(changed);
        imported.recorded += 1;
        Ok(())
    }

    /// Takes a whole history, if there is none yet. Blocks.
    pub fn history(mut self, history: History) -> Result<Imported> {
        let name = &self.subscription.name;
        ensure!(
            self.ledger.lease.state.clock.is_none(),
            "`{name}` has a history already; `qss forget {name}` deletes it"
        );
        let imported =
            Imported { recorded: history.polls.len(), changed: history.changes.len(), ..Imported::default() };
        self.ledger.adopt(history);
        self.commit(true)?;
        Ok(imported)
    }

    fn commit(&mut self, releases: bool) -> Result<()> {
        let runs: Vec<i64> = self.ledger.poll_times(4)?.iter().map(|at| at.0).collect();
        let growth = self.ledger.take_growth()?;
        let lease = &mut self.ledger.lease;
        if !growth.polls.is_empty() {
            if self.is_caught_up {
                for (_, state) in &mut lease.readers {
                    state.runs = runs.clone();
                }
            }
            lease.state.validators = Validators::default();
            lease.state.bytes_hash = None;
        }
        let commit = Commit {
            lease: Lease { due: releases.then_some(Time(0)), ..lease.clone() },
            growth,
            results: Vec::new(),
            expired: Vec::new(),
            releases,
        };
        let taker = self.service.taker();
        let write = move |sql: &mut dyn Sql| {
            leases::renew(sql, taker, &|_| true)?;
            leases::commit(sql, taker.worker, &commit)
        };
        let is_committed = self.service.store.write(write).wait()?;
        ensure!(is_committed, "the subscription was changed during the import; run it again");
        Ok(())
    }
}
