//! Brings a document into the one shape that both syntaxes can hold, with the same meaning.

use std::collections::{HashMap, HashSet};

use super::Syntax;
use super::notes::Notes;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::{Shape, Tag};
use crate::flow::{Method, outargs};
use crate::source::Located;

pub(super) fn tidy(mut document: Document, syntax: Syntax, notes: &mut Notes) -> Document {
    if document.files.len() > 1 {
        narrow_allows(&mut document);
    }
    let mut elements = std::mem::take(&mut document.elements);
    for tag in [Tag::Engine, Tag::Sessions] {
        let all: Vec<_> = elements.extract_if(.., |element| element.tag == tag).collect();
        let Some(mut one) = merge(all, notes) else { continue };
        if syntax == Syntax::Xml {
            for lint in one.allow.drain(..) {
                notes.add(lint.span(), "in XML this is allowed in the whole file");
                document.allow.push(lint);
            }
        }
        elements.extend(Some(one).filter(|one| !one.attributes.is_empty()));
    }
    document.elements = tidy_all(elements, Tag::TOP, notes);
    document
}

/// What one of several files allows must not come to be allowed in the others.
fn narrow_allows(document: &mut Document) {
    for lint in std::mem::take(&mut document.allow) {
        let Some(file) = document.files.iter().find(|file| file.contains(lint.span())) else {
            continue;
        };
        let own = document.elements.iter_mut().filter(|element| file.contains(element.span));
        own.for_each(|element| element.allow.push(lint.clone()));
    }
}

/// Of each attribute the first counts, but of a limit the shortest.
fn merge(elements: Vec<Element>, notes: &mut Notes) -> Option<Element> {
    elements.into_iter().reduce(|mut first, other| {
        for (name, value) in other.attributes {
            let is_limit =
                first.tag.attribute(name).is_some_and(|spec| spec.shape == Shape::Number);
            let Some((_, known)) = first.attributes.iter_mut().find(|(own, _)| *own == name) else {
                first.attributes.push((name, value));
                continue;
            };
            let seconds = |text: &Located| {
                text.as_str().trim().parse().ok().filter(|&own| own > 0).unwrap_or(u64::MAX)
            };
            let is_shorter = is_limit && seconds(&value) < seconds(known);
            let left_out = if is_shorter { std::mem::replace(known, value) } else { value };
            let which = if is_limit { "shortest" } else { "first" };
            notes.add(left_out.span(), format!("left out this `{name}`, as the {which} counts"));
        }
        first.allow.extend(other.allow);
        first
    })
}

/// Siblings without those that do not count, in the `order` of their kinds.
fn tidy_all(mut elements: Vec<Element>, order: &[Tag], notes: &mut Notes) -> Vec<Element> {
    elements.retain(|element| match key_attribute(element.tag) {
        Some(key) if element.filled(key).is_none() => {
            notes.add(element.span, format!("left out this {}, which has no {key}", element.tag));
            false
        }
        _ => true,
    });
    let last_counts = |tag| matches!(tag, Tag::Property | Tag::Arg);
    keep_first(&mut elements, |tag| !last_counts(tag), "first", notes);
    elements.reverse();
    keep_first(&mut elements, last_counts, "last", notes);
    elements.reverse();
    elements.iter_mut().for_each(|element| tidy_one(element, notes));

    // Entries keep their order within each method, which is all that matters.
    let mut methods = HashMap::new();
    for method in elements.iter().filter_map(|element| element.get("method")) {
        let next = methods.len();
        methods.entry(method.as_str().to_owned()).or_insert(next);
    }
    elements.sort_by_key(|element| {
        let tag = if element.tag == Tag::Group { Tag::Field } else { element.tag };
        let method = element.get("method").and_then(|method| methods.get(method.as_str()));
        (order.iter().position(|&own| own == tag), method.copied())
    });
    elements
}

fn keep_first(
    elements: &mut Vec<Element>,
    applies: impl Fn(Tag) -> bool,
    which: &str,
    notes: &mut Notes,
) {
    let mut seen = HashSet::new();
    elements.retain(|element| {
        let (tag, name) = (element.tag, element.get("name").map_or("", Located::as_str));
        let identity = match tag {
            Tag::Entry | Tag::Field | Tag::Group | Tag::PropertyRef => return true,
            Tag::TokenSelector | Tag::TokenField => return true,
            Tag::Gui => "",
            Tag::Arg => outargs::spell(name.trim()),
            _ => name,
        };
        let counts = !applies(tag) || seen.insert((tag, identity.to_owned()));
        if !counts {
            let what = format!("{tag} `{identity}`").replace(" ``", "");
            notes.add(element.span, format!("left out this {what}, as the {which} counts"));
        }
        counts
    });
}

fn tidy_one(element: &mut Element, notes: &mut Notes) {
    let tag = element.tag;
    let implied = match tag {
        Tag::Property | Tag::Arg => Some("value"),
        Tag::Group => Some("name"),
        _ => None,
    };
    if let Some(name) = implied.filter(|name| element.get(name).is_none()) {
        element.attributes.push((name, Located::new("", element.span.part(0..0))));
    }
    for (_, written) in element.attributes.iter_mut().filter(|(name, _)| *name == "method") {
        if let Some(method) = Method::from_name(written.as_str().trim()) {
            *written = Located::new(method.name(), written.span());
        }
    }
    let place = |name| tag.attributes().iter().position(|spec| spec.name == name);
    element.attributes.sort_by_key(|&(name, _)| place(name));
    // In YAML a key store holds nothing but its objects.
    if tag == Tag::KeyStore {
        let allow = std::mem::take(&mut element.allow);
        element.children.iter_mut().for_each(|object| object.allow.extend(allow.clone()));
    }
    element.children = tidy_all(std::mem::take(&mut element.children), tag.children(), notes);
}

/// The attribute that is an element's key in YAML.
pub(super) fn key_attribute(tag: Tag) -> Option<&'static str> {
    match tag {
        Tag::Entry => Some("method"),
        Tag::KeyStore | Tag::KeyObject | Tag::Domain | Tag::State => Some("name"),
        Tag::TokenAssembler | Tag::Result | Tag::Arg | Tag::Property => Some("name"),
        _ => None,
    }
}
