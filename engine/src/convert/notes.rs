//! What a conversion tells its user besides the output, such as which comments it has dropped.

use quick_xml::events::Event as Xml;
use serde_saphyr::granit_parser::{Event, Parser};

use crate::flow::ALLOW_COMMENT;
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
        let comments = document.files.iter().flat_map(|&file| find(sources.text(file), file));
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

/// The comments of a file that is known to be well-formed.
pub(super) fn find(text: &str, file: Span) -> Vec<Span> {
    if text.trim_start().starts_with('<') { in_xml(text, file) } else { in_yaml(text, file) }
}

fn in_xml(text: &str, file: Span) -> Vec<Span> {
    let (mut parser, mut found) = (quick_xml::Reader::from_str(text), Vec::new());
    let offset = |position: u64| usize::try_from(position).unwrap_or(usize::MAX);
    loop {
        let start = offset(parser.buffer_position());
        match parser.read_event() {
            Ok(Xml::Eof) | Err(_) => return found,
            Ok(Xml::Comment(_)) => {
                let range = start..offset(parser.buffer_position());
                let inner = text.get(range.clone()).unwrap_or_default().trim_start_matches("<!--");
                // The lints of an `allow` are kept, but not the reason after them.
                let lints = inner.trim_start().strip_prefix(ALLOW_COMMENT);
                if lints.is_none_or(|lints| lints.contains(':')) {
                    found.push(file.part(range));
                }
            }
            Ok(_) => {}
        }
    }
}

/// Neighbouring lines are one comment.
fn in_yaml(text: &str, file: Span) -> Vec<Span> {
    let events = Parser::new_from_str(text).map_while(Result::ok);
    let comments = events.filter(|(event, _)| matches!(event, Event::Comment { .. }));
    let mut ranges: Vec<_> = comments.filter_map(|(_, span)| span.byte_range()).collect();
    ranges.dedup_by(|next, first| {
        let between = text.get(first.end..next.start);
        let follows = between.is_some_and(|between| between.trim().is_empty());
        first.end = if follows { next.end } else { first.end };
        follows
    });
    ranges.into_iter().map(|range| file.part(range)).collect()
}
