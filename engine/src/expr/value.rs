//! EL's values, and how they convert into each other.

use super::error::Cause;
use super::text::Text;

#[derive(Clone)]
pub(crate) enum Value {
    Null,
    Bool(bool),
    Integer(i64),
    Decimal(f64),
    Text(Text),
    /// A list literal, or the array that `split` gives.
    List(Vec<Value>),
}

impl Value {
    pub(super) fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// EL's `empty`.
    pub(super) fn is_empty(&self) -> bool {
        match self {
            Self::Null => true,
            Self::Text(text) => text.is_empty(),
            Self::List(items) => items.is_empty(),
            Self::Bool(_) | Self::Integer(_) | Self::Decimal(_) => false,
        }
    }

    /// Of all strings only `true`, in any letter case, is true.
    pub(super) fn to_bool(&self) -> Result<bool, Cause> {
        match self {
            Self::Null => Ok(false),
            Self::Bool(value) => Ok(*value),
            Self::Text(text) => Ok(text.as_str().eq_ignore_ascii_case("true")),
            _ => Err(self.is_not("a boolean")),
        }
    }

    pub(super) fn to_integer(&self) -> Result<i64, Cause> {
        match self {
            Self::Null => Ok(0),
            Self::Integer(value) => Ok(*value),
            Self::Decimal(value) => Ok(*value as i64),
            Self::Text(text) if text.is_empty() => Ok(0),
            Self::Text(text) => text.as_str().parse().map_err(|_| Cause::BadNumber),
            _ => Err(self.is_not("a number")),
        }
    }

    pub(super) fn to_decimal(&self) -> Result<f64, Cause> {
        match self {
            Self::Decimal(value) => Ok(*value),
            Self::Text(text) if !text.is_empty() => {
                // Java also reads "NaN" and "Infinity", which no check of an amount expects.
                let number = text.as_str().trim_matches(|c| c <= ' ').parse::<f64>();
                number.ok().filter(|number| number.is_finite()).ok_or(Cause::BadNumber)
            }
            _ => Ok(self.to_integer()? as f64),
        }
    }

    /// EL's conversion, in which null is empty.
    pub(super) fn into_text(self) -> Result<Text, Cause> {
        match self {
            Self::Null => Ok(Text::default()),
            Self::Text(text) => Ok(text),
            other => other.to_java_string(),
        }
    }

    /// `String.valueOf`, in which null is `null`.
    pub(super) fn to_java_string(&self) -> Result<Text, Cause> {
        Ok(match self {
            Self::Null => Text::substituted("null"),
            Self::Bool(value) => Text::substituted(value.to_string()),
            Self::Integer(value) => Text::substituted(value.to_string()),
            Self::Decimal(value) => Text::substituted(decimal_to_string(*value)),
            Self::Text(text) => text.clone(),
            Self::List(items) => {
                let mut text = Text::authored("[");
                text.try_push(&Self::join(items, &Text::authored(", "))?)?;
                text.try_push(&Text::authored("]"))?;
                text
            }
        })
    }

    pub(super) fn join(items: &[Value], separator: &Text) -> Result<Text, Cause> {
        let mut joined = Text::default();
        for (position, item) in items.iter().enumerate() {
            if position > 0 {
                joined.try_push(separator)?;
            }
            joined.try_push(&item.to_java_string()?)?;
        }
        Ok(joined)
    }

    /// `Object.equals`, which converts nothing.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Null, Self::Null) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Integer(a), Self::Integer(b)) => a == b,
            (Self::Decimal(a), Self::Decimal(b)) => a.to_bits() == b.to_bits(),
            (Self::Text(a), Self::Text(b)) => a.as_str() == b.as_str(),
            (Self::List(a), Self::List(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_same(b))
            }
            _ => false,
        }
    }

    /// Roughly the bytes that it occupies on the heap.
    pub(super) fn weight(&self) -> usize {
        match self {
            Self::Text(text) => text.as_str().len(),
            Self::List(items) => items.iter().map(|item| size_of::<Self>() + item.weight()).sum(),
            _ => 0,
        }
    }

    pub(super) fn is_not(&self, expected: &'static str) -> Cause {
        Cause::WrongType { expected, found: self.kind() }
    }

    pub(super) fn kind(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "a boolean",
            Self::Integer(_) => "an integer",
            Self::Decimal(_) => "a decimal number",
            Self::Text(_) => "a string",
            Self::List(_) => "a list",
        }
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl From<Text> for Value {
    fn from(text: Text) -> Self {
        Self::Text(text)
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Integer(i64::try_from(count).unwrap_or(i64::MAX))
    }
}

/// `Double.toString`.
pub(crate) fn decimal_to_string(value: f64) -> String {
    if value.is_infinite() {
        return if value > 0.0 { "Infinity" } else { "-Infinity" }.to_owned();
    }
    if value == 0.0 || value.is_nan() || (1e-3..1e7).contains(&value.abs()) {
        return format!("{value:?}");
    }
    let scientific = format!("{value:E}");
    if scientific.contains('.') { scientific } else { scientific.replace('E', ".0E") }
}
