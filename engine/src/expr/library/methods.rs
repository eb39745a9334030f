//! The methods of `java.lang.String`, and the few that lists have.

use super::function::{Arguments, Function, Outcome, Special};
use super::strings::{self, Ends};
use crate::expr::error::Cause;
use crate::expr::regex::{Anchoring, Occurrences};
use crate::expr::text::Text;
use crate::expr::value::Value;

pub(crate) const METHODS: &[Function] = &[
    Function::new("toString", 0..=0, |call| Ok(call.value(0).to_java_string()?.into())),
    Function::new("equals", 1..=1, |call| Ok(call.value(0).is_same(call.value(1)).into())),
    Function::new("isEmpty", 0..=0, is_empty),
    Function::new("contains", 1..=1, contains),
    Function::new("size", 0..=0, |call| Ok(list(call)?.len().into())),
    Function::new("get", 1..=1, |call| {
        list(call)?.get(index(call, 1)?).cloned().ok_or(Cause::BadIndex)
    }),
    Function::new("length", 0..=0, |call| Ok(strings::length(call.receiver()?.as_str()).into())),
    Function::new("isBlank", 0..=0, |call| Ok(strings::is_blank(call.receiver()?.as_str()).into())),
    Function::new("equalsIgnoreCase", 1..=1, equals_ignore_case),
    Function::new("compareTo", 1..=1, compare_to),
    Function::new("startsWith", 1..=2, starts_with),
    Function::new("endsWith", 1..=1, ends_with),
    Function::new("indexOf", 1..=2, index_of),
    Function::new("lastIndexOf", 1..=2, last_index_of),
    Function::new("charAt", 1..=1, char_at),
    Function::new("substring", 1..=2, substring),
    Function::new("concat", 1..=1, concat),
    Function::new("trim", 0..=0, |call| strip(call, Ends::Both, strings::is_trimmed)),
    Function::new("strip", 0..=0, |call| strip(call, Ends::Both, strings::is_whitespace)),
    Function::new("stripLeading", 0..=0, |call| strip(call, Ends::Start, strings::is_whitespace)),
    Function::new("stripTrailing", 0..=0, |call| strip(call, Ends::End, strings::is_whitespace)),
    Function::new("toLowerCase", 0..=0, |call| convert(call, str::to_lowercase)),
    Function::new("toUpperCase", 0..=0, |call| convert(call, str::to_uppercase)),
    Function::new("replace", 2..=2, replace),
    Function::new("replaceAll", 2..=2, |call| replace_matches(call, Occurrences::All))
        .with(Special::Replaces),
    Function::new("replaceFirst", 2..=2, |call| replace_matches(call, Occurrences::First))
        .with(Special::Replaces),
    Function::new("matches", 1..=1, matches).with(Special::Regex(Anchoring::Whole)),
    Function::new("split", 1..=2, split).with(Special::Regex(Anchoring::Anywhere)),
];

fn is_empty(call: &Arguments<'_>) -> Outcome {
    match call.value(0) {
        Value::List(items) => Ok(items.is_empty().into()),
        _ => Ok(call.receiver()?.is_empty().into()),
    }
}

fn contains(call: &Arguments<'_>) -> Outcome {
    match (call.value(0), call.value(1)) {
        (Value::List(items), wanted) => Ok(items.iter().any(|item| item.is_same(wanted)).into()),
        // Java throws. Taking null as empty would make `allowed.contains(missing)` true.
        (_, Value::Null) => Err(Value::Null.is_not("a string")),
        _ => Ok(call.receiver()?.as_str().contains(call.text(1)?.as_str()).into()),
    }
}

fn equals_ignore_case(call: &Arguments<'_>) -> Outcome {
    Ok(strings::equal_ignoring_case(call.receiver()?.as_str(), call.text(1)?.as_str()).into())
}

fn compare_to(call: &Arguments<'_>) -> Outcome {
    let (this, other) = (call.receiver()?.as_str(), call.text(1)?);
    let mut pairs = this.encode_utf16().zip(other.as_str().encode_utf16());
    Ok(Value::Integer(match pairs.find(|(a, b)| a != b) {
        Some((a, b)) => i64::from(a) - i64::from(b),
        None => strings::length(this) as i64 - strings::length(other.as_str()) as i64,
    }))
}

fn starts_with(call: &Arguments<'_>) -> Outcome {
    let (this, prefix) = (call.receiver()?.as_str(), call.text(1)?);
    let start =
        usize::try_from(call.integer(2)?).ok().and_then(|index| strings::offset(this, index).ok());
    Ok(start.is_some_and(|start| this[start..].starts_with(prefix.as_str())).into())
}

