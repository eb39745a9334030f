//! A store that forgets everything when the process ends.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::sync::{PoisonError, RwLock};

use async_trait::async_trait;
use jiff::Timestamp;

use super::interface::{Commit, Durability, Partition, Store, StoreError};
use super::record::{Key, Record};
use super::write::{Change, Write};

/// A [`Store`] in memory, for tests and the demo.
#[derive(Default)]
pub struct MemoryStore(RwLock<BTreeMap<Key, Record>>);

#[async_trait]
impl Store for MemoryStore {
    async fn get(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        let records = self.0.read().unwrap_or_else(PoisonError::into_inner);
        Ok(records.get(key).filter(|record| record.is_live(now)).cloned())
    }

    async fn commit(
        &self,
        writes: Vec<Write>,
        _: Durability,
        now: Timestamp,
    ) -> Result<Commit, StoreError> {
        // So that tests find a commit that would fail only with Redis.
        Partition::of_commit(&writes)?;
        let mut records = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let holds = |write: &Write| {
            let live = records.get(&write.key).filter(|record| record.is_live(now));
            write.expect.holds(live.map(|record| record.version))
        };
        if !writes.iter().all(holds) {
            return Ok(Commit::Conflict);
        }
        for write in writes {
            match write.change {
                Change::Put(record) => records.insert(write.key, record),
                Change::Delete => records.remove(&write.key),
                Change::Keep => None,
            };
        }
        Ok(Commit::Applied)
    }

    async fn scan(
        &self,
        kind: &'static str,
        after: Option<&[u8]>,
        limit: usize,
        now: Timestamp,
    ) -> Result<Vec<(Key, Record)>, StoreError> {
        let from = match after {
            Some(id) => Bound::Excluded(Key::new(kind, id)),
            None => Bound::Included(Key::new(kind, [])),
        };
        let records = self.0.read().unwrap_or_else(PoisonError::into_inner);
        Ok(records
            .range((from, Bound::Unbounded))
            .take_while(|(key, _)| key.kind() == kind)
            .filter(|(_, record)| record.is_live(now))
            .take(limit)
            .map(|(key, record)| (key.clone(), record.clone()))
            .collect())
    }

    async fn sweep(&self, now: Timestamp) -> Result<(), StoreError> {
        let mut records = self.0.write().unwrap_or_else(PoisonError::into_inner);
        records.retain(|_, record| record.is_live(now));
        Ok(())
    }
}
