//! What the text of a template is made from, so that review can tell who chooses and who learns it.

use super::address::{is_subaddress, names_address};
use super::ast::{Call, Expr, Filter, Search, Segment, Step, Variable};
use super::operator::{Binary, Unary};
use super::scope::Scope;
use super::value::Value;

/// What a value is made from. `V` names a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Composed<V> {
    /// Nothing: it is empty.
    Empty,
    /// Text that the flow's author wrote.
    Fixed,
    /// Such text, which names a recipient whatever is joined to it.
    Address,
    /// A variable.
    Variable(V),
    /// Any variable of a scope, since the name is computed.
    AnyOf(Scope),
    /// What authgraph cannot evaluate.
    Unknown,
    /// All of these.
    Joined(Vec<Self>),
    /// One of some options.
    Either {
        /// The options.
        options: Vec<Self>,
        /// What decides between them.
        by: Box<Self>,
    },
    /// Whether a value is set, is empty, or is some fixed text. That does not give it away.
    Presence(Box<Self>),
}

/// What a template is made from.
pub type Composition<'t> = Composed<(Scope, &'t str)>;

impl<V> Composed<V> {
    /// The same with something else in place of each variable.
    pub fn substitute<W>(self, replace: &mut impl FnMut(V) -> Composed<W>) -> Composed<W> {
        let mut all =
            |parts: Vec<Self>| parts.into_iter().map(|part| part.substitute(replace)).collect();
        match self {
            Self::Empty => Composed::Empty,
            Self::Fixed => Composed::Fixed,
            Self::Address => Composed::Address,
            Self::Unknown => Composed::Unknown,
            Self::AnyOf(scope) => Composed::AnyOf(scope),
            Self::Variable(variable) => replace(variable),
            Self::Joined(parts) => Composed::Joined(all(parts)),
            Self::Either { options, by } => {
                Composed::Either { options: all(options), by: Box::new(by.substitute(replace)) }
            }
            Self::Presence(inner) => Composed::Presence(Box::new(inner.substitute(replace))),
        }
    }

    /// Calls `visit` with each part that has no parts itself.
    pub fn for_each_leaf(&self, visit: &mut impl FnMut(&Self)) {
        match self {
            Self::Joined(parts) => parts.iter().for_each(|part| part.for_each_leaf(visit)),
            Self::Either { options, by } => {
                options.iter().chain([&**by]).for_each(|part| part.for_each_leaf(visit));
            }
            Self::Presence(inner) => inner.for_each_leaf(visit),
            leaf => visit(leaf),
        }
    }

    /// The variables, by name, of which it can tell more than their presence.
    pub fn disclosed(&self) -> Vec<&V> {
        match self {
            Self::Variable(variable) => vec![variable],
            Self::Joined(parts) => parts.iter().flat_map(Self::disclosed).collect(),
            Self::Either { options, by } => {
                options.iter().chain([&**by]).flat_map(Self::disclosed).collect()
            }
            _ => Vec::new(),
        }
    }

    fn presence(self) -> Self {
        Self::Presence(Box::new(self))
    }
}

pub(super) fn of_template<'t>(prefix: &str, parts: &'t [Expr]) -> Composition<'t> {
    let texts =
        Vec::from_iter([prefix].into_iter().chain(parts.iter().filter_map(Expr::as_literal)));
    let subaddress = texts.windows(2).any(|pair| is_subaddress(pair[0], pair[1]));
    let prefix = (!prefix.is_empty()).then(|| of_text(prefix));
    let all = prefix.into_iter().chain(parts.iter().map(of));
    Composed::Joined(all.chain(subaddress.then_some(Composed::Address)).collect())
}

fn of_text<'t>(text: &str) -> Composition<'t> {
    if names_address(text) { Composed::Address } else { Composed::Fixed }
}

/// For an expression of which only the truth is used.
pub(super) fn of_test(expr: &Expr) -> Composition<'_> {
    if matches!(expr, Expr::Variable(_)) { of(expr).presence() } else { of(expr) }
}

pub(super) fn of_equality<'t>(left: &'t Expr, right: &'t Expr) -> Composition<'t> {
    match (left, right) {
        (variable @ Expr::Variable(_), Expr::Literal(_))
        | (Expr::Literal(_), variable @ Expr::Variable(_)) => of(variable).presence(),
        _ => all([left, right]),
    }
}

