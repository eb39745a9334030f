//! What only the SQLite store does. The rest is in the conformance suite.

use std::path::PathBuf;

use authgraph_engine::store::Expect;
use rusqlite::Connection;
use tempfile::TempDir;

use super::*;

const NOW: Timestamp = Timestamp::UNIX_EPOCH;

fn place() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.db");
    (folder, path)
}

fn key() -> Key {
    Key::new("test", "a")
}

async fn put(store: &SqliteStore, value: &[u8]) -> Result<Commit, StoreError> {
    let write = Write::put(key(), Expect::Anything, Record::new(value.into(), None));
    store.commit(vec![write], Durability::Durable, NOW).await
}

async fn value(store: &SqliteStore) -> Vec<u8> {
    store.get(&key(), NOW).await.unwrap().unwrap().value
}

fn refusal(path: &Path) -> String {
    let before = std::fs::read(path).ok();
    let error = SqliteStore::open(path).err().unwrap().to_string();
    assert!(std::fs::read(path).ok() == before, "the file was changed");
    assert!(error.contains(path.to_str().unwrap()), "{error}");
    error
}

#[tokio::test]
async fn a_closed_store_is_one_file_that_holds_everything() {
    let (folder, path) = place();
    let store = SqliteStore::open(&path).unwrap();
    assert_eq!(put(&store, b"kept").await.unwrap(), Commit::Applied);
    assert_eq!(value(&store).await, b"kept");
    drop(store);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    assert_eq!(value(&SqliteStore::open(&path).unwrap()).await, b"kept");
}

#[cfg(unix)]
#[tokio::test]
async fn only_the_owner_can_read_the_file_its_log_and_its_index() {
    use std::os::unix::fs::PermissionsExt;
    let (folder, path) = place();
    let store = SqliteStore::open(&path).unwrap();
    assert_eq!(put(&store, b"secret").await.unwrap(), Commit::Applied);
    let files = folder.path().read_dir().unwrap().map(Result::unwrap);
    let modes = files.map(|file| file.metadata().unwrap().permissions().mode() & 0o777);
    assert_eq!(modes.collect::<Vec<_>>(), [0o600; 3]);
}

#[test]
fn a_new_file_can_be_opened_by_many_at_once() {
    for _ in 0..5 {
        let (_folder, path) = place();
        std::thread::scope(|scope| {
            for _ in 0..6 {
                scope.spawn(|| SqliteStore::open(&path).unwrap());
            }
        });
    }
}

#[test]
fn what_is_not_our_database_is_refused_and_left_alone() {
    let (folder, path) = place();
    Connection::open(&path).unwrap().execute_batch("CREATE TABLE accounts (id)").unwrap();
    assert!(refusal(&path).contains("another program"));
    std::fs::write(&path, "states:\n  Done: {class: done}\n").unwrap();
    assert!(refusal(&path).contains("not a database"));
    assert!(refusal(folder.path()).contains("is a directory"));
    assert!(refusal(&folder.path().join("missing/store.db")).contains("No such file"));
}

#[tokio::test]
async fn a_newer_schema_is_neither_opened_nor_written() {
    let (_folder, path) = place();
    let running = SqliteStore::open(&path).unwrap();
    Connection::open(&path).unwrap().pragma_update(None, "user_version", 99).unwrap();
    assert!(put(&running, b"old").await.unwrap_err().to_string().contains("newer authgraph"));
    drop(running);
    assert!(refusal(&path).contains("schema version 99"));
}

#[test]
fn a_migration_takes_only_the_missing_steps_and_all_of_them_or_none() {
    let mut connection = Connection::open_in_memory().unwrap();
    let steps = ["CREATE TABLE t (n); INSERT INTO t VALUES (1)", "UPDATE t SET n = n + 10", "oops"];
    let state = |connection: &Connection| {
        let n: i64 = connection.query_row("SELECT n FROM t", [], |row| row.get(0)).unwrap();
        (schema::version(connection, &steps).unwrap(), n)
    };
    schema::migrate(&mut connection, &steps[..1]).unwrap();
    schema::migrate(&mut connection, &steps).unwrap_err();
    assert_eq!(state(&connection), (1, 1));
    for _ in 0..2 {
        schema::migrate(&mut connection, &steps[..2]).unwrap();
        assert_eq!(state(&connection), (2, 11));
    }
}

