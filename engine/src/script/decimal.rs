//! `java.math.BigDecimal`, whose scale decides how a number is printed.

#![allow(unreachable_pub, reason = "`keywords!` makes its functions public")]

use std::cmp::Ordering;
use std::fmt;

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::limits::{self, Bound};
use crate::keywords;

keywords! {
    /// `java.math.RoundingMode`, in the order of its ordinals.
    pub(super) enum Rounding {
        Up = "UP",
        Down = "DOWN",
        Ceiling = "CEILING",
        Floor = "FLOOR",
        HalfUp = "HALF_UP",
        HalfDown = "HALF_DOWN",
        HalfEven = "HALF_EVEN",
    }
}

/// The number `unscaled / 10^scale`. As in Java, `1.0` and `1.00` are not equal.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Decimal {
    unscaled: BigInt,
    scale: i32,
}

impl Decimal {
    /// Every result passes through here, so no operation gets operands that take long.
    pub(super) fn new(unscaled: BigInt, scale: i32) -> Result<Self, Bound> {
        if unscaled.bits() > limits::NUMBER_BITS || scale.unsigned_abs() > limits::NUMBER_SCALE {
            return Err(Bound::Number);
        }
        Ok(Self { unscaled, scale })
    }

    pub(super) fn whole(unscaled: BigInt) -> Self {
        Self { unscaled, scale: 0 }
    }

