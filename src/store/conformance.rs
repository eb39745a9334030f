//! What every [`Store`] must do. A new store joins with a function that gives [`Nodes`].

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use authgraph_engine::store::{
    Commit, Count, Durability, Expect, Key, Limit, Record, Store, Version, Write, count, spend,
};
use jiff::Timestamp;
use tokio::task::JoinSet;

use super::StoreUrl;

macro_rules! rules {
    ($($rule:ident),* $(,)?) => {
        rules!(@each memory, Nodes::in_memory(), $($rule),*);
        rules!(@each sqlite, Nodes::on_sqlite(), $($rule),*);

        #[tokio::test(flavor = "multi_thread", worker_threads = 4)]
        #[ignore = "interop/test_stores.py runs it on each server that it starts"]
        async fn a_server_conforms() {
            let nodes = Nodes::on_server().await;
            $(
                nodes.empty().await;
                $rule(&nodes).await;
                println!("holds: {}", stringify!($rule));
            )*
        }
    };
    (@each $store:ident, $nodes:expr, $($rule:ident),*) => {
        mod $store {
            use super::*;
            $(
                #[tokio::test(flavor = "multi_thread", worker_threads = 4)]
                async fn $rule() {
                    super::$rule(&$nodes.await).await;
                }
            )*
        }
    };
}

rules!(
    another_node_reads_what_a_commit_wrote,
    bytes_versions_and_times_come_back_exactly,
    kinds_are_apart,
    a_write_needs_what_it_expects,
    one_conflict_stops_every_write,
    a_check_changes_nothing,
    a_record_is_absent_from_the_moment_it_expires,
    a_put_replaces_the_expiry,
    a_scan_pages_through_live_records_in_byte_order,
    a_sweep_frees_all_expired_records_and_no_other,
    no_read_is_older_than_a_commit_that_has_returned,
    a_recent_read_is_at_most_half_a_second_behind,
    racers_spend_a_value_once,
    racers_get_no_extra_attempt,
    racing_commits_are_each_whole,
    racers_that_check_each_other_do_not_both_win,
    commits_in_opposite_orders_do_not_block_each_other,
);

/// One empty store, as two nodes have opened it.
struct Nodes {
    one: Arc<dyn Store>,
    other: Arc<dyn Store>,
    _place: Box<dyn Any>,
}

impl Nodes {
    async fn in_memory() -> Self {
        let store = StoreUrl::Memory.open().await.unwrap();
        Self { one: store.clone(), other: store, _place: Box::new(()) }
    }

    async fn on_sqlite() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let url = StoreUrl::Sqlite(folder.path().join("store.db"));
        let (one, other) = (url.open().await.unwrap(), url.open().await.unwrap());
        Self { one, other, _place: Box::new(folder) }
    }

    /// The last server that `AUTHGRAPH_TEST_STORE` names.
    async fn on_server() -> Self {
        let url = std::env::var("AUTHGRAPH_TEST_STORE").expect("AUTHGRAPH_TEST_STORE is not set");
        let Ok(StoreUrl::Servers(servers)) = url.parse() else { panic!("it names no server") };
        let (one, other) = tokio::join!(servers.open_last(), servers.open_last());
        Self { one, other, _place: Box::new(()) }
    }

    async fn empty(&self) {
        let records = self.one.scan(KIND, None, usize::MAX, Timestamp::MIN).await.unwrap();
        let deletes = records.into_iter().map(|(key, _)| Write::delete(key, Expect::Anything));
        assert_eq!(self.commit(deletes.collect::<Vec<_>>(), at(0)).await, Commit::Applied);
    }

    async fn commit(&self, writes: impl Into<Vec<Write>>, now: Timestamp) -> Commit {
        self.one.commit(writes.into(), Durability::Durable, now).await.unwrap()
    }

    async fn put(&self, key: &Key, value: &str, expires: Option<Timestamp>) -> Record {
        let record = Record::new(value.into(), expires);
        let write = Write::put(key.clone(), Expect::Anything, record.clone());
        assert_eq!(self.commit([write], at(0)).await, Commit::Applied);
        record
    }

    async fn get(&self, key: &Key, now: Timestamp) -> Option<Record> {
        self.other.get(key, now).await.unwrap()
    }

    async fn ids(&self, after: Option<&[u8]>, limit: usize, now: Timestamp) -> Vec<Vec<u8>> {
        let found = self.other.scan(KIND, after, limit, now).await.unwrap();
        found.iter().map(|(key, _)| key.id().to_vec()).collect()
    }

    /// Runs `racers` tasks at once, half of them on each node.
    async fn race<T: Send + 'static, F: Future<Output = T> + Send + 'static>(
        &self,
        racers: usize,
        racer: impl Fn(Arc<dyn Store>) -> F,
    ) -> Vec<T> {
        let stores = [&self.one, &self.other].into_iter().cycle().take(racers);
        stores.cloned().map(racer).collect::<JoinSet<T>>().join_all().await
    }
}

