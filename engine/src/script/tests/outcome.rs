//! What a program gives, written as `interop/groovy/Oracle.groovy` writes it for real Groovy.

use super::Given;
use crate::script::Script;
use crate::script::class::Class;
use crate::script::error::Cause;
use crate::script::number::Number;
use crate::script::runtime::{Interpreter, ListKind, Run, Value};

/// The lines that a program prints, and then its value or how it has failed.
pub(super) fn outcome(program: &str) -> Vec<String> {
    let given = Given::new(&[
        ("inargs:user", "ann"),
        ("inargs:amount", "250"),
        ("notes:hint", "first"),
        ("sess:mobile", "+41791234567"),
        ("sess:roles", "admin,user"),
        ("parameters:limit", "100"),
    ]);
    let last = match Script::parse(program)
        .map(|script| script.run_then(&given, |vm, value| show(vm, &value)))
    {
        Ok(Ok(value)) => value,
        Ok(Err(error)) => match error.cause {
            Cause::Exception(class) => format!("throws {class}"),
            Cause::BeyondSummary(_) => format!("is unsound: {error}"),
            _ => format!("fails: {error}"),
        },
        Err(problems) => format!("does not load: {}", problems[0].message),
    };
    given.lines().iter().chain([&last]).map(|line| ascii(line)).collect()
}

fn ascii(text: &str) -> String {
    let escape = |unit: u16| match unit {
        32..127 => char::from(unit as u8).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    text.encode_utf16().map(escape).collect()
}

/// A value with its type.
fn show(vm: &mut Interpreter<'_>, value: &Value) -> Run<String> {
    let (opener, closer) = match value {
        Value::String(_) => ("'", "'"),
        Value::GString(_) => ("\"", "\""),
        Value::Char(_) => ("char(", ")"),
        Value::Number(Number::Long(_)) => ("", "L"),
        Value::Number(Number::BigInteger(_)) => ("", "G"),
        Value::Number(Number::BigDecimal(_)) => ("decimal(", ")"),
        Value::Number(Number::Double(_)) => ("", "D"),
        Value::Bytes(bytes) => {
            return Ok(format!(
                "bytes({})",
                String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")))
            ));
        }
        Value::Entry(entry) => {
            let (key, value) = (vm.heap[*entry].key.clone(), vm.heap.entry_value(*entry));
            return Ok(format!("{}: {}", show(vm, &key)?, show(vm, &value)?));
        }
        Value::Range(_) => return show_all(vm, value, "range(", ")"),
        _ if vm.is_instance(value, Class::Set) => return show_all(vm, value, "set(", ")"),
        _ if vm.is_instance(value, Class::Map) => return show_all(vm, value, "map(", ")"),
        _ if matches!(vm.list_kind(value), Some(ListKind::Array(_))) => {
            return show_all(vm, value, "array(", ")");
        }
        Value::List(_) => return show_all(vm, value, "[", "]"),
        _ => ("", ""),
    };
    Ok([opener, &vm.string(value)?, closer].concat())
}

fn show_all(vm: &mut Interpreter<'_>, value: &Value, opener: &str, closer: &str) -> Run<String> {
    let items = vm.items(value)?;
    let shown: Vec<_> = vm.within(|vm| items.iter().map(|item| show(vm, item)).collect())?;
    Ok([opener, &shown.join(", "), closer].concat())
}
