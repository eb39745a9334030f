//! Regular expressions that stand alone in a flow, such as the `format` of a form field.

use std::fmt;
use std::sync::Arc;

use super::error::{EvalError, SyntaxError};
use super::regex::{Anchoring, Occurrences, Regex};

/// A regular expression with Java's syntax and meaning, and a limit on backtracking.
/// Cloning is cheap.
#[derive(Clone)]
pub struct Pattern(Arc<Compiled>);

struct Compiled {
    source: Box<str>,
    whole: Regex,
    anywhere: Regex,
}

impl Pattern {
    /// Compiles `source` as `java.util.regex.Pattern.compile` would.
    pub fn parse(source: &str) -> Result<Self, SyntaxError> {
        Ok(Self(Arc::new(Compiled {
            source: source.into(),
            whole: Regex::new(source, Anchoring::Whole)?,
            anywhere: Regex::new(source, Anchoring::Anywhere)?,
        })))
    }

    /// The pattern as it was written.
    pub fn source(&self) -> &str {
        &self.0.source
    }

    /// Whether all of `text` matches, as in `String.matches`.
    pub fn matches_whole(&self, text: &str) -> Result<bool, EvalError> {
        self.0.whole.is_match(text).map_err(|cause| cause.during("matches"))
    }

    /// Whether some part of `text` matches, as in `Matcher.find`.
    pub fn is_found_in(&self, text: &str) -> Result<bool, EvalError> {
        self.0.anywhere.is_match(text).map_err(|cause| cause.during("find"))
    }

    /// Replaces every match, as in `String.replaceAll`: `$1` and `${name}` stand for groups, and a
    /// backslash makes the next character literal.
    pub fn replace_all(&self, text: &str, java_replacement: &str) -> Result<String, EvalError> {
        let replaced = self.0.anywhere.replace(text, java_replacement, Occurrences::All);
        replaced.map_err(|cause| cause.during("replaceAll"))
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pattern").field(&self.source()).finish()
    }
}
