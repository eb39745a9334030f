//! Numbers, `Math`, and reading a number from a string.

use std::cmp::Ordering;

use num_bigint::{BigInt, Sign};

use super::method::{Call, Method, Outcome, Owner, Tables};
use crate::script::class::Class;
use crate::script::constant::Constant;
use crate::script::decimal::{Decimal, Rounding};
use crate::script::limits::{self, Bound};
use crate::script::number::{Arithmetic, Number, Width, exact_decimal};
use crate::script::runtime::{Abort, Interpreter, Run, Value, throw, unsupported};

pub(super) const TABLES: Tables = &[
    (Owner::Number, NUMBER),
    (Owner::Number, BIG),
    (Owner::Number, CONVERSIONS),
    (Owner::String, CONVERSIONS),
    (Owner::String, STRING),
    (Owner::Class(Class::Math), MATH),
    (Owner::Class(Class::Integer), INTEGER),
    (Owner::Class(Class::Long), LONG),
    (
        Owner::Class(Class::Double),
        &[Method::new("parseDouble", 1..=1, parse), Method::new("valueOf", 1..=1, value_of)],
    ),
    (
        Owner::Class(Class::BigInteger),
        &[Method::new("new", 1..=2, parse), Method::new("valueOf", 1..=1, value_of)],
    ),
    (
        Owner::Class(Class::BigDecimal),
        &[Method::new("new", 1..=1, new_decimal), Method::new("valueOf", 1..=1, value_of)],
    ),
    (
        Owner::Constants(Class::Math),
        &[Method::new("PI", 0..=0, |_, _| Ok(std::f64::consts::PI.into()))],
    ),
    (
        Owner::Constants(Class::Integer),
        &[
            Method::new("MAX_VALUE", 0..=0, |_, _| Ok(i32::MAX.into())),
            Method::new("MIN_VALUE", 0..=0, |_, _| Ok(i32::MIN.into())),
        ],
    ),
    (
        Owner::Constants(Class::Long),
        &[
            Method::new("MAX_VALUE", 0..=0, |_, _| Ok(i64::MAX.into())),
            Method::new("MIN_VALUE", 0..=0, |_, _| Ok(i64::MIN.into())),
        ],
    ),
    (Owner::Constants(Class::BigInteger), SMALL_CONSTANTS),
    (Owner::Constants(Class::BigDecimal), SMALL_CONSTANTS),
    (Owner::Constants(Class::RoundingMode), ROUNDING_MODES),
];

const NUMBER: &[Method] = &[
    Method::new("intValue", 0..=0, |_, call| Ok(this(call)?.to_integer().into())),
    Method::new("longValue", 0..=0, |_, call| Ok(this(call)?.to_long().into())),
    Method::new("doubleValue", 0..=0, |_, call| Ok(this(call)?.to_double().into())),
    Method::new("abs", 0..=0, |_, call| Ok(this(call)?.abs().into())),
    Method::new("compareTo", 1..=1, |_, call| {
        Ok((this(call)?.compare(call.number(0)?) as i32).into())
    }),
    Method::new("plus", 1..=1, |vm, call| operate(vm, call, Arithmetic::Add)),
    Method::new("minus", 1..=1, |vm, call| operate(vm, call, Arithmetic::Subtract)),
    Method::new("multiply", 1..=1, |vm, call| operate(vm, call, Arithmetic::Multiply)),
    Method::new("div", 1..=1, |vm, call| operate(vm, call, Arithmetic::Divide)),
    Method::new("intdiv", 1..=1, |vm, call| operate(vm, call, Arithmetic::DivideWhole)),
    Method::new("remainder", 1..=1, |vm, call| operate(vm, call, Arithmetic::Remainder)),
    Method::new("power", 1..=1, |vm, call| operate(vm, call, Arithmetic::Power)),
    Method::new("mod", 1..=1, modulo),
    Method::new("next", 0..=0, |vm, call| {
        vm.compute(Arithmetic::Add, this(call)?, &Number::Integer(1))
    }),
    Method::new("previous", 0..=0, |vm, call| {
        vm.compute(Arithmetic::Subtract, this(call)?, &Number::Integer(1))
    }),
    Method::new("round", 0..=1, |_, call| round(call, Rounding::HalfUp)),
    Method::new("trunc", 0..=1, |_, call| round(call, Rounding::Down)),
    Method::new("times", 1..=1, |vm, call| {
        count(vm, call, 0, i64::from(this(call)?.to_integer()) - 1, 1)
    })
    .visits(),
    Method::new("upto", 2..=2, |vm, call| count_to(vm, call, 1)).visits(),
    Method::new("downto", 2..=2, |vm, call| count_to(vm, call, -1)).visits(),
    Method::new("step", 3..=3, |vm, call| {
        match (this(call)?, call.int(0)?.into(), i64::from(call.int(1)?)) {
            (Number::Integer(from), to, by)
                if by != 0 && i64::from(*from).cmp(&to) != by.cmp(&0) =>
            {
                count(vm, call, (*from).into(), to - by.signum(), by)
            }
            _ => Err(call.mismatch()),
        }
    })
    .visits(),
];

