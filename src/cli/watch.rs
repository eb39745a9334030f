//! Noticing that a file which was loaded has changed.
//!
//! It compares contents. Times and inotify miss swapped symbolic links, as in a Kubernetes volume.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use authgraph_engine::source::{Disk, Files};
use sha2::{Digest, Sha256};

/// The disk, with a record of what was asked of it.
#[derive(Default)]
pub(super) struct Recorder(Mutex<Snapshot>);

/// What some files and folders held. One that could not be read has no digest.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Snapshot(BTreeMap<Access, Option<[u8; 32]>>);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Access {
    Read(PathBuf),
    List(PathBuf),
}

impl Recorder {
    pub(super) fn snapshot(&self) -> Snapshot {
        self.record().clone()
    }

    /// Records the files of a folder that is read in another way.
    pub(super) fn add_folder(&self, folder: &Path) {
        for path in self.list(folder).unwrap_or_default() {
            let _ = self.read(&path);
        }
    }

    fn note(&self, access: Access, content: Option<&[u8]>) {
        let digest = content.map(|content| Sha256::digest(content).into());
        self.record().0.entry(access).or_insert(digest);
    }

    fn record(&self) -> MutexGuard<'_, Snapshot> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Files for Recorder {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let read = Disk.read(path);
        // A pipe can be read only once.
        if path.metadata().map_or(true, |about| about.is_file()) {
            self.note(Access::Read(path.into()), read.as_deref().ok());
        }
        read
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        let mut listed = Disk.list(folder);
        listed.iter_mut().for_each(|paths| paths.sort());
        let names = listed.as_ref().map(|paths| format!("{paths:?}"));
        self.note(Access::List(folder.into()), names.as_ref().ok().map(String::as_bytes));
        listed
    }
}

impl Snapshot {
    /// What the same files and folders hold now.
    pub(super) fn again(&self) -> Self {
        let recorder = Recorder::default();
        for access in self.0.keys() {
            let _ = match access {
                Access::Read(path) => recorder.read(path).map(drop),
                Access::List(folder) => recorder.list(folder).map(drop),
            };
        }
        recorder.snapshot()
    }
}
