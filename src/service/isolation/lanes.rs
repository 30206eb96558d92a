//! How many children read at once. Slow readings have a lane of their own, so that quick ones never wait long.

use std::pin::pin;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::{QUICK, Task, child};
use crate::service::cpu::cores;
use crate::wrapper::Reading;

/// The size of the documents that may wait for a child, in kilobytes. Past that, fetching slows down.
const WAITING_ROOM: usize = 256 << 10;

static QUICK_LANE: LazyLock<Semaphore> = LazyLock::new(|| Semaphore::new(cores()));
static SLOW_LANE: LazyLock<Semaphore> = LazyLock::new(|| Semaphore::new(cores() + 2));
static WAITING: Semaphore = Semaphore::const_new(WAITING_ROOM);

/// The outcome, and how long the child took.
pub(super) async fn read(
    task: &Task,
    was_slow: bool,
    ticket: Option<OwnedSemaphorePermit>,
) -> (Result<Reading>, Duration) {
    // None of these semaphores is ever closed.
    let kilobytes = (task.document.bytes.len() >> 10).min(WAITING_ROOM);
    let _room = WAITING.acquire_many(kilobytes as u32).await;
    drop(ticket);
    if !was_slow {
        let quick_place = QUICK_LANE.acquire().await;
        let start = Instant::now();
        let mut reading = pin!(child::read(task));
        if let Ok(outcome) = timeout(QUICK, &mut reading).await {
            return (outcome, start.elapsed());
        }
        // With no room in the slow lane, the child is killed, and another starts when there is.
        if let Ok(_slow_place) = SLOW_LANE.try_acquire() {
            drop(quick_place);
            return (reading.await, start.elapsed());
        }
    }
    let _slow_place = SLOW_LANE.acquire().await;
    let start = Instant::now();
    (child::read(task).await, start.elapsed())
}