/// Those of `BigDecimal` and `BigInteger`.
const BIG: &[Method] = &[
    Method::new("add", 1..=1, |vm, call| operate_exactly(vm, call, Arithmetic::Add)),
    Method::new("subtract", 1..=1, |vm, call| operate_exactly(vm, call, Arithmetic::Subtract)),
    Method::new("pow", 1..=1, |vm, call| match call.int(0)? {
        0.. => operate_exactly(vm, call, Arithmetic::Power),
        _ => Err(call.mismatch()),
    }),
    Method::new("divide", 1..=3, divide),
    Method::new("negate", 0..=0, |_, call| Ok(big(call)?.negate().into())),
    Method::new("signum", 0..=0, |_, call| {
        Ok((big(call)?.compare(&Number::Integer(0)) as i32).into())
    }),
    Method::new("min", 1..=1, |_, call| extreme(call, big(call)?, call.number(0)?, Ordering::Less)),
    Method::new("max", 1..=1, |_, call| {
        extreme(call, big(call)?, call.number(0)?, Ordering::Greater)
    }),
    Method::new("scale", 0..=0, |_, call| Ok(decimal(call)?.scale().into())),
    Method::new("precision", 0..=0, |_, call| Ok(decimal(call)?.precision().into())),
    Method::new("setScale", 1..=2, |vm, call| {
        vm.spend(200)?;
        let scaled = decimal(call)?.with_scale(
            call.int(0)?,
            if call.has(1) { rounding(call, 1)? } else { Rounding::Down },
        )?;
        if !call.has(1) && scaled.compare(decimal(call)?).is_ne() {
            return Err(throw(Class::ArithmeticException, "Rounding necessary"));
        }
        charged(vm, scaled)
    }),
    Method::new("stripTrailingZeros", 0..=0, |vm, call| {
        let least = if big(call)?.is_zero() { 0 } else { i32::MIN / 2 };
        charged(vm, decimal(call)?.clone().strip_zeros(least)?)
    }),
    Method::new("toPlainString", 0..=0, |vm, call| vm.new_string(decimal(call)?.plain())),
    Method::new("toString", 1..=1, |vm, call| match big(call)? {
        Number::BigInteger(number) => vm.new_string(number.to_str_radix(radix(call, 0)?)),
        _ => Err(call.mismatch()),
    }),
];

const CONVERSIONS: &[Method] = &[
    Method::new("toInteger", 0..=0, |vm, call| convert(vm, call, Width::Integer)),
    Method::new("toLong", 0..=0, |vm, call| convert(vm, call, Width::Long)),
    Method::new("toBigInteger", 0..=0, |vm, call| convert(vm, call, Width::BigInteger)),
    Method::new("toBigDecimal", 0..=0, |vm, call| convert(vm, call, Width::BigDecimal)),
    Method::new("toDouble", 0..=0, |vm, call| convert(vm, call, Width::Double)),
];

