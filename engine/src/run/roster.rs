//! A user's sessions: listing them, and ending them.

use std::net::IpAddr;

use jiff::Timestamp;

use super::session::{Part, Session};
use super::sessions::{SESSION, rewrite};
use super::{Epoch, SessionId};
use crate::identity::{Factors, Level, UserId};
use crate::store::{Commit, Durability, Key, Record, Store, StoreError};

const PAGE: usize = 1000;

/// A session in use is written at most a few times a second.
const MAX_RACES: usize = 20;

const MAX_PASSES: usize = 20;

/// A user's login, or unfinished flow, in one domain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SessionSummary {
    /// Names the session until its next login or step-up. The cookie cannot be had from it.
    pub id: String,
    /// The domain's name.
    pub domain: String,
    /// Whether the flow has reached AUTH_DONE.
    pub is_logged_in: bool,
    /// The level that the login holds.
    pub level: Option<Level>,
    /// What the user has proved.
    pub factors: Factors,
    /// Where the last login or step-up came from.
    pub address: Option<IpAddr>,
    /// When it began.
    pub since: Timestamp,
    /// When it was last used, as far as the store has been told.
    pub seen: Timestamp,
}

/// A user's sessions, oldest first. It reads every session in the store.
pub async fn sessions_of(
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<Vec<SessionSummary>, StoreError> {
    let mut found = Vec::new();
    let mut page = store.scan(SESSION, None, PAGE, now).await?;
    while let Some((last, _)) = page.last().cloned() {
        for (key, record) in page {
            let parts = Session::decode(&record).unwrap_or_default().domains;
            let alive = parts.into_iter().filter(|(_, part)| part.is_kept(now));
            found.extend(alive.filter_map(|(domain, part)| summarize(&key, domain, part, user)));
        }
        page = store.scan(SESSION, Some(last.id()), PAGE, now).await?;
    }
    found.sort_by_key(|session| session.since);
    Ok(found)
}

/// Ends what a user has in the session with this [`SessionSummary::id`]. Gives whether there was any.
pub async fn end_session_of(
    store: &dyn Store,
    user: &UserId,
    id: &str,
    now: Timestamp,
) -> Result<bool, StoreError> {
    for _ in 0..MAX_RACES {
        let Some((key, record)) = find(store, id.trim(), now).await? else { return Ok(false) };
        let mut session = Session::decode(&record).unwrap_or_default();
        if session.domains.extract_if(.., |_, part| part.is_of(user)).count() == 0 {
            return Ok(false);
        }
        let write = rewrite(key, record.version, session, now)?;
        if store.commit(vec![write], Durability::Durable, now).await? == Commit::Applied {
            return Ok(true);
        }
    }
    Err(StoreError::new("the session keeps changing"))
}

/// Ends a user's logins and unfinished flows in every domain. Gives how many sessions had one.
///
/// It also ends the user's [`Epoch`], and with that their OAuth tokens.
pub async fn end_sessions_of(
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<usize, StoreError> {
    end_sessions_but(None, store, user, now).await
}

pub(super) async fn end_sessions_but(
    spared: Option<&SessionId>,
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<usize, StoreError> {
    // First, so that a login under way is either stored in time to be found, or not at all.
    Epoch::end(store, user, now).await?;
    let ended = remove_sessions(spared, store, user, now).await;
    // Last, so that nothing can be derived from an old session in the new epoch.
    Epoch::end(store, user, now).await?;
    ended
}

async fn remove_sessions(
    spared: Option<&SessionId>,
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<usize, StoreError> {
    let spared = spared.map(|id| Key::new(SESSION, id.hash()));
    let mut ended = 0;
    // A session that changes, or moves to a new id, during one pass is found by the next.
    for _ in 0..MAX_PASSES {
        let mut found = false;
        let mut page = store.scan(SESSION, None, PAGE, now).await?;
        while let Some((last, _)) = page.last().cloned() {
            for (key, record) in page.into_iter().filter(|(key, _)| Some(key) != spared.as_ref()) {
                let Some(mut session) = Session::decode(&record) else { continue };
                if session.domains.extract_if(.., |_, part| part.is_of(user)).count() > 0 {
                    found = true;
                    let write = rewrite(key, record.version, session, now)?;
                    let commit = store.commit(vec![write], Durability::Durable, now).await?;
                    ended += usize::from(commit == Commit::Applied);
                }
            }
            page = store.scan(SESSION, Some(last.id()), PAGE, now).await?;
        }
        if !found {
            return Ok(ended);
        }
    }
    Err(StoreError::new("the user keeps starting new sessions"))
}

/// An id is the start of a key, so the key is the first that sorts after it.
async fn find(
    store: &dyn Store,
    id: &str,
    now: Timestamp,
) -> Result<Option<(Key, Record)>, StoreError> {
    let Ok(start) = u64::from_str_radix(id, 16).map(u64::to_be_bytes) else { return Ok(None) };
    let mut next = store.scan(SESSION, Some(&start), 1, now).await?;
    Ok(next.pop().filter(|(key, _)| key.id().starts_with(&start)))
}

fn summarize(key: &Key, domain: String, part: Part, user: &UserId) -> Option<SessionSummary> {
    let login = part.login.filter(|login| login.user == *user);
    let flow = part.progress.filter(|flow| flow.standing.user.as_ref() == Some(user));
    let (factors, since, seen) = match (&login, flow) {
        (Some(login), _) => (login.factors, login.since, login.seen),
        (None, flow) => flow.map(|flow| (flow.standing.factors, flow.since, flow.seen))?,
    };
    Some(SessionSummary {
        id: format!("{:016x}", u64::from_be_bytes(*key.id().first_chunk()?)),
        domain,
        is_logged_in: login.is_some(),
        level: login.as_ref().and_then(|login| login.levels.current().cloned()),
        factors,
        address: login.and_then(|login| login.address),
        since,
        seen,
    })
}
