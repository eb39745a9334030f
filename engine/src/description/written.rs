//! A state's properties as the flow has them.

use super::{ElementKind, TokenAssembler};
use crate::source::Located;

/// A state's properties as the flow has them, those of its `propertyRef`s first. Unchecked.
#[derive(Default)]
pub struct Written<'a> {
    pub(crate) entries: Vec<(&'a Located, &'a Located)>,
    pub(crate) results: Vec<&'a str>,
    /// The elements of its own Gui, if it has one.
    pub(crate) form: Option<Vec<(&'a str, ElementKind)>>,
    pub(crate) script: Option<&'a Located>,
    pub(crate) token_assemblers: &'a [TokenAssembler],
}

impl<'a> Written<'a> {
    /// The results that the state's transitions name, in order, without qualifiers.
    pub fn results(&self) -> impl Iterator<Item = &'a str> {
        self.results.iter().copied()
    }

    /// The names and types of the elements of the Gui, if the state has one of its own.
    #[doc(hidden)]
    pub fn form(&self) -> Option<&[(&'a str, ElementKind)]> {
        self.form.as_deref()
    }

    /// The text of its [`super::Kind::Script`], unless that is in a file that cannot be read.
    #[doc(hidden)]
    pub fn script(&self) -> Option<&'a str> {
        self.script.map(Located::as_str)
    }

    /// The flow's token assembler of this name.
    #[doc(hidden)]
    pub fn token_assembler(&self, name: &str) -> Option<&'a TokenAssembler> {
        self.token_assemblers.iter().find(|assembler| assembler.name.as_str() == name.trim())
    }

    /// The value of a property, named in any letter case.
    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.iter().filter(|(own, _)| own.eq_ignore_ascii_case(name)).last().map(|(_, value)| value)
    }

    /// The names and values, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.entries.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The names and values of a family such as `condition:*`, each by what the `*` stands for.
    pub fn matching(&self, pattern: &str) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.iter().filter_map(move |(name, value)| Some((wildcard(pattern, name)?, value)))
    }
}

/// The part of `name` that the `*` of `pattern` stands for.
pub(super) fn wildcard<'a>(pattern: &str, name: &'a str) -> Option<&'a str> {
    let (prefix, suffix) = pattern.split_once('*')?;
    let (head, rest) = name.split_at_checked(prefix.len())?;
    let (part, tail) = rest.split_at_checked(rest.len().checked_sub(suffix.len())?)?;
    let fits = head.eq_ignore_ascii_case(prefix) && tail.eq_ignore_ascii_case(suffix);
    (fits && !part.is_empty()).then_some(part)
}