fn ends_with(call: &Arguments<'_>) -> Outcome {
    Ok(call.receiver()?.as_str().ends_with(call.text(1)?.as_str()).into())
}

fn index_of(call: &Arguments<'_>) -> Outcome {
    let this = call.receiver()?.as_str();
    let start = strings::offset_at_or_after(this, call.count(2)?);
    Ok(position(this, this[start..].find(&needle(call)?).map(|offset| start + offset)))
}

fn last_index_of(call: &Arguments<'_>) -> Outcome {
    let (this, needle) = (call.receiver()?.as_str(), needle(call)?);
    let latest = if call.has(2) { call.integer(2)? } else { i64::from(i32::MAX) };
    let found = usize::try_from(latest).ok().and_then(|latest| {
        let end =
            strings::offset_at_or_after(this, latest.saturating_add(strings::length(&needle)));
        let overshoots =
            strings::length(&this[..end]) > latest.saturating_add(strings::length(&needle));
        let end = if overshoots { this.floor_char_boundary(end - 1) } else { end };
        this[..end].rfind(&needle)
    });
    Ok(position(this, found))
}

/// What `indexOf` looks for. A number is a code point.
fn needle(call: &Arguments<'_>) -> Result<String, Cause> {
    match call.value(1) {
        Value::Integer(code) => u32::try_from(*code)
            .ok()
            .and_then(char::from_u32)
            .map(String::from)
            .ok_or(Cause::Overflow),
        _ => Ok(call.text(1)?.as_str().to_owned()),
    }
}

fn position(text: &str, offset: Option<usize>) -> Value {
    offset.map_or(Value::Integer(-1), |offset| strings::length(&text[..offset]).into())
}

fn char_at(call: &Arguments<'_>) -> Outcome {
    let start = index(call, 1)?;
    Ok(strings::substring(call.receiver()?, start, start.saturating_add(1))?.into())
}

fn substring(call: &Arguments<'_>) -> Outcome {
    let this = call.receiver()?;
    let end = if call.has(2) { index(call, 2)? } else { strings::length(this.as_str()) };
    Ok(strings::substring(this, index(call, 1)?, end)?.into())
}

fn concat(call: &Arguments<'_>) -> Outcome {
    let mut joined = call.receiver()?.clone();
    joined.try_push(&*call.text(1)?)?;
    Ok(joined.into())
}

fn strip(call: &Arguments<'_>, ends: Ends, unwanted: fn(char) -> bool) -> Outcome {
    Ok(strings::strip(call.receiver()?, ends, unwanted)?.into())
}

fn convert(call: &Arguments<'_>, conversion: fn(&str) -> String) -> Outcome {
    let this = call.receiver()?;
    Ok(Text::derived(conversion(this.as_str()), &[this]).into())
}

fn replace(call: &Arguments<'_>) -> Outcome {
    Ok(strings::replace(call.receiver()?, &*call.text(1)?, &*call.text(2)?)?.into())
}

fn replace_matches(call: &Arguments<'_>, occurrences: Occurrences) -> Outcome {
    let (this, pattern, replacement) = (call.receiver()?, call.text(1)?, call.text(2)?);
    let replaced = call.regex(Anchoring::Anywhere)?.replace(
        this.as_str(),
        replacement.as_str(),
        occurrences,
    )?;
    Ok(Text::derived(replaced, &[this, &pattern, &replacement]).into())
}

fn matches(call: &Arguments<'_>) -> Outcome {
    Ok(call.regex(Anchoring::Whole)?.is_match(call.receiver()?.as_str())?.into())
}

fn split(call: &Arguments<'_>) -> Outcome {
    let (this, pattern, limit) = (call.receiver()?, call.text(1)?, call.integer(2)?);
    let regex = call.regex(Anchoring::Anywhere)?;
    let separators = regex.matches(this.as_str()).map(|found| Ok::<_, Cause>(found?.range()));
    let parts = strings::split(this.as_str(), separators, limit)?;
    let parts =
        parts.into_iter().map(|part| Text::derived(part.to_owned(), &[this, &pattern]).into());
    Ok(Value::List(parts.collect()))
}

fn list<'a>(call: &Arguments<'a>) -> Result<&'a [Value], Cause> {
    match call.value(0) {
        Value::List(items) => Ok(items),
        other => Err(other.is_not("a list")),
    }
}

fn index(call: &Arguments<'_>, position: usize) -> Result<usize, Cause> {
    usize::try_from(call.integer(position)?).map_err(|_| Cause::BadIndex)
}
