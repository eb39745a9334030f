//! A session in the store: its record, and an entry in the list of each user whom it is about.
//!
//! Both change in one commit, so a user's list misses no session. It may name one that has run out.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::session::Session;
use super::session_id::SessionHash;
use crate::identity::UserId;
use crate::store::{Expect, Key, Record, Store, StoreError, Version, Write};

const SESSION: &str = "session";

/// An entry is empty. Its id is the hash of the user's, then that of the session's.
const ENTRY: &str = "session-of";

/// An entry outlasts its session by up to this long, so that saving its use seldom writes both.
const ENTRY_STEP_SECONDS: i64 = 600;

/// What a scan gives beyond the user's own entries is read in vain.
const FIRST_SCAN: usize = 64;

/// How a session was found in the store. Its writes apply only while it is still so.
pub(super) struct StoredSession {
    pub(super) hash: SessionHash,
    version: Version,
    entries: Entries,
}

/// A session made ready for the store.
pub(super) struct Encoded {
    record: Record,
    users: BTreeSet<UserId>,
}

#[derive(Default)]
struct Entries {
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
            let entries = Entries::of(&hash, session.users(), &record);
            (session, Self { hash, version: record.version, entries })
        }))
    }

    pub(super) fn check(&self) -> Write {
        Write::check(key(&self.hash), Expect::Version(self.version))
    }

    /// The writes that put `next` in its place, or with `None` remove it.
    pub(super) fn replace(&self, next: Option<Encoded>) -> Vec<Write> {
        writes(&self.hash, Expect::Version(self.version), &self.entries, next)
    }
}

impl Encoded {
    /// What is still alive of a session, if anything is.
    pub(super) fn of(session: &mut Session, now: Timestamp) -> Result<Option<Self>, StoreError> {
        Ok(session.encode(now)?.map(|record| Self { record, users: session.users() }))
    }

    /// The writes that store it under a new id.
    pub(super) fn create(self, hash: &SessionHash) -> Vec<Write> {
        writes(hash, Expect::Absent, &Entries::default(), Some(self))
    }
}

impl Entries {
    fn of(hash: &SessionHash, users: BTreeSet<UserId>, record: &Record) -> Self {
        // Each session has steps of its own, or all would be written in the same minute.
        let phase = i64::from(u16::from_be_bytes([hash[0], hash[1]]));
        let next_step = |time: Timestamp| {
            let rest =
                ENTRY_STEP_SECONDS - (time.as_second() + phase).rem_euclid(ENTRY_STEP_SECONDS);
            Timestamp::from_second(time.as_second() + rest).unwrap_or(Timestamp::MAX)
        };
        Self { users, expires: record.expires.map(next_step) }
    }
}

fn writes(hash: &SessionHash, expect: Expect, old: &Entries, next: Option<Encoded>) -> Vec<Write> {
    let (new, session) = match next {
        Some(Encoded { record, users }) => {
            (Entries::of(hash, users, &record), Write::put(key(hash), expect, record))
        }
        None => (Entries::default(), Write::delete(key(hash), expect)),
    };
    let entry = |user| Key::new(ENTRY, [list_of(user).id(), hash].concat());
    let gone = old.users.difference(&new.users);
    let due =
        new.users.iter().filter(|user| new.expires != old.expires || !old.users.contains(user));
    let removals = gone.map(|user| Write::delete(entry(user), Expect::Anything));
    let additions =
        due.map(|user| Write::put(entry(user), Expect::Anything, Record::new(vec![], new.expires)));
    [session].into_iter().chain(removals).chain(additions).collect()
}

/// The sessions in a user's list, in the order of their hashes.
pub(super) async fn listed_for(
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<Vec<SessionHash>, StoreError> {
    let (list, mut limit) = (list_of(user), FIRST_SCAN);
    // All in one scan: between two pages, a session could move from the second to the first.
    loop {
        let entries = store.scan(ENTRY, Some(list.id()), limit, now).await?;
        let own = entries.iter().map_while(|(entry, _)| entry.id().strip_prefix(list.id()));
        let listed: Vec<_> = own.filter_map(|hash| hash.try_into().ok()).collect();
        if listed.len() < limit {
            return Ok(listed);
        }
        limit = limit.saturating_mul(4);
    }
}

fn list_of(user: &UserId) -> Key {
    Key::hashed(ENTRY, &[user.as_str().as_bytes()])
}
