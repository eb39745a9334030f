//! A template as a formula, so that review can tell which conditions agree.

use std::fmt::Write;

use super::ast::{Call, Expr, Filter, Search, Segment, Step, Variable};
use super::composition::{self, Composition};
use super::eval::Evaluator;
use super::operator::{Binary, Unary};
use super::regex::Replacement;
use super::scope::{Scope, Variables};
use super::template::{Template, is_truthy};
use super::value::Value;

/// When a template holds.
pub enum Condition<'t> {
    /// A part that has no `and`, `or` or `not` at its top.
    Test(Test<'t>),
    /// The opposite.
    Not(Box<Condition<'t>>),
    /// All of these.
    All(Vec<Condition<'t>>),
    /// One of these.
    Any(Vec<Condition<'t>>),
}

/// A part of a condition that is not taken further apart.
#[derive(Clone, Copy)]
pub struct Test<'t>(pub(super) Subject<'t>);

#[derive(Clone, Copy)]
pub(super) enum Subject<'t> {
    /// Text and expressions together.
    Whole(&'t Template),
    /// Its text holds unless it is empty or `false`.
    Text(&'t Expr),
    /// Operations, whose result is converted as EL converts an operand of `and`.
    Boolean(&'t Expr, &'t [(Binary, Expr)]),
    /// A comparison, with `==` in place of a `!=`.
    Equal(&'t Expr, &'t Expr),
}

impl<'t> Condition<'t> {
    pub(super) fn of(template: &'t Template) -> Self {
        match template.only_expression() {
            Some(expr) => Self::of_text(expr),
            None => Self::Test(Test(Subject::Whole(template))),
        }
    }

    fn of_text(expr: &'t Expr) -> Self {
        if let Expr::Choice(operands) = expr
            && let [condition, Expr::Literal(then), Expr::Literal(otherwise)] = &**operands
        {
            let holds = |value: &Value| {
                value.clone().into_text().is_ok_and(|text| is_truthy(text.as_str()))
            };
            return match (holds(then), holds(otherwise)) {
                (true, false) => Self::of_boolean(condition),
                (false, true) => Self::of_boolean(condition).negated(),
                (true, true) => Self::All(Vec::new()),
                (false, false) => Self::Any(Vec::new()),
            };
        }
        if is_predicate(expr) {
            Self::of_boolean(expr)
        } else {
            Self::Test(Test(Subject::Text(expr)))
        }
    }

    fn of_boolean(expr: &'t Expr) -> Self {
        match expr {
            Expr::Unary(Unary::Not, operand) => Self::of_boolean(operand).negated(),
            Expr::Operations(first, rest) => Self::of_operations(first, rest),
            _ => Self::Test(Test(Subject::Boolean(expr, &[]))),
        }
    }

    fn of_operations(first: &'t Expr, rest: &'t [(Binary, Expr)]) -> Self {
        let is_logical = |operator| matches!(operator, Binary::And | Binary::Or);
        let last_other = rest.iter().rposition(|&(operator, _)| !is_logical(operator));
        let (head, logical) = rest.split_at(last_other.map_or(0, |index| index + 1));
        let equal = |right| Self::Test(Test(Subject::Equal(first, right)));
        let mut whole = match head {
            [] => Self::of_boolean(first),
            [(Binary::Equal, right)] => equal(right),
            [(Binary::NotEqual, right)] => equal(right).negated(),
            _ => Self::Test(Test(Subject::Boolean(first, head))),
        };
        for run in logical.chunk_by(|one, other| one.0 == other.0) {
            let operands = run.iter().map(|(_, operand)| Self::of_boolean(operand));
            let parts = std::iter::once(whole).chain(operands).collect();
            whole = if run[0].0 == Binary::And { Self::All(parts) } else { Self::Any(parts) };
        }
        whole
    }

    fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    /// Its tests, from left to right.
    pub fn tests(&self) -> Vec<Test<'t>> {
        match self {
            Self::Test(test) => vec![*test],
            Self::Not(inner) => inner.tests(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::tests).collect(),
        }
    }
}

/// Whether an expression gives a boolean, or null for a method of a variable that is not set.
pub(super) fn is_predicate(expr: &Expr) -> bool {
    match expr {
        Expr::IsSet(_) | Expr::Unary(Unary::Not | Unary::Empty, _) => true,
        Expr::Operations(_, rest) => rest.last().is_some_and(|(last, _)| last.gives_boolean()),
        Expr::Call(call) => call.function.is_predicate(),
        Expr::Path(_, steps) => {
            matches!(steps.last(), Some(Step::Method(call)) if call.function.is_predicate())
        }
        _ => false,
    }
}

impl<'t> Test<'t> {
    /// Whether it holds, unless that is an error.
    pub fn holds(&self, variables: &dyn Variables) -> Option<bool> {
        let mut evaluator = Evaluator::new(variables);
        match self.0 {
            Subject::Whole(template) => template.holds(variables).ok(),
            Subject::Text(expr) => Some(is_truthy(evaluator.text(expr).ok()?.as_str())),
            Subject::Boolean(first, rest) => evaluator.operations(first, rest).ok()?.to_bool().ok(),
            Subject::Equal(left, right) => {
                let (left, right) = (evaluator.value(left).ok()?, evaluator.value(right).ok()?);
                Binary::Equal.apply(left, right).ok()?.to_bool().ok()
            }
        }
    }

    /// The variable and the text, if it holds just when the one is the other.
    pub fn as_equality(&self) -> Option<(Scope, &'t str, &'t str)> {
        let (left, right) = match self.0 {
            Subject::Equal(left, right) => (left, right),
            Subject::Boolean(Expr::Path(receiver, steps), []) => match steps.as_slice() {
                [Step::Method(call)] if call.function.name == "equals" => {
                    (&**receiver, call.arguments.first()?)
                }
                _ => return None,
            },
            _ => return None,
        };
        let ordered = |variable: &'t Expr, text: &'t Expr| match variable {
            Expr::Variable(variable) => {
                Some((variable.scope, variable.name.as_literal()?, text.as_literal()?))
            }
            _ => None,
        };
        ordered(left, right).or_else(|| ordered(right, left))
    }

    /// The outcome that it has only if its one variable is not set or is empty, if there is one.
    pub fn outcome_of_blank(&self) -> Option<bool> {
        let is_variable = |expr: &Expr| matches!(expr, Expr::Variable(_));
        let is_blank = |expr: &Expr| matches!(expr, Expr::Literal(value) if value.is_empty());
        let of_function = |call: &Call| match call.function.name {
            "isEmpty" => Some(true),
            "isNotEmpty" => Some(false),
            _ => None,
        };
        match self.0 {
            Subject::Boolean(Expr::Unary(Unary::Empty, operand), []) => {
                is_variable(operand).then_some(true)
            }
            Subject::Boolean(Expr::Call(call), []) => match call.arguments.as_slice() {
                [only] if is_variable(only) => of_function(call),
                _ => None,
            },
            Subject::Boolean(Expr::Path(receiver, steps), []) => match steps.as_slice() {
                [Step::Method(call)] if is_variable(receiver) => of_function(call),
                _ => None,
            },
            Subject::Equal(left, right) => {
                let holds = |one, other| is_variable(one) && is_blank(other);
                (holds(left, right) || holds(right, left)).then_some(true)
            }
            _ => None,
        }
    }

    /// Whether it is a method's result, which is null if the method's variable is not set.
    pub fn may_give_null(&self) -> bool {
        matches!(self.0, Subject::Boolean(Expr::Path(..), []))
    }

    /// What its outcome is made from.
    pub fn composition(&self) -> Composition<'t> {
        match self.0 {
            Subject::Whole(template) => template.composition(),
            Subject::Text(expr) | Subject::Boolean(expr, []) => composition::of_test(expr),
            Subject::Boolean(first, rest) => composition::of_operations(first, rest),
            Subject::Equal(left, right) => composition::of_equality(left, right),
        }
    }

    /// A text that two tests share only if they agree whenever their variables do. `spell` gives
    /// a variable's one spelling.
    pub fn canonical_form(&self, spell: &dyn Fn(Scope, &str) -> String) -> String {
        if let Some((scope, name, text)) = self.as_equality() {
            return format!("{} == {text:?}", spell(scope, name));
        }
        let mut printer = Printer { text: String::new(), spell };
        match self.0 {
            Subject::Whole(template) => return format!("whole {:?}", template.source()),
            Subject::Text(expr) => printer.node("text", [expr]),
            Subject::Boolean(first, rest) => printer.operations(first, rest),
            Subject::Equal(left, right) => printer.node("==", [left, right]),
        }
        printer.text
    }
}

pub(super) fn is_fixed(output: &[Segment<Replacement>]) -> bool {
    output.iter().all(|segment| matches!(segment, Segment::Written(text) if !text.has_group()))
}

/// Writes an expression so that no two trees look alike.
struct Printer<'a> {
    text: String,
    spell: &'a dyn Fn(Scope, &str) -> String,
}

