//! Strings. Java's own methods, and `StringUtils`, are those of expressions.

use std::ops::Range;
use std::sync::LazyLock;

use super::lists::{Slice, out_of_bounds};
use super::method::Gives::{self, New};
use super::method::{Call, Method, Outcome, Owner, Tables};
use crate::expr::Text;
use crate::expr::java::strings::{self, Ends};
use crate::expr::java::{self, Function, check_length, format};
use crate::script::class::Class;
use crate::script::constant::Constant;
use crate::script::number::Number;
use crate::script::runtime::{Interpreter, ListKind, Order, Run, Style, Value, throw, unsupported};
use crate::script::string::Str;

pub(super) const TABLES: Tables =
    &[(Owner::String, JAVA), (Owner::String, GROOVY), (Owner::Class(Class::String), STATIC)];

pub(super) static STRING_UTILS: LazyLock<Vec<Method>> = LazyLock::new(|| {
    let row =
        |function: &Function| Method::new(function.name, function.arity.clone(), string_utils);
    java::functions_of("StringUtils").iter().map(row).collect()
});

const JAVA: &[Method] = &[
    Method::new("length", 0..=0, |_, call| Ok(call.text()?.length().into())).quick(),
    Method::new("isEmpty", 0..=0, |_, call| Ok(call.text()?.is_empty().into())).quick(),
    Method::new("charAt", 1..=1, |vm, call| {
        let index = position(call, 0)?;
        Ok(Value::Char(part(vm, call.text()?, index..index + 1)?.single().unwrap_or_default()))
    })
    .quick(),
    Method::new("substring", 1..=2, |vm, call| {
        let end = if call.has(1) { position(call, 1)? } else { call.text()?.length() };
        Ok(part(vm, call.text()?, position(call, 0)?..end)?.into())
    })
    .quick(),
    Method::new("isBlank", 0..=0, as_in_expressions),
    Method::new("contains", 1..=1, as_in_expressions),
    Method::new("startsWith", 1..=2, as_in_expressions),
    Method::new("endsWith", 1..=1, as_in_expressions),
    Method::new("indexOf", 1..=2, as_in_expressions),
    Method::new("lastIndexOf", 1..=2, as_in_expressions),
    Method::new("compareTo", 1..=1, as_in_expressions),
    Method::new("equalsIgnoreCase", 1..=1, |_, call| {
        Ok((!call.argument(0).is_null()
            && strings::equal_ignoring_case(call.text()?, call.string(0)?))
        .into())
    }),
    Method::new("concat", 1..=1, |vm, call| vm.join_all(&[call.text()?, call.string(0)?])),
    Method::new("replace", 2..=2, replace),
    Method::new("trim", 0..=0, |vm, call| strip(vm, call, Ends::Both, strings::is_trimmed)),
    Method::new("strip", 0..=0, |vm, call| strip(vm, call, Ends::Both, strings::is_whitespace)),
    Method::new("stripLeading", 0..=0, |vm, call| {
        strip(vm, call, Ends::Start, strings::is_whitespace)
    }),
    Method::new("stripTrailing", 0..=0, |vm, call| {
        strip(vm, call, Ends::End, strings::is_whitespace)
    }),
    Method::new("toLowerCase", 0..=1, |vm, call| change_case(vm, call, str::to_lowercase)),
    Method::new("toUpperCase", 0..=1, |vm, call| change_case(vm, call, str::to_uppercase)),
    Method::new("repeat", 1..=1, |vm, call| call.int(0).and_then(|_| repeat(vm, call))),
    Method::new("formatted", 0..=usize::MAX, |vm, call| {
        formatted(vm, call.text()?, &call.arguments)
    }),
    Method::new("toCharArray", 0..=0, characters).gives(New),
];

