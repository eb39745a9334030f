//! Which of the processes that share a file may cache it.

use std::fs::File;
use std::sync::atomic::{AtomicBool, Ordering};

use rusqlite::Connection;

/// A lock on the write-ahead log, which lasts until the store is closed or its process ends.
///
/// SQLite keeps that file while any connection is open, and never locks it. Closing a file that
/// it does lock would drop its locks too.
#[derive(Default)]
pub(super) struct Claim {
    log: Option<File>,
    is_ours: AtomicBool,
}

impl Claim {
    /// Takes it, if it is free. Failing costs only speed.
    pub(super) fn on(connection: &Connection) -> Self {
        // On Windows the lock would keep SQLite from writing.
        let path = connection.path().filter(|_| cfg!(unix));
        let log = path.and_then(|path| File::open(format!("{path}-wal")).ok());
        let claim = Self { log, is_ours: false.into() };
        claim.try_again();
        claim
    }

    pub(super) fn try_again(&self) {
        if !self.is_ours() && self.log.as_ref().is_some_and(|log| log.try_lock().is_ok()) {
            self.is_ours.store(true, Ordering::Release);
        }
    }

    pub(super) fn is_ours(&self) -> bool {
        self.is_ours.load(Ordering::Acquire)
    }
}
