//! Turning a label into a text: the label is a key, with arguments as in `key[a][b]`.

use super::Texts;
use crate::expr::{Origin, Text, entities};

impl Texts<'_> {
    /// The text for a label, or else the label itself.
    pub fn label(self, label: &Text) -> Text {
        let (key, arguments) = split(label);
        self.get(key).map_or_else(|| label.clone(), |text| fill(text, &arguments))
    }

    /// The text for an error: by its label, that with `_` for each space, or `error_<code>`.
    pub fn error(self, label: &Text, code: &str) -> Text {
        let (key, arguments) = split(label);
        let joined = key.replace(char::is_whitespace, "_");
        let text = (self.written(key).or_else(|| self.written(&joined)))
            .or_else(|| self.written(&format!("error_{code}")))
            .or_else(|| self.built_in(&joined));
        text.map_or_else(|| label.clone(), |text| fill(text, &arguments))
    }
}

/// The key and its arguments. Where the author wrote brackets, those in values are only text.
fn split(label: &Text) -> (&str, Vec<Text>) {
    let whole = label.as_str();
    if !whole.ends_with(']') {
        return (whole, Vec::new());
    }
    let mut brackets = Vec::new();
    let mut offset = 0;
    for (origin, piece) in label.pieces() {
        brackets
            .extend(piece.match_indices(['[', ']']).map(|(at, sign)| (offset + at, sign, origin)));
        offset += piece.len();
    }
    if brackets.iter().any(|&(.., origin)| origin == Origin::Authored) {
        brackets.retain(|&(.., origin)| origin == Origin::Authored);
    }
    let argument = |pair: &[(usize, &str, Origin)]| match *pair {
        [(open, "[", _), (close, "]", _)] => label.slice(open + 1..close),
        _ => None,
    };
    match (brackets.first(), brackets.chunks(2).map(argument).collect()) {
        (Some(&(first, ..)), Some(arguments)) => (&whole[..first], arguments),
        _ => (whole, Vec::new()),
    }
}

/// Puts the arguments in place of `{1}`, `{2}` and so on.
fn fill(mut text: &str, arguments: &[Text]) -> Text {
    let mut filled = Text::default();
    while let Some((before, after)) = text.split_once('{').filter(|_| !arguments.is_empty()) {
        filled.push(&entities::resolve(before));
        let placeholder = after.split_once('}').and_then(|(number, rest)| {
            Some((arguments.get(number.parse::<usize>().ok()?.checked_sub(1)?)?, rest))
        });
        let brace = Text::authored("{");
        let (piece, rest) = placeholder.unwrap_or((&brace, after));
        filled.push(piece);
        text = rest;
    }
    filled.push(&entities::resolve(text));
    filled
}