const GROOVY: &[Method] = &[
    Method::new("size", 0..=0, |_, call| Ok(call.text()?.length().into())).quick(),
    Method::new("getAt", 1..=1, |vm, call| Ok(subscript(vm, call, call.argument(0))?.into()))
        .quick(),
    Method::new("take", 1..=1, |vm, call| cut(vm, call, |count, _| 0..count)).quick(),
    Method::new("drop", 1..=1, |vm, call| cut(vm, call, |count, length| count..length)).quick(),
    Method::new("takeRight", 1..=1, |vm, call| {
        cut(vm, call, |count, length| length - count..length)
    })
    .quick(),
    Method::new("dropRight", 1..=1, |vm, call| cut(vm, call, |count, length| 0..length - count))
        .quick(),
    Method::new("takeBefore", 1..=1, |vm, call| {
        vm.new_string(around(call.text()?, separator(call, 0)?).0)
    }),
    Method::new("takeAfter", 1..=1, |vm, call| {
        vm.new_string(around(call.text()?, separator(call, 0)?).1)
    }),
    Method::new("takeBetween", 1..=2, |vm, call| {
        let after = around(call.text()?, separator(call, 0)?).1;
        vm.new_string(around(after, separator(call, call.arguments.len() - 1)?).0)
    }),
    Method::new("takeWhile", 1..=1, |vm, call| {
        leading(vm, call).and_then(|end| vm.new_string(&call.text()?[..end]))
    })
    .tests(),
    Method::new("dropWhile", 1..=1, |vm, call| {
        leading(vm, call).and_then(|end| vm.new_string(&call.text()?[end..]))
    })
    .tests(),
    Method::new("isAllWhitespace", 0..=0, |_, call| Ok(strings::is_blank(call.text()?).into())),
    Method::new("containsIgnoreCase", 1..=1, |_, call| {
        ignoring_case(call, |text, part| text.contains(part))
    }),
    Method::new("startsWithIgnoreCase", 1..=1, |_, call| {
        ignoring_case(call, |text, part| text.starts_with(part))
    }),
    Method::new("endsWithIgnoreCase", 1..=1, |_, call| {
        ignoring_case(call, |text, part| text.ends_with(part))
    }),
    Method::new("startsWithAny", 1..=usize::MAX, |_, call| {
        for_any(call, |text, part| text.starts_with(part))
    }),
    Method::new("endsWithAny", 1..=usize::MAX, |_, call| {
        for_any(call, |text, part| text.ends_with(part))
    }),
    Method::new("count", 1..=1, count),
    Method::new("multiply", 1..=1, repeat),
    Method::new("plus", 1..=1, |vm, call| {
        let other = vm.string(call.argument(0))?;
        vm.join_all(&[call.text()?, &other])
    }),
    Method::new("reverse", 0..=0, |vm, call| {
        vm.new_string(String::from_iter(call.text()?.chars().rev()))
    }),
    Method::new("capitalize", 0..=0, |vm, call| change_first(vm, call, "toUpperCase")),
    Method::new("uncapitalize", 0..=0, |vm, call| change_first(vm, call, "toLowerCase")),
    Method::new("padLeft", 1..=2, |vm, call| pad(vm, call, |missing| missing)),
    Method::new("padRight", 1..=2, |vm, call| pad(vm, call, |_| 0)),
    Method::new("center", 1..=2, |vm, call| pad(vm, call, |missing| missing / 2)),
    Method::new("tr", 2..=2, translate),
    Method::new("next", 0..=0, |vm, call| step(vm, call, 1)),
    Method::new("previous", 0..=0, |vm, call| step(vm, call, -1)),
    Method::new("tokenize", 0..=1, |vm, call| {
        tokens(vm, call).and_then(|tokens| vm.new_list(tokens))
    })
    .gives(New),
    Method::new("split", 0..=0, |vm, call| {
        tokens(vm, call).and_then(|tokens| vm.new_array(Class::String, tokens))
    })
    .gives(New),
    Method::new("readLines", 0..=0, read_lines).gives(New),
    Method::new("eachLine", 1..=1, each_line).gives(Gives::Result).maps(),
    Method::new("stripMargin", 0..=0, strip_margin),
    Method::new("stripIndent", 0..=0, strip_indent),
    Method::new("getChars", 0..=0, characters).gives(New),
    Method::new("toList", 0..=0, |vm, call| vm.copy_as(&call.this, Class::List)).gives(New),
    Method::new("toSet", 0..=0, |vm, call| {
        let letters = vm.items(&call.this)?;
        vm.new_set(Order::with_capacity((letters.len() * 4 / 3 + 1).max(16)), letters)
    })
    .gives(New),
];

