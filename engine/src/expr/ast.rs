//! The parsed form of an expression, with every name resolved.
//!
//! Runs of operators and of method calls are flat lists. A tree is therefore only as deep as its
//! source is nested, which the parser limits, and walking or dropping it cannot overflow the stack.

use std::ops::Range;

use super::library::Function;
use super::operator::{Binary, Unary};
use super::regex::{Regex, Replacement};
use super::scope::Scope;
use super::text::Text;
use super::value::Value;

pub(super) enum Expr {
    Literal(Value),
    /// A variable's value, or null.
    Variable(Box<Variable>),
    /// Whether a variable is set.
    IsSet(Box<Variable>),
    /// A variable's value, or else the expression's.
    VariableOr(Box<Variable>, Box<Expr>),
    Filtered(Box<Variable>, Box<Filter>),
    /// Text with nested expressions in it.
    Joined(Vec<Expr>),
    List(Vec<Expr>),
    Unary(Unary, Box<Expr>),
    /// Operators applied from left to right. The parser has settled their precedence.
    Operations(Box<Expr>, Vec<(Binary, Expr)>),
    /// A condition, and the values for true and for false.
    Choice(Box<[Expr; 3]>),
    Call(Call),
    /// A value and what is applied to it, as in `a.split(',')[0].trim()`.
    Path(Box<Expr>, Vec<Step>),
    Unsupported(Box<Gap>),
}

impl Expr {
    pub(super) fn authored(text: impl Into<String>) -> Self {
        Self::Literal(Value::Text(Text::authored(text)))
    }

    /// The concatenation of `parts`, which is a literal if it can be.
    pub(super) fn joined(mut parts: Vec<Expr>) -> Self {
        parts.retain(|part| part.as_literal() != Some(""));
        match parts.as_slice() {
            [] => Self::authored(""),
            [only] if only.as_literal().is_some() => parts.swap_remove(0),
            _ => Self::Joined(parts),
        }
    }

    /// The content of a string literal.
    pub(super) fn as_literal(&self) -> Option<&str> {
        match self {
            Self::Literal(Value::Text(text)) => Some(text.as_str()),
            _ => None,
        }
    }
}

pub(super) struct Variable {
    pub(super) scope: Scope,
    pub(super) name: Expr,
    pub(super) range: Range<usize>,
}

/// The `:filter:pattern` of a variable.
pub(super) struct Filter {
    pub(super) search: Search,
    /// Without one, the result is the first group, or else the whole match.
    pub(super) output: Option<Vec<Segment<Replacement>>>,
}

pub(super) enum Search {
    Compiled(Regex),
    /// Holds nested expressions, so it is compiled for each evaluation.
    Composed(Vec<Segment<String>>),
}

/// A stretch of a filter or its pattern. Only what was written there is syntax.
pub(super) enum Segment<T> {
    Written(T),
    Nested(Expr),
}

pub(super) enum Step {
    Index(Expr),
    Method(Call),
}

pub(super) struct Call {
    pub(super) function: &'static Function,
    pub(super) arguments: Vec<Expr>,
    /// The first argument, if it is a literal and the function takes a regular expression.
    pub(super) regex: Option<Box<Regex>>,
}

/// Stands in for something that authgraph lacks, and keeps what static analysis needs of it.
pub(super) struct Gap {
    pub(super) message: Box<str>,
    pub(super) operands: Vec<Expr>,
    /// A scope that is used as a whole, and where.
    pub(super) scope: Option<(Scope, Range<usize>)>,
}
