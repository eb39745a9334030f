//! The index of each user's sessions: listing them, and ending them.

use std::net::IpAddr;
use std::time::Duration;

use futures_util::future::join_all;
use jiff::Timestamp;

use super::id::Handle;
use super::record::{Encoded, READ_AT_ONCE, StoredSession, entry_key, listed_for, pause_key};
use super::{Part, Session};
use crate::identity::{Factors, Level, UserId};
use crate::run::{Clock, Epoch, ProvedCredential, SessionId, later};
use crate::store::{Commit, Durability, Expect, Record, Store, StoreError, Write};

/// After the first, only a request that was under way or the saving of activity can win one.
const MAX_RACES: usize = 20;

/// How long a lookup that has died holds up a session. It allows for clocks that differ.
const PAUSE_TIME: Duration = Duration::from_secs(60);

/// A user's login, or unfinished flow, in one domain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SessionSummary {
    /// Names the session for as long as it lasts. The cookie cannot be had from it.
    pub id: String,
    /// The domain's name.
    pub domain: String,
    /// Whether the flow has reached AUTH_DONE.
    pub is_logged_in: bool,
    /// The level that the login holds.
    pub level: Option<Level>,
    /// What the user has proved.
    pub factors: Factors,
    /// The credentials behind that. A login from an older release lists none.
    pub credentials: Vec<ProvedCredential>,
    /// Where the last login or step-up came from.
    pub address: Option<IpAddr>,
    /// When it began.
    pub since: Timestamp,
    /// When it was last used, as far as the store has been told.
    pub seen: Timestamp,
}

/// A user's sessions, oldest first.
pub async fn sessions_of(
    store: &dyn Store,
    user: &UserId,
    clock: &dyn Clock,
) -> Result<Vec<SessionSummary>, StoreError> {
    let describe = |session: Session, _: &StoredSession| {
        let (handle, now) = (session.handle, clock.now());
        let alive = session.domains.into_iter().filter(|(_, part)| part.is_kept(now));
        let summaries = alive.filter_map(|(domain, part)| summarize(handle, domain, part, user));
        Ok((Vec::from_iter(summaries), Vec::new()))
    };
    let mut found = judge_each(store, user, clock, describe).await?.concat();
    found.sort_by_key(|session| session.since);
    Ok(found)
}

/// The [`SessionSummary::id`] of the session that a cookie names.
pub(crate) async fn listed_id(
    cookie: &SessionId,
    store: &dyn Store,
    now: Timestamp,
) -> Result<Option<String>, StoreError> {
    let stored = StoredSession::read(store, cookie.hash(), now).await?;
    Ok(stored.map(|(session, _)| session.handle.to_string()))
}

/// Ends what a user has in the session with this [`SessionSummary::id`]. Gives whether there was any.
pub async fn end_session_of(
    store: &dyn Store,
    user: &UserId,
    id: &str,
    clock: &dyn Clock,
) -> Result<bool, StoreError> {
    let Some(handle) = Handle::parse(id) else { return Ok(false) };
    let Some(entry) = store.get(&entry_key(user, handle), clock.now()).await? else {
        return Ok(false);
    };
    let remove = |session, stored: &StoredSession| remove_user(user, session, stored, clock.now());
    SessionLookup { store, user, handle, clock }.run(&entry, &remove).await
}

/// Ends a user's logins and unfinished flows in every domain. Gives how many sessions had one.
///
/// It also ends the user's [`Epoch`], and with that their OAuth tokens and remembered browsers.
pub async fn end_sessions_of(
    store: &dyn Store,
    user: &UserId,
    clock: &dyn Clock,
) -> Result<usize, StoreError> {
    end_sessions_but(None, store, user, clock).await
}

pub(crate) async fn end_sessions_but(
    spared: Option<&SessionId>,
    store: &dyn Store,
    user: &UserId,
    clock: &dyn Clock,
) -> Result<usize, StoreError> {
    let spared = spared.map(SessionId::hash);
    let remove = |session, stored: &StoredSession| match Some(stored.hash) == spared {
        true => Ok((false, Vec::new())),
        false => remove_user(user, session, stored, clock.now()),
    };
    // First, so that a login under way is either stored in time to be found, or not at all.
    Epoch::end(store, user, clock.now()).await?;
    let ended = judge_each(store, user, clock, remove).await;
    // Last, so that nothing can be derived from an old session in the new epoch.
    Epoch::end(store, user, clock.now()).await?;
    Ok(ended?.into_iter().filter(|&had_any| had_any).count())
}

