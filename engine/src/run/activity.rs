//! When logins were last used. `/verify` notes that here, so that it never writes to the store.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;

use super::later;
use super::session_id::SessionHash;
use crate::flow::{DomainId, Lifetimes};

/// The longest that the store lags behind. Other nodes may end an idle login this much early.
const MAX_LAG: Duration = Duration::from_secs(60);

pub(super) type LoginKey = (SessionHash, DomainId);

/// The activity that the store has not been told of.
#[derive(Default)]
pub(super) struct Activity(Mutex<HashMap<LoginKey, Unsaved>>);

struct Unsaved {
    seen: Timestamp,
    due: Timestamp,
}

impl Activity {
    pub(super) fn last_seen(&self, key: &LoginKey) -> Option<Timestamp> {
        self.unsaved().get(key).map(|unsaved| unsaved.seen)
    }

    /// Notes that a login, last seen `before`, is used `now`.
    pub(super) fn touch(
        &self,
        key: LoginKey,
        lifetimes: &Lifetimes,
        before: Timestamp,
        now: Timestamp,
    ) {
        let shortest = lifetimes.lock_after.map_or(lifetimes.idle, |lock| lock.min(lifetimes.idle));
        let due = later(before, MAX_LAG.min(shortest / 4));
        self.unsaved().entry(key).or_insert(Unsaved { seen: now, due }).seen = now;
    }

    /// The logins to save by `time`, with when each was seen.
    pub(super) fn due_by(&self, time: Timestamp) -> Vec<(LoginKey, Timestamp)> {
        let unsaved = self.unsaved();
        unsaved
            .iter()
            .filter(|(_, own)| own.due <= time)
            .map(|(key, own)| (*key, own.seen))
            .collect()
    }

    /// Forgets what the store now knows. Use that came meanwhile stays due.
    pub(super) fn saved(&self, key: &LoginKey, seen: Timestamp) {
        let mut unsaved = self.unsaved();
        if unsaved.get(key).is_some_and(|own| own.seen <= seen) {
            unsaved.remove(key);
        }
    }

    fn unsaved(&self) -> MutexGuard<'_, HashMap<LoginKey, Unsaved>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
