//! `StringBuilder`, and single characters.

use super::lists::out_of_bounds;
use super::method::Gives::{Builder, Receiver};
use super::method::{Call, Method, Outcome, Owner, Tables};
use super::strings::part;
use crate::expr::Text;
use crate::expr::java::strings;
use crate::script::class::Class;
use crate::script::number::Number;
use crate::script::runtime::{BuilderId, Interpreter, ListKind, Run, Style, Value};

const NEW: &[Method] = &[Method::new("new", 0..=1, construct).gives(Builder)];

pub(super) const TABLES: Tables = &[
    (Owner::Builder, BUILDER),
    (Owner::Class(Class::StringBuilder), NEW),
    (Owner::Class(Class::StringBuffer), NEW),
    (Owner::String, &[Method::new("leftShift", 1..=1, start_builder).gives(Builder)]),
    (Owner::Char, CHARACTER),
    (Owner::Class(Class::Character), STATIC),
];

const BUILDER: &[Method] = &[
    Method::new("append", 1..=1, append).gives(Receiver).changes().quick(),
    Method::new("leftShift", 1..=1, append).gives(Receiver).changes().quick(),
    Method::new("insert", 2..=2, |vm, call| {
        splice(vm, call, call.int(0)?, call.int(0)?, Some(call.argument(1)))
    })
    .gives(Receiver)
    .changes(),
    Method::new("deleteCharAt", 1..=1, |vm, call| {
        splice(vm, call, call.int(0)?, call.int(0)?.saturating_add(1), None)
    })
    .gives(Receiver)
    .changes(),
    Method::new("delete", 2..=2, |vm, call| {
        let end = call.int(1)?.min(length(vm, call)?);
        splice(vm, call, call.int(0)?, end, None)
    })
    .gives(Receiver)
    .changes(),
    Method::new("setLength", 1..=1, |vm, call| match length(vm, call)? {
        length if length < call.int(0)? => Err(call.mismatch()),
        length => splice(vm, call, call.int(0)?, length, None).map(|_| Value::Null),
    })
    .changes(),
    Method::new("reverse", 0..=0, |vm, call| {
        let reversed = as_string(vm, call)?;
        let reversed = vm.string(&reversed)?;
        vm.heap[builder(call)?] = reversed.text().clone();
        Ok(call.this.clone())
    })
    .gives(Receiver)
    .changes(),
    Method::new("length", 0..=0, |vm, call| length(vm, call).map(Value::from)),
    Method::new("size", 0..=0, |vm, call| length(vm, call).map(Value::from)),
    Method::new("isEmpty", 0..=0, |vm, call| Ok(vm.heap[builder(call)?].is_empty().into())),
    Method::new("charAt", 1..=1, as_string),
    Method::new("getAt", 1..=1, as_string),
    Method::new("substring", 1..=2, as_string),
    Method::new("indexOf", 1..=2, as_string),
    Method::new("lastIndexOf", 1..=2, as_string),
    Method::new("contains", 1..=1, as_string),
];

/// These are methods of a character, and static methods that take one.
const CHARACTER: &[Method] = &[
    Method::new("isDigit", 0..=0, classify),
    Method::new("isLetter", 0..=0, classify),
    Method::new("isLetterOrDigit", 0..=0, classify),
    Method::new("isUpperCase", 0..=0, classify),
    Method::new("isLowerCase", 0..=0, classify),
    Method::new("isWhitespace", 0..=0, classify),
    Method::new("toUpperCase", 0..=0, |_, call| convert(call, |c| c.to_uppercase().collect())),
    Method::new("toLowerCase", 0..=0, |_, call| {
        convert(call, |c| c.to_lowercase().take(1).collect())
    }),
    Method::new("next", 0..=0, |_, call| step(call, 1)),
    Method::new("previous", 0..=0, |_, call| step(call, -1)),
];

const STATIC: &[Method] = &[
    Method::new("isDigit", 1..=1, classify),
    Method::new("isLetter", 1..=1, classify),
    Method::new("isLetterOrDigit", 1..=1, classify),
    Method::new("isUpperCase", 1..=1, classify),
    Method::new("isLowerCase", 1..=1, classify),
    Method::new("isWhitespace", 1..=1, classify),
    Method::new("toUpperCase", 1..=1, |vm, call| {
        vm.call_method(&Value::Char(character(call)?), "toUpperCase", &[])
    }),
    Method::new("toLowerCase", 1..=1, |vm, call| {
        vm.call_method(&Value::Char(character(call)?), "toLowerCase", &[])
    }),
    Method::new("getNumericValue", 1..=1, |_, call| digit(call, 36)),
    Method::new("digit", 2..=2, |_, call| digit(call, call.int(1)?)),
];

