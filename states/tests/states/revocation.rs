//! Listing and ending a user's sessions, which go by the user's list in the store.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::flow::Method;
use authgraph_engine::run::{Clock, Refusal, end_session_of, end_sessions_of, sessions_of};
use authgraph_engine::store::{
    Commit, Durability, Key, MemoryStore, Record, Store, StoreError, Write,
};
use authgraph_engine::testing::{Bench, Client, ManualClock};
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use crate::interruption::interrupted;
use crate::sessions::{logged_in, with_domain};
use crate::support::{ALICE, BOB, bench, get, post, principal, trace};

async fn revoke(bench: &Bench, user: &str) -> usize {
    end_sessions_of(&*bench.store, &user.parse().unwrap(), &*bench.clock).await.unwrap()
}

async fn ids(bench: &Bench, user: &str) -> Vec<String> {
    let found = sessions_of(&*bench.store, &user.parse().unwrap(), &*bench.clock).await;
    found.unwrap().into_iter().map(|session| session.id).collect()
}

async fn entries(bench: &Bench) -> Vec<(Key, Record)> {
    bench.store.scan("session-of", None, 999, bench.clock.now()).await.unwrap()
}

/// Counts the sessions that are read, and lets a client step up before the store's first calls.
struct Watched<'a> {
    store: &'a MemoryStore,
    clock: &'a ManualClock,
    scan_takes: Duration,
    sessions_read: AtomicUsize,
    racer: Mutex<Option<(&'a mut Client, usize)>>,
    /// What a scan has given is read again until the next commit, as from a cache that lags.
    cached: Mutex<Vec<(Key, Record)>>,
    /// The one session that cannot be read.
    broken: Option<Key>,
}

impl<'a> Watched<'a> {
    fn new(bench: &'a Bench, racer: Option<(&'a mut Client, usize)>) -> Self {
        Self {
            store: &bench.store,
            clock: &bench.clock,
            scan_takes: Duration::ZERO,
            sessions_read: 0.into(),
            racer: racer.into(),
            cached: Mutex::default(),
            broken: None,
        }
    }

    async fn race(&self) {
        let racer = self.racer.lock().unwrap().take();
        if let Some((client, calls @ 1..)) = racer
            && principal(client).await.is_some()
        {
            match client.get(&[]).await {
                Ok(reply) => assert_eq!(trace(&reply), "Done => Login"),
                Err(refusal) => assert!(matches!(refusal, Refusal::Busy)),
            }
            *self.racer.lock().unwrap() = Some((client, calls - 1));
        }
    }
}

#[async_trait]
impl Store for Watched<'_> {
    async fn get(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        self.race().await;
        self.sessions_read.fetch_add(usize::from(key.kind() == "session"), Ordering::Relaxed);
        if self.broken.as_ref() == Some(key) {
            return Err(StoreError::new("a bad sector"));
        }
        if let Some((_, record)) = self.cached.lock().unwrap().iter().find(|(own, _)| own == key) {
            return Ok(Some(record.clone()));
        }
        self.store.get(key, now).await
    }

    async fn commit(
        &self,
        writes: Vec<Write>,
        durability: Durability,
        now: Timestamp,
    ) -> Result<Commit, StoreError> {
        self.race().await;
        self.cached.lock().unwrap().clear();
        self.store.commit(writes, durability, now).await
    }

    async fn scan(
        &self,
        kind: &'static str,
        after: Option<&[u8]>,
        limit: usize,
        now: Timestamp,
    ) -> Result<Vec<(Key, Record)>, StoreError> {
        assert_ne!(kind, "session");
        self.clock.advance(self.scan_takes);
        self.race().await;
        let page = self.store.scan(kind, after, limit, now).await?;
        self.cached.lock().unwrap().extend(page.clone());
        Ok(page)
    }

    async fn sweep(&self, now: Timestamp) -> Result<(), StoreError> {
        self.store.sweep(now).await
    }
}

#[tokio::test]
async fn all_of_a_users_sessions_are_ended_and_no_other_is_read() {
    for count in [1, 63, 64, 65, 300] {
        let (bench, mut pairs) = (with_domain(""), Vec::new());
        for _ in 0..count {
            let mut bob = bench.client();
            post(&mut bob, BOB).await;
            pairs.push((logged_in(&bench).await, bob));
        }
        let store = Watched::new(&bench, None);
        let ended = end_sessions_of(&store, &"alice".parse().unwrap(), &*bench.clock).await;
        assert_eq!((ended.unwrap(), store.sessions_read.into_inner()), (count, count));
        for (alice, bob) in &pairs {
            assert!(principal(alice).await.is_none() && principal(bob).await.is_some());
        }
        assert_eq!(revoke(&bench, "bob").await, count);
        assert_eq!(entries(&bench).await, []);
    }
}

