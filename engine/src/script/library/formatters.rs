//! `DateTimeFormatter` and `SimpleDateFormat`, and the methods of times that write or read text.

use std::rc::Rc;

use super::method::{Call, Gives, Method, Outcome, Owner, Tables};
use super::moments::{moment, this, zone};
use super::times::class;
use crate::script::class::Class;
use crate::script::constant::Constant;
use crate::script::runtime::{Interpreter, Run, Value, throw, unsupported};
use crate::script::time::{Formatter, Layout, Moment, ParseFailure, Style, Zone};

const PARSE: &[Method] = &[Method::new("parse", 1..=2, parse_as_class)];

pub(super) const TABLES: Tables = &[
    (Owner::Formatter, FORMATTER),
    (Owner::Moment, &[Method::new("format", 1..=2, format_this)]),
    (Owner::Class(Class::DateTimeFormatter), &[Method::new("ofPattern", 1..=2, construct)]),
    (
        Owner::Class(Class::SimpleDateFormat),
        &[Method::new("new", 1..=2, construct).gives(Gives::New)],
    ),
    (Owner::Class(Class::Instant), PARSE),
    (Owner::Class(Class::LocalDate), PARSE),
    (Owner::Class(Class::LocalTime), PARSE),
    (Owner::Class(Class::LocalDateTime), PARSE),
    (Owner::Class(Class::ZonedDateTime), PARSE),
    (Owner::Class(Class::OffsetDateTime), PARSE),
    (
        Owner::Class(Class::Date),
        &[Method::new("parse", 2..=2, |vm, call| {
            let formatter = with_pattern(vm, Class::SimpleDateFormat, call.string(0)?)?;
            parse(vm, &formatter, call.string(1)?, Class::Date)
        })],
    ),
    (
        Owner::Constants(Class::DateTimeFormatter),
        &[
            Method::new("ISO_INSTANT", 0..=0, |vm, _| iso_formatter(vm, Class::Instant)),
            Method::new("ISO_LOCAL_DATE", 0..=0, |vm, _| iso_formatter(vm, Class::LocalDate)),
            Method::new("ISO_LOCAL_TIME", 0..=0, |vm, _| iso_formatter(vm, Class::LocalTime)),
            Method::new("ISO_LOCAL_DATE_TIME", 0..=0, |vm, _| {
                iso_formatter(vm, Class::LocalDateTime)
            }),
            Method::new("ISO_OFFSET_DATE_TIME", 0..=0, |vm, _| {
                iso_formatter(vm, Class::OffsetDateTime)
            }),
        ],
    ),
];

const FORMATTER: &[Method] = &[
    Method::new("format", 1..=1, |vm, call| {
        let formatter = formatter(vm, call, &call.this)?.clone();
        format(vm, &formatter, moment(call, 0)?)
    }),
    Method::new("parse", 1..=1, |vm, call| {
        let formatter = simple(vm, call)?.clone();
        parse(vm, &formatter, call.string(0)?, Class::Date)
    }),
    Method::new("withZone", 1..=1, |vm, call| match formatter(vm, call, &call.this)?.clone() {
        formatter if formatter.class == Class::DateTimeFormatter => vm
            .add(Formatter { zone: Some(zone(call, 0)?.clone()), ..formatter })
            .map(Value::Formatter),
        _ => Err(call.mismatch()),
    }),
    Method::new("setTimeZone", 1..=1, |vm, call| {
        simple(vm, call)?.zone = Some(time_zone(call, 0)?);
        Ok(Value::Null)
    })
    .changes(),
    Method::new("setLenient", 1..=1, |vm, call| {
        simple(vm, call)?.is_lenient = call.flag(0)?;
        Ok(Value::Null)
    })
    .changes(),
];

fn formatter<'v>(
    vm: &'v mut Interpreter<'_>,
    call: &Call,
    value: &Value,
) -> Run<&'v mut Formatter> {
    match value {
        Value::Formatter(formatter) => Ok(&mut vm.heap[*formatter]),
        _ => Err(call.mismatch()),
    }
}

