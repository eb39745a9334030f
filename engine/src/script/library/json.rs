//! `JsonSlurper`, `JsonOutput` and `JsonBuilder`.

use std::fmt::Write;

use super::method::{Call, Gives, Method, Outcome, Owner, Tables};
use crate::expr::Text;
use crate::expr::java::check_length;
use crate::script::binding::Binding;
use crate::script::class::Class;
use crate::script::constant::Constant;
use crate::script::number::{Number, Width};
use crate::script::runtime::{Abort, Interpreter, Order, Run, Value, throw, unsupported};
use crate::script::string::unicode_escape;

pub(super) const TABLES: Tables = &[
    (
        Owner::Class(Class::JsonSlurper),
        &[Method::new("new", 0..=0, |_, _| Ok(Constant::JsonSlurper.into()))],
    ),
    (Owner::Constant, &[Method::new("parseText", 1..=1, parse_text).gives(Gives::New)]),
    (
        Owner::Class(Class::JsonOutput),
        &[
            Method::new("toJson", 1..=1, |vm, call| {
                vm.json_text(call.argument(0)).and_then(|json| vm.new_string(json))
            }),
            Method::new("prettyPrint", 1..=1, |vm, call| {
                // Groovy prints some texts that are not JSON.
                match parse(vm, call.string(0)?, Numbers::AsWritten) {
                    Err(Abort::Throw(_)) => Err(unsupported("printing what is not JSON")),
                    parsed => pretty(vm, &parsed?),
                }
            }),
        ],
    ),
    (
        Owner::Class(Class::JsonBuilder),
        &[Method::new("new", 1..=1, |vm, call| {
            vm.add(call.argument(0).clone()).map(Value::JsonBuilder)
        })
        .gives(Gives::Copy)],
    ),
    (
        Owner::JsonBuilder,
        &[Method::new("toPrettyString", 0..=0, |vm, call| {
            let json = vm.string(&call.this)?.into();
            vm.call_static(Class::JsonOutput, "prettyPrint", &[json])
        })],
    ),
];

impl Interpreter<'_> {
    pub(in crate::script) fn json_text(&mut self, value: &Value) -> Run<String> {
        let mut writer = Writer { json: String::new(), indent: None };
        writer.value(self, value)?;
        Ok(writer.json)
    }
}

fn pretty(vm: &mut Interpreter<'_>, value: &Value) -> Outcome {
    let mut writer = Writer { json: String::new(), indent: Some(0) };
    writer.value(vm, value)?;
    vm.new_string(writer.json)
}

struct Writer {
    json: String,
    /// The levels that are open, if each member gets a line.
    indent: Option<usize>,
}

impl Writer {
    fn value(&mut self, vm: &mut Interpreter<'_>, value: &Value) -> Run<()> {
        vm.spend(4 + self.indent.unwrap_or(0))?;
        check_length(self.json.len())?;
        match value {
            Value::Number(Number::Double(number)) if !number.is_finite() => {
                return Err(throw(Class::JsonException, "JSON has no NaN and no infinity"));
            }
            Value::Writable(number) if self.indent.is_some() => self.json += number,
            Value::Null | Value::Bool(_) | Value::Number(_) => self.json += &vm.string(value)?,
            Value::String(_)
            | Value::GString(_)
            | Value::Builder(_)
            | Value::Char(_)
            | Value::Constant(Constant::DayOfWeek(_) | Constant::Month(_)) => {
                let text = vm.string(value)?;
                self.string(vm, &text)?;
            }
            Value::Moment(date) if date.class == Class::Date => {
                self.string(vm, &date.at.strftime("%FT%T+0000").to_string())?
            }
            Value::List(_) | Value::Set(_) | Value::Range(_) | Value::Bytes(_) => {
                let items = vm.items(value)?.into_iter().map(|item| (None, item));
                vm.within(|vm| self.members(vm, ['[', ']'], items))?;
            }
            Value::Map(_) | Value::Binding(Binding::Map(_)) => {
                let entries = vm.entries(value)?.into_iter().map(|(key, value)| (Some(key), value));
                vm.within(|vm| self.members(vm, ['{', '}'], entries))?;
            }
            _ => return Err(unsupported(format!("a {} in JSON", value.type_name()))),
        }
        Ok(())
    }

    fn members(
        &mut self,
        vm: &mut Interpreter<'_>,
        [opener, closer]: [char; 2],
        members: impl Iterator<Item = (Option<Value>, Value)>,
    ) -> Run<()> {
        self.json.push(opener);
        self.new_line(1);
        for (index, (key, value)) in members.enumerate() {
            if index > 0 {
                self.json.push(',');
                self.new_line(0);
            }
            if let Some(key) = key {
                if key.is_null() {
                    return Err(throw(Class::IllegalArgumentException, "JSON has no null keys"));
                }
                let key = vm.java_string(&key)?;
                self.string(vm, &key)?;
                self.json += if self.indent.is_some() { ": " } else { ":" };
            }
            self.value(vm, &value)?;
        }
        self.new_line(-1);
        self.json.push(closer);
        Ok(())
    }

    fn new_line(&mut self, levels: isize) {
        if let Some(indent) = &mut self.indent {
            *indent = indent.saturating_add_signed(levels);
            self.json.push('\n');
            self.json += &"    ".repeat(*indent);
        }
    }

    fn string(&mut self, vm: &mut Interpreter<'_>, text: &str) -> Run<()> {
        vm.spend(text.len())?;
        self.json.push('"');
        for unit in text.encode_utf16() {
            match unit {
                0x22 => self.json += "\\\"",
                0x5c => self.json += r"\\",
                0x08 => self.json += r"\b",
                0x09 => self.json += r"\t",
                0x0a => self.json += r"\n",
                0x0c => self.json += r"\f",
                0x0d => self.json += r"\r",
                0x20..=0x7e => self.json.push(char::from(unit as u8)),
                _ => _ = write!(self.json, r"\u{unit:04x}"),
            }
        }
        self.json.push('"');
        Ok(())
    }
}

