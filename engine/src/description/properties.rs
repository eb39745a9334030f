//! A state's properties, once they are checked against its class.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::written::wildcard;
use super::{Looser, TokenAssembler};
use crate::expr::{Pattern, Template};
use crate::source::{
    Diagnostic, Files, Located, Sources, Span, beside_flow, find_file, lints, named_path, secrets,
};

/// A state's properties, parsed, with the defaults filled in.
///
/// The typed getters are for properties that are required or have a default. They fail only
/// where a class asks for what it did not describe.
#[derive(Clone, Debug)]
pub struct Properties {
    pub(super) entries: Vec<Property>,
    /// The names and values that the class does not know, or ignores.
    pub(crate) passed_over: Vec<(Located, Located)>,
    pub(super) state: Span,
}

/// One property of a state.
#[derive(Clone)]
pub struct Property {
    pub(super) name: String,
    pub(super) name_span: Option<Span>,
    pub(super) text: Located,
    pub(super) value: Value,
    /// The bytes of its text that must not be shown.
    #[doc(hidden)]
    pub hidden: secrets::Parts,
    pub(super) looser: Option<Looser>,
    /// Whether it is only a text for people to read.
    #[doc(hidden)]
    pub is_wording: bool,
    /// The file that it names, if it is no reference to a secret.
    #[doc(hidden)]
    pub file: Option<PathBuf>,
    #[doc(hidden)]
    pub file_template: Option<Template>,
    pub(crate) script: Option<Located>,
    pub(crate) token_assembler: Option<TokenAssembler>,
}

#[derive(Clone)]
pub(super) enum Value {
    Text,
    /// A secret, or a reference to one.
    Secret,
    Template(Template),
    Flag(bool),
    Number(u64),
    Choice(&'static str),
    Pattern(Pattern),
    File,
    KeyStore,
    TokenAssembler,
}

impl Properties {
    /// The property of this name, as its description spells it.
    pub fn get(&self, name: &str) -> Option<&Property> {
        self.entries.iter().find(|property| property.name == name)
    }

    pub(crate) fn get_mut(&mut self, name: &str) -> Option<&mut Property> {
        self.entries.iter_mut().find(|property| property.name == name)
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Property> {
        self.entries.iter_mut()
    }

    /// All of them: the written ones in order, then the defaults.
    pub fn iter(&self) -> impl Iterator<Item = &Property> {
        self.entries.iter()
    }

    /// A family such as `httpHeader.*`, in order, each with what the `*` stands for.
    pub fn matching(&self, pattern: &str) -> impl Iterator<Item = (&str, &Property)> {
        self.iter().filter_map(move |property| Some((wildcard(pattern, &property.name)?, property)))
    }

    /// Where the state is named, for a diagnostic about no one property.
    pub fn span(&self) -> Span {
        self.state
    }

    /// The property, or an error that it is missing.
    pub fn require(&self, name: &str) -> Result<&Property, Diagnostic> {
        self.get(name).ok_or_else(|| self.missing(name))
    }

    /// See [`Property::text`].
    pub fn text(&self, name: &str) -> Result<&str, Diagnostic> {
        self.require(name).map(Property::text)
    }

    /// See [`Property::template`].
    pub fn template(&self, name: &str) -> Result<Template, Diagnostic> {
        self.get(name).and_then(Property::template).cloned().ok_or_else(|| self.missing(name))
    }

    /// See [`Property::flag`].
    pub fn flag(&self, name: &str) -> Result<bool, Diagnostic> {
        self.get(name).and_then(Property::flag).ok_or_else(|| self.missing(name))
    }

    /// See [`Property::number`].
    pub fn number(&self, name: &str) -> Result<u64, Diagnostic> {
        self.get(name).and_then(Property::number).ok_or_else(|| self.missing(name))
    }

    /// A number of seconds.
    pub fn seconds(&self, name: &str) -> Result<Duration, Diagnostic> {
        self.number(name).map(Duration::from_secs)
    }

    pub(super) fn missing(&self, name: &str) -> Diagnostic {
        lints::MISSING_PROPERTY.at(self.state, format!("this state needs the property `{name}`"))
    }
}

impl Property {
    /// Its name, as its description spells it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value as written; of a [`super::Kind::Choice`], as the description spells it.
    pub fn text(&self) -> &str {
        match self.value {
            Value::Choice(word) => word,
            _ => self.text.as_str(),
        }
    }

