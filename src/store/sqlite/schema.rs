//! The tables, and the steps that bring an older file up to date.

use rusqlite::{Connection, TransactionBehavior};

use super::SqliteError;

/// Marks a file as ours: "AGph".
const APPLICATION_ID: i32 = 0x4147_7068;

/// Step `n` takes a file from version `n` to `n + 1`. Add steps; never change a released one.
pub(super) const MIGRATIONS: &[&str] = &["
    CREATE TABLE records (
        kind    TEXT    NOT NULL,
        id      BLOB    NOT NULL,
        version INTEGER NOT NULL,
        expires INTEGER, -- microseconds since 1970, or NULL for never
        value   BLOB    NOT NULL,
        PRIMARY KEY (kind, id)
    ) STRICT;
    CREATE INDEX records_by_expiry ON records (expires) WHERE expires IS NOT NULL;
"];

/// Takes the steps that the file lacks: all of them or none.
pub(super) fn migrate(connection: &mut Connection, steps: &[&str]) -> Result<(), SqliteError> {
    if version(connection, steps)? == steps.len() {
        return Ok(());
    }
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    // Read again under the lock, since another process may have come first.
    let taken = version(&transaction, steps)?;
    for (reached, step) in (1..).zip(steps).skip(taken) {
        transaction.execute_batch(step)?;
        transaction.pragma_update(None, "user_version", reached)?;
    }
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    Ok(transaction.commit()?)
}

/// How many of `steps` the file has taken, unless it is another program's or a newer version's.
pub(super) fn version(connection: &Connection, steps: &[&str]) -> Result<usize, SqliteError> {
    let (owner, found, is_empty): (i32, u32, bool) = connection.query_row(
        "SELECT application_id, user_version, NOT EXISTS (SELECT 1 FROM sqlite_schema)
         FROM pragma_application_id, pragma_user_version",
        [],
        |row| row.try_into(),
    )?;
    match (owner, found) {
        (0, 0) if is_empty => Ok(0),
        (APPLICATION_ID, _) => known(found, steps),
        _ => Err(SqliteError::Foreign),
    }
}

/// Fails if a newer authgraph has migrated the file since this one opened it.
pub(super) fn require_known(connection: &Connection) -> Result<(), SqliteError> {
    let found =
        connection.prepare_cached("PRAGMA user_version")?.query_row([], |row| row.get(0))?;
    known(found, MIGRATIONS).map(drop)
}

fn known(found: u32, steps: &[&str]) -> Result<usize, SqliteError> {
    let version = usize::try_from(found).ok().filter(|&version| version <= steps.len());
    version.ok_or(SqliteError::Newer { found, known: steps.len() })
}
