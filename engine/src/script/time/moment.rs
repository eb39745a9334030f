//! Points in time, and zones.

use std::cmp::Ordering;

use jiff::civil::{self, DateTime};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Span, Timestamp, ZonedDateTime};

use crate::script::class::Class;
use crate::script::constant::Unit;

/// Before this, `java.util.Date` has the Julian calendar.
const FIRST_YEAR_OF_DATES: i16 = 1583;

/// A `ZoneId`, a `ZoneOffset` or a `TimeZone`.
#[derive(Clone)]
pub(in crate::script) struct Zone {
    pub(in crate::script) class: Class,
    pub(in crate::script) id: String,
    pub(in crate::script) rules: TimeZone,
}

impl Zone {
    /// The default zone.
    pub(in crate::script) fn utc() -> Self {
        Self { class: Class::ZoneId, id: "UTC".to_owned(), rules: TimeZone::UTC }
    }

    pub(in crate::script) fn fixed(offset: Offset) -> Self {
        let id = if offset.is_zero() { "Z".to_owned() } else { offset_text(offset, ":") };
        Self { class: Class::ZoneOffset, id, rules: TimeZone::fixed(offset) }
    }

    /// `ZoneId.of`. `region` looks up a name such as `Europe/Zurich`.
    pub(in crate::script) fn named(
        id: &str,
        region: impl FnOnce(&str) -> Option<TimeZone>,
    ) -> Option<Self> {
        let rules = match id {
            _ if id == "Z" || id.starts_with(['+', '-']) => {
                return parse_offset(id).map(Self::fixed);
            }
            "UTC" | "GMT" => TimeZone::UTC,
            // Unlike jiff, Java minds the letter case.
            _ => region(id).filter(|rules| {
                rules.iana_name().is_none_or(|name| name == id || !name.eq_ignore_ascii_case(id))
            })?,
        };
        Some(Self { class: Class::ZoneId, id: id.to_owned(), rules })
    }

    pub(in crate::script) fn text(&self) -> Option<String> {
        (self.class != Class::TimeZone).then(|| self.id.clone())
    }
}

/// `+01:00`, with seconds only if there are any.
pub(super) fn offset_text(offset: Offset, separator: &str) -> String {
    let (sign, seconds) = (if offset.is_negative() { '-' } else { '+' }, offset.seconds().abs());
    let text = format!("{sign}{:02}{separator}{:02}", seconds / 3600, seconds / 60 % 60);
    if seconds % 60 == 0 { text } else { format!("{text}{separator}{:02}", seconds % 60) }
}

/// `Z`, `+1`, `+01`, `+0100` or `+01:00`.
pub(super) fn parse_offset(text: &str) -> Option<Offset> {
    if text == "Z" {
        return Some(Offset::UTC);
    }
    let digits = text.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match digits.len() {
        1 | 2 => (digits, "0"),
        4 => digits.split_at_checked(2)?,
        5 => digits.split_once(':').filter(|(hours, _)| hours.len() == 2)?,
        _ => return None,
    };
    let number = |digits: &str| {
        digits.parse::<u8>().ok().filter(|n| *n < 60 && !digits.starts_with('+')).map(i32::from)
    };
    let seconds =
        Some(number(hours)? * 3600 + number(minutes)? * 60).filter(|total| *total <= 18 * 3600)?;
    Offset::from_seconds(if text.starts_with('-') { -seconds } else { seconds }).ok()
}

/// A `Date`, a `Calendar`, or one of the points in time of `java.time`.
///
/// One without a zone is kept in UTC, a date at midnight, and a time of day on 1 January 1970.
#[derive(Clone)]
pub(in crate::script) struct Moment {
    pub(in crate::script) class: Class,
    pub(in crate::script) at: ZonedDateTime,
    pub(in crate::script) zone: Zone,
}

