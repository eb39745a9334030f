//! The time steps that a user has used up, so that no code works twice.

use std::time::Duration;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::later;
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, Store, StoreError, Write};
use jiff::Timestamp;

/// Spends a step, as the seconds that it covers, and all before it. True for one caller at most.
pub(super) async fn spend(
    store: &dyn Store,
    user: &UserId,
    step: std::ops::Range<u64>,
    now: Timestamp,
) -> Result<bool, StoreError> {
    const FORMAT: u8 = 1;
    /// Far longer than a code is accepted, so that a clock that is set back revives none.
    const MEMORY: Duration = Duration::from_secs(2 * 24 * 60 * 60);
    let key = Key::hashed("totp-step", &[user.as_str().as_bytes()]);
    let read = |record: &Record| {
        let bytes = record.value.strip_prefix(&[FORMAT]).and_then(|bytes| bytes.try_into().ok());
        bytes.map(u64::from_be_bytes).ok_or_else(|| StoreError::new("a step has an unknown format"))
    };
    // A racer loses only to one who spends a step, and few steps are open at a time.
    loop {
        let stored = store.get(&key, now).await?;
        if step.start < stored.as_ref().map_or(Ok(0), read)? {
            return Ok(false);
        }
        let value = [[FORMAT].as_slice(), &step.end.to_be_bytes()].concat();
        let record = Record::new(value, Some(later(now, MEMORY)));
        let write = Write::put(key.clone(), Expect::unchanged(stored.as_ref()), record);
        if store.commit(vec![write], Durability::Durable, now).await? == Commit::Applied {
            return Ok(true);
        }
    }
}
