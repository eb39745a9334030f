//! When logins were last used. `/verify` notes that here, so that it never writes to the store.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use rustc_hash::FxHashMap;

use super::id::SessionHash;
use crate::flow::Lifetimes;
use crate::run::later;

/// The longest that the store lags behind. Other nodes may end an idle login this much early.
const MAX_LAG: Duration = Duration::from_secs(60);

/// Requests of different sessions seldom wait for the same lock.
const SHARDS: usize = 32;

/// The keys are hashes of ids that we drew, so nobody can make them collide.
type Shard = FxHashMap<SessionHash, Unsaved>;

/// The activity in one domain that the store has not been told of.
#[derive(Default)]
pub(super) struct Activity([Mutex<Shard>; SHARDS]);

struct Unsaved {
    seen: Timestamp,
    due: Timestamp,
}

impl Activity {
    pub(super) fn last_seen(&self, key: &SessionHash) -> Option<Timestamp> {
        self.shard(key).get(key).map(|unsaved| unsaved.seen)
    }

    /// Notes that a login, last seen `before`, is used `now`.
    pub(super) fn touch(
        &self,
        key: SessionHash,
        lifetimes: &Lifetimes,
        before: Timestamp,
        now: Timestamp,
    ) {
        let shortest = lifetimes.lock_after.map_or(lifetimes.idle, |lock| lock.min(lifetimes.idle));
        let due = later(before, MAX_LAG.min(shortest / 4));
        self.shard(&key).entry(key).or_insert(Unsaved { seen: now, due }).seen = now;
    }

    /// The logins to save by `time`, with when each was seen. The most overdue come first, so
    /// that rounds which run out of time do not leave out the same ones until they expire.
    pub(super) fn due_by(&self, time: Timestamp) -> Vec<(SessionHash, Timestamp)> {
        let mut due = Vec::new();
        for shard in self.0.iter().map(lock) {
            let overdue = shard.iter().filter(|(_, unsaved)| unsaved.due <= time);
            due.extend(overdue.map(|(key, unsaved)| (unsaved.due, *key, unsaved.seen)));
        }
        due.sort_unstable();
        due.into_iter().map(|(_, key, seen)| (key, seen)).collect()
    }

    /// Forgets what the store now knows. Use that came meanwhile stays due.
    pub(super) fn saved(&self, key: &SessionHash, seen: Timestamp) {
        let mut unsaved = self.shard(key);
        if unsaved.get(key).is_some_and(|latest| latest.seen <= seen) {
            unsaved.remove(key);
        }
    }

    fn shard(&self, key: &SessionHash) -> MutexGuard<'_, Shard> {
        lock(&self.0[usize::from(key[0]) % SHARDS])
    }
}

fn lock(shard: &Mutex<Shard>) -> MutexGuard<'_, Shard> {
    shard.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_overdue_login_comes_first_whatever_its_shard() {
        let hour = Duration::from_secs(3600);
        let lifetimes = Lifetimes {
            unfinished: hour,
            unfinished_absolute: None,
            idle: hour,
            absolute: hour,
            lock_after: None,
        };
        let at = |second| later(Timestamp::UNIX_EPOCH, Duration::from_secs(second));
        let activity = Activity::default();
        for (byte, before) in [(0, 20), (1, 30), (2, 10), (3, 90)] {
            activity.touch([byte; 32], &lifetimes, at(before), at(95));
        }
        let order: Vec<u8> = activity.due_by(at(100)).iter().map(|(key, _)| key[0]).collect();
        assert_eq!(order, [2, 0, 1]);
    }
}
