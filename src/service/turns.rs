//! Joins the fetcher's politeness to the database, when several machines share it.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::Pool;
use crate::config::Config;
use crate::oem::Time;
use crate::source::{Busy, Fetcher, Limits, SharedTurns};
use crate::store::Store;
use crate::store::leases::Taker;

pub(super) fn fetcher(config: &Config, store: &Arc<Store>) -> Fetcher {
    let turns: Option<Arc<dyn SharedTurns>> = if store.is_shared() {
        Some(Arc::new(Turns { store: store.clone(), pool: Pool::new("turns", 4) }))
    } else {
        None
    };
    Fetcher::new(config.limits.clone(), turns)
}

struct Turns {
    store: Arc<Store>,
    pool: Pool,
}

struct Turn {
    store: Arc<Store>,
    id: i64,
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.store.end_turn(self.id, Time::now());
    }
}

impl SharedTurns for Turns {
    fn take<'a>(
        &'a self,
        host: &'a str,
        limits: &'a Limits,
    ) -> Pin<Box<dyn Future<Output = Result<Box<dyn Send + Sync>>> + Send + 'a>> {
        Box::pin(async move {
            loop {
                let store = self.store.clone();
                let host = host.to_owned();
                let limits = limits.clone();
                let ask = move || {
                    let taker = Taker { worker: store.worker, now: Time::now(), length: limits.timeout };
                    let turn = store.take_turn(taker, &host, limits.per_host_concurrency, limits.per_host_delay)?;
                    Ok(turn.map(|id| Turn { store, id }))
                };
                // Trouble with the database is no failure of the source.
                let answer = self.pool.run(ask).await.map_err(|error| error.context(Busy(Duration::from_secs(1))))?;
                match answer {
                    Ok(turn) => return Ok(Box::new(turn) as _),
                    Err(wait) => tokio::time::sleep(wait).await,
                }
            }
        })
    }
}
