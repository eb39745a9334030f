//! The clock, making points in time, and zones, durations, days and months.

use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::method::{Call, Method, Outcome, Owner, Tables};
use super::moments::{
    CALENDAR_FIELDS, between, in_range, invalid, moment, time_of_day, unit, zone,
};
use crate::script::class::Class;
use crate::script::constant::{Constant, DAYS, MONTHS, Unit};
use crate::script::runtime::{Interpreter, Run, Value, throw};
use crate::script::time::{Moment, Zone, parse_duration};

/// One constant for each name. The function finds its value by that name.
macro_rules! constants {
    ($value:expr; $($name:ident)*) => { &[$(Method::new(stringify!($name), 0..=0, $value)),*] };
}

const NOW_AND_OF: &[Method] = &[Method::new("now", 0..=1, now), Method::new("of", 2..=8, of)];
const OF_INSTANT: &[Method] =
    &[Method::new("ofInstant", 2..=2, |_, call| match moment(call, 0)? {
        instant if instant.class == Class::Instant => {
            in_range(Moment::at(class(call)?, instant.at.timestamp(), zone(call, 1)?))
        }
        _ => Err(call.mismatch()),
    })];

pub(super) const TABLES: Tables = &[
    (
        Owner::Class(Class::System),
        &[Method::new("currentTimeMillis", 0..=0, |vm, _| Ok(vm.now.as_millisecond().into()))],
    ),
    (Owner::Class(Class::Date), DATE),
    (Owner::Class(Class::Calendar), &[Method::new("getInstance", 0..=1, calendar)]),
    (Owner::Class(Class::Instant), INSTANT),
    (Owner::Class(Class::LocalDate), NOW_AND_OF),
    (Owner::Class(Class::LocalTime), NOW_AND_OF),
    (Owner::Class(Class::LocalDateTime), NOW_AND_OF),
    (Owner::Class(Class::ZonedDateTime), NOW_AND_OF),
    (Owner::Class(Class::OffsetDateTime), NOW_AND_OF),
    (Owner::Class(Class::LocalDate), OF_INSTANT),
    (Owner::Class(Class::LocalDateTime), OF_INSTANT),
    (Owner::Class(Class::ZonedDateTime), OF_INSTANT),
    (
        Owner::Class(Class::ZoneId),
        &[
            Method::new("of", 1..=1, zone_of),
            Method::new("systemDefault", 0..=0, |_, _| Ok(Zone::utc().into())),
        ],
    ),
    (
        Owner::Class(Class::ZoneOffset),
        &[Method::new("of", 1..=1, zone_of), Method::new("ofHours", 1..=1, offset_of_hours)],
    ),
    (Owner::Class(Class::TimeZone), &[Method::new("getTimeZone", 1..=1, time_zone)]),
    (Owner::Class(Class::Duration), NEW_DURATION),
    (Owner::Class(Class::DayOfWeek), ENUM),
    (Owner::Class(Class::Month), ENUM),
    (Owner::Duration, DURATION),
    (Owner::Zone, ZONE),
    (Owner::Constant, CONSTANT),
    (
        Owner::Constants(Class::Instant),
        constants!(|_, _| in_range(Moment::at(Class::Instant, Timestamp::UNIX_EPOCH, &Zone::utc())); EPOCH),
    ),
    (Owner::Constants(Class::LocalTime), constants!(time_constant; MIDNIGHT NOON)),
    (
        Owner::Constants(Class::Duration),
        constants!(|_, _| Ok(Value::Duration(SignedDuration::ZERO)); ZERO),
    ),
    (
        Owner::Constants(Class::ZoneOffset),
        constants!(|_, _| Ok(Zone::fixed(Offset::UTC).into()); UTC),
    ),
    (Owner::Constants(Class::Locale), constants!(|_, _| Ok(Constant::Locale.into()); ENGLISH US)),
    (Owner::Constants(Class::Locale), constants!(|_, _| Ok(Constant::RootLocale.into()); ROOT)),
    (
        Owner::Constants(Class::ChronoUnit),
        constants!(|_, call| Ok(Unit::from_name(call.method.name).map(Constant::Unit).into()); NANOS MILLIS SECONDS MINUTES HOURS DAYS WEEKS MONTHS YEARS),
    ),
    (
        Owner::Constants(Class::DayOfWeek),
        constants!(|_, call| by_name(call, call.method.name); MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY),
    ),
    (
        Owner::Constants(Class::Month),
        constants!(|_, call| by_name(call, call.method.name); JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER),
    ),
    (
        Owner::Constants(Class::Calendar),
        constants!(calendar_constant; YEAR MONTH DAY_OF_MONTH DAY_OF_YEAR DAY_OF_WEEK HOUR_OF_DAY MINUTE SECOND MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY),
    ),
];

