//! What the engine asks of storage: expiring records, changed by conditional, atomic writes.
//!
//! That is small enough for SQLite, PostgreSQL and Redis alike. Counters, one-time values,
//! sessions and users are all built on it, once.

mod memory;
mod tally;

use std::hash::{BuildHasher, RandomState};

use async_trait::async_trait;
use jiff::Timestamp;
use sha2::{Digest, Sha256};

pub use memory::MemoryStore;
pub use tally::{Count, Limit, count, reset, spend};

/// Storage that every node shares. A record whose time has come is absent to every method.
#[async_trait]
pub trait Store: Send + Sync {
    /// Reads a record, seeing every commit that has returned.
    async fn get(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError>;

    /// Like [`Store::get`], but it may miss what another node has changed or deleted in the last
    /// half second. It never misses a new record, nor a commit of this node.
    async fn get_recent(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        self.get(key, now).await
    }

    /// Makes all the writes if each one's expectation holds, and otherwise none.
    /// No key occurs twice in `writes`, and all have the same [`Shelf`].
    async fn commit(
        &self,
        writes: Vec<Write>,
        durability: Durability,
        now: Timestamp,
    ) -> Result<Commit, StoreError>;

    /// Up to `limit` records of one kind, in the order of their ids, after the id `after`.
    async fn scan(
        &self,
        kind: &'static str,
        after: Option<&[u8]>,
        limit: usize,
        now: Timestamp,
    ) -> Result<Vec<(Key, Record)>, StoreError>;

    /// Frees the space of expired records.
    async fn sweep(&self, now: Timestamp) -> Result<(), StoreError>;
}

/// The store cannot do its work. The message holds no record.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct StoreError(String);

impl StoreError {
    /// An error with this cause.
    pub fn new(cause: impl std::fmt::Display) -> Self {
        Self(cause.to_string())
    }
}

/// Records that one commit can change together. Each shelf may be on a server of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shelf {
    /// The kinds `session` and `lease`, and each one that starts with `session-`.
    Sessions,
    /// All other kinds.
    Main,
}

impl Shelf {
    /// Where the records of a kind are.
    pub fn of(kind: &str) -> Self {
        let is_session = matches!(kind, "session" | "lease") || kind.starts_with("session-");
        if is_session { Self::Sessions } else { Self::Main }
    }

    /// The one shelf that a commit changes.
    pub fn of_commit(writes: &[Write]) -> Result<Self, StoreError> {
        let mut kinds = writes.iter().map(|write| write.key.kind);
        let Some(first) = kinds.next() else { return Ok(Self::Main) };
        match kinds.find(|kind| Self::of(kind) != Self::of(first)) {
            None => Ok(Self::of(first)),
            Some(other) => Err(StoreError::new(format!(
                "one commit cannot change both `{first}` and `{other}`, since sessions may be on \
                 a server of their own; a kind that belongs with them starts with `session-`"
            ))),
        }
    }
}

/// The name of a record.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    kind: &'static str,
    id: Vec<u8>,
}

impl Key {
    /// The key of the record `id` among those of one `kind`, such as `user`.
    pub fn new(kind: &'static str, id: impl Into<Vec<u8>>) -> Self {
        Self { kind, id: id.into() }
    }

    /// A key of fixed length that does not show the `parts` that it stands for.
    pub fn hashed(kind: &'static str, parts: &[&[u8]]) -> Self {
        let mut hash = Sha256::new();
        for part in parts {
            hash.update((part.len() as u64).to_be_bytes());
            hash.update(part);
        }
        Self::new(kind, hash.finalize().to_vec())
    }

    /// What kind of record it names.
    pub fn kind(&self) -> &'static str {
        self.kind
    }

    /// Which record of that kind.
    pub fn id(&self) -> &[u8] {
        &self.id
    }
}

/// Tells one write of a record from every other. Random, so that a record that is deleted
/// and made again never looks unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Version(pub u64);

/// A stored value.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// The bytes.
    pub value: Vec<u8>,
    /// The write that put them there.
    pub version: Version,
    /// From when it is absent.
    pub expires: Option<Timestamp>,
}

impl Record {
    /// A record to be written.
    pub fn new(value: Vec<u8>, expires: Option<Timestamp>) -> Self {
        Self::stored(value, Version(RandomState::new().hash_one(())), expires)
    }

    /// A record as a store has read it.
    pub fn stored(value: Vec<u8>, version: Version, expires: Option<Timestamp>) -> Self {
        Self { value, version, expires }
    }

    /// Whether it has not expired.
    pub fn is_live(&self, now: Timestamp) -> bool {
        self.expires.is_none_or(|expires| now < expires)
    }
}

// Values hold codes and password hashes.
impl std::fmt::Debug for Record {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Record({} bytes, {:?}, {:?})", self.value.len(), self.version, self.expires)
    }
}

/// One conditional change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Write {
    /// The record.
    pub key: Key,
    /// What must be there.
    pub expect: Expect,
    /// What becomes of it.
    pub change: Change,
}

impl Write {
    /// Stores `record`.
    pub fn put(key: Key, expect: Expect, record: Record) -> Self {
        Self { key, expect, change: Change::Put(record) }
    }

    /// Removes the record.
    pub fn delete(key: Key, expect: Expect) -> Self {
        Self { key, expect, change: Change::Delete }
    }

    /// Changes nothing, and makes the other writes depend on this record.
    pub fn check(key: Key, expect: Expect) -> Self {
        Self { key, expect, change: Change::Keep }
    }
}

/// What a write needs to find.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expect {
    /// A record or none.
    Anything,
    /// No live record.
    Absent,
    /// This very record.
    Version(Version),
}

impl Expect {
    /// That the record is still as it was read.
    pub fn unchanged(read: Option<&Record>) -> Self {
        read.map_or(Self::Absent, |record| Self::Version(record.version))
    }

    /// Whether it holds where the live record has the version `found`.
    pub fn holds(self, found: Option<Version>) -> bool {
        match self {
            Self::Anything => true,
            Self::Absent => found.is_none(),
            Self::Version(version) => found == Some(version),
        }
    }
}

/// What a write does.
#[derive(Clone, Debug)]
pub enum Change {
    /// Stores a record.
    Put(Record),
    /// Removes it.
    Delete,
    /// Leaves it.
    Keep,
}

/// Whether a commit must survive a power cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    /// It is on stable storage when `commit` returns.
    Durable,
    /// Losing it does no harm.
    Relaxed,
}

/// How a commit went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Commit {
    /// Every write was made.
    Applied,
    /// An expectation failed, and nothing was written.
    Conflict,
}
