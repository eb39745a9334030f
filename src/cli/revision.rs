//! The files of a git revision, read with the `git` program.

use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};
use std::process::{Command, Stdio};

use authgraph_engine::source::{Disk, Files, MAX_FILE_BYTES, normalize};

/// A revision of the repository around the working directory. Paths start at its top.
///
/// What lies outside the repository has no versions, and is read from the disk.
pub(super) struct Revision {
    name: String,
    tree: String,
    top: PathBuf,
    /// The working directory, from the top.
    prefix: PathBuf,
}

struct Object {
    id: String,
    is_folder: bool,
    size: usize,
}

impl Revision {
    pub(super) fn open(name: &str) -> io::Result<Self> {
        let ask = |arguments: &[&str]| {
            let answer = git(&[&["rev-parse"], arguments].concat(), "")?;
            io::Result::Ok(String::from_utf8_lossy(&answer).trim_end_matches('\n').to_owned())
        };
        let (top, prefix) = (ask(&["--show-toplevel"])?.into(), ask(&["--show-prefix"])?.into());
        let tree =
            ask(&["--verify", "--end-of-options", &format!("{name}^{{tree}}")]).map_err(|_| {
                io::Error::other(format!(
                    "git knows no revision `{name}`; a shallow clone may lack it"
                ))
            })?;
        Ok(Self { name: name.into(), tree, top, prefix })
    }

    /// As in git, the path after the colon starts at the top, unless it starts with `./` or `../`.
    pub(super) fn locate(&self, path: &str) -> io::Result<PathBuf> {
        let from_here = normalize(&self.prefix.join(path));
        match Path::new(path).components().next() {
            Some(Component::CurDir | Component::ParentDir) => Ok(from_here),
            _ if !self.has_file(path.as_ref()) && self.has_file(&from_here) => {
                let hint =
                    "the path starts at the top of the repository unless it begins with `./`";
                let (why, name) = (self.no_such_file(), &self.name);
                Err(io::Error::new(
                    ErrorKind::NotFound,
                    format!("{why}; {hint}, as in `{name}:./{path}`"),
                ))
            }
            _ => Ok(path.into()),
        }
    }

    fn has_file(&self, path: &Path) -> bool {
        let found = self.inside(path).and_then(|inside| self.find(&inside).ok()?);
        found.is_some_and(|object| !object.is_folder)
    }

    fn no_such_file(&self) -> String {
        format!("revision `{}` has no such file", self.name)
    }

    /// The path as git spells it, unless it leads out of the repository.
    fn inside(&self, path: &Path) -> Option<String> {
        let whole = normalize(&self.top.join(path));
        let parts = whole.strip_prefix(&self.top).ok()?.iter().map(|part| part.to_string_lossy());
        Some(parts.collect::<Vec<_>>().join("/"))
    }

    fn find(&self, path: &str) -> io::Result<Option<Object>> {
        if path.contains(char::is_control) {
            return Err(io::Error::new(
                ErrorKind::InvalidInput,
                "its name has a control character",
            ));
        }
        let query = format!("{}:{path}\n", self.tree);
        let answer = git(&["cat-file", "--batch-check", "--follow-symlinks"], &query)?;
        let answer = String::from_utf8_lossy(&answer);
        Ok(match answer.split_whitespace().collect::<Vec<_>>()[..] {
            ["symlink", ..] => return Err(io::Error::other("it is a link out of the repository")),
            [id, kind @ ("blob" | "tree"), size] => size.parse().ok().map(|size| Object {
                id: id.into(),
                is_folder: kind == "tree",
                size,
            }),
            _ => None,
        })
    }
}

impl Files for Revision {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let Some(inside) = self.inside(path) else { return Disk.read(&self.top.join(path)) };
        let (kind, why) = match self.find(&inside)? {
            None => (ErrorKind::NotFound, self.no_such_file()),
            Some(object) if object.is_folder => (ErrorKind::IsADirectory, "it is a folder".into()),
            Some(object) if object.size > MAX_FILE_BYTES => {
                (ErrorKind::FileTooLarge, format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20))
            }
            Some(object) => return git(&["cat-file", "blob", &object.id], ""),
        };
        Err(io::Error::new(kind, why))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        let Some(inside) = self.inside(folder) else { return Disk.list(&self.top.join(folder)) };
        let Some(tree) = self.find(&inside)?.filter(|object| object.is_folder) else {
            return Ok(Vec::new());
        };
        let names = git(&["ls-tree", "-z", "--name-only", "--full-tree", &tree.id], "")?;
        let names = String::from_utf8_lossy(&names);
        Ok(names.split_terminator('\0').map(|name| folder.join(name)).collect())
    }
}

/// What git prints, or the first line of its complaint.
fn git(arguments: &[&str], input: &str) -> io::Result<Vec<u8>> {
    let mut child = Command::new("git")
        .args(arguments)
        // A partial clone would go to the network for what it lacks.
        .env("GIT_NO_LAZY_FETCH", "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|error| io::Error::other(format!("cannot run git: {error}")))?;
    let written = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let output = child.wait_with_output()?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        let first = complaint.lines().next().unwrap_or("git failed");
        return Err(io::Error::other(first.trim_start_matches("fatal: ").to_owned()));
    }
    written.transpose()?;
    Ok(output.stdout)
}
