//! Sessions in the store, changed by one request at a time on any number of nodes (rule 13).
//!
//! A request takes a lease, so that others wait and no code is sent twice. Safety does not rest
//! on the lease: a reply is given only if the session is still as the request found it.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use jiff::Timestamp;

use super::activity::Activity;
use super::epoch::Preconditions;
use super::id::{Handle, SessionHash};
use super::login::Login;
use super::record::{self, Encoded, READ_AT_ONCE, StoredSession};
use super::{Part, Session};
use crate::flow::{Domain, Graph};
use crate::run::{Clock, Cookie, Ending, Refusal, SessionId, later};
use crate::store::{Commit, Durability, Expect, Key, Record, Store, StoreError, Version, Write};

const LEASE: &str = "lease";

/// How long a node that has died holds up a session.
const LEASE_TIME: Duration = Duration::from_secs(45);

/// A request waits for its turn for about ten seconds.
const WAITS: u32 = 400;
const LONGEST_WAIT: Duration = Duration::from_millis(25);

/// How many sessions' activity one commit stores.
const SAVED_AT_ONCE: usize = 100;

pub(crate) struct Sessions {
    store: Arc<dyn Store>,
    clock: Arc<dyn Clock>,
    /// In the order of the graph's domains.
    activity: Vec<Arc<Activity>>,
}

/// How old a session's record may be.
#[derive(Clone, Copy)]
pub(crate) enum Freshness {
    Current,
    /// As [`Store::get_recent`] gives it. A login has a new id, so this keeps nobody out.
    Recent,
}

/// A session that a request is working on.
#[derive(Default)]
pub(crate) struct Held {
    session: Session,
    /// Set unless the session is new.
    leased: Option<Leased>,
}

struct Leased {
    stored: StoredSession,
    lease: Version,
}

impl Held {
    /// Whether the request came with no session that the store knows.
    pub(crate) fn is_new(&self) -> bool {
        self.leased.is_none()
    }

    /// Whether the session is alive, but in other domains than this one.
    pub(crate) fn is_only_elsewhere(&self, domain: &Domain) -> bool {
        self.leased.is_some() && !self.session.domains.contains_key(domain.name.as_str())
    }

    /// Takes out what is alive in one domain.
    pub(crate) fn take(&mut self, domain: &Domain, now: Timestamp) -> Part {
        let mut part = self.session.domains.remove(domain.name.as_str()).unwrap_or_default();
        part.expire(&domain.lifetimes, now);
        // A step-up would take them for empty, and its conditions might then ask for less.
        part.login.take_if(|login| login.variables.unpack().is_none());
        let others = self.session.domains.values().filter_map(|other| other.progress.as_ref());
        part.elsewhere = others.map(|flow| flow.carried.clone()).collect();
        part
    }
}

impl Sessions {
    pub(crate) fn new(store: Arc<dyn Store>, clock: Arc<dyn Clock>, graph: &Graph) -> Self {
        Self { store, clock, activity: graph.domains.iter().map(|_| Arc::default()).collect() }
    }

    /// For the next version of the flow. Unsaved activity stays with the domain of its name.
    pub(crate) fn succeeded(&self, before: &Graph, next: &Graph) -> Self {
        let activity = next.domains.iter().map(|domain| {
            let namesake = before.domain(domain.name.as_str());
            namesake.map(|namesake| self.activity[namesake.id.0].clone()).unwrap_or_default()
        });
        Self { store: self.store.clone(), clock: self.clock.clone(), activity: activity.collect() }
    }

