//! A tidy document as YAML, in the shortest form that the reader takes.

use super::tidy::key_attribute;
use super::yaml_text::{Node, render};
use crate::flow::Method;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::flow::yaml_shorthand;
use crate::source::Located;

type Members<'a> = Vec<(&'a str, Node<'a>)>;

pub(super) fn write(document: &Document) -> String {
    let mut top = Vec::from_iter(allow(&document.allow));
    top.extend(document.all(Tag::Engine).map(|engine| ("engine", value(engine))));
    top.extend(document.all(Tag::Sessions).map(|sessions| ("sessions", value(sessions))));
    for (key, tag) in [
        ("tokenAssemblers", Tag::TokenAssembler),
        ("keyStores", Tag::KeyStore),
        ("domains", Tag::Domain),
        ("states", Tag::State),
    ] {
        top.extend(section(key, Node::Block, named(document.all(tag))));
    }
    render(&top)
}

fn value(element: &Element) -> Node<'_> {
    let tag = element.tag;
    if tag == Tag::KeyStore {
        return Node::Block(named(element.children.iter()));
    }
    let mut members = Members::new();
    for (name, value) in &element.attributes {
        if Some(*name) != key_attribute(tag) {
            let key = if tag == Tag::Group && *name == "name" { "group" } else { name };
            members.push((key, Node::Text(value.as_str())));
        }
    }
    members.extend(allow(&element.allow));
    members.extend(children(element));
    match members[..] {
        // In a list, an empty text would be no item.
        [(name, Node::Text(text))]
            if Some(name) == yaml_shorthand(tag) && (!text.is_empty() || name == "value") =>
        {
            Node::Text(text)
        }
        _ => Node::Map(members),
    }
}

fn children(element: &Element) -> Members<'_> {
    let of = |tag| element.all(tag);
    let elements = element.children.iter().filter(|own| matches!(own.tag, Tag::Field | Tag::Group));
    let sections = [
        entries(element),
        one_or_list(of(Tag::PropertyRef)).map(|names| ("propertyRef", names)),
        section("properties", Node::Block, named(of(Tag::Property))),
        section("results", Node::Map, named(of(Tag::Result))),
        of(Tag::Response).next().map(|response| ("response", value(response))),
        section("selectors", Node::List, of(Tag::TokenSelector).map(value).collect()),
        of(Tag::TokenSpec).next().map(|spec| ("token", value(spec))),
        section("fields", Node::List, of(Tag::TokenField).map(value).collect()),
        of(Tag::Signer).next().map(|signer| ("signer", value(signer))),
        section("args", Node::Block, named(of(Tag::Arg))),
        of(Tag::Gui).next().map(|gui| ("gui", value(gui))),
        section("elements", Node::List, elements.map(value).collect()),
    ];
    sections.into_iter().flatten().collect()
}

fn entries(domain: &Element) -> Option<(&str, Node<'_>)> {
    let all: Vec<_> = domain.all(Tag::Entry).collect();
    let mut methods = Members::new();
    for same in all.chunk_by(|one, other| key(one) == key(other)) {
        methods.push((key(same.first()?), one_or_list(same.iter().copied())?));
    }
    match methods[..] {
        [(method, _)] if method == Method::Authenticate.name() => Some(("entry", methods.pop()?.1)),
        _ => section("entries", Node::Map, methods),
    }
}

fn key(element: &Element) -> &str {
    key_attribute(element.tag).and_then(|name| element.get(name)).map_or("", Located::as_str)
}

fn named<'a>(elements: impl Iterator<Item = &'a Element>) -> Members<'a> {
    elements.map(|element| (key(element), value(element))).collect()
}

fn one_or_list<'a>(elements: impl Iterator<Item = &'a Element>) -> Option<Node<'a>> {
    let mut items: Vec<_> = elements.map(value).collect();
    if items.len() > 1 { Some(Node::List(items)) } else { items.pop() }
}

fn allow(lints: &[Located]) -> Option<(&str, Node<'_>)> {
    section("allow", Node::List, lints.iter().map(|lint| Node::Text(lint.as_str())).collect())
}

/// A key with its items, unless there are none.
fn section<'a, T>(
    key: &'a str,
    collect: fn(Vec<T>) -> Node<'a>,
    items: Vec<T>,
) -> Option<(&'a str, Node<'a>)> {
    (!items.is_empty()).then(|| (key, collect(items)))
}
