//! Records that were read before. Even a read that SQLite serves from memory takes two system
//! calls for its locks, which is more than all the rest of `/verify`.
//!
//! No read misses a commit that has returned. Our own commits drop their keys before they
//! return. Those of another process empty the cache, which is trusted for one [`LEASE`] after
//! the last look for them. Only the process with the [`Claim`] has a cache, and in every other
//! one a commit waits out a lease before it returns.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use authgraph_engine::store::{Key, Record, Version};
use hashbrown::HashTable;
use jiff::Timestamp;
use rusqlite::Connection;

/// Part of the file's protocol: all versions that share a file must agree on it.
pub(super) const LEASE: Duration = Duration::from_millis(1);

const SHARDS: usize = 256;

/// The cache holds about 256 MiB at most.
const SHARD_BYTES: usize = 1 << 20;

pub(super) struct Cache {
    pub(super) claim: Claim,
    shards: Box<[Mutex<Shard>]>,
    hasher: RandomState,
    born: Instant,
    /// In nanoseconds since `born`.
    trusted_until: AtomicU64,
    /// SQLite's `data_version` at the last look.
    outside_version: AtomicI64,
}

#[derive(Default)]
struct Shard {
    entries: HashTable<Entry>,
    bytes: usize,
    changes: Changes,
}

struct Entry {
    /// The key's id, then the value. Among many sessions, each further allocation that a read
    /// touches is a miss of the processor's cache.
    bytes: Box<[u8]>,
    id_length: usize,
    kind: &'static str,
    version: Version,
    expires: Option<Timestamp>,
}

/// How often a shard has had to forget something. What was read before that may be out of date.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Changes(u64);

impl Cache {
    pub(super) fn new(claim: Claim) -> Self {
        Self {
            claim,
            shards: std::iter::repeat_with(Mutex::default).take(SHARDS).collect(),
            hasher: RandomState::new(),
            born: Instant::now(),
            trusted_until: AtomicU64::new(0),
            outside_version: AtomicI64::new(0),
        }
    }

    /// Whether [`Cache::get`] may be used now. `writer` is the one connection that we write
    /// through; while that is busy the answer may be no.
    pub(super) fn is_current(&self, writer: &Mutex<Connection>) -> bool {
        if !self.claim.is_ours() {
            return false;
        }
        let age = self.born.elapsed();
        if age < Duration::from_nanos(self.trusted_until.load(Ordering::Acquire)) {
            return true;
        }
        let Ok(connection) = writer.try_lock() else { return false };
        // It changes with the commits of every connection but this one.
        let pragma = connection.prepare_cached("PRAGMA data_version");
        let Ok(version) = pragma.and_then(|mut pragma| pragma.query_row([], |row| row.get(0)))
        else {
            return false;
        };
        if self.outside_version.swap(version, Ordering::Relaxed) != version {
            self.shards.iter().for_each(|shard| lock(shard).clear());
        }
        let until = (age + LEASE).as_nanos().try_into().unwrap_or(0);
        self.trusted_until.store(until, Ordering::Release);
        true
    }

    /// The record, live or not; or else what [`Cache::keep`] needs.
    pub(super) fn get(&self, key: &Key) -> Result<Record, Changes> {
        let (shard, hash) = self.shard(key);
        shard.entries.find(hash, |own| own.is_of(key)).map(Entry::record).ok_or(shard.changes)
    }

    /// Keeps a record that was read after [`Cache::get`] gave `seen`.
    pub(super) fn keep(&self, key: &Key, record: &Record, seen: Changes) {
        if key.id().len() + record.value.len() > SHARD_BYTES / 16 {
            return;
        }
        let entry = Entry::new(key, record);
        let (mut shard, hash) = self.shard(key);
        if shard.changes != seen || shard.entries.find(hash, |own| own.is_of(key)).is_some() {
            return;
        }
        if shard.bytes + entry.size() > SHARD_BYTES {
            shard.clear();
        }
        shard.bytes += entry.size();
        shard.entries.insert_unique(hash, entry, |own| self.hasher.hash_one(own.id()));
    }

    /// Drops a record that has been written.
    pub(super) fn forget(&self, key: &Key) {
        let (mut shard, hash) = self.shard(key);
        shard.changes.0 += 1;
        let found = shard.entries.find_entry(hash, |own| own.is_of(key));
        shard.bytes -= found.map_or(0, |found| found.remove().0.size());
    }

