//! A user's sessions: listing them, and ending them.

use std::collections::BTreeSet;
use std::net::IpAddr;

use jiff::Timestamp;

use super::session::Part;
use super::session_id::SessionHash;
use super::stored_session::{Encoded, StoredSession, listed_for};
use super::{Epoch, SessionId};
use crate::identity::{Factors, Level, UserId};
use crate::store::{Commit, Durability, Store, StoreError};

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

/// A user's sessions, oldest first.
pub async fn sessions_of(
    store: &dyn Store,
    user: &UserId,
    now: Timestamp,
) -> Result<Vec<SessionSummary>, StoreError> {
    let mut found = Vec::new();
    for hash in listed_for(store, user, now).await? {
        let Some((session, _)) = StoredSession::read(store, hash, now).await? else { continue };
        let alive = session.domains.into_iter().filter(|(_, part)| part.is_kept(now));
        found.extend(alive.filter_map(|(domain, part)| summarize(&hash, domain, part, user)));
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
    let Ok(start) = u64::from_str_radix(id.trim(), 16) else { return Ok(false) };
    let listed = listed_for(store, user, now).await?;
    match listed.into_iter().find(|hash| public_id(hash) == start) {
        Some(hash) => remove_user(store, user, hash, now).await,
        None => Ok(false),
    }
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
    let (mut handled, mut ended) = (BTreeSet::from_iter(spared.map(SessionId::hash)), 0);
    // A session that moves to a new id during one pass is in the list of the next.
    for _ in 0..MAX_PASSES {
        let mut listed = listed_for(store, user, now).await?;
        listed.retain(|hash| handled.insert(*hash));
        if listed.is_empty() {
            return Ok(ended);
        }
        for hash in listed {
            ended += usize::from(remove_user(store, user, hash, now).await?);
        }
    }
    Err(StoreError::new("the user keeps starting new sessions"))
}

/// Takes a user's parts out of one session. Gives whether it had any.
async fn remove_user(
    store: &dyn Store,
    user: &UserId,
    hash: SessionHash,
    now: Timestamp,
) -> Result<bool, StoreError> {
    for _ in 0..MAX_RACES {
        let Some((mut session, stored)) = StoredSession::read(store, hash, now).await? else {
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

/// The start of the hash.
fn public_id(hash: &SessionHash) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|at| hash[at]))
}

fn summarize(
    hash: &SessionHash,
    domain: String,
    part: Part,
    user: &UserId,
) -> Option<SessionSummary> {
    let login = part.login.filter(|login| login.user == *user);
    let flow = part.progress.filter(|flow| flow.standing.user.as_ref() == Some(user));
    let (factors, since, seen) = match (&login, flow) {
        (Some(login), _) => (login.factors, login.since, login.seen),
        (None, flow) => flow.map(|flow| (flow.standing.factors, flow.since, flow.seen))?,
    };
    Some(SessionSummary {
        id: format!("{:016x}", public_id(hash)),
        domain,
        is_logged_in: login.is_some(),
        level: login.as_ref().and_then(|login| login.levels.current().cloned()),
        factors,
        address: login.and_then(|login| login.address),
        since,
        seen,
    })
}
