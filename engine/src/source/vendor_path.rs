//! Paths into nevisAuth's own `conf/` folder, which lies elsewhere once it has been copied.

use std::path::{Path, PathBuf};

use super::{Files, Sources, Span, normalize};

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
