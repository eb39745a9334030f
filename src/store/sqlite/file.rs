//! Creating the file and connecting to it, perhaps while another process does the same.

use std::fs::OpenOptions;
use std::io;
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::{SqliteError, schema};

/// A writer tries for another process's lock this many times, [`LOCK_PAUSE`] apart. SQLite's
/// own back-off tries too seldom to get a turn beside a busy server.
const LOCK_TRIES: i32 = 5000;
const LOCK_PAUSE: Duration = Duration::from_millis(1);

/// A reader waits only while another process recovers the log after a crash.
const READER_PATIENCE: Duration = Duration::from_millis(250);

/// The size to which the log shrinks after a burst of writes.
const LOG_BYTES: i64 = 16 << 20;

/// How full the log gets before it is folded into the file: nearly [`LOG_BYTES`], and four times
/// SQLite's default, so that a page which many logins change is copied less often.
const LOG_PAGES: i64 = 4000;

pub(super) fn open_for_writing(path: &Path) -> Result<Connection, SqliteError> {
    create_private(path)?;
    let mut connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    connection.busy_handler(Some(wait_for_lock))?;
    // Before the first change, so that a file that is not ours stays as it is.
    schema::version(&connection, schema::MIGRATIONS)?;
    connection.busy_timeout(Duration::ZERO)?;
    start_log(&connection)?;
    connection.busy_handler(Some(wait_for_lock))?;
    connection.pragma_update(None, "journal_size_limit", LOG_BYTES)?;
    connection.pragma_update(None, "wal_autocheckpoint", LOG_PAGES)?;
    connection.pragma_update(None, "secure_delete", "FAST")?;
    // Only this reaches the disk itself on macOS. Other systems ignore it.
    connection.pragma_update(None, "fullfsync", true)?;
    schema::migrate(&mut connection, schema::MIGRATIONS)?;
    Ok(connection)
}

pub(super) fn open_for_reading(path: &Path) -> rusqlite::Result<Connection> {
    let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    connection.busy_timeout(READER_PATIENCE)?;
    Ok(connection)
}

fn connect(path: &Path, access: OpenFlags) -> rusqlite::Result<Connection> {
    Connection::open_with_flags(path, access | OpenFlags::SQLITE_OPEN_NO_MUTEX)
}

/// SQLite would let everyone read a new file. Its log and index take the file's mode.
fn create_private(path: &Path) -> io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    // Never open a file that exists: closing it would drop this process's locks on it.
    match options.write(true).create_new(true).open(path) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        Err(_) if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        _ => Ok(()),
    }
}

fn start_log(connection: &Connection) -> Result<(), SqliteError> {
    // SQLite does not call the busy handler when two processes make this switch at once, so
    // the waiting is done here.
    let mut tries = 0;
    loop {
        let mode = connection.query_row("PRAGMA journal_mode = WAL", [], |row| row.get(0));
        match mode.as_ref().map(String::as_str).map_err(rusqlite::Error::sqlite_error_code) {
            Ok("wal") => return Ok(()),
            Err(Some(ErrorCode::DatabaseBusy)) if wait_for_lock(tries) => tries += 1,
            _ => return Err(mode.map_or_else(SqliteError::Sql, |_| SqliteError::NoLog)),
        }
    }
}

fn wait_for_lock(tries: i32) -> bool {
    std::thread::sleep(LOCK_PAUSE);
    tries < LOCK_TRIES
}