impl Moment {
    /// What a clock in `zone` shows at that instant, as far as this class has it.
    pub(in crate::script) fn at(class: Class, instant: Timestamp, zone: &Zone) -> Option<Self> {
        let local = zone.rules.to_datetime(instant);
        let (instant, zone) = match class {
            Class::LocalDate | Class::LocalTime | Class::LocalDateTime => {
                return Self::local(class, local, zone);
            }
            Class::Instant => (instant, Zone::utc()),
            Class::Date => (Timestamp::from_millisecond(milliseconds(instant)).ok()?, Zone::utc()),
            Class::OffsetDateTime => (instant, Zone::fixed(zone.rules.to_offset(instant))),
            _ => (instant, zone.clone()),
        };
        Self::checked(class, instant.to_zoned_datetime(zone.rules.clone()), zone)
    }

    /// The moment at which a clock in `zone` shows `local`.
    pub(in crate::script) fn local(class: Class, local: DateTime, zone: &Zone) -> Option<Self> {
        let kept = match class {
            Class::LocalDate => local.date().into(),
            Class::LocalTime => civil::date(1970, 1, 1).to_datetime(local.time()),
            Class::LocalDateTime => local,
            _ => return Self::at(class, zone.rules.to_timestamp(local).ok()?, zone),
        };
        Self::checked(class, kept.to_zoned_datetime(TimeZone::UTC).ok()?, Zone::utc())
    }

    fn checked(class: Class, at: ZonedDateTime, zone: Zone) -> Option<Self> {
        let first = if let Class::Date | Class::Calendar = class { FIRST_YEAR_OF_DATES } else { 1 };
        (at.year() >= first).then_some(Self { class, at, zone })
    }

    pub(in crate::script) fn has_date(&self) -> bool {
        !matches!(self.class, Class::LocalTime | Class::Instant | Class::Date | Class::Calendar)
    }

    pub(in crate::script) fn has_time(&self) -> bool {
        !matches!(self.class, Class::LocalDate | Class::Instant | Class::Date | Class::Calendar)
    }

    pub(in crate::script) fn has_zone(&self) -> bool {
        matches!(self.class, Class::ZonedDateTime | Class::OffsetDateTime)
    }

    /// Whether it is one instant everywhere.
    pub(in crate::script) fn is_absolute(&self) -> bool {
        !matches!(self.class, Class::LocalDate | Class::LocalTime | Class::LocalDateTime)
    }

    pub(in crate::script) fn milliseconds(&self) -> i64 {
        milliseconds(self.at.timestamp())
    }

    pub(in crate::script) fn seconds(&self) -> i64 {
        self.milliseconds().div_euclid(1000)
    }

    /// Whether `plus` and `until` take this unit.
    pub(in crate::script) fn supports(&self, unit: Unit) -> bool {
        match self.class {
            Class::Instant => unit <= Unit::Days,
            _ if unit < Unit::Days => self.has_time(),
            _ => self.has_date(),
        }
    }

    /// Another time on the same clock. Where that shows it twice, the offset stays.
    pub(in crate::script) fn with_local(&self, local: DateTime) -> Option<Self> {
        let same_offset = self.at.offset().to_timestamp(local).ok()?;
        if self.zone.rules.to_offset(same_offset) == self.at.offset() {
            return Self::at(self.class, same_offset, &self.zone);
        }
        Self::local(self.class, local, &self.zone)
    }

    pub(in crate::script) fn after(&self, duration: SignedDuration) -> Option<Self> {
        Self::at(self.class, self.at.timestamp().checked_add(duration).ok()?, &self.zone)
    }

    /// Days and longer units move the calendar, and shorter ones the instant.
    pub(in crate::script) fn plus(&self, amount: i64, unit: Unit) -> Option<Self> {
        let span = match unit {
            Unit::Days => Span::new().try_days(amount),
            Unit::Weeks => Span::new().try_weeks(amount),
            Unit::Months => Span::new().try_months(amount),
            Unit::Years => Span::new().try_years(amount),
            _ => {
                return self.after(SignedDuration::try_from_nanos_i128(
                    i128::from(amount) * unit.nanoseconds()?,
                )?);
            }
        };
        self.with_local(self.at.datetime().checked_add(span.ok()?).ok()?)
    }

