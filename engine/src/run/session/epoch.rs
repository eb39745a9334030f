//! How what outlives a session learns that its user's sessions were ended.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::identity::UserId;
use crate::store::{Durability, Expect, Key, Record, Store, StoreError, Version, Write};

const FORMAT: u8 = 1;

/// What tokens depend on. Redis may be emptied, which must not bring revoked ones back.
const LASTING: &str = "epoch";

/// What a login under way depends on. Only a record on the sessions' partition can join their commit.
const BESIDE_SESSIONS: &str = "session-epoch";

/// Changes each time that [`crate::run::end_sessions_of`] has run for a user.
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
        Ok(Self {
            lasting: lasting.map(|record| record.version.0),
            beside_sessions: beside_sessions(store, user, now).await?,
        })
    }

    pub(crate) async fn end(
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

/// The epochs that must still be current for a request's session to be saved. Until then the
/// session is in no list of a user whom the request has named, and a revocation would miss it.
#[derive(Default)]
pub(crate) struct Preconditions(BTreeMap<UserId, Option<Version>>);

impl Preconditions {
    /// The earliest of a user counts, since something may have been proved under it.
    pub(crate) fn require(&mut self, user: &UserId, epoch: Epoch) {
        self.0.entry(user.clone()).or_insert(epoch.beside_sessions);
    }

    pub(crate) async fn require_current(
        &mut self,
        store: &dyn Store,
        user: &UserId,
        now: Timestamp,
    ) -> Result<(), StoreError> {
        if !self.0.contains_key(user) {
            self.0.insert(user.clone(), beside_sessions(store, user, now).await?);
        }
        Ok(())
    }

    /// For a request that has itself ended the user's epoch.
    pub(crate) fn lift(&mut self, user: &UserId) {
        self.0.remove(user);
    }

    /// The writes that fail a commit unless all hold.
    pub(crate) fn checks(&self) -> impl Iterator<Item = Write> {
        self.0.iter().map(|(user, version)| {
            Write::check(
                key(BESIDE_SESSIONS, user),
                version.map_or(Expect::Absent, Expect::Version),
            )
        })
    }
}

async fn beside_sessions(
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<Option<Version>, StoreError> {
    Ok(store.get(&key(BESIDE_SESSIONS, user), now).await?.map(|record| record.version))
}

fn key(kind: &'static str, user: &UserId) -> Key {
    Key::hashed(kind, &[user.as_str().as_bytes()])
}
