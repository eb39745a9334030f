//! What a store implements.

use async_trait::async_trait;
use jiff::Timestamp;

use super::record::{Key, Record};
use super::write::Write;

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
    /// No key occurs twice in `writes`, and all have the same [`Partition`].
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

/// Records that one commit can change together. Each partition may be on a server of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Partition {
    /// The kinds `session` and `lease`, and each one that starts with `session-`.
    Sessions,
    /// All other kinds.
    Main,
}

impl Partition {
    /// Where the records of a kind are.
    pub fn of(kind: &str) -> Self {
        let is_session = matches!(kind, "session" | "lease") || kind.starts_with("session-");
        if is_session { Self::Sessions } else { Self::Main }
    }

    /// The one partition that a commit changes.
    pub fn of_commit(writes: &[Write]) -> Result<Self, StoreError> {
        let mut kinds = writes.iter().map(|write| write.key.kind());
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
