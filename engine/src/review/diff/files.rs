//! The files that properties name.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::PathBuf;

use super::secrets;
use super::version::Version;
use crate::class::Property;
use crate::source::{Report, decode};

/// The most lines of one file that are shown as removed, and as added.
const MAX_LINES: usize = 20;

const KEY_EXTENSIONS: [&str; 8] = ["pem", "key", "p8", "p12", "pfx", "jks", "der", "keytab"];

pub(super) enum Outcome {
    Same,
    /// With the lines that may be shown.
    Differs(Vec<String>),
    /// Why not.
    NotCompared(String),
}

/// Compares what a property names in each version. `None` if it names no file in one of them.
pub(super) fn compare(sides: [(&Version<'_>, &Property); 2]) -> Option<Outcome> {
    let [(old, before), (new, after)] = sides;
    let paths = [before.file(old.sources)?, after.file(new.sources)?];
    let name = after.name().to_ascii_lowercase();
    let is_key = |path: &PathBuf| {
        let extension = path.extension().unwrap_or_default();
        KEY_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
    };
    if name.contains("key") || name.contains("secret") || paths.iter().any(is_key) {
        return Some(Outcome::NotCompared("it may hold a key".into()));
    }
    let (old_bytes, new_bytes) = match (old.files.read(&paths[0]), new.files.read(&paths[1])) {
        (Ok(old), Ok(new)) => (old, new),
        (Err(_), Err(error)) if error.kind() == ErrorKind::IsADirectory => return None,
        (Err(_), Err(error)) => return Some(Outcome::NotCompared(error.to_string())),
        (Err(_), Ok(_)) => return Some(differs("the old version lacks the file")),
        (Ok(_), Err(_)) => return Some(differs("the new version lacks the file")),
    };
    if old_bytes == new_bytes {
        return Some(Outcome::Same);
    }
    let (Ok(old_text), Ok(new_text)) = (decode(&old_bytes), decode(&new_bytes)) else {
        return Some(differs("it is not text"));
    };
    let is_named_like_a_secret = |path: &PathBuf| {
        Report::is_named_like_a_secret(&path.file_name().unwrap_or_default().to_string_lossy())
    };
    // Else a change could point a property at any file, and read that in the comment.
    let is_same_file = super::sheet::value(before) == super::sheet::value(after);
    let may_show = is_same_file
        && !Report::is_named_like_a_secret(&name)
        && !paths.iter().any(is_named_like_a_secret)
        && ![&old_text, &new_text].iter().any(|own| own.text.contains("PRIVATE KEY"));
    Some(match (old_text.text == new_text.text, may_show) {
        (true, _) => Outcome::Same,
        (false, true) => Outcome::Differs(changed_lines(&old_text.text, &new_text.text)),
        (false, false) => Outcome::Differs(Vec::new()),
    })
}

fn differs(how: &str) -> Outcome {
    Outcome::Differs(vec![how.into()])
}

fn changed_lines(old: &str, new: &str) -> Vec<String> {
    let lines = [lines_only_in(old, new, '-'), lines_only_in(new, old, '+')].concat();
    if lines.is_empty() {
        vec!["lines have moved, or the last line break differs".into()]
    } else {
        lines
    }
}

fn lines_only_in(text: &str, other: &str, sign: char) -> Vec<String> {
    let mut unmatched = HashMap::<&str, isize>::new();
    other.lines().for_each(|line| *unmatched.entry(line).or_default() += 1);
    let mut own = text.lines().filter(|line| {
        let count = unmatched.entry(line).or_default();
        *count -= 1;
        *count < 0
    });
    let show = |line| {
        format!("{sign} {}", if secrets::holds_secret(line) { secrets::HIDDEN } else { line })
    };
    let mut shown: Vec<_> = own.by_ref().take(MAX_LINES).map(show).collect();
    shown.extend(
        Some(own.count()).filter(|&more| more > 0).map(|more| format!("{sign} and {more} more")),
    );
    shown
}
