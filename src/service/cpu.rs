//! A bounded pool of threads for work that must not run on tokio's.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};

use anyhow::{Result, anyhow};
use tokio::sync::oneshot;

/// Room for the deepest tree and query that the limits allow, even in a debug build. Only what is used is resident.
pub(crate) const STACK_SIZE: usize = 64 << 20;

type Task = Box<dyn FnOnce() + Send>;

pub(crate) struct Pool {
    name: &'static str,
    size: usize,
    /// The threads start with the first task.
    tasks: OnceLock<mpsc::Sender<Task>>,
}

fn work_through(tasks: &Mutex<mpsc::Receiver<Task>>) {
    loop {
        let next = tasks.lock().unwrap_or_else(PoisonError::into_inner).recv();
        let Ok(task) = next else { return };
        // Whoever waits for the task hears of a panic.
        let _ = catch_unwind(AssertUnwindSafe(task));
    }
}

impl Pool {
    pub fn new(name: &'static str, size: usize) -> Pool {
        Pool { name, size, tasks: OnceLock::new() }
    }

    fn start(&self) -> mpsc::Sender<Task> {
        let (sender, receiver) = mpsc::channel::<Task>();
        let receiver = Arc::new(Mutex::new(receiver));
        for _ in 0..self.size {
            let receiver = receiver.clone();
            let thread = std::thread::Builder::new().name(self.name.to_owned()).stack_size(STACK_SIZE);
            if let Err(error) = thread.spawn(move || work_through(&receiver)) {
                tracing::error!("cannot start a thread: {error}");
            }
        }
        sender
    }

    /// A panic fails this one task. A task that nobody waits for any more is not started.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let (reply, outcome) = oneshot::channel();
        let task = move || {
            if !reply.is_closed() {
                // Whoever asked may have left meanwhile.
                let _ = reply.send(work());
            }
        };
        // A task that no thread takes is dropped with its `reply`, which is the error below.
        let _ = self.tasks.get_or_init(|| self.start()).send(Box::new(task));
        outcome.await.unwrap_or_else(|_| Err(anyhow!("an internal error stopped this task; please report it")))
    }
}
