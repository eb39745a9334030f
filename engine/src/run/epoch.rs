//! How what outlives a session learns that its user's sessions were ended.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::identity::UserId;
use crate::store::{Durability, Expect, Key, Record, Store, StoreError, Version, Write};

const FORMAT: u8 = 1;

/// What tokens depend on. Redis may be emptied, which must not bring revoked ones back.
const LASTING: &str = "epoch";

/// What a login under way depends on. Only a record on the sessions' shelf can join their commit.
const BESIDE_SESSIONS: &str = "session-epoch";

/// Changes each time that [`super::end_sessions_of`] has run for a user.
///
/// To derive something lasting from a session, read the epoch, then check that the session is
/// still there, and honour the result only while the epoch is the same.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Epoch {
    lasting: Option<u64>,
    #[serde(skip)]
    beside_sessions: Option<Version>,
}

impl Epoch {
    /// A user's current one.
    pub async fn of(store: &dyn Store, user: &UserId, now: Timestamp) -> Result<Self, StoreError> {
        let lasting = store.get(&key(LASTING, user), now).await?;
        let beside_sessions = store.get(&key(BESIDE_SESSIONS, user), now).await?;
        Ok(Self {
            lasting: lasting.map(|record| record.version.0),
            beside_sessions: beside_sessions.map(|record| record.version),
        })
    }

    /// The write that fails a session's commit unless it is still the user's current one.
    pub(super) fn check(self, user: &UserId) -> Write {
        let expect = self.beside_sessions.map_or(Expect::Absent, Expect::Version);
        Write::check(key(BESIDE_SESSIONS, user), expect)
    }

    pub(super) async fn end(
        store: &dyn Store,
        user: &UserId,
        now: Timestamp,
    ) -> Result<(), StoreError> {
        for kind in [LASTING, BESIDE_SESSIONS] {
            let record = Record::new(vec![FORMAT], None);
            let write = Write::put(key(kind, user), Expect::Anything, record);
            let _always_applied = store.commit(vec![write], Durability::Durable, now).await?;
        }
        Ok(())
    }
}

impl PartialEq for Epoch {
    fn eq(&self, other: &Self) -> bool {
        self.lasting == other.lasting
    }
}

impl Eq for Epoch {}

fn key(kind: &'static str, user: &UserId) -> Key {
    Key::hashed(kind, &[user.as_str().as_bytes()])
}