const STATIC: &[Method] = &[
    Method::new("valueOf", 1..=1, |vm, call| match call.argument(0) {
        letters if vm.list_kind(letters) == Some(ListKind::Array(Class::Character)) => {
            vm.join(letters, &Value::Null)
        }
        value => Ok(vm.java_string(value)?.into()),
    }),
    Method::new("format", 1..=usize::MAX, |vm, call| {
        let skipped = usize::from(matches!(
            call.argument(0),
            Value::Constant(Constant::Locale | Constant::RootLocale)
        ));
        formatted(vm, call.string(skipped)?, call.arguments.get(skipped + 1..).unwrap_or_default())
    }),
    Method::new("join", 2..=usize::MAX, |vm, call| {
        let items = if call.has(2) {
            call.arguments[1..].to_vec()
        } else {
            vm.one_or_many(call.argument(1))?
        };
        if call.argument(1).is_null()
            || !items.iter().all(|item| item.is_string() || item.is_null())
        {
            return Err(call.mismatch());
        }
        let items = vm.new_list(items)?;
        vm.join(&items, &call.string(0)?.clone().into())
    }),
];

impl Interpreter<'_> {
    fn join_all(&mut self, parts: &[&Str]) -> Outcome {
        let mut text = Text::default();
        parts.iter().try_for_each(|part| self.append(&mut text, part.text()))?;
        Ok(self.new_str(text)?.into())
    }
}

/// Runs the method of this name that expressions have. They convert arguments, and Groovy does not.
fn as_in_expressions(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let first = match call.argument(0) {
        _ if !call.has(0) => None,
        Value::Number(Number::Integer(code)) if call.method.name.ends_with("ndexOf") => {
            Some(java::Value::Integer((*code).into()))
        }
        _ => Some(call.string(0)?.text().clone().into()),
    };
    let second = call
        .has(1)
        .then(|| call.int(1))
        .transpose()?
        .map(|index| java::Value::Integer(index.into()));
    let values = Vec::from_iter(
        [Some(call.text()?.text().clone().into()), first, second].into_iter().flatten(),
    );
    apply(vm, call, java::METHODS, &values)
}

fn string_utils(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let takes_numbers =
        matches!(call.method.name, "substring" | "left" | "right" | "leftPad" | "rightPad");
    let mut values = Vec::new();
    for (index, argument) in call.arguments.iter().enumerate() {
        let is_number =
            takes_numbers && (index == 1 || (index == 2 && call.method.name == "substring"));
        values.push(match argument {
            _ if is_number => java::Value::Integer(call.int(index)?.into()),
            Value::Null => java::Value::Null,
            _ => call.string(index)?.text().clone().into(),
        });
    }
    apply(vm, call, java::functions_of("StringUtils"), &values)
}

fn apply(
    vm: &mut Interpreter<'_>,
    call: &Call,
    table: &[Function],
    values: &[java::Value],
) -> Outcome {
    vm.spend(16)?;
    let function = table.iter().find(|function| function.name == call.method.name);
    match function.ok_or_else(|| call.mismatch())?.apply(values)? {
        java::Value::Bool(value) => Ok(value.into()),
        java::Value::Integer(value) => Ok((value as i32).into()),
        java::Value::Text(text) => {
            vm.budget.scan(text.as_str().len())?;
            vm.new_string(text.into_string())
        }
        _ => Ok(Value::Null),
    }
}

fn position(call: &Call, index: usize) -> Run<usize> {
    usize::try_from(call.int(index)?)
        .map_err(|_| out_of_bounds(Class::StringIndexOutOfBoundsException))
}

/// The characters between two indices.
pub(super) fn part(vm: &mut Interpreter<'_>, text: &Str, indices: Range<usize>) -> Run<Str> {
    if indices.start > indices.end || indices.end > text.length() {
        return Err(out_of_bounds(Class::StringIndexOutOfBoundsException));
    }
    if text.is_ascii() {
        return vm.new_str(Text::substituted(&text[indices]));
    }
    vm.budget.scan(2 * indices.end)?;
    let bytes = strings::offset(text, indices.start)?..strings::offset(text, indices.end)?;
    vm.new_str(Text::substituted(&text[bytes]))
}

