//! The files and scripts that a flow names.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use similar::{Algorithm, DiffTag, capture_diff_slices};

use super::sheet;
use super::version::Version;
use authgraph_engine::class::Property;
use authgraph_engine::source::{Located, beside_flow, decode, find_file, named_path, secrets};

/// The most lines that are shown of one file, and of one script.
const MAX_FILE_LINES: usize = 40;
const MAX_SCRIPT_LINES: usize = 400;

/// Where more lines than this lie between the first and the last difference, all are taken as changed.
const MAX_COMPARED_LINES: usize = 10_000;

const KEY_EXTENSIONS: [&str; 8] = ["pem", "key", "p8", "p12", "pfx", "jks", "der", "keytab"];
const SCRIPT_EXTENSIONS: [&str; 2] = ["groovy", "gy"];

pub(super) enum Outcome {
    Same,
    /// With the lines that may be shown.
    Differs(Vec<String>),
    /// Neither version has it, and it belongs to where the flow is deployed. With the cause.
    Elsewhere(String),
    /// Neither version has it, although it is part of the flow. With the cause.
    Missing(String),
}

/// Compares what a property names in each version. `None` if it names no file in one of them.
pub(super) fn of_property(sides: [(&Version<'_>, &Property); 2]) -> Option<Outcome> {
    let [(old, before), (new, after)] = sides;
    if let (Some(old_text), Some(new_text)) = (before.script(), after.script()) {
        let may_show = sides.iter().all(|(_, own)| is_script(own)) || is_same_name(before, after);
        let outcome =
            texts(old_text.as_str(), new_text.as_str(), may_show.then_some(Content::Script));
        return Some(outcome.or_else(|| unused_copies(sides)));
    }
    let paths = [before.file.as_deref()?, after.file.as_deref()?];
    let is_named_like_a_secret = |path: &&Path| {
        secrets::is_secret_name(&path.file_stem().unwrap_or_default().to_string_lossy())
    };
    let name = after.name().to_ascii_lowercase();
    let is_key = name.contains("key")
        || name.contains("secret")
        || paths.iter().any(|path| has_extension(path, &KEY_EXTENSIONS));
    // Else a change could point a property at any file, and read that in the comment.
    let may_show = is_same_name(before, after)
        && !is_key
        && !name.contains("pass")
        && !secrets::is_secret_name(&name)
        && !paths.iter().any(is_named_like_a_secret);
    let content = if is_script(after) { Content::Script } else { Content::Text };
    Some(match files([(old, paths[0]), (new, paths[1])], may_show.then_some(content))? {
        Outcome::Missing(why) if is_key || after.path().is_some() => Outcome::Elsewhere(why),
        outcome => outcome.or_else(|| unused_copies(sides)),
    })
}

/// Compares the files of a key object, of which nothing is shown.
pub(super) fn of_key(sides: [(&Version<'_>, &Located); 2]) -> Option<Outcome> {
    let [old, new] = sides.map(|(version, named)| {
        let path = named_path(named.as_str()).split('?').next().unwrap_or_default();
        (version, find_file(version.files, version.sources, named.span(), path))
    });
    // One file is as good as itself, and need not be opened to see that.
    if old.1 == new.1 && old.1.has_root() {
        return None;
    }
    files([(old.0, &old.1), (new.0, &new.1)], None)
}

/// All lines of a script that only the new version has.
pub(super) fn of_new_script(property: &Property) -> Vec<String> {
    let script = property.script().filter(|_| is_script(property));
    script.map(|text| changed_lines("", text.as_str(), Content::Script)).unwrap_or_default()
}

impl Outcome {
    fn or_else(self, other: impl FnOnce() -> Option<Self>) -> Self {
        if matches!(self, Self::Same) { other().unwrap_or(self) } else { self }
    }
}

/// Where nevisAuth's own `conf/` exists, both versions name its files, and not their own copies.
fn unused_copies(sides: [(&Version<'_>, &Property); 2]) -> Option<Outcome> {
    let copy = |(version, property): (&Version<'_>, &Property)| -> Option<PathBuf> {
        let named = named_path(property.text());
        let beside = beside_flow(version.sources, property.located().span(), named)?;
        (property.file.as_ref()? != &beside).then_some(beside)
    };
    let (old, new) = (copy(sides[0])?, copy(sides[1])?);
    let content = is_script(sides[1].1).then_some(Content::Script);
    files([(sides[0].0, &old), (sides[1].0, &new)], content)
        .filter(|own| matches!(own, Outcome::Differs(_)))
}

fn is_same_name(before: &Property, after: &Property) -> bool {
    sheet::value(before) == sheet::value(after)
}

/// Whether it is a script by its place or name, and not only by a flow's word.
fn is_script(property: &Property) -> bool {
    match &property.file {
        Some(path) => has_extension(path, &SCRIPT_EXTENSIONS),
        None => property.script().is_some(),
    }
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    known.iter().any(|known| path.extension().unwrap_or_default().eq_ignore_ascii_case(known))
}

/// What a text is, which decides what is hidden in it.
#[derive(Clone, Copy)]
enum Content {
    Text,
    Script,
}

/// `None` for folders. Without `content`, no line is shown.
fn files(sides: [(&Version<'_>, &Path); 2], content: Option<Content>) -> Option<Outcome> {
    let differs = |how: &str| Some(Outcome::Differs(vec![how.into()]));
    let (old, new) = match sides.map(|(version, path)| version.files.read(path)) {
        [Ok(old), Ok(new)] => (old, new),
        [Err(_), Err(error)] if error.kind() == ErrorKind::IsADirectory => return None,
        [Err(_), Err(error)] => return Some(Outcome::Missing(error.to_string())),
        [Err(_), Ok(_)] => return differs("the old version lacks the file"),
        [Ok(_), Err(_)] => return differs("the new version lacks the file"),
    };
    if old == new {
        return Some(Outcome::Same);
    }
    let (Ok(old), Ok(new)) = (decode(&old), decode(&new)) else { return differs("it is not text") };
    let has_key = [&old, &new].iter().any(|own| own.text.contains("PRIVATE KEY"));
    Some(texts(&old.text, &new.text, content.filter(|_| !has_key)))
}

fn texts(old: &str, new: &str, content: Option<Content>) -> Outcome {
    match content {
        _ if old == new => Outcome::Same,
        Some(Content::Script) if old.lines().eq(new.lines()) => Outcome::Same,
        Some(_) if old.lines().eq(new.lines()) => {
            Outcome::Differs(vec!["the last line break differs".into()])
        }
        Some(content) => Outcome::Differs(changed_lines(old, new, content)),
        None => Outcome::Differs(Vec::new()),
    }
}

/// The lines that were removed and added, in order. A script's have their numbers.
fn changed_lines(old: &str, new: &str, content: Content) -> Vec<String> {
    let (find, most): (fn(&str) -> secrets::Parts, _) = match content {
        Content::Text => (secrets::in_lines, MAX_FILE_LINES),
        Content::Script => (secrets::in_script, MAX_SCRIPT_LINES),
    };
    let masked = [old, new].map(|text| secrets::hide(text, &find(text)));
    let masked = [&masked[0], &masked[1]].map(|text| Vec::from_iter(text.lines()));
    let mut shown = Vec::new();
    let mut left_out = 0;
    for ranges in differences(&Vec::from_iter(old.lines()), &Vec::from_iter(new.lines())) {
        for ((sign, lines), range) in ['-', '+'].into_iter().zip(&masked).zip(ranges) {
            let room = most - shown.len();
            left_out += range.len().saturating_sub(room);
            shown.extend(range.take(room).map(|index| {
                let line = lines.get(index).copied().unwrap_or_default().replace('\t', "    ");
                match content {
                    Content::Text => format!("{sign} {line}"),
                    Content::Script => format!("{sign}{:>4}  {line}", index + 1),
                }
            }));
        }
    }
    shown.extend((left_out > 0).then(|| format!("and {left_out} more lines")));
    shown
}

/// Each stretch of old lines, with the new lines that take its place.
fn differences(old: &[&str], new: &[&str]) -> Vec<[std::ops::Range<usize>; 2]> {
    let start = old.iter().zip(new).take_while(|(one, other)| one == other).count();
    let ends = old[start..].iter().rev().zip(new[start..].iter().rev());
    let end = ends.take_while(|(one, other)| one == other).count();
    let middles = [start..old.len() - end, start..new.len() - end];
    if middles[0].len() + middles[1].len() > MAX_COMPARED_LINES {
        return vec![middles];
    }
    let steps = capture_diff_slices(Algorithm::Myers, old, new);
    let changes = steps.iter().filter(|step| step.tag() != DiffTag::Equal);
    changes.map(|step| [step.old_range(), step.new_range()]).collect()
}
