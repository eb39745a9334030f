//! Flows in YAML: the elements of the XML, with names as keys.

use super::Method;
use super::document::{Document, Element};
use super::grammar::Tag;
use super::unread::Unread;
use crate::source::{Diagnostic, Located, Report, Span, Yaml, did_you_mean, lints};

const TOP_KEYS: [&str; 8] =
    ["include", "allow", "engine", "sessions", "tokenAssemblers", "keyStores", "domains", "states"];

/// The keys of an element that are not attributes.
pub fn sections(tag: Tag) -> &'static [&'static str] {
    match tag {
        Tag::TokenAssembler => &["selectors", "token", "signer", "allow"],
        Tag::TokenSpec => &["fields", "allow"],
        Tag::KeyObject => &["properties", "allow"],
        Tag::Domain => &["entry", "entries", "allow"],
        Tag::State => &["results", "response", "propertyRef", "properties", "allow"],
        Tag::Response => &["args", "gui", "allow"],
        Tag::Gui | Tag::Group => &["elements", "allow"],
        _ => &["allow"],
    }
}

/// The attribute that an element's value stands for when that is only text, as in `ok: Next`.
pub fn shorthand(tag: Tag) -> Option<&'static str> {
    match tag {
        Tag::Entry => Some("state"),
        Tag::Result => Some("next"),
        Tag::Response | Tag::Arg | Tag::Property => Some("value"),
        Tag::PropertyRef => Some("name"),
        Tag::Signer => Some("key"),
        _ => None,
    }
}

struct Reader<'a> {
    document: &'a mut Document,
    report: &'a mut Report,
}

/// Adds a file to the document, and gives the paths that it includes.
pub(super) fn read(
    text: &str,
    file: Span,
    document: &mut Document,
    report: &mut Report,
) -> Result<Vec<Located>, Diagnostic> {
    let root = Yaml::parse(text, file)?;
    let mut reader = Reader { document, report };
    let mut includes = Vec::new();
    for (key, value) in root.entries()? {
        let elements = match find(&TOP_KEYS, key) {
            Some("engine") => vec![reader.element(Element::new(Tag::Engine, key.span()), value)],
            Some("sessions") => {
                vec![reader.element(Element::new(Tag::Sessions, key.span()), value)]
            }
            Some("tokenAssemblers") => reader.named(Tag::TokenAssembler, value),
            Some("keyStores") => reader.named(Tag::KeyStore, value),
            Some("domains") => reader.named(Tag::Domain, value),
            Some("states") => reader.named(Tag::State, value),
            Some("include") => {
                includes = value.texts()?;
                continue;
            }
            Some(_) => {
                reader.document.allow.extend(value.texts()?);
                continue;
            }
            None => {
                reader.unknown(key, "a flow", &TOP_KEYS);
                keep(key.as_str(), key.as_str(), value, &mut reader.document.unread, reader.report);
                continue;
            }
        };
        reader.document.elements.extend(elements);
    }
    Ok(includes)
}