const DATE: &[Method] = &[
    Method::new("new", 0..=0, now),
    Method::new("new", 1..=1, |_, call| since_epoch(call, Timestamp::from_millisecond)),
    Method::new("from", 1..=1, |_, call| match moment(call, 0)? {
        instant if instant.class == Class::Instant => {
            in_range(Moment::at(Class::Date, instant.at.timestamp(), &instant.zone))
        }
        _ => Err(call.mismatch()),
    }),
];

const INSTANT: &[Method] = &[
    Method::new("now", 0..=0, now),
    Method::new("ofEpochMilli", 1..=1, |_, call| since_epoch(call, Timestamp::from_millisecond)),
    Method::new("ofEpochSecond", 1..=1, |_, call| since_epoch(call, Timestamp::from_second)),
];

const NEW_DURATION: &[Method] = &[
    Method::new("ofDays", 1..=1, duration_of),
    Method::new("ofHours", 1..=1, duration_of),
    Method::new("ofMinutes", 1..=1, duration_of),
    Method::new("ofSeconds", 1..=1, duration_of),
    Method::new("ofMillis", 1..=1, duration_of),
    Method::new("of", 2..=2, |_, call| amount_of(call, unit(call, 1)?).map(Value::Duration)),
    Method::new("between", 2..=2, |_, call| match (moment(call, 0)?, moment(call, 1)?) {
        (start, end)
            if start.supports(Unit::Seconds)
                && (start.class == end.class
                    || (start.class == Class::Instant && end.has_zone())) =>
        {
            Ok(Value::Duration(start.at.timestamp().duration_until(end.at.timestamp())))
        }
        _ => Err(call.mismatch()),
    }),
    Method::new("parse", 1..=1, |_, call| {
        let parsed = parse_duration(call.string(0)?).map(Value::Duration);
        parsed.ok_or_else(|| {
            throw(Class::DateTimeParseException, "Text cannot be parsed to a Duration")
        })
    }),
];

const DURATION: &[Method] = &[
    Method::new("toDays", 0..=0, |_, call| Ok((seconds(call)? / 86_400).into())),
    Method::new("toHours", 0..=0, |_, call| Ok((seconds(call)? / 3600).into())),
    Method::new("toMinutes", 0..=0, |_, call| Ok((seconds(call)? / 60).into())),
    Method::new("toSeconds", 0..=0, |_, call| Ok(seconds(call)?.into())),
    Method::new("getSeconds", 0..=0, |_, call| Ok(seconds(call)?.into())),
    Method::new("toMillis", 0..=0, |_, call| {
        Ok(i64::try_from(duration(call)?.as_millis()).map_err(|_| call.mismatch())?.into())
    }),
    Method::new("isNegative", 0..=0, |_, call| Ok(duration(call)?.is_negative().into())),
    Method::new("isZero", 0..=0, |_, call| Ok(duration(call)?.is_zero().into())),
    Method::new("abs", 0..=0, |_, call| {
        finite(call, duration(call)?.checked_mul(duration(call)?.signum().into()))
    }),
    Method::new("negated", 0..=0, |_, call| finite(call, duration(call)?.checked_neg())),
    Method::new("multipliedBy", 1..=1, |_, call| {
        finite(call, duration(call)?.checked_mul(call.int(0)?))
    }),
    Method::new("plus", 1..=1, |_, call| {
        finite(call, duration(call)?.checked_add(other_duration(call)?))
    }),
    Method::new("minus", 1..=1, |_, call| {
        finite(call, duration(call)?.checked_sub(other_duration(call)?))
    }),
    Method::new("plusDays", 1..=1, lengthen),
    Method::new("plusHours", 1..=1, lengthen),
    Method::new("plusMinutes", 1..=1, lengthen),
    Method::new("plusSeconds", 1..=1, lengthen),
    Method::new("compareTo", 1..=1, |_, call| match call.argument(0) {
        Value::Duration(other) => {
            let split = |duration: SignedDuration| {
                (
                    duration.as_nanos().div_euclid(1_000_000_000),
                    duration.as_nanos().rem_euclid(1_000_000_000),
                )
            };
            let (this, other) = (split(duration(call)?), split(*other));
            Ok(if this.0 == other.0 {
                (this.1 - other.1) as i32
            } else {
                this.0.cmp(&other.0) as i32
            }
            .into())
        }
        _ => Err(call.mismatch()),
    }),
];