    /// The value of a [`super::Kind::Template`].
    pub fn template(&self) -> Option<&Template> {
        if let Value::Template(template) = &self.value { Some(template) } else { None }
    }

    /// The template in the file that it [names](super::PropertySpec::names_template), or else its own.
    pub fn used_template(&self) -> Option<&Template> {
        self.file_template.as_ref().or(self.template())
    }

    /// The value of a [`super::Kind::Flag`].
    pub fn flag(&self) -> Option<bool> {
        if let Value::Flag(flag) = self.value { Some(flag) } else { None }
    }

    /// The value of a [`super::Kind::Number`].
    pub fn number(&self) -> Option<u64> {
        if let Value::Number(number) = self.value { Some(number) } else { None }
    }

    /// The value of a [`super::Kind::Pattern`].
    #[doc(hidden)]
    pub fn pattern(&self) -> Option<&Pattern> {
        if let Value::Pattern(pattern) = &self.value { Some(pattern) } else { None }
    }

    /// The value of a [`super::Kind::File`], resolved.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_deref().filter(|_| matches!(self.value, Value::File))
    }

    /// The text of a [`super::Kind::Script`], unless that is in a file that cannot be read.
    #[doc(hidden)]
    pub fn script(&self) -> Option<&Located> {
        self.script.as_ref()
    }

    /// What a [`super::Kind::TokenAssembler`] names.
    #[doc(hidden)]
    pub fn token_assembler(&self) -> Option<&TokenAssembler> {
        self.token_assembler.as_ref()
    }

    /// Finds the file that it names: as a [`super::Kind::File`], by `file://PATH`, or, where its
    /// meaning is not known, by a path into nevisAuth's `conf/`.
    pub(crate) fn find_file(&mut self, files: &dyn Files, sources: &Sources) {
        let (text, at) = (self.text.as_str().trim(), self.text.span());
        let names_file = match self.value {
            Value::File => true,
            Value::Template(_) => text.starts_with("file://"),
            Value::Text => text.starts_with("file://") || beside_flow(sources, at, text).is_some(),
            _ => false,
        };
        self.file = names_file.then(|| find_file(files, sources, at, named_path(text)));
    }

    /// Whether the flow has it, rather than its default standing in.
    pub fn is_written(&self) -> bool {
        self.name_span.is_some()
    }

    /// Whether its text must not be shown.
    pub fn is_secret(&self) -> bool {
        !self.hidden.is_empty()
    }

    /// Which change of it weakens a login.
    pub fn looser(&self) -> Option<Looser> {
        self.looser
    }

    /// Its value with its place; of a default, the place of the state's name.
    pub fn located(&self) -> &Located {
        &self.text
    }

    /// Where its name stands; of a default, where the state's name does.
    pub fn name_span(&self) -> Span {
        self.name_span.unwrap_or(self.text.span())
    }

    /// An error that its value cannot be used, and `why`.
    pub fn invalid(&self, why: impl std::fmt::Display) -> Diagnostic {
        lints::INVALID_VALUE.at(self.text.span(), format!("`{}`: {why}", self.name))
    }

    pub(crate) fn names_key_store(&self) -> bool {
        matches!(self.value, Value::KeyStore)
    }

    pub(crate) fn names_token_assembler(&self) -> bool {
        matches!(self.value, Value::TokenAssembler)
    }
}

// The value may be a secret.
impl std::fmt::Debug for Property {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}
