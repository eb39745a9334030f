//! nevisAuth's XML: a whole `esauth4.xml`, an `AuthEngine`, or a bare run of elements.

use quick_xml::events::{BytesStart, Event};

use super::document::{Document, Element};
use super::grammar::Tag;
use crate::source::{Diagnostic, Located, Report, Span, lints};

const MAX_DEPTH: usize = 64;

/// What a comment starts with to allow lints in the element after it.
pub(crate) const ALLOW_COMMENT: &str = "authgraph:allow";

/// Parts of nevisAuth's configuration that have nothing to do with the way to a login.
pub const IRRELEVANT: [&str; 7] = [
    "TokenAssembler",
    "LocalSessionStore",
    "RemoteSessionStore",
    "LocalOutOfContextDataStore",
    "RemoteOutOfContextDataStore",
    "RESTService",
    "WebService",
];

/// An element whose end has not come yet.
enum Open {
    Element(Element),
    /// What it holds stands directly in the flow.
    Container,
    Skipped,
}

struct Reader<'a> {
    text: &'a str,
    file: Span,
    document: &'a mut Document,
    report: &'a mut Report,
    open: Vec<(Span, Open)>,
    allow_next: Vec<Located>,
}

pub(super) fn read(
    text: &str,
    file: Span,
    document: &mut Document,
    report: &mut Report,
) -> Result<(), Diagnostic> {
    let mut reader =
        Reader { text, file, document, report, open: Vec::new(), allow_next: Vec::new() };
    let mut parser = quick_xml::Reader::from_str(text);
    let offset = |position: u64| usize::try_from(position).unwrap_or(usize::MAX);
    loop {
        let start = offset(parser.buffer_position());
        let event = parser.read_event().map_err(|error| {
            let at = offset(parser.error_position());
            lints::SYNTAX.at(file.part(at..at.saturating_add(1)), error.to_string())
        })?;
        let span = file.part(start..offset(parser.buffer_position()));
        let source = text.get(span.range()).unwrap_or_default();
        match event {
            Event::Start(tag) => reader.start(&tag)?,
            Event::Empty(tag) => {
                reader.start(&tag)?;
                reader.end(span);
            }
            Event::End(_) => reader.end(span),
            Event::Comment(_) => reader.comment(source),
            Event::Text(_) | Event::CData(_) | Event::GeneralRef(_) => reader.stray_text(source)?,
            Event::DocType(_) if source.to_ascii_uppercase().contains("<!ENTITY") => {
                return Err(lints::SYNTAX
                    .at(span, "entity declarations are refused")
                    .help("write the text in place, or share properties with `propertyRef`"));
            }
            Event::DocType(_) | Event::Decl(_) | Event::PI(_) => {}
            Event::Eof => break,
        }
    }
    match reader.open.last() {
        Some((name, _)) => Err(lints::SYNTAX.at(*name, "this element is never closed")),
        None => Ok(()),
    }
}

