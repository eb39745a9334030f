//! Checking a name and password, with a bound on guesses that holds across sessions and nodes.

use std::time::Duration;

use authgraph_engine::run::{Evidence, Fault};
use authgraph_engine::store::{Commit, Count, Durability, Expect, Limit, Store, Write, count};
use jiff::Timestamp;
use tokio::sync::Semaphore;

use super::hash::PasswordHash;
use super::hashers::{Hashers, HashersError};
use super::name::FoldedName;
use super::record::UserRecord;
use super::{Password, User};

/// Far longer than any spelling of a user id.
const MAX_NAME_BYTES: usize = 4096;

/// Names share this many gates.
const GATES: usize = 64;

/// Checks attempts to log in.
pub(super) struct Attempts {
    limit: Limit,
    /// An attempt counts as a failure until it has succeeded, so a burst of right ones would
    /// lock their user. A gate lets no more of them run at once than the limit allows.
    gates: [Semaphore; GATES],
}

/// What came of an attempt. An unknown name is like a known one with a wrong password.
pub(super) enum Attempt {
    Right(User, Evidence),
    Wrong,
    Locked,
}

impl Attempts {
    /// Locks a name after `failures` in a row, until `pause` has passed since the last one.
    pub(super) fn new(failures: u16, pause: Duration) -> Self {
        Self {
            limit: Limit::until_pause(failures.into(), pause),
            gates: std::array::from_fn(|_| Semaphore::new(failures.into())),
        }
    }

    pub(super) async fn check(
        &self,
        store: &dyn Store,
        name: &str,
        password: &str,
        now: Timestamp,
    ) -> Result<Attempt, Fault> {
        // What no user can have is not a guess.
        let (Ok(password), ..=MAX_NAME_BYTES) = (password.parse::<Password>(), name.len()) else {
            return Ok(Attempt::Wrong);
        };
        let name = FoldedName::of(name);
        let (user_key, attempts_key) = (name.user_key(), name.attempts_key());

        // Before counting, so that an overload costs no attempt.
        let place = Hashers::shared().admit()?;
        let gate = attempts_key.id().first().map_or(0, |&byte| usize::from(byte) % GATES);
        let _inside = self.gates[gate].acquire().await.map_err(Fault::internal)?;
        if count(store, &attempts_key, self.limit, now).await? == Count::Exceeded {
            return Ok(Attempt::Locked);
        }

        let stored = store.get(&user_key, now).await?;
        let user = stored.as_ref().map(UserRecord::read).transpose()?;
        let hash = user.as_ref().and_then(UserRecord::password).cloned();
        let hash = hash.unwrap_or_else(PasswordHash::decoy);
        let evidence = place.run(move || hash.verify(&password)).await?.map_err(Fault::internal)?;
        let Some((user, evidence)) = user.zip(evidence) else { return Ok(Attempt::Wrong) };

        // The user may have been removed, or given a new password, during the hash.
        let unchanged = Write::check(user_key, Expect::unchanged(stored.as_ref()));
        let reset = Write::delete(attempts_key, Expect::Anything);
        Ok(match store.commit(vec![unchanged, reset], Durability::Relaxed, now).await? {
            Commit::Applied => Attempt::Right(user.into_user(), evidence),
            Commit::Conflict => Attempt::Wrong,
        })
    }
}

impl From<HashersError> for Fault {
    fn from(error: HashersError) -> Self {
        Self::Unavailable(error.to_string())
    }
}
