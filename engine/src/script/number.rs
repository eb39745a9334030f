//! Groovy's numbers, and the type that each operation gives.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use super::decimal::Decimal;
use super::limits::{self, Bound};
use crate::expr::java::decimal_to_string;

#[derive(Clone)]
pub(super) enum Number {
    /// An element of a `byte[]`. It computes as an `Integer`.
    Byte(i8),
    Integer(i32),
    Long(i64),
    BigInteger(Arc<BigInt>),
    BigDecimal(Arc<Decimal>),
    Double(f64),
}

/// The types of numbers. An operation on two of them gives the later one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Width {
    Integer,
    Long,
    BigInteger,
    BigDecimal,
    Double,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `intdiv`.
    DivideWhole,
    Remainder,
    Power,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
}

impl Arithmetic {
    /// The method that the operator stands for.
    pub(super) fn method(self) -> &'static str {
        match self {
            Self::Add => "plus",
            Self::Subtract => "minus",
            Self::Multiply => "multiply",
            Self::Divide => "div",
            Self::DivideWhole => "intdiv",
            Self::Remainder => "remainder",
            Self::Power => "power",
            Self::And => "and",
            Self::Or => "or",
            Self::Xor => "xor",
            Self::ShiftLeft => "leftShift",
            Self::ShiftRight => "rightShift",
            Self::ShiftRightUnsigned => "rightShiftUnsigned",
        }
    }
}

pub(super) enum NumberError {
    /// An `ArithmeticException`, with its message.
    Arithmetic(&'static str),
    /// The operation is not for numbers of this type.
    WrongType,
    NotFinite,
    Bound(Bound),
}

impl From<Bound> for NumberError {
    fn from(bound: Bound) -> Self {
        Self::Bound(bound)
    }
}

type Computed<T = Number> = Result<T, NumberError>;

impl Number {
    pub(super) fn big(value: BigInt) -> Result<Self, Bound> {
        if value.bits() > limits::NUMBER_BITS {
            return Err(Bound::Number);
        }
        Ok(Self::BigInteger(Arc::new(value)))
    }

    /// The narrowest type that holds `value`, as a literal has it.
    pub(super) fn narrowest(value: BigInt) -> Result<Self, Bound> {
        match (value.to_i32(), value.to_i64()) {
            (Some(integer), _) => Ok(Self::Integer(integer)),
            (_, Some(long)) => Ok(Self::Long(long)),
            _ => Self::big(value),
        }
    }

    pub(super) fn width(&self) -> Width {
        match self {
            Self::Byte(_) | Self::Integer(_) => Width::Integer,
            Self::Long(_) => Width::Long,
            Self::BigInteger(_) => Width::BigInteger,
            Self::BigDecimal(_) => Width::BigDecimal,
            Self::Double(_) => Width::Double,
        }
    }

    /// The steps that an operation on it may take.
    pub(super) fn cost(&self) -> usize {
        match self {
            Self::Byte(_) | Self::Integer(_) | Self::Long(_) | Self::Double(_) => 0,
            Self::BigInteger(value) => 10 + value.bits() as usize / 2,
            Self::BigDecimal(value) => {
                20 + value.unscaled().bits() as usize / 2
                    + value.scale().unsigned_abs() as usize * 2
            }
        }
    }

    pub(super) fn is_zero(&self) -> bool {
        match self {
            Self::BigInteger(value) => value.is_zero(),
            Self::BigDecimal(value) => value.unscaled().is_zero(),
            _ => self.to_double() == 0.0,
        }
    }

    /// `intValue`, which drops the high bits.
    pub(super) fn to_integer(&self) -> i32 {
        match self {
            Self::Double(value) => *value as i32,
            _ => self.to_long() as i32,
        }
    }

    /// `longValue`, which drops the high bits.
    pub(super) fn to_long(&self) -> i64 {
        let low_bits = |value: &BigInt| {
            let low = value.iter_u64_digits().next().unwrap_or(0).cast_signed();
            if value.is_negative() { low.wrapping_neg() } else { low }
        };
        match self {
            Self::Byte(value) => i64::from(*value),
            Self::Integer(value) => i64::from(*value),
            Self::Long(value) => *value,
            Self::BigInteger(value) => low_bits(value),
            Self::BigDecimal(value) => low_bits(&value.truncate()),
            Self::Double(value) => *value as i64,
        }
    }

    pub(super) fn to_double(&self) -> f64 {
        match self {
            Self::Byte(_) | Self::Integer(_) | Self::Long(_) => self.to_long() as f64,
            Self::BigInteger(value) => value.to_f64().unwrap_or(f64::NAN),
            Self::BigDecimal(value) => value.to_double(),
            Self::Double(value) => *value,
        }
    }

    pub(super) fn to_big(&self) -> Computed<BigInt> {
        Ok(match self {
            Self::Byte(_) | Self::Integer(_) | Self::Long(_) => self.to_long().into(),
            Self::BigInteger(value) => BigInt::clone(value),
            Self::BigDecimal(_) | Self::Double(_) => self.to_decimal()?.truncate(),
        })
    }

