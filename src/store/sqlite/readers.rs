//! The connections that only read.

use std::num::NonZero;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rusqlite::Connection;

use super::file::open_for_reading;

/// Each connection has its own cache and file descriptors.
const MAX_POINT_READERS: usize = 32;

pub(super) struct Readers {
    /// One for each core. Never empty.
    points: Vec<Mutex<Connection>>,
    /// Apart from the others, so that no request waits for a long scan.
    scans: Mutex<Connection>,
}

impl Readers {
    pub(super) fn open(path: &Path) -> rusqlite::Result<Self> {
        let open = || open_for_reading(path).map(Mutex::new);
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let points = std::iter::repeat_with(open).take(cores.min(MAX_POINT_READERS));
        Ok(Self { points: points.collect::<Result<_, _>>()?, scans: open()? })
    }

    /// A thread keeps to one connection, whose cache then stays on its core.
    pub(super) fn for_point_read(&self) -> MutexGuard<'_, Connection> {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static THREAD: usize = THREADS.fetch_add(1, Ordering::Relaxed));
        let (others, own) = self.points.split_at(THREAD.with(|thread| thread % self.points.len()));
        let free = own.iter().chain(others).find_map(|connection| connection.try_lock().ok());
        free.unwrap_or_else(|| own[0].lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn for_scan(&self) -> MutexGuard<'_, Connection> {
        self.scans.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
