//! Getting from an entry in a user's list to its session, while requests change that and its id.

use std::time::Duration;

use super::session::Session;
use super::session_id::Handle;
use super::stored_session::{StoredSession, entry_key, pause_key};
use super::{Clock, later};
use crate::identity::UserId;
use crate::store::{Commit, Durability, Expect, Record, Store, StoreError, Write};

/// After the first, only a request that was under way or the saving of activity can win one.
const MAX_RACES: usize = 20;

/// How long a pursuer that has died holds up a session. It allows for clocks that differ.
const PAUSE_TIME: Duration = Duration::from_secs(60);

/// What a look at a session has found, and the writes that follow from it.
pub(super) type Finding<T> = Result<(T, Vec<Write>), StoreError>;

pub(super) struct Pursuit<'a> {
    pub(super) store: &'a dyn Store,
    pub(super) user: &'a UserId,
    pub(super) handle: Handle,
    pub(super) clock: &'a dyn Clock,
}

impl Pursuit<'_> {
    /// Shows the session to `judge`, and makes its writes. Gives the default if there is none.
    pub(super) async fn run<T: Default>(
        self,
        entry: &Record,
        judge: &impl Fn(Session, &StoredSession) -> Finding<T>,
    ) -> Result<T, StoreError> {
        if let Some(found) = self.try_once(entry, judge).await? {
            return Ok(found);
        }
        // A client that is nearer to the store than we are would win every race.
        let found = self.try_paused(judge).await;
        let resumed = self.write(Write::delete(pause_key(self.handle), Expect::Anything)).await;
        resumed.and(found)
    }

    async fn try_paused<T: Default>(
        &self,
        judge: &impl Fn(Session, &StoredSession) -> Finding<T>,
    ) -> Result<T, StoreError> {
        for _ in 0..MAX_RACES {
            // Each time, since another pursuer may have lifted it.
            let pause = Record::new(Vec::new(), Some(later(self.clock.now(), PAUSE_TIME)));
            let pause = Write::put(pause_key(self.handle), Expect::Anything, pause);
            let _always_applied = self.write(pause).await?;
            let entry =
                self.store.get(&entry_key(self.user, self.handle), self.clock.now()).await?;
            let Some(entry) = entry else { return Ok(T::default()) };
            if let Some(found) = self.try_once(&entry, judge).await? {
                return Ok(found);
            }
        }
        Err(StoreError::new("the session keeps changing"))
    }

    /// `None` if the session has changed meanwhile.
    async fn try_once<T: Default>(
        &self,
        entry: &Record,
        judge: &impl Fn(Session, &StoredSession) -> Finding<T>,
    ) -> Result<Option<T>, StoreError> {
        let hash = entry.value.as_slice().try_into().map_err(StoreError::new)?;
        let (found, commit) = match StoredSession::read(self.store, hash, self.clock.now()).await? {
            Some((session, stored)) => match judge(session, &stored)? {
                (found, writes) if writes.is_empty() => (found, Commit::Applied),
                (found, writes) => {
                    (found, self.store.commit(writes, Durability::Durable, self.clock.now()).await?)
                }
            },
            // It has run out if its entry still stands. Only a commit can tell: of one that
            // has not yet returned, two reads may see a half each.
            None => {
                let key = entry_key(self.user, self.handle);
                (T::default(), self.write(Write::check(key, Expect::Version(entry.version))).await?)
            }
        };
        Ok((commit == Commit::Applied).then_some(found))
    }

    async fn write(&self, write: Write) -> Result<Commit, StoreError> {
        self.store.commit(vec![write], Durability::Relaxed, self.clock.now()).await
    }
}