/// Ends the user's oldest logins in the sessions other than `spared`, until `keep` remain.
pub(crate) async fn end_oldest_but(
    spared: Option<&SessionId>,
    keep: usize,
    store: &dyn Store,
    user: &UserId,
    clock: &dyn Clock,
) -> Result<(), StoreError> {
    let spared = spared.map(SessionId::hash);
    let began = |session: Session, stored: &StoredSession| {
        if Some(stored.hash) == spared {
            return Ok((None, Vec::new()));
        }
        let alive = session.domains.values().filter(|part| part.is_kept(clock.now()));
        let logins =
            alive.filter_map(|part| part.login.as_ref()).filter(|login| login.user == *user);
        let since = logins.map(|login| login.since).min();
        Ok((since.map(|since| (since, session.handle)), Vec::new()))
    };
    let mut others =
        Vec::from_iter(judge_each(store, user, clock, began).await?.into_iter().flatten());
    others.sort_by_key(|&(since, _)| std::cmp::Reverse(since));
    for (_, handle) in others.into_iter().skip(keep) {
        end_session_of(store, user, &handle.to_string(), clock).await?;
    }
    Ok(())
}

/// Goes through all of a user's sessions, even if one of them fails.
async fn judge_each<T: Default>(
    store: &dyn Store,
    user: &UserId,
    clock: &dyn Clock,
    judge: impl Fn(Session, &StoredSession) -> Finding<T>,
) -> Result<Vec<T>, StoreError> {
    let mut found = Vec::new();
    for some in listed_for(store, user, clock.now()).await?.chunks(READ_AT_ONCE) {
        let lookups = some.iter().map(|(handle, entry)| {
            SessionLookup { store, user, handle: *handle, clock }.run(entry, &judge)
        });
        found.extend(join_all(lookups).await);
    }
    found.into_iter().collect()
}

/// Takes a user's parts out of one session. Finds whether it had any.
fn remove_user(
    user: &UserId,
    mut session: Session,
    stored: &StoredSession,
    now: Timestamp,
) -> Finding<bool> {
    match session.domains.extract_if(.., |_, part| part.is_of(user)).count() {
        0 => Ok((false, Vec::new())),
        _ => Ok((true, stored.replace(Encoded::of(&mut session, now)?))),
    }
}

fn summarize(handle: Handle, domain: String, part: Part, user: &UserId) -> Option<SessionSummary> {
    let login = part.login.filter(|login| login.user == *user);
    let flow = part.progress.filter(|flow| flow.standing.user.as_ref() == Some(user));
    let (factors, proofs, since, seen) = match (&login, flow) {
        (Some(login), _) => {
            (login.factors, login.provenance().proofs.clone(), login.since, login.seen)
        }
        (None, Some(flow)) => {
            (flow.standing.factors, flow.standing.proofs(), flow.since, flow.seen)
        }
        (None, None) => return None,
    };
    Some(SessionSummary {
        id: handle.to_string(),
        domain,
        is_logged_in: login.is_some(),
        level: login.as_ref().and_then(|login| login.levels.current().cloned()),
        factors,
        credentials: proofs.credentials().to_vec(),
        address: login.and_then(|login| login.address),
        since,
        seen,
    })
}

/// What a look at a session has found, and the writes that follow from it.
type Finding<T> = Result<(T, Vec<Write>), StoreError>;

/// Finds the session that an index entry points to. It retries on conflict, because a concurrent
/// request may change the session or rotate its id.
struct SessionLookup<'a> {
    store: &'a dyn Store,
    user: &'a UserId,
    handle: Handle,
    clock: &'a dyn Clock,
}

impl SessionLookup<'_> {
    /// Shows the session to `judge`, and makes its writes. Gives the default if there is none.
    async fn run<T: Default>(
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
            // Each time, since another lookup may have lifted it.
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