const STRING: &[Method] = &[
    Method::new("isInteger", 0..=0, |vm, call| converts(vm, call, Width::Integer)),
    Method::new("isLong", 0..=0, |vm, call| converts(vm, call, Width::Long)),
    Method::new("isBigInteger", 0..=0, |vm, call| converts(vm, call, Width::BigInteger)),
    Method::new("isBigDecimal", 0..=0, |vm, call| converts(vm, call, Width::BigDecimal)),
    Method::new("isNumber", 0..=0, |vm, call| converts(vm, call, Width::BigDecimal)),
    Method::new("isDouble", 0..=0, |vm, call| converts(vm, call, Width::Double)),
];

const MATH: &[Method] = &[
    Method::new("abs", 1..=1, |_, call| Ok(primitive(call, 0)?.abs().into())),
    Method::new("min", 2..=2, |_, call| primitive_extreme(call, Ordering::Less)),
    Method::new("max", 2..=2, |_, call| primitive_extreme(call, Ordering::Greater)),
    Method::new("floor", 1..=1, |_, call| Ok(call.number(0)?.to_double().floor().into())),
    Method::new("ceil", 1..=1, |_, call| Ok(call.number(0)?.to_double().ceil().into())),
    Method::new("sqrt", 1..=1, |_, call| Ok(call.number(0)?.to_double().sqrt().into())),
    Method::new("pow", 2..=2, |_, call| match call.number(1)?.to_double() {
        exponent if exponent.is_finite() => Ok(call.number(0)?.to_double().powf(exponent).into()),
        _ => Err(call.mismatch()),
    }),
    Method::new("round", 1..=1, |_, call| match call.number(0)? {
        Number::Integer(number) if number.unsigned_abs() < 1 << 24 => Ok((*number).into()),
        number if number.width() >= Width::BigDecimal => {
            Ok(nearest_long(number.to_double()).into())
        }
        _ => Err(call.mismatch()),
    }),
    Method::new("floorDiv", 2..=2, |vm, call| {
        let (dividend, divisor) = (call.number(0)?, call.number(1)?);
        let quotient = dividend.apply(Arithmetic::DivideWhole, divisor)?;
        vm.compute(Arithmetic::Subtract, &quotient, &Number::Integer(rounds_up(call)?.into()))
    }),
    Method::new("floorMod", 2..=2, |vm, call| {
        let (dividend, divisor) = (call.number(0)?, call.number(1)?);
        let remainder = dividend
            .apply(Arithmetic::Remainder, divisor)?
            .convert(divisor.width().max(Width::Integer))?;
        vm.compute(
            Arithmetic::Add,
            &remainder,
            if rounds_up(call)? { divisor } else { &Number::Integer(0) },
        )
    }),
];

const INTEGER: &[Method] = &[
    Method::new("parseInt", 1..=2, parse),
    Method::new("valueOf", 1..=1, value_of),
    Method::new("toString", 1..=2, |vm, call| digits(vm, call, call.int(0)?.into())),
    Method::new("toHexString", 1..=1, |vm, call| vm.new_string(format!("{:x}", call.int(0)?))),
    Method::new("toBinaryString", 1..=1, |vm, call| vm.new_string(format!("{:b}", call.int(0)?))),
    Method::new("compare", 2..=2, |_, call| Ok((call.int(0)?.cmp(&call.int(1)?) as i32).into())),
];

const LONG: &[Method] = &[
    Method::new("parseLong", 1..=2, parse),
    Method::new("valueOf", 1..=1, value_of),
    Method::new("toString", 1..=2, |vm, call| digits(vm, call, call.long(0)?)),
    Method::new("toHexString", 1..=1, |vm, call| vm.new_string(format!("{:x}", call.long(0)?))),
    Method::new("compare", 2..=2, |_, call| Ok((call.long(0)?.cmp(&call.long(1)?) as i32).into())),
];

const SMALL_CONSTANTS: &[Method] = &[
    Method::new("ZERO", 0..=0, |_, call| Ok(Number::Integer(0).convert(width(call)?)?.into())),
    Method::new("ONE", 0..=0, |_, call| Ok(Number::Integer(1).convert(width(call)?)?.into())),
    Method::new("TEN", 0..=0, |_, call| Ok(Number::Integer(10).convert(width(call)?)?.into())),
];

