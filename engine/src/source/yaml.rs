//! YAML as a tree with positions, in which every scalar is the text that was typed.

use std::collections::{HashMap, HashSet};

use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle};

use super::position::{Located, Span};
use super::{Diagnostic, lints};

const MAX_DEPTH: usize = 32;

/// How much aliases may add to a file, in bytes of the text that they repeat.
const MAX_ALIASED_BYTES: usize = 4 << 20;

/// A value in a YAML file.
#[derive(Clone)]
pub enum Yaml {
    /// A scalar. One that is left out is empty.
    Text(Located),
    /// A sequence.
    List(Vec<Yaml>, Span),
    /// A mapping, in which no key occurs twice.
    Map(Vec<(Located, Yaml)>, Span),
}

impl Yaml {
    /// Parses the decoded `text` of a `file`, which must be one document.
    pub fn parse(text: &str, file: Span) -> Result<Self, Diagnostic> {
        let mut builder =
            Builder { text, file, open: Vec::new(), anchors: HashMap::new(), aliased: 0 };
        let mut root = None;
        for event in Parser::new_from_str(text) {
            let (event, span) = event.map_err(|error| {
                let at = error.marker().byte_offset().unwrap_or(text.len());
                builder.malformed(at, &error.info())
            })?;
            let span = file.part(span.byte_range().unwrap_or_default());
            let Some(value) = builder.accept(event, span)? else { continue };
            if root.replace(value).is_some() {
                return Err(lints::SYNTAX.at(span, "a file holds one YAML document"));
            }
        }
        Ok(root.unwrap_or_else(|| Self::Text(Located::new("", file.part(0..0)))))
    }

    /// All of it.
    pub fn span(&self) -> Span {
        match self {
            Self::Text(text) => text.span(),
            Self::List(_, span) | Self::Map(_, span) => *span,
        }
    }

    /// The scalar that it must be.
    pub fn text(&self) -> Result<&Located, Diagnostic> {
        match self {
            Self::Text(text) => Ok(text),
            _ => Err(self.expected("text").help("put text that starts with `{` or `[` in quotes")),
        }
    }

    /// The mapping that it must be. A value that is left out is an empty one.
    pub fn entries(&self) -> Result<&[(Located, Yaml)], Diagnostic> {
        match self {
            Self::Map(entries, _) => Ok(entries),
            _ if self.is_left_out() => Ok(&[]),
            _ => Err(self.expected("a mapping of `name: value`")),
        }
    }

    /// The values of these keys, written in any letter case. Any other key is an error.
    pub fn values_of<const N: usize>(
        &self,
        keys: [&str; N],
    ) -> Result<[Option<&Yaml>; N], Diagnostic> {
        let mut values = [None; N];
        for (key, value) in self.entries()? {
            let (written, at) = (key.as_str(), key.span());
            let index = keys
                .iter()
                .position(|known| known.eq_ignore_ascii_case(written))
                .ok_or_else(|| {
                    let unknown = lints::SYNTAX.at(at, format!("`{written}` is not known here"));
                    unknown.help(format!("the keys are {}", keys.join(", "))).suggest(written, keys)
                })?;
            if values[index].replace(value).is_some() {
                return Err(lints::DUPLICATE_NAME.at(at, format!("`{written}` is written twice")));
            }
        }
        Ok(values)
    }

