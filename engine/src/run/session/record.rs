//! A session in the store: its record, and an entry in the list of each user whom it is about.
//!
//! Both change in one commit, so a user's list misses no session. It may name one that has run out.
//! An entry stays in its place when its session takes a new id, so a scan cannot be dodged.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::Session;
use super::id::{Handle, SessionHash};
use crate::identity::UserId;
use crate::store::{Expect, Key, Record, Store, StoreError, Version, Write};

const SESSION: &str = "session";

/// An entry's id is the hash of the user's, then the session's handle. It holds the session's hash.
const ENTRY: &str = "session-of";

/// While this record is there, no request of its session begins.
const PAUSE: &str = "session-pause";

/// An entry outlasts its session by up to this long, so that saving its use seldom writes both.
const ENTRY_STEP_SECONDS: i64 = 600;

/// What a scan gives beyond the user's own entries is read in vain.
const PAGE: usize = 64;

/// How many sessions are read at a time: half of a store's usual connections for reading.
pub(super) const READ_AT_ONCE: usize = 4;

/// How a session was found in the store. Its writes apply only while it is still so.
pub(super) struct StoredSession {
    pub(super) hash: SessionHash,
    version: Version,
    entries: Entries,
}

/// A session made ready for the store.
pub(super) struct Encoded {
    record: Record,
    entries: Entries,
}

struct Entries {
    handle: Handle,
    users: BTreeSet<UserId>,
    expires: Option<Timestamp>,
}

pub(super) fn key(hash: &SessionHash) -> Key {
    Key::new(SESSION, *hash)
}

impl StoredSession {
    pub(super) async fn read(
        store: &dyn Store,
        hash: SessionHash,
        now: Timestamp,
    ) -> Result<Option<(Session, Self)>, StoreError> {
        let Some(record) = store.get(&key(&hash), now).await? else { return Ok(None) };
        Ok(Session::decode(&record).map(|session| {
            let entries = Entries::of(&session, &record);
            (session, Self { hash, version: record.version, entries })
        }))
    }

    pub(super) fn check(&self) -> Write {
        Write::check(key(&self.hash), Expect::Version(self.version))
    }

    /// What fails while the session is paused. One that is in no list never is.
    pub(super) fn check_unpaused(&self) -> Option<Write> {
        let Entries { handle, users, .. } = &self.entries;
        (!users.is_empty()).then(|| Write::check(pause_key(*handle), Expect::Absent))
    }

    /// The writes that put `next` in its place, or with `None` remove it.
    pub(super) fn replace(&self, next: Option<Encoded>) -> Vec<Write> {
        let (key, expect) = (key(&self.hash), Expect::Version(self.version));
        let Some(Encoded { record, entries }) = next else {
            let removals = self.entries.users.iter().map(|user| self.entries.remove(user));
            return removals.chain([Write::delete(key, expect)]).collect();
        };
        let is_current = entries.expires == self.entries.expires;
        let due =
            entries.users.iter().filter(|user| !is_current || !self.entries.users.contains(user));
        let puts = due.map(|user| entries.put(user, &self.hash, Some(self)));
        puts.chain(self.removals(&entries)).chain([Write::put(key, expect, record)]).collect()
    }

    fn removals(&self, next: &Entries) -> Vec<Write> {
        self.entries.users.difference(&next.users).map(|user| self.entries.remove(user)).collect()
    }
}

impl Encoded {
    /// What is still alive of a session, if anything is.
    pub(super) fn of(session: &mut Session, now: Timestamp) -> Result<Option<Self>, StoreError> {
        let record = session.encode(now)?;
        Ok(record.map(|record| Self { entries: Entries::of(session, &record), record }))
    }

    /// The writes that store it under a new id, and remove it under its `old` one.
    pub(super) fn create(self, hash: &SessionHash, old: Option<&StoredSession>) -> Vec<Write> {
        let Self { record, entries } = self;
        let mut writes = vec![Write::put(key(hash), Expect::Absent, record)];
        writes.extend(entries.users.iter().map(|user| entries.put(user, hash, old)));
        if let Some(old) = old {
            writes.push(Write::delete(key(&old.hash), Expect::Version(old.version)));
            writes.extend(old.removals(&entries));
        }
        writes
    }
}

impl Entries {
    fn of(session: &Session, record: &Record) -> Self {
        // Steps count from the session's start. So not all entries are written in one minute,
        // and new ones stand together in a store's index of expiry times.
        let start = session.since().unwrap_or_default().as_second();
        let next_step = |time: Timestamp| {
            let rest =
                ENTRY_STEP_SECONDS - (time.as_second() - start).rem_euclid(ENTRY_STEP_SECONDS);
            Timestamp::from_second(time.as_second() + rest).unwrap_or(Timestamp::MAX)
        };
        let expires = record.expires.map(next_step);
        Self { handle: session.handle, users: session.users(), expires }
    }

    fn put(&self, user: &UserId, hash: &SessionHash, old: Option<&StoredSession>) -> Write {
        let is_listed = old.is_some_and(|old| old.entries.users.contains(user));
        // Should two sessions draw one handle, the second must not unlist the first.
        let expect = if is_listed { Expect::Anything } else { Expect::Absent };
        Write::put(entry_key(user, self.handle), expect, Record::new(hash.to_vec(), self.expires))
    }

    fn remove(&self, user: &UserId) -> Write {
        Write::delete(entry_key(user, self.handle), Expect::Anything)
    }
}

/// The handles and entries in a user's list.
pub(super) async fn listed_for(
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<Vec<(Handle, Record)>, StoreError> {
    let (list, mut listed) = (list_of(user), Vec::new());
    let mut after = list.clone();
    loop {
        let mut page = store.scan(ENTRY, Some(after.id()), PAGE, now).await?;
        listed.extend(page.iter().filter_map(|(key, entry)| {
            let handle = key.id().strip_prefix(list.id())?.try_into().ok()?;
            Some((Handle::from_bytes(handle), entry.clone()))
        }));
        match page.pop() {
            Some((last, _)) if last.id().starts_with(list.id()) => after = last,
            _ => return Ok(listed),
        }
    }
}

fn list_of(user: &UserId) -> Key {
    Key::hashed(ENTRY, &[user.as_str().as_bytes()])
}

pub(super) fn entry_key(user: &UserId, handle: Handle) -> Key {
    Key::new(ENTRY, [list_of(user).id(), &handle.to_bytes()].concat())
}

pub(super) fn pause_key(handle: Handle) -> Key {
    Key::new(PAUSE, handle.to_bytes())
}
