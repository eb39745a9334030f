//! The store in PostgreSQL. Each operation is one statement, and so one round trip.

mod address;
mod connection;
mod schema;

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::store::{
    Change, Commit, Durability, Expect, Key, Record, Store, StoreError, Version, Write,
};
use jiff::Timestamp;
use tokio_postgres::Row;

pub(super) use address::PostgresAddress;
use connection::{Connection, Server, failure};

use super::pool::{PATIENCE, Pools, patience_for};

/// The most records that one transaction sweeps, so that no login waits long for its locks.
const SWEEP_BATCH: i64 = 500;

/// Includes the wait for another node's migration.
const MIGRATION_TIME: Duration = Duration::from_secs(600);

pub(super) struct PostgresStore(Pools<Server>);

impl PostgresStore {
    /// Connects, and creates or migrates the tables where needed.
    pub(super) async fn open(address: &PostgresAddress) -> Result<Self, StoreError> {
        let pools = Pools::new(Server::new(address)?, address.connections);
        pools.writes.run(MIGRATION_TIME, |to| async move { schema::migrate(&to).await }).await?;
        Ok(Self(pools))
    }
}

#[async_trait]
impl Store for PostgresStore {
    async fn get(&self, key: &Key, now: Timestamp) -> Result<Option<Record>, StoreError> {
        const GET: &str = "SELECT value, version, expires FROM authgraph_records
            WHERE kind = $1 AND id = $2 AND (expires IS NULL OR expires > $3)";
        let (key, now) = (key.clone(), now.as_microsecond());
        let rows = self.0.reads.run(PATIENCE, move |to| async move {
            to.query(GET, &[&key.kind(), &key.id(), &now]).await
        });
        rows.await?.first().map(read_record).transpose()
    }

    async fn commit(
        &self,
        mut writes: Vec<Write>,
        durability: Durability,
        now: Timestamp,
    ) -> Result<Commit, StoreError> {
        writes.sort_unstable_by(|one, other| one.key.cmp(&other.key));
        let time = patience_for(writes.len());
        let work = self
            .0
            .writes
            .run(time, move |to| async move { commit(&to, &writes, durability, now).await });
        work.await
    }

    async fn scan(
        &self,
        kind: &'static str,
        after: Option<&[u8]>,
        limit: usize,
        now: Timestamp,
    ) -> Result<Vec<(Key, Record)>, StoreError> {
        const SCAN: &str = "SELECT value, version, expires, id FROM authgraph_records
            WHERE kind = $1 AND id >= $2 AND (expires IS NULL OR expires > $3) ORDER BY id LIMIT $4";
        // No id sorts between another and that one with a zero byte added.
        let first = after.map_or_else(Vec::new, |id| [id, &[0]].concat());
        let (limit, now) = (i64::try_from(limit).unwrap_or(i64::MAX), now.as_microsecond());
        let rows = self.0.reads.run(PATIENCE, move |to| async move {
            to.query(SCAN, &[&kind, &first, &now, &limit]).await
        });
        let entry = |row: &Row| {
            let id: Vec<u8> = row.try_get(3).map_err(failure)?;
            Ok((Key::new(kind, id), read_record(row)?))
        };
        rows.await?.iter().map(entry).collect()
    }

    async fn sweep(&self, now: Timestamp) -> Result<(), StoreError> {
        // It waits for no lock, so every node can sweep at once.
        const SWEEP: &str = "DELETE FROM authgraph_records WHERE ctid = ANY (ARRAY (
            SELECT ctid FROM authgraph_records WHERE expires <= $1 LIMIT $2 FOR UPDATE SKIP LOCKED
        )) RETURNING true";
        let now = now.as_microsecond();
        loop {
            let swept = self.0.writes.run(PATIENCE, move |to| async move {
                to.query(SWEEP, &[&now, &SWEEP_BATCH]).await
            });
            if swept.await?.len() < SWEEP_BATCH as usize {
                return Ok(());
            }
        }
    }
}

async fn commit(
    connection: &Connection,
    writes: &[Write],
    durability: Durability,
    now: Timestamp,
) -> Result<Commit, StoreError> {
    const COMMIT: &str = "SELECT authgraph_commit($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
        FROM authgraph_schema WHERE version = $11";
    let (kinds, ids): (Vec<_>, Vec<_>) =
        writes.iter().map(|write| (write.key.kind(), write.key.id())).unzip();
    let (expectations, expected): (Vec<_>, Vec<_>) = writes
        .iter()
        .map(|write| match write.expect {
            Expect::Anything => ("anything", None),
            Expect::Absent => ("absent", None),
            Expect::Version(version) => ("version", Some(version.0.cast_signed())),
        })
        .unzip();
    let (changes, versions, expiries, values): (Vec<_>, Vec<_>, Vec<_>, Vec<_>) = writes
        .iter()
        .map(|write| match &write.change {
            Change::Put(Record { value, version, expires, .. }) => {
                let expires = expires.map(Timestamp::as_microsecond);
                ("put", version.0.cast_signed(), expires, value.as_slice())
            }
            Change::Delete => ("delete", 0, None, [].as_slice()),
            Change::Keep => ("keep", 0, None, [].as_slice()),
        })
        .collect();
    let (now, is_durable) = (now.as_microsecond(), durability == Durability::Durable);
    let rows = connection
        .query(
            COMMIT,
            &[
                &kinds,
                &ids,
                &expectations,
                &expected,
                &changes,
                &versions,
                &expiries,
                &values,
                &now,
                &is_durable,
                &schema::VERSION,
            ],
        )
        .await?;
    let newer = || StoreError::new("a newer authgraph has migrated the database");
    let is_applied = rows.first().ok_or_else(newer)?.try_get(0).map_err(failure)?;
    Ok(if is_applied { Commit::Applied } else { Commit::Conflict })
}

fn read_record(row: &Row) -> Result<Record, StoreError> {
    let version = Version(row.try_get::<_, i64>(1).map_err(failure)?.cast_unsigned());
    let expires = row.try_get::<_, Option<i64>>(2).map_err(failure)?;
    let expires = expires.map(Timestamp::from_microsecond).transpose().map_err(StoreError::new)?;
    Ok(Record::stored(row.try_get(0).map_err(failure)?, version, expires))
}
