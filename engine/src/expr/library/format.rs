//! `String.format`, in the root locale.

use std::ops::Range;

use super::function::{Arguments, Outcome};
use super::strings;
use crate::expr::error::{Cause, check_length};
use crate::expr::text::Text;
use crate::expr::value::Value;

/// Conversions of Java's that authgraph lacks.
const LACKING: &str = "aAcCeEgGhHtT";

/// A value as a format sees it.
pub(crate) struct Argument {
    /// What `%s` writes.
    pub(crate) text: Text,
    pub(crate) kind: Kind,
}

pub(crate) enum Kind {
    Null,
    False,
    /// With its two's complement, for `%x` and `%o`.
    Integer(Option<u64>),
    /// With its sign and digits, and no exponent.
    Decimal(String),
    NotFinite,
    /// With its type, in words.
    Other(&'static str),
}

impl Kind {
    pub(crate) fn of_double(number: f64) -> Self {
        if number.is_finite() { Self::Decimal(number.to_string()) } else { Self::NotFinite }
    }

    fn is_not(&self, expected: &'static str) -> Cause {
        let found = match self {
            Self::Null => "null",
            Self::False => "a boolean",
            Self::Integer(_) => "an integer",
            Self::Decimal(_) | Self::NotFinite => "a decimal number",
            Self::Other(found) => found,
        };
        Cause::WrongType { expected, found }
    }
}

pub(super) fn call(call: &Arguments<'_>) -> Outcome {
    let values = match call.after_first() {
        [Value::List(items)] => items,
        values => values,
    };
    let argument = |value: &Value| {
        let kind = match value {
            Value::Null => Kind::Null,
            Value::Bool(false) => Kind::False,
            Value::Integer(number) => Kind::Integer(Some(number.cast_unsigned())),
            Value::Decimal(number) => Kind::of_double(*number),
            other => Kind::Other(other.kind()),
        };
        Ok(Argument { text: value.to_java_string()?, kind })
    };
    let arguments: Vec<_> = values.iter().map(argument).collect::<Result<_, Cause>>()?;
    Ok(format(&*call.text(0)?, &arguments)?.into())
}

pub(crate) fn format(format: &Text, arguments: &[Argument]) -> Result<Text, Cause> {
    let none = Argument { text: Text::default(), kind: Kind::Null };
    let mut result = Text::default();
    let mut copied = 0;
    for specifier in Specifiers::of(format.as_str()) {
        let specifier = specifier.ok_or(Cause::BadFormat)?;
        let value = match specifier.argument {
            Some(position) => arguments.get(position).ok_or(Cause::BadFormat)?,
            None => &none,
        };
        result.try_push(&format.try_slice(copied..specifier.range.start)?)?;
        result.try_push(&specifier.render(value, &format.try_slice(specifier.range.clone())?)?)?;
        copied = specifier.range.end;
    }
    result.try_push(&format.try_slice(copied..format.as_str().len())?)?;
    Ok(result)
}

/// Roughly the characters that [`format()`] goes through.
pub(crate) fn cost(format: &str, arguments: &[Argument]) -> usize {
    let of_one = |specifier: Specifier<'_>| {
        let argument = specifier.argument.and_then(|position| arguments.get(position));
        let length = argument.map_or(0, |argument| argument.text.as_str().len());
        length
            .saturating_add(specifier.width.max(specifier.precision).unwrap_or(0))
            .saturating_add(64)
    };
    Specifiers::of(format)
        .map_while(|specifier| specifier)
        .map(of_one)
        .fold(0, usize::saturating_add)
}

/// Checks a literal format at load. Gives what it needs that authgraph lacks, if anything.
pub(crate) fn check(format: &str, arguments: usize) -> Result<Option<String>, &'static str> {
    for specifier in Specifiers::of(format) {
        let specifier =
            specifier.ok_or("this is not a valid format; a percent sign is written `%%`")?;
        if specifier.is_lacking() {
            return Ok(Some(format!("the format `{}`", &format[specifier.range])));
        }
        // A single argument may turn out to be a list of them.
        if arguments != 1 && specifier.argument.is_some_and(|position| position >= arguments) {
            return Err("the format needs more arguments than it is given");
        }
    }
    Ok(None)
}

/// One `%[index$][flags][width][.precision]conversion`.
struct Specifier<'a> {
    range: Range<usize>,
    argument: Option<usize>,
    flags: &'a str,
    width: Option<usize>,
    precision: Option<usize>,
    conversion: char,
}

