//! A bounded pool of threads for work that must not run on tokio's. A task that runs long is left its thread, and a
//! spare one takes that thread's place, so that a few heavy tasks do not keep all others waiting.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

/// Room for the deepest tree and query that the limits allow, even in a debug build. Only what is used is resident.
pub(crate) const STACK_SIZE: usize = 64 << 20;
/// A task runs long after this time, which is also how often that is looked at.
const LONG: Duration = Duration::from_millis(250);
const SPARE_THREADS: usize = 8;

pub(super) fn cores() -> usize {
    std::thread::available_parallelism().map_or(2, usize::from).max(2)
}

#[derive(Default)]
enum Progress {
    #[default]
    Queued,
    Running {
        since: Instant,
        /// Held once a spare thread has taken this one's place.
        spare: Option<OwnedSemaphorePermit>,
    },
    Done,
}

struct Task {
    work: Box<dyn FnOnce() + Send>,
    progress: Arc<Mutex<Progress>>,
}

type Tasks = Arc<Mutex<mpsc::Receiver<Task>>>;

pub(crate) struct Pool {
    name: &'static str,
    size: usize,
    spares: Arc<Semaphore>,
    /// The threads start with the first task.
    queue: OnceLock<(mpsc::Sender<Task>, Tasks)>,
}

/// A task has run out of time. Its thread goes on with it, since a thread cannot be stopped.
#[derive(Debug)]
pub(super) struct Overdue;

impl std::fmt::Display for Overdue {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("it took too long")
    }
}

impl std::error::Error for Overdue {}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

fn work_through(tasks: &Tasks) {
    loop {
        let next = lock(tasks).recv();
        let Ok(Task { work, progress }) = next else { return };
        *lock(&progress) = Progress::Running { since: Instant::now(), spare: None };
        // Whoever waits for the task hears of a panic.
        let _ = catch_unwind(AssertUnwindSafe(work));
        let last = std::mem::replace(&mut *lock(&progress), Progress::Done);
        if let Progress::Running { spare: Some(_), .. } = last {
            return;
        }
    }
}

impl Pool {
    pub fn new(name: &'static str, size: usize) -> Pool {
        Pool { name, size, spares: Arc::new(Semaphore::new(SPARE_THREADS)), queue: OnceLock::new() }
    }

    fn start(&self) -> (mpsc::Sender<Task>, Tasks) {
        let (sender, receiver) = mpsc::channel();
        let tasks = Arc::new(Mutex::new(receiver));
        for _ in 0..self.size {
            self.add_thread(tasks.clone());
        }
        (sender, tasks)
    }

    /// Says whether that worked.
    fn add_thread(&self, tasks: Tasks) -> bool {
        let thread = std::thread::Builder::new().name(self.name.to_owned()).stack_size(STACK_SIZE);
        let started = thread.spawn(move || work_through(&tasks));
        started.inspect_err(|error| tracing::error!("cannot start a thread: {error}")).is_ok()
    }

    /// A panic fails this one task. A task that nobody waits for any more is not started.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        self.run_within(Duration::MAX, work).await
    }

    /// As `run`, but fails once the work has run for `limit`. Its wait in the queue does not count.
    pub async fn run_within<T: Send + 'static>(
        &self,
        limit: Duration,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, mut outcome) = oneshot::channel();
        let work = Box::new(move || {
            if !reply.is_closed() {
                // Whoever asked may have left meanwhile.
                let _ = reply.send(work());
            }
        });
        let progress = Arc::<Mutex<Progress>>::default();
        let (queue, tasks) = self.queue.get_or_init(|| self.start());
        // The pool itself holds the other end.
        let _ = queue.send(Task { work, progress: progress.clone() });
        loop {
            if let Ok(outcome) = tokio::time::timeout(LONG.min(limit), &mut outcome).await {
                return outcome
                    .unwrap_or_else(|_| Err(anyhow!("an internal error stopped this task; please report it")));
            }
            let Progress::Running { since, spare } = &mut *lock(&progress) else { continue };
            if spare.is_none() && since.elapsed() >= LONG.min(limit) {
                *spare = self.spares.clone().try_acquire_owned().ok().filter(|_| self.add_thread(tasks.clone()));
            }
            if since.elapsed() >= limit {
                return Err(Overdue.into());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_task_that_never_ends_is_given_up_and_keeps_no_other_waiting() {
        let pool = Pool::new("test", 1);
        let (_never, blocked) = mpsc::channel::<()>();
        let endless = pool.run_within(Duration::from_millis(1), move || Ok(blocked.recv()?));
        let (endless, next) = tokio::join!(endless, pool.run(|| Ok(7)));
        assert!(endless.unwrap_err().is::<Overdue>());
        assert_eq!(next.unwrap(), 7);
    }
}