/// A login that takes a new id with each request, among the entries of `stale` that have run out.
async fn restless(stale: usize) -> (Bench, Client) {
    let bench = bench(
        "domains: {app: {inactiveInterval: 1, entries: {authenticate: A, stepup: Done}}}
states: {A: {PASSWORD, results: {ok: Done}}}",
    );
    for _ in 0..stale {
        logged_in(&bench).await;
    }
    bench.clock.advance(Duration::from_secs(121));
    let mut client = logged_in(&bench).await;
    client.method = Method::Stepup;
    assert_eq!(entries(&bench).await.len(), stale + 1);
    (bench, client)
}

#[tokio::test]
async fn a_session_that_takes_new_ids_meanwhile_is_listed_under_one_name_and_ended() {
    let alice = "alice".parse().unwrap();
    for (stale, calls) in (1..8).chain([usize::MAX]).flat_map(|calls| [(0, calls), (70, calls)]) {
        let (bench, mut client) = restless(stale).await;
        let (id, clock) = (ids(&bench, "alice").await.remove(0), &*bench.clock);
        let store = Watched::new(&bench, Some((&mut client, calls)));
        let listed = sessions_of(&store, &alice, clock).await.unwrap();
        assert_eq!(listed.iter().map(|session| &session.id).collect::<Vec<_>>(), [&id]);
        assert_eq!(get(&mut client, &[]).await, "Done => Login", "it is no longer paused");
        let store = Watched::new(&bench, Some((&mut client, calls)));
        assert_eq!(end_sessions_of(&store, &alice, clock).await.unwrap(), 1);
        assert!(principal(&client).await.is_none());
        assert_eq!(entries(&bench).await.len(), stale);
    }
}

#[tokio::test]
async fn a_revocation_that_has_run_for_minutes_still_pauses_a_session() {
    let bench = bench(
        "domains: {app: {entries: {authenticate: A, stepup: Done}}}
states: {A: {PASSWORD, results: {ok: Done}}}",
    );
    let mut client = logged_in(&bench).await;
    client.method = Method::Stepup;
    let mut store = Watched::new(&bench, Some((&mut client, usize::MAX)));
    store.scan_takes = Duration::from_secs(120);
    assert_eq!(end_sessions_of(&store, &"alice".parse().unwrap(), &*bench.clock).await.unwrap(), 1);
    assert!(principal(&client).await.is_none());
}

#[tokio::test]
async fn a_revocation_reaches_a_login_that_is_not_yet_stored_whichever_state_names_its_user() {
    let flow = "states: {A: {PASSWORD, results: {ok: Done}}}";
    for (revoked, is_refused) in [("alice", true), ("bob", false)] {
        let bench = bench(flow);
        let (engine, interruption) = interrupted(&bench, flow);
        let (store, clock) = (bench.store.clone(), bench.clock.clone());
        // The last call of a login is its commit.
        let mut first = Client::new(engine.clone(), "default");
        post(&mut first, ALICE).await;
        interruption.before_call(interruption.calls() - 1, async move {
            end_sessions_of(&*store, &revoked.parse().unwrap(), &*clock).await.unwrap();
        });
        let mut client = Client::new(engine, "default");
        let reply = client.post(ALICE).await;
        assert_eq!(matches!(reply, Err(Refusal::Busy)), is_refused, "{reply:?}");
        assert_eq!(principal(&client).await.is_none(), is_refused);
    }
}

#[tokio::test]
async fn a_session_that_cannot_be_ended_is_an_error_and_shields_no_other() {
    let bench = with_domain("");
    for _ in 0..10 {
        logged_in(&bench).await;
    }
    let (first, mut store) = (entries(&bench).await.remove(0), Watched::new(&bench, None));
    store.broken = Some(Key::new("session", first.1.value.clone()));
    let ended = end_sessions_of(&store, &"alice".parse().unwrap(), &*bench.clock).await;
    assert_eq!(ended.unwrap_err().to_string(), "a bad sector");
    assert_eq!(entries(&bench).await, [first]);
}