const ROUNDING_MODES: &[Method] = &[
    Method::new("UP", 0..=0, rounding_mode),
    Method::new("DOWN", 0..=0, rounding_mode),
    Method::new("CEILING", 0..=0, rounding_mode),
    Method::new("FLOOR", 0..=0, rounding_mode),
    Method::new("HALF_UP", 0..=0, rounding_mode),
    Method::new("HALF_DOWN", 0..=0, rounding_mode),
    Method::new("HALF_EVEN", 0..=0, rounding_mode),
];

impl Interpreter<'_> {
    /// As `Integer.parseInt`, `new BigDecimal` and their kin read a number.
    pub(in crate::script) fn parse_number(&mut self, text: &str, width: Width) -> Outcome {
        let number = match width {
            Width::Double => parse_double(text)?.map(Number::Double),
            Width::BigDecimal if text.is_ascii() => Decimal::parse(text)?.map(Number::from),
            _ => parse_whole(text, 10, width)?,
        };
        let number = number.ok_or_else(|| malformed(text))?;
        self.spend(8 + number.cost())?;
        Ok(number.into())
    }
}

fn malformed(text: &str) -> Abort {
    throw(Class::NumberFormatException, format!("For input string: \"{text}\""))
}

fn parse_whole(text: &str, radix: u32, width: Width) -> Run<Option<Number>> {
    if text.chars().any(|c| !c.is_ascii() && c.is_numeric()) {
        return Err(unsupported("a number in the digits of another script"));
    }
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    Ok(match width {
        Width::Integer => i32::from_str_radix(text, radix).ok().map(Number::Integer),
        Width::Long => i64::from_str_radix(text, radix).ok().map(Number::Long),
        _ if !digits.chars().all(|c| c.is_digit(radix)) => None,
        _ if digits.len() > limits::NUMBER_SCALE as usize => return Err(Bound::Number.into()),
        _ => BigInt::parse_bytes(text.as_bytes(), radix).map(Number::big).transpose()?,
    })
}

fn parse_double(text: &str) -> Run<Option<f64>> {
    let text = text.trim_matches(|c| c <= ' ');
    match text.strip_prefix(['+', '-']).unwrap_or(text) {
        "NaN" | "Infinity" => Ok(text.parse().ok()),
        unsigned if unsigned.starts_with("0x") || unsigned.starts_with("0X") => {
            Err(unsupported("a hexadecimal double"))
        }
        unsigned if unsigned.starts_with(char::is_alphabetic) => Ok(None),
        _ => Ok(text.strip_suffix(['d', 'D', 'f', 'F']).unwrap_or(text).parse().ok()),
    }
}

fn this(call: &Call) -> Run<&Number> {
    match &call.this {
        Value::Number(number) => Ok(number),
        _ => Err(call.mismatch()),
    }
}

fn big(call: &Call) -> Run<&Number> {
    match this(call)? {
        number @ (Number::BigInteger(_) | Number::BigDecimal(_)) => Ok(number),
        _ => Err(call.mismatch()),
    }
}

fn decimal(call: &Call) -> Run<&Decimal> {
    match this(call)? {
        Number::BigDecimal(number) => Ok(number),
        _ => Err(call.mismatch()),
    }
}

/// That of the class whose static method this is.
fn width(call: &Call) -> Run<Width> {
    match call.this {
        Value::Class(class) => class.width().ok_or_else(|| call.mismatch()),
        _ => Err(call.mismatch()),
    }
}

fn radix(call: &Call, index: usize) -> Run<u32> {
    match call.has(index).then(|| call.int(index)).transpose()? {
        None => Ok(10),
        Some(radix @ 2..=36) => Ok(radix.unsigned_abs()),
        Some(_) => Err(call.mismatch()),
    }
}

fn rounding(call: &Call, index: usize) -> Run<Rounding> {
    match call.argument(index) {
        Value::Constant(Constant::Rounding(rounding)) => Ok(*rounding),
        _ => Rounding::ALL.get(call.int(index)? as usize).copied().ok_or_else(|| call.mismatch()),
    }
}