fn subscript(vm: &mut Interpreter<'_>, call: &Call, key: &Value) -> Run<Str> {
    let text = call.text()?;
    match key {
        Value::Number(Number::Integer(index)) => {
            let index = vm.index(*index, text.length())?;
            part(vm, text, index..index + 1)
        }
        Value::Range(range) => {
            let slice = Slice::of(range, text.length())?
                .ok_or_else(|| out_of_bounds(Class::StringIndexOutOfBoundsException))?;
            let found = part(vm, text, slice.start..slice.end)?;
            if !slice.is_reversed {
                return Ok(found);
            }
            vm.budget.scan(found.len())?;
            vm.new_str(Text::substituted(String::from_iter(found.chars().rev())))
        }
        Value::List(_) => {
            let mut chosen = Text::default();
            for key in vm.items(key)? {
                let found = vm.within(|vm| subscript(vm, call, &key))?;
                vm.append(&mut chosen, found.text())?;
            }
            vm.new_str(chosen)
        }
        _ => Err(call.mismatch()),
    }
}

fn cut(vm: &mut Interpreter<'_>, call: &Call, choose: fn(usize, usize) -> Range<usize>) -> Outcome {
    let length = call.text()?.length();
    Ok(part(vm, call.text()?, choose(call.count(0)?.min(length), length))?.into())
}

/// Null is empty here.
fn separator(call: &Call, index: usize) -> Run<&str> {
    if call.argument(index).is_null() { Ok("") } else { Ok(call.string(index)?) }
}

/// What stands before and after the first `separator`. Without one, both are empty.
fn around<'t>(text: &'t str, separator: &str) -> (&'t str, &'t str) {
    text.split_once(separator).filter(|_| !separator.is_empty()).unwrap_or_default()
}

/// The offset of the first character that does not pass.
fn leading(vm: &mut Interpreter<'_>, call: &Call) -> Run<usize> {
    let (closure, mut cursor, mut end) = (call.closure()?, vm.cursor(&call.this)?, 0);
    while let Some(Value::String(letter)) = vm.next(&mut cursor)? {
        if !vm.passes(Some(closure), &call.this, &letter.clone().into())? {
            break;
        }
        end += letter.len();
    }
    Ok(end)
}

fn ignoring_case(call: &Call, test: fn(&str, &str) -> bool) -> Outcome {
    if call.argument(0).is_null() {
        return Ok(false.into());
    }
    let (text, part) = (call.text()?, call.string(0)?);
    Ok((!part.is_empty()
        && part.length() <= text.length()
        && test(&text.to_lowercase(), &part.to_lowercase()))
    .into())
}

fn for_any(call: &Call, test: fn(&str, &str) -> bool) -> Outcome {
    for index in 0..call.arguments.len() {
        if test(call.text()?, call.string(index)?) {
            return Ok(true.into());
        }
    }
    Ok(false.into())
}

/// Occurrences may overlap.
fn count(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (mut rest, part, mut count) = (&**call.text()?, call.string(0)?, 0usize);
    let Some(first) = part.chars().next() else { return Ok((call.text()?.length() + 1).into()) };
    while let Some(offset) = rest.find(&**part) {
        vm.spend(4 + part.len())?;
        rest = &rest[offset + first.len_utf8()..];
        count += 1;
    }
    Ok(count.into())
}

fn replace(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (target, replacement) = match call.arguments.as_slice() {
        [target @ Value::Char(_), replacement @ Value::Char(_)] => {
            (vm.string(target)?, vm.string(replacement)?)
        }
        _ => (call.string(0)?.clone(), call.string(1)?.clone()),
    };
    vm.budget.scan(2 * call.text()?.len())?;
    vm.new_string(
        strings::replace(call.text()?.text(), target.text(), replacement.text())?.into_string(),
    )
}

fn strip(vm: &mut Interpreter<'_>, call: &Call, ends: Ends, unwanted: fn(char) -> bool) -> Outcome {
    Ok(vm.new_str(strings::strip(call.text()?.text(), ends, unwanted)?)?.into())
}

fn change_case(vm: &mut Interpreter<'_>, call: &Call, convert: fn(&str) -> String) -> Outcome {
    match call.arguments.as_slice() {
        [] | [Value::Constant(Constant::Locale | Constant::RootLocale)] => {
            vm.new_string(convert(call.text()?))
        }
        _ => Err(call.mismatch()),
    }
}

