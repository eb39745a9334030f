//! The functions and methods that EL can call, with the meaning that they have in Java.
//!
//! Each is one row of a table, which the parser searches. There is no reflection, so an expression
//! reaches nothing that is not listed here.

pub(crate) mod format;
mod function;
mod methods;
pub(super) mod query;
pub(super) mod request;
mod string_utils;
pub(crate) mod strings;

pub(super) use format::check as check_format;
pub(crate) use function::Function;
pub(super) use function::Special;
use function::{Arguments, Outcome};
pub(crate) use methods::METHODS;

use super::error::Cause;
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
    Function::new("format", 1..=usize::MAX, format::call).with(Special::Formats),
    Function::new("valueOf", 1..=1, |call| Ok(call.value(0).to_java_string()?.into())),
    Function::new("join", 1..=usize::MAX, join),
];

pub(super) fn classes() -> impl Iterator<Item = &'static str> {
    CLASSES.iter().map(|(name, _)| *name)
}

pub(crate) fn functions_of(class: &str) -> &'static [Function] {
    CLASSES.iter().find(|(name, _)| *name == class).map_or(&[], |(_, functions)| functions)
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