impl Reader<'_> {
    fn start(&mut self, start: &BytesStart<'_>) -> Result<(), Diagnostic> {
        let name = self.locate(start.local_name().into_inner());
        let span = name.span();
        if self.open.len() >= MAX_DEPTH {
            return Err(lints::SYNTAX.at(span, format!("elements nest more than {MAX_DEPTH} deep")));
        }
        let allow = std::mem::take(&mut self.allow_next);
        let attributes = self.attributes(start, span)?;
        let open = match self.classify(name) {
            Open::Element(mut element) => {
                for attribute in attributes {
                    self.document.set_attribute(&mut element, attribute, self.report);
                }
                if matches!(element.tag, Tag::Engine | Tag::Sessions) {
                    self.document.elements.push(element);
                    self.document.allow.extend(allow);
                    Open::Container
                } else {
                    Open::Element(Element { allow, ..element })
                }
            }
            other => {
                // Unread elements hold the passwords of databases.
                attributes.iter().for_each(|(_, value)| self.report.conceal(value.span()));
                if self.open.is_empty() {
                    self.document.allow.extend(allow);
                }
                other
            }
        };
        self.open.push((span, open));
        Ok(())
    }

    fn classify(&mut self, name: Located) -> Open {
        let is = |known: &str| name.as_str().eq_ignore_ascii_case(known);
        let tag =
            Tag::from_name(name.as_str()).or(is("SessionCoordinator").then_some(Tag::Sessions));
        let parent = match self.open.last() {
            Some((_, Open::Skipped)) => return Open::Skipped,
            Some((_, Open::Element(parent))) => Some(parent.tag),
            Some((_, Open::Container)) | None => None,
        };
        let expected = parent.map_or(Tag::TOP, Tag::children);
        let place = parent.map_or("a flow", Tag::name);
        let mut open = Open::Skipped;
        match tag {
            Some(tag) if expected.contains(&tag) => {
                return Open::Element(Element::new(tag, name.span()));
            }
            Some(tag) => self.report.push(
                lints::SYNTAX
                    .at(name.span(), format!("{tag} cannot stand directly in {place}"))
                    .help("an end tag may be missing or misplaced"),
            ),
            None if is("esauth-server") => return Open::Container,
            None if IRRELEVANT.into_iter().any(is) => {}
            None if is("AccessController") => self.report.push(
                lints::UNENFORCED_RESTRICTION
                    .at(name.span(), "authgraph does not enforce an AccessController")
                    .help("restrict who may connect in the proxy, then remove this element"),
            ),
            None => {
                self.report.push(
                    lints::UNKNOWN_ELEMENT
                        .at(name.span(), format!("`{}` is no element of {place}", name.as_str()))
                        .suggest(name.as_str(), expected.iter().map(|tag| tag.name())),
                );
                if parent.is_none() && self.open.is_empty() {
                    open = Open::Container;
                }
            }
        }
        self.document.left_out.push(name);
        open
    }

    fn end(&mut self, end: Span) {
        let Some((_, Open::Element(mut element))) = self.open.pop() else { return };
        element.extent = element.span.to(end);
        match self.open.last_mut() {
            Some((_, Open::Element(parent))) => parent.children.push(element),
            _ => self.document.elements.push(element),
        }
    }

    fn comment(&mut self, source: &str) {
        let inner = source.trim_start_matches("<!--").trim_end_matches("-->").trim();
        let Some(list) = inner.strip_prefix(ALLOW_COMMENT) else { return };
        // What follows a colon is the author's reason.
        let names = list.split(':').next().unwrap_or(list).split([',', ' ', '\t', '\n']);
        let located: Vec<_> =
            names.filter(|name| !name.is_empty()).map(|name| self.locate(name)).collect();
        self.allow_next.extend(located);
    }

    fn stray_text(&mut self, source: &str) -> Result<(), Diagnostic> {
        if source.trim().is_empty() {
            return Ok(());
        }
        let text = self.locate(source.trim()).span();
        self.report.conceal(text);
        match self.open.last() {
            None => return Err(lints::SYNTAX.at(text, "text stands outside any element")),
            Some((_, Open::Skipped)) => {}
            Some((_, Open::Element(element)))
                if matches!(element.tag, Tag::Property | Tag::Arg) =>
            {
                self.report.push(
                    lints::SYNTAX.at(text, "a value is an attribute").help("write `value=\"...\"`"),
                );
            }
            Some(_) => {
                self.report.push(lints::NO_EFFECT.at(text, "text between elements is ignored"))
            }
        }
        Ok(())
    }

    fn attributes(
        &mut self,
        start: &BytesStart<'_>,
        element: Span,
    ) -> Result<Vec<(Located, Located)>, Diagnostic> {
        const MAX_ATTRIBUTES: usize = 100;
        let mut attributes = Vec::new();
        for (count, attribute) in start.attributes().enumerate() {
            let attribute = attribute.map_err(|error| {
                lints::SYNTAX
                    .at(element, format!("this element has a malformed attribute: {error}"))
            })?;
            if count >= MAX_ATTRIBUTES {
                return Err(
                    lints::SYNTAX.at(element, format!("more than {MAX_ATTRIBUTES} attributes"))
                );
            }
            let name = attribute.key.into_inner();
            if !name.starts_with("xmlns") && !name.starts_with("xsi:") {
                attributes.push((self.locate(name), self.unescape(&attribute.value)));
            }
        }
        Ok(attributes)
    }

    /// An attribute's value. As in every XML parser, line breaks and tabs become spaces.
    fn unescape(&mut self, raw: &str) -> Located {
        let span = self.locate(raw).span();
        let spaced = raw.replace(['\n', '\t'], " ");
        let mut pieces = spaced.split('&');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        let mut at = text.len();
        let mut first_bare = None;
        for piece in pieces {
            let is_name = |name: &str| {
                !name.is_empty()
                    && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'#')
            };
            match piece.split_once(';').filter(|(name, _)| is_name(name)) {
                Some((name, rest)) => {
                    match resolve(name) {
                        Some(character) => text.push(character),
                        None => self.report.push(
                            lints::SYNTAX
                                .at(span.part(at..at + name.len() + 2), "XML has no such entity")
                                .help("write the character itself, or `&amp;` for `&`"),
                        ),
                    }
                    text += rest;
                }
                None => {
                    first_bare.get_or_insert(at);
                    text.extend(["&", piece]);
                }
            }
            at += piece.len() + 1;
        }
        if let Some(at) = first_bare {
            let bare =
                lints::BARE_AMPERSAND.at(span.part(at..at + 1), "a bare `&` is not valid XML");
            self.report.push(bare.help("write `&amp;`"));
        }
        Located::new(text, span)
    }

    /// `part` with its place. The parser borrows from the file, so its address tells that.
    fn locate(&self, part: &str) -> Located {
        let start = part.as_ptr().addr().saturating_sub(self.text.as_ptr().addr());
        Located::new(part, self.file.part(start..start.saturating_add(part.len())))
    }
}

/// The character that `&name;` stands for.
fn resolve(name: &str) -> Option<char> {
    let code = match (name.strip_prefix("#x"), name.strip_prefix('#')) {
        (Some(hex), _) => u32::from_str_radix(hex, 16).ok()?,
        (None, Some(decimal)) => decimal.parse().ok()?,
        (None, None) => return quick_xml::escape::resolve_xml_entity(name)?.chars().next(),
    };
    char::from_u32(code).filter(|&character| character != '\0')
}
