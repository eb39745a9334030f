//! Reading a flow's files, and those that they include.

use std::collections::{HashSet, VecDeque};
use std::path::{Path, PathBuf};

use super::document::{Document, Element};
use super::{server_settings, xml, yaml};
use crate::source::{Files, Report, Span, lints, normalize};

/// The most files that one flow may consist of.
const MAX_FILES: usize = 1000;

/// A file that was asked for cannot be opened.
#[derive(Debug, thiserror::Error)]
#[error("cannot open {}: {cause}", path.display())]
pub struct OpenError {
    /// The file.
    pub path: PathBuf,
    /// Why not.
    pub cause: std::io::Error,
}

/// Reads all the files. There is no document if one of them could not be understood, since
/// what it lacks would only cause further errors.
pub(crate) fn read(
    paths: &[PathBuf],
    files: &dyn Files,
    report: &mut Report,
) -> Result<Option<Document>, OpenError> {
    if paths.is_empty() {
        let cause = std::io::Error::new(std::io::ErrorKind::InvalidInput, "no file is named");
        return Err(OpenError { path: "the flow".into(), cause });
    }
    let mut document = Document::default();
    let mut queue: VecDeque<(PathBuf, Option<Span>)> =
        paths.iter().map(|path| (path.clone(), None)).collect();
    let mut seen = HashSet::new();
    let mut is_whole = true;
    while let Some((path, included_at)) = queue.pop_front() {
        if !seen.insert(normalize(&path)) {
            continue;
        }
        let bytes = match seen.len() {
            ..=MAX_FILES => files.read(&path),
            _ => Err(std::io::Error::other(format!("a flow has at most {MAX_FILES} files"))),
        };
        let includes = match (bytes, included_at) {
            (Ok(bytes), _) => read_file(&path, &bytes, &mut document, report),
            (Err(cause), None) => return Err(OpenError { path, cause }),
            (Err(cause), Some(span)) => {
                report.push(lints::UNREADABLE_FILE.at(span, OpenError { path, cause }.to_string()));
                None
            }
        };
        is_whole &= includes.is_some();
        queue.extend(includes.into_iter().flatten().map(|(path, span)| (path, Some(span))));
    }
    // In a file that is not shaped like a flow, no class can say what is secret.
    if report.has_errors() {
        document.files.iter().for_each(|&file| report.conceal_likely_secrets(file));
    }
    if let Some(note) = server_settings::note(&document.passed_over).filter(|_| is_whole) {
        report.push(note);
    }
    document.elements.iter().for_each(|element| allow_in(element, report));
    Ok(is_whole.then_some(document))
}

/// Adds one file to the document, and gives the files that it includes.
fn read_file(
    path: &Path,
    bytes: &[u8],
    document: &mut Document,
    report: &mut Report,
) -> Option<Vec<(PathBuf, Span)>> {
    let file = report.add_file(path, bytes)?;
    document.files.push(file);
    let text = report.sources().text(file).to_owned();
    let is_xml = text.trim_start().starts_with('<')
        || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml"));
    let allowed_before = document.allow.len();
    let outcome = if is_xml {
        xml::read(&text, file, document, report).map(|()| Vec::new())
    } else {
        yaml::read(&text, file, document, report)
    };
    for lint in &document.allow[allowed_before..] {
        report.allow(file, lint.as_str());
    }
    let includes = outcome.map_err(|error| report.push(error)).ok()?;
    let sources = report.sources();
    Some(includes.iter().map(|path| (sources.resolve(file, path.as_str()), path.span())).collect())
}

fn allow_in(element: &Element, report: &mut Report) {
    for lint in &element.allow {
        report.allow(element.extent, lint.as_str());
    }
    element.children.iter().for_each(|child| allow_in(child, report));
}
