//! Spares a server the reads of `/verify`: a page and all that it loads cost one.
//!
//! A shard is emptied when its window ends, and keeps only what was asked for and answered within
//! that window. So nothing in it is older than [`WINDOW`], however slow the server or the network.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use authgraph_engine::store::{Commit, Durability, Key, Record, Store, StoreError, Write};
use jiff::Timestamp;

/// What [`Store::get_recent`] promises, and so how long a logout takes to hold on other nodes.
const WINDOW: Duration = Duration::from_millis(500);

const SHARDS: usize = 64;
const SHARD_BYTES: usize = 1 << 20;

/// A store that remembers what [`Store::get_recent`] has found.
pub(super) struct Recent<S> {
    store: S,
    shards: Box<[Mutex<Shard>]>,
    hasher: RandomState,
}

#[derive(Default)]
struct Shard {
    records: HashMap<Key, Record>,
    bytes: usize,
    window_ends: Option<Instant>,
    epoch: Epoch,
}

/// Changes with each window and each write. A read from an earlier one may be out of date.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Epoch(u64);

impl<S> Recent<S> {
    pub(super) fn new(store: S) -> Self {
        let shards = std::iter::repeat_with(Mutex::default).take(SHARDS).collect();
        Self { store, shards, hasher: RandomState::new() }
    }

    fn shard(&self, key: &Key) -> MutexGuard<'_, Shard> {
        let place = self.hasher.hash_one(key.id()) as usize % SHARDS;
        self.shards[place].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl<S: Store> Store for Recent<S> {
    async fn get(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        self.store.get(key, now).await
    }

    async fn get_recent(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        let (known, epoch) = self.shard(key).find(key, Instant::now());
        if let Some(record) = known.filter(|record| record.is_live(now)) {
            return Ok(Some(record));
        }
        let record = self.store.get(key, now).await?;
        Ok(record.inspect(|record| self.shard(key).keep(key, record, epoch)))
    }

    async fn commit(
        &self,
        writes: Vec<Write>,
        durability: Durability,
        now: Timestamp,
    ) -> Result<Commit, StoreError> {
        let keys: Vec<Key> = writes.iter().map(|write| write.key.clone()).collect();
        let commit = self.store.commit(writes, durability, now).await;
        // Also after an error, which does not always mean that nothing was written.
        keys.iter().for_each(|key| self.shard(key).forget(key));
        commit
    }

    async fn scan(
        &self,
        kind: &'static str,
        after: Option<&[u8]>,
        limit: usize,
        now: Timestamp,
    ) -> Result<Vec<(Key, Record)>, StoreError> {
        self.store.scan(kind, after, limit, now).await
    }

    async fn sweep(&self, now: Timestamp) -> Result<(), StoreError> {
        self.store.sweep(now).await
    }
}

impl Shard {
    fn find(&mut self, key: &Key, now: Instant) -> (Option<Record>, Epoch) {
        if self.window_ends.is_none_or(|end| end <= now) {
            self.records.clear();
            (self.bytes, self.window_ends) = (0, Some(now + WINDOW));
            self.epoch.0 += 1;
        }
        (self.records.get(key).cloned(), self.epoch)
    }

    fn keep(&mut self, key: &Key, record: &Record, asked: Epoch) {
        let bytes = size_of::<(Key, Record)>() + key.id().len() + record.value.len();
        if asked == self.epoch && self.bytes + bytes <= SHARD_BYTES {
            self.bytes += bytes;
            self.records.insert(key.clone(), record.clone());
        }
    }

    fn forget(&mut self, key: &Key) {
        self.epoch.0 += 1;
        self.records.remove(key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts() -> (Shard, Key, Record, Instant) {
        (Shard::default(), Key::new("test", "a"), Record::new(vec![1], None), Instant::now())
    }

    #[test]
    fn a_record_is_known_until_the_window_of_its_read_ends() {
        let (mut shard, key, record, start) = parts();
        let (_, asked) = shard.find(&key, start);
        shard.keep(&key, &record, asked);
        assert_eq!(shard.find(&key, start + Duration::from_millis(499)).0, Some(record));
        assert_eq!(shard.find(&key, start + Duration::from_millis(500)).0, None);
    }

    #[test]
    fn a_read_that_a_window_or_a_write_has_overtaken_is_not_kept() {
        let (mut shard, key, record, start) = parts();
        let (_, slow) = shard.find(&key, start);
        let (_, next) = shard.find(&key, start + WINDOW);
        shard.keep(&key, &record, slow);
        assert_eq!(shard.find(&key, start + WINDOW).0, None);
        shard.forget(&key);
        shard.keep(&key, &record, next);
        assert_eq!(shard.find(&key, start + WINDOW).0, None);
    }
}
