//! A store in Redis, for the sessions. `store.lua` says how records are kept.

mod address;
mod connection;

use std::sync::LazyLock;

use async_trait::async_trait;
use authgraph_engine::store::{
    Change, Commit, Durability, Expect, Key, Record, Store, StoreError, Version, Write,
};
use jiff::Timestamp;
use redis::{FromRedisValue, Script, ScriptInvocation, cmd};

pub(super) use address::RedisAddress;
use connection::{Server, failure};

use super::pool::{PATIENCE, Pool, Pools};

const SCHEMA_VERSION: u32 = 1;

const RECORDS: &str = "authgraph:records";
const KEYS: [&str; 4] = ["authgraph:schema", RECORDS, "authgraph:by-name", "authgraph:by-expiry"];

/// The most records that one script scans or sweeps, since Redis does nothing else meanwhile.
const BATCH: usize = 500;

static SCRIPT: LazyLock<Script> = LazyLock::new(|| Script::new(include_str!("store.lua")));

pub(super) struct RedisStore(Pools<Server>);

impl RedisStore {
    pub(super) async fn open(address: &RedisAddress) -> Result<Self, StoreError> {
        let pools = Pools::new(Server::new(address)?, address.connections);
        run::<()>(&pools.writes, call("open", Timestamp::UNIX_EPOCH)).await?;
        Ok(Self(pools))
    }
}

#[async_trait]
impl Store for RedisStore {
    async fn get(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        let name = name(key.kind(), key.id());
        let stored = self.0.reads.run(PATIENCE, move |mut to| async move {
            cmd("HGET").arg(RECORDS).arg(name).query_async(&mut to).await.map_err(failure)
        });
        let stored: Option<Vec<u8>> = stored.await?;
        Ok(stored.as_deref().map(decode).transpose()?.filter(|record| record.is_live(now)))
    }

    /// The server's settings decide how durable it is.
    async fn commit(
        &self,
        writes: Vec<Write>,
        _: Durability,
        now: Timestamp,
    ) -> Result<Commit, StoreError> {
        let mut commit = call("commit", now);
        for write in &writes {
            commit.arg(name(write.key.kind(), write.key.id()));
            match write.expect {
                Expect::Anything => commit.arg("anything"),
                Expect::Absent => commit.arg("absent"),
                Expect::Version(version) => commit.arg(hex(version)),
            };
            match &write.change {
                Change::Put(record) => commit.arg(encode(record)),
                Change::Delete => commit.arg("delete"),
                Change::Keep => commit.arg("keep"),
            };
        }
        Ok(if run(&self.0.writes, commit).await? { Commit::Applied } else { Commit::Conflict })
    }

    async fn scan(
        &self,
        kind: &'static str,
        after: Option<&[u8]>,
        limit: usize,
        now: Timestamp,
    ) -> Result<Vec<(Key, Record)>, StoreError> {
        // A bound that starts with `[` is inside the range, and one with `(` outside.
        let bound = |bracket: &[u8], name: &[u8]| [bracket, name].concat();
        let prefix = name(kind, &[]);
        let mut from = after.map_or(bound(b"[", &prefix), |id| bound(b"(", &name(kind, id)));
        let mut found = Vec::new();
        while found.len() < limit {
            let wanted = BATCH.min(limit - found.len());
            let mut scan = call("scan", now);
            scan.arg(&from).arg(format!("({kind}\x01")).arg(wanted);
            let page: Vec<(Vec<u8>, Vec<u8>)> = run(&self.0.reads, scan).await?;
            for (name, stored) in &page {
                let (id, record) = (name.strip_prefix(&*prefix).unwrap_or(name), decode(stored)?);
                found.extend(record.is_live(now).then(|| (Key::new(kind, id), record)));
            }
            let Some((last, _)) = page.get(wanted - 1) else { break };
            from = bound(b"(", last);
        }
        Ok(found)
    }

    async fn sweep(&self, now: Timestamp) -> Result<(), StoreError> {
        loop {
            let mut sweep = call("sweep", now);
            sweep.arg(BATCH);
            if run::<usize>(&self.0.writes, sweep).await? < BATCH {
                return Ok(());
            }
        }
    }
}

fn call(operation: &str, now: Timestamp) -> ScriptInvocation<'static> {
    let mut call = SCRIPT.key(&KEYS);
    call.arg(operation).arg(SCHEMA_VERSION).arg(now.as_microsecond());
    call
}

async fn run<T: FromRedisValue + Send + 'static>(
    pool: &Pool<Server>,
    call: ScriptInvocation<'static>,
) -> Result<T, StoreError> {
    pool.run(PATIENCE, |mut to| async move { call.invoke_async(&mut to).await.map_err(failure) })
        .await
}

fn name(kind: &str, id: &[u8]) -> Vec<u8> {
    [kind.as_bytes(), &[0], id].concat()
}

fn hex(version: Version) -> String {
    format!("{:016x}", version.0)
}

fn encode(record: &Record) -> Vec<u8> {
    let expires = record.expires.map(|time| time.as_microsecond().to_string()).unwrap_or_default();
    [hex(record.version).as_bytes(), expires.as_bytes(), b":", &record.value].concat()
}

fn decode(stored: &[u8]) -> Result<Record, StoreError> {
    let read = || {
        let mut parts = stored.splitn(2, |&byte| byte == b':');
        let (version, expires) = str::from_utf8(parts.next()?).ok()?.split_at_checked(16)?;
        let expires = match expires {
            "" => None,
            number => Some(Timestamp::from_microsecond(number.parse().ok()?).ok()?),
        };
        let version = Version(u64::from_str_radix(version, 16).ok()?);
        Some(Record::stored(parts.next()?.to_vec(), version, expires))
    };
    read().ok_or_else(|| failure("a record has an unknown format"))
}