    pub(super) fn to_decimal(&self) -> Computed<Cow<'_, Decimal>> {
        Ok(Cow::Owned(match self {
            Self::BigDecimal(value) => return Ok(Cow::Borrowed(value)),
            Self::Double(value) => {
                Decimal::parse(&decimal_to_string(*value))?.ok_or(NumberError::NotFinite)?
            }
            _ => Decimal::whole(self.to_big()?),
        }))
    }

    pub(super) fn convert(&self, width: Width) -> Computed {
        Ok(match width {
            Width::Integer => Self::Integer(self.to_integer()),
            Width::Long => Self::Long(self.to_long()),
            Width::BigInteger => Self::big(self.to_big()?)?,
            Width::BigDecimal => self.to_decimal()?.into_owned().into(),
            Width::Double => Self::Double(self.to_double()),
        })
    }

    pub(super) fn negate(&self) -> Self {
        match self {
            Self::Byte(value) => Self::Byte(value.wrapping_neg()),
            Self::Integer(value) => Self::Integer(value.wrapping_neg()),
            Self::Long(value) => Self::Long(value.wrapping_neg()),
            Self::BigInteger(value) => Self::BigInteger(Arc::new(-&**value)),
            Self::BigDecimal(value) => value.negate().into(),
            Self::Double(value) => Self::Double(-value),
        }
    }

    pub(super) fn abs(&self) -> Self {
        match self {
            Self::Byte(byte) => Self::Integer(i32::from(*byte).abs()),
            _ if self.compare(&Self::Integer(0)).is_lt() => self.negate(),
            _ => self.clone(),
        }
    }

    /// By value, whatever the types. As in `Double.compare`, NaN is the greatest.
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        let width = self.width().max(other.width());
        if width <= Width::Long {
            return self.to_long().cmp(&other.to_long());
        }
        if width < Width::Double
            && let (Ok(left), Ok(right)) = (self.to_decimal(), other.to_decimal())
        {
            return left.compare(&right);
        }
        let signless_nan = |value: f64| if value.is_nan() { f64::NAN.abs() } else { value };
        signless_nan(self.to_double()).total_cmp(&signless_nan(other.to_double()))
    }

    pub(super) fn apply(&self, operation: Arithmetic, other: &Self) -> Computed {
        use Arithmetic::{Divide, Power, Remainder, ShiftLeft, ShiftRight, ShiftRightUnsigned};
        match (self, operation, other) {
            (Self::Byte(_), Power, _)
            | (_, Power, Self::Byte(_))
            | (Self::BigDecimal(_), Remainder, Self::Double(_)) => {
                return Err(NumberError::WrongType);
            }
            (Self::Byte(byte), ..) => return Self::Integer((*byte).into()).apply(operation, other),
            _ => {}
        }
        match (operation, self.width().max(other.width())) {
            (Power, _) => self.power(other),
            (ShiftLeft | ShiftRight | ShiftRightUnsigned, _) => self.shift(operation, other),
            (_, Width::Double) => doubles(operation, self.to_double(), other.to_double()),
            (Divide, _) | (_, Width::BigDecimal) => {
                decimals(operation, &*self.to_decimal()?, &*other.to_decimal()?)
            }
            (_, Width::BigInteger) => big_integers(operation, self.to_big()?, other.to_big()?),
            (_, Width::Long) => longs(operation, self.to_long(), other.to_long()).map(Self::Long),
            (_, Width::Integer) => {
                Ok(Self::Integer(longs(operation, self.to_long(), other.to_long())? as i32))
            }
        }
    }

    fn power(&self, exponent: &Self) -> Computed {
        if let Self::Integer(exponent @ 0..) = exponent
            && self.width() < Width::Double
        {
            let exact = self.to_decimal()?.power(exponent.unsigned_abs())?;
            let whole = exact.unscaled();
            return Ok(match (self, whole.to_i32(), whole.to_i64()) {
                (Self::BigDecimal(_), ..) => exact.into(),
                (Self::Integer(_), Some(integer), _) => Self::Integer(integer),
                (Self::Long(_), _, Some(long)) => Self::Long(long),
                _ => Self::big(whole.clone())?,
            });
        }
        if let (Self::BigInteger(_), Self::Long(_) | Self::BigInteger(_)) = (self, exponent) {
            return Err(NumberError::WrongType);
        }
        let base = self.to_double();
        // C has 1 to the power of NaN or of infinity as 1, and Java has not.
        let is_undefined = base.abs() == 1.0 && !exponent.to_double().is_finite();
        let result = if is_undefined { f64::NAN } else { base.powf(exponent.to_double()) };
        Ok(match result {
            _ if f64::from(result as i32) == result => Self::Integer(result as i32),
            _ if (result as i64) as f64 == result => Self::Long(result as i64),
            _ => Self::Double(result),
        })
    }

    fn shift(&self, operation: Arithmetic, distance: &Self) -> Computed {
        use Arithmetic::{ShiftLeft, ShiftRight};
        if distance.width() > Width::BigInteger {
            return Err(NumberError::WrongType);
        }
        let bits = distance.to_integer().cast_unsigned();
        Ok(match (self, operation) {
            (Self::Integer(value), ShiftLeft) => Self::Integer(value.wrapping_shl(bits)),
            (Self::Integer(value), ShiftRight) => Self::Integer(value.wrapping_shr(bits)),
            (Self::Integer(value), _) => {
                Self::Integer(value.cast_unsigned().wrapping_shr(bits).cast_signed())
            }
            (Self::Long(value), ShiftLeft) => Self::Long(value.wrapping_shl(bits)),
            (Self::Long(value), ShiftRight) => Self::Long(value.wrapping_shr(bits)),
            (Self::Long(value), _) => {
                Self::Long(value.cast_unsigned().wrapping_shr(bits).cast_signed())
            }
            (Self::BigInteger(_), _) if u64::from(bits) > limits::NUMBER_BITS => {
                return Err(Bound::Number.into());
            }
            (Self::BigInteger(value), ShiftLeft) => Self::big(&**value << bits)?,
            (Self::BigInteger(value), ShiftRight) => Self::big(&**value >> bits)?,
            _ => return Err(NumberError::WrongType),
        })
    }
}

