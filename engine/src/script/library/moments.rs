//! The methods of points in time: `Date`, `Calendar`, `Instant`, `LocalDate` and their kin.

use std::cmp::Ordering;

use jiff::SignedDuration;
use jiff::civil::{DateTimeWith, Time};

use super::method::{Call, Method, Outcome, Owner, Tables};
use crate::script::class::Class;
use crate::script::constant::{Constant, Unit};
use crate::script::runtime::{Abort, Interpreter, Run, Value, throw, unsupported};
use crate::script::time::{Moment, Zone};

/// The numbers of the fields of a `Calendar`.
pub(super) const CALENDAR_FIELDS: [(&str, i32); 8] = [
    ("YEAR", 1),
    ("MONTH", 2),
    ("DAY_OF_MONTH", 5),
    ("DAY_OF_YEAR", 6),
    ("DAY_OF_WEEK", 7),
    ("HOUR_OF_DAY", 11),
    ("MINUTE", 12),
    ("SECOND", 13),
];

pub(super) const TABLES: Tables = &[
    (Owner::Moment, FIELDS),
    (Owner::Moment, ARITHMETIC),
    (Owner::Moment, CONVERSIONS),
    (Owner::Moment, LEGACY),
];

const FIELDS: &[Method] = &[
    Method::new("getYear", 0..=0, |_, call| Ok(i32::from(dated(call)?.at.year()).into())),
    Method::new("getMonth", 0..=0, |_, call| Ok(Constant::Month(dated(call)?.at.month()).into())),
    Method::new("getMonthValue", 0..=0, |_, call| Ok(i32::from(dated(call)?.at.month()).into())),
    Method::new("getDayOfMonth", 0..=0, |_, call| Ok(i32::from(dated(call)?.at.day()).into())),
    Method::new("getDayOfYear", 0..=0, |_, call| {
        Ok(i32::from(dated(call)?.at.day_of_year()).into())
    }),
    Method::new("getDayOfWeek", 0..=0, |_, call| {
        Ok(Constant::DayOfWeek(dated(call)?.at.weekday().to_monday_one_offset()).into())
    }),
    Method::new("getHour", 0..=0, |_, call| Ok(i32::from(timed(call)?.at.hour()).into())),
    Method::new("getMinute", 0..=0, |_, call| Ok(i32::from(timed(call)?.at.minute()).into())),
    Method::new("getSecond", 0..=0, |_, call| Ok(i32::from(timed(call)?.at.second()).into())),
    Method::new("getNano", 0..=0, |_, call| {
        Ok(such(call, |this| this.supports(Unit::Nanos))?.at.subsec_nanosecond().into())
    }),
    Method::new("getZone", 0..=0, |_, call| {
        Ok(of_class(call, Class::ZonedDateTime)?.zone.clone().into())
    }),
    Method::new("getOffset", 0..=0, |_, call| {
        Ok(Zone::fixed(such(call, Moment::has_zone)?.at.offset()).into())
    }),
    Method::new("isLeapYear", 0..=0, |_, call| {
        Ok(of_class(call, Class::LocalDate)?.at.in_leap_year().into())
    }),
    Method::new("lengthOfMonth", 0..=0, |_, call| {
        Ok(i32::from(of_class(call, Class::LocalDate)?.at.days_in_month()).into())
    }),
    Method::new("withHour", 1..=1, |_, call| {
        with(call, timed(call)?, |with, hour| Some(with.hour(hour.try_into().ok()?)))
    }),
    Method::new("withMinute", 1..=1, |_, call| {
        with(call, timed(call)?, |with, minute| Some(with.minute(minute.try_into().ok()?)))
    }),
    Method::new("withSecond", 1..=1, |_, call| {
        with(call, timed(call)?, |with, second| Some(with.second(second.try_into().ok()?)))
    }),
    Method::new("withNano", 1..=1, |_, call| {
        with(call, timed(call)?, |with, nanos| Some(with.subsec_nanosecond(nanos)))
    }),
    Method::new("withDayOfMonth", 1..=1, |_, call| {
        with(call, dated(call)?, |with, day| Some(with.day(day.try_into().ok()?)))
    }),
    Method::new("truncatedTo", 1..=1, truncate),
];

