//! The common part of Commons Lang's `StringUtils`, which accepts null everywhere.

use std::collections::HashSet;
use std::ops::Range;

use super::function::Special::HandlesAbsence;
use super::function::{Arguments, Function, Outcome};
use super::strings::{self, Ends};
use crate::expr::error::{Cause, check_length};
use crate::expr::text::Text;
use crate::expr::value::Value;

pub(super) const FUNCTIONS: &[Function] = &[
    Function::new("isEmpty", 1..=1, |call| test(call, str::is_empty)).with(HandlesAbsence),
    Function::new("isNotEmpty", 1..=1, |call| test(call, |text| !text.is_empty()))
        .with(HandlesAbsence),
    Function::new("isBlank", 1..=1, |call| test(call, strings::is_blank)).with(HandlesAbsence),
    Function::new("isNotBlank", 1..=1, |call| test(call, |text| !strings::is_blank(text)))
        .with(HandlesAbsence),
    Function::new("defaultString", 1..=2, default_string).with(HandlesAbsence),
    Function::new("defaultIfEmpty", 2..=2, |call| default_if(call, str::is_empty))
        .with(HandlesAbsence),
    Function::new("defaultIfBlank", 2..=2, |call| default_if(call, strings::is_blank))
        .with(HandlesAbsence),
    Function::new("trimToEmpty", 1..=1, trim_to_empty).with(HandlesAbsence),
    Function::new("length", 1..=1, |call| Ok(strings::length(call.text(0)?.as_str()).into())),
    Function::new("equals", 2..=2, |call| equal(call, |a, b| a == b)),
    Function::new("equalsIgnoreCase", 2..=2, |call| equal(call, strings::equal_ignoring_case)),
    Function::new("startsWith", 2..=2, |call| equal(call, |text, part| text.starts_with(part))),
    Function::new("endsWith", 2..=2, |call| equal(call, |text, part| text.ends_with(part))),
    Function::new("contains", 2..=2, contains),
    Function::new("trim", 1..=1, |call| {
        map(call, |text| strings::strip(text, Ends::Both, strings::is_trimmed))
    }),
    Function::new("strip", 1..=2, |call| strip(call, Ends::Both)),
    Function::new("stripStart", 2..=2, |call| strip(call, Ends::Start)),
    Function::new("stripEnd", 2..=2, |call| strip(call, Ends::End)),
    Function::new("substringBefore", 2..=2, substring_before),
    Function::new("substringAfter", 2..=2, substring_after),
    Function::new("substringBeforeLast", 2..=2, |call| cut(call, before_last)),
    Function::new("substringAfterLast", 2..=2, |call| cut(call, after_last)),
    Function::new("removeStart", 2..=2, |call| cut(call, without_start)),
    Function::new("removeEnd", 2..=2, |call| cut(call, without_end)),
    Function::new("substring", 2..=3, substring),
    Function::new("left", 2..=2, left),
    Function::new("right", 2..=2, right),
    Function::new("leftPad", 2..=3, |call| pad(call, |text, padding| [padding, text].concat())),
    Function::new("rightPad", 2..=3, |call| pad(call, |text, padding| [text, padding].concat())),
    Function::new("lowerCase", 1..=1, |call| convert(call, str::to_lowercase)),
    Function::new("upperCase", 1..=1, |call| convert(call, str::to_uppercase)),
    Function::new("deleteWhitespace", 1..=1, |call| {
        convert(call, |text| text.replace(strings::is_whitespace, ""))
    }),
    Function::new("replace", 3..=3, replace),
];

fn test(call: &Arguments<'_>, predicate: fn(&str) -> bool) -> Outcome {
    Ok(predicate(call.text(0)?.as_str()).into())
}

fn default_string(call: &Arguments<'_>) -> Outcome {
    match call.value(0) {
        Value::Null if call.has(1) => Ok(call.value(1).clone()),
        _ => Ok(call.text(0)?.into_owned().into()),
    }
}

fn default_if(call: &Arguments<'_>, is_missing: fn(&str) -> bool) -> Outcome {
    let text = call.text(0)?;
    Ok(if is_missing(text.as_str()) { call.value(1).clone() } else { text.into_owned().into() })
}

fn trim_to_empty(call: &Arguments<'_>) -> Outcome {
    Ok(strings::strip(&*call.text(0)?, Ends::Both, strings::is_trimmed)?.into())
}

/// A comparison in which null matches null and nothing else.
fn equal(call: &Arguments<'_>, compare: fn(&str, &str) -> bool) -> Outcome {
    Ok(Value::Bool(match (call.value(0).is_null(), call.value(1).is_null()) {
        (false, false) => compare(call.text(0)?.as_str(), call.text(1)?.as_str()),
        (first, second) => first && second,
    }))
}

