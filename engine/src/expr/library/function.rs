//! One row of the library, and the arguments of a call to it.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use crate::expr::error::{Cause, EvalError, check_length};
use crate::expr::regex::{Anchoring, Regex};
use crate::expr::text::Text;
use crate::expr::value::Value;

pub(super) type Outcome = Result<Value, Cause>;

pub(crate) struct Function {
    pub(crate) name: &'static str,
    /// The arguments between its parentheses.
    pub(crate) arity: RangeInclusive<usize>,
    pub(in crate::expr) special: Option<Special>,
    run: fn(&Arguments<'_>) -> Outcome,
}

/// What the parser and static analysis can know about a function's arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::expr) enum Special {
    /// The first is a regular expression.
    Regex(Anchoring),
    /// They are a regular expression and a replacement.
    Replaces,
    /// The first is a format for the others.
    Formats,
    /// The first is expected to be missing at times.
    HandlesAbsence,
}

impl Function {
    pub(super) const fn new(
        name: &'static str,
        arity: RangeInclusive<usize>,
        run: fn(&Arguments<'_>) -> Outcome,
    ) -> Self {
        Self { name, arity, special: None, run }
    }

    pub(super) const fn with(mut self, special: Special) -> Self {
        self.special = Some(special);
        self
    }

    pub(in crate::expr) fn handles_absence(&self) -> bool {
        self.special == Some(Special::HandlesAbsence)
    }

    /// Whether it gives a boolean.
    pub(in crate::expr) fn is_predicate(&self) -> bool {
        const STARTS: [&str; 8] =
            ["is", "has", "inNetwork", "equals", "contains", "matches", "startsWith", "endsWith"];
        STARTS.iter().any(|start| self.name.starts_with(start))
    }

    /// Whether it tells only whether a text is empty or blank.
    pub(in crate::expr) fn tests_presence(&self) -> bool {
        ["isEmpty", "isNotEmpty", "isBlank", "isNotBlank"].contains(&self.name)
    }

    /// Runs a function that takes no regular expression.
    pub(crate) fn apply(&self, values: &[Value]) -> Result<Value, Cause> {
        self.call(values, None).map_err(EvalError::into_cause)
    }

    /// Runs the function. A method's receiver is the first of `values`.
    pub(in crate::expr) fn call(
        &self,
        values: &[Value],
        regex: Option<&Regex>,
    ) -> Result<Value, EvalError> {
        let outcome = (self.run)(&Arguments { values, regex }).and_then(|result| {
            if let Value::Text(text) = &result {
                check_length(text.as_str().len())?;
            }
            Ok(result)
        });
        outcome.map_err(|cause| cause.during(self.name))
    }
}

/// The values of one call, converted on demand as EL converts arguments.
pub(super) struct Arguments<'a> {
    values: &'a [Value],
    regex: Option<&'a Regex>,
}

impl<'a> Arguments<'a> {
    pub(super) fn has(&self, position: usize) -> bool {
        position < self.values.len()
    }

    pub(super) fn value(&self, position: usize) -> &'a Value {
        self.values.get(position).unwrap_or(&Value::Null)
    }

    pub(super) fn after_first(&self) -> &'a [Value] {
        self.values.get(1..).unwrap_or_default()
    }

    /// The string that a method was called on. A receiver is never converted.
    pub(super) fn receiver(&self) -> Result<&'a Text, Cause> {
        match self.value(0) {
            Value::Text(text) => Ok(text),
            other => Err(other.is_not("a string")),
        }
    }

    pub(super) fn text(&self, position: usize) -> Result<Cow<'a, Text>, Cause> {
        match self.value(position) {
            Value::Text(text) => Ok(Cow::Borrowed(text)),
            other => other.clone().into_text().map(Cow::Owned),
        }
    }

    pub(super) fn integer(&self, position: usize) -> Result<i64, Cause> {
        self.value(position).to_integer()
    }

    /// An argument that counts characters, where less than nothing is nothing.
    pub(super) fn count(&self, position: usize) -> Result<usize, Cause> {
        Ok(usize::try_from(self.integer(position)?).unwrap_or(0))
    }

    /// A method's first argument as a regular expression, compiled now unless it was a literal.
    pub(super) fn regex(&self, anchoring: Anchoring) -> Result<Cow<'a, Regex>, Cause> {
        match self.regex {
            Some(regex) => Ok(Cow::Borrowed(regex)),
            None => Regex::new(self.text(1)?.as_str(), anchoring)
                .map(Cow::Owned)
                .map_err(|_| Cause::BadRegex),
        }
    }
}