pub(super) fn of_operations<'t>(first: &'t Expr, rest: &'t [(Binary, Expr)]) -> Composition<'t> {
    let (head, tail) = match rest {
        [(Binary::Equal | Binary::NotEqual, right), tail @ ..] => (of_equality(first, right), tail),
        _ => (of(first), rest),
    };
    Composed::Joined(std::iter::once(head).chain(tail.iter().map(|(_, right)| of(right))).collect())
}

fn all<'t>(exprs: impl IntoIterator<Item = &'t Expr>) -> Composition<'t> {
    Composed::Joined(exprs.into_iter().map(of).collect())
}

fn of(expr: &Expr) -> Composition<'_> {
    match expr {
        Expr::Literal(Value::Null) => Composed::Empty,
        Expr::Literal(value) if value.is_empty() => Composed::Empty,
        Expr::Literal(_) => expr.as_literal().map_or(Composed::Fixed, of_text),
        Expr::Variable(variable) => of_variable(variable),
        Expr::IsSet(variable) => of_variable(variable).presence(),
        Expr::VariableOr(variable, default) => with_default(of_variable(variable), default),
        Expr::Filtered(variable, filter) => of_filter(of_variable(variable), filter),
        Expr::Joined(parts) | Expr::List(parts) => all(parts),
        Expr::Unary(Unary::Empty, operand) => of_test(operand),
        Expr::Unary(_, operand) => of(operand),
        Expr::Operations(first, rest) => of_operations(first, rest),
        Expr::Choice(operands) => {
            let [condition, then, otherwise] = &**operands;
            let options = vec![of(then), of(otherwise)];
            Composed::Either { options, by: Box::new(of_test(condition)) }
        }
        Expr::Call(call) => of_call(call),
        Expr::Path(start, steps) => of_path(start, steps),
        Expr::Unsupported(gap) => {
            let scope = gap.scope.iter().map(|&(scope, _)| Composed::AnyOf(scope));
            let operands = gap.operands.iter().map(of);
            Composed::Joined(scope.chain(operands).chain([Composed::Unknown]).collect())
        }
    }
}

fn of_variable(variable: &Variable) -> Composition<'_> {
    match variable.name.as_literal() {
        Some(name) => Composed::Variable((variable.scope, name)),
        None => Composed::Joined(vec![Composed::AnyOf(variable.scope), of(&variable.name)]),
    }
}

fn with_default<'t>(value: Composition<'t>, default: &'t Expr) -> Composition<'t> {
    Composed::Either { options: vec![value, of(default)], by: Box::new(Composed::Empty) }
}

fn of_call(call: &Call) -> Composition<'_> {
    match (call.function.name, call.arguments.as_slice()) {
        (name, [value, default]) if name.starts_with("default") => with_default(of(value), default),
        (_, [value]) if call.function.tests_presence() => of_test(value),
        (_, arguments) => all(arguments),
    }
}

fn of_path<'t>(start: &'t Expr, steps: &'t [Step]) -> Composition<'t> {
    match steps {
        [Step::Method(call)] if call.function.tests_presence() => return of_test(start),
        [Step::Method(call)] if call.function.name == "equals" && call.arguments.len() == 1 => {
            return of_equality(start, &call.arguments[0]);
        }
        _ => {}
    }
    let operands = steps.iter().flat_map(|step| match step {
        Step::Index(index) => std::slice::from_ref(index),
        Step::Method(call) => &call.arguments,
    });
    all(std::iter::once(start).chain(operands))
}

fn of_filter<'t>(input: Composition<'t>, filter: &'t Filter) -> Composition<'t> {
    let mut tested = vec![input];
    if let Search::Composed(segments) = &filter.search {
        tested.extend(nested(segments).map(of));
    }
    let Some(output) = &filter.output else { return Composed::Joined(tested) };
    let mut parts = Vec::from_iter(nested(output).map(of));
    let copies_input = output.iter().any(|segment| match segment {
        Segment::Written(pattern) => pattern.has_group(),
        Segment::Nested(_) => false,
    });
    if copies_input {
        parts.extend(tested);
        return Composed::Joined(parts);
    }
    parts.push(Composed::Fixed);
    let options = vec![Composed::Joined(parts), Composed::Empty];
    Composed::Either { options, by: Box::new(Composed::Joined(tested)) }
}

fn nested<T>(segments: &[Segment<T>]) -> impl Iterator<Item = &Expr> {
    segments.iter().filter_map(|segment| match segment {
        Segment::Nested(expr) => Some(expr),
        Segment::Written(_) => None,
    })
}