fn contains(call: &Arguments<'_>) -> Outcome {
    if call.value(0).is_null() {
        return Ok(false.into());
    }
    equal(call, |text, part| text.contains(part))
}

/// Changes the first argument, unless it is null.
fn map(call: &Arguments<'_>, change: impl FnOnce(&Text) -> Result<Text, Cause>) -> Outcome {
    match call.value(0) {
        Value::Null => Ok(Value::Null),
        _ => Ok(change(&*call.text(0)?)?.into()),
    }
}

fn convert(call: &Arguments<'_>, conversion: fn(&str) -> String) -> Outcome {
    map(call, |text| Ok(Text::derived(conversion(text.as_str()), &[text])))
}

fn strip(call: &Arguments<'_>, ends: Ends) -> Outcome {
    if call.value(1).is_null() {
        return map(call, |text| strings::strip(text, ends, strings::is_whitespace));
    }
    let unwanted: HashSet<char> = call.text(1)?.as_str().chars().collect();
    map(call, |text| strings::strip(text, ends, |c| unwanted.contains(&c)))
}

/// Keeps the bytes of the first argument that `choose` picks with the help of the second.
fn cut(call: &Arguments<'_>, choose: fn(&str, &str) -> Range<usize>) -> Outcome {
    map(call, |text| text.try_slice(choose(text.as_str(), call.text(1)?.as_str())))
}

fn substring_before(call: &Arguments<'_>) -> Outcome {
    match call.value(1) {
        Value::Null => cut(call, |text, _| 0..text.len()),
        _ => cut(call, |text, separator| 0..text.find(separator).unwrap_or(text.len())),
    }
}

fn substring_after(call: &Arguments<'_>) -> Outcome {
    match call.value(1) {
        Value::Null => cut(call, |_, _| 0..0),
        _ => cut(call, |text, separator| {
            text.find(separator).map_or(0..0, |at| at + separator.len()..text.len())
        }),
    }
}

fn before_last(text: &str, separator: &str) -> Range<usize> {
    0..text.rfind(separator).unwrap_or(text.len())
}

fn after_last(text: &str, separator: &str) -> Range<usize> {
    text.rfind(separator).map_or(0..0, |at| at + separator.len()..text.len())
}

fn without_start(text: &str, prefix: &str) -> Range<usize> {
    text.len() - text.strip_prefix(prefix).unwrap_or(text).len()..text.len()
}

fn without_end(text: &str, suffix: &str) -> Range<usize> {
    0..text.strip_suffix(suffix).unwrap_or(text).len()
}

/// Negative indices count from the end, and none is out of range.
fn substring(call: &Arguments<'_>) -> Outcome {
    map(call, |text| {
        let length = strings::length(text.as_str());
        let resolve = |index: i64| {
            let distance = usize::try_from(index.unsigned_abs()).unwrap_or(usize::MAX).min(length);
            if index < 0 { length - distance } else { distance }
        };
        let end = if call.has(2) { resolve(call.integer(2)?) } else { length };
        strings::substring(text, resolve(call.integer(1)?).min(end), end)
    })
}

fn left(call: &Arguments<'_>) -> Outcome {
    map(call, |text| {
        strings::substring(text, 0, call.count(1)?.min(strings::length(text.as_str())))
    })
}

fn right(call: &Arguments<'_>) -> Outcome {
    map(call, |text| {
        let length = strings::length(text.as_str());
        strings::substring(text, length.saturating_sub(call.count(1)?), length)
    })
}

fn pad(call: &Arguments<'_>, attach: fn(&str, &str) -> String) -> Outcome {
    map(call, |text| {
        let missing = call.count(1)?.saturating_sub(strings::length(text.as_str()));
        check_length(missing)?;
        let filler = call.text(2)?;
        let unit = if filler.is_empty() { " " } else { filler.as_str() };
        let padding: Vec<u16> = unit.encode_utf16().cycle().take(missing).collect();
        let padding = String::from_utf16(&padding).map_err(|_| Cause::SplitCharacter)?;
        Ok(Text::derived(attach(text.as_str(), &padding), &[text, &filler]))
    })
}

fn replace(call: &Arguments<'_>) -> Outcome {
    map(call, |text| {
        if call.value(1).is_empty() || call.value(2).is_null() {
            return Ok(text.clone());
        }
        strings::replace(text, &*call.text(1)?, &*call.text(2)?)
    })
}