fn builder(call: &Call) -> Run<BuilderId> {
    match call.this {
        Value::Builder(builder) => Ok(builder),
        _ => Err(call.mismatch()),
    }
}

fn construct(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let mut text = Text::default();
    match call.arguments.as_slice() {
        [] | [Value::Number(Number::Integer(0..))] => {}
        [first @ (Value::String(_) | Value::Builder(_))] => {
            vm.write(&mut text, first, Style::Java)?
        }
        _ => return Err(call.mismatch()),
    }
    vm.add(text).map(Value::Builder)
}

fn start_builder(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let builder = vm.call_static(Class::StringBuilder, "new", std::slice::from_ref(&call.this))?;
    vm.call_method(&builder, "append", &call.arguments)
}

fn append(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if vm.list_kind(call.argument(0)) == Some(ListKind::Array(Class::Character)) {
        return Err(call.mismatch());
    }
    let addition = vm.java_string(call.argument(0))?;
    let mut text = std::mem::take(&mut vm.heap[builder(call)?]);
    let outcome = vm.append(&mut text, addition.text());
    vm.heap[builder(call)?] = text;
    outcome.map(|()| call.this.clone())
}

fn length(vm: &mut Interpreter<'_>, call: &Call) -> Run<i32> {
    let text = vm.heap[builder(call)?].as_str();
    let length = strings::length(text);
    vm.budget.spend(text.len() / if length == text.len() { 64 } else { 4 })?;
    Ok(length as i32)
}

/// Replaces the characters between two indices.
fn splice(
    vm: &mut Interpreter<'_>,
    call: &Call,
    start: i32,
    end: i32,
    by: Option<&Value>,
) -> Outcome {
    let old = vm.string(&call.this)?;
    let (Ok(start), Ok(end), true) = (usize::try_from(start), usize::try_from(end), start <= end)
    else {
        return Err(out_of_bounds(Class::StringIndexOutOfBoundsException));
    };
    let (before, after) = (part(vm, &old, 0..start)?, part(vm, &old, end..old.length())?);
    let mut text = before.text().clone();
    by.map(|value| vm.write(&mut text, value, Style::Java)).transpose()?;
    vm.append(&mut text, after.text())?;
    vm.heap[builder(call)?] = text;
    Ok(call.this.clone())
}

/// Calls the string's method of the same name.
fn as_string(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let text = vm.string(&call.this)?.into();
    vm.call_method(&text, call.method.name, &call.arguments)
}

fn character(call: &Call) -> Run<char> {
    match (&call.this, call.argument(0)) {
        (Value::Char(c), _) | (_, Value::Char(c)) => Ok(*c),
        _ => Err(call.mismatch()),
    }
}

/// Beyond the Latin, Greek and Cyrillic letters, Rust's classes of characters are not Java's.
fn classify(_: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let c = character(call)?;
    let is_known = c < '\u{2b0}' || ('\u{370}'..'\u{530}').contains(&c) || !c.is_alphanumeric();
    Ok(Value::Bool(match call.method.name {
        "isWhitespace" => strings::is_whitespace(c),
        "isUpperCase" => c.is_uppercase(),
        "isLowerCase" => c.is_lowercase(),
        "isDigit" if !c.is_numeric() || is_known => c.is_ascii_digit(),
        "isLetter" if is_known => c.is_alphabetic(),
        "isLetterOrDigit" if is_known => c.is_alphabetic() || c.is_ascii_digit(),
        _ => return Err(call.mismatch()),
    }))
}

/// A character that would become several stays as it is.
fn convert(call: &Call, conversion: fn(char) -> Vec<char>) -> Outcome {
    let c = character(call)?;
    Ok(Value::Char(if let [single] = conversion(c)[..] { single } else { c }))
}

fn step(call: &Call, by: i16) -> Outcome {
    let next = char::from_u32((character(call)? as u16).wrapping_add_signed(by).into());
    next.map(Value::Char).ok_or_else(|| call.mismatch())
}

fn digit(call: &Call, radix: i32) -> Outcome {
    match (character(call)?, u32::try_from(radix)) {
        (c, Ok(radix @ 2..=36)) if c.is_ascii() || !c.is_alphanumeric() => {
            Ok(c.to_digit(radix).map_or(-1, u32::cast_signed).into())
        }
        _ => Err(call.mismatch()),
    }
}
