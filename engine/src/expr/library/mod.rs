//! The functions and methods that EL can call, with the meaning that they have in Java.
//!
//! Each is one row of a table, which the parser searches. There is no reflection, so an expression
//! reaches nothing that is not listed here.

mod format;
mod methods;
mod query;
mod string_utils;
mod strings;

pub(super) use format::check as check_format;
pub(super) use methods::METHODS;

use std::borrow::Cow;
use std::ops::RangeInclusive;

use super::error::{Cause, EvalError, check_length};
use super::regex::{Anchoring, Regex};
use super::text::Text;
use super::value::Value;

const CLASSES: [(&str, &[Function]); 5] = [
    ("String", STRING),
    ("StringUtils", string_utils::FUNCTIONS),
    (
        "Integer",
        &[
            Function::new("parseInt", 1..=1, parse::<i32>),
            Function::new("valueOf", 1..=1, parse::<i32>),
        ],
    ),
    (
        "Long",
        &[
            Function::new("parseLong", 1..=1, parse::<i64>),
            Function::new("valueOf", 1..=1, parse::<i64>),
        ],
    ),
    ("ELUtils", &[Function::new("setQueryParam", 3..=3, query::set_parameter)]),
];

const STRING: &[Function] = &[
    Function::new("format", 1..=usize::MAX, format::format).with(Special::Formats),
    Function::new("valueOf", 1..=1, |call| Ok(call.value(0).to_java_string()?.into())),
    Function::new("join", 1..=usize::MAX, join),
];

pub(super) fn classes() -> impl Iterator<Item = &'static str> {
    CLASSES.iter().map(|(name, _)| *name)
}

pub(super) fn functions_of(class: &str) -> &'static [Function] {
    CLASSES.iter().find(|(name, _)| *name == class).map_or(&[], |(_, functions)| functions)
}

type Outcome = Result<Value, Cause>;

pub(super) struct Function {
    pub(super) name: &'static str,
    /// The arguments between its parentheses.
    pub(super) arity: RangeInclusive<usize>,
    pub(super) special: Option<Special>,
    run: fn(&Arguments<'_>) -> Outcome,
}

/// What the parser and static analysis can know about a function's arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Special {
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
    const fn new(
        name: &'static str,
        arity: RangeInclusive<usize>,
        run: fn(&Arguments<'_>) -> Outcome,
    ) -> Self {
        Self { name, arity, special: None, run }
    }

    const fn with(mut self, special: Special) -> Self {
        self.special = Some(special);
        self
    }

    pub(super) fn handles_absence(&self) -> bool {
        self.special == Some(Special::HandlesAbsence)
    }

    /// Runs the function. A method's receiver is the first of `values`.
    pub(super) fn call(&self, values: &[Value], regex: Option<&Regex>) -> Result<Value, EvalError> {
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
struct Arguments<'a> {
    values: &'a [Value],
    regex: Option<&'a Regex>,
}

impl<'a> Arguments<'a> {
    fn has(&self, position: usize) -> bool {
        position < self.values.len()
    }

    fn value(&self, position: usize) -> &'a Value {
        self.values.get(position).unwrap_or(&Value::Null)
    }

    fn after_first(&self) -> &'a [Value] {
        self.values.get(1..).unwrap_or_default()
    }

    /// The string that a method was called on. A receiver is never converted.
    fn receiver(&self) -> Result<&'a Text, Cause> {
        match self.value(0) {
            Value::Text(text) => Ok(text),
            other => Err(other.is_not("a string")),
        }
    }

    fn text(&self, position: usize) -> Result<Cow<'a, Text>, Cause> {
        match self.value(position) {
            Value::Text(text) => Ok(Cow::Borrowed(text)),
            other => other.clone().into_text().map(Cow::Owned),
        }
    }

    fn integer(&self, position: usize) -> Result<i64, Cause> {
        self.value(position).to_integer()
    }

    /// An argument that counts characters, where less than nothing is nothing.
    fn count(&self, position: usize) -> Result<usize, Cause> {
        Ok(usize::try_from(self.integer(position)?).unwrap_or(0))
    }

    /// A method's first argument as a regular expression, compiled now unless it was a literal.
    fn regex(&self, anchoring: Anchoring) -> Result<Cow<'a, Regex>, Cause> {
        match self.regex {
            Some(regex) => Ok(Cow::Borrowed(regex)),
            None => Regex::new(self.text(1)?.as_str(), anchoring)
                .map(Cow::Owned)
                .map_err(|_| Cause::BadRegex),
        }
    }
}

fn parse<T: std::str::FromStr + Into<i64>>(call: &Arguments<'_>) -> Outcome {
    let number: T = call.text(0)?.as_str().parse().map_err(|_| Cause::BadNumber)?;
    Ok(Value::Integer(number.into()))
}

fn join(call: &Arguments<'_>) -> Outcome {
    let items = match call.after_first() {
        [Value::List(items)] => items,
        // A method on a missing variable gave this, as in `String.join(' ', sess.a.split(','))`.
        [Value::Null] => return Ok(Value::Null),
        items => items,
    };
    Ok(Value::join(items, &*call.text(0)?)?.into())
}
