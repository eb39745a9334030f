//! Evaluating a parsed expression.

use super::ast::{Call, Expr, Filter, Search, Segment, Step, Variable};
use super::error::{Cause, EvalError, check_length};
use super::limits;
use super::operator::Binary;
use super::regex::{Anchoring, Fragment, Regex};
use super::scope::{Scope, Variables};
use super::text::Text;
use super::value::Value;

/// One rendering of a template.
pub(super) struct Evaluator<'a> {
    variables: &'a dyn Variables,
    bytes_left: usize,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(variables: &'a dyn Variables) -> Self {
        Self { variables, bytes_left: limits::WORK_BYTES }
    }

    /// `text`, followed by the value of each part.
    pub(super) fn append(&mut self, mut text: Text, parts: &[Expr]) -> Result<Text, EvalError> {
        for part in parts {
            match part {
                Expr::Literal(Value::Text(literal)) => text.try_push(literal)?,
                _ if text.is_empty() => text = self.text(part)?,
                _ => text.try_push(&self.text(part)?)?,
            }
        }
        Ok(text)
    }

    pub(super) fn text(&mut self, expr: &Expr) -> Result<Text, EvalError> {
        Ok(self.value(expr)?.into_text()?)
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Result<Value, EvalError> {
        match expr {
            Expr::Literal(value) => Ok(value.clone()),
            Expr::Variable(variable) => {
                Ok(self.variable(variable)?.map_or(Value::Null, Value::Text))
            }
            Expr::IsSet(variable) => Ok(self.variable(variable)?.is_some().into()),
            Expr::VariableOr(variable, default) => self.variable_or(variable, default),
            Expr::Filtered(variable, filter) => self.filtered(variable, filter),
            Expr::Joined(parts) => self.append(Text::default(), parts).map(Value::Text),
            Expr::List(items) => self.values(None, items).map(Value::List),
            Expr::Unary(operator, operand) => operator
                .apply(&self.value(operand)?)
                .map_err(|cause| cause.during(operator.symbol())),
            Expr::Operations(first, rest) => self.operations(first, rest),
            Expr::Choice(operands) => self.choice(operands),
            Expr::Call(call) => self.call(None, call),
            Expr::Path(start, steps) => self.path(start, steps),
            Expr::Unsupported(gap) => Err(Cause::Unsupported(gap.message.clone()).into()),
        }
    }

    fn values(&mut self, first: Option<Value>, rest: &[Expr]) -> Result<Vec<Value>, EvalError> {
        let rest = rest.iter().map(|expr| self.value(expr));
        first.map(Ok).into_iter().chain(rest).collect()
    }

    fn variable(&mut self, variable: &Variable) -> Result<Option<Text>, EvalError> {
        let variables = self.variables;
        let value = match variable.name.as_literal() {
            Some(name) => variables.get(variable.scope, name),
            None => variables.get(variable.scope, self.text(&variable.name)?.as_str()),
        };
        let Some(value) = value else { return Ok(None) };
        check_length(value.len())?;
        self.spend(value.len())?;
        Ok(Some(match variable.scope {
            Scope::Litdict => super::entities::resolve(&value),
            _ => Text::substituted(value),
        }))
    }

    fn variable_or(&mut self, variable: &Variable, default: &Expr) -> Result<Value, EvalError> {
        // As in Java, an error in the default shows whether or not the default is needed.
        let (value, default) = (self.variable(variable)?, self.value(default)?);
        Ok(value.map_or(default, Value::Text))
    }

    fn filtered(&mut self, variable: &Variable, filter: &Filter) -> Result<Value, EvalError> {
        let failed = |cause: Cause| cause.during("filter");
        let mut result = Text::default();
        let Some(input) = self.variable(variable)? else {
            return Ok(result.into());
        };
        let composed;
        let regex = match &filter.search {
            Search::Compiled(regex) => regex,
            Search::Composed(segments) => {
                composed = self.compose(segments)?;
                &composed
            }
        };
        let Some(found) = regex.find(input.as_str()).map_err(failed)? else {
            return Ok(result.into());
        };
        match &filter.output {
            None => result = input.try_slice(found.first_group_or_all())?,
            Some(segments) => {
                for segment in segments {
                    let text = match segment {
                        Segment::Written(pattern) => {
                            pattern.expand(&input, &found).map_err(failed)?
                        }
                        Segment::Nested(expr) => self.text(expr)?,
                    };
                    result.try_push(&text).map_err(failed)?;
                }
            }
        }
        self.spend(result.as_str().len())?;
        Ok(result.into())
    }

    fn compose(&mut self, segments: &[Segment<String>]) -> Result<Regex, EvalError> {
        let mut fragments = Vec::with_capacity(segments.len());
        for segment in segments {
            fragments.push(match segment {
                Segment::Written(syntax) => Fragment::Syntax(syntax),
                Segment::Nested(expr) => Fragment::Value(self.text(expr)?.into_string()),
            });
        }
        Regex::compose(&fragments, Anchoring::Anywhere)
            .map_err(|_| Cause::BadRegex.during("filter"))
    }

    pub(super) fn operations(
        &mut self,
        first: &Expr,
        rest: &[(Binary, Expr)],
    ) -> Result<Value, EvalError> {
        let mut left = self.value(first)?;
        for (operator, right) in rest {
            let failed = |cause: Cause| cause.during(operator.symbol());
            left = match operator.short_circuit(&left).map_err(failed)? {
                Some(decided) => decided,
                None => operator.apply(left, self.value(right)?).map_err(failed)?,
            };
        }
        Ok(left)
    }

    fn choice(&mut self, [condition, then, otherwise]: &[Expr; 3]) -> Result<Value, EvalError> {
        let holds = self.value(condition)?.to_bool().map_err(|cause| cause.during("?:"))?;
        self.value(if holds { then } else { otherwise })
    }

    fn path(&mut self, start: &Expr, steps: &[Step]) -> Result<Value, EvalError> {
        let mut value = self.value(start)?;
        for step in steps {
            value = match step {
                _ if value.is_null() => break,
                Step::Method(call) => self.call(Some(value), call)?,
                Step::Index(index) => {
                    element(value, &self.value(index)?).map_err(|cause| cause.during("[]"))?
                }
            };
        }
        Ok(value)
    }

    fn call(&mut self, receiver: Option<Value>, call: &Call) -> Result<Value, EvalError> {
        let arguments = self.values(receiver, &call.arguments)?;
        let result = call.function.call(&arguments, call.regex.as_deref())?;
        self.spend(result.weight())?;
        Ok(result)
    }

    /// Each string is bounded by itself; this bounds how many there can be.
    fn spend(&mut self, bytes: usize) -> Result<(), Cause> {
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or(Cause::TooMuchWork)?;
        Ok(())
    }
}

/// EL's `list[index]`, which is null outside the list.
fn element(list: Value, index: &Value) -> Result<Value, Cause> {
    match list {
        _ if index.is_null() => Ok(Value::Null),
        Value::List(items) => {
            let position = usize::try_from(index.to_integer()?).ok();
            Ok(position.and_then(|position| items.into_iter().nth(position)).unwrap_or(Value::Null))
        }
        other => Err(other.is_not("a list")),
    }
}
