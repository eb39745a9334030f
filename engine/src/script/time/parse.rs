//! Reading a time from text.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Span};

use super::layout::{Formatter, Layout, Part, Style};
use super::moment::{Moment, Zone, parse_offset};
use crate::script::class::Class;

pub(in crate::script) enum ParseFailure {
    /// Java throws too.
    Malformed,
    /// We do not know what Java makes of it.
    Unknown,
}

use ParseFailure::{Malformed, Unknown};

type Read<T = ()> = Result<T, ParseFailure>;

impl Formatter {
    /// Reads a moment of this class. `region` looks up a zone's name.
    pub(in crate::script) fn parse(
        &self,
        text: &str,
        class: Class,
        region: impl FnOnce(&str) -> Option<TimeZone>,
    ) -> Read<Moment> {
        let mut reader = Reader { rest: text, ..Reader::default() };
        match &self.style {
            Style::Iso(parts) => reader.iso(*parts, region)?,
            Style::Pattern(layout) => reader.layout(layout, self.is_simple())?,
        }
        let local = match (&self.style, self.is_simple()) {
            (_, true) => reader.rolled_over(self.is_lenient)?,
            _ if !reader.rest.is_empty() => return Err(Malformed),
            (style, _) => reader.exact(class, matches!(style, Style::Pattern(_)))?,
        };
        let written = reader.offset.map(Zone::fixed);
        let zone = match (class, written.as_ref().or(self.zone.as_ref())) {
            (_, Some(zone)) => zone,
            (Class::Instant | Class::ZonedDateTime | Class::OffsetDateTime, None) => {
                return Err(Malformed);
            }
            (_, None) => &Zone::utc(),
        };
        let moment = Moment::local(class, local, zone).ok_or(Unknown)?;
        match reader.region.as_ref().or(self.zone.as_ref()) {
            Some(region) if class == Class::ZonedDateTime => {
                Moment::at(class, moment.at.timestamp(), region).ok_or(Unknown)
            }
            _ => Ok(moment),
        }
    }
}

#[derive(Default)]
struct Reader<'a> {
    rest: &'a str,
    /// Year, month and day.
    date: [Option<i64>; 3],
    /// Hour, minute, second and nanosecond.
    time: [Option<i64>; 4],
    offset: Option<Offset>,
    region: Option<Zone>,
}

impl<'a> Reader<'a> {
    fn iso(&mut self, class: Class, region: impl FnOnce(&str) -> Option<TimeZone>) -> Read {
        if self.rest.starts_with(['+', '-']) {
            return Err(Unknown);
        }
        if class != Class::LocalTime {
            self.date = [self.before(4, '-')?, self.before(2, '-')?, Some(self.number(2, 2)?)];
            if class == Class::LocalDate {
                return Ok(());
            }
            self.rest = self.rest.strip_prefix(['T', 't']).ok_or(Malformed)?;
        }
        self.time = [self.before(2, ':')?, Some(self.number(2, 2)?), None, None];
        if self.eat(':') {
            self.time[2] = Some(self.number(2, 2)?);
            if self.eat('.') {
                self.time[3] = nanoseconds(self.digits(9)).map(i64::from);
            }
        }
        match (class, self.time) {
            (Class::LocalTime | Class::LocalDateTime, _) => return Ok(()),
            (Class::Instant, [_, _, None, _]) => return Err(Malformed),
            (Class::Instant, [Some(24), ..] | [_, _, Some(60), _]) => return Err(Unknown),
            _ => self.offset(&[1, 6])?,
        }
        if class == Class::ZonedDateTime && self.eat('[') {
            let id = std::mem::take(&mut self.rest).strip_suffix(']').ok_or(Malformed)?;
            self.region = Some(Zone::named(id, region).ok_or(Unknown)?);
        }
        Ok(())
    }

    fn layout(&mut self, layout: &Layout, is_simple: bool) -> Read {
        for (index, part) in layout.0.iter().enumerate() {
            let (letter, count) = match *part {
                Part::Literal(c) if self.eat(c) => continue,
                Part::Literal(_) => return Err(Malformed),
                Part::Field(letter, count) => (letter, count),
            };
            let abuts = matches!(layout.0.get(index + 1), Some(Part::Field(next, _)) if !"XZ".contains(*next));
            let (least, most) = match (is_simple, abuts, count) {
                (true, true, _) => (1, count),
                (true, false, _) => (1, 9),
                (false, true, 1) => return Err(Unknown),
                (false, false, 1) if letter != 'S' => (1, 9),
                (false, ..) => (count, count),
            };
            let is_zone = matches!(letter, 'X' | 'Z');
            if !is_zone
                && self.rest.starts_with(|c: char| {
                    c == '-' || c == '+' || (is_simple && (c.is_whitespace() || !c.is_ascii()))
                })
            {
                return Err(Unknown);
            }
            match (letter, count) {
                ('u', _) if is_simple => return Err(Unknown),
                ('y' | 'u', 2) if !is_simple => self.date[0] = Some(2000 + self.number(2, 2)?),
                ('y' | 'u', 4) => self.date[0] = Some(self.number(least, most)?),
                ('M', ..3) => self.date[1] = Some(self.number(least, most)?),
                ('d', _) => self.date[2] = Some(self.number(least, most)?),
                ('H', _) => self.time[0] = Some(self.number(least, most)?),
                ('m', _) => self.time[1] = Some(self.number(least, most)?),
                ('s', _) => self.time[2] = Some(self.number(least, most)?),
                ('S', _) if is_simple => self.time[3] = Some(self.number(least, most)? * 1_000_000),
                ('S', _) => {
                    self.time[3] = Some(self.number(count, count)? * 10i64.pow(9 - count as u32))
                }
                ('X', 1) => self.offset(&[1, 3])?,
                ('X', 2) => self.offset(&[1, 5])?,
                ('X', _) => self.offset(&[1, 6])?,
                ('Z', _) => self.offset(&[5])?,
                _ => return Err(Unknown),
            }
        }
        Ok(())
    }