fn parse_text(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match (&call.this, call.argument(0)) {
        (Value::Constant(Constant::JsonSlurper), Value::String(text)) if !text.is_empty() => {
            parse(vm, text, Numbers::Parsed)
        }
        (Value::Constant(Constant::JsonSlurper), Value::String(_) | Value::Null) => {
            Err(throw(Class::IllegalArgumentException, "Text must not be null or empty"))
        }
        _ => Err(call.mismatch()),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Numbers {
    Parsed,
    /// For printing them again.
    AsWritten,
}

fn parse(vm: &mut Interpreter<'_>, text: &str, numbers: Numbers) -> Outcome {
    let mut reader = Reader { rest: text, numbers };
    let value = reader.value(vm)?;
    if reader.peek().is_some() { Err(malformed()) } else { Ok(value) }
}

fn malformed() -> Abort {
    throw(Class::JsonException, "this is not JSON")
}

/// It reads what RFC 8259 allows. Groovy also reads some other texts, each in a way of its own.
struct Reader<'a> {
    rest: &'a str,
    numbers: Numbers,
}

impl Reader<'_> {
    fn value(&mut self, vm: &mut Interpreter<'_>) -> Outcome {
        vm.spend(6)?;
        match self.peek() {
            Some(b'{') => vm.within(|vm| self.object(vm)),
            Some(b'[') => vm.within(|vm| self.array(vm)),
            Some(b'"') => self.string(vm),
            Some(b'-' | b'0'..=b'9') => self.number(vm),
            _ if self.eat("null") => Ok(Value::Null),
            _ if self.eat("true") => Ok(true.into()),
            _ if self.eat("false") => Ok(false.into()),
            _ => Err(malformed()),
        }
    }

    fn object(&mut self, vm: &mut Interpreter<'_>) -> Outcome {
        let mut entries = Vec::new();
        while self.has_member(if entries.is_empty() { "{" } else { "," }, "}")? {
            let key = self.string(vm)?;
            if !self.eat(":") {
                return Err(malformed());
            }
            entries.push((key, self.value(vm)?));
        }
        let count = entries.len();
        let map = vm.filled_table(Order::Insertion, entries)?;
        if self.numbers == Numbers::AsWritten && vm.heap.table(map)?.len() < count {
            return Err(unsupported("printing JSON that has a name twice"));
        }
        vm.heap.change_table(map, |table| {
            table.is_json = true;
            Ok(Value::Map(map))
        })
    }

    fn array(&mut self, vm: &mut Interpreter<'_>) -> Outcome {
        let mut items = Vec::new();
        while self.has_member(if items.is_empty() { "[" } else { "," }, "]")? {
            items.push(self.value(vm)?);
        }
        vm.new_list(items)
    }

    /// Reads what stands before a member, or else the closer.
    fn has_member(&mut self, before: &str, closer: &str) -> Run<bool> {
        let is_first = before != ",";
        match self.eat(before) {
            true => Ok(!(is_first && self.eat(closer))),
            false if self.eat(closer) => Ok(false),
            false => Err(malformed()),
        }
    }

    fn string(&mut self, vm: &mut Interpreter<'_>) -> Outcome {
        if !self.eat("\"") {
            return Err(malformed());
        }
        let mut text = String::new();
        loop {
            vm.spend(2)?;
            let (plain, rest) =
                self.rest.split_at(self.rest.find(['"', '\\']).ok_or_else(malformed)?);
            text += plain;
            let (meant, length) = match rest.as_bytes() {
                [b'"', ..] => {
                    self.rest = &rest[1..];
                    return vm.new_string(text);
                }
                [_, b'u', ..] => unicode_escape(&rest[1..])
                    .ok_or_else(|| unsupported("half of a character in JSON"))?,
                [_, b'b', ..] => ('\x08', 1),
                [_, b'f', ..] => ('\x0c', 1),
                [_, b'n', ..] => ('\n', 1),
                [_, b'r', ..] => ('\r', 1),
                [_, b't', ..] => ('\t', 1),
                [_, same @ (b'"' | b'\\' | b'/'), ..] => (char::from(*same), 1),
                _ => return Err(malformed()),
            };
            text.push(meant);
            self.rest = &rest[1 + length..];
        }
    }

    fn number(&mut self, vm: &mut Interpreter<'_>) -> Outcome {
        let length = self.rest.find(|c| !matches!(c, '0'..='9' | '-' | '+' | '.' | 'e' | 'E'));
        let (text, rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
        self.rest = rest;
        if serde_json::from_str::<serde::de::IgnoredAny>(text).is_err() {
            return Err(malformed());
        }
        match text.parse::<i64>() {
            _ if self.numbers == Numbers::AsWritten => {
                vm.new_str(Text::substituted(text)).map(Value::Writable)
            }
            _ if text.contains(['.', 'e', 'E']) => vm.parse_number(text, Width::BigDecimal),
            Ok(whole) => Ok(i32::try_from(whole).map_or(whole.into(), Value::from)),
            Err(_) => Err(unsupported("an integer in JSON that is too large for a long")),
        }
    }

    /// The next byte that is not white space.
    fn peek(&mut self) -> Option<u8> {
        self.rest = self.rest.trim_ascii_start();
        self.rest.bytes().next()
    }

    fn eat(&mut self, token: &str) -> bool {
        self.peek();
        self.rest.strip_prefix(token).inspect(|rest| self.rest = rest).is_some()
    }
}
