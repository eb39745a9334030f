//! A user's sessions: listing them, and ending them.

use std::net::IpAddr;

use futures_util::future::join_all;
use jiff::Timestamp;

use super::pursuit::{Finding, Pursuit};
use super::session::{Part, Session};
use super::session_id::Handle;
use super::stored_session::{Encoded, READ_AT_ONCE, StoredSession, entry_key, listed_for};
use super::{Clock, Epoch, ProvedCredential, SessionId};
use crate::identity::{Factors, Level, UserId};
use crate::store::{Store, StoreError};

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
    Pursuit { store, user, handle, clock }.run(&entry, &remove).await
}

/// Ends a user's logins and unfinished flows in every domain. Gives how many sessions had one.
///
/// It also ends the user's [`Epoch`], and with that their OAuth tokens.
pub async fn end_sessions_of(
    store: &dyn Store,
    user: &UserId,
    clock: &dyn Clock,
) -> Result<usize, StoreError> {
    end_sessions_but(None, store, user, clock).await
}

pub(super) async fn end_sessions_but(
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
pub(super) async fn end_oldest_but(
    spared: Option<&SessionId>,
    keep: usize,
    store: &dyn Store,
    user: &UserId,
    clock: &dyn Clock,
) -> Result<(), StoreError> {
    let spared = spared.map(SessionId::hash);
    let began = |session: Session, stored: &StoredSession| {
        let alive = session.domains.values().filter(|part| part.is_kept(clock.now()));
        let logins =
            alive.filter_map(|part| part.login.as_ref()).filter(|login| login.user == *user);
        let since = logins.map(|login| login.since).min().filter(|_| Some(stored.hash) != spared);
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
        let pursuits = some.iter().map(|(handle, entry)| {
            Pursuit { store, user, handle: *handle, clock }.run(entry, &judge)
        });
        found.extend(join_all(pursuits).await);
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
