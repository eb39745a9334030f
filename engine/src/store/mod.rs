//! What the engine asks of storage: expiring records, changed by conditional, atomic writes.
//!
//! That is small enough for SQLite, PostgreSQL and Redis alike. Counters, one-time values,
//! sessions and users are all built on it, once.

mod interface;
mod memory;
mod record;
mod tally;
mod write;

pub use interface::{Commit, Durability, Partition, Store, StoreError};
pub use memory::MemoryStore;
pub use record::{Key, Record, Version};
pub use tally::{Count, Limit, count, reset, spend};
pub use write::{Change, Expect, Write};
