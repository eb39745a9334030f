//! How what outlives a session learns that its user's sessions were ended.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::identity::UserId;
use crate::store::{Durability, Expect, Key, Record, Store, StoreError, Version, Write};

const FORMAT: u8 = 1;

/// Changes each time that [`super::end_sessions_of`] has run for a user.
///
/// To derive something lasting from a session, read the epoch, then check that the session is
/// still there, and honour the result only while the epoch is the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Epoch(Option<u64>);

impl Epoch {
    /// A user's current one.
    pub async fn of(store: &dyn Store, user: &UserId, now: Timestamp) -> Result<Self, StoreError> {
        Ok(Self(store.get(&key(user), now).await?.map(|record| record.version.0)))
    }

    /// The write that fails unless it is still the user's current one.
    pub(super) fn check(self, user: &UserId) -> Write {
        Write::check(
            key(user),
            self.0.map_or(Expect::Absent, |version| Expect::Version(Version(version))),
        )
    }

    pub(super) async fn end(
        store: &dyn Store,
        user: &UserId,
        now: Timestamp,
    ) -> Result<(), StoreError> {
        let write = Write::put(key(user), Expect::Anything, Record::new(vec![FORMAT], None));
        store.commit(vec![write], Durability::Durable, now).await.map(drop)
    }
}

fn key(user: &UserId) -> Key {
    Key::hashed("epoch", &[user.as_str().as_bytes()])
}