    /// Waits for a session's turn. An id that names no session is never adopted.
    pub(crate) async fn hold(
        &self,
        id: Option<&SessionId>,
        graph: &Graph,
    ) -> Result<Held, Refusal> {
        let Some(hash) = id.map(SessionId::hash) else { return Ok(Held::default()) };
        for wait in 1..=WAITS {
            let now = self.clock.now();
            let Some((mut session, stored)) = StoredSession::read(&*self.store, hash, now).await?
            else {
                return Ok(Held::default());
            };
            let lease = Record::new(Vec::new(), Some(later(now, LEASE_TIME)));
            let leased = Leased { stored, lease: lease.version };
            let mut writes = vec![
                Write::put(Key::new(LEASE, hash), Expect::Absent, lease),
                leased.stored.check(),
            ];
            writes.extend(leased.stored.check_unpaused());
            if self.store.commit(writes, Durability::Relaxed, now).await? == Commit::Applied {
                for (name, part) in &mut session.domains {
                    let Some(domain) = graph.domain(name) else { continue };
                    see(part, domain, self.activity[domain.id.0].last_seen(&hash));
                }
                return Ok(Held { session, leased: Some(leased) });
            }
            self.clock.sleep(LONGEST_WAIT.min(Duration::from_millis(wait.into()))).await;
        }
        Err(Refusal::Busy)
    }

    /// Stores what a request has made of its domain's part, and ends its turn.
    pub(crate) async fn save(
        &self,
        mut held: Held,
        domain: &Domain,
        mut part: Part,
        ending: Ending,
        preconditions: &Preconditions,
    ) -> Result<Cookie, Refusal> {
        part.renew(&domain.lifetimes);
        held.session.domains.insert(domain.name.as_str().to_owned(), part);
        let saved = self.write(&mut held, ending, preconditions).await;
        if saved.is_err() {
            self.release(held).await;
        }
        saved
    }

    async fn write(
        &self,
        held: &mut Held,
        ending: Ending,
        preconditions: &Preconditions,
    ) -> Result<Cookie, Refusal> {
        let now = self.clock.now();
        let unlucky = |error| Refusal::Unavailable(format!("no random numbers: {error}"));
        if held.is_new() {
            held.session.handle = Handle::generate().map_err(unlucky)?;
        }
        let stored = held.leased.as_ref().map(|leased| &leased.stored);
        let (mut writes, cookie) = match (stored, Encoded::of(&mut held.session, now)?) {
            (None, None) => return Ok(Cookie::Keep),
            (Some(stored), None) => (stored.replace(None), Cookie::Clear),
            (Some(stored), next) if ending != Ending::Login => (stored.replace(next), Cookie::Keep),
            // A login gets a new id (rule 11).
            (stored, Some(next)) => {
                let id = SessionId::generate().map_err(unlucky)?;
                (next.create(&id.hash(), stored), Cookie::Set(id))
            }
        };
        let lease = stored.map(|stored| Key::new(LEASE, stored.hash));
        writes.extend(lease.map(|lease| Write::delete(lease, Expect::Anything)));
        writes.extend(preconditions.checks());
        match self.store.commit(writes, Durability::Durable, now).await? {
            Commit::Applied => Ok(cookie),
            Commit::Conflict => Err(Refusal::Busy),
        }
    }

    /// Ends a request's turn, and leaves the session as it was.
    pub(crate) async fn release(&self, held: Held) {
        let Some(Leased { stored, lease }) = held.leased else { return };
        let write = Write::delete(Key::new(LEASE, stored.hash), Expect::Version(lease));
        if let Err(error) =
            self.store.commit(vec![write], Durability::Relaxed, self.clock.now()).await
        {
            tracing::warn!(%error, "a session stays held until its lease runs out");
        }
    }

    pub(crate) async fn exists(&self, id: &SessionId) -> Result<bool, StoreError> {
        let key = record::key(&id.hash());
        Ok(self.store.get_recent(&key, self.clock.now()).await?.is_some())
    }

    /// A variable of the session's unfinished flow in a domain.
    pub(crate) async fn pending_variable(
        &self,
        id: &SessionId,
        domain: &Domain,
        name: &str,
    ) -> Result<Option<String>, StoreError> {
        let now = self.clock.now();
        let stored = StoredSession::read(&*self.store, id.hash(), now).await?;
        let part = stored.and_then(|(mut session, _)| session.domains.remove(domain.name.as_str()));
        let mut part = part.unwrap_or_default();
        part.expire(&domain.lifetimes, now);
        Ok(part.progress.and_then(|run| run.variables.get(name).map(String::from)))
    }