fn change_first(vm: &mut Interpreter<'_>, call: &Call, conversion: &str) -> Outcome {
    let mut letters = call.text()?.chars();
    let Some(first) = letters.next().filter(|first| first.len_utf16() == 1) else {
        return Ok(call.this.clone());
    };
    let first = vm.call_method(&Value::Char(first), conversion, &[])?;
    let first = vm.string(&first)?;
    vm.new_string([&first, letters.as_str()].concat())
}

fn repeat(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let times = usize::try_from(call.number(0)?.to_integer())
        .map_err(|_| throw(Class::IllegalArgumentException, "the count is negative"))?;
    check_length(call.text()?.len() * times)?;
    vm.new_string(call.text()?.repeat(times))
}

/// `before` tells how many of the missing characters go in front.
fn pad(vm: &mut Interpreter<'_>, call: &Call, before: fn(usize) -> usize) -> Outcome {
    let text = call.text()?;
    let missing =
        usize::try_from(call.number(0)?.to_integer()).unwrap_or(0).saturating_sub(text.length());
    let filler: &str = if call.has(1) { call.string(1)? } else { " " };
    if missing > 0 && (filler.is_empty() || filler.chars().any(|c| c.len_utf16() > 1)) {
        return Err(call.mismatch());
    }
    check_length(missing)?;
    vm.budget.scan(missing)?;
    let padding = |length| String::from_iter(filler.chars().cycle().take(length));
    vm.new_string(
        [&padding(before(missing)), &**text, &padding(missing - before(missing))].concat(),
    )
}

fn translate(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (from, to) = (expand(vm, call.string(0)?)?, expand(vm, call.string(1)?)?);
    let last = *to.last().ok_or_else(|| call.mismatch())?;
    vm.spend(call.text()?.len() * (1 + from.len() / 4))?;
    let replacement = |c: char| {
        from.iter()
            .rposition(|known| *known == c)
            .map_or(c, |index| *to.get(index).unwrap_or(&last))
    };
    vm.new_string(String::from_iter(call.text()?.chars().map(replacement)))
}

/// Writes out each `a-z`.
fn expand(vm: &mut Interpreter<'_>, set: &Str) -> Run<Vec<char>> {
    let (written, mut letters) = (Vec::from_iter(set.chars()), Vec::new());
    let mut rest = written.as_slice();
    loop {
        rest = match rest {
            [] => return Ok(letters),
            [_, '-', _, '-', ..] => return Err(unsupported("such a set in `tr`")),
            [first, '-', last, rest @ ..] => {
                vm.spend((*first as usize).abs_diff(*last as usize))?;
                letters.extend(
                    (*first..=*last).chain((*last..=*first).rev().filter(|_| first != last)),
                );
                rest
            }
            [letter, rest @ ..] => {
                letters.push(*letter);
                rest
            }
        };
    }
}

fn step(vm: &mut Interpreter<'_>, call: &Call, by: i32) -> Outcome {
    let mut letters = call.text()?.chars();
    let last =
        letters.next_back().and_then(|last| char::from_u32((last as u32).checked_add_signed(by)?));
    let last = last.filter(|last| last.len_utf16() == 1).ok_or_else(|| call.mismatch())?;
    vm.new_string(format!("{}{last}", letters.as_str()))
}

fn tokens(vm: &mut Interpreter<'_>, call: &Call) -> Run<Vec<Value>> {
    let separators = match call.arguments.first() {
        None => " \t\n\r\x0c".to_owned(),
        Some(Value::Char(separator)) => separator.to_string(),
        Some(_) => call.string(0)?.to_string(),
    };
    vm.spend(call.text()?.len() * (1 + separators.len() / 64))?;
    vm.new_strings(call.text()?.split(|c| separators.contains(c)).filter(|token| !token.is_empty()))
}

/// The bytes of each line, without what ends it. A last line that is empty is there too.
fn lines(vm: &mut Interpreter<'_>, text: &str) -> Run<Vec<Range<usize>>> {
    let (mut lines, mut start) = (Vec::new(), 0);
    while let Some(length) = text[start..].find(['\n', '\r']) {
        vm.spend(8)?;
        lines.push(start..start + length);
        start += length + if text[start + length..].starts_with("\r\n") { 2 } else { 1 };
    }
    lines.push(start..text.len());
    Ok(lines)
}