    /// Reads an offset. Java is lenient about other lengths than these, in ways of its own.
    fn offset(&mut self, lengths: &[usize]) -> Read {
        let length = self.rest.find(|c| !matches!(c, 'Z' | '+' | '-' | ':' | '0'..='9'));
        let (text, rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
        if self.rest.is_empty() {
            return Err(Malformed);
        }
        self.offset =
            Some(parse_offset(text).filter(|_| lengths.contains(&text.len())).ok_or(Unknown)?);
        self.rest = rest;
        Ok(())
    }

    /// As `java.time` has it. With a pattern, 30 February is the month's last day.
    fn exact(&self, class: Class, clamps_day: bool) -> Read<DateTime> {
        let small = |value: Option<i64>| i8::try_from(value.unwrap_or(0)).map_err(|_| Malformed);
        let date = match self.date {
            [Some(year @ 1..), month @ Some(_), day @ Some(1..=31)] => {
                let first = Date::new(i16::try_from(year).map_err(|_| Unknown)?, small(month)?, 1)
                    .map_err(|_| Malformed)?;
                let day =
                    if clamps_day { small(day)?.min(first.days_in_month()) } else { small(day)? };
                first.with().day(day).build().map_err(|_| Malformed)?
            }
            [None, None, None] if class == Class::LocalTime => Date::default(),
            [Some(0), ..] => return Err(Unknown),
            _ if class == Class::LocalTime => return Err(Unknown),
            _ => return Err(Malformed),
        };
        let time = match self.time {
            [Some(24), ..] if clamps_day => return Err(Unknown),
            [None, None, None, None] if class == Class::LocalDate => Time::midnight(),
            [None, None, None, None] => return Err(Malformed),
            [None, ..] | [_, None, Some(_), _] | [_, _, None, Some(_)] => return Err(Unknown),
            [hour, minute, second, nanos] => {
                Time::new(small(hour)?, small(minute)?, small(second)?, nanos.unwrap_or(0) as i32)
                    .map_err(|_| Malformed)?
            }
        };
        Ok(date.to_datetime(time))
    }

    /// As `SimpleDateFormat` has it.
    fn rolled_over(&self, is_lenient: bool) -> Read<DateTime> {
        let [year, month, day] =
            [(0, 1970), (1, 1), (2, 1)].map(|(index, default)| self.date[index].unwrap_or(default));
        let [hour, minute, second, nanos] = self.time.map(Option::unwrap_or_default);
        let seconds = (day - 1) * 86_400 + hour * 3600 + minute * 60 + second;
        let local = || {
            let first = Date::new(i16::try_from(year).ok()?, 1, 1).ok()?;
            let first = first.checked_add(Span::new().try_months(month - 1).ok()?).ok()?;
            DateTime::from(first)
                .checked_add(SignedDuration::from_secs(seconds) + SignedDuration::from_nanos(nanos))
                .ok()
        };
        let local = local().ok_or(Unknown)?;
        let shown = [local.month(), local.day(), local.hour(), local.minute(), local.second()]
            .map(i64::from);
        if is_lenient || shown == [month, day, hour, minute, second] {
            Ok(local)
        } else {
            Err(Malformed)
        }
    }

    fn before(&mut self, digits: usize, separator: char) -> Read<Option<i64>> {
        let number = self.number(digits, digits)?;
        if self.eat(separator) { Ok(Some(number)) } else { Err(Malformed) }
    }

    fn number(&mut self, least: usize, most: usize) -> Read<i64> {
        let digits = self.digits(most);
        digits.parse().ok().filter(|_| digits.len() >= least).ok_or(Malformed)
    }

    fn digits(&mut self, most: usize) -> &'a str {
        let length = self.rest.bytes().take(most).take_while(u8::is_ascii_digit).count();
        let (digits, rest) = self.rest.split_at(length);
        self.rest = rest;
        digits
    }

    fn eat(&mut self, c: char) -> bool {
        self.rest.strip_prefix(c).inspect(|rest| self.rest = rest).is_some()
    }
}

/// The digits after the point of a number of seconds.
pub(super) fn nanoseconds(fraction: &str) -> Option<i32> {
    let is_valid = fraction.len() <= 9 && fraction.bytes().all(|digit| digit.is_ascii_digit());
    format!("{fraction:0<9}").parse().ok().filter(|_| is_valid)
}
