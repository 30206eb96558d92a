//! Every line of SQL. SQLite and PostgreSQL run the same statements behind one narrow interface.
//!
//! One thread writes, and commits together whatever has queued up. Readers have connections of their own.

pub(crate) mod accounts;
pub(crate) mod attach;
pub(crate) mod backwards;
pub(crate) mod channels;
mod delta;
pub(crate) mod documents;
pub(crate) mod histories;
pub(crate) mod leases;
pub(crate) mod mail;
mod migrate;
pub(crate) mod outbox;
mod packed;
mod postgres;
mod presence;
pub(crate) mod quotas;
pub(crate) mod relational;
pub(crate) mod results;
pub(crate) mod settings;
mod sql;
mod sqlite;
pub(crate) mod stalled;
pub(crate) mod subscriptions;
pub(crate) mod transfer;
pub(crate) mod turns;
pub(crate) mod vitals;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread::JoinHandle;

use anyhow::{Result, anyhow};
use tokio::sync::oneshot;

use self::packed::unpack;
pub(crate) use self::packed::{Base, Packed, Renewal};
use self::presence::Presence;
use self::vitals::Vitals;
pub(crate) use sql::Sql;

/// The most writes that share one commit.
const BATCH: usize = 512;

#[derive(Clone, PartialEq)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    Postgres(String),
}

impl Location {
    fn connect(&self) -> Result<Box<dyn Sql>> {
        Ok(match self {
            Location::Sqlite(path) => Box::new(sqlite::connect(path)?),
            Location::Postgres(url) => Box::new(postgres::connect(url)?),
        })
    }
}

/// A write, given its transaction or why there is none. It returns what to do once the commit is known.
type Write = Box<dyn FnOnce(Result<&mut dyn Sql>) -> Box<dyn FnOnce(Result<()>) + Send> + Send>;

pub(crate) struct Store {
    pub location: Location,
    /// Names this process in leases.
    pub worker: i64,
    readers: Mutex<Vec<Box<dyn Sql>>>,
    writer: Option<(mpsc::Sender<Write>, JoinHandle<()>)>,
    presence: Option<Presence>,
    pub vitals: Arc<Vitals>,
}

/// The outcome of a write, once it is durable.
pub(crate) struct Written<T>(oneshot::Receiver<Result<T>>);

impl<T> Written<T> {
    pub async fn done(self) -> Result<T> {
        self.0.await.unwrap_or_else(|_| Err(anyhow!("the database writer has stopped")))
    }

    pub fn wait(self) -> Result<T> {
        self.0.blocking_recv().unwrap_or_else(|_| Err(anyhow!("the database writer has stopped")))
    }
}

impl Store {
    pub fn open(location: &Location) -> Result<Store> {
        let mut connection = location.connect()?;
        migrate::run(&mut *connection)?;
        let worker = (getrandom::u64()? >> 1) as i64;
        let vitals = Arc::<Vitals>::default();
        let presence = match location {
            Location::Sqlite(path) => Some(Presence::announce(path, worker, vitals.clone())?),
            Location::Postgres(_) => None,
        };
        let (sender, writes) = mpsc::channel();
        let place = location.clone();
        let signs = vitals.clone();
        let thread = std::thread::Builder::new()
            .name("writer".into())
            .spawn(move || write_all(&place, Some(connection), &writes, &signs))?;
        Ok(Store {
            location: location.clone(),
            worker,
            readers: Mutex::default(),
            writer: Some((sender, thread)),
            presence,
            vitals,
        })
    }

    pub fn is_shared(&self) -> bool {
        self.presence.is_none()
    }

    /// Runs `read` on one consistent view. It blocks, so it is not for async threads.
    pub fn read<T>(&self, read: impl FnOnce(&mut dyn Sql) -> Result<T>) -> Result<T> {
        self.alone(false, read)
    }

    /// A transaction on a connection of its own.
    fn alone<T>(&self, writes: bool, run: impl FnOnce(&mut dyn Sql) -> Result<T>) -> Result<T> {
        let idle = self.readers.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut connection = begin(&self.location, idle, writes)?;
        let outcome = run(&mut *connection);
        let ended = connection.batch(if outcome.is_ok() { "COMMIT" } else { "ROLLBACK" });
        if ended.is_ok() {
            self.readers.lock().unwrap_or_else(PoisonError::into_inner).push(connection);
        }
        let value = outcome?;
        ended?;
        Ok(value)
    }

    /// Queues `write`, which takes effect whole or not at all, whether or not anyone waits for it.
    pub fn write<T: Send + 'static>(
        &self,
        write: impl FnOnce(&mut dyn Sql) -> Result<T> + Send + 'static,
    ) -> Written<T> {
        let (reply, written) = oneshot::channel();
        let queued: Write = Box::new(move |transaction| {
            let outcome = transaction.and_then(|sql| whole_or_not_at_all(sql, write));
            Box::new(move |committed| {
                // Nobody need be waiting.
                _ = reply.send(outcome.and_then(|value| committed.map(|()| value)));
            })
        });
        if let Some((sender, _)) = &self.writer {
            // A writer that has stopped drops the reply, and `Written` says so.
            _ = sender.send(queued);
        }
        Written(written)
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.readers.lock().unwrap_or_else(PoisonError::into_inner).clear();
        if let Some((sender, thread)) = self.writer.take() {
            drop(sender);
            _ = thread.join();
        }
    }
}

fn whole_or_not_at_all<T>(sql: &mut dyn Sql, write: impl FnOnce(&mut dyn Sql) -> Result<T>) -> Result<T> {
    sql.execute("SAVEPOINT one", &[])?;
    let outcome = write(sql);
    if outcome.is_err() {
        _ = sql.execute("ROLLBACK TO one", &[]);
    }
    let released = sql.execute("RELEASE one", &[]);
    let value = outcome?;
    released?;
    Ok(value)
}

/// A kept connection may have been cut, as when the database restarts; then a new one is made.
fn begin(location: &Location, kept: Option<Box<dyn Sql>>, writes: bool) -> Result<Box<dyn Sql>> {
    if let Some(mut connection) = kept
        && connection.begin(writes).is_ok()
    {
        return Ok(connection);
    }
    let mut connection = location.connect()?;
    connection.begin(writes)?;
    Ok(connection)
}

fn write_all(location: &Location, mut kept: Option<Box<dyn Sql>>, writes: &mpsc::Receiver<Write>, vitals: &Vitals) {
    let copy = |error: &anyhow::Error| anyhow!("cannot write to the database: {error:#}");
    while let Ok(first) = writes.recv() {
        vitals.set_writing(true);
        let mut transaction = begin(location, kept.take(), true);
        let mut replies = Vec::new();
        for write in std::iter::once(first).chain(writes.try_iter()).take(BATCH) {
            replies.push(write(match &mut transaction {
                Ok(sql) => Ok(&mut **sql),
                Err(error) => Err(copy(error)),
            }));
            // On some errors, such as a full disk, the database gives up the whole transaction by itself.
            if transaction.as_mut().is_ok_and(|sql| !sql.in_transaction()) {
                transaction = Err(anyhow!("the transaction was rolled back"));
                break;
            }
        }
        let committed = transaction.and_then(|mut sql| {
            sql.batch("COMMIT")?;
            kept = Some(sql);
            Ok(())
        });
        vitals.set_writing(false);
        for reply in replies {
            reply(committed.as_ref().map_err(copy).copied());
        }
    }
}