impl Specifier<'_> {
    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn is_lacking(&self) -> bool {
        LACKING.contains(self.conversion) || self.has('#') || self.has('(')
    }

    fn is_valid(&self) -> bool {
        let (flags, takes_precision) = match self.conversion {
            _ if self.is_lacking() => return true,
            's' | 'S' | 'b' | 'B' => ("<-", true),
            'd' => ("<-0+ ,", false),
            'f' => ("<-0+ ,", true),
            'x' | 'X' | 'o' => ("<-0", false),
            '%' => ("-", false),
            'n' if self.width.is_none() => ("", false),
            _ => return false,
        };
        let conflicts = (self.has('-') && self.has('0')) || (self.has('+') && self.has(' '));
        self.flags.chars().all(|flag| flags.contains(flag) && self.flags.matches(flag).count() == 1)
            && !conflicts
            && (takes_precision || self.precision.is_none())
            && (self.width.is_some() || !(self.has('-') || self.has('0')))
    }

    /// Formats `value`. What the specifier itself adds has the origin of `written`.
    fn render(&self, value: &Argument, written: &Text) -> Result<Text, Cause> {
        check_length(self.width.max(self.precision).unwrap_or(0))?;
        let own = |content: String| Text::derived(content, &[written]);
        let mut body = match (self.conversion.to_ascii_lowercase(), &value.kind) {
            _ if self.is_lacking() => return Err(Cause::BadFormat),
            ('%', _) => own("%".to_owned()),
            ('n', _) => own("\n".to_owned()),
            ('b', _) => {
                let is_true = !matches!(value.kind, Kind::Null | Kind::False);
                self.truncate(Text::substituted(is_true.to_string()))?
            }
            ('s', _) | (_, Kind::Null) => self.truncate(value.text.clone())?,
            ('d', Kind::Integer(_)) => {
                let digits = value.text.as_str();
                self.number(digits.starts_with('-'), digits.trim_start_matches('-'))
            }
            ('x', Kind::Integer(Some(bits))) => self.number(false, &format!("{bits:x}")),
            ('o', Kind::Integer(Some(bits))) => self.number(false, &format!("{bits:o}")),
            ('x' | 'o', Kind::Integer(None)) => return Err(Cause::Overflow),
            ('f', Kind::Decimal(digits)) => self.number(
                digits.starts_with('-'),
                &round_half_up(digits.trim_start_matches('-'), self.precision.unwrap_or(6)),
            ),
            ('f', Kind::NotFinite) => value.text.clone(),
            ('f', other) => return Err(other.is_not("a decimal number")),
            (_, other) => return Err(other.is_not("an integer")),
        };
        if self.conversion.is_ascii_uppercase() {
            body = Text::derived(body.as_str().to_uppercase(), &[&body]);
        }
        let padding = own(" ".repeat(self.shortfall(strings::length(body.as_str()))));
        let (mut first, second) = if self.has('-') { (body, padding) } else { (padding, body) };
        first.try_push(&second)?;
        Ok(first)
    }

    fn truncate(&self, text: Text) -> Result<Text, Cause> {
        match self.precision {
            Some(most) if most < strings::length(text.as_str()) => {
                strings::substring(&text, 0, most)
            }
            _ => Ok(text),
        }
    }

    fn number(&self, is_negative: bool, magnitude: &str) -> Text {
        let sign =
            if is_negative { "-" } else { self.flags.matches(['+', ' ']).next().unwrap_or("") };
        let mut digits = magnitude.to_owned();
        if self.has(',') {
            let whole = magnitude.find('.').unwrap_or(magnitude.len());
            (1..whole).rev().skip(2).step_by(3).for_each(|offset| digits.insert(offset, ','));
        }
        let zeros = if self.has('0') { self.shortfall(sign.len() + digits.len()) } else { 0 };
        Text::substituted([sign, &"0".repeat(zeros), &digits].concat())
    }

    fn shortfall(&self, length: usize) -> usize {
        self.width.unwrap_or(0).saturating_sub(length)
    }
}

/// Java rounds the shortest decimal form half up, where Rust rounds the binary value half to even.
fn round_half_up(magnitude: &str, places: usize) -> String {
    let (whole, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
    let kept = fraction.bytes().chain(std::iter::repeat(b'0')).take(places);
    let mut digits: Vec<u8> = whole.bytes().chain(kept).collect();
    if fraction.as_bytes().get(places).is_some_and(|next| *next >= b'5') {
        let nines = digits.iter().rev().take_while(|digit| **digit == b'9').count();
        digits.truncate(digits.len() - nines);
        let raised = digits.pop().map_or(b'1', |digit| digit + 1);
        digits.push(raised);
        digits.resize(digits.len() + nines, b'0');
    }
    if places > 0 {
        digits.insert(digits.len() - places, b'.');
    }
    digits.into_iter().map(char::from).collect()
}

/// The specifiers of a format. A malformed one is `None`.
struct Specifiers<'a> {
    format: &'a str,
    position: usize,
    /// How many arguments were taken without an index.
    taken: usize,
    previous: Option<usize>,
}

impl<'a> Specifiers<'a> {
    fn of(format: &'a str) -> Self {
        Self { format, position: 0, taken: 0, previous: None }
    }

    fn specifier(&mut self) -> Option<Specifier<'a>> {
        let start = self.position;
        self.position += 1;
        let index = self.number().filter(|_| self.eat('$'));
        if index.is_none() {
            self.position = start + 1;
        }
        let flags = self.take(|c| "-#+ 0,(<".contains(c));
        let width = self.number();
        let precision = if self.eat('.') { Some(self.number()?) } else { None };
        let conversion = self.rest().chars().next()?;
        self.position += conversion.len_utf8();

        let argument = match index {
            _ if matches!(conversion, '%' | 'n') => None,
            _ if flags.contains('<') => Some(self.previous?),
            Some(index) => Some(index.checked_sub(1)?),
            None => {
                self.taken += 1;
                Some(self.taken - 1)
            }
        };
        self.previous = argument.or(self.previous);
        let range = start..self.position;
        Some(Specifier { range, argument, flags, width, precision, conversion })
            .filter(Specifier::is_valid)
    }

    fn number(&mut self) -> Option<usize> {
        let digits = self.take(|c| c.is_ascii_digit());
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX))
    }

    fn eat(&mut self, expected: char) -> bool {
        let found = self.rest().starts_with(expected);
        self.position += usize::from(found);
        found
    }

    fn take(&mut self, accept: fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|c| !accept(c)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    fn rest(&self) -> &'a str {
        &self.format[self.position..]
    }
}

impl<'a> Iterator for Specifiers<'a> {
    type Item = Option<Specifier<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.position += self.rest().find('%')?;
        Some(self.specifier())
    }
}
