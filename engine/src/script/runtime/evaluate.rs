//! Evaluating expressions.

use super::abort::{Run, throw, unsupported};
use super::heap::Closure;
use super::interpreter::Interpreter;
use super::table::Order;
use super::value::Value;
use crate::script::binding::ResponseMethod;
use crate::script::class::{Class, Type};
use crate::script::number::Arithmetic;
use crate::script::syntax::ast::{
    Assignment, Binary, Change, Conversion, Expr, ExprKind, Item, Literal, MapItem, Member,
    MethodCall, Navigation, Place, RoutineId, Span, Unary, VariableId,
};

impl Interpreter<'_> {
    /// Each kind has a function of its own, which keeps this frame small.
    pub(super) fn evaluate(&mut self, expression: &Expr) -> Run<Value> {
        self.descend(1)?;
        let span = &expression.span;
        self.site = span.start..span.end;
        let value = match &expression.kind {
            ExprKind::Literal(literal) => Ok(literal.into()),
            ExprKind::Interpolation(parts) => self.interpolation(parts),
            ExprKind::List(items) => self.list_literal(items),
            ExprKind::Map(items) => self.map_literal(items),
            ExprKind::Closure(routine) => self.closure_literal(*routine),
            ExprKind::Variable(variable) => self.load(*variable),
            ExprKind::Binding(binding) => Ok(Value::Binding(*binding)),
            ExprKind::Class(class) => Ok(Value::Class(*class)),
            ExprKind::Unary(operator, operand) => self.unary_expression(*operator, operand),
            ExprKind::Binary(first, rest) => self.chain(first, rest, span),
            ExprKind::Conditional(operands) => self.conditional_expression(operands),
            ExprKind::Convert(conversion, target, value) => {
                self.conversion(*conversion, *target, value)
            }
            ExprKind::Declare(variable, value) => self.declaration(*variable, value.as_deref()),
            ExprKind::Destructure { variables, declares, value } => {
                self.destructure(variables, *declares, value)
            }
            ExprKind::Assign(assignment) => self.assignment(assignment, span),
            ExprKind::Member(member) => self.member_expression(member, span),
            ExprKind::Method(call) => self.method_expression(call, span),
            ExprKind::Function(name, arguments) => self.function_expression(name, arguments, span),
            ExprKind::Static(class, name, arguments) => {
                self.static_expression(*class, name, arguments, span)
            }
            ExprKind::Response(method, arguments) => {
                self.response_expression(*method, arguments, span)
            }
        };
        self.depth -= 1;
        value
    }

    fn all(&mut self, expressions: &[Expr]) -> Run<Vec<Value>> {
        let mut values = Vec::with_capacity(expressions.len());
        for expression in expressions {
            values.push(self.evaluate(expression)?);
        }
        Ok(values)
    }

    fn spread(&mut self, items: &[Item]) -> Run<Vec<Value>> {
        let mut values = Vec::with_capacity(items.len());
        for item in items {
            match self.evaluate(&item.value)? {
                all @ (Value::List(_) | Value::Set(_) | Value::Range(_)) if item.is_spread => {
                    values.append(&mut self.items(&all)?);
                }
                value if item.is_spread && !value.is_null() => {
                    return Err(unsupported(format!("spreading a {}", value.type_name())));
                }
                value => values.push(value),
            }
        }
        Ok(values)
    }

    fn interpolation(&mut self, parts: &[Expr]) -> Run<Value> {
        let values = self.all(parts)?;
        self.interpolate(values)
    }

    fn list_literal(&mut self, items: &[Item]) -> Run<Value> {
        let values = self.spread(items)?;
        self.new_list(values)
    }

    fn map_literal(&mut self, items: &[MapItem]) -> Run<Value> {
        let mut entries = Vec::new();
        for item in items {
            match item {
                MapItem::Entry(key, value) => {
                    entries.push((self.evaluate(key)?, self.evaluate(value)?))
                }
                MapItem::Spread(map) => {
                    let map = self.evaluate(map)?;
                    entries.append(&mut self.entries(&map)?);
                }
            }
        }
        self.new_map(Order::Insertion, entries)
    }

    fn closure_literal(&mut self, routine: RoutineId) -> Run<Value> {
        let captures = &self.ast[routine].captures;
        self.reserve(captures.len())?;
        let cells = captures.iter().map(|variable| self.cells[variable.0]).collect();
        self.add(Closure { routine, cells }).map(Value::Closure)
    }

    fn unary_expression(&mut self, operator: Unary, operand: &Expr) -> Run<Value> {
        let operand = self.evaluate(operand)?;
        self.unary(operator, &operand)
    }

    fn chain(&mut self, first: &Expr, rest: &[(Binary, Expr)], span: &Span) -> Run<Value> {
        let mut value = self.evaluate(first)?;
        for (operator, right) in rest {
            value = self.operate(value, *operator, right, span.start..right.span.end)?;
        }
        Ok(value)
    }

    /// Evaluates the right operand if the operator needs it.
    fn operate(&mut self, left: Value, operator: Binary, right: &Expr, site: Span) -> Run<Value> {
        if !matches!(operator, Binary::And | Binary::Or | Binary::Elvis) {
            let right = self.evaluate(right)?;
            self.site = site;
            return self.binary(operator, &left, &right);
        }
        self.spend(1)?;
        match (operator, self.is_true(&left)?) {
            (Binary::Elvis, true) => Ok(left),
            (Binary::Elvis, false) => self.evaluate(right),
            (Binary::And, true) | (Binary::Or, false) => self.holds(right).map(Value::Bool),
            (_, decided) => Ok(Value::Bool(decided)),
        }
    }

    fn conditional_expression(&mut self, [condition, yes, no]: &[Expr; 3]) -> Run<Value> {
        let chosen = if self.holds(condition)? { yes } else { no };
        self.evaluate(chosen)
    }

    fn conversion(&mut self, conversion: Conversion, target: Type, value: &Expr) -> Run<Value> {
        let value = self.evaluate(value)?;
        match conversion {
            Conversion::Cast => self.cast(value, target),
            Conversion::As => self.coerce(value, target),
        }
    }

    fn declaration(&mut self, variable: VariableId, value: Option<&Expr>) -> Run<Value> {
        let value = match value {
            Some(value) => self.evaluate(value)?,
            None => self.zero(self.ast[variable].declared)?,
        };
        self.bind(variable, Value::Null)?;
        self.store(variable, value)?;
        self.load(variable)
    }

    fn destructure(
        &mut self,
        variables: &[VariableId],
        declares: bool,
        value: &Expr,
    ) -> Run<Value> {
        let value = self.evaluate(value)?;
        if value.is_null() {
            return Err(throw(
                Class::NullPointerException,
                "Cannot invoke method getAt() on null object",
            ));
        }
        let mut cursor = self.cursor(&value)?;
        for variable in variables {
            let element = self.next(&mut cursor)?.into();
            if declares {
                self.bind(*variable, Value::Null)?;
            }
            self.store(*variable, element)?;
        }
        Ok(value)
    }

    fn assignment(&mut self, Assignment { place, change }: &Assignment, span: &Span) -> Run<Value> {
        // Groovy evaluates the right side of a plain assignment first.
        let assigned = match change {
            Change::To(value) => Some(self.evaluate(value)?),
            _ => None,
        };
        let target = self.target(place)?;
        self.site = span.clone();
        let (new, result) = match assigned {
            Some(value) => (value.clone(), value),
            None => self.changed(&target, change, span)?,
        };
        self.site = span.clone();
        match target {
            Target::Variable(variable) => self.store(variable, new),
            Target::Member(member, object, key) => self.set_member(member, &object, &key, new),
        }
        .map(|()| result)
    }

    fn target<'p>(&mut self, place: &'p Place) -> Run<Target<'p>> {
        Ok(match place {
            Place::Variable(variable) => Target::Variable(*variable),
            Place::Member(member) => {
                Target::Member(member, self.evaluate(&member.object)?, self.evaluate(&member.key)?)
            }
        })
    }

    /// The new value, and that of the whole expression.
    fn changed(
        &mut self,
        target: &Target<'_>,
        change: &Change,
        span: &Span,
    ) -> Run<(Value, Value)> {
        let old = match target {
            Target::Variable(variable) => self.load(*variable),
            Target::Member(member, object, key) => self.member(member, object, key),
        }?;
        let new = match change {
            Change::To(value) => self.evaluate(value),
            Change::By(operator, right) => {
                self.operate(old.clone(), *operator, right, span.clone())
            }
            Change::Step { operation: Arithmetic::Add, .. } => self.call_method(&old, "next", &[]),
            Change::Step { .. } => self.call_method(&old, "previous", &[]),
        }?;
        let gives_old = matches!(change, Change::Step { gives_old: true, .. });
        Ok((new.clone(), if gives_old { old } else { new }))
    }

    fn member_expression(&mut self, member: &Member, span: &Span) -> Run<Value> {
        let object = self.evaluate(&member.object)?;
        if object.is_null() && member.navigation != Navigation::Plain {
            return Ok(Value::Null);
        }
        let key = self.evaluate(&member.key)?;
        self.site = span.clone();
        self.member(member, &object, &key)
    }

    fn method_expression(&mut self, call: &MethodCall, span: &Span) -> Run<Value> {
        let object = self.evaluate(&call.object)?;
        if object.is_null() && call.navigation == Navigation::Safe {
            return Ok(Value::Null);
        }
        let arguments = self.spread(&call.arguments)?;
        self.site = span.clone();
        match call.navigation {
            Navigation::Spread => self.for_each(&object, |this, element| {
                this.call_method(element, call.name, &arguments)
            }),
            _ => self.call_method(&object, call.name, &arguments),
        }
    }

    /// The operator `*.`, which passes over null.
    pub(super) fn for_each(
        &mut self,
        source: &Value,
        mut apply: impl FnMut(&mut Self, &Value) -> Run<Value>,
    ) -> Run<Value> {
        if source.is_null() {
            return Ok(Value::Null);
        }
        let (mut cursor, mut results) = (self.cursor(source)?, Vec::new());
        while let Some(element) = self.next(&mut cursor)? {
            results.push(if element.is_null() { element } else { apply(self, &element)? });
        }
        self.new_list(results)
    }

    fn function_expression(&mut self, name: &str, arguments: &[Item], span: &Span) -> Run<Value> {
        let arguments = self.spread(arguments)?;
        self.site = span.clone();
        self.call_function(name, &arguments)
    }

    fn static_expression(
        &mut self,
        class: Class,
        name: &str,
        arguments: &[Item],
        span: &Span,
    ) -> Run<Value> {
        let arguments = self.spread(arguments)?;
        self.site = span.clone();
        self.call_static(class, name, &arguments)
    }

    fn response_expression(
        &mut self,
        method: ResponseMethod,
        arguments: &[Expr],
        span: &Span,
    ) -> Run<Value> {
        let arguments = self.all(arguments)?;
        self.site = span.clone();
        self.call_response(method, &arguments)
    }

    fn load(&mut self, variable: VariableId) -> Run<Value> {
        match self.cells[variable.0] {
            Some(cell) => Ok(self.heap[cell].clone()),
            None => {
                let message = format!("No such property: {:.64}", self.ast[variable].name);
                Err(throw(Class::MissingPropertyException, message))
            }
        }
    }

    /// Gives a variable a new cell. Closures that were made before keep the old one.
    pub(super) fn bind(&mut self, variable: VariableId, value: Value) -> Run<()> {
        self.cells[variable.0] = Some(self.add(value)?);
        Ok(())
    }

    pub(super) fn store(&mut self, variable: VariableId, value: Value) -> Run<()> {
        let value = self.cast(value, self.ast[variable].declared)?;
        match self.cells[variable.0] {
            Some(cell) => self.heap[cell] = value,
            None => self.bind(variable, value)?,
        }
        Ok(())
    }
}

/// A [`Place`] whose object and key have been evaluated.
enum Target<'a> {
    Variable(VariableId),
    Member(&'a Member, Value, Value),
}

impl From<&Literal> for Value {
    fn from(literal: &Literal) -> Self {
        match literal {
            Literal::Null => Self::Null,
            Literal::Bool(value) => Self::Bool(*value),
            Literal::Number(number) => Self::Number(number.clone()),
            Literal::String(text) => Self::String(text.clone()),
        }
    }
}