fn read_lines(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let text = call.text()?;
    let mut lines = lines(vm, text)?;
    lines.pop_if(|last| Range::is_empty(last));
    let lines = vm.new_strings(lines.into_iter().map(|line| &text[line]))?;
    vm.new_list(lines)
}

fn each_line(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (closure, lines, mut last) = (call.closure()?, read_lines(vm, call)?, Value::Null);
    for (index, line) in vm.items(&lines)?.into_iter().enumerate() {
        let arguments = [line, index.into()];
        last = vm.call(closure, &arguments[..if vm.arity(closure) == 2 { 2 } else { 1 }])?;
    }
    Ok(last)
}

/// Joins these bytes of a template as lines. Its markup stays markup.
fn joined_lines(
    vm: &mut Interpreter<'_>,
    text: &Str,
    lines: impl Iterator<Item = Range<usize>>,
) -> Outcome {
    let mut result = Text::default();
    for (index, line) in lines.enumerate() {
        vm.append(&mut result, &Text::authored(if index > 0 { "\n" } else { "" }))?;
        vm.append(&mut result, &text.text().slice(line).unwrap_or_default())?;
    }
    Ok(vm.new_str(result)?.into())
}

fn strip_margin(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let text = call.text()?;
    let kept = lines(vm, text)?.into_iter().map(|line| {
        let after_margin =
            text[line.clone()].trim_start_matches(strings::is_trimmed).strip_prefix('|');
        after_margin.map_or(line.start, |kept| line.end - kept.len())..line.end
    });
    joined_lines(vm, text, kept)
}

/// Java's method: the last line counts even if it is blank, and lines lose the spaces at their ends.
fn strip_indent(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let text = call.text()?;
    let all = lines(vm, text)?;
    let indent_of = |line: &str| line.chars().take_while(|c| strings::is_whitespace(*c)).count();
    let significant = all
        .iter()
        .filter(|line| line.end == text.len() || !strings::is_blank(&text[Range::clone(line)]));
    let indent = significant.map(|line| indent_of(&text[line.clone()])).min().unwrap_or(0);
    let kept = all.into_iter().map(|line| {
        let trimmed = text[line.clone()].trim_end_matches(strings::is_whitespace);
        let start = trimmed.char_indices().nth(indent).map_or(trimmed.len(), |(offset, _)| offset);
        line.start + start..line.start + trimmed.len()
    });
    joined_lines(vm, text, kept)
}

fn characters(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let text = call.text()?;
    if text.chars().count() < text.length() {
        return Err(unsupported("half of a character"));
    }
    vm.reserve(text.length())?;
    vm.new_array(Class::Character, text.chars().map(Value::Char).collect())
}

fn formatted(vm: &mut Interpreter<'_>, template: &Str, arguments: &[Value]) -> Outcome {
    let values = match arguments {
        [array] if matches!(vm.list_kind(array), Some(ListKind::Array(_))) => vm.items(array)?,
        _ => arguments.to_vec(),
    };
    let mut converted = Vec::new();
    for value in &values {
        let kind = match value {
            Value::Null => format::Kind::Null,
            Value::Bool(false) => format::Kind::False,
            Value::Number(Number::Byte(byte)) => {
                format::Kind::Integer(Some(byte.cast_unsigned().into()))
            }
            Value::Number(Number::Integer(number)) => {
                format::Kind::Integer(Some(number.cast_unsigned().into()))
            }
            Value::Number(Number::Long(number)) => {
                format::Kind::Integer(Some(number.cast_unsigned()))
            }
            Value::Number(Number::BigInteger(number)) => {
                format::Kind::Integer(u64::try_from(&**number).ok())
            }
            Value::Number(Number::BigDecimal(number)) => format::Kind::Decimal(number.plain()),
            Value::Number(Number::Double(number)) => format::Kind::of_double(*number),
            other => format::Kind::Other(other.type_name()),
        };
        let mut text = Text::default();
        vm.write(&mut text, value, Style::Java)?;
        converted.push(format::Argument { text, kind });
    }
    vm.spend(format::cost(template, &converted))?;
    Ok(vm.new_str(format::format(template.text(), &converted)?)?.into())
}
