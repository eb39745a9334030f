//! A flow's texts as values for a template.

use authgraph_engine::dictionary::Texts;
use authgraph_engine::expr::{Encoding, Text};
use minijinja::{Value, context};

/// The values that the layout needs.
pub(super) fn heading(title: &Text, texts: Texts<'_>) -> Value {
    context! {
        language => texts.language(),
        title => markup(title),
        plain_title => without_markup(title),
    }
}

/// A text as HTML: what the flow's author wrote stays markup, and the rest is escaped.
pub(super) fn markup(text: &Text) -> Value {
    Value::from_safe_string(text.encode(Encoding::Html))
}

/// A text for a place that takes no tags, such as an attribute.
pub(super) fn without_markup(text: &Text) -> Value {
    let html = text.encode(Encoding::Html);
    let mut pieces = html.split('<');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    plain.extend(pieces.map(|piece| piece.split_once('>').map_or(piece, |(_, after)| after)));
    Value::from_safe_string(plain.replace('"', "&quot;").replace('\'', "&#39;"))
}
