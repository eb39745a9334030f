//! What can go wrong, at load and at run time.

use std::fmt;
use std::ops::Range;

use thiserror::Error;

use super::limits;

/// A template or pattern that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct SyntaxError {
    /// The offending bytes of the parsed text.
    pub range: Range<usize>,
    /// What is wrong.
    pub message: String,
    /// How to put it right.
    pub help: Option<String>,
}

impl SyntaxError {
    pub(super) fn new(range: Range<usize>, message: impl Into<String>) -> Self {
        Self { range, message: message.into(), help: None }
    }

    pub(super) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Moves an error about an excerpt to its place in the surrounding text.
    pub(super) fn shifted(self, offset: usize) -> Self {
        Self { range: self.range.start + offset..self.range.end + offset, ..self }
    }

    pub(super) fn at(self, range: Range<usize>) -> Self {
        Self { range, ..self }
    }
}

/// A well-formed part of a template that needs a function, bean or scope that authgraph lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unsupported {
    /// The bytes of the template that name it.
    pub range: Range<usize>,
    /// What is lacking.
    pub message: String,
    /// What may have been meant.
    pub help: Option<String>,
}

/// A failed evaluation. It names the function and the cause, and is safe to log.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub struct EvalError {
    operation: Option<&'static str>,
    cause: Cause,
}

impl EvalError {
    pub(super) fn into_cause(self) -> Cause {
        self.cause
    }
}

impl fmt::Display for EvalError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.operation {
            Some(operation) => write!(f, "`{operation}` failed: {}", self.cause),
            None => self.cause.fmt(f),
        }
    }
}

impl From<Cause> for EvalError {
    fn from(cause: Cause) -> Self {
        Self { operation: None, cause }
    }
}

/// Why an evaluation failed.
///
/// Variables hold passwords and codes, so no variant carries anything computed at run time.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub(crate) enum Cause {
    #[error("expected {expected}, found {found}")]
    WrongType { expected: &'static str, found: &'static str },
    #[error("a string is not a valid number")]
    BadNumber,
    #[error("a number is out of range")]
    Overflow,
    #[error("division by zero")]
    DivisionByZero,
    #[error("an index is out of range")]
    BadIndex,
    #[error("an index falls inside a character")]
    SplitCharacter,
    #[error("the format is not valid, or lacks an argument")]
    BadFormat,
    #[error("the computed regular expression is not valid")]
    BadRegex,
    #[error("the replacement has a stray `$` or `\\`, or names a group that does not exist")]
    BadReplacement,
    #[error("the regular expression backtracks too much")]
    Backtracking,
    #[error("the regular expression matches more than {} times", limits::MATCHES)]
    TooManyMatches,
    #[error("a string is longer than {} bytes", limits::TEXT_BYTES)]
    TooLong,
    #[error("the expression handles more than {} bytes", limits::WORK_BYTES)]
    TooMuchWork,
    /// Holds the message of an [`Unsupported`], which was written at load.
    #[error("{0}")]
    Unsupported(Box<str>),
}

impl Cause {
    pub(super) fn during(self, operation: &'static str) -> EvalError {
        EvalError { operation: Some(operation), cause: self }
    }
}

/// Suggests the candidate that `name` is most likely a misspelling of.
pub(crate) fn did_you_mean<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let name = name.to_lowercase();
    candidates
        .into_iter()
        .map(|known| (strsim::osa_distance(&name, &known.to_lowercase()), known))
        .filter(|(distance, known)| *distance <= known.len().div_ceil(4))
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, known)| format!("did you mean `{known}`?"))
}

/// Refuses a string of this many bytes if it is too long. Ask before allocating.
pub(crate) fn check_length(bytes: usize) -> Result<(), Cause> {
    if bytes > limits::TEXT_BYTES {
        return Err(Cause::TooLong);
    }
    Ok(())
}
