//! Walking expressions.

use super::analyser::Analyser;
use super::value::{Abstract, Arguments, Kind, Object, Scalar, Site, Sources};
use crate::expr::{is_address, names_address};
use crate::script::binding::{Binding, MapMethod, Methods, RequestMethod};
use crate::script::class::{Class, Type};
use crate::script::library::Use;
use crate::script::number::{Arithmetic, Number};
use crate::script::syntax::ast::{
    Assignment, Binary, Change, Comparison, Expr, ExprKind, Item, Literal, MapItem, Member,
    Navigation, Notation, Place, Span, VariableId,
};

impl Analyser<'_> {
    pub(super) fn value(&mut self, expression: &Expr) -> Abstract {
        self.expression(expression, Use::Kept)
    }

    pub(super) fn expression(&mut self, expression: &Expr, usage: Use) -> Abstract {
        if self.is_exhausted() {
            return Abstract::default();
        }
        self.depth += 1;
        let span = &expression.span;
        let value = match &expression.kind {
            ExprKind::Literal(literal) => of_literal(literal),
            ExprKind::Interpolation(parts) => self.interpolation(parts),
            ExprKind::List(items) => self.list_literal(items, span),
            ExprKind::Map(items) => self.map_literal(items, span),
            ExprKind::Closure(routine) => Object::Closure(*routine).into(),
            ExprKind::Variable(variable) => self.load(*variable),
            ExprKind::Binding(binding) => Object::Binding(*binding).into(),
            ExprKind::Class(_) => Scalar::Unknown.into(),
            ExprKind::Unary(_, operand) => self.unary(operand),
            ExprKind::Binary(first, rest) => self.chain(first, rest, span),
            ExprKind::Conditional(operands) => {
                self.picking(|this| this.conditional_expression(operands, usage))
            }
            ExprKind::Convert(_, target, value) => self.conversion(*target, value, span),
            ExprKind::Declare(variable, value) => {
                self.declaration(*variable, value.as_deref(), span)
            }
            ExprKind::Destructure { variables, value, .. } => {
                self.destructure(variables, value, span)
            }
            ExprKind::Assign(assignment) => self.assignment(assignment, span),
            ExprKind::Member(member) => self.branching(|this| this.member_expression(member, span)),
            ExprKind::Method(call) => {
                self.branching(|this| this.method_expression(call, usage, span))
            }
            ExprKind::Function(name, arguments) => {
                self.function_expression(name, arguments, usage, span)
            }
            ExprKind::Static(class, name, arguments) => {
                self.static_expression(*class, name, arguments, span)
            }
            ExprKind::Response(method, arguments) => {
                self.response_expression(*method, arguments, span)
            }
        };
        self.depth -= 1;
        self.work += 2 + value.weight();
        if self.attempts > 0 {
            self.decide(&value.sources);
        }
        value
    }

    /// A value that is computed from these, and has no text that we know.
    pub(super) fn computed(&mut self, operands: &[&Abstract]) -> Abstract {
        let mut sources = Sources::default();
        operands.iter().for_each(|operand| sources.join(&self.consume(operand)));
        Abstract::unknown(sources)
    }

    fn interpolation(&mut self, parts: &[Expr]) -> Abstract {
        let (mut text, mut sources) = (Abstract::from(Scalar::Text("".into())), Sources::default());
        for part in parts {
            let part = self.value(part);
            sources.join(&self.consume(&part));
            text = text.followed_by(&part);
            self.work += 4 * text.weight();
        }
        text.with_sources(&sources)
    }

    fn list_literal(&mut self, items: &[Item], span: &Span) -> Abstract {
        let (site, all) = (Site::new(span, Kind::List), self.arguments(items).all());
        self.fill(Some(site), None, &all);
        Abstract::from(Object::Made(site)).with_sources(&all.sources)
    }

    fn map_literal(&mut self, items: &[MapItem], span: &Span) -> Abstract {
        let site = Site::new(span, Kind::Map);
        let mut map = Abstract::from(Object::Made(site));
        for item in items {
            let (key, value) = match item {
                MapItem::Entry(key, value) => (self.value(key), self.value(value)),
                MapItem::Spread(other) => {
                    let other = self.value(other);
                    let parts = self.elements(&other).or(&self.computed(&[&other]));
                    (parts.clone(), parts)
                }
            };
            self.fill(Some(site), Some(&key), &value);
            map = map.with_sources(&self.consume(&key)).with_sources(&value.sources);
        }
        map
    }

    fn unary(&mut self, operand: &Expr) -> Abstract {
        let operand = self.value(operand);
        self.computed(&[&operand])
    }

    fn chain(&mut self, first: &Expr, rest: &[(Binary, Expr)], span: &Span) -> Abstract {
        let mut value = self.value(first);
        for (operator, right) in rest {
            // One place for all that a long sum makes, or each term would add to the work of the next.
            let is_sum = *operator == Binary::Arithmetic(Arithmetic::Add);
            let end = if is_sum { span.end } else { right.span.end };
            value = self.operate(value, *operator, right, &(span.start..end));
            self.work += value.weight();
        }
        value
    }

    fn operate(&mut self, left: Abstract, operator: Binary, right: &Expr, span: &Span) -> Abstract {
        if let Binary::And | Binary::Or | Binary::Elvis = operator {
            return self.branching(|this| this.short_circuit(left, operator, right));
        }
        let right = self.value(right);
        self.binary(&left, operator, &right, span)
    }

    fn short_circuit(&mut self, mut left: Abstract, operator: Binary, right: &Expr) -> Abstract {
        self.test(&left);
        let right = self.optionally(|this| this.value(right));
        if operator != Binary::Elvis {
            return self.computed(&[&right]);
        }
        left.scalars.retain(|scalar| *scalar != Scalar::Null && *scalar != Scalar::Text("".into()));
        left.or(&right)
    }

    fn binary(
        &mut self,
        left: &Abstract,
        operator: Binary,
        right: &Abstract,
        span: &Span,
    ) -> Abstract {
        let is_with_null = left.is_null() || right.is_null();
        match operator {
            Binary::Arithmetic(Arithmetic::Add) => self.sum(left, right, span),
            Binary::Arithmetic(operation) => {
                self.call_on(left, operation.method(), &Arguments::of([right]), Use::Kept, span)
            }
            Binary::In { .. } => self.is_case(right, left, span),
            Binary::Find => Abstract::from(Object::Made(Site::new(span, Kind::Matcher)))
                .with_sources(&self.computed(&[left, right]).sources),
            Binary::Range(_) => {
                self.make(span, &Abstract::default()).or(&self.computed(&[left, right]))
            }
            // These do not look into an object.
            Binary::InstanceOf { .. } => Abstract::unknown(left.sources.clone()),
            Binary::Compare(Comparison::Equal | Comparison::NotEqual) if is_with_null => {
                Abstract::unknown(left.sources.clone()).with_sources(&right.sources)
            }
            _ => self.computed(&[left, right]),
        }
    }

    fn sum(&mut self, left: &Abstract, right: &Abstract, span: &Span) -> Abstract {
        let mut others = left.clone();
        others.scalars.retain(|scalar| !matches!(scalar, Scalar::Text(_) | Scalar::Prefix(_)));
        let text = left.followed_by(right).with_sources(&self.computed(&[left, right]).sources);
        self.work += 4 * text.weight();
        if others.scalars.is_empty() && others.objects.is_empty() {
            return text;
        }
        text.or(&self.call_on(&others, "plus", &Arguments::of([right]), Use::Kept, span))
    }

    /// Whether `subject` is `in` a value, or takes its `case`.
    pub(super) fn is_case(&mut self, case: &Abstract, subject: &Abstract, span: &Span) -> Abstract {
        let arguments = Arguments::of([subject]);
        self.branching(|this| {
            let (bindings, others) = case.split_bindings();
            let mut answer =
                this.optionally(|this| this.call_closures(&others, &arguments, Use::Kept, span));
            for binding in bindings {
                if let Binding::Map(namespace) = binding {
                    answer.join(&this.call_map(
                        namespace,
                        MapMethod::Get,
                        &arguments,
                        Use::Kept,
                        span,
                    ));
                }
            }
            this.computed(&[&others, subject, &answer])
        })
    }

    fn conditional_expression(&mut self, [condition, yes, no]: &[Expr; 3], usage: Use) -> Abstract {
        self.condition(condition);
        let failed = self.fork();
        let value = self.expression(yes, usage);
        let passed = std::mem::replace(&mut self.flow, failed);
        let value = value.or(&self.expression(no, usage));
        self.merge(passed);
        value
    }

    fn conversion(&mut self, target: Type, value: &Expr, span: &Span) -> Abstract {
        let value = self.value(value);
        self.convert(value, target, span)
    }

    pub(super) fn convert(&mut self, value: Abstract, target: Type, span: &Span) -> Abstract {
        let class = match target {
            Type::Void => return Scalar::Null.into(),
            Type::Array(Class::String)
                if value.is_only(Kind::List) && self.elements(&value).exact_texts().is_some() =>
            {
                return value;
            }
            Type::Array(_) => Class::Collection,
            Type::Class(class) | Type::Primitive(class) => class,
        };
        let is_integer = value.objects.is_empty()
            && value.scalars.iter().all(
                |scalar| matches!(scalar, Scalar::Primitive(text) if text.parse::<i32>().is_ok()),
            );
        match class {
            Class::String => {
                let mut text = value.clone();
                let may_be_null = text.scalars.remove(&Scalar::Null);
                let mut text = text.texts().with_sources(&self.consume(&value));
                text.scalars.extend(may_be_null.then_some(Scalar::Null));
                text
            }
            Class::Integer if is_integer => value,
            _ if class.width().is_some() || matches!(class, Class::Boolean | Class::Character) => {
                self.computed(&[&value])
            }
            _ if !class.extends(Class::Collection) && class != Class::TreeMap => value,
            _ if value.is_only(Kind::List) && !matches!(target, Type::Array(_)) => value,
            _ => {
                let (elements, sources) = (self.elements(&value), self.consume(&value));
                value.or(&self.make(span, &elements)).with_sources(&sources)
            }
        }
    }

    fn declaration(&mut self, variable: VariableId, value: Option<&Expr>, span: &Span) -> Abstract {
        let value = value.map_or(Scalar::Null.into(), |value| self.value(value));
        self.assign_variable(variable, value, span)
    }

    /// Gives the value in the variable's type.
    pub(super) fn assign_variable(
        &mut self,
        variable: VariableId,
        value: Abstract,
        span: &Span,
    ) -> Abstract {
        let converted = self.convert(value, self.ast[variable].declared, span);
        self.store(variable, converted.clone());
        converted
    }

    fn destructure(
        &mut self,
        variables: &[VariableId],
        expression: &Expr,
        span: &Span,
    ) -> Abstract {
        let value = self.value(expression);
        let element =
            self.elements(&value).or(&Scalar::Null.into()).with_sources(&self.consume(&value));
        for variable in variables {
            self.assign_variable(*variable, element.clone(), span);
        }
        value
    }

    fn assignment(&mut self, Assignment { place, change }: &Assignment, span: &Span) -> Abstract {
        let assigned = match change {
            Change::To(value) => Some(self.value(value)),
            _ => None,
        };
        match place {
            Place::Variable(variable) => {
                let old =
                    if assigned.is_some() { Abstract::default() } else { self.load(*variable) };
                let (new, result) = self.changed(old, assigned, change, span);
                self.assign_variable(*variable, new, span);
                result
            }
            Place::Member(member) => self.assign_member(member, assigned, change, span),
        }
    }

    fn assign_member(
        &mut self,
        member: &Member,
        assigned: Option<Abstract>,
        change: &Change,
        span: &Span,
    ) -> Abstract {
        let (object, key) = (self.value(&member.object), self.key(member));
        if object.objects.contains(&Object::Binding(Binding::Request)) {
            let message = "`request` is read-only; set the user, a role or a level on `response`";
            self.findings.mistakes.insert((span.start, span.end), message);
        }
        let old = if assigned.is_some() {
            Abstract::default()
        } else {
            self.member(&object, &key, member.notation, span)
        };
        let (new, result) = self.changed(old, assigned, change, span);
        self.put(&object, &key, &new, span);
        result
    }

    /// The new value, and that of the whole expression.
    fn changed(
        &mut self,
        old: Abstract,
        assigned: Option<Abstract>,
        change: &Change,
        span: &Span,
    ) -> (Abstract, Abstract) {
        let new = match change {
            Change::To(_) => assigned.unwrap_or_default(),
            Change::By(operator, right) => self.operate(old, *operator, right, span),
            Change::Step { .. } => self.computed(&[&old]),
        };
        (new.clone(), new)
    }

    /// `object[key] = value`.
    fn put(&mut self, object: &Abstract, key: &Abstract, value: &Abstract, span: &Span) {
        self.call_on(object, "putAt", &Arguments::of([key, value]), Use::Dropped, span);
    }

    fn key(&mut self, member: &Member) -> Abstract {
        let key = self.value(&member.key);
        match member.notation {
            Notation::Subscript => key,
            Notation::Property => key.texts().with_sources(&self.consume(&key)),
        }
    }

    fn member_expression(&mut self, member: &Member, span: &Span) -> Abstract {
        let object = self.value(&member.object);
        let key = self.unless_null(
            &object,
            member.navigation,
            member.key.as_string().is_some(),
            |this| this.key(member),
        );
        if member.navigation != Navigation::Spread {
            return self.member(&object, &key, member.notation, span);
        }
        self.spread(&object, span, |this, element| {
            this.member(element, &key, member.notation, span)
        })
    }

    /// Walks what `?.` and `*.` may skip. If that is only literals, nothing depends on it.
    pub(super) fn unless_null<T>(
        &mut self,
        object: &Abstract,
        navigation: Navigation,
        is_literal: bool,
        walk: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if navigation == Navigation::Plain || is_literal {
            return walk(self);
        }
        self.decide(&object.sources);
        self.optionally(walk)
    }

    pub(super) fn member(
        &mut self,
        object: &Abstract,
        key: &Abstract,
        notation: Notation,
        span: &Span,
    ) -> Abstract {
        let (bindings, others) = object.split_bindings();
        let (mut sources, of_key) = (self.consume(&others), self.consume(key));
        // The script has put there all that such a map holds.
        sources.join(&if others.is_only(Kind::Map) { of_key.picking() } else { of_key });
        let mut found = self.member_of(&others, key, notation, span).with_sources(&sources);
        for binding in bindings {
            let more = match (binding, key.exact_texts()) {
                (Binding::Map(namespace), _) => {
                    self.call_map(namespace, MapMethod::Get, &Arguments::of([key]), Use::Kept, span)
                }
                (Binding::Request, Some(names)) => {
                    let getters = names.into_iter().filter_map(|name| RequestMethod::getter(name));
                    self.call_requests(getters.collect(), span)
                }
                (Binding::Request, None) => {
                    let getters =
                        RequestMethod::ALL.iter().filter(|(_, arity, _)| arity.contains(&0));
                    self.call_requests(getters.map(|(_, _, method)| *method).collect(), span)
                }
                (Binding::Log, _) => Scalar::Unknown.into(),
            };
            found.join(&more);
        }
        found
    }

    fn call_requests(&mut self, methods: Vec<RequestMethod>, span: &Span) -> Abstract {
        let none = Arguments::default();
        methods.into_iter().fold(Abstract::default(), |all, method| {
            all.or(&self.call_request(method, &none, span))
        })
    }
}

fn of_literal(literal: &Literal) -> Abstract {
    let has_address =
        matches!(literal, Literal::String(text) if is_address(text) || names_address(text));
    Abstract::from(scalar(literal)).with_sources(&Sources { has_address, ..Sources::default() })
}

fn scalar(literal: &Literal) -> Scalar {
    match literal {
        Literal::Null => Scalar::Null,
        Literal::String(text) => Scalar::of_literal(text),
        Literal::Number(Number::Integer(number)) => Scalar::Primitive(number.to_string().into()),
        Literal::Bool(truth) => Scalar::Primitive(truth.to_string().into()),
        Literal::Number(_) => Scalar::Unknown,
    }
}