impl Reader<'_> {
    /// The elements of a mapping from names.
    fn named(&mut self, tag: Tag, mapping: &Yaml) -> Vec<Element> {
        let entries = self.or_report(mapping.entries());
        let named = |name: &Located| Element::new(tag, name.span()).with("name", name.clone());
        entries.iter().map(|(name, value)| self.element(named(name), value)).collect()
    }

    /// Completes an element from its value.
    fn element(&mut self, mut element: Element, value: &Yaml) -> Element {
        element.extent = element.span.to(value.span());
        match (element.tag, shorthand(element.tag), value) {
            (_, Some(attribute), Yaml::Text(text)) => return element.with(attribute, text.clone()),
            // Any other mapping is text that lacks its quotes, such as JSON.
            (Tag::Arg | Tag::Property, ..) if !is_value_with_allow(value) => {
                self.or_report(value.text().map(Some));
            }
            (Tag::KeyStore, ..) => element.children = self.named(Tag::KeyObject, value),
            _ => {
                for (key, value) in self.or_report(value.entries()) {
                    self.member(&mut element, key, value);
                }
            }
        }
        element
    }

    fn member(&mut self, element: &mut Element, key: &Located, value: &Yaml) {
        let here = |tag| Element::new(tag, key.span());
        let children = match find(sections(element.tag), key) {
            Some("results") => self.named(Tag::Result, value),
            Some("properties") => self.named(Tag::Property, value),
            Some("args") => self.named(Tag::Arg, value),
            Some("response") => vec![self.element(here(Tag::Response), value)],
            Some("gui") => vec![self.element(here(Tag::Gui), value)],
            Some("propertyRef") => self.list(value, |_| here(Tag::PropertyRef)),
            Some("selectors") => self.list(value, |_| here(Tag::TokenSelector)),
            Some("token") => vec![self.element(here(Tag::TokenSpec), value)],
            Some("fields") => self.list(value, |item| Element::new(Tag::TokenField, item.span())),
            Some("signer") => vec![self.element(here(Tag::Signer), value)],
            Some("entry") => {
                self.entries(&Located::new(Method::Authenticate.name(), key.span()), value)
            }
            Some("entries") => {
                let methods = self.or_report(value.entries());
                methods.iter().flat_map(|(method, value)| self.entries(method, value)).collect()
            }
            Some("elements") => self.list(value, |item| {
                let keys = item.entries().unwrap_or_default();
                let is_group = element.tag == Tag::Gui && keys.iter().any(|(key, _)| is_group(key));
                Element::new(if is_group { Tag::Group } else { Tag::Field }, item.span())
            }),
            Some(_) => return element.allow = self.or_report(value.texts()),
            None => return self.attribute(element, key, value),
        };
        element.children.extend(children);
    }

    fn attribute(&mut self, element: &mut Element, key: &Located, value: &Yaml) {
        let tag = element.tag;
        let names_group = tag == Tag::Group && is_group(key);
        let name = if names_group { Located::new("name", key.span()) } else { key.clone() };
        let is_attribute = tag.attribute(name.as_str()).is_some();
        if !is_attribute && did_you_mean(key.as_str(), sections(tag).iter().copied()).is_some() {
            keep(key.as_str(), key.as_str(), value, &mut element.unread, self.report);
            return self.unknown(key, tag.name(), sections(tag));
        }
        let text = match value.text() {
            Ok(text) => text.clone(),
            Err(error) if is_attribute => return self.report.push(error),
            Err(_) => {
                keep(key.as_str(), key.as_str(), value, &mut element.unread, self.report);
                Located::new("", value.span())
            }
        };
        self.document.set_attribute(element, (name, text), self.report);
    }

    fn entries(&mut self, method: &Located, value: &Yaml) -> Vec<Element> {
        self.list(value, |_| Element::new(Tag::Entry, method.span()).with("method", method.clone()))
    }

    fn list(&mut self, list: &Yaml, begin: impl Fn(&Yaml) -> Element) -> Vec<Element> {
        list.items().iter().map(|item| self.element(begin(item), item)).collect()
    }

    fn unknown(&mut self, key: &Located, place: &str, known: &[&str]) {
        self.report.push(
            lints::UNKNOWN_ELEMENT
                .at(key.span(), format!("`{}` is no part of {place}", key.as_str()))
                .suggest(key.as_str(), known.iter().copied()),
        );
        self.document.left_out.push(key.clone());
    }

    fn or_report<T: Default>(&mut self, outcome: Result<T, Diagnostic>) -> T {
        outcome.map_err(|error| self.report.push(error)).unwrap_or_default()
    }
}

/// Keeps for `diff` all that a value holds which is not read. `name` is the key above it.
fn keep(path: &str, name: &str, value: &Yaml, unread: &mut Vec<Unread>, report: &mut Report) {
    match value {
        Yaml::Text(text) => unread.push(Unread::new(path.to_owned(), name, text.clone(), report)),
        Yaml::List(items, _) => {
            items.iter().for_each(|item| keep(path, name, item, unread, report))
        }
        Yaml::Map(entries, _) => {
            for (key, value) in entries {
                let inner = if key.as_str() == "value" { name } else { key.as_str() };
                keep(&Unread::join(path, key.as_str()), inner, value, unread, report);
            }
        }
    }
}

fn find(keys: &[&'static str], written: &Located) -> Option<&'static str> {
    keys.iter().copied().find(|key| key.eq_ignore_ascii_case(written.as_str()))
}

fn is_value_with_allow(value: &Yaml) -> bool {
    let entries = value.entries().unwrap_or_default();
    let has = |name| entries.iter().any(|(key, _)| find(&[name], key).is_some());
    entries.len() == 2 && has("value") && has("allow")
}

fn is_group(key: &Located) -> bool {
    key.as_str().eq_ignore_ascii_case("group")
}