    /// The whole units from here to `end`.
    pub(in crate::script) fn until(&self, end: &Self, unit: Unit) -> Option<i64> {
        let (from, to) = (self.at.datetime(), self.zone.rules.to_datetime(end.at.timestamp()));
        let elapsed = match unit {
            _ if unit < Unit::Days => self.at.timestamp().duration_until(end.at.timestamp()),
            Unit::Days | Unit::Weeks => from.duration_until(to),
            _ => return Some(months_between(from, to)? / if unit == Unit::Years { 12 } else { 1 }),
        };
        i64::try_from(elapsed.as_nanos() / unit.nanoseconds()?).ok()
    }

    /// `compareTo`, in which the zones count too.
    pub(in crate::script) fn compare(&self, other: &Self) -> Option<Ordering> {
        let key =
            |moment: &Self| (moment.at.timestamp(), moment.at.datetime(), moment.zone.id.clone());
        (self.class == other.class).then(|| key(self).cmp(&key(other)))
    }

    pub(in crate::script) fn text(&self) -> Option<String> {
        let nanos = self.at.subsec_nanosecond();
        let fraction = match nanos {
            0 => String::new(),
            _ if nanos % 1_000_000 == 0 => format!(".{:03}", nanos / 1_000_000),
            _ if nanos % 1000 == 0 => format!(".{:06}", nanos / 1000),
            _ => format!(".{nanos:09}"),
        };
        let has_seconds = self.class == Class::Instant || self.at.second() > 0 || nanos > 0;
        let time = format!("{}{fraction}", self.at.strftime(if has_seconds { "%T" } else { "%R" }));
        let (date, offset) = (self.at.date(), Zone::fixed(self.at.offset()).id);
        Some(match self.class {
            Class::LocalDate => date.to_string(),
            Class::LocalTime => time,
            Class::LocalDateTime => format!("{date}T{time}"),
            Class::ZonedDateTime if self.zone.class == Class::ZoneId => {
                format!("{date}T{time}{offset}[{}]", self.zone.id)
            }
            Class::Date => self.at.strftime("%a %b %d %T UTC %Y").to_string(),
            Class::Calendar => return None,
            _ => format!("{date}T{time}{offset}"),
        })
    }

    /// All that it consists of, but for its class.
    pub(in crate::script) fn stored(&self) -> String {
        match self.zone.id.as_str() {
            "UTC" => self.at.timestamp().to_string(),
            id => format!("{} {id}", self.at.timestamp()),
        }
    }

    pub(in crate::script) fn from_stored(
        class: Class,
        text: &str,
        region: impl FnOnce(&str) -> Option<TimeZone>,
    ) -> Option<Self> {
        let (instant, id) = text.split_once(' ').unwrap_or((text, "UTC"));
        Self::at(class, instant.parse().ok()?, &Zone::named(id, region)?)
    }
}

/// Java rounds down, also before 1970.
fn milliseconds(instant: Timestamp) -> i64 {
    instant.as_nanosecond().div_euclid(1_000_000) as i64
}

fn months_between(from: DateTime, to: DateTime) -> Option<i64> {
    let last = match to.date().cmp(&from.date()) {
        Ordering::Greater if to.time() < from.time() => to.date().yesterday().ok()?,
        Ordering::Less if to.time() > from.time() => to.date().tomorrow().ok()?,
        _ => to.date(),
    };
    // No month has 32 days, so the days decide only whether the last month is whole.
    let rank = |date: civil::Date| {
        (i64::from(date.year()) * 12 + i64::from(date.month())) * 32 + i64::from(date.day())
    };
    Some((rank(last) - rank(from.date())) / 32)
}