const ARITHMETIC: &[Method] = &[
    Method::new("isBefore", 1..=1, |_, call| Ok(order(call, false)?.is_lt().into())),
    Method::new("isAfter", 1..=1, |_, call| Ok(order(call, false)?.is_gt().into())),
    Method::new("isEqual", 1..=1, |_, call| {
        dated(call).and_then(|_| Ok(order(call, false)?.is_eq().into()))
    }),
    Method::new("until", 2..=2, |_, call| {
        between(call, this(call)?, moment(call, 0)?, unit(call, 1)?)
    }),
    Method::new("plus", 1..=2, |_, call| shift(call, 1)),
    Method::new("minus", 1..=2, |_, call| shift(call, -1)),
    Method::new("plusYears", 1..=1, shift_by_name),
    Method::new("plusMonths", 1..=1, shift_by_name),
    Method::new("plusWeeks", 1..=1, shift_by_name),
    Method::new("plusDays", 1..=1, shift_by_name),
    Method::new("plusHours", 1..=1, shift_by_name),
    Method::new("plusMinutes", 1..=1, shift_by_name),
    Method::new("plusSeconds", 1..=1, shift_by_name),
    Method::new("plusMillis", 1..=1, shift_by_name),
    Method::new("minusYears", 1..=1, shift_by_name),
    Method::new("minusMonths", 1..=1, shift_by_name),
    Method::new("minusWeeks", 1..=1, shift_by_name),
    Method::new("minusDays", 1..=1, shift_by_name),
    Method::new("minusHours", 1..=1, shift_by_name),
    Method::new("minusMinutes", 1..=1, shift_by_name),
    Method::new("minusSeconds", 1..=1, shift_by_name),
    Method::new("minusMillis", 1..=1, shift_by_name),
];

const CONVERSIONS: &[Method] = &[
    Method::new("toEpochMilli", 0..=0, |_, call| {
        Ok(of_class(call, Class::Instant)?.milliseconds().into())
    }),
    Method::new("getEpochSecond", 0..=0, |_, call| {
        Ok(of_class(call, Class::Instant)?.seconds().into())
    }),
    Method::new("toEpochSecond", 0..=1, |_, call| Ok(as_instant(call)?.seconds().into())),
    Method::new("toEpochDay", 0..=0, |_, call| {
        Ok((of_class(call, Class::LocalDate)?.seconds() / 86_400).into())
    }),
    Method::new("toSecondOfDay", 0..=0, |_, call| {
        Ok((of_class(call, Class::LocalTime)?.seconds() as i32).into())
    }),
    Method::new("toInstant", 0..=1, |_, call| Ok(as_instant(call)?.into())),
    Method::new("toLocalDate", 0..=0, |_, call| local_part(call, Class::LocalDate)),
    Method::new("toLocalTime", 0..=0, |_, call| local_part(call, Class::LocalTime)),
    Method::new("toLocalDateTime", 0..=0, |_, call| local_part(call, Class::LocalDateTime)),
    Method::new("atZone", 1..=1, |_, call| place(call, Class::ZonedDateTime)),
    Method::new("atOffset", 1..=1, |_, call| place(call, Class::OffsetDateTime)),
    Method::new("withZoneSameInstant", 1..=1, |_, call| {
        in_range(Moment::at(
            Class::ZonedDateTime,
            of_class(call, Class::ZonedDateTime)?.at.timestamp(),
            zone(call, 0)?,
        ))
    }),
    Method::new("atStartOfDay", 0..=1, |_, call| {
        let midnight = of_class(call, Class::LocalDate)?.at.datetime();
        in_range(match call.has(0) {
            true => Moment::local(Class::ZonedDateTime, midnight, zone(call, 0)?),
            false => Moment::local(Class::LocalDateTime, midnight, &Zone::utc()),
        })
    }),
    Method::new("atTime", 1..=3, |_, call| {
        let time = match call.argument(0) {
            Value::Moment(time) if time.class == Class::LocalTime && !call.has(1) => time.at.time(),
            _ => time_of_day(call, 0)?,
        };
        let local = of_class(call, Class::LocalDate)?.at.date().to_datetime(time);
        in_range(Moment::local(Class::LocalDateTime, local, &Zone::utc()))
    }),
];

