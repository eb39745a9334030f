//! The SQL for each operation on records.

use authgraph_engine::store::{Change, Commit, Expect, Key, Record, Version, Write};
use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, Result, Row, params};

pub(super) fn get(connection: &Connection, key: &Key, now: Timestamp) -> Result<Option<Record>> {
    const GET: &str = "SELECT value, version, expires FROM records WHERE kind = ?1 AND id = ?2";
    let record = connection.prepare_cached(GET)?.query_row((key.kind(), key.id()), read_record);
    Ok(record.optional()?.filter(|record| record.is_live(now)))
}

pub(super) fn scan(
    connection: &Connection,
    kind: &'static str,
    after: Option<Vec<u8>>,
    limit: usize,
    now: Timestamp,
) -> Result<Vec<(Key, Record)>> {
    const SCAN: &str = "SELECT value, version, expires, id FROM records
        WHERE kind = ?1 AND id >= ?2 AND (expires IS NULL OR expires > ?3) ORDER BY id LIMIT ?4";
    // No id sorts between another and that one with a zero byte added.
    let first = after.map_or_else(Vec::new, |id| [id, vec![0]].concat());
    let entry = |row: &Row<'_>| Ok((Key::new(kind, row.get::<_, Vec<u8>>(3)?), read_record(row)?));
    let mut scan = connection.prepare_cached(SCAN)?;
    scan.query_map((kind, first, now.as_microsecond(), as_limit(limit)), entry)?.collect()
}

/// The caller holds the write lock.
pub(super) fn commit(connection: &Connection, writes: &[Write], now: Timestamp) -> Result<Commit> {
    const PUT: &str = "INSERT INTO records (kind, id, version, expires, value)
        VALUES (?1, ?2, ?3, ?4, ?5)
        ON CONFLICT (kind, id) DO UPDATE SET version = ?3, expires = ?4, value = ?5";
    const DELETE: &str = "DELETE FROM records WHERE kind = ?1 AND id = ?2";
    for write in writes.iter().filter(|write| write.expect != Expect::Anything) {
        if !write.expect.holds(get(connection, &write.key, now)?.map(|record| record.version)) {
            return Ok(Commit::Conflict);
        }
    }
    for write in writes {
        let (kind, id) = (write.key.kind(), write.key.id());
        match &write.change {
            Change::Put(record) => {
                let version = record.version.0.cast_signed();
                let expires = record.expires.map(Timestamp::as_microsecond);
                let row = params![kind, id, version, expires, record.value];
                connection.prepare_cached(PUT)?.execute(row)?
            }
            Change::Delete => connection.prepare_cached(DELETE)?.execute((kind, id))?,
            Change::Keep => 0,
        };
    }
    Ok(Commit::Applied)
}

/// Deletes up to `limit` expired records, and says how many.
pub(super) fn sweep(connection: &Connection, limit: usize, now: Timestamp) -> Result<usize> {
    const SWEEP: &str = "DELETE FROM records
        WHERE rowid IN (SELECT rowid FROM records WHERE expires <= ?1 LIMIT ?2)";
    connection.prepare_cached(SWEEP)?.execute((now.as_microsecond(), as_limit(limit)))
}

fn read_record(row: &Row<'_>) -> Result<Record> {
    let time = |microseconds| {
        Timestamp::from_microsecond(microseconds)
            .map_err(|_| rusqlite::Error::IntegralValueOutOfRange(2, microseconds))
    };
    let version = Version(row.get::<_, i64>(1)?.cast_unsigned());
    let expires = row.get::<_, Option<i64>>(2)?.map(time).transpose()?;
    Ok(Record::stored(row.get(0)?, version, expires))
}

fn as_limit(limit: usize) -> i64 {
    limit.try_into().unwrap_or(i64::MAX)
}
