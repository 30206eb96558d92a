//! The use cases that join the stages: polling, filtering, delivering, importing and looking back.

pub(crate) mod accounts;
mod assemble;
pub(crate) mod backtest;
mod baseline;
pub(crate) mod browse;
pub(crate) mod channels;
pub(crate) mod chronicle;
mod cpu;
pub(crate) mod deliver;
mod departed;
pub(crate) mod documents;
pub(crate) mod editing;
mod filter;
mod findings;
pub(crate) mod gather;
mod health;
pub(crate) mod import;
mod included;
pub(crate) mod isolation;
pub(crate) mod job;
mod ledger;
mod limits;
pub(crate) mod look;
pub(crate) mod mail;
pub(crate) mod metrics;
pub(crate) mod muted;
pub(crate) mod noise;
pub(crate) mod once;
mod past;
mod prices;
pub(crate) mod quotas;
mod recent;
mod redesign;
mod reload;
mod reread;
pub(crate) mod rewind;
pub(crate) mod rows;
mod secrets;
pub(crate) mod series;
pub(crate) mod serve;
mod sight;
pub(crate) mod status;
mod symlinks;
mod title;
mod turns;
mod vacancy;

use std::sync::{Arc, Mutex, PoisonError, RwLock};

use anyhow::Result;
use tokio::sync::Notify;

pub(crate) use self::cpu::{Pool, STACK_SIZE};
use crate::config::saved::SavedRows;
use crate::config::{Catalog, Loader};
use crate::oem::Time;
use crate::source::Fetcher;
use crate::store::leases::{self, Taker};
use crate::store::settings::Setting;
use crate::store::{Sql, Store, attach, subscriptions};

/// The system's clock, or one that was set to another time and runs on from there.
#[derive(Clone, Copy, Default)]
pub(crate) struct Clock {
    offset: i64,
}

impl Clock {
    pub fn starting_at(start: Time) -> Clock {
        Clock { offset: start.millis() - Time::now().millis() }
    }

    pub fn now(self) -> Time {
        Time::now().offset(self.offset)
    }
}

/// The definitions in force, and the fetcher that goes with them. A job keeps the world that it started in.
pub(crate) struct World {
    pub catalog: Catalog,
    pub fetcher: Arc<Fetcher>,
}

pub(crate) struct Service {
    pub store: Arc<Store>,
    pub clock: Clock,
    /// For polls and filters.
    pub cpu: Pool,
    /// For short reads and waits, so that they never queue behind a slow parse.
    pub chores: Pool,
    pub metrics: metrics::Metrics,
    /// The pages that users are looking at.
    pub views: editing::views::Views,
    /// Whether standard output is taken by JSON.
    pub console_on_stderr: bool,
    /// Wakes the scheduler, and the deliverer.
    pub due_changed: Notify,
    pub outbox_changed: Notify,
    /// The histories that this process has leased.
    pub working_on: Mutex<crate::oem::HashSet<i64>>,
    loader: Mutex<Loader>,
    world: RwLock<Arc<World>>,
}

impl Service {
    /// Opens the database and reads the subscriptions, or `only` one, without changing anything.
    pub fn open(loader: Loader, clock: Clock, only: Option<&str>, console_on_stderr: bool) -> Result<Arc<Service>> {
        let base = loader.base().clone();
        let store = Arc::new(Store::open(&base.config.location()?)?);
        let fetcher = Arc::new(turns::fetcher(&base.config, &store));
        let service = Service {
            store,
            clock,
            cpu: Pool::new("cpu", cpu::cores()),
            chores: Pool::new("chores", 4),
            metrics: metrics::Metrics::default(),
            views: editing::views::Views::default(),
            console_on_stderr,
            due_changed: Notify::new(),
            outbox_changed: Notify::new(),
            working_on: Mutex::default(),
            loader: Mutex::new(loader),
            world: RwLock::new(Arc::new(World { catalog: base, fetcher })),
        };
        let catalog = service.read_catalog(&mut service.loader(), only)?;
        service.install(catalog);
        Ok(Arc::new(service))
    }

    pub fn world(&self) -> Arc<World> {
        self.world.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn loader(&self) -> std::sync::MutexGuard<'_, Loader> {
        self.loader.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn read_catalog(&self, loader: &mut Loader, only: Option<&str>) -> Result<Catalog> {
        let (definitions, paused) = self.store.read(|sql| {
            let mail_server = Setting::MailServer.get(sql)?;
            loader.saved = SavedRows { channels: crate::store::channels::all(sql)?, mail_server };
            let definitions = subscriptions::definitions(sql)?;
            Ok((definitions, subscriptions::pauses(sql)?))
        })?;
        Ok(loader.catalog(only, &definitions, &paused))
    }

    fn install(&self, catalog: Catalog) {
        let mut fetcher = self.world().fetcher.clone();
        if fetcher.limits != catalog.config.limits {
            fetcher = Arc::new(turns::fetcher(&catalog.config, &self.store));
        }
        *self.world.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(World { catalog, fetcher });
    }

    /// Gives every subscription its history, before anything is polled. Blocks.
    pub fn attach(&self) -> Result<()> {
        let catalog = &self.world().catalog;
        if self.store.is_shared() {
            let others =
                self.store.read(|sql| leases::disagreeing(sql, self.clock.now(), &reload::files_of(catalog)))?;
            anyhow::ensure!(others == 0, reload::DISAGREEMENT);
        }
        self.attach_catalog(catalog)?;
        self.store.free_abandoned(self.taker())
    }

    fn attach_catalog(&self, catalog: &Catalog) -> Result<()> {
        let subscriptions = catalog.subscriptions.clone();
        let broken = catalog.broken.clone();
        let attach = move |sql: &mut dyn Sql| {
            let wanted: Vec<_> = subscriptions.iter().map(Arc::as_ref).collect();
            attach::attach_all(sql, &wanted, &broken)
        };
        self.store.write(attach).wait()
    }

    /// Why polls are not being committed, if they are not.
    pub fn trouble(&self) -> Option<String> {
        let cause = self.store.trouble(self.world().catalog.config.lease)?;
        Some(format!("polls are not being committed: {cause}"))
    }

    /// For taking leases now.
    pub fn taker(&self) -> Taker {
        Taker { worker: self.store.worker, now: self.clock.now(), length: self.world().catalog.config.lease }
    }

    /// A short read, from async code.
    pub async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&mut dyn Sql) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let store = self.store.clone();
        self.chores.run(move || store.read(read)).await
    }

    pub fn working_on(&self) -> std::sync::MutexGuard<'_, crate::oem::HashSet<i64>> {
        self.working_on.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Extends this worker's leases, and frees those of workers that are gone.
    pub async fn tend_leases(self: &Arc<Self>) -> Result<()> {
        let taker = self.taker();
        let working_on = self.working_on().clone();
        let renew = move |sql: &mut dyn Sql| {
            crate::store::outbox::renew(sql, taker)?;
            leases::renew(sql, taker, &|history| working_on.contains(&history))
        };
        self.store.write(renew).done().await?;
        let store = self.store.clone();
        self.chores.run(move || store.free_abandoned(taker)).await
    }

    /// Gives back all that this process holds. Blocks.
    pub fn leave(&self) {
        let worker = self.store.worker;
        if let Err(error) = self.store.write(move |sql| leases::release_all(sql, worker)).wait() {
            tracing::warn!("{error:#}");
        }
    }
}
