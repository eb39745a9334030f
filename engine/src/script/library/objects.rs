//! What every value can do, and closures, exceptions and booleans.

use std::rc::Rc;

use super::method::{Call, Gives, Method, Outcome, Owner, Passes, Tables, Use};
use crate::script::binding::Binding;
use crate::script::class::{Class, Type};
use crate::script::runtime::{Exception, Interpreter, ListKind, Run, Style, Value, throw};

pub(super) const TABLES: Tables = &[
    (Owner::Object, OBJECT),
    // The interpreter and the analysis know it by its name.
    (
        Owner::Closure,
        &[Method::new("call", 0..=usize::MAX, |vm, call| vm.call(&call.this, &call.arguments))],
    ),
    (Owner::Exception, EXCEPTION),
    (Owner::Class(Class::Objects), OBJECTS),
    (
        Owner::Class(Class::Boolean),
        &[
            Method::new("parseBoolean", 1..=1, parse_boolean),
            Method::new("valueOf", 1..=1, parse_boolean),
        ],
    ),
    (
        Owner::Constants(Class::Boolean),
        &[
            Method::new("TRUE", 0..=0, |_, _| Ok(true.into())),
            Method::new("FALSE", 0..=0, |_, _| Ok(false.into())),
        ],
    ),
    (
        Owner::Constants(Class::AuthResponse),
        &[
            Method::new("AUTH_CONTINUE", 0..=0, |_, _| Ok(0.into())),
            Method::new("AUTH_DONE", 0..=0, |_, _| Ok(1.into())),
            Method::new("AUTH_ERROR", 0..=0, |_, _| Ok(2.into())),
        ],
    ),
];

const OBJECT: &[Method] = &[
    Method::new("toString", 0..=0, to_string),
    Method::new("equals", 1..=1, equals),
    Method::new("is", 1..=1, |vm, call| Ok(vm.is_identical(&call.this, call.argument(0))?.into())),
    Method::new("hashCode", 0..=0, |vm, call| {
        vm.key(&call.this)?.hash_code().map(Value::from).ok_or_else(|| call.mismatch())
    }),
    Method::new("asBoolean", 0..=0, |vm, call| Ok(vm.is_true(&call.this)?.into())),
    Method::new("booleanValue", 0..=0, boolean),
    Method::new("toBoolean", 0..=0, boolean),
    Method::new("with", 1..=1, |vm, call| {
        vm.call(call.closure()?, std::slice::from_ref(&call.this))
    })
    .gives(Gives::Result)
    .calls(Passes::Anything, Use::Kept),
    Method::new("tap", 1..=1, |vm, call| {
        vm.call(call.closure()?, std::slice::from_ref(&call.this)).map(|_| call.this.clone())
    })
    .gives(Gives::Receiver)
    .calls(Passes::Anything, Use::Dropped),
];

const EXCEPTION: &[Method] = &[
    Method::new("getMessage", 0..=0, |_, call| Ok(exception(call)?.message.clone().into())),
    Method::new("getLocalizedMessage", 0..=0, |_, call| {
        Ok(exception(call)?.message.clone().into())
    }),
    Method::new("getCause", 0..=0, |vm, call| {
        Ok(exception(call)?.cause.map(|cause| vm.heap[cause].clone()).into())
    }),
    Method::new("printStackTrace", 0..=0, |vm, call| {
        vm.call_method(&Value::Binding(Binding::Log), "error", std::slice::from_ref(&call.this))
    }),
];

pub(super) const NEW_EXCEPTION: &[Method] = &[Method::new("new", 0..=2, new_exception)];

const OBJECTS: &[Method] = &[
    Method::new("equals", 2..=2, |vm, call| {
        Ok(vm.is_same(call.argument(0), call.argument(1))?.into())
    }),
    Method::new("isNull", 1..=1, |_, call| Ok(call.argument(0).is_null().into())),
    Method::new("nonNull", 1..=1, |_, call| Ok((!call.argument(0).is_null()).into())),
    Method::new("toString", 1..=2, |vm, call| match call.argument(0) {
        _ if call.has(1) && !call.argument(1).is_string() => Err(call.mismatch()),
        Value::Null if call.has(1) => vm.cast(call.argument(1).clone(), Type::Class(Class::String)),
        value => Ok(vm.java_string(value)?.into()),
    }),
];

fn to_string(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let prints_as_java = match &call.this {
        Value::Map(map) => vm.heap.table(*map)?.is_json,
        Value::Binding(Binding::Map(namespace)) => namespace.is_properties(),
        _ => false,
    };
    Ok(vm.styled(&call.this, if prints_as_java { Style::Java } else { Style::Groovy })?.into())
}

/// Groovy gives collections its own `equals`, which is `==`.
fn equals(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (this, other) = (&call.this, call.argument(0));
    let is_array = |value| matches!(vm.list_kind(value), Some(ListKind::Array(_)));
    Ok(Value::Bool(match this {
        _ if is_array(this) && is_array(other) => return Err(call.mismatch()),
        Value::List(_) | Value::Set(_) | Value::Map(_) | Value::Binding(_) => {
            vm.equal(this, other)?
        }
        _ => vm.is_same(this, other)?,
    }))
}

fn boolean(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match &call.this {
        Value::Bool(_) => Ok(call.this.clone()),
        Value::Null => Err(throw(
            Class::NullPointerException,
            format!("Cannot invoke method {}() on null object", call.method.name),
        )),
        text if text.is_string() && call.method.name == "toBoolean" => {
            let text = vm.string(text)?;
            vm.budget.scan(text.len())?;
            let text = text.trim_matches(|c| c <= ' ');
            Ok(["true", "y", "1"].iter().any(|yes| text.eq_ignore_ascii_case(yes)).into())
        }
        _ => Err(call.mismatch()),
    }
}

fn parse_boolean(_: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match call.argument(0) {
        Value::Null => Ok(false.into()),
        Value::Bool(value) if call.method.name == "valueOf" => Ok(Value::Bool(*value)),
        _ => Ok(call.string(0)?.eq_ignore_ascii_case("true").into()),
    }
}

fn exception(call: &Call) -> Run<&Exception> {
    match &call.this {
        Value::Exception(exception) => Ok(exception),
        _ => Err(call.mismatch()),
    }
}

fn new_exception(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let Value::Class(class) = call.this else { return Err(call.mismatch()) };
    let (message, cause) = match call.arguments.as_slice() {
        [] => (None, None),
        [Value::String(message)] => (Some(message.clone()), None),
        [Value::String(message), cause @ Value::Exception(_)] => {
            (Some(message.clone()), Some(cause))
        }
        [cause @ Value::Exception(_)] => (Some(vm.string(cause)?), Some(cause)),
        _ => return Err(call.mismatch()),
    };
    let cause = cause.map(|cause| vm.add(cause.clone())).transpose()?;
    Ok(Value::Exception(Rc::new(Exception { class, message, cause })))
}
