//! The thread that writes. All that waits for it shares one transaction, and so one flush.

use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;

use authgraph_engine::store::{Durability, Key, StoreError};
use rusqlite::{Connection, TransactionBehavior};
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{mpsc, oneshot};

use super::cache::{Cache, LEASE};
use super::{SqliteError, schema};

/// Past this many waiting writes the disk is not keeping up, and more are refused.
const MAX_WAITING: usize = 8192;

/// The most writes in one transaction.
const MAX_GROUP: usize = 256;

pub(super) struct Writer {
    connection: Arc<Mutex<Connection>>,
    // Dropped in this order: the thread ends once the queue is closed and empty.
    queue: mpsc::Sender<Box<dyn Job>>,
    _thread: JoinOnDrop,
}

impl Writer {
    pub(super) fn start(connection: Connection, cache: Arc<Cache>) -> std::io::Result<Self> {
        let connection = Arc::new(Mutex::new(connection));
        let shared = connection.clone();
        let (queue, mut waiting) = mpsc::channel::<Box<dyn Job>>(MAX_WAITING);
        let thread = std::thread::Builder::new().name("sqlite-writer".into()).spawn(move || {
            let mut group = Vec::new();
            while waiting.blocking_recv_many(&mut group, MAX_GROUP) > 0 {
                let committed = commit(&shared, &mut group).map_err(StoreError::new);
                // Also after an error, which does not always mean that nothing was written.
                group.iter().flat_map(|job| job.keys()).for_each(|key| cache.forget(key));
                if !cache.claim.is_ours() {
                    // After this, the cache of another process has to look again.
                    std::thread::sleep(LEASE);
                }
                group.drain(..).for_each(|job| job.answer(committed.clone()));
            }
        })?;
        Ok(Self { connection, queue, _thread: JoinOnDrop(Some(thread)) })
    }

    pub(super) fn connection(&self) -> &Mutex<Connection> {
        &self.connection
    }

    /// Runs `work` in a transaction, and gives its result once that is committed.
    /// It may change no live record but those of `keys`.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        durability: Durability,
        keys: Vec<Key>,
        work: impl Fn(&Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, StoreError> {
        let (caller, answer) = oneshot::channel();
        let job = Box::new(Work { durability, keys, work, result: None, caller });
        if let Err(TrySendError::Full(_)) = self.queue.try_send(job) {
            return Err(StoreError::new("too many writes are waiting for the disk"));
        }
        answer.await.map_err(|_| StoreError::new("the thread that writes has stopped"))?
    }
}

/// An error undoes the whole group. A conflict is no error.
fn commit(connection: &Mutex<Connection>, group: &mut [Box<dyn Job>]) -> Result<(), SqliteError> {
    let mut connection = connection.lock().unwrap_or_else(PoisonError::into_inner);
    let is_durable = group.iter().any(|job| job.durability() == Durability::Durable);
    // With a write-ahead log, NORMAL may lose the last commits in a power cut but stays whole.
    connection.pragma_update(None, "synchronous", if is_durable { "FULL" } else { "NORMAL" })?;
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    schema::require_known(&transaction)?;
    group.iter_mut().try_for_each(|job| job.run(&transaction))?;
    Ok(transaction.commit()?)
}

/// A [`Work`] of any result type.
trait Job: Send {
    fn durability(&self) -> Durability;
    fn keys(&self) -> &[Key];
    fn run(&mut self, connection: &Connection) -> rusqlite::Result<()>;
    fn answer(self: Box<Self>, committed: Result<(), StoreError>);
}

struct Work<F, T> {
    durability: Durability,
    keys: Vec<Key>,
    work: F,
    result: Option<T>,
    caller: oneshot::Sender<Result<T, StoreError>>,
}

impl<F: Fn(&Connection) -> rusqlite::Result<T> + Send, T: Send> Job for Work<F, T> {
    fn durability(&self) -> Durability {
        self.durability
    }

    fn keys(&self) -> &[Key] {
        &self.keys
    }

    fn run(&mut self, connection: &Connection) -> rusqlite::Result<()> {
        self.result = Some((self.work)(connection)?);
        Ok(())
    }

    fn answer(self: Box<Self>, committed: Result<(), StoreError>) {
        let Self { result, caller, .. } = *self;
        if let Some(answer) = committed.map(|()| result).transpose() {
            // The caller may have given up.
            let _ = caller.send(answer);
        }
    }
}

/// Keeps the process from ending before the file is closed.
struct JoinOnDrop(Option<JoinHandle<()>>);

impl Drop for JoinOnDrop {
    fn drop(&mut self) {
        // Had it panicked, its callers would have been told.
        let _ = self.0.take().map(JoinHandle::join);
    }
}
