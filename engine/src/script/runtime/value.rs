//! Groovy's values.
//!
//! Whatever can change, or can hold other values, is an index into the run's heap. So no value
//! owns another: a circle cannot leak, and a long chain is dropped without recursion.

use std::rc::Rc;

use jiff::SignedDuration;

use crate::expr::Text;
use crate::script::binding::Binding;
use crate::script::class::Class;
use crate::script::constant::Constant;
use crate::script::number::{Number, Width};
use crate::script::regex::Regex;
use crate::script::string::Str;
use crate::script::syntax::ast::Bounds;
use crate::script::time::{Moment, Zone};

#[derive(Clone)]
pub(in crate::script) enum Value {
    Null,
    Bool(bool),
    Number(Number),
    /// It fits one UTF-16 unit.
    Char(char),
    String(Str),
    /// Its parts, since it shows what a list or a map holds when it is read.
    GString(ListId),
    Builder(BuilderId),
    /// What `encodeBase64` gives: it prints as this text, but is no string.
    Writable(Str),
    Bytes(Rc<[u8]>),
    /// Also an array.
    List(ListId),
    Set(TableId),
    Map(TableId),
    Entry(EntryId),
    Range(Rc<Range>),
    Closure(ClosureId),
    Pattern(Rc<Regex>),
    Matcher(MatcherId),
    Exception(Rc<Exception>),
    Moment(Rc<Moment>),
    Duration(SignedDuration),
    Zone(Rc<Zone>),
    Formatter(FormatterId),
    JsonBuilder(CellId),
    Constant(Constant),
    Class(Class),
    Binding(Binding),
}

macro_rules! ids {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(in crate::script) struct $name(pub(super) usize);
    )*};
}

ids!(ListId, TableId, EntryId, BuilderId, ClosureId, MatcherId, FormatterId, CellId);

pub(in crate::script) struct Exception {
    pub(in crate::script) class: Class,
    pub(in crate::script) message: Option<Str>,
    pub(in crate::script) cause: Option<CellId>,
}

/// A range as it was written, since `1..-1` in a subscript does not mean its elements.
pub(in crate::script) struct Range {
    pub(in crate::script) of: Steps,
    pub(in crate::script) from: i64,
    pub(in crate::script) to: i64,
    pub(in crate::script) bounds: Bounds,
}

/// What the numbers of a range stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Steps {
    Integers,
    Longs,
    /// Strings of one character.
    Letters,
    DaysOfWeek,
}

impl Range {
    pub(in crate::script) fn len(&self) -> usize {
        let excluded = u64::from(self.bounds.excludes_from) + u64::from(self.bounds.excludes_to);
        let count = self.from.abs_diff(self.to).saturating_add(1).saturating_sub(excluded);
        usize::try_from(count).unwrap_or(usize::MAX)
    }

    /// The number at `index`.
    pub(in crate::script) fn number(&self, index: usize) -> Option<i64> {
        let distance = (index as u64).checked_add(self.bounds.excludes_from.into())?;
        match self.from <= self.to {
            _ if index >= self.len() => None,
            true => self.from.checked_add_unsigned(distance),
            false => self.from.checked_sub_unsigned(distance),
        }
    }

    /// The least and the greatest number in it.
    pub(in crate::script) fn ends(&self) -> Option<(i64, i64)> {
        let (first, last) = (self.number(0)?, self.number(self.len() - 1)?);
        Some((first.min(last), first.max(last)))
    }

    pub(in crate::script) fn element(&self, number: i64) -> Value {
        match self.of {
            Steps::Integers => (number as i32).into(),
            Steps::Longs => number.into(),
            Steps::Letters => {
                let letter = char::from_u32(number as u32).unwrap_or_default();
                Value::String(Str::new(Text::substituted(letter)))
            }
            Steps::DaysOfWeek => Value::Constant(Constant::DayOfWeek(number as i8)),
        }
    }
}

impl Value {
    pub(in crate::script) fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// Whether it is a `String` or a `GString`.
    pub(in crate::script) fn is_string(&self) -> bool {
        matches!(self, Self::String(_) | Self::GString(_))
    }

    /// The nearest class that we have. Those of collections depend on the heap.
    pub(super) fn plain_class(&self) -> Class {
        match self {
            Self::Bool(_) => Class::Boolean,
            Self::Number(Number::Byte(_)) => Class::Byte,
            Self::Number(number) => match number.width() {
                Width::Integer => Class::Integer,
                Width::Long => Class::Long,
                Width::BigInteger => Class::BigInteger,
                Width::BigDecimal => Class::BigDecimal,
                Width::Double => Class::Double,
            },
            Self::Char(_) => Class::Character,
            Self::String(_) => Class::String,
            Self::GString(_) => Class::GString,
            Self::Builder(_) => Class::StringBuilder,
            Self::Entry(_) => Class::Entry,
            Self::Range(_) => Class::Range,
            Self::Closure(_) => Class::Closure,
            Self::Pattern(_) => Class::Pattern,
            Self::Matcher(_) => Class::Matcher,
            Self::Exception(exception) => exception.class,
            Self::Moment(moment) => moment.class,
            Self::Duration(_) => Class::Duration,
            Self::Zone(zone) => zone.class,
            Self::JsonBuilder(_) => Class::JsonBuilder,
            Self::Constant(constant) => constant.class(),
            Self::Binding(Binding::Map(namespace)) if namespace.is_properties() => {
                Class::Properties
            }
            Self::Binding(Binding::Map(_)) => Class::Map,
            Self::Binding(Binding::Request) => Class::AuthRequest,
            _ => Class::Object,
        }
    }

    /// Its type, for a message.
    pub(in crate::script) fn type_name(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bytes(_) => "byte[]",
            Self::List(_) => "List",
            Self::Set(_) => "Set",
            Self::Map(_) => "Map",
            other => other.plain_class().name(),
        }
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

/// An element of a `byte[]`.
impl From<u8> for Value {
    fn from(byte: u8) -> Self {
        Self::Number(Number::Byte(byte.cast_signed()))
    }
}

impl From<i32> for Value {
    fn from(value: i32) -> Self {
        Self::Number(Number::Integer(value))
    }
}

impl From<i64> for Value {
    fn from(value: i64) -> Self {
        Self::Number(Number::Long(value))
    }
}

impl From<f64> for Value {
    fn from(value: f64) -> Self {
        Self::Number(Number::Double(value))
    }
}

/// A size or an index.
impl From<usize> for Value {
    fn from(count: usize) -> Self {
        i32::try_from(count).unwrap_or(i32::MAX).into()
    }
}

impl From<Number> for Value {
    fn from(number: Number) -> Self {
        Self::Number(number)
    }
}

impl From<Str> for Value {
    fn from(text: Str) -> Self {
        Self::String(text)
    }
}

impl From<Constant> for Value {
    fn from(constant: Constant) -> Self {
        Self::Constant(constant)
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl From<Moment> for Value {
    fn from(moment: Moment) -> Self {
        Self::Moment(Rc::new(moment))
    }
}

impl From<Zone> for Value {
    fn from(zone: Zone) -> Self {
        Self::Zone(Rc::new(zone))
    }
}
