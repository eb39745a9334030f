//! What can be wrong with a SQLite file.

/// Why the file cannot be used.
#[derive(Debug, thiserror::Error)]
pub(super) enum SqliteError {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Sql(#[from] rusqlite::Error),
    #[error("it is the database of another program")]
    Foreign,
    #[error("a newer authgraph has given it schema version {found}, and this one knows {known}")]
    Newer { found: u32, known: usize },
    #[error("its file system does not support a write-ahead log; use a local disk")]
    NoLog,
}
