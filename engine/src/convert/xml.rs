//! A tidy document as nevisAuth's XML.

use crate::flow::ALLOW_COMMENT;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::source::Located;

const INDENT: &str = "  ";
const SERVER: &str = "esauth-server";

pub(super) fn write(document: &Document) -> String {
    let mut xml = Xml(String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"));
    xml.allow(&document.allow, 0);
    let outer = [Tag::Sessions, Tag::TokenAssembler, Tag::KeyStore];
    let outer: Vec<_> = outer.into_iter().flat_map(|tag| document.all(tag)).collect();
    let depth = usize::from(!outer.is_empty());
    if depth > 0 {
        xml.line(&format!("<{SERVER}>"), 0);
        outer.into_iter().for_each(|element| xml.element(element, depth));
    }
    let engine = document.all(Tag::Engine).next().map(attributes).unwrap_or_default();
    xml.line(&format!("<{}{engine}>", Tag::Engine), depth);
    let mut previous_was_long = None;
    for element in document.all(Tag::Domain).chain(document.all(Tag::State)) {
        let is_long = !element.children.is_empty();
        if previous_was_long.replace(is_long).is_some_and(|was_long| was_long || is_long) {
            xml.0.push('\n');
        }
        xml.element(element, depth + 1);
    }
    xml.line(&format!("</{}>", Tag::Engine), depth);
    if depth > 0 {
        xml.line(&format!("</{SERVER}>"), 0);
    }
    xml.0
}

struct Xml(String);

impl Xml {
    fn element(&mut self, element: &Element, depth: usize) {
        self.allow(&element.allow, depth);
        let (tag, attributes) = (element.tag, attributes(element));
        if element.children.is_empty() {
            return self.line(&format!("<{tag}{attributes}/>"), depth);
        }
        self.line(&format!("<{tag}{attributes}>"), depth);
        element.children.iter().for_each(|child| self.element(child, depth + 1));
        self.line(&format!("</{tag}>"), depth);
    }

    fn allow(&mut self, lints: &[Located], depth: usize) {
        if !lints.is_empty() {
            let names: Vec<_> = lints.iter().map(Located::as_str).collect();
            // Nothing can be escaped in a comment, and a name must not end it.
            let names = names.join(", ").replace("--", "- ");
            self.line(&format!("<!-- {ALLOW_COMMENT} {names} -->"), depth);
        }
    }

    fn line(&mut self, line: &str, depth: usize) {
        self.0.extend([&INDENT.repeat(depth), line, "\n"]);
    }
}

fn attributes(element: &Element) -> String {
    let mut text = String::new();
    for (name, value) in &element.attributes {
        text.extend([" ", name, "=\""]);
        for character in value.as_str().chars() {
            match character {
                '&' => text += "&amp;",
                '<' => text += "&lt;",
                '"' => text += "&quot;",
                // XML has no way to write these, so that the output is found to differ.
                '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}' => {}
                // A parser would turn a line break or tab into a space.
                _ if super::yaml_text::is_unprintable(character) => {
                    text += &format!("&#{};", u32::from(character));
                }
                _ => text.push(character),
            }
        }
        text.push('"');
    }
    text
}
