//! The patterns of `DateTimeFormatter` and `SimpleDateFormat`, and writing a time by one.

use std::rc::Rc;

use super::moment::{Moment, Zone, offset_text};
use crate::script::class::Class;
use crate::script::constant::{DAYS, MONTHS};

/// A `DateTimeFormatter` or a `SimpleDateFormat`.
#[derive(Clone)]
pub(in crate::script) struct Formatter {
    pub(in crate::script) class: Class,
    pub(in crate::script) style: Style,
    pub(in crate::script) zone: Option<Zone>,
    /// Whether a `SimpleDateFormat` takes 32 January for 1 February.
    pub(in crate::script) is_lenient: bool,
}

#[derive(Clone)]
pub(in crate::script) enum Style {
    Pattern(Rc<Layout>),
    /// ISO 8601, with the parts that this class has.
    Iso(Class),
}

pub(in crate::script) struct Layout(pub(super) Vec<Part>);

#[derive(Clone, Copy)]
pub(super) enum Part {
    Literal(char),
    /// A letter, and how often it is written.
    Field(char, usize),
}

impl Layout {
    /// Reads a pattern, or gives the part of it that we lack.
    pub(in crate::script) fn parse(pattern: &str) -> Result<Self, &str> {
        let (mut parts, mut rest, mut is_quoted) = (Vec::new(), pattern, false);
        while let Some(c) = rest.chars().next() {
            let mut length = c.len_utf8();
            match c {
                '\'' if rest.starts_with("''") => {
                    parts.push(Part::Literal(c));
                    length = 2;
                }
                '\'' => is_quoted = !is_quoted,
                _ if is_quoted || !(c.is_ascii_alphabetic() || "[]{}#".contains(c)) => {
                    parts.push(Part::Literal(c))
                }
                _ => {
                    length = rest.len() - rest.trim_start_matches(c).len();
                    let is_known = matches!(
                        (c, length),
                        ('y' | 'u' | 'M' | 'E', 1..=4)
                            | ('d' | 'H' | 'h' | 'm' | 's', 1..=2)
                            | ('S', 1..=9)
                            | ('X' | 'Z' | 'z' | 'D', 1..=3)
                            | ('a', 1)
                            | ('V', 2)
                    );
                    if !is_known {
                        return Err(&rest[..length]);
                    }
                    parts.push(Part::Field(c, length));
                }
            }
            rest = &rest[length..];
        }
        if is_quoted { Err("'") } else { Ok(Self(parts)) }
    }

    pub(in crate::script) fn len(&self) -> usize {
        self.0.len()
    }
}

impl Formatter {
    pub(in crate::script) fn new(class: Class, style: Style) -> Self {
        Self { class, style, zone: None, is_lenient: true }
    }

    pub(super) fn is_simple(&self) -> bool {
        self.class == Class::SimpleDateFormat
    }

    /// `None` if the moment lacks a field, or we do not know how Java writes one.
    pub(in crate::script) fn format(&self, moment: &Moment) -> Option<String> {
        if self.is_simple() != (moment.class == Class::Date) {
            return None;
        }
        let utc = self.is_simple().then(Zone::utc);
        let moved = match self.zone.as_ref().or(utc.as_ref()) {
            Some(zone) if moment.is_absolute() => {
                &Moment::at(Class::ZonedDateTime, moment.at.timestamp(), zone)?
            }
            _ => moment,
        };
        match &self.style {
            Style::Iso(class) => iso(*class, moved),
            Style::Pattern(layout) => {
                let text = |part: &Part| match *part {
                    Part::Literal(c) => Some(c.to_string()),
                    Part::Field(letter, count) => self.field(letter, count, moved),
                };
                layout.0.iter().map(text).collect()
            }
        }
    }

    fn field(&self, letter: char, count: usize, moment: &Moment) -> Option<String> {
        let at = &moment.at;
        let is_there = match letter {
            'y' | 'u' | 'M' | 'd' | 'D' | 'E' => moment.has_date(),
            'X' | 'Z' | 'z' | 'V' => moment.has_zone() && at.offset().seconds() % 60 == 0,
            _ => moment.has_time(),
        };
        let number = |value: i16| format!("{value:0count$}");
        let name = |name: &str| if count == 4 { name } else { &name[..3] }.to_owned();
        Some(match (letter, count) {
            _ if !is_there => return None,
            ('u' | 'V', _) if self.is_simple() => return None,
            ('S', _) if self.is_simple() && count != 3 => return None,
            ('y' | 'u', 2) => number(at.year() % 100),
            ('y' | 'u', _) => number(at.year()),
            ('M', 3..) => name(MONTHS[at.month() as usize - 1]),
            ('M', _) => number(at.month().into()),
            ('d', _) => number(at.day().into()),
            ('D', _) => number(at.day_of_year()),
            ('E', _) => name(DAYS[at.weekday().to_monday_zero_offset() as usize]),
            ('H', _) => number(at.hour().into()),
            ('h', _) => number(((at.hour() + 11) % 12 + 1).into()),
            ('a', _) => if at.hour() < 12 { "AM" } else { "PM" }.to_owned(),
            ('m', _) => number(at.minute().into()),
            ('s', _) => number(at.second().into()),
            ('S', _) => format!("{:09}", at.subsec_nanosecond())[..count].to_owned(),
            ('X', _) if at.offset().is_zero() => "Z".to_owned(),
            ('X', 1) if self.is_simple() || at.offset().seconds() % 3600 == 0 => {
                offset_text(at.offset(), "")[..3].to_owned()
            }
            ('X', 3) => offset_text(at.offset(), ":"),
            ('X' | 'Z', _) => offset_text(at.offset(), ""),
            ('z' | 'V', _) if moment.class == Class::OffsetDateTime => return None,
            ('z', _) => abbreviation(moment)?,
            _ => moment.zone.id.clone(),
        })
    }
}

/// Java has names of its own for zones, so we give only those that are known to be the same.
fn abbreviation(moment: &Moment) -> Option<String> {
    if matches!(moment.zone.id.as_str(), "UTC" | "GMT") || moment.zone.class == Class::ZoneOffset {
        return Some(moment.zone.id.clone());
    }
    let info = moment.zone.rules.to_offset_info(moment.at.timestamp());
    matches!(info.abbreviation(), "CET" | "CEST").then(|| info.abbreviation().to_owned())
}

fn iso(class: Class, moment: &Moment) -> Option<String> {
    let (date, time) = (moment.at.date(), moment.at.time());
    match class {
        Class::Instant if moment.is_absolute() => {
            Moment::at(class, moment.at.timestamp(), &moment.zone)?.text()
        }
        Class::LocalDate if moment.has_date() => Some(date.to_string()),
        Class::LocalTime if moment.has_time() => Some(time.to_string()),
        Class::LocalDateTime if moment.has_date() && moment.has_time() => {
            Some(format!("{date}T{time}"))
        }
        Class::OffsetDateTime if moment.has_zone() => {
            Some(format!("{date}T{time}{}", Zone::fixed(moment.at.offset()).id))
        }
        _ => None,
    }
}
