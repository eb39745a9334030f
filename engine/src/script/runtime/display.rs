//! Values as text.

use super::abort::{Abort, Run, unsupported};
use super::heap::{Access, List, ListKind};
use super::interpreter::Interpreter;
use super::value::{Range, Steps, Value};
use crate::expr::{Origin, Text};
use crate::script::binding::Binding;
use crate::script::class::Class;
use crate::script::string::Str;
use crate::script::time::duration_text;

/// Groovy and Java print maps and arrays in different ways.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Style {
    /// `[a:1]`.
    Groovy,
    /// `{a=1}`.
    Java,
}

impl Interpreter<'_> {
    /// Groovy's text of a value, as `'' + value` has it.
    pub(in crate::script) fn string(&mut self, value: &Value) -> Run<Str> {
        self.styled(value, Style::Groovy)
    }

    /// What a method that is written in Java gets from `toString`.
    pub(in crate::script) fn java_string(&mut self, value: &Value) -> Run<Str> {
        self.styled(value, Style::Java)
    }

    pub(in crate::script) fn styled(&mut self, value: &Value, style: Style) -> Run<Str> {
        match value {
            Value::String(text) | Value::Writable(text) => return Ok(text.clone()),
            Value::GString(parts) => {
                if let [Value::String(text)] = self.heap.list(*parts)?.items.as_slice() {
                    return Ok(text.clone());
                }
            }
            _ => {}
        }
        let mut text = Text::default();
        self.write(&mut text, value, style)?;
        self.new_str(text)
    }

    /// Makes a GString. What cannot change any more is joined at once.
    pub(in crate::script) fn interpolate(&mut self, values: Vec<Value>) -> Run<Value> {
        let (mut items, mut text) = (Vec::new(), Text::default());
        for value in values {
            let parts = match value {
                Value::GString(parts) => self.items(&Value::List(parts))?,
                Value::Range(_) => {
                    let elements = self.items(&value)?;
                    vec![self.new_list(elements)?]
                }
                _ => vec![value],
            };
            for part in parts {
                if let Value::List(_)
                | Value::Set(_)
                | Value::Map(_)
                | Value::Builder(_)
                | Value::Binding(_) = part
                {
                    items.extend([self.new_str(std::mem::take(&mut text))?.into(), part]);
                } else {
                    self.write(&mut text, &part, Style::Groovy)?;
                }
            }
        }
        items.push(self.new_str(text)?.into());
        self.add_list(List { items, kind: ListKind::List }, Access::Immutable).map(Value::GString)
    }

    pub(in crate::script) fn write(
        &mut self,
        out: &mut Text,
        value: &Value,
        style: Style,
    ) -> Run<()> {
        self.spend(2)?;
        let plain = match value {
            Value::String(text) | Value::Writable(text) => return self.append(out, text.text()),
            Value::Builder(builder) => {
                let text = std::mem::take(&mut self.heap[*builder]);
                let outcome = self.append(out, &text);
                self.heap[*builder] = text;
                return outcome;
            }
            Value::Null => Some("null".to_owned()),
            Value::Bool(value) => Some(value.to_string()),
            Value::Number(number) => {
                self.spend(number.cost()).map(|()| Some(number.to_string()))?
            }
            Value::Char(c) => Some(c.to_string()),
            Value::Pattern(regex) => Some(regex.source.clone()),
            Value::Moment(moment) => self.spend(40).map(|()| moment.text())?,
            Value::Duration(duration) => Some(duration_text(*duration)),
            Value::Zone(zone) => zone.text(),
            Value::Constant(constant) => constant.text(),
            Value::Exception(exception) => {
                let message = exception.message.as_ref().map(|message| format!(": {}", &**message));
                let class = exception.class;
                Some(format!("{}.{}{}", class.package(), class.name(), message.unwrap_or_default()))
            }
            _ => return self.within(|this| this.write_parts(out, value, style)),
        };
        let plain = plain.ok_or_else(|| unprintable(value))?;
        self.append(out, &Text::substituted(plain))
    }

    fn write_parts(&mut self, out: &mut Text, value: &Value, style: Style) -> Run<()> {
        let is_array = matches!(value, Value::Bytes(_))
            || matches!(self.list_kind(value), Some(ListKind::Array(_)));
        match value {
            Value::GString(parts) => {
                let parts = self.items(&Value::List(*parts))?;
                self.write_all(out, &parts, "", Style::Groovy)
            }
            _ if is_array && style == Style::Java => Err(unsupported("Java's text of an array")),
            Value::List(_) if self.list_kind(value) == Some(ListKind::Array(Class::Character)) => {
                let letters = self.items(value)?;
                self.write_all(out, &letters, "", style)
            }
            Value::List(_) | Value::Set(_) | Value::Bytes(_) => {
                let items = self.items(value)?;
                out.push_piece(Origin::Substituted, "[");
                self.write_all(out, &items, ", ", style)?;
                out.push_piece(Origin::Substituted, "]");
                Ok(())
            }
            Value::Map(_) | Value::Binding(Binding::Map(_)) => self.write_map(out, value, style),
            Value::Entry(entry) => {
                let pair = [self.heap[*entry].key.clone(), self.heap.entry_value(*entry)];
                self.write_all(out, &pair, "=", Style::Java)
            }
            Value::Range(range) => self.write_range(out, range),
            Value::JsonBuilder(content) => {
                let json = self.json_text(&self.heap[*content].clone())?;
                self.append(out, &Text::substituted(json))
            }
            _ => Err(unprintable(value)),
        }
    }

    fn write_all(
        &mut self,
        out: &mut Text,
        items: &[Value],
        separator: &str,
        style: Style,
    ) -> Run<()> {
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                out.push_piece(Origin::Substituted, separator);
            }
            self.write(out, item, style)?;
        }
        Ok(())
    }

    fn write_map(&mut self, out: &mut Text, map: &Value, style: Style) -> Run<()> {
        let entries = self.entries(map)?;
        let (opener, between, closer) = match style {
            Style::Groovy if entries.is_empty() => ("[:", "", "]"),
            Style::Groovy => ("[", ":", "]"),
            Style::Java => ("{", "=", "}"),
        };
        out.push_piece(Origin::Substituted, opener);
        for (index, entry) in entries.into_iter().enumerate() {
            out.push_piece(Origin::Substituted, if index > 0 { ", " } else { "" });
            self.write_all(out, &<[Value; 2]>::from(entry), between, style)?;
        }
        out.push_piece(Origin::Substituted, closer);
        Ok(())
    }

    fn write_range(&mut self, out: &mut Text, range: &Range) -> Run<()> {
        let is_closed = !range.bounds.excludes_from && !range.bounds.excludes_to;
        if !is_closed && (range.len() == 0 || !matches!(range.of, Steps::Integers | Steps::Longs)) {
            return Err(unsupported("the text of such a range"));
        }
        let less = |is_excluded| if is_excluded { "<" } else { "" };
        let dots =
            [less(range.bounds.excludes_from), "..", less(range.bounds.excludes_to)].concat();
        self.write_all(
            out,
            &[range.element(range.from), range.element(range.to)],
            &dots,
            Style::Java,
        )
    }
}

fn unprintable(value: &Value) -> Abort {
    unsupported(format!("the text of a {}", value.type_name()))
}