const KIND: &str = "test";
const MINUTE: Duration = Duration::from_secs(60);

fn key(id: impl Into<Vec<u8>>) -> Key {
    Key::new(KIND, id)
}

fn at(microseconds: i64) -> Timestamp {
    Timestamp::from_microsecond(1_893_456_000_000_000 + microseconds).unwrap()
}

fn put(key: &Key, expect: Expect) -> Write {
    Write::put(key.clone(), expect, Record::new(b"new".into(), None))
}

async fn another_node_reads_what_a_commit_wrote(nodes: &Nodes) {
    let key = key("a");
    for durability in [Durability::Durable, Durability::Relaxed] {
        assert_eq!(nodes.get(&key, at(0)).await, None);
        let record = Record::new(b"value".into(), None);
        let write = Write::put(key.clone(), Expect::Absent, record.clone());
        let commit = nodes.one.commit(vec![write], durability, at(0)).await;
        assert_eq!(commit.unwrap(), Commit::Applied);
        assert_eq!(nodes.get(&key, at(0)).await, Some(record));
        let delete = Write::delete(key.clone(), Expect::Anything);
        assert_eq!(nodes.commit([delete], at(0)).await, Commit::Applied);
    }
    assert_eq!(nodes.commit([], at(0)).await, Commit::Applied);
}

async fn bytes_versions_and_times_come_back_exactly(nodes: &Nodes) {
    let all_bytes: Vec<u8> = (0..=255).collect();
    for (id, value, version, expires) in [
        (Vec::new(), Vec::new(), 0, None),
        (all_bytes.clone(), all_bytes.repeat(4096), u64::MAX, Some(at(1))),
        (b"'; DROP TABLE records; --".into(), vec![0], 1 << 63, Some(at(123_456_789))),
    ] {
        let (key, record) = (key(id), Record::stored(value, Version(version), expires));
        let write = Write::put(key.clone(), Expect::Absent, record.clone());
        assert_eq!(nodes.commit([write], at(0)).await, Commit::Applied);
        assert_eq!(nodes.get(&key, at(0)).await, Some(record));
    }
    nodes.put(&key("last"), "value", Some(Timestamp::MAX)).await;
    let expires = nodes.get(&key("last"), at(0)).await.unwrap().expires.unwrap();
    assert_eq!(expires.as_microsecond(), Timestamp::MAX.as_microsecond());
}

async fn kinds_are_apart(nodes: &Nodes) {
    nodes.put(&Key::new("tes", "ta"), "value", None).await;
    nodes.put(&Key::new("tests", "a"), "value", None).await;
    assert_eq!(nodes.get(&key("a"), at(0)).await, None);
    assert_eq!(nodes.ids(None, 10, at(0)).await.len(), 0);
}

async fn a_write_needs_what_it_expects(nodes: &Nodes) {
    let key = key("a");
    let old = Expect::Version(nodes.put(&key, "old", None).await.version);
    let current = nodes.put(&key, "current", None).await;
    for expect in [Expect::Absent, old] {
        for write in [put(&key, expect), Write::delete(key.clone(), expect)] {
            assert_eq!(nodes.commit([write], at(0)).await, Commit::Conflict);
        }
    }
    assert_eq!(nodes.get(&key, at(0)).await.as_ref(), Some(&current));
    let delete = Write::delete(key.clone(), Expect::Version(current.version));
    assert_eq!(nodes.commit([delete.clone()], at(0)).await, Commit::Applied);
    assert_eq!(nodes.commit([delete], at(0)).await, Commit::Conflict);
}

async fn one_conflict_stops_every_write(nodes: &Nodes) {
    let (new, kept, taken) = (key("new"), key("kept"), key("taken"));
    let record = nodes.put(&kept, "value", None).await;
    nodes.put(&taken, "value", None).await;
    let writes = [
        put(&new, Expect::Absent),
        Write::delete(kept.clone(), Expect::Anything),
        Write::check(taken, Expect::Absent),
    ];
    assert_eq!(nodes.commit(writes, at(0)).await, Commit::Conflict);
    assert_eq!(nodes.get(&new, at(0)).await, None);
    assert_eq!(nodes.get(&kept, at(0)).await, Some(record));
}