    pub(super) fn sweep(&self, now: Timestamp) {
        for mut shard in self.shards.iter().map(lock) {
            let expired = shard.entries.extract_if(|own| !own.is_live(now));
            shard.bytes -= expired.map(|entry| entry.size()).sum::<usize>();
        }
    }

    fn shard(&self, key: &Key) -> (MutexGuard<'_, Shard>, u64) {
        let hash = self.hasher.hash_one(key.id());
        // A table goes by the lowest and the highest bits.
        (lock(&self.shards[(hash >> 32) as usize % SHARDS]), hash)
    }
}

impl Entry {
    fn new(key: &Key, record: &Record) -> Self {
        Self {
            bytes: [key.id(), &record.value].concat().into(),
            id_length: key.id().len(),
            kind: key.kind(),
            version: record.version,
            expires: record.expires,
        }
    }

    fn id(&self) -> &[u8] {
        &self.bytes[..self.id_length]
    }

    fn is_of(&self, key: &Key) -> bool {
        self.kind == key.kind() && self.id() == key.id()
    }

    fn is_live(&self, now: Timestamp) -> bool {
        self.expires.is_none_or(|expires| now < expires)
    }

    fn record(&self) -> Record {
        Record::stored(self.bytes[self.id_length..].to_vec(), self.version, self.expires)
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.bytes.len()
    }
}

impl Shard {
    fn clear(&mut self) {
        *self = Self { changes: Changes(self.changes.0 + 1), ..Self::default() };
    }
}

fn lock(shard: &Mutex<Shard>) -> MutexGuard<'_, Shard> {
    shard.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A lock on the write-ahead log, which lasts until the store is closed or its process ends.
///
/// SQLite keeps that file while any connection is open, and never locks it. Closing a file that
/// it does lock would drop its locks too.
#[derive(Default)]
pub(super) struct Claim {
    log: Option<File>,
    is_ours: AtomicBool,
}

impl Claim {
    /// Takes it, if it is free. Failing costs only speed.
    pub(super) fn on(connection: &Connection) -> Self {
        // On Windows the lock would keep SQLite from writing.
        let path = connection.path().filter(|_| cfg!(unix));
        let log = path.and_then(|path| File::open(format!("{path}-wal")).ok());
        let claim = Self { log, is_ours: false.into() };
        claim.try_again();
        claim
    }

    pub(super) fn try_again(&self) {
        if !self.is_ours() && self.log.as_ref().is_some_and(|log| log.try_lock().is_ok()) {
            self.is_ours.store(true, Ordering::Release);
        }
    }

    pub(super) fn is_ours(&self) -> bool {
        self.is_ours.load(Ordering::Acquire)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_read_that_a_write_has_overtaken_is_not_kept() {
        let (cache, key) = (Cache::new(Claim::default()), Key::new("test", "a"));
        let seen = cache.get(&key).unwrap_err();
        cache.forget(&key);
        cache.keep(&key, &Record::new(b"old".into(), None), seen);
        assert!(cache.get(&key).is_err());
    }

    #[test]
    fn a_record_is_found_only_under_its_own_kind_and_whole_id() {
        let (cache, key) = (Cache::new(Claim::default()), Key::new("test", "ab"));
        let record = Record::new(b"cd".into(), Some(Timestamp::MAX));
        cache.keep(&key, &record, cache.get(&key).unwrap_err());
        for other in [Key::new("other", "ab"), Key::new("test", "a"), Key::new("test", "abc")] {
            assert!(cache.get(&other).is_err());
            cache.forget(&other);
        }
        assert_eq!(cache.get(&key).ok(), Some(record));
    }

    #[test]
    fn a_full_shard_makes_room_and_a_sweep_frees_it() {
        let cache = Cache::new(Claim::default());
        let record = Record::new(vec![0; 50_000], Some(Timestamp::UNIX_EPOCH));
        let keys = (0u32..).map(|id| Key::new("test", id.to_be_bytes()));
        let is_in_first = |key: &Key| {
            let _held = cache.shard(key);
            cache.shards[0].try_lock().is_err()
        };
        for key in keys.filter(is_in_first).take(50) {
            cache.keep(&key, &record, cache.get(&key).unwrap_err());
            assert!(cache.get(&key).is_ok());
            assert!(lock(&cache.shards[0]).entries.len() * record.value.len() <= SHARD_BYTES);
        }
        cache.sweep(Timestamp::UNIX_EPOCH);
        let shard = lock(&cache.shards[0]);
        assert_eq!((shard.entries.len(), shard.bytes), (0, 0));
    }
}
