//! EL's operators.

use std::cmp::Ordering;

use super::error::Cause;
use super::value::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unary {
    Not,
    Negate,
    Empty,
}

impl Unary {
    pub(super) fn symbol(self) -> &'static str {
        match self {
            Self::Not => "!",
            Self::Negate => "-",
            Self::Empty => "empty",
        }
    }

    pub(super) fn apply(self, operand: &Value) -> Result<Value, Cause> {
        match self {
            Self::Not => Ok((!operand.to_bool()?).into()),
            Self::Empty => Ok(operand.is_empty().into()),
            Self::Negate if looks_decimal(operand) => Ok(Value::Decimal(-operand.to_decimal()?)),
            Self::Negate => {
                operand.to_integer()?.checked_neg().map(Value::Integer).ok_or(Cause::Overflow)
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Binary {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    Concatenate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Binary {
    /// Every operator, each before those whose symbol its own starts with.
    pub(super) const ALL: [Self; 14] = [
        Self::Or,
        Self::And,
        Self::Equal,
        Self::NotEqual,
        Self::LessOrEqual,
        Self::GreaterOrEqual,
        Self::Less,
        Self::Greater,
        Self::Concatenate,
        Self::Add,
        Self::Subtract,
        Self::Multiply,
        Self::Divide,
        Self::Remainder,
    ];

    /// The symbol, the word that means the same, and how tightly they bind.
    fn syntax(self) -> (&'static str, Option<&'static str>, u8) {
        match self {
            Self::Or => ("||", Some("or"), 1),
            Self::And => ("&&", Some("and"), 2),
            Self::Equal => ("==", Some("eq"), 3),
            Self::NotEqual => ("!=", Some("ne"), 3),
            Self::Less => ("<", Some("lt"), 4),
            Self::Greater => (">", Some("gt"), 4),
            Self::LessOrEqual => ("<=", Some("le"), 4),
            Self::GreaterOrEqual => (">=", Some("ge"), 4),
            Self::Concatenate => ("+=", None, 5),
            Self::Add => ("+", None, 6),
            Self::Subtract => ("-", None, 6),
            Self::Multiply => ("*", None, 7),
            Self::Divide => ("/", Some("div"), 7),
            Self::Remainder => ("%", Some("mod"), 7),
        }
    }

    pub(super) fn symbol(self) -> &'static str {
        self.syntax().0
    }

    pub(super) fn word(self) -> Option<&'static str> {
        self.syntax().1
    }

    pub(super) fn precedence(self) -> u8 {
        self.syntax().2
    }

    pub(super) fn gives_boolean(self) -> bool {
        self.precedence() < Self::Concatenate.precedence()
    }

    /// The result, if the left operand alone decides it.
    pub(super) fn short_circuit(self, left: &Value) -> Result<Option<Value>, Cause> {
        Ok(match self {
            Self::Or if left.to_bool()? => Some(true.into()),
            Self::And if !left.to_bool()? => Some(false.into()),
            _ => None,
        })
    }

    pub(super) fn apply(self, left: Value, right: Value) -> Result<Value, Cause> {
        let ordered =
            |test: fn(Ordering) -> bool| Ok(compare(&left, &right)?.is_some_and(test).into());
        match self {
            Self::Or => Ok((left.to_bool()? || right.to_bool()?).into()),
            Self::And => Ok((left.to_bool()? && right.to_bool()?).into()),
            Self::Equal => Ok(equal(&left, &right)?.into()),
            Self::NotEqual => Ok((!equal(&left, &right)?).into()),
            Self::Less => ordered(Ordering::is_lt),
            Self::Greater => ordered(Ordering::is_gt),
            Self::LessOrEqual => ordered(Ordering::is_le),
            Self::GreaterOrEqual => ordered(Ordering::is_ge),
            Self::Concatenate => {
                let mut text = left.into_text()?;
                text.try_push(&right.into_text()?)?;
                Ok(text.into())
            }
            Self::Add => arithmetic(&left, &right, i64::checked_add, |a, b| a + b),
            Self::Subtract => arithmetic(&left, &right, i64::checked_sub, |a, b| a - b),
            Self::Multiply => arithmetic(&left, &right, i64::checked_mul, |a, b| a * b),
            Self::Divide | Self::Remainder if left.is_null() && right.is_null() => {
                Ok(Value::Integer(0))
            }
            Self::Divide => Ok(Value::Decimal(left.to_decimal()? / right.to_decimal()?)),
            Self::Remainder => arithmetic(&left, &right, i64::checked_rem, |a, b| a % b),
        }
    }
}

fn arithmetic(
    left: &Value,
    right: &Value,
    on_integers: fn(i64, i64) -> Option<i64>,
    on_decimals: fn(f64, f64) -> f64,
) -> Result<Value, Cause> {
    if looks_decimal(left) || looks_decimal(right) {
        return Ok(Value::Decimal(on_decimals(left.to_decimal()?, right.to_decimal()?)));
    }
    let (left, right) = (left.to_integer()?, right.to_integer()?);
    match on_integers(left, right) {
        Some(result) => Ok(Value::Integer(result)),
        None if right == 0 => Err(Cause::DivisionByZero),
        None => Err(Cause::Overflow),
    }
}

fn looks_decimal(value: &Value) -> bool {
    match value {
        Value::Decimal(_) => true,
        Value::Text(text) => text.as_str().contains(['.', 'e', 'E']),
        _ => false,
    }
}

fn equal(left: &Value, right: &Value) -> Result<bool, Cause> {
    use Value::{Bool, Decimal, Integer, List, Null};
    match (left, right) {
        (Null, _) | (_, Null) | (List(_), List(_)) => Ok(left.is_same(right)),
        (Bool(flag), other) | (other, Bool(flag)) if !matches!(other, Integer(_) | Decimal(_)) => {
            Ok(*flag == other.to_bool()?)
        }
        _ => Ok(compare(left, right)? == Some(Ordering::Equal)),
    }
}

/// Null has no order, except that it equals itself.
fn compare(left: &Value, right: &Value) -> Result<Option<Ordering>, Cause> {
    use Value::{Bool, Decimal, Integer, Null, Text};
    Ok(Some(match (left, right) {
        (Null, Null) => Ordering::Equal,
        (Null, _) | (_, Null) => return Ok(None),
        (Decimal(_), _) | (_, Decimal(_)) => {
            // `Double.compareTo` has one NaN, above every number.
            let canonical = |number: f64| {
                if number.is_nan() { number.abs() } else { number }
            };
            canonical(left.to_decimal()?).total_cmp(&canonical(right.to_decimal()?))
        }
        (Integer(_), _) | (_, Integer(_)) => left.to_integer()?.cmp(&right.to_integer()?),
        (Text(_), _) | (_, Text(_)) => {
            let (left, right) = (left.to_java_string()?, right.to_java_string()?);
            left.as_str().encode_utf16().cmp(right.as_str().encode_utf16())
        }
        (Bool(left), Bool(right)) => left.cmp(right),
        (Bool(_), other) | (other, _) => return Err(other.is_not("a value with an order")),
    }))
}
