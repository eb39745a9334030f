//! `LOG`, `println` and their kin.

use super::abort::{Run, unsupported};
use super::display::Style;
use super::interpreter::Interpreter;
use super::value::Value;
use crate::expr::{Encoding, Text};
use crate::script::binding::LogMethod;
use crate::script::class::Class;
use crate::script::host::LogLevel;
use crate::script::limits;

impl Interpreter<'_> {
    pub(super) fn call_built_in(&mut self, name: &str, arguments: &[Value]) -> Run<Value> {
        let message = match (name, arguments) {
            ("print" | "println", []) => self.new_string("")?,
            ("print" | "println", [value]) => self.call_method(value, "toString", &[])?,
            ("sprintf", _) => return self.sprintf(arguments),
            ("printf", _) => self.sprintf(arguments)?,
            _ => return Err(unsupported("printing several values at once")),
        };
        let message = self.string(&message)?;
        self.log(LogLevel::Info, &message)
    }

    /// One list stands for its elements.
    fn sprintf(&mut self, arguments: &[Value]) -> Run<Value> {
        let mut arguments = arguments.to_vec();
        if let [_, list] = arguments.as_slice()
            && self.is_instance(list, Class::List)
        {
            let items = self.items(list)?;
            arguments.splice(1.., items);
        }
        self.call_static(Class::String, "format", &arguments)
    }

    pub(super) fn call_log(&mut self, method: LogMethod, arguments: &[Value]) -> Run<Value> {
        let (LogMethod::Write(level), [template, values @ ..]) = (method, arguments) else {
            return Ok(true.into());
        };
        let template = self.string(template)?;
        self.budget.scan(template.len())?;
        let (values, exception) = match values {
            [values @ .., exception @ Value::Exception(_)] => (values, Some(exception)),
            _ => (values, None),
        };
        let (mut message, mut rest) = (Text::default(), &*template);
        for value in values {
            let Some((before, after)) = rest.split_once("{}") else { break };
            self.append(&mut message, &Text::substituted(before))?;
            self.write(&mut message, value, Style::Groovy)?;
            rest = after;
        }
        self.append(&mut message, &Text::substituted(rest))?;
        if let Some(exception) = exception {
            message.push(&Text::substituted(": "));
            self.write(&mut message, exception, Style::Groovy)?;
        }
        self.log(level, message.as_str())
    }

    fn log(&mut self, level: LogLevel, message: &str) -> Run<Value> {
        self.log_lines += 1;
        if self.log_lines <= limits::LOG_LINES {
            let line = &message[..message.floor_char_boundary(limits::LOG_LINE_BYTES)];
            self.budget.scan(line.len())?;
            self.host.log(level, &Text::substituted(line).encode(Encoding::Header));
        } else if self.log_lines == limits::LOG_LINES + 1 {
            self.host.log(LogLevel::Warn, "the script's further lines are dropped");
        }
        Ok(Value::Null)
    }
}