async fn a_check_changes_nothing(nodes: &Nodes) {
    let (there, missing) = (key("there"), key("missing"));
    let record = nodes.put(&there, "value", Some(at(9))).await;
    let checks = [
        Write::check(there.clone(), Expect::Version(record.version)),
        Write::check(missing.clone(), Expect::Absent),
    ];
    assert_eq!(nodes.commit(checks, at(0)).await, Commit::Applied);
    assert_eq!(nodes.get(&there, at(0)).await, Some(record));
    assert_eq!(nodes.get(&missing, at(0)).await, None);
}

async fn a_record_is_absent_from_the_moment_it_expires(nodes: &Nodes) {
    let key = key("a");
    let version = Expect::Version(nodes.put(&key, "value", Some(at(10))).await.version);
    assert!(nodes.get(&key, at(9)).await.is_some());
    assert_eq!(nodes.ids(None, 10, at(9)).await, [b"a"]);
    assert_eq!(nodes.commit([put(&key, Expect::Absent)], at(9)).await, Commit::Conflict);

    assert_eq!(nodes.get(&key, at(10)).await, None);
    assert_eq!(nodes.ids(None, 10, at(10)).await.len(), 0);
    assert_eq!(nodes.commit([put(&key, version)], at(10)).await, Commit::Conflict);
    assert_eq!(nodes.commit([put(&key, Expect::Absent)], at(10)).await, Commit::Applied);
}

async fn a_put_replaces_the_expiry(nodes: &Nodes) {
    nodes.put(&key("a"), "value", Some(at(10))).await;
    let lasting = nodes.put(&key("a"), "value", None).await;
    nodes.one.sweep(at(20)).await.unwrap();
    assert_eq!(nodes.get(&key("a"), at(20)).await, Some(lasting));
    nodes.put(&key("a"), "value", Some(at(30))).await;
    assert_eq!(nodes.get(&key("a"), at(30)).await, None);
}

async fn a_scan_pages_through_live_records_in_byte_order(nodes: &Nodes) {
    let ids: [&[u8]; 7] = [b"", b"\0", b"B", b"a", b"a\0", b"ab", b"\xff"];
    for id in ids.iter().rev() {
        nodes.put(&key(*id), "value", None).await;
    }
    nodes.put(&key("A"), "expired", Some(at(1))).await;
    assert_eq!(nodes.ids(None, usize::MAX, at(1)).await, ids);
    assert_eq!(nodes.ids(None, 3, at(1)).await, ids[..3]);
    assert_eq!(nodes.ids(None, 0, at(1)).await.len(), 0);
    assert_eq!(nodes.ids(Some(b""), 1, at(1)).await, ids[1..2]);
    assert_eq!(nodes.ids(Some(b"a"), 2, at(1)).await, ids[4..6]);
    assert_eq!(nodes.ids(Some(b"aa"), 9, at(1)).await, ids[5..]);
    assert_eq!(nodes.ids(Some(b"\xff"), 9, at(1)).await.len(), 0);
    let record = nodes.get(&key(""), at(1)).await.unwrap();
    assert_eq!(nodes.other.scan(KIND, None, 1, at(1)).await.unwrap(), [(key(""), record)]);
}

async fn a_sweep_frees_all_expired_records_and_no_other(nodes: &Nodes) {
    let expiring = |id: u32| {
        Write::put(key(id.to_be_bytes()), Expect::Absent, Record::new(Vec::new(), Some(at(10))))
    };
    let many: Vec<Write> = (0..1700).map(expiring).collect();
    assert_eq!(nodes.commit(many, at(0)).await, Commit::Applied);
    nodes.put(&key("later"), "value", Some(at(11))).await;
    nodes.put(&key("never"), "value", None).await;
    nodes.one.sweep(at(10)).await.unwrap();
    // Asked about an earlier time, a store shows what it has only hidden.
    assert_eq!(nodes.ids(None, usize::MAX, at(0)).await, [b"later", b"never"]);
}

