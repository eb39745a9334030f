//! Finding the variables that an expression may read.

use std::collections::HashSet;
use std::ops::Range;

use super::ast::{Expr, Filter, Search, Segment, Step, Variable};
use super::operator::{Binary, Unary};
use super::scope::Scope;
use super::value::Value;

/// A place where a template may read a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Read {
    /// The variable's scope.
    pub scope: Scope,
    /// Its name. `None` stands for any name: it is computed, or the whole scope is used.
    pub name: Option<String>,
    /// The bytes of the template that read it.
    pub range: Range<usize>,
    /// Whether the author has allowed for the variable not being set: this read tests for that,
    /// gives a default, or depends on such a test.
    pub tolerates_absence: bool,
}

pub(super) fn collect(parts: &[Expr]) -> Vec<Read> {
    let mut reads = Reads(Vec::new());
    reads.all(parts);
    reads.0
}

/// What the surrounding expression does about a variable that is not set.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Absence {
    Tolerated,
    Unexpected,
}

struct Reads(Vec<Read>);

impl Reads {
    fn all<'a>(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        for expr in exprs {
            self.visit(expr, Absence::Unexpected);
        }
    }

    fn visit(&mut self, expr: &Expr, absence: Absence) {
        match expr {
            Expr::Literal(_) => {}
            Expr::Variable(variable) => self.variable(variable, absence),
            Expr::IsSet(variable) => self.variable(variable, Absence::Tolerated),
            Expr::VariableOr(variable, default) => {
                self.variable(variable, Absence::Tolerated);
                self.visit(default, absence);
            }
            Expr::Filtered(variable, filter) => {
                self.variable(variable, absence);
                self.filter(filter);
            }
            Expr::Joined(parts) | Expr::List(parts) => self.all(parts),
            Expr::Unary(Unary::Empty, operand) => self.visit(operand, Absence::Tolerated),
            Expr::Unary(_, operand) => self.visit(operand, Absence::Unexpected),
            Expr::Operations(first, rest) => self.operations(first, rest),
            Expr::Choice(operands) => {
                let [condition, then, otherwise] = &**operands;
                let start = self.0.len();
                self.visit(condition, Absence::Unexpected);
                let test = start..self.0.len();
                self.visit(then, absence);
                self.visit(otherwise, absence);
                self.guard(test);
            }
            Expr::Call(call) => match call.arguments.split_first() {
                Some((first, rest)) if call.function.handles_absence() => {
                    self.visit(first, Absence::Tolerated);
                    self.all(rest);
                }
                _ => self.all(&call.arguments),
            },
            Expr::Path(start, steps) => {
                // Null passes through methods, so a test of the result covers the start.
                self.visit(start, absence);
                for step in steps {
                    match step {
                        Step::Index(index) => self.all([index]),
                        Step::Method(call) => self.all(&call.arguments),
                    }
                }
            }
            Expr::Unsupported(gap) => {
                if let Some((scope, range)) = gap.scope.clone() {
                    self.0.push(Read { scope, name: None, range, tolerates_absence: true });
                }
                self.all(&gap.operands);
            }
        }
    }

    fn variable(&mut self, variable: &Variable, absence: Absence) {
        self.0.push(Read {
            scope: variable.scope,
            name: variable.name.as_literal().map(str::to_owned),
            range: variable.range.clone(),
            tolerates_absence: absence == Absence::Tolerated,
        });
        self.all([&variable.name]);
    }

    fn filter(&mut self, filter: &Filter) {
        if let Search::Composed(segments) = &filter.search {
            self.nested(segments);
        }
        self.nested(filter.output.as_deref().unwrap_or_default());
    }

    fn nested<T>(&mut self, segments: &[Segment<T>]) {
        for segment in segments {
            if let Segment::Nested(expr) = segment {
                self.all([expr]);
            }
        }
    }

    fn operations(&mut self, first: &Expr, rest: &[(Binary, Expr)]) {
        let against = |operator: Binary, other: &Expr| match (operator, other) {
            (Binary::Equal | Binary::NotEqual, Expr::Literal(Value::Null)) => Absence::Tolerated,
            _ => Absence::Unexpected,
        };
        let start = self.0.len();
        let next = rest.first();
        self.visit(
            first,
            next.map_or(Absence::Unexpected, |(operator, right)| against(*operator, right)),
        );
        for (operator, right) in rest {
            let test = start..self.0.len();
            self.visit(right, against(*operator, first));
            if matches!(operator, Binary::And | Binary::Or) {
                self.guard(test);
            }
        }
    }

    /// Marks the reads after `test` as tolerant, where `test` checks that same variable.
    fn guard(&mut self, test: Range<usize>) {
        let (before, guarded) = self.0.split_at_mut(test.end);
        let tested: HashSet<_> = before
            .iter()
            .skip(test.start)
            .filter(|read| read.tolerates_absence && read.name.is_some())
            .map(|read| (read.scope, read.name.as_deref()))
            .collect();
        for read in guarded {
            read.tolerates_absence |= tested.contains(&(read.scope, read.name.as_deref()));
        }
    }
}
