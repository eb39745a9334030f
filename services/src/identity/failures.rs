//! The soft and hard counts of a credential's failures, exact across sessions and nodes.
//!
//! An attempt is counted as a failure before anything is compared, and taken back if it succeeds.

use std::time::Duration;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::later;
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, Store, Write};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::sync::{Semaphore, SemaphorePermit};

use super::UserError;
use super::record::{Format, decode, encode};

pub(super) const FAILURES: &str = "password-failures";

/// A racer loses only when another one wins, so this is reached only under a flood.
pub(super) const MAX_RACES: usize = 1000;

/// Counters share this many gates.
const GATES: usize = 64;

/// Anyone can make up names, so their counts cannot be kept for ever.
const UNKNOWN_NAME_MEMORY: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// Whether a credential can be tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum CredentialStatus {
    /// It can.
    Active,
    /// It has reached the soft limit.
    BlockedTemporary,
    /// It has reached the hard limit, or an operator has blocked it.
    BlockedPermanent,
    /// It is gone.
    Removed,
}

/// How many failures in a row block a credential.
pub(super) struct Limits {
    soft: u64,
    /// From the last failure until the soft count is forgotten.
    pause: Option<Duration>,
    hard: Option<u64>,
    /// A burst of right attempts would block their user, so no more run at once than may fail.
    gates: Box<[Semaphore]>,
}

/// Where the failures of one user or unknown name are counted.
pub(super) struct Counter {
    key: Key,
    is_of_user: bool,
}

/// The counts. This is a storage format.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Failures {
    format: Format,
    pub(super) credential: String,
    pub(super) soft: u64,
    pub(super) hard: u64,
    pub(super) last: Timestamp,
    /// Stays set even if the hard limit is raised later.
    pub(super) is_final: bool,
}

impl Counter {
    pub(super) fn of_user(credential: &str, id: &UserId) -> Self {
        let key = Key::hashed(FAILURES, &[b"id", credential.as_bytes(), id.as_str().as_bytes()]);
        Self { key, is_of_user: true }
    }

    pub(super) fn of_unknown(credential: &str, name: &Key) -> Self {
        let key = Key::hashed(FAILURES, &[b"name", credential.as_bytes(), name.id()]);
        Self { key, is_of_user: false }
    }

    /// The write that forgets all failures.
    pub(super) fn reset(&self) -> Write {
        Write::delete(self.key.clone(), Expect::Anything)
    }

    /// The counts as they are stored, and that they are still so.
    pub(super) async fn read(
        &self,
        store: &dyn Store,
        now: Timestamp,
    ) -> Result<(Failures, Expect), UserError> {
        let stored = store.get(&self.key, now).await?;
        let failures = stored.as_ref().map(decode).transpose()?.unwrap_or_default();
        Ok((failures, Expect::unchanged(stored.as_ref())))
    }

    /// The counter under a key that a scan has found.
    pub(super) fn found(key: Key, record: &Record) -> Self {
        Self { key, is_of_user: record.expires.is_none() }
    }
}

impl Limits {
    pub(super) fn new(soft: u64, pause: Option<Duration>, hard: Option<u64>) -> Self {
        let at_once = hard.map_or(soft, |hard| hard.min(soft)) as usize;
        Self { soft, pause, hard, gates: (0..GATES).map(|_| Semaphore::new(at_once)).collect() }
    }

