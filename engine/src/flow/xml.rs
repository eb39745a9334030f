//! nevisAuth's XML: a whole `esauth4.xml`, an `AuthEngine`, or a bare run of elements.

use quick_xml::events::{BytesStart, Event};

use super::document::{Document, Element};
use super::grammar::Tag;
use super::server_settings;
use super::unread::Unread;
use crate::source::{Diagnostic, Located, Report, Span, did_you_mean, lints};

const MAX_DEPTH: usize = 64;

/// The root of a whole `esauth4.xml`.
const SERVER: &str = "esauth-server";

/// What a comment starts with to allow lints in the element after it.
pub(crate) const ALLOW_COMMENT: &str = "authgraph:allow";

/// An element whose end has not come yet.
enum Open {
    Element(Element),
    /// What it holds stands directly in the flow.
    Container(Container),
    Skipped(Skipped),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Container {
    Engine,
    Sessions,
    Server,
}

/// An element that is not read.
struct Skipped {
    /// From the nearest element that is.
    path: String,
    /// What tells whether its text is a secret: its `name`, or else its tag.
    name: String,
    is_in_service: bool,
}

type Attributes = Vec<(Located, Located)>;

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
        let open = match self.classify(&name) {
            Some(Open::Element(mut element)) => {
                attributes.into_iter().for_each(|attribute| self.set(&mut element, attribute));
                let container = match element.tag {
                    Tag::Engine => Container::Engine,
                    Tag::Sessions => Container::Sessions,
                    _ => {
                        self.open.push((span, Open::Element(Element { allow, ..element })));
                        return Ok(());
                    }
                };
                self.document.elements.push(element);
                self.document.allow.extend(allow);
                Open::Container(container)
            }
            Some(container) => {
                self.keep(SERVER, name.as_str(), attributes, false);
                self.document.allow.extend(allow);
                container
            }
            None => {
                if self.open.is_empty() {
                    self.document.allow.extend(allow);
                }
                Open::Skipped(self.skip(name, attributes))
            }
        };
        self.open.push((span, open));
        Ok(())
    }

    /// How an element is read, if it is.
    fn classify(&mut self, name: &Located) -> Option<Open> {
        let is = |known: &str| name.as_str().eq_ignore_ascii_case(known);
        let tag =
            Tag::from_name(name.as_str()).or(is("SessionCoordinator").then_some(Tag::Sessions));
        let expected = match self.open.last() {
            // No unknown wrapper may hide a login, or what bounds its life.
            Some((_, Open::Skipped(around)))
                if !around.is_in_service && self.parent().is_none() =>
            {
                &[Tag::Engine, Tag::Sessions, Tag::TokenAssembler]
            }
            Some((_, Open::Skipped(_))) => return None,
            _ => self.expected(),
        };
        match tag {
            Some(tag) if expected.contains(&tag) => {
                Some(Open::Element(Element::new(tag, name.span())))
            }
            None if is(SERVER) && self.parent().is_none() => {
                Some(Open::Container(Container::Server))
            }
            None if self.open.is_empty()
                && !server_settings::is_known(name.as_str())
                && !server_settings::is_access_controller(name.as_str()) =>
            {
                self.leave_out(name.clone());
                Some(Open::Container(Container::Server))
            }
            _ => None,
        }
    }

    /// The nearest open element that is read.
    fn parent(&self) -> Option<Tag> {
        self.open.iter().rev().find_map(|(_, open)| match open {
            Open::Element(element) => Some(element.tag),
            _ => None,
        })
    }

    fn expected(&self) -> &'static [Tag] {
        self.parent().map_or(Tag::TOP, Tag::children)
    }

    /// Whether what comes next stands outside the AuthEngine, where nevisAuth takes much more.
    fn is_among_server_settings(&self) -> bool {
        let decides = |(_, open): &(Span, Open)| match open {
            Open::Container(container) => Some(*container != Container::Engine),
            Open::Element(element) if element.tag == Tag::Property => None,
            Open::Element(element) => Some(element.tag.is_server_setting()),
            Open::Skipped(_) => None,
        };
        self.open.iter().rev().find_map(decides).unwrap_or(false)
    }

    fn set(&mut self, element: &mut Element, (name, value): (Located, Located)) {
        let (tag, written) = (element.tag, name.as_str());
        let is_setting =
            tag.is_server_setting() || tag == Tag::Property && self.is_among_server_settings();
        let is_passed_over = match tag.attribute(written) {
            // A KeyStore may have both an `id` and a `name`.
            Some(spec) => element.get(spec.name).is_some() && spec.name == "name",
            None => did_you_mean(written, tag.attributes().iter().map(|own| own.name)).is_none(),
        };
        if is_setting && is_passed_over {
            element.unread.push(Unread::new(written.to_owned(), written, value, self.report));
            self.pass_over(name);
        } else {
            self.document.set_attribute(element, (name, value), self.report);
        }
    }

    /// Keeps for `diff` what an element says that is not read, and reports it.
    fn skip(&mut self, tag: Located, attributes: Attributes) -> Skipped {
        let is_name = |(name, _): &&(Located, Located)| name.as_str().eq_ignore_ascii_case("name");
        let own_name = attributes.iter().find(is_name).map(|(_, value)| value.clone());
        let step = Unread::step(tag.as_str(), own_name.as_ref().map(Located::as_str));
        let (path, mut is_in_service) = match self.open.last() {
            Some((_, Open::Skipped(around))) => (around.path.as_str(), around.is_in_service),
            Some((_, Open::Container(Container::Sessions))) => (Tag::Sessions.name(), false),
            _ => ("", false),
        };
        let path = Unread::join(path, &step);
        is_in_service |= server_settings::is_service(tag.as_str());

        let is_property = Tag::from_name(tag.as_str()) == Some(Tag::Property);
        let name = own_name.clone().unwrap_or_else(|| tag.clone());
        self.report_skipped(if is_property { &name } else { &tag }, &tag, is_in_service);
        let marker = Unread::new(path.clone(), "", Located::new("", tag.span()), self.report);
        self.unread().push(marker);
        let others = attributes.into_iter().filter(|attribute| !is_name(&attribute));
        self.keep(&path, name.as_str(), others.collect(), is_in_service);
        Skipped { path, name: name.as_str().to_owned(), is_in_service }
    }

    /// `name` is that of a property, or else the tag.
    fn report_skipped(&mut self, name: &Located, tag: &Located, is_in_service: bool) {
        let is_setting = self.is_among_server_settings();
        let is_nested = matches!(self.open.last(), Some((_, Open::Skipped(_))));
        let restriction = server_settings::restriction(name).filter(|_| {
            is_setting && !is_in_service || server_settings::is_access_controller(tag.as_str())
        });
        match (restriction, Tag::from_name(tag.as_str())) {
            (Some(restriction), _) => {
                self.report.push(restriction);
                self.document.left_out.push(name.clone());
            }
            _ if is_nested => {}
            (_, Some(Tag::Property)) if is_setting => self.document.passed_over.push(name.clone()),
            (_, Some(known)) if !is_setting => {
                let place = self.parent().map_or("a flow", Tag::name);
                self.report.push(
                    lints::SYNTAX
                        .at(tag.span(), format!("{known} cannot stand directly in {place}"))
                        .help("an end tag may be missing or misplaced"),
                );
            }
            _ if server_settings::is_known(tag.as_str()) => {
                self.document.passed_over.push(tag.clone());
            }
            _ => self.leave_out(tag.clone()),
        }
    }

    /// Keeps the attributes of the element at `path`. `owner` tells whether its `value` is a secret.
    fn keep(&mut self, path: &str, owner: &str, attributes: Attributes, is_in_service: bool) {
        for (name, value) in attributes {
            if self.is_among_server_settings() && !is_in_service {
                server_settings::restriction(&name)
                    .into_iter()
                    .for_each(|own| self.report.push(own));
            }
            let (name, path) = (name.as_str(), Unread::join(path, name.as_str()));
            let meaning = if name.eq_ignore_ascii_case("value") { owner } else { name };
            let unread = Unread::new(path, meaning, value, self.report);
            self.unread().push(unread);
        }
    }

    fn unread(&mut self) -> &mut Vec<Unread> {
        let nearest = self.open.iter_mut().rev().find_map(|(_, open)| match open {
            Open::Element(element) => Some(&mut element.unread),
            _ => None,
        });
        nearest.unwrap_or(&mut self.document.unread)
    }

    fn pass_over(&mut self, name: Located) {
        server_settings::restriction(&name).into_iter().for_each(|own| self.report.push(own));
        self.document.passed_over.push(name);
    }

    fn leave_out(&mut self, name: Located) {
        let place = self.parent().map_or("a flow", Tag::name);
        let expected = self.expected().iter().map(|tag| tag.name());
        self.report.push(
            lints::UNKNOWN_ELEMENT
                .at(name.span(), format!("`{}` is no element of {place}", name.as_str()))
                .suggest(name.as_str(), expected),
        );
        self.document.left_out.push(name);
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
        let text = self.locate(source.trim());
        let (at, is_setting) = (text.span(), self.is_among_server_settings());
        let (path, name) = match self.open.last() {
            None => {
                self.report.conceal(at);
                return Err(lints::SYNTAX.at(at, "text stands outside any element"));
            }
            Some((_, Open::Skipped(around))) => (around.path.clone(), around.name.clone()),
            Some((_, Open::Element(element)))
                if matches!(element.tag, Tag::Property | Tag::Arg) && !is_setting =>
            {
                self.report.conceal(at);
                self.report.push(
                    lints::SYNTAX.at(at, "a value is an attribute").help("write `value=\"...\"`"),
                );
                return Ok(());
            }
            Some(_) => {
                self.report.push(lints::NO_EFFECT.at(at, "text between elements is ignored"));
                // Nothing says what it is.
                (String::new(), "secret".to_owned())
            }
        };
        let unread = Unread::new(Unread::join(&path, "text"), &name, text, self.report);
        self.unread().push(unread);
        Ok(())
    }

    fn attributes(
        &mut self,
        start: &BytesStart<'_>,
        element: Span,
    ) -> Result<Attributes, Diagnostic> {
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