const ZONE: &[Method] = &[
    Method::new("getId", 0..=0, |vm, call| Ok(vm.string(&call.this)?.into())),
    Method::new("getTotalSeconds", 0..=0, |_, call| match &call.this {
        Value::Zone(zone) if zone.class == Class::ZoneOffset => {
            Ok(zone.rules.to_fixed_offset()?.seconds().into())
        }
        _ => Err(call.mismatch()),
    }),
];

const ENUM: &[Method] = &[
    Method::new("valueOf", 1..=1, |_, call| by_name(call, call.string(0)?)),
    Method::new("of", 1..=1, |_, call| {
        let (names, constant) = values(call)?;
        let number = i8::try_from(call.int(0)?)
            .ok()
            .filter(|number| (1..=names.len() as i8).contains(number));
        Ok(constant(number.ok_or_else(invalid)?).into())
    }),
];

const CONSTANT: &[Method] = &[
    Method::new("name", 0..=0, |vm, call| {
        vm.string(&call.this).and_then(|name| vm.new_string(name.to_uppercase()))
    }),
    Method::new("getValue", 0..=0, |_, call| Ok(number(call)?.into())),
    Method::new("ordinal", 0..=0, |_, call| Ok((number(call)? - 1).into())),
    Method::new("between", 2..=2, |_, call| match call.this {
        Value::Constant(Constant::Unit(unit)) => {
            between(call, moment(call, 0)?, moment(call, 1)?, unit)
        }
        _ => Err(call.mismatch()),
    }),
];

pub(super) fn class(call: &Call) -> Run<Class> {
    match call.this {
        Value::Class(class) => Ok(class),
        _ => Err(call.mismatch()),
    }
}

fn now(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let utc = Zone::utc();
    in_range(Moment::at(class(call)?, vm.now, if call.has(0) { zone(call, 0)? } else { &utc }))
}

fn calendar(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let zone = match call.arguments.as_slice() {
        [] => &Zone::utc(),
        [Value::Zone(zone)] if zone.class == Class::TimeZone => zone,
        _ => return Err(call.mismatch()),
    };
    in_range(Moment::at(Class::Calendar, vm.now, zone))
}

fn since_epoch(call: &Call, instant: fn(i64) -> Result<Timestamp, jiff::Error>) -> Outcome {
    in_range(Moment::at(class(call)?, instant(call.long(0)?)?, &Zone::utc()))
}

fn of(_: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let class = class(call)?;
    let is_zoned = matches!(class, Class::ZonedDateTime | Class::OffsetDateTime);
    let count = call.arguments.len() - usize::from(is_zoned);
    let local = match (class, &call.arguments[..count]) {
        (Class::LocalDate, [_, _, _]) => date(call)?.into(),
        (Class::LocalTime, [_, _] | [_, _, _] | [_, _, _, _]) => {
            Date::default().to_datetime(time_of_day(call, 0)?)
        }
        (Class::LocalDate | Class::LocalTime, _) => return Err(call.mismatch()),
        (_, [Value::Moment(local)]) if local.class == Class::LocalDateTime => local.at.datetime(),
        (_, [Value::Moment(date), Value::Moment(time)])
            if (date.class, time.class) == (Class::LocalDate, Class::LocalTime) =>
        {
            date.at.date().to_datetime(time.at.time())
        }
        _ if count == 7 || (!is_zoned && count < 7) => {
            date(call)?.to_datetime(time_of_day(call, 3)?)
        }
        _ => return Err(call.mismatch()),
    };
    let zone = if is_zoned { zone(call, count)? } else { &Zone::utc() };
    in_range(Moment::local(class, local, zone))
}

fn date(call: &Call) -> Run<Date> {
    let month = match call.argument(1) {
        Value::Constant(Constant::Month(month)) => *month,
        _ => call.int(1)?.try_into().map_err(|_| invalid())?,
    };
    let year = i16::try_from(call.int(0)?)
        .ok()
        .filter(|year| (1..=9999).contains(year))
        .ok_or_else(|| call.mismatch())?;
    Date::new(year, month, call.int(2)?.try_into().map_err(|_| invalid())?).map_err(|_| invalid())
}

