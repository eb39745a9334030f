//! Counters and one-time values that stay exact when requests race (rule 13).

use std::time::Duration;

use jiff::Timestamp;

use super::interface::{Commit, Durability, Store, StoreError};
use super::record::{Key, Record};
use super::write::{Expect, Write};
use crate::clock::later;

/// A racer loses only when another one wins, so this is reached only under a flood.
const MAX_RACES: usize = 1000;

/// The first byte of a counter record.
const FORMAT: u8 = 1;

/// How often something may happen.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    times: u64,
    window: Duration,
    extends: bool,
}

impl Limit {
    /// At most `times` within `window` of the first time.
    pub fn per(times: u64, window: Duration) -> Self {
        Self { times, window, extends: false }
    }

    /// At most `times`, until nothing has been counted for `pause`.
    pub fn until_pause(times: u64, pause: Duration) -> Self {
        Self { times, window: pause, extends: true }
    }
}

/// What became of an attempt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Count {
    /// It was counted, and may go ahead.
    Within {
        /// How many may follow it.
        remaining: u64,
    },
    /// The limit was already reached.
    Exceeded,
}

/// Counts one attempt, durably, unless the limit is reached.
pub async fn count(
    store: &dyn Store,
    key: &Key,
    limit: Limit,
    now: Timestamp,
) -> Result<Count, StoreError> {
    for _ in 0..MAX_RACES {
        let record = store.get(key, now).await?;
        let used = record.as_ref().map_or(Ok(0), read_counter)?;
        if used >= limit.times {
            return Ok(Count::Exceeded);
        }
        let running = record.as_ref().and_then(|record| record.expires).filter(|_| !limit.extends);
        let expires = running.unwrap_or_else(|| later(now, limit.window));
        let value = [[FORMAT].as_slice(), &(used + 1).to_be_bytes()].concat();
        let expect = Expect::unchanged(record.as_ref());
        let write = Write::put(key.clone(), expect, Record::new(value, Some(expires)));
        if store.commit(vec![write], Durability::Durable, now).await? == Commit::Applied {
            return Ok(Count::Within { remaining: limit.times - used - 1 });
        }
    }
    Err(StoreError::new("too many requests are racing for one counter"))
}

/// Forgets what [`count`] has counted. A power cut may bring the count back, which lets nobody in.
pub async fn reset(store: &dyn Store, key: Key, now: Timestamp) -> Result<(), StoreError> {
    let write = Write::delete(key, Expect::Anything);
    store.commit(vec![write], Durability::Relaxed, now).await.map(drop)
}

/// Spends a one-time value, and remembers that for `memory`. True for exactly one caller.
pub async fn spend(
    store: &dyn Store,
    key: &Key,
    memory: Duration,
    now: Timestamp,
) -> Result<bool, StoreError> {
    Ok(count(store, key, Limit::per(1, memory), now).await? != Count::Exceeded)
}

fn read_counter(record: &Record) -> Result<u64, StoreError> {
    let bytes = record.value.strip_prefix(&[FORMAT]).and_then(|bytes| bytes.try_into().ok());
    bytes.map(u64::from_be_bytes).ok_or_else(|| StoreError::new("a counter has an unknown format"))
}
