//! Where a file has comments, which the readers pass over.

use quick_xml::events::Event as Xml;
use serde_saphyr::granit_parser::{Event, Parser};

use crate::flow::ALLOW_COMMENT;
use crate::source::Span;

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
