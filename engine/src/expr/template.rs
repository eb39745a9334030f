//! Text with expressions in it.

use std::fmt;
use std::sync::Arc;

use super::ast::Expr;
use super::composition::{self, Composition};
use super::condition::{self, Condition};
use super::error::{EvalError, SyntaxError, Unsupported};
use super::eval::Evaluator;
use super::parse;
use super::reads::{self, Read};
use super::scope::Variables;
use super::text::Text;

/// Text with `${...}` and `#{...}` in it, parsed once. Cloning is cheap.
#[derive(Clone)]
pub struct Template(Arc<Parsed>);

struct Parsed {
    source: Box<str>,
    /// The text before the first expression, without escapes.
    prefix: Text,
    /// The first expression and all that follows it.
    rest: Vec<Expr>,
    unsupported: Vec<Unsupported>,
}

impl Template {
    /// Parses `text`, resolves its functions and compiles its literal regular expressions.
    pub fn parse(text: &str) -> Result<Self, SyntaxError> {
        let (prefix, rest, unsupported) = parse::template(text)?;
        Ok(Self(Arc::new(Parsed {
            source: text.into(),
            prefix: Text::authored(prefix),
            rest,
            unsupported,
        })))
    }

    /// A template that renders as `text`, whatever that holds. The result counts as authored.
    pub fn literal(text: &str) -> Self {
        Self(Arc::new(Parsed {
            source: text.into(),
            prefix: Text::authored(text),
            rest: Vec::new(),
            unsupported: Vec::new(),
        }))
    }

    /// The text as it was written.
    pub fn source(&self) -> &str {
        &self.0.source
    }

    /// What it renders as, if it has no expression.
    pub fn as_literal(&self) -> Option<&str> {
        self.0.rest.is_empty().then(|| self.literal_prefix())
    }

    /// The text before the first expression. Every rendering starts with it.
    pub fn literal_prefix(&self) -> &str {
        self.0.prefix.as_str()
    }

    /// The parts that need something authgraph lacks. Evaluating one of them is an error.
    #[doc(hidden)]
    pub fn unsupported(&self) -> &[Unsupported] {
        &self.0.unsupported
    }

    /// Every variable that a rendering may read, on any branch.
    #[doc(hidden)]
    pub fn reads(&self) -> Vec<Read> {
        reads::collect(&self.0.rest)
    }

    /// Evaluates the expressions and joins them with the text between them.
    #[doc(hidden)]
    pub fn render(&self, variables: &dyn Variables) -> Result<Text, EvalError> {
        Evaluator::new(variables).append(self.0.prefix.clone(), &self.0.rest)
    }

    /// Whether text outside any expression, as in `${a} == 1`, makes it hold as a condition.
    /// One word alone, such as `true`, is taken to be meant.
    #[doc(hidden)]
    pub fn holds_by_mistake(&self) -> bool {
        if let Some(text) = self.as_literal() {
            return !text.trim().chars().all(char::is_alphanumeric);
        }
        let mut texts = self.0.rest.iter().filter_map(Expr::as_literal);
        let is_written = |text: &str| !text.trim().is_empty();
        is_written(self.literal_prefix()) || self.0.rest.len() > 1 && texts.any(is_written)
    }

    /// Evaluates a condition. It holds unless, trimmed, it is empty or `false` in any letter case.
    #[doc(hidden)]
    pub fn holds(&self, variables: &dyn Variables) -> Result<bool, EvalError> {
        Ok(is_truthy(self.render(variables)?.as_str()))
    }

    /// When it [holds](Self::holds), as a formula.
    #[doc(hidden)]
    pub fn condition(&self) -> Condition<'_> {
        Condition::of(self)
    }

    /// Whether it renders as `true` just when it holds, and else as `false` or nothing.
    #[doc(hidden)]
    pub fn is_predicate(&self) -> bool {
        let is_alone = self.literal_prefix().is_empty();
        matches!(&self.0.rest[..], [expr] if is_alone && condition::is_predicate(expr))
    }

    /// What a rendering is made from.
    #[doc(hidden)]
    pub fn composition(&self) -> Composition<'_> {
        composition::of_template(self.literal_prefix(), &self.0.rest)
    }

    /// Whether it only puts variables and text together, and computes nothing from them.
    #[doc(hidden)]
    pub fn only_joins(&self) -> bool {
        self.0.rest.iter().all(|part| matches!(part, Expr::Literal(_) | Expr::Variable(_)))
    }

    /// Its one expression, if there is nothing else but spaces.
    pub(super) fn only_expression(&self) -> Option<&Expr> {
        let is_space = |text: &str| text.trim().is_empty();
        let mut parts = self.0.rest.iter().filter(|part| !part.as_literal().is_some_and(is_space));
        let first = parts.next()?;
        (is_space(self.literal_prefix()) && parts.next().is_none()).then_some(first)
    }
}

pub(super) fn is_truthy(text: &str) -> bool {
    let text = text.trim();
    !text.is_empty() && !text.eq_ignore_ascii_case("false")
}

impl fmt::Debug for Template {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Template").field(&self.source()).finish()
    }
}