    /// A session's login in a domain, with the activity that this node has seen.
    pub(crate) async fn login(
        &self,
        hash: &SessionHash,
        domain: &Domain,
        freshness: Freshness,
        now: Timestamp,
    ) -> Result<Option<Login>, StoreError> {
        // In this order, activity that is being saved is found in one place or the other.
        let seen = self.activity[domain.id.0].last_seen(hash);
        let key = record::key(hash);
        let record = match freshness {
            Freshness::Current => self.store.get(&key, now).await?,
            Freshness::Recent => self.store.get_recent(&key, now).await?,
        };
        let Some(mut session) = record.as_ref().and_then(Session::decode) else { return Ok(None) };
        let mut login = session
            .domains
            .remove(domain.name.as_str())
            .and_then(|part| part.login.map(|login| *login));
        if let (Some(login), Some(seen)) = (&mut login, seen) {
            login.seen = login.seen.max(seen);
        }
        Ok(login)
    }

    pub(crate) fn touch(
        &self,
        hash: SessionHash,
        domain: &Domain,
        before: Timestamp,
        now: Timestamp,
    ) {
        self.activity[domain.id.0].touch(hash, &domain.lifetimes, before, now);
    }

    /// Stores the activity that is due by `time`. That of a session in use stays due.
    pub(crate) async fn save_activity(
        &self,
        graph: &Graph,
        time: Timestamp,
    ) -> Result<(), StoreError> {
        for (domain, activity) in graph.domains.iter().zip(&self.activity) {
            self.save_domain(domain, activity, time).await?;
        }
        Ok(())
    }

    async fn save_domain(
        &self,
        domain: &Domain,
        activity: &Activity,
        time: Timestamp,
    ) -> Result<(), StoreError> {
        for batch in activity.due_by(time).chunks(SAVED_AT_ONCE) {
            if self.save_seen(domain, activity, batch).await? == Commit::Conflict && batch.len() > 1
            {
                // A session that a request holds must not keep the others from being saved.
                for alone in batch.chunks(1) {
                    let _else_still_due = self.save_seen(domain, activity, alone).await?;
                }
            }
        }
        Ok(())
    }

    /// Stores when each of these was seen, unless one is held or has changed.
    async fn save_seen(
        &self,
        domain: &Domain,
        activity: &Activity,
        batch: &[(SessionHash, Timestamp)],
    ) -> Result<Commit, StoreError> {
        let (now, mut writes) = (self.clock.now(), Vec::new());
        for some in batch.chunks(READ_AT_ONCE) {
            let reads = some.iter().map(|(hash, _)| StoredSession::read(&*self.store, *hash, now));
            for (found, &(hash, seen)) in try_join_all(reads).await?.into_iter().zip(some) {
                if let Some((mut session, stored)) = found
                    && let Some(part) = session.domains.get_mut(domain.name.as_str())
                {
                    see(part, domain, Some(seen));
                    writes.push(Write::check(Key::new(LEASE, hash), Expect::Absent));
                    writes.extend(stored.replace(Encoded::of(&mut session, now)?));
                }
            }
        }
        if !writes.is_empty()
            && self.store.commit(writes, Durability::Relaxed, now).await? == Commit::Conflict
        {
            return Ok(Commit::Conflict);
        }
        batch.iter().for_each(|(hash, seen)| activity.saved(hash, *seen));
        Ok(Commit::Applied)
    }
}

fn see(part: &mut Part, domain: &Domain, seen: Option<Timestamp>) {
    if let (Some(login), Some(seen)) = (&mut part.login, seen) {
        login.seen = login.seen.max(seen);
        part.renew(&domain.lifetimes);
    }
}