/// The receiver, as a `SimpleDateFormat`.
fn simple<'v>(vm: &'v mut Interpreter<'_>, call: &Call) -> Run<&'v mut Formatter> {
    let formatter = formatter(vm, call, &call.this)?;
    if formatter.class == Class::SimpleDateFormat { Ok(formatter) } else { Err(call.mismatch()) }
}

fn time_zone(call: &Call, index: usize) -> Run<Zone> {
    match call.argument(index) {
        Value::Zone(zone) if zone.class == Class::TimeZone => Ok(Zone::clone(zone)),
        _ => Err(call.mismatch()),
    }
}

fn with_pattern(vm: &mut Interpreter<'_>, class: Class, pattern: &str) -> Run<Formatter> {
    vm.reserve(2 * pattern.len())?;
    let layout =
        Layout::parse(pattern).map_err(|_| unsupported("the computed pattern of a date"))?;
    Ok(Formatter::new(class, Style::Pattern(Rc::new(layout))))
}

fn construct(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if call.has(1) && !matches!(call.argument(1), Value::Constant(Constant::Locale)) {
        return Err(call.mismatch());
    }
    let formatter = with_pattern(vm, class(call)?, call.string(0)?)?;
    vm.add(formatter).map(Value::Formatter)
}

fn iso(class: Class) -> Formatter {
    Formatter::new(Class::DateTimeFormatter, Style::Iso(class))
}

fn iso_formatter(vm: &mut Interpreter<'_>, class: Class) -> Outcome {
    vm.add(iso(class)).map(Value::Formatter)
}

fn spend_on(vm: &mut Interpreter<'_>, formatter: &Formatter) -> Run<()> {
    vm.spend(match &formatter.style {
        Style::Pattern(layout) => 50 + 8 * layout.len(),
        Style::Iso(_) => 100,
    })
}

fn format(vm: &mut Interpreter<'_>, formatter: &Formatter, moment: &Moment) -> Outcome {
    spend_on(vm, formatter)?;
    let text = formatter.format(moment);
    vm.new_string(
        text.ok_or_else(|| unsupported(format!("this pattern for a {}", moment.class.name())))?,
    )
}

fn format_this(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let this = this(call)?;
    let formatter = match (this.class, call.arguments.as_slice()) {
        (Class::Date, [Value::String(pattern)]) => {
            with_pattern(vm, Class::SimpleDateFormat, pattern)?
        }
        (Class::Date, [Value::String(pattern), _]) => Formatter {
            zone: Some(time_zone(call, 1)?),
            ..with_pattern(vm, Class::SimpleDateFormat, pattern)?
        },
        (Class::Date | Class::Instant | Class::Calendar, _) | (_, [_, _]) => {
            return Err(call.mismatch());
        }
        (_, [Value::String(pattern)]) => with_pattern(vm, Class::DateTimeFormatter, pattern)?,
        _ => formatter(vm, call, call.argument(0))?.clone(),
    };
    format(vm, &formatter, this)
}

fn parse(vm: &mut Interpreter<'_>, formatter: &Formatter, text: &str, class: Class) -> Outcome {
    spend_on(vm, formatter)?;
    vm.spend(if text.contains('[') { 500 } else { 0 })?;
    formatter.parse(text, class, |name| vm.host.time_zone(name)).map(Value::from).map_err(
        |failure| match failure {
            ParseFailure::Unknown => unsupported("reading a time in this form"),
            ParseFailure::Malformed if class == Class::Date => {
                throw(Class::ParseException, format!("Unparseable date: \"{text}\""))
            }
            ParseFailure::Malformed => throw(
                Class::DateTimeParseException,
                format!("Text '{text:.64}' could not be parsed"),
            ),
        },
    )
}

fn parse_as_class(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let class = class(call)?;
    let formatter = match call.arguments.get(1) {
        None => iso(class),
        Some(_) if class == Class::Instant => return Err(call.mismatch()),
        Some(Value::String(pattern)) => with_pattern(vm, Class::DateTimeFormatter, pattern)?,
        Some(other) => formatter(vm, call, other)?.clone(),
    };
    if formatter.class != Class::DateTimeFormatter {
        return Err(call.mismatch());
    }
    parse(vm, &formatter, call.string(0)?, class)
}