#[tokio::test]
async fn a_session_stays_listed_for_as_long_as_use_keeps_it_and_its_entry_is_seldom_written() {
    let bench = with_domain("inactiveInterval: 100, maxLifetime: 86400");
    let (client, mut written) = (logged_in(&bench).await, 0);
    for _ in 0..100 {
        let before = entries(&bench).await;
        bench.clock.advance(Duration::from_secs(60));
        assert!(principal(&client).await.is_some());
        bench.engine.save_activity().await.unwrap();
        let session = bench.store.scan("session", None, 1, bench.clock.now()).await.unwrap();
        let after = entries(&bench).await;
        assert!(after[0].1.expires >= session[0].1.expires);
        written += usize::from(after != before);
    }
    assert_eq!(written, 10, "once in ten minutes");
    assert_eq!(revoke(&bench, "alice").await, 1);
    assert!(principal(&client).await.is_none());
}

#[tokio::test]
async fn the_entry_of_a_session_that_has_run_out_counts_for_nothing_and_runs_out_too() {
    let bench = with_domain("inactiveInterval: 100");
    logged_in(&bench).await;
    bench.clock.advance(Duration::from_secs(220));
    assert_eq!(entries(&bench).await.len(), 1);
    assert_eq!((ids(&bench, "alice").await.len(), revoke(&bench, "alice").await), (0, 0));
    bench.clock.advance(Duration::from_secs(600));
    assert_eq!(entries(&bench).await, []);
}

#[tokio::test]
async fn a_session_of_two_users_is_in_both_lists_until_each_leaves_it() {
    let bench = with_domain("");
    let mut client = logged_in(&bench).await;
    client.domain = "other".into();
    post(&mut client, BOB).await;
    assert_eq!(ids(&bench, "alice").await, ids(&bench, "bob").await);
    assert_eq!(entries(&bench).await.len(), 2);
    client.method = Method::Logout;
    assert_eq!(post(&mut client, &[("submit", "continue")]).await, "(logout) => Logout");
    assert_eq!((entries(&bench).await.len(), revoke(&bench, "bob").await), (1, 0));
    assert_eq!(revoke(&bench, "alice").await, 1);
}

#[tokio::test]
async fn an_unfinished_flow_is_listed_for_the_user_whom_it_has_last_named() {
    let bench = bench(
        "states: {A: {PASSWORD, results: {ok: B}}, B: {PASSWORD, results: {ok: C}}, C: {PASSWORD}}",
    );
    let mut client = bench.client();
    assert_eq!(post(&mut client, ALICE).await, "A:ok B => Wait");
    assert_eq!(ids(&bench, "alice").await.len(), 1);
    assert_eq!(post(&mut client, BOB).await, "B:ok C => Wait");
    assert_eq!(entries(&bench).await.len(), 1);
    assert_eq!((revoke(&bench, "alice").await, revoke(&bench, "bob").await), (0, 1));
}

#[tokio::test]
async fn one_session_is_ended_by_its_id_and_only_for_its_user() {
    let bench = with_domain("");
    let first = logged_in(&bench).await;
    let id = ids(&bench, "alice").await.remove(0);
    let second = logged_in(&bench).await;
    for (user, id, is_ended) in [("bob", &*id, false), ("alice", "x", false), ("alice", &id, true)]
    {
        let user = user.parse().unwrap();
        let ended = end_session_of(&*bench.store, &user, id, &*bench.clock).await;
        assert_eq!((ended.unwrap(), principal(&first).await.is_none()), (is_ended, is_ended));
    }
    assert!(principal(&second).await.is_some());
}

/// Entries of this shape are in users' stores, so this test never changes.
#[tokio::test]
async fn an_entry_is_named_by_user_and_handle_and_holds_the_sessions_hash() {
    let bench = with_domain("");
    logged_in(&bench).await;
    let now = bench.clock.now();
    let (key, record) = bench.store.scan("session", None, 1, now).await.unwrap().remove(0);
    let session: serde_json::Value = serde_json::from_slice(&record.value).unwrap();
    let handle = session["handle"].as_u64().unwrap().to_be_bytes();
    let user = Sha256::digest(b"\0\0\0\0\0\0\0\x05alice");
    let entry = Key::new("session-of", [&user[..], &handle].concat());
    assert_eq!(bench.store.get(&entry, now).await.unwrap().unwrap().value, key.id());
}
