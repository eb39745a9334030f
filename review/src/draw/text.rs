//! Text from a flow, made fit to be shown and compared.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use authgraph_engine::expr::Template;
use authgraph_engine::flow::{Node, Selector, Transition};

/// `text` on one line, with an escape for each character that could hide or move others.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        let is_unseen = matches!(
            character,
            '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}'
                | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
        );
        if character.is_control() || is_unseen {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// The same, cut to a number of columns.
pub(crate) fn clipped(text: &str, columns: usize) -> String {
    let text = printable(text);
    if text.width() <= columns {
        return text;
    }
    let mut used = 0;
    let fits = |character: &char| {
        used += character.width().unwrap_or(1);
        used < columns
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// Each name in a number of columns, or in more where it would else look like another.
pub(super) fn distinct<'a>(
    names: impl IntoIterator<Item = &'a str>,
    mut columns: usize,
) -> Vec<String> {
    let names: Vec<_> = names.into_iter().map(printable).collect();
    let mut shown: Vec<_> = names.iter().map(|name| abridged(name, columns)).collect();
    loop {
        let mut meanings = HashMap::<&str, Vec<usize>>::new();
        shown
            .iter()
            .enumerate()
            .for_each(|(index, short)| meanings.entry(short).or_default().push(index));
        let is_ambiguous = |all: &Vec<usize>| all.iter().any(|&one| names[one] != names[all[0]]);
        let ambiguous: Vec<_> = meanings.into_values().filter(is_ambiguous).flatten().collect();
        if ambiguous.is_empty() {
            return shown;
        }
        columns += columns / 4 + 1;
        ambiguous.into_iter().for_each(|index| shown[index] = abridged(&names[index], columns));
    }
}

/// A name without its middle. Generated ones share their start, and differ at their end.
fn abridged(name: &str, columns: usize) -> String {
    if name.width() <= columns {
        return name.to_owned();
    }
    let start = clipped(name, columns / 3);
    let mut used = start.width();
    let fits = |character: &char| {
        used += character.width().unwrap_or(1);
        used <= columns
    };
    let end: usize = name.chars().rev().take_while(fits).map(char::len_utf8).sum();
    start + &name[name.len() - end..]
}

/// Printable text for an element or attribute of HTML or SVG.
pub(crate) fn markup(text: &str) -> String {
    html_escape::encode_quoted_attribute(&printable(text)).into_owned()
}

/// A template's source, with `${sess:x}` for its other spelling `$<sess:x>`.
pub(crate) fn expression(template: &Template) -> String {
    let is_plain = |name: &str| !name.contains(['{', '}', '<', '$', '#', '\\', '\'', '"']);
    let mut pieces = template.source().split("$<");
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        text += &match piece.split_once('>') {
            Some((name, rest)) if is_plain(name) && !text.ends_with('\\') => {
                format!("${{{name}}}{rest}")
            }
            _ => format!("$<{piece}"),
        };
    }
    text
}

/// The short name, or all of one that is not built in.
pub(crate) fn class_name(node: &Node) -> &str {
    if node.description.is_unknown() {
        node.class_name.as_str().trim()
    } else {
        node.description.name
    }
}

/// A transition's name in one spelling: method, client, result, guard.
pub(crate) fn transition_name(edge: &Transition) -> String {
    qualified(edge, &edge.result)
}

/// The same, for where its target is in sight.
pub(super) fn transition_label(node: &Node, edge: &Transition) -> String {
    qualified(edge, crate::path::result_label(node, &edge.result))
}

fn qualified(edge: &Transition, result: &str) -> String {
    let parts = [
        edge.method.map(|method| Cow::from(method.name())),
        edge.client.map(|client| client.name().into()),
        Some(result.into()),
        edge.guard.as_ref().map(|guard| expression(guard).into()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(":")
}

pub(crate) fn selector(selector: &Selector) -> String {
    match selector {
        Selector::Path(path) if path.is_empty() => "/".into(),
        Selector::Path(path) => path.clone(),
        Selector::Condition(condition) => expression(condition),
    }
}