/// `new BigDecimal(double)`, which has every digit of the binary fraction.
pub(super) fn exact_decimal(value: f64) -> Computed<Decimal> {
    let (mut whole, mut places) = (value, 0);
    while whole.is_finite() && whole.fract() != 0.0 {
        whole *= 2.0;
        places += 1;
    }
    let whole = BigInt::from_f64(whole).ok_or(NumberError::NotFinite)?;
    Ok(Decimal::new(whole * BigInt::from(5).pow(places), places as i32)?)
}

fn longs(operation: Arithmetic, left: i64, right: i64) -> Computed<i64> {
    Ok(match operation {
        Arithmetic::Add => left.wrapping_add(right),
        Arithmetic::Subtract => left.wrapping_sub(right),
        Arithmetic::Multiply => left.wrapping_mul(right),
        Arithmetic::DivideWhole | Arithmetic::Remainder if right == 0 => {
            return Err(NumberError::Arithmetic("/ by zero"));
        }
        Arithmetic::DivideWhole => left.wrapping_div(right),
        Arithmetic::Remainder => left.wrapping_rem(right),
        Arithmetic::And => left & right,
        Arithmetic::Or => left | right,
        Arithmetic::Xor => left ^ right,
        _ => return Err(NumberError::WrongType),
    })
}

fn big_integers(operation: Arithmetic, left: BigInt, right: BigInt) -> Computed {
    Ok(Number::big(match operation {
        Arithmetic::Add => left + right,
        Arithmetic::Subtract => left - right,
        Arithmetic::Multiply => left * right,
        Arithmetic::DivideWhole | Arithmetic::Remainder if right.is_zero() => {
            return Err(NumberError::Arithmetic("BigInteger divide by zero"));
        }
        Arithmetic::DivideWhole => left / right,
        Arithmetic::Remainder => left % right,
        Arithmetic::And => left & right,
        Arithmetic::Or => left | right,
        Arithmetic::Xor => left ^ right,
        _ => return Err(NumberError::WrongType),
    })?)
}

fn decimals(operation: Arithmetic, left: &Decimal, right: &Decimal) -> Computed {
    let result = match operation {
        Arithmetic::Add => left.add(right),
        Arithmetic::Subtract => left.add(&right.negate()),
        Arithmetic::Multiply => left.multiply(right),
        Arithmetic::Divide | Arithmetic::Remainder if right.unscaled().is_zero() => {
            let is_undefined = left.unscaled().is_zero();
            let message = if is_undefined { "Division undefined" } else { "Division by zero" };
            return Err(NumberError::Arithmetic(message));
        }
        Arithmetic::Divide => left.divide_as_groovy(right),
        Arithmetic::Remainder => left.remainder(right),
        _ => return Err(NumberError::WrongType),
    };
    Ok(result?.into())
}

fn doubles(operation: Arithmetic, left: f64, right: f64) -> Computed {
    Ok(Number::Double(match operation {
        Arithmetic::Add => left + right,
        Arithmetic::Subtract => left - right,
        Arithmetic::Multiply => left * right,
        Arithmetic::Divide => left / right,
        Arithmetic::Remainder => left % right,
        _ => return Err(NumberError::WrongType),
    }))
}

impl From<Decimal> for Number {
    fn from(value: Decimal) -> Self {
        Self::BigDecimal(Arc::new(value))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Byte(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Long(value) => value.fmt(f),
            Self::BigInteger(value) => value.fmt(f),
            Self::BigDecimal(value) => value.fmt(f),
            Self::Double(value) => f.write_str(&decimal_to_string(*value)),
        }
    }
}
