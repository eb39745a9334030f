//! The store in a SQLite file.
//!
//! With a write-ahead log a reader waits for no writer, so a point read runs on the caller's
//! thread. Writes go to one thread, which commits all that are waiting at once.

mod cache;
mod file;
mod readers;
mod records;
mod schema;
#[cfg(test)]
mod tests;
mod writer;

use std::path::Path;
use std::sync::Arc;

use async_trait::async_trait;
use authgraph_engine::store::{Commit, Durability, Key, Record, Store, StoreError, Write};
use cache::{Cache, Claim};
use jiff::Timestamp;
use readers::Readers;
use writer::Writer;

/// The most records that one transaction sweeps, so that logins get their turn in between.
const SWEEP_BATCH: usize = 500;

pub(super) struct SqliteStore {
    cache: Arc<Cache>,
    // Dropped before the writer: the connection that closes last folds the log into the file.
    readers: Arc<Readers>,
    writer: Writer,
}

impl SqliteStore {
    /// Opens the file, and creates or migrates it where needed. It blocks.
    pub(super) fn open(path: &Path) -> Result<Self, StoreError> {
        let open = || -> Result<Self, SqliteError> {
            // SQLite gives a meaning to some relative names, such as `file:x`.
            let path = std::path::absolute(path)?;
            let connection = file::open_for_writing(&path)?;
            let cache = Arc::new(Cache::new(Claim::on(&connection)));
            let readers = Arc::new(Readers::open(&path)?);
            Ok(Self { writer: Writer::start(connection, cache.clone())?, cache, readers })
        };
        open().map_err(|why| StoreError::new(format!("cannot open {}: {why}", path.display())))
    }

    fn read(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        let read =
            || records::get(&self.readers.for_point_read(), key, now).map_err(StoreError::new);
        if !self.cache.is_current(self.writer.connection()) {
            return read();
        }
        match self.cache.get(key) {
            Ok(record) => Ok(Some(record).filter(|record| record.is_live(now))),
            Err(seen) => Ok(read()?.inspect(|record| self.cache.keep(key, record, seen))),
        }
    }
}

#[async_trait]
impl Store for SqliteStore {
    async fn get(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        self.read(key, now)
    }

    async fn get_recent(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        self.read(key, now)
    }

    async fn commit(
        &self,
        writes: Vec<Write>,
        durability: Durability,
        now: Timestamp,
    ) -> Result<Commit, StoreError> {
        let keys = writes.iter().map(|write| write.key.clone()).collect();
        let commit = move |connection: &_| records::commit(connection, &writes, now);
        self.writer.run(durability, keys, commit).await
    }

    async fn scan(
        &self,
        kind: &'static str,
        after: Option<&[u8]>,
        limit: usize,
        now: Timestamp,
    ) -> Result<Vec<(Key, Record)>, StoreError> {
        let (readers, after) = (self.readers.clone(), after.map(<[u8]>::to_vec));
        let scan = move || records::scan(&readers.for_scan(), kind, after, limit, now);
        tokio::task::spawn_blocking(scan).await.map_err(StoreError::new)?.map_err(StoreError::new)
    }

    async fn sweep(&self, now: Timestamp) -> Result<(), StoreError> {
        self.cache.claim.try_again();
        let batch = move |connection: &_| records::sweep(connection, SWEEP_BATCH, now);
        while self.writer.run(Durability::Relaxed, Vec::new(), batch).await? == SWEEP_BATCH {}
        let cache = self.cache.clone();
        tokio::task::spawn_blocking(move || cache.sweep(now)).await.map_err(StoreError::new)
    }
}

/// Why the file cannot be used.
#[derive(Debug, thiserror::Error)]
enum SqliteError {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Sql(#[from] rusqlite::Error),
    #[error("it is the database of another program")]
    Foreign,
    #[error("a newer authgraph has given it schema version {found}, and this one knows {known}")]
    Newer { found: u32, known: usize },
    #[error("its file system does not support a write-ahead log; use a local disk")]
    NoLog,
}
