//! A user's sessions: listing them, and ending them.

use std::net::IpAddr;

use jiff::Timestamp;

use super::session::Part;
use super::session_id::{Handle, SessionHash};
use super::stored_session::{Encoded, MAX_RACES, StoredSession, listed_for};
use super::{Epoch, SessionId};
use crate::identity::{Factors, Level, UserId};
use crate::store::{Commit, Durability, Store, StoreError};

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
    now: Timestamp,
) -> Result<Vec<SessionSummary>, StoreError> {
    let mut found = Vec::new();
    for handle in listed_for(store, user, now).await? {
        let Some((session, _)) = StoredSession::find(store, user, handle, now).await? else {
            continue;
        };
        let alive = session.domains.into_iter().filter(|(_, part)| part.is_kept(now));
        found.extend(alive.filter_map(|(domain, part)| summarize(handle, domain, part, user)));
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
    let Some(handle) = Handle::parse(id) else { return Ok(false) };
    remove_user(store, user, handle, None, now).await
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
    let (spared, mut ended) = (spared.map(SessionId::hash), 0);
    for handle in listed_for(store, user, now).await? {
        ended += usize::from(remove_user(store, user, handle, spared, now).await?);
    }
    Ok(ended)
}

/// Takes a user's parts out of one session. Gives whether it had any.
async fn remove_user(
    store: &dyn Store,
    user: &UserId,
    handle: Handle,
    spared: Option<SessionHash>,
    now: Timestamp,
) -> Result<bool, StoreError> {
    for _ in 0..MAX_RACES {
        let found = StoredSession::find(store, user, handle, now).await?;
        let Some((mut session, stored)) = found.filter(|(_, own)| Some(own.hash) != spared) else {
            return Ok(false);
        };
        if session.domains.extract_if(.., |_, part| part.is_of(user)).count() == 0 {
            return Ok(false);
        }
        let writes = stored.replace(Encoded::of(&mut session, now)?);
        if store.commit(writes, Durability::Durable, now).await? == Commit::Applied {
            return Ok(true);
        }
    }
    Err(StoreError::new("the session keeps changing"))
}

fn summarize(handle: Handle, domain: String, part: Part, user: &UserId) -> Option<SessionSummary> {
    let login = part.login.filter(|login| login.user == *user);
    let flow = part.progress.filter(|flow| flow.standing.user.as_ref() == Some(user));
    let (factors, since, seen) = match (&login, flow) {
        (Some(login), _) => (login.factors, login.since, login.seen),
        (None, flow) => flow.map(|flow| (flow.standing.factors, flow.since, flow.seen))?,
    };
    Some(SessionSummary {
        id: handle.to_string(),
        domain,
        is_logged_in: login.is_some(),
        level: login.as_ref().and_then(|login| login.levels.current().cloned()),
        factors,
        address: login.and_then(|login| login.address),
        since,
        seen,
    })
}
