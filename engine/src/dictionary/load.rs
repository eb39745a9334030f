//! Finding and reading a flow's LitDict files.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::{Dictionary, Phrase, phrases};
use crate::expr::entities::spell_out;
use crate::source::{Files, Report, Span, parse_properties, unreadable};

impl Dictionary {
    /// The engine's phrases and those of the classes, in the `languages` of a list such as `en,de`.
    pub(crate) fn new(languages: &str, of_classes: impl Iterator<Item = &'static Phrase>) -> Self {
        let tags = languages.split([',', ' ']).filter(|tag| !tag.is_empty());
        let mut languages: Vec<_> = tags.map(normal_tag).collect();
        if languages.is_empty() {
            languages.extend(Phrase::LANGUAGES.map(String::from));
        }
        let all = phrases::ALL.iter().chain(of_classes);
        Self {
            languages,
            built_in: all.map(|phrase| (phrase.key(), phrase)).collect(),
            ..Self::default()
        }
    }

    /// Reads the LitDict files in `folders`; a later folder's texts win. Gives how many it found.
    pub(crate) fn read(
        &mut self,
        folders: &[PathBuf],
        named_at: Span,
        files: &dyn Files,
        report: &mut Report,
    ) -> usize {
        let mut found = 0;
        for folder in folders {
            let paths = files.list(folder).unwrap_or_else(|error| {
                report.push(unreadable(named_at, folder, error));
                Vec::new()
            });
            for path in BTreeSet::from_iter(paths) {
                let Some(language) = language_of(&path) else { continue };
                found += 1;
                match files.read(&path) {
                    Ok(bytes) => self.add_file(language, &path, &bytes, report),
                    Err(error) => report.push(unreadable(named_at, &path, error)),
                }
            }
        }
        found
    }

    fn add_file(&mut self, language: String, path: &Path, bytes: &[u8], report: &mut Report) {
        let Some(file) = report.add_file(path, bytes) else { return };
        match parse_properties(report.sources().text(file), file) {
            Ok(entries) => self.written.entry(language).or_default().extend(
                entries.iter().map(|(key, text)| (key.as_str().into(), spell_out(text.as_str()))),
            ),
            Err(error) => report.push(error),
        }
    }
}

/// The language of `LitDict_de.properties`; that of `LitDict.properties` is empty.
fn language_of(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_str()?.to_ascii_lowercase();
    match name.strip_prefix("litdict")?.strip_suffix(".properties")? {
        "" => Some(String::new()),
        suffix => suffix.strip_prefix('_').map(normal_tag),
    }
}

fn normal_tag(tag: &str) -> String {
    tag.to_ascii_lowercase().replace('_', "-")
}
