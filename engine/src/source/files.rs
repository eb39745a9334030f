//! Where files come from.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use super::{Sources, Span};

/// The largest file that a flow may consist of or name.
pub const MAX_FILE_BYTES: usize = 16 << 20;

/// A tree of files: the disk, a git revision, or files embedded in a binary.
pub trait Files: Send + Sync {
    /// The bytes of a file of at most [`MAX_FILE_BYTES`].
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    /// The paths of the files in a folder. A missing folder is empty.
    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>>;
}

/// The file system.
#[derive(Clone, Copy, Debug, Default)]
pub struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)?.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > MAX_FILE_BYTES {
            let limit = format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, limit));
        }
        Ok(bytes)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        use io::ErrorKind::{NotADirectory, NotFound};
        match std::fs::read_dir(Path::new(".").join(folder)) {
            Ok(entries) => entries.map(|entry| Ok(folder.join(entry?.file_name()))).collect(),
            Err(error) if matches!(error.kind(), NotFound | NotADirectory) => Ok(Vec::new()),
            Err(error) => Err(error),
        }
    }
}

/// Files held in memory.
#[derive(Clone, Default)]
pub struct MemoryFiles(BTreeMap<PathBuf, Vec<u8>>);

impl<P: AsRef<Path>, B: AsRef<[u8]>> FromIterator<(P, B)> for MemoryFiles {
    fn from_iter<I: IntoIterator<Item = (P, B)>>(files: I) -> Self {
        let own = |(path, bytes): (P, B)| (normalize(path.as_ref()), bytes.as_ref().to_vec());
        Self(files.into_iter().map(own).collect())
    }
}

impl Files for MemoryFiles {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.0.get(&normalize(path)).cloned().ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        let folder = normalize(folder);
        Ok(self.0.keys().filter(|path| path.parent() == Some(&folder)).cloned().collect())
    }
}

/// `path` without `.` and with `..` folded away, by its text alone.
pub fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => {
                normal.pop();
            }
            other => normal.push(other),
        }
    }
    normal
}

/// The path in a value that names a file, with or without `file://`.
pub fn named_path(value: &str) -> &str {
    let value = value.trim();
    value.strip_prefix("file://").unwrap_or(value)
}

/// The file that `path` stands for, as seen from the file that names it at `named_at`.
///
/// A path under nevisAuth's `conf/` that does not exist is looked for beside the flow.
pub fn find_file(files: &dyn Files, sources: &Sources, named_at: Span, path: &str) -> PathBuf {
    // Listing opens no file, which may be a secret or a pipe.
    let exists = |path: &Path| {
        let listed = files.list(path.parent().unwrap_or(Path::new("")));
        listed.is_ok_and(|listed| listed.iter().any(|own| own.file_name() == path.file_name()))
    };
    let written = sources.resolve(named_at, path);
    match beside_flow(sources, named_at, path) {
        Some(beside) if !exists(&written) && exists(&beside) => beside,
        _ => written,
    }
}

/// Where a path under nevisAuth's `conf/` would be if the flow lay in that folder. Such a path is
/// like `/var/opt/nevisauth/INSTANCE/conf/NAME`, or `conf/NAME` as seen from the instance.
pub fn beside_flow(sources: &Sources, named_at: Span, path: &str) -> Option<PathBuf> {
    let path = normalize(Path::new(path));
    let mut parts = path.iter();
    if path.has_root() {
        parts.find(|part| part.eq_ignore_ascii_case("nevisauth"))?;
        parts.find(|part| *part == "conf")?;
    } else if parts.next()? != "conf" {
        return None;
    }
    Some(sources.resolve(named_at, parts.as_path().to_str()?))
}
