//! Reads documents so that none can stop the service, or keep other watches waiting.
//!
//! An ordinary page, feed or JSON text is read on a thread of this process, which costs nothing extra. What is risky
//! is read in a child process, which can be limited and killed. So is whatever was slow when it was last read.

mod child;
mod lanes;
mod protocol;
mod worker;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use tokio::runtime::Runtime;
use tokio::sync::OwnedSemaphorePermit;

pub(crate) use self::worker::{ARGUMENT as WORKER_ARGUMENT, run as run_worker};
use super::Pool;
use super::cpu::{Overdue, cores};
use crate::config::Allowance;
use crate::oem::time::describe_duration;
use crate::oem::{HashSet, mix, stable_hash};
use crate::source::Document;
use crate::wrapper::{Reading, Wrapper};

/// A reading that takes longer than this is slow.
const QUICK: Duration = Duration::from_secs(1);
/// A thread cannot be killed. While this many are still at readings that ran out of time, no more are risked.
const MOST_RUNAWAYS: usize = 2;
const MOST_REMEMBERED: usize = 10_000;

/// The pairs of wrapper and source whose last reading was slow.
static SLOW: LazyLock<Mutex<HashSet<u64>>> = LazyLock::new(Mutex::default);
static RUNAWAYS: AtomicUsize = AtomicUsize::new(0);

/// One document to be read.
#[derive(Clone)]
pub(crate) struct Task {
    pub wrapper: Arc<Wrapper>,
    pub document: Arc<Document>,
    pub allowance: Allowance,
}

fn slow() -> MutexGuard<'static, HashSet<u64>> {
    SLOW.lock().unwrap_or_else(PoisonError::into_inner)
}

fn out_of_time(allowance: Allowance) -> anyhow::Error {
    let time = describe_duration(allowance.time);
    anyhow!("reading it took longer than {time}; simplify its selectors, or raise `read_time` under [limits]")
}

impl Task {
    /// `ticket` is the document's place in the queue for parsing, and is given up once it keeps nobody waiting.
    pub async fn read(&self, cpu: &Pool, ticket: Option<OwnedSemaphorePermit>) -> Result<Reading> {
        let was_slow = self.was_slow();
        let needs_child = was_slow || self.wrapper.is_risky(&self.document) || RUNAWAYS.load(Relaxed) >= MOST_RUNAWAYS;
        let (outcome, took) =
            if needs_child { lanes::read(self, was_slow, ticket).await } else { self.read_here(cpu, ticket).await };
        if (took >= QUICK) != was_slow {
            self.remember(took >= QUICK);
        }
        outcome
    }

    async fn read_here(&self, cpu: &Pool, ticket: Option<OwnedSemaphorePermit>) -> (Result<Reading>, Duration) {
        let task = self.clone();
        let runaway = Arc::new(Runaway::default());
        let while_running = runaway.clone();
        let read = move || {
            drop(ticket);
            let start = Instant::now();
            let outcome = task.wrapper.read(&task.document);
            drop(while_running);
            Ok((outcome, start.elapsed()))
        };
        match cpu.run_within(self.allowance.time, read).await {
            Ok(timed) => timed,
            Err(error) if error.is::<Overdue>() => {
                runaway.count();
                (Err(out_of_time(self.allowance)), QUICK)
            }
            Err(error) => (Err(error), Duration::ZERO),
        }
    }

    fn key(&self) -> u64 {
        let source = self.document.url.as_ref().map_or(self.document.name.as_str(), |url| url.as_str());
        mix(stable_hash(source), stable_hash(serde_json::to_vec(&*self.wrapper).unwrap_or_default()))
    }

    fn was_slow(&self) -> bool {
        let slow = slow();
        !slow.is_empty() && slow.contains(&self.key())
    }

    fn remember(&self, is_slow: bool) {
        let mut slow = slow();
        if slow.len() >= MOST_REMEMBERED {
            slow.clear();
        }
        if is_slow {
            slow.insert(self.key());
        } else {
            slow.remove(&self.key());
        }
    }
}

/// Counts a thread among the runaways, from when it is given up until its reading ends.
#[derive(Default)]
struct Runaway(AtomicUsize);

impl Runaway {
    fn count(&self) {
        self.0.fetch_add(1, Relaxed);
        RUNAWAYS.fetch_add(1, Relaxed);
    }
}

impl Drop for Runaway {
    fn drop(&mut self) {
        RUNAWAYS.fetch_sub(*self.0.get_mut(), Relaxed);
    }
}

/// As `Task::read`, for code that is not async. Blocks.
pub(crate) fn read(wrapper: &Wrapper, document: &Document, allowance: Allowance) -> Result<Reading> {
    // The caller may be on the service's own pool or runtime, and must not wait for either.
    static POOL: LazyLock<Pool> = LazyLock::new(|| Pool::new("reader", cores()));
    static RUNTIME: LazyLock<std::io::Result<Runtime>> =
        LazyLock::new(|| tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build());
    let runtime = RUNTIME.as_ref().map_err(|error| anyhow!("cannot start a thread: {error}"))?;
    let task = Task { wrapper: Arc::new(wrapper.clone()), document: Arc::new(document.clone()), allowance };
    let (reply, outcome) = mpsc::channel();
    runtime.spawn(async move { reply.send(task.read(&POOL, None).await).is_ok() });
    outcome.recv().context("an internal error stopped the reading; please report it")?
}
