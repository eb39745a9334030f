//! The tables, and the steps that bring an older database up to date.

use authgraph_engine::store::StoreError;

use super::connection::{Connection, failure};

/// Step `n` takes a database from version `n` to `n + 1`. Add steps; never change a released one.
const MIGRATIONS: &[&str] = &[include_str!("1.sql")];

pub(super) const VERSION: i32 = MIGRATIONS.len() as i32;

/// Nodes that start together take turns. The number is "AGph".
const LOCK: &str = "BEGIN; SET LOCAL lock_timeout = 0; SELECT pg_advisory_xact_lock(1095200872)";

/// Takes the steps that the database lacks: all of them or none. If it lacks none, that needs no
/// right to create anything.
pub(super) async fn migrate(connection: &Connection) -> Result<(), StoreError> {
    if version(connection).await? == MIGRATIONS.len() {
        return Ok(());
    }
    // After an error the pool closes the connection, which undoes the transaction.
    connection.execute(LOCK).await?;
    // Read again under the lock, since another node may have come first.
    for step in MIGRATIONS.iter().skip(version(connection).await?) {
        connection.execute(step).await?;
    }
    connection.execute(&format!("UPDATE authgraph_schema SET version = {VERSION}; COMMIT")).await
}

async fn version(connection: &Connection) -> Result<usize, StoreError> {
    // Not `to_regclass`, whose cache may not know of a table that was made while we waited.
    const EXISTS: &str = "SELECT FROM pg_tables
        WHERE tablename = 'authgraph_schema' AND schemaname = ANY (current_schemas(false))";
    if connection.query(EXISTS, &[]).await?.is_empty() {
        return Ok(0);
    }
    let rows = connection.query("SELECT version FROM authgraph_schema", &[]).await?;
    let [row] = rows.as_slice() else {
        return Err(StoreError::new("the table authgraph_schema must have exactly one row"));
    };
    let found: i32 = row.try_get(0).map_err(failure)?;
    usize::try_from(found).ok().filter(|&found| found <= MIGRATIONS.len()).ok_or_else(|| {
        StoreError::new(format!(
            "a newer authgraph has given it schema version {found}, and this one knows {VERSION}"
        ))
    })
}