impl Printer<'_> {
    fn word(&mut self, word: impl std::fmt::Debug) {
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{word:?} ");
    }

    fn node<'e>(&mut self, name: &str, children: impl IntoIterator<Item = &'e Expr>) {
        self.group(name, |printer| children.into_iter().for_each(|child| printer.expr(child)));
    }

    fn group(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        self.text.push('(');
        self.word(name);
        content(self);
        self.text.push(')');
    }

    fn expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Literal(value) => {
                let text = value.to_java_string().unwrap_or_default();
                self.word((value.kind(), text.as_str()));
            }
            Expr::Variable(variable) => self.variable(variable),
            Expr::IsSet(variable) => self.group("set", |printer| printer.variable(variable)),
            Expr::VariableOr(variable, default) => self.group("default", |printer| {
                printer.variable(variable);
                printer.expr(default);
            }),
            Expr::Filtered(variable, filter) => self.group("filter", |printer| {
                printer.variable(variable);
                printer.filter(filter);
            }),
            Expr::Joined(parts) => self.node("joined", parts),
            Expr::List(items) => self.node("list", items),
            Expr::Unary(operator, operand) => self.node(operator.symbol(), [&**operand]),
            Expr::Operations(first, rest) => self.operations(first, rest),
            Expr::Choice(operands) => self.node("?:", operands.iter()),
            Expr::Call(call) => self.call(call),
            Expr::Path(start, steps) => self.group("path", |printer| {
                printer.expr(start);
                for step in steps {
                    match step {
                        Step::Index(index) => printer.node("[]", [index]),
                        Step::Method(call) => printer.call(call),
                    }
                }
            }),
            Expr::Unsupported(gap) => self.node(&gap.message, &gap.operands),
        }
    }

    fn operations(&mut self, first: &Expr, rest: &[(Binary, Expr)]) {
        self.group("operations", |printer| {
            printer.expr(first);
            rest.iter().for_each(|(operator, right)| printer.node(operator.symbol(), [right]));
        });
    }

    fn call(&mut self, call: &Call) {
        // `Integer.valueOf` and `String.valueOf` differ only in where they stand in the library.
        self.node(&format!("{:p}", call.function), &call.arguments);
    }

    fn variable(&mut self, variable: &Variable) {
        match variable.name.as_literal() {
            Some(name) => self.word((self.spell)(variable.scope, name)),
            None => self.node(variable.scope.name(), [&variable.name]),
        }
    }

    fn filter(&mut self, filter: &Filter) {
        match &filter.search {
            Search::Compiled(regex) => self.word(regex.source()),
            Search::Composed(segments) => self.segments("search", segments),
        }
        if let Some(output) = &filter.output {
            self.segments("output", output);
        }
    }

    fn segments(&mut self, name: &str, segments: &[Segment<impl std::fmt::Debug>]) {
        self.group(name, |printer| {
            for segment in segments {
                match segment {
                    Segment::Written(written) => printer.word(written),
                    Segment::Nested(expr) => printer.expr(expr),
                }
            }
        });
    }
}
