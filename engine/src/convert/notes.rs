//! What a conversion tells its user besides the output.

use super::comments;
use crate::flow::document::Document;
use crate::source::{Report, Sources, Span, lints};

/// What the output lacks or has changed.
#[derive(Default)]
pub(super) struct Notes(Vec<(Span, String)>);

impl Notes {
    pub(super) fn add(&mut self, span: Span, note: impl Into<String>) {
        self.0.push((span, note.into()));
    }

    pub(super) fn of_reading(document: &Document, report: &Report) -> Self {
        let (mut notes, sources) = (Self::default(), report.sources());
        for name in &document.left_out {
            notes.add(name.span(), format!("left out `{}`, which is not read", name.as_str()));
        }
        for found in report.diagnostics() {
            if [&lints::GUESSED_ENCODING, &lints::NO_EFFECT, &lints::PASSED_OVER]
                .contains(&found.lint)
            {
                notes.add(found.span, &found.message);
            }
        }
        let folder = |file: &Span| sources.resolve(*file, ".");
        let comments =
            document.files.iter().flat_map(|&file| comments::find(sources.text(file), file));
        match &comments.collect::<Vec<_>>()[..] {
            [] => {}
            [only] => notes.add(*only, "left out a comment"),
            all @ [first, ..] => {
                notes.add(*first, format!("left out {} comments, from here on", all.len()))
            }
        }
        for (index, file) in document.files.iter().enumerate() {
            if Some(folder(file)) != document.files.first().map(folder) {
                notes.add(*file, "merged this file; paths in it still start from its own folder");
            } else if index > 0 {
                notes.add(*file, "merged this file");
            }
        }
        notes
    }

    /// In the order of the files, each starting with its place.
    pub(super) fn into_lines(mut self, sources: &Sources) -> Vec<String> {
        self.0.sort();
        let line = |(span, note): (Span, String)| {
            format!("{}: {note}", sources.position(span)).replace(char::is_control, " ")
        };
        self.0.into_iter().map(line).collect()
    }
}
