//! Operators. Most of those on other values than numbers are methods of the library.

use std::rc::Rc;

use super::abort::{Run, throw, unsupported};
use super::display::Style;
use super::interpreter::Interpreter;
use super::value::{Range, Steps, Value};
use crate::expr::Text;
use crate::script::class::Class;
use crate::script::constant::Constant;
use crate::script::number::{Arithmetic, Number};
use crate::script::regex::Anchor;
use crate::script::syntax::ast::{Binary, Bounds, Comparison, Unary};

impl Interpreter<'_> {
    pub(super) fn unary(&mut self, operator: Unary, operand: &Value) -> Run<Value> {
        match (operator, operand) {
            (Unary::Not, _) => Ok((!self.is_true(operand)?).into()),
            (Unary::Plus, Value::Number(_)) => Ok(operand.clone()),
            (Unary::Minus, Value::Number(number)) => Ok(number.negate().into()),
            (Unary::Tilde, Value::Number(_)) => {
                self.arithmetic(Arithmetic::Xor, operand, &(-1).into())
            }
            (Unary::Tilde, Value::String(_) | Value::GString(_)) => {
                self.pattern(operand).map(Value::Pattern)
            }
            _ => Err(unsupported(format!("this sign before a {}", operand.type_name()))),
        }
    }

    /// The operators that evaluate both operands.
    pub(super) fn binary(&mut self, operator: Binary, left: &Value, right: &Value) -> Run<Value> {
        match (operator, right) {
            (Binary::Arithmetic(operation), _) => self.arithmetic(operation, left, right),
            (Binary::Compare(comparison), _) => self.comparison(comparison, left, right),
            (Binary::In { is_negated }, _) => {
                self.is_case(right, left).map(|is_in| (is_in != is_negated).into())
            }
            (Binary::InstanceOf { is_negated }, Value::Class(class)) => {
                Ok((self.is_instance(left, *class) != is_negated).into())
            }
            (Binary::Range(bounds), _) => self.range(left, right, bounds),
            (Binary::Find, _) => self.find_operator(left, right),
            (Binary::Match, _) => self.match_operator(left, right),
            _ => Err(unsupported("this operator")),
        }
    }

    fn find_operator(&mut self, left: &Value, right: &Value) -> Run<Value> {
        let (text, regex) = (self.string(left)?, self.pattern(right)?);
        self.new_matcher(regex, text).map(Value::Matcher)
    }

    fn match_operator(&mut self, left: &Value, right: &Value) -> Run<Value> {
        if left.is_null() || right.is_null() {
            return Ok(false.into());
        }
        let (text, regex) = (self.string(left)?, self.pattern(right)?);
        Ok(regex.search(&text, Anchor::Whole, &mut self.budget)?.is_some().into())
    }

    fn comparison(&mut self, comparison: Comparison, left: &Value, right: &Value) -> Run<Value> {
        Ok(Value::Bool(match comparison {
            Comparison::Equal => self.equal(left, right)?,
            Comparison::NotEqual => !self.equal(left, right)?,
            Comparison::Identical => self.is_identical(left, right)?,
            Comparison::NotIdentical => !self.is_identical(left, right)?,
            Comparison::Less => self.compare(left, right)?.is_lt(),
            Comparison::LessOrEqual => self.compare(left, right)?.is_le(),
            Comparison::Greater => self.compare(left, right)?.is_gt(),
            Comparison::GreaterOrEqual => self.compare(left, right)?.is_ge(),
            Comparison::Order => return Ok((self.compare(left, right)? as i32).into()),
        }))
    }

    pub(in crate::script) fn arithmetic(
        &mut self,
        operation: Arithmetic,
        left: &Value,
        right: &Value,
    ) -> Run<Value> {
        use Arithmetic::{Add, And, Divide, Multiply, Or, Subtract, Xor};
        match (left, operation, right) {
            (Value::Number(left), _, Value::Number(right)) => self.compute(operation, left, right),
            (
                Value::Char(c),
                Add | Subtract | Multiply | Divide,
                Value::Char(_) | Value::Number(_),
            ) => self.arithmetic(operation, &(*c as i32).into(), right),
            (Value::Number(_), Add | Subtract | Multiply | Divide, Value::Char(c)) => {
                self.arithmetic(operation, left, &(*c as i32).into())
            }
            (Value::GString(_), Add, Value::String(_) | Value::GString(_)) => {
                self.interpolate(vec![left.clone(), right.clone()])
            }
            (Value::String(_) | Value::GString(_) | Value::Builder(_), Add, _)
            | (Value::Null | Value::Number(_), Add, Value::String(_) | Value::GString(_)) => {
                self.concatenate(left, right)
            }
            (Value::Bool(left), And, Value::Bool(right)) => Ok(Value::Bool(left & right)),
            (Value::Bool(left), Or, Value::Bool(right)) => Ok(Value::Bool(left | right)),
            (Value::Bool(left), Xor, Value::Bool(right)) => Ok(Value::Bool(left ^ right)),
            (Value::Null, Add, _) => {
                Err(throw(Class::NullPointerException, "Cannot execute null+"))
            }
            _ => self.call_method(left, operation.method(), std::slice::from_ref(right)),
        }
    }

    pub(in crate::script) fn compute(
        &mut self,
        operation: Arithmetic,
        left: &Number,
        right: &Number,
    ) -> Run<Value> {
        let result = left.apply(operation, right)?;
        let weight = if let Arithmetic::Divide | Arithmetic::Remainder = operation { 4 } else { 1 };
        self.spend(1 + weight * (left.cost() + right.cost() + result.cost()))?;
        Ok(Value::Number(result))
    }

    fn concatenate(&mut self, left: &Value, right: &Value) -> Run<Value> {
        let mut text = Text::default();
        self.write(&mut text, left, Style::Groovy)?;
        self.write(&mut text, right, Style::Groovy)?;
        self.new_str(text).map(Value::String)
    }

    pub(in crate::script) fn range(
        &mut self,
        from: &Value,
        to: &Value,
        bounds: Bounds,
    ) -> Run<Value> {
        let (of, from, to) = match (self.range_end(from)?, self.range_end(to)?) {
            (Some((left, from)), Some((right, to))) if left == right => (left, from, to),
            (Some((Steps::Longs, from)), Some((Steps::Integers, to))) => (Steps::Longs, from, to),
            _ => {
                return Err(unsupported(format!(
                    "a range from this {} to this {}",
                    from.type_name(),
                    to.type_name()
                )));
            }
        };
        let range = Range { of, from, to, bounds };
        if i32::try_from(range.len()).is_err() {
            return Err(unsupported("a range of more than 2147483647 elements"));
        }
        self.reserve(2)?;
        Ok(Value::Range(Rc::new(range)))
    }

    fn range_end(&mut self, end: &Value) -> Run<Option<(Steps, i64)>> {
        Ok(match end {
            Value::Number(Number::Integer(number)) => Some((Steps::Integers, i64::from(*number))),
            Value::Number(Number::Long(number)) => Some((Steps::Longs, *number)),
            Value::String(letter) => {
                letter.single().filter(|c| *c < '\u{d7ff}').map(|c| (Steps::Letters, c as i64))
            }
            Value::Constant(Constant::DayOfWeek(day)) => Some((Steps::DaysOfWeek, i64::from(*day))),
            _ => None,
        })
    }
}