fn time_constant(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let hour = if call.method.name == "NOON" { 12 } else { 0 };
    vm.call_static(Class::LocalTime, "of", &[hour.into(), 0.into()])
}

/// Looking a zone up may read a file.
pub(super) fn find_zone(vm: &mut Interpreter<'_>, id: &str) -> Run<Option<Zone>> {
    vm.spend(500)?;
    Ok(Zone::named(id, |name| vm.host.time_zone(name)))
}

fn zone_of(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let id = call.string(0)?;
    match find_zone(vm, id)? {
        Some(zone) if zone.class.extends(class(call)?) => Ok(zone.into()),
        None if id.starts_with(char::is_alphabetic)
            && id.len() > 1
            && id.chars().all(|c| c.is_ascii_alphabetic() || "/_".contains(c)) =>
        {
            Err(throw(Class::ZoneRulesException, format!("Unknown time-zone ID: {}", &**id)))
        }
        _ => Err(call.mismatch()),
    }
}

fn offset_of_hours(_: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match call.int(0)? {
        hours @ -18..=18 => Ok(Zone::fixed(Offset::from_seconds(hours * 3600)?).into()),
        _ => Err(invalid()),
    }
}

fn time_zone(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match find_zone(vm, call.string(0)?)? {
        Some(zone) if zone.class == Class::ZoneId => {
            Ok(Zone { class: Class::TimeZone, ..zone }.into())
        }
        _ => Err(call.mismatch()),
    }
}

fn duration(call: &Call) -> Run<SignedDuration> {
    match call.this {
        Value::Duration(duration) => Ok(duration),
        _ => Err(call.mismatch()),
    }
}

/// Java rounds them down.
fn seconds(call: &Call) -> Run<i64> {
    Ok(duration(call)?.as_nanos().div_euclid(1_000_000_000) as i64)
}

fn finite(call: &Call, duration: Option<SignedDuration>) -> Outcome {
    duration.map(Value::Duration).ok_or_else(|| call.mismatch())
}

/// In Groovy a plain number is seconds.
fn other_duration(call: &Call) -> Run<SignedDuration> {
    match call.argument(0) {
        Value::Duration(other) => Ok(*other),
        _ => amount_of(call, Unit::Seconds),
    }
}

fn amount_of(call: &Call, unit: Unit) -> Run<SignedDuration> {
    let (amount, length) =
        (i128::from(call.long(0)?), unit.nanoseconds().filter(|_| unit <= Unit::Days));
    length
        .and_then(|length| SignedDuration::try_from_nanos_i128(amount * length))
        .ok_or_else(|| call.mismatch())
}

/// The argument, in the unit that the method's name has after `verb`.
fn named_amount(call: &Call, verb: &str) -> Run<SignedDuration> {
    amount_of(
        call,
        Unit::from_name(&call.method.name[verb.len()..]).ok_or_else(|| call.mismatch())?,
    )
}

fn duration_of(_: &mut Interpreter<'_>, call: &Call) -> Outcome {
    named_amount(call, "of").map(Value::Duration)
}

fn lengthen(_: &mut Interpreter<'_>, call: &Call) -> Outcome {
    finite(call, duration(call)?.checked_add(named_amount(call, "plus")?))
}

/// The names of an enum's values, and what makes a value of its number.
type Values = (&'static [&'static str], fn(i8) -> Constant);

fn values(call: &Call) -> Run<Values> {
    Ok(if class(call)? == Class::Month {
        (&MONTHS, Constant::Month)
    } else {
        (&DAYS, Constant::DayOfWeek)
    })
}

fn by_name(call: &Call, name: &str) -> Outcome {
    let (names, constant) = values(call)?;
    let index = names.iter().position(|known| known.to_uppercase() == name);
    Ok(constant(
        1 + index.ok_or_else(|| throw(Class::IllegalArgumentException, "No enum constant"))? as i8,
    )
    .into())
}

fn number(call: &Call) -> Run<i32> {
    match call.this {
        Value::Constant(Constant::DayOfWeek(number) | Constant::Month(number)) => Ok(number.into()),
        _ => Err(call.mismatch()),
    }
}

/// A `Calendar` counts the days of the week from 1 for Sunday.
fn calendar_constant(_: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let days = DAYS.into_iter().zip([2, 3, 4, 5, 6, 7, 1]);
    let found = CALENDAR_FIELDS
        .into_iter()
        .chain(days)
        .find(|(name, _)| name.eq_ignore_ascii_case(call.method.name));
    Ok(found.map(|(_, number)| number).into())
}