async fn no_read_is_older_than_a_commit_that_has_returned(nodes: &Nodes) {
    // Readers in the background keep any cache full and fresh.
    let is_over = Arc::new(AtomicBool::new(false));
    let readers = nodes.race(2, |store| {
        let is_over = is_over.clone();
        async move {
            while !is_over.load(Ordering::Relaxed) {
                store.get(&key("a"), at(0)).await.unwrap();
                tokio::task::yield_now().await;
            }
        }
    });
    let writer = async {
        for round in 0..200 {
            let record = nodes.put(&key("a"), &round.to_string(), None).await;
            for store in [&nodes.other, &nodes.one] {
                assert_eq!(store.get(&key("a"), at(0)).await.unwrap().as_ref(), Some(&record));
            }
        }
        is_over.store(true, Ordering::Relaxed);
    };
    tokio::join!(readers, writer);
}

async fn a_recent_read_is_at_most_half_a_second_behind(nodes: &Nodes) {
    let key = key("a");
    let recent = async |store: &Arc<dyn Store>, now| store.get_recent(&key, now).await.unwrap();
    assert_eq!(recent(&nodes.other, at(0)).await, None);
    let record = nodes.put(&key, "value", Some(at(10))).await;
    for store in [&nodes.one, &nodes.other] {
        assert_eq!(recent(store, at(9)).await.as_ref(), Some(&record));
        assert_eq!(recent(store, at(10)).await, None);
    }
    let delete = Write::delete(key.clone(), Expect::Anything);
    assert_eq!(nodes.commit([delete], at(0)).await, Commit::Applied);
    assert_eq!(recent(&nodes.one, at(0)).await, None);
    tokio::time::sleep(Duration::from_millis(500)).await;
    assert_eq!(recent(&nodes.other, at(0)).await, None);
}

async fn racers_spend_a_value_once(nodes: &Nodes) {
    for round in 0..10 {
        let racer = |store: Arc<dyn Store>| async move {
            spend(&*store, &key([round]), MINUTE, at(0)).await.unwrap()
        };
        assert_eq!(nodes.race(16, racer).await.iter().filter(|&&won| won).count(), 1);
    }
}

async fn racers_get_no_extra_attempt(nodes: &Nodes) {
    let racer = |store: Arc<dyn Store>| async move {
        match count(&*store, &key("attempts"), Limit::per(5, MINUTE), at(0)).await.unwrap() {
            Count::Within { remaining } => Some(remaining),
            Count::Exceeded => None,
        }
    };
    let mut remaining: Vec<u64> = nodes.race(64, racer).await.into_iter().flatten().collect();
    remaining.sort_unstable();
    assert_eq!(remaining, [0, 1, 2, 3, 4]);
}

async fn racing_commits_are_each_whole(nodes: &Nodes) {
    let racer = |store: Arc<dyn Store>| async move {
        let record = Record::new(Vec::new(), None);
        let own = key(record.version.0.to_be_bytes());
        let writes = vec![put(&own, Expect::Absent), put(&key("prize"), Expect::Absent)];
        (own, store.commit(writes, Durability::Relaxed, at(0)).await.unwrap())
    };
    for (own, commit) in nodes.race(64, racer).await {
        assert_eq!(nodes.get(&own, at(0)).await.is_some(), commit == Commit::Applied);
    }
    assert_eq!(nodes.ids(None, usize::MAX, at(0)).await.len(), 2);
}

async fn racers_that_check_each_other_do_not_both_win(nodes: &Nodes) {
    for round in 0..100 {
        let claim = async |store: &Arc<dyn Store>, own: u8, rival: u8| {
            let alone = Write::check(key([round, rival]), Expect::Absent);
            let writes = vec![alone, put(&key([round, own]), Expect::Anything)];
            store.commit(writes, Durability::Relaxed, at(0)).await.unwrap()
        };
        let (one, other) = tokio::join!(claim(&nodes.one, 0, 1), claim(&nodes.other, 1, 0));
        assert_ne!(one, other);
    }
}

async fn commits_in_opposite_orders_do_not_block_each_other(nodes: &Nodes) {
    let write = async |store: &Arc<dyn Store>, ids: Vec<u8>| {
        let record = Record::new(Vec::new(), None);
        let writes = ids.iter().map(|&id| Write::put(key([id]), Expect::Anything, record.clone()));
        store.commit(writes.collect(), Durability::Relaxed, at(0)).await.unwrap()
    };
    for _ in 0..20 {
        let (up, down) = ((0..100).collect(), (0..100).rev().collect());
        let commits = tokio::join!(write(&nodes.one, up), write(&nodes.other, down));
        assert_eq!(commits, (Commit::Applied, Commit::Applied));
        assert_eq!(nodes.get(&key([0]), at(0)).await, nodes.get(&key([99]), at(0)).await);
    }
}