fn rounding_mode(_: &mut Interpreter<'_>, call: &Call) -> Outcome {
    Ok(Rounding::from_name(call.method.name).map(Constant::Rounding).into())
}

fn charged(vm: &mut Interpreter<'_>, result: Decimal) -> Outcome {
    let result = Number::from(result);
    vm.spend(4 * result.cost()).map(|()| result.into())
}

fn operate(vm: &mut Interpreter<'_>, call: &Call, operation: Arithmetic) -> Outcome {
    vm.compute(operation, this(call)?, call.number(0)?)
}

/// As a method of `BigDecimal` or `BigInteger`, whose argument cannot be of a wider type.
fn operate_exactly(vm: &mut Interpreter<'_>, call: &Call, operation: Arithmetic) -> Outcome {
    if call.number(0)?.width() > big(call)?.width() {
        return Err(call.mismatch());
    }
    operate(vm, call, operation)
}

/// Unlike `%`, it is never negative.
fn modulo(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (modulus, zero) = (call.number(0)?, Number::Integer(0));
    if modulus.compare(&zero).is_le()
        || this(call)?.width().max(modulus.width()) > Width::BigInteger
    {
        return Err(call.mismatch());
    }
    let remainder = this(call)?.apply(Arithmetic::Remainder, modulus)?;
    vm.compute(
        Arithmetic::Add,
        &remainder,
        if remainder.compare(&zero).is_lt() { modulus } else { &zero },
    )
}

/// Whether dividing the two arguments, with the rest dropped, gives more than the true quotient.
fn rounds_up(call: &Call) -> Run<bool> {
    let (dividend, divisor) = (call.long(0)?, call.long(1)?);
    Ok(dividend.checked_rem(divisor).is_some_and(|rest| rest != 0)
        && (dividend < 0) != (divisor < 0))
}

fn divide(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if let (Number::BigInteger(_), false) = (big(call)?, call.has(1)) {
        return operate_exactly(vm, call, Arithmetic::DivideWhole);
    }
    let (dividend, divisor) = (decimal(call)?, call.number(0)?.to_decimal()?);
    if call.number(0)?.is_zero() {
        return Err(throw(Class::ArithmeticException, "Division by zero"));
    }
    vm.spend(200 + 4 * call.number(0)?.cost())?;
    let quotient = match call.arguments.len() {
        1 => dividend
            .divide_exactly(&divisor)?
            .ok_or_else(|| throw(Class::ArithmeticException, "the quotient never ends"))?,
        2 => dividend.divide(&divisor, dividend.scale(), rounding(call, 1)?)?,
        _ => dividend.divide(&divisor, call.int(1)?, rounding(call, 2)?)?,
    };
    charged(vm, quotient)
}

/// `Math.round`, in which a half goes up.
fn nearest_long(value: f64) -> i64 {
    let below = value.floor();
    (if value - below >= 0.5 { below + 1.0 } else { below }) as i64
}

fn round(call: &Call, rounding: Rounding) -> Outcome {
    let places = if call.has(0) { call.int(0)? } else { 0 };
    match (this(call)?, rounding) {
        (Number::BigDecimal(number), _) => {
            Ok(Number::from(number.with_scale(places, rounding)?).into())
        }
        (Number::Double(number), Rounding::HalfUp) if !call.has(0) => {
            Ok(nearest_long(*number).into())
        }
        (Number::Double(number), _) if number.is_finite() && (0..=15).contains(&places) => {
            let scale = 10f64.powi(places);
            Ok(Value::from(match rounding {
                Rounding::HalfUp => (number * scale + 0.5).floor() / scale,
                _ => (number * scale).trunc() / scale,
            }))
        }
        _ => Err(call.mismatch()),
    }
}

/// Calls the closure for each integer from `from` to `to`.
fn count(vm: &mut Interpreter<'_>, call: &Call, from: i64, to: i64, by: i64) -> Outcome {
    let (closure, mut number) = (call.closure()?, from);
    while if by > 0 { number <= to } else { number >= to } {
        vm.call(closure, &[(number as i32).into()])?;
        number += by;
    }
    Ok(Value::Null)
}