    /// `new BigDecimal(text)`, or `None` if it is malformed.
    pub(super) fn parse(text: &str) -> Result<Option<Self>, Bound> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = [whole, fraction].concat();
        let Ok(exponent) = exponent.parse::<i32>() else { return Ok(None) };
        if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
            return Ok(None);
        }
        if digits.len() > limits::NUMBER_SCALE as usize {
            return Err(Bound::Number);
        }
        let magnitude: BigInt = digits.parse().unwrap_or_default();
        let unscaled = if text.starts_with('-') { -magnitude } else { magnitude };
        Self::new(unscaled, (fraction.len() as i32).saturating_sub(exponent)).map(Some)
    }

    pub(super) fn scale(&self) -> i32 {
        self.scale
    }

    pub(super) fn unscaled(&self) -> &BigInt {
        &self.unscaled
    }

    pub(super) fn precision(&self) -> i32 {
        self.unscaled.magnitude().to_string().len() as i32
    }

    pub(super) fn negate(&self) -> Self {
        Self { unscaled: -&self.unscaled, scale: self.scale }
    }

    pub(super) fn compare(&self, other: &Self) -> Ordering {
        let (left, right, _) = self.align(other);
        left.cmp(&right)
    }

    pub(super) fn add(&self, other: &Self) -> Result<Self, Bound> {
        let (left, right, scale) = self.align(other);
        Self::new(left + right, scale)
    }

    pub(super) fn multiply(&self, other: &Self) -> Result<Self, Bound> {
        Self::new(&self.unscaled * &other.unscaled, self.scale + other.scale)
    }

    pub(super) fn power(&self, exponent: u32) -> Result<Self, Bound> {
        if self.unscaled.bits().saturating_sub(1) * u64::from(exponent) > limits::NUMBER_BITS {
            return Err(Bound::Number);
        }
        Self::new(self.unscaled.pow(exponent), self.scale.saturating_mul(exponent as i32))
    }

    /// The quotient at a given scale. The divisor is not zero, here and below.
    pub(super) fn divide(&self, by: &Self, scale: i32, rounding: Rounding) -> Result<Self, Bound> {
        if scale.unsigned_abs() > 4 * limits::NUMBER_SCALE {
            return Err(Bound::Number);
        }
        Self::new(self.quotient(by, scale, rounding), scale)
    }

    /// The quotient, unless its digits never end.
    pub(super) fn divide_exactly(&self, by: &Self) -> Result<Option<Self>, Bound> {
        // A divisor has fewer factors of two, or of five, than it has bits.
        let places = by.unscaled.bits() as i32;
        let dividend = &self.unscaled * power_of_ten(places);
        if !(&dividend % &by.unscaled).is_zero() {
            return Ok(None);
        }
        let preferred = self.scale - by.scale;
        let quotient = Self { unscaled: dividend / &by.unscaled, scale: preferred + places };
        quotient.strip_zeros(preferred).map(Some)
    }

    /// Groovy's `/`: exact if it can be, and otherwise with about ten more digits.
    pub(super) fn divide_as_groovy(&self, by: &Self) -> Result<Self, Bound> {
        if let Some(exact) = self.divide_exactly(by)? {
            return Ok(exact);
        }
        let precision = self.precision().max(by.precision()) + 10;
        let mut scale = precision - (self.precision() - self.scale) + (by.precision() - by.scale);
        let mut quotient = Self { unscaled: self.quotient(by, scale, Rounding::HalfUp), scale };
        while quotient.precision() > precision {
            scale -= 1;
            quotient = Self { unscaled: self.quotient(by, scale, Rounding::HalfUp), scale };
        }
        quotient.with_scale(scale.min(self.scale.max(by.scale).max(10)), Rounding::HalfUp)
    }

    pub(super) fn remainder(&self, by: &Self) -> Result<Self, Bound> {
        let whole = Self::whole(self.quotient(by, 0, Rounding::Down));
        let preferred = self.scale - by.scale;
        let whole = match preferred {
            0.. => whole.with_scale(preferred, Rounding::Down)?,
            _ => whole.strip_zeros(preferred)?,
        };
        self.add(&whole.multiply(by)?.negate())
    }

    pub(super) fn with_scale(&self, scale: i32, rounding: Rounding) -> Result<Self, Bound> {
        self.divide(&Self::whole(1.into()), scale, rounding)
    }

    /// Drops zeros at the end, as long as the scale is above `least`.
    pub(super) fn strip_zeros(mut self, least: i32) -> Result<Self, Bound> {
        if self.unscaled.is_zero() {
            return Self::new(self.unscaled, least);
        }
        for (places, divisor) in [(9, 1_000_000_000u32), (1, 10)] {
            while self.scale - places >= least && (&self.unscaled % divisor).is_zero() {
                self.unscaled /= divisor;
                self.scale -= places;
            }
        }
        Self::new(self.unscaled, self.scale)
    }

    pub(super) fn truncate(&self) -> BigInt {
        self.quotient(&Self::whole(1.into()), 0, Rounding::Down)
    }

    pub(super) fn to_double(&self) -> f64 {
        format!("{}e{}", self.unscaled, -self.scale).parse().unwrap_or(f64::NAN)
    }

    /// `toPlainString`.
    pub(super) fn plain(&self) -> String {
        let sign = if self.unscaled.is_negative() { "-" } else { "" };
        let digits = self.unscaled.magnitude().to_string();
        let places = self.scale.unsigned_abs() as usize;
        match self.scale {
            ..=0 if self.unscaled.is_zero() => digits,
            ..=0 => format!("{sign}{digits}{}", "0".repeat(places)),
            _ => {
                let padded = format!("{digits:0>width$}", width = places + 1);
                let (whole, fraction) = padded.split_at(padded.len() - places);
                format!("{sign}{whole}.{fraction}")
            }
        }
    }

    fn align(&self, other: &Self) -> (BigInt, BigInt, i32) {
        let scale = self.scale.max(other.scale);
        let raise = |number: &Self| &number.unscaled * power_of_ten(scale - number.scale);
        (raise(self), raise(other), scale)
    }

    fn quotient(&self, by: &Self, scale: i32, rounding: Rounding) -> BigInt {
        let shift = scale - self.scale + by.scale;
        let dividend = &self.unscaled * power_of_ten(shift);
        let divisor = &by.unscaled * power_of_ten(-shift);
        let (quotient, remainder) = (&dividend / &divisor, &dividend % &divisor);
        let is_negative = dividend.is_negative() != divisor.is_negative();
        let half = (remainder.magnitude() * 2u32).cmp(divisor.magnitude());
        let rounds_away = match rounding {
            _ if remainder.is_zero() => false,
            Rounding::Up => true,
            Rounding::Down => false,
            Rounding::Ceiling => !is_negative,
            Rounding::Floor => is_negative,
            Rounding::HalfUp => half.is_ge(),
            Rounding::HalfDown => half.is_gt(),
            Rounding::HalfEven => half.is_gt() || (half.is_eq() && quotient.bit(0)),
        };
        quotient + i32::from(rounds_away) * if is_negative { -1 } else { 1 }
    }
}

/// One, for an exponent below zero.
fn power_of_ten(exponent: i32) -> BigInt {
    BigInt::from(10).pow(exponent.max(0).unsigned_abs())
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let exponent = self.precision() - 1 - self.scale;
        if self.scale >= 0 && exponent >= -6 {
            return f.write_str(&self.plain());
        }
        let mantissa = Self { unscaled: self.unscaled.clone(), scale: self.precision() - 1 };
        write!(f, "{}E{exponent:+}", mantissa.plain())
    }
}