/// Those of `Date` and `Calendar`.
const LEGACY: &[Method] = &[
    Method::new("getTime", 0..=0, |_, call| match this(call)? {
        calendar if calendar.class == Class::Calendar => {
            in_range(Moment::at(Class::Date, calendar.at.timestamp(), &calendar.zone))
        }
        _ => Ok(of_class(call, Class::Date)?.milliseconds().into()),
    }),
    Method::new("getTimeInMillis", 0..=0, |_, call| {
        Ok(of_class(call, Class::Calendar)?.milliseconds().into())
    }),
    Method::new("getHours", 0..=0, |_, call| {
        Ok(i32::from(of_class(call, Class::Date)?.at.hour()).into())
    }),
    Method::new("getMinutes", 0..=0, |_, call| {
        Ok(i32::from(of_class(call, Class::Date)?.at.minute()).into())
    }),
    Method::new("before", 1..=1, |_, call| Ok(order(call, true)?.is_lt().into())),
    Method::new("after", 1..=1, |_, call| Ok(order(call, true)?.is_gt().into())),
    Method::new("get", 1..=1, |_, call| calendar_field(call, of_class(call, Class::Calendar)?)),
    Method::new("getAt", 1..=1, |_, call| calendar_field(call, such(call, is_legacy)?)),
];

pub(super) fn in_range(moment: Option<Moment>) -> Outcome {
    moment.map(Value::from).ok_or_else(|| unsupported("a time so far away"))
}

pub(super) fn invalid() -> Abort {
    throw(Class::DateTimeException, "a field of the date or time is out of range")
}

pub(super) fn this(call: &Call) -> Run<&Moment> {
    such(call, |_| true)
}

pub(super) fn moment(call: &Call, index: usize) -> Run<&Moment> {
    match call.argument(index) {
        Value::Moment(moment) => Ok(moment),
        _ => Err(call.mismatch()),
    }
}

/// A `ZoneId` or a `ZoneOffset`.
pub(super) fn zone(call: &Call, index: usize) -> Run<&Zone> {
    match call.argument(index) {
        Value::Zone(zone) if zone.class.extends(Class::ZoneId) => Ok(zone),
        _ => Err(call.mismatch()),
    }
}

pub(super) fn unit(call: &Call, index: usize) -> Run<Unit> {
    match call.argument(index) {
        Value::Constant(Constant::Unit(unit)) => Ok(*unit),
        _ => Err(call.mismatch()),
    }
}

/// The hour, the minute and so on, from this argument to the last number.
pub(super) fn time_of_day(call: &Call, first: usize) -> Run<Time> {
    let optional =
        |index| if let Value::Number(_) = call.argument(index) { call.int(index) } else { Ok(0) };
    let small = |number: i32| i8::try_from(number).map_err(|_| invalid());
    let (hour, minute, second) =
        (small(call.int(first)?)?, small(call.int(first + 1)?)?, small(optional(first + 2)?)?);
    Time::new(hour, minute, second, optional(first + 3)?).map_err(|_| invalid())
}

pub(super) fn between(call: &Call, start: &Moment, end: &Moment, unit: Unit) -> Outcome {
    let count = start.until(end, unit).filter(|_| start.class == end.class && start.supports(unit));
    count.map(Value::from).ok_or_else(|| call.mismatch())
}

fn such(call: &Call, has_method: impl Fn(&Moment) -> bool) -> Run<&Moment> {
    match &call.this {
        Value::Moment(moment) if has_method(moment) => Ok(moment),
        _ => Err(call.mismatch()),
    }
}

fn of_class(call: &Call, class: Class) -> Run<&Moment> {
    such(call, |moment| moment.class == class)
}

fn dated(call: &Call) -> Run<&Moment> {
    such(call, Moment::has_date)
}

fn timed(call: &Call) -> Run<&Moment> {
    such(call, Moment::has_time)
}

fn is_legacy(moment: &Moment) -> bool {
    matches!(moment.class, Class::Date | Class::Calendar)
}

fn order(call: &Call, of_legacy: bool) -> Run<Ordering> {
    let other = moment(call, 0)?;
    let this = such(call, |this| this.class == other.class && is_legacy(this) == of_legacy)?;
    Ok(this.at.timestamp().cmp(&other.at.timestamp()))
}

