//! A Java pattern as it is given: its fragments, its anchoring and the names of its groups.

/// How much of the text a match has to cover.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::expr) enum Anchoring {
    Whole,
    Anywhere,
}

/// A part of a regular expression.
pub(in crate::expr) enum Fragment<'a> {
    Syntax(&'a str),
    /// Matches itself, whatever it holds and whatever surrounds it.
    Value(String),
}

/// The number of the group called `name`.
pub(crate) fn group_number(groups: &[Option<String>], name: &str) -> Option<usize> {
    groups.iter().position(|group| group.as_deref() == Some(name)).map(|index| index + 1)
}
