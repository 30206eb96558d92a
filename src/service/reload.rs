//! Picks up edited files and subscriptions made over the web, while the service runs.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};
use tokio::sync::Notify;

use super::Service;
use super::symlinks::Symlinks;
use crate::config::Catalog;
use crate::store::vitals::Activity;
use crate::store::{leases, subscriptions};

/// An editor writes a file in several steps.
const SETTLE: Duration = Duration::from_millis(150);
const LOOK_AGAIN: Duration = Duration::from_secs(2);

pub(super) fn files_of(catalog: &Catalog) -> String {
    format!("{:x}", catalog.digest)
}

pub(super) const DISAGREEMENT: &str = "the subscriptions and wrappers here differ from those of another worker on this database; they take effect when all agree";

impl Service {
    /// Reads the definitions again, with the config, wrappers and templates if `files`, and puts them in force.
    /// False if other workers have other files, and so nothing was done. Blocks.
    pub fn reload(&self, files: bool) -> Result<bool> {
        let mut loader = self.loader();
        if files {
            loader.read_base();
        }
        let catalog = self.read_catalog(&mut loader, None)?;
        let earlier = self.world();
        for (_, fault) in catalog.faults.iter().filter(|fault| !earlier.catalog.faults.contains(fault)) {
            tracing::error!("{fault}\n      = the last good version of this file, if there was one, stays in force");
        }
        let old = &earlier.catalog.config;
        let new = &catalog.config;
        if old.database != new.database || old.server.listen != new.server.listen {
            tracing::warn!("a change of `database` or `listen` takes effect when qss is started again");
        }
        if self.store.is_shared() {
            let taker = self.taker();
            let files = files_of(&catalog);
            let disagreeing = self.store.write(move |sql| leases::announce(sql, taker, &files)).wait()?;
            if disagreeing > 0 {
                return Ok(false);
            }
        }
        let wanted = catalog.clone();
        self.install(catalog);
        if wanted.keyring.ids() != earlier.catalog.keyring.ids() {
            super::mail::reconsider(self)?;
        }
        self.attach_catalog(&wanted)?;
        self.due_changed.notify_one();
        Ok(true)
    }
}

fn matters(path: &Path) -> bool {
    let is_folder = ["subscriptions", "wrappers", "templates", "..data"].iter().any(|name| path.ends_with(name));
    let is_toml = path.extension().is_some_and(|extension| extension == "toml");
    let is_template = path.components().rev().take(3).any(|part| part.as_os_str() == "templates");
    is_folder || is_toml || is_template
}

fn is_edit(event: &Event, config: &Path) -> bool {
    let is_read = matches!(event.kind, EventKind::Access(_));
    !is_read && event.paths.iter().any(|path| matters(path) || path.file_name() == config.file_name())
}

/// A watcher that signals `edited` whenever a file that matters may have changed.
fn watcher(config: PathBuf, edited: Arc<Notify>) -> Option<RecommendedWatcher> {
    let on_event = move |event: notify::Result<Event>| {
        let may_be_edit = match event {
            Ok(event) => event.need_rescan() || is_edit(&event, &config),
            Err(_) => true,
        };
        if may_be_edit {
            edited.notify_one();
        }
    };
    match notify::recommended_watcher(on_event) {
        Ok(watcher) => Some(watcher),
        Err(error) => {
            tracing::warn!("cannot watch for edited files, so they are read every few seconds: {error}");
            None
        }
    }
}

fn watch_folders(watcher: &mut RecommendedWatcher, folder: &Path) {
    let folders = [
        (folder.to_owned(), RecursiveMode::NonRecursive),
        (folder.join("subscriptions"), RecursiveMode::NonRecursive),
        (folder.join("wrappers"), RecursiveMode::NonRecursive),
        (folder.join("templates"), RecursiveMode::Recursive),
    ];
    for (path, mode) in folders {
        // A folder that is not there yet is watched once it is made.
        let _ = watcher.watch(&path, mode);
    }
}

/// Reloads whenever something changes. `agreed` hears when the definitions are first in force.
pub(super) async fn run(service: Arc<Service>, agreed: tokio::sync::watch::Sender<bool>) {
    let edited = Arc::new(Notify::new());
    let config = service.loader().config_path().to_owned();
    let folder = service.loader().folder().to_owned();
    let mut watcher = watcher(config.clone(), edited.clone());
    let mut symlinks = Arc::<Symlinks>::default();
    // The files were read before anything watched them.
    let mut files = true;
    let mut revision = None;
    let mut is_in_force = false;
    let mut has_complained = false;
    loop {
        if files && let Some(watcher) = &mut watcher {
            watch_folders(watcher, &folder);
            let config = config.clone();
            let folder = folder.clone();
            symlinks =
                service.chores.run(move || Ok(Symlinks::find(&config, &folder).into())).await.unwrap_or_default();
        }
        let latest = service.read(subscriptions::revision).await.ok();
        let shared = service.clone();
        let compare_keys = move || Ok(shared.keyring().ids() != shared.world().catalog.keyring.ids());
        let has_other_keys = service.chores.run(compare_keys).await.unwrap_or(false);
        if files || !is_in_force || latest != revision || has_other_keys {
            let shared = service.clone();
            let reloaded = service.chores.run(move || shared.reload(files)).await;
            service.store.vitals.note(Activity::Loading, &reloaded);
            match reloaded {
                Ok(in_force) => {
                    if !in_force && !has_complained {
                        tracing::error!("{DISAGREEMENT}");
                    }
                    revision = latest;
                    is_in_force = in_force;
                    has_complained = !in_force;
                    if in_force {
                        agreed.send_replace(true);
                    }
                }
                Err(error) => {
                    tracing::error!("cannot take in the subscriptions: {error:#}");
                    is_in_force = false;
                }
            }
        } else if service.store.is_shared() {
            let taker = service.taker();
            let ours = files_of(&service.world().catalog);
            service.store.write(move |sql| leases::announce(sql, taker, &ours));
        }
        let pause = if service.store.is_shared() { LOOK_AGAIN.min(service.taker().length / 4) } else { LOOK_AGAIN };
        files = tokio::time::timeout(pause, edited.notified()).await.is_ok() || watcher.is_none();
        if !files {
            let symlinks = symlinks.clone();
            files = service.chores.run(move || Ok(symlinks.have_changed())).await.unwrap_or(true);
        }
        if files {
            tokio::time::sleep(SETTLE).await;
        }
    }
}