fn with(
    call: &Call,
    this: &Moment,
    change: fn(DateTimeWith, i32) -> Option<DateTimeWith>,
) -> Outcome {
    let changed =
        change(this.at.datetime().with(), call.int(0)?).and_then(|with| with.build().ok());
    in_range(this.with_local(changed.ok_or_else(invalid)?))
}

fn truncate(_: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (this, unit) = (such(call, |this| this.supports(Unit::Nanos))?, unit(call, 0)?);
    let length =
        unit.nanoseconds().filter(|_| unit <= Unit::Days).ok_or_else(|| call.mismatch())?;
    let spare = this.at.time().duration_since(Time::midnight()).as_nanos() % length;
    let truncated = this.at.datetime().checked_sub(SignedDuration::from_nanos(spare as i64))?;
    in_range(this.with_local(truncated))
}

/// `plus` and `minus`. In Groovy a plain number is days for a date, and otherwise seconds.
fn shift(call: &Call, sign: i32) -> Outcome {
    let this = this(call)?;
    let counts_days = matches!(this.class, Class::Date | Class::LocalDate);
    let unit = match call.arguments.as_slice() {
        [Value::Duration(duration)] if this.supports(Unit::Seconds) => {
            return in_range(duration.checked_mul(sign).and_then(|duration| this.after(duration)));
        }
        [Value::Moment(other)] if sign < 0 && counts_days && other.class == this.class => {
            let days = other.at.date().duration_until(this.at.date()).as_hours() / 24;
            return Ok(if this.class == Class::Date { (days as i32).into() } else { days.into() });
        }
        [_] if counts_days => Unit::Days,
        [_] => Unit::Seconds,
        _ => unit(call, 1)?,
    };
    if !this.supports(unit) && (this.class != Class::Date || call.has(1)) {
        return Err(call.mismatch());
    }
    in_range(call.long(0)?.checked_mul(sign.into()).and_then(|amount| this.plus(amount, unit)))
}

/// `plusDays` and its kin.
fn shift_by_name(_: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let name = call.method.name;
    let (sign, unit) =
        name.strip_prefix("plus").map_or((-1, &name["minus".len()..]), |unit| (1, unit));
    let unit = Unit::from_name(unit).ok_or_else(|| call.mismatch())?;
    let this = such(call, |this| match this.class {
        Class::Instant => unit <= Unit::Seconds,
        _ => unit != Unit::Millis && this.supports(unit),
    })?;
    in_range(call.long(0)?.checked_mul(sign).and_then(|amount| this.plus(amount, unit)))
}

fn as_instant(call: &Call) -> Run<Moment> {
    let instant = match this(call)? {
        this if !call.has(0) && this.is_absolute() && this.class != Class::Instant => {
            Moment::at(Class::Instant, this.at.timestamp(), &this.zone)
        }
        this if this.class == Class::LocalDateTime && zone(call, 0)?.class == Class::ZoneOffset => {
            Moment::local(Class::Instant, this.at.datetime(), zone(call, 0)?)
        }
        _ => None,
    };
    instant.ok_or_else(|| call.mismatch())
}

fn local_part(call: &Call, class: Class) -> Outcome {
    let this = such(call, |this| {
        this.class != class && (is_legacy(this) || (this.has_date() && this.has_time()))
    })?;
    in_range(Moment::local(class, this.at.datetime(), &this.zone))
}

fn place(call: &Call, class: Class) -> Outcome {
    let zone = zone(call, 0)?;
    in_range(match this(call)? {
        _ if class == Class::OffsetDateTime && zone.class != Class::ZoneOffset => {
            return Err(call.mismatch());
        }
        instant if instant.class == Class::Instant => {
            Moment::at(class, instant.at.timestamp(), zone)
        }
        _ => Moment::local(class, of_class(call, Class::LocalDateTime)?.at.datetime(), zone),
    })
}

fn calendar_field(call: &Call, this: &Moment) -> Outcome {
    let (number, at) = (call.int(0)?, &this.at);
    let values = [
        at.year(),
        (at.month() - 1).into(),
        at.day().into(),
        at.day_of_year(),
        at.weekday().to_sunday_one_offset().into(),
        at.hour().into(),
        at.minute().into(),
        at.second().into(),
    ];
    let found = CALENDAR_FIELDS.iter().zip(values).find(|((_, known), _)| *known == number);
    found.map(|(_, value)| i32::from(value).into()).ok_or_else(|| call.mismatch())
}
