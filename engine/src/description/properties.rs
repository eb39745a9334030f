//! A state's properties, once they are checked against its class.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Looser;
use super::written::wildcard;
use crate::expr::{Pattern, Template};
use crate::source::{Diagnostic, Located, Sources, Span, lints};

/// A state's properties, parsed, with the defaults filled in.
///
/// The typed getters are for properties that are required or have a default. They fail only
/// where a class asks for what it did not describe.
#[derive(Clone, Debug)]
pub struct Properties {
    pub(super) entries: Vec<Property>,
    pub(super) state: Span,
}

/// One property of a state.
#[derive(Clone)]
pub struct Property {
    pub(super) name: String,
    pub(super) name_span: Option<Span>,
    pub(super) text: Located,
    pub(super) value: Value,
    pub(super) secret: bool,
    pub(super) looser: Option<Looser>,
    pub(crate) file_template: Option<Template>,
}

#[derive(Clone)]
pub(super) enum Value {
    Text,
    Template(Template),
    Flag(bool),
    Number(u64),
    Choice(&'static str),
    Pattern(Pattern),
    File(PathBuf),
    KeyStore,
}

impl Properties {
    /// The property of this name, as its description spells it.
    pub fn get(&self, name: &str) -> Option<&Property> {
        self.entries.iter().find(|property| property.name == name)
    }

    pub(crate) fn get_mut(&mut self, name: &str) -> Option<&mut Property> {
        self.entries.iter_mut().find(|property| property.name == name)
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
        if let Value::File(path) = &self.value { Some(path) } else { None }
    }

    /// The file that it names, as a [`super::Kind::File`] or as a template that is `file://PATH`.
    /// A reference to a secret is neither.
    pub(crate) fn file(&self, sources: &Sources) -> Option<PathBuf> {
        self.path().map(PathBuf::from).or_else(|| {
            let path = self.template()?.source().trim().strip_prefix("file://")?;
            Some(sources.resolve(self.text.span(), path))
        })
    }

    /// Whether the flow has it, rather than its default standing in.
    pub fn is_written(&self) -> bool {
        self.name_span.is_some()
    }

    /// Whether its text must not be shown.
    pub fn is_secret(&self) -> bool {
        self.secret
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
}

// The value may be a secret.
impl std::fmt::Debug for Property {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}