fn count_to(vm: &mut Interpreter<'_>, call: &Call, by: i64) -> Outcome {
    let (Number::Integer(from), to) = (this(call)?, call.int(0)?) else {
        return Err(call.mismatch());
    };
    if from.cmp(&to) == by.cmp(&0) {
        return Err(throw(Class::GroovyRuntimeException, "the end lies in the other direction"));
    }
    count(vm, call, (*from).into(), to.into(), by)
}

fn extreme(call: &Call, first: &Number, second: &Number, wanted: Ordering) -> Outcome {
    if second.width() > first.width() {
        return Err(call.mismatch());
    }
    Ok(if second.compare(first) == wanted { second } else { first }.convert(first.width())?.into())
}

/// An argument as `Math` gets it.
fn primitive(call: &Call, index: usize) -> Run<Number> {
    match call.number(index)? {
        Number::BigInteger(_) => Err(call.mismatch()),
        Number::BigDecimal(number) => Ok(Number::Double(number.to_double())),
        number => Ok(number.clone()),
    }
}

/// With a `BigDecimal`, Groovy may choose the method for `float`.
fn primitive_extreme(call: &Call, wanted: Ordering) -> Outcome {
    let (first, second) = (primitive(call, 0)?, primitive(call, 1)?);
    let widths = [call.number(0)?.width(), call.number(1)?.width()];
    let is_nan = first.to_double().is_nan() || second.to_double().is_nan();
    if is_nan
        || (widths.contains(&Width::BigDecimal) && widths.iter().any(|width| *width <= Width::Long))
    {
        return Err(call.mismatch());
    }
    extreme(call, &first.convert(first.width().max(second.width()))?, &second, wanted)
}

fn convert(vm: &mut Interpreter<'_>, call: &Call, width: Width) -> Outcome {
    match &call.this {
        Value::String(text) => vm.parse_number(text.trim_matches(|c| c <= ' '), width),
        _ => Ok(this(call)?.convert(width)?.into()),
    }
}

fn converts(vm: &mut Interpreter<'_>, call: &Call, width: Width) -> Outcome {
    match convert(vm, call, width) {
        Err(Abort::Throw(_)) => Ok(false.into()),
        outcome => outcome.map(|_| true.into()),
    }
}

fn parse(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match (call.arguments.as_slice(), width(call)?) {
        ([Value::Null], Width::Integer | Width::Long) => {
            Err(throw(Class::NumberFormatException, "Cannot parse null string"))
        }
        ([Value::String(text)], width) => vm.parse_number(text, width),
        ([Value::String(text), _], width) => {
            vm.spend(8 * text.len())?;
            Ok(parse_whole(text, radix(call, 1)?, width)?.ok_or_else(|| malformed(text))?.into())
        }
        ([Value::Number(Number::Integer(1)), Value::Bytes(bytes)], Width::BigInteger)
            if bytes.len() <= 256 =>
        {
            Ok(Number::big(BigInt::from_bytes_be(Sign::Plus, bytes))?.into())
        }
        _ => Err(call.mismatch()),
    }
}

fn value_of(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match (call.argument(0), width(call)?) {
        (Value::Number(number), width)
            if number.width() <= width.min(Width::Long) || width == Width::Double =>
        {
            Ok(number.convert(width)?.into())
        }
        (
            Value::Number(number @ (Number::Double(_) | Number::BigDecimal(_))),
            Width::BigDecimal,
        ) => Ok(Number::Double(number.to_double()).convert(Width::BigDecimal)?.into()),
        (_, Width::BigInteger | Width::BigDecimal) => Err(call.mismatch()),
        _ => parse(vm, call),
    }
}

fn new_decimal(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match call.argument(0) {
        Value::Number(number) if number.width() <= Width::BigInteger => {
            Ok(number.convert(Width::BigDecimal)?.into())
        }
        Value::Number(number) => charged(vm, exact_decimal(number.to_double())?),
        _ => parse(vm, call),
    }
}

fn digits(vm: &mut Interpreter<'_>, call: &Call, number: i64) -> Outcome {
    vm.spend(16)?;
    vm.new_string(BigInt::from(number).to_str_radix(radix(call, 1)?))
}