    /// Its items. Anything but a sequence is its own only item.
    pub fn items(&self) -> &[Yaml] {
        match self {
            Self::List(items, _) => items,
            _ if self.is_left_out() => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// Its items, which must be scalars.
    pub fn texts(&self) -> Result<Vec<Located>, Diagnostic> {
        self.items().iter().map(|item| item.text().cloned()).collect()
    }

    fn is_left_out(&self) -> bool {
        matches!(self, Self::Text(text) if text.as_str().is_empty())
    }

    fn expected(&self, what: &str) -> Diagnostic {
        lints::SYNTAX.at(self.span(), format!("expected {what}"))
    }

    /// Roughly the memory that a copy takes, and how deep it nests.
    fn measure(&self) -> (usize, usize) {
        const NODE_BYTES: usize = 16;
        let add = |(bytes, depth): (usize, usize), (own, inner): (usize, usize)| {
            (bytes + own, depth.max(inner + 1))
        };
        match self {
            Self::Text(text) => (NODE_BYTES + text.as_str().len(), 0),
            Self::List(items, _) => items.iter().map(Self::measure).fold((NODE_BYTES, 1), add),
            Self::Map(entries, _) => {
                let keys: usize = entries.iter().map(|(key, _)| key.as_str().len()).sum();
                entries.iter().map(|(_, value)| value.measure()).fold((NODE_BYTES + keys, 1), add)
            }
        }
    }
}

/// A sequence or mapping whose end has not come yet.
struct Open {
    span: Span,
    anchor: usize,
    values: Vec<Yaml>,
}

struct Builder<'a> {
    text: &'a str,
    file: Span,
    open: Vec<Open>,
    anchors: HashMap<usize, Yaml>,
    aliased: usize,
}

impl Builder<'_> {
    /// Takes the next event. Gives the document when that is complete.
    fn accept(&mut self, event: Event<'_>, span: Span) -> Result<Option<Yaml>, Diagnostic> {
        let (value, anchor) = match event {
            Event::Scalar { value, style, anchor_id, .. } => {
                (Yaml::Text(self.scalar(&value, style, span)?), anchor_id)
            }
            Event::Alias { anchor_id, .. } => (self.copy(anchor_id, span)?, 0),
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                self.check_depth(1, span)?;
                self.open.push(Open { span, anchor: anchor_id, values: Vec::new() });
                return Ok(None);
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open { span, anchor, values }) = self.open.pop() else { return Ok(None) };
                let span = values.iter().map(Yaml::span).fold(span, Span::to);
                match event {
                    Event::SequenceEnd { .. } => (Yaml::List(values, span), anchor),
                    _ => (Yaml::Map(pair_up(values)?, span), anchor),
                }
            }
            _ => return Ok(None),
        };
        if anchor != 0 {
            self.spend(&value, span)?;
            self.anchors.insert(anchor, value.clone());
        }
        let Some(parent) = self.open.last_mut() else { return Ok(Some(value)) };
        parent.values.push(value);
        Ok(None)
    }

    fn scalar(&self, value: &str, style: ScalarStyle, span: Span) -> Result<Located, Diagnostic> {
        let source = self.text.get(span.range()).unwrap_or_default();
        if !matches!(style, ScalarStyle::Plain { .. }) {
            let is_quoted = source.starts_with(['"', '\'']);
            let inner = if is_quoted { span.part(1..source.len() - 1) } else { span };
            return Ok(Located::new(value, inner));
        }
        // A condition that silently became a comment would be false for ever.
        let after = self.text.get(span.range().end..).unwrap_or_default();
        let next = after.strip_prefix(':').unwrap_or(after).trim_start_matches([' ', '\t']);
        if next.starts_with("#{") {
            let at = self.text.len() - next.len();
            return Err(lints::SYNTAX
                .at(self.file.part(at..at + 2), "YAML reads this expression as a comment")
                .help("put the whole value in quotes"));
        }
        let is_left_out = value == "~" && source != "~";
        Ok(Located::new(if is_left_out { "" } else { value }, span))
    }

    fn copy(&mut self, anchor: usize, span: Span) -> Result<Yaml, Diagnostic> {
        let value = self.anchors.get(&anchor).cloned();
        let value =
            value.ok_or_else(|| lints::SYNTAX.at(span, "this alias stands in its own anchor"))?;
        self.spend(&value, span)?;
        Ok(value)
    }

    fn spend(&mut self, copied: &Yaml, span: Span) -> Result<(), Diagnostic> {
        let (bytes, depth) = copied.measure();
        self.aliased += bytes;
        if self.aliased > MAX_ALIASED_BYTES {
            let message = format!("aliases repeat more than {} MiB", MAX_ALIASED_BYTES >> 20);
            return Err(lints::SYNTAX.at(span, message));
        }
        self.check_depth(depth, span)
    }

    fn check_depth(&self, more: usize, span: Span) -> Result<(), Diagnostic> {
        if self.open.len() + more > MAX_DEPTH {
            return Err(lints::SYNTAX.at(span, format!("values nest more than {MAX_DEPTH} deep")));
        }
        Ok(())
    }

    fn malformed(&self, at: usize, why: &str) -> Diagnostic {
        let (before, after) = self.text.split_at_checked(at).unwrap_or((self.text, ""));
        let line = [before.rsplit('\n').next(), after.split('\n').next()];
        let line: String = line.into_iter().flatten().collect();
        let error = lints::SYNTAX.at(self.file.part(at..at + 1), format!("malformed YAML: {why}"));
        if line.contains("${") { error.help("put values with `${...}` in quotes") } else { error }
    }
}

/// Keys and values in turn become entries. `<<` brings in those of other mappings.
fn pair_up(values: Vec<Yaml>) -> Result<Vec<(Located, Yaml)>, Diagnostic> {
    let (mut entries, mut merged) = (Vec::with_capacity(values.len() / 2), Vec::new());
    let mut seen = HashMap::new();
    let mut values = values.into_iter();
    while let (Some(key), Some(value)) = (values.next(), values.next()) {
        let key = key.text()?.clone();
        if let Some(first) = seen.insert(key.as_str().to_owned(), key.span()) {
            return Err(lints::DUPLICATE_NAME
                .at(key.span(), format!("`{}` is written twice", key.as_str()))
                .related(first, "first here"));
        }
        if key.as_str() == "<<" {
            for other in value.items() {
                merged.extend_from_slice(other.entries()?);
            }
        } else {
            entries.push((key, value));
        }
    }
    let mut taken: HashSet<_> = seen.into_keys().collect();
    entries.extend(merged.into_iter().filter(|(key, _)| taken.insert(key.as_str().to_owned())));
    Ok(entries)
}