#[tokio::test]
async fn a_full_disk_fails_the_write_and_loses_nothing() {
    let (_folder, path) = place();
    let store = SqliteStore::open(&path).unwrap();
    assert_eq!(put(&store, b"before").await.unwrap(), Commit::Applied);
    let fill = |connection: &Connection| connection.pragma_update(None, "max_page_count", 8);
    store.writer.run(Durability::Relaxed, Vec::new(), fill).await.unwrap();
    assert!(put(&store, &[0; 100_000]).await.unwrap_err().to_string().contains("full"));
    assert_eq!(value(&store).await, b"before");
    assert_eq!(put(&store, b"after").await.unwrap(), Commit::Applied);
}

#[tokio::test]
async fn writes_that_wait_together_are_flushed_if_one_is_durable() {
    const NORMAL: i64 = 1;
    const FULL: i64 = 2;
    let (_folder, path) = place();
    let writer = &SqliteStore::open(&path).unwrap().writer;
    let level = |durability| {
        writer.run(durability, Vec::new(), |connection| {
            connection.pragma_query_value(None, "synchronous", |row| row.get::<_, i64>(0))
        })
    };
    assert_eq!(level(Durability::Relaxed).await.unwrap(), NORMAL);
    assert_eq!(level(Durability::Durable).await.unwrap(), FULL);

    let (entered, mut is_inside) = tokio::sync::mpsc::unbounded_channel();
    let (release, released) = std::sync::mpsc::channel();
    let hold = writer
        .run(Durability::Relaxed, Vec::new(), move |_| Ok((entered.send(()), released.recv())));
    let group = async {
        is_inside.recv().await;
        let release = async { release.send(()) };
        tokio::join!(biased; level(Durability::Relaxed), level(Durability::Durable), release)
    };
    let (_, (relaxed, durable, _)) = tokio::join!(hold, group);
    assert_eq!((relaxed.unwrap(), durable.unwrap()), (FULL, FULL));
}

#[tokio::test]
async fn a_read_does_not_wait_for_another_process_that_writes() {
    let (_folder, path) = place();
    let store = SqliteStore::open(&path).unwrap();
    assert_eq!(put(&store, b"old").await.unwrap(), Commit::Applied);
    let other = Connection::open(&path).unwrap();
    other.execute_batch("BEGIN IMMEDIATE; UPDATE records SET value = x'6e6577'").unwrap();
    assert_eq!(value(&store).await, b"old");
    other.execute_batch("COMMIT").unwrap();
    std::thread::sleep(cache::LEASE);
    assert_eq!(value(&store).await, b"new");
}

#[cfg(unix)]
#[tokio::test]
async fn one_of_two_stores_has_the_cache_and_neither_misses_a_commit_of_the_other() {
    let (_folder, path) = place();
    let [first, second] = [(); 2].map(|()| SqliteStore::open(&path).unwrap());
    for round in 0..100 {
        for (writer, reader, byte) in [(&first, &second, round), (&second, &first, !round)] {
            assert_eq!(put(writer, &[byte]).await.unwrap(), Commit::Applied);
            assert_eq!([value(reader).await, value(writer).await], [[byte]; 2]);
        }
    }
    second.sweep(NOW).await.unwrap();
    assert!(first.cache.get(&key()).is_ok() && !second.cache.claim.is_ours());
    drop(first);
    second.sweep(NOW).await.unwrap();
    assert!(second.cache.claim.is_ours());
}

#[cfg(unix)]
#[tokio::test]
async fn our_own_writes_leave_other_records_in_the_cache() {
    let (_folder, path) = place();
    let store = SqliteStore::open(&path).unwrap();
    assert_eq!(put(&store, b"kept").await.unwrap(), Commit::Applied);
    assert_eq!(value(&store).await, b"kept");
    // Enough to fold the log into the file, and to start it anew.
    for _ in 0..12 {
        let record = Record::new(vec![0; 1 << 20], None);
        let write =
            Write::put(Key::new("test", record.version.0.to_be_bytes()), Expect::Absent, record);
        assert_eq!(
            store.commit(vec![write], Durability::Relaxed, NOW).await.unwrap(),
            Commit::Applied
        );
        assert!(store.cache.is_current(store.writer.connection()));
        assert!(store.cache.get(&key()).is_ok());
    }
}