    /// Waits until one more attempt may be under way.
    pub(super) async fn enter(&self, counter: &Counter) -> Result<SemaphorePermit<'_>, UserError> {
        let gate = counter.key.id().first().map_or(0, |&byte| usize::from(byte) % GATES);
        self.gates[gate].acquire().await.map_err(UserError::internal)
    }

    pub(super) fn status(&self, failures: &Failures) -> CredentialStatus {
        if failures.is_final || self.hard.is_some_and(|hard| failures.hard >= hard) {
            CredentialStatus::BlockedPermanent
        } else if failures.soft >= self.soft {
            CredentialStatus::BlockedTemporary
        } else {
            CredentialStatus::Active
        }
    }

    /// How many more attempts may fail.
    pub(super) fn remaining(&self, failures: &Failures) -> u64 {
        let hard = self.hard.map_or(u64::MAX, |hard| hard.saturating_sub(failures.hard));
        if failures.is_final { 0 } else { self.soft.saturating_sub(failures.soft).min(hard) }
    }

    pub(super) async fn read(
        &self,
        store: &dyn Store,
        counter: &Counter,
        now: Timestamp,
    ) -> Result<(Failures, Expect), UserError> {
        let (mut failures, unchanged) = counter.read(store, now).await?;
        if self.pause.is_some_and(|pause| later(failures.last, pause) <= now) {
            failures.soft = 0;
        }
        Ok((failures, unchanged))
    }

    /// Counts an attempt, durably. Gives the counts with it, or as `Err` those that forbid it.
    pub(super) async fn charge(
        &self,
        store: &dyn Store,
        (credential, counter): (&str, &Counter),
        now: Timestamp,
    ) -> Result<Result<Failures, Failures>, UserError> {
        let charge = |failures: &mut Failures| {
            let is_allowed = self.status(failures) == CredentialStatus::Active;
            if is_allowed {
                credential.clone_into(&mut failures.credential);
                (failures.soft, failures.hard) = (failures.soft + 1, failures.hard + 1);
                failures.is_final = self.hard.is_some_and(|hard| failures.hard >= hard);
                failures.last = now;
            }
            is_allowed
        };
        let (failures, is_counted) = self.change(store, counter, now, charge).await?;
        Ok(if is_counted { Ok(failures) } else { Err(failures) })
    }

    /// Sets the soft count to its limit, and the hard one below its own.
    pub(super) async fn suspend(
        &self,
        store: &dyn Store,
        (credential, counter): (&str, &Counter),
        now: Timestamp,
    ) -> Result<(), UserError> {
        let suspend = |failures: &mut Failures| {
            credential.clone_into(&mut failures.credential);
            failures.soft = self.soft;
            failures.hard = failures.hard.min(self.hard.unwrap_or(u64::MAX).saturating_sub(1));
            failures.is_final = false;
            failures.last = now;
            true
        };
        self.change(store, counter, now, suspend).await.map(drop)
    }

    /// Takes back one attempt, and leaves the failures before it.
    pub(super) async fn refund(
        &self,
        store: &dyn Store,
        counter: &Counter,
        now: Timestamp,
    ) -> Result<Failures, UserError> {
        let refund = |failures: &mut Failures| {
            let is_owed = failures.hard > 0;
            failures.soft = failures.soft.saturating_sub(1);
            failures.hard = failures.hard.saturating_sub(1);
            failures.is_final &= self.hard.is_none_or(|hard| failures.hard >= hard);
            is_owed
        };
        Ok(self.change(store, counter, now, refund).await?.0)
    }

    /// Stores what `edit` makes of the counts, if it gives true.
    pub(super) async fn change(
        &self,
        store: &dyn Store,
        counter: &Counter,
        now: Timestamp,
        edit: impl Fn(&mut Failures) -> bool,
    ) -> Result<(Failures, bool), UserError> {
        for _ in 0..MAX_RACES {
            let (mut failures, unchanged) = self.read(store, counter, now).await?;
            if !edit(&mut failures) {
                return Ok((failures, false));
            }
            let memory = match self.pause.filter(|_| self.hard.is_none()) {
                None if !counter.is_of_user => self.pause.max(Some(UNKNOWN_NAME_MEMORY)),
                memory => memory,
            };
            let record = encode(&failures, memory.map(|memory| later(failures.last, memory)))?;
            let write = Write::put(counter.key.clone(), unchanged, record);
            if store.commit(vec![write], Durability::Durable, now).await? == Commit::Applied {
                return Ok((failures, true));
            }
        }
        Err(UserError::contended())
    }
}
