//! The grammar of Java EL.

use std::ops::Range;

use super::{Parse, Parser, is_word_character, leading};
use crate::expr::ast::{Expr, Step};
use crate::expr::operator::{Binary, Unary};
use crate::expr::value::Value;

/// An identifier, and where it stands.
pub(super) struct Name<'a> {
    pub(super) text: &'a str,
    pub(super) range: Range<usize>,
}

/// An argument of a call, and where it stands.
pub(super) struct Argument {
    pub(super) expr: Expr,
    pub(super) range: Range<usize>,
}

/// What may follow a value.
pub(super) enum Suffix<'a> {
    Property(Name<'a>),
    Method(Name<'a>, Vec<Argument>),
    Index(Expr),
}

impl Suffix<'_> {
    pub(super) fn into_operands(self) -> Vec<Expr> {
        match self {
            Self::Property(_) => Vec::new(),
            Self::Method(_, arguments) => expressions(arguments),
            Self::Index(index) => vec![index],
        }
    }
}

pub(super) fn expressions(arguments: Vec<Argument>) -> Vec<Expr> {
    arguments.into_iter().map(|argument| argument.expr).collect()
}

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Parse<Expr> {
        self.skip_space();
        self.nested(|parser| match lambda_head(parser.rest()) {
            Some(length) => parser.lambda(length),
            None => parser.choice(),
        })
    }

    fn lambda(&mut self, head_length: usize) -> Parse<Expr> {
        let (start, known) = (self.position, self.unsupported.len());
        self.position += head_length;
        let body = self.expression()?;
        // Its parameters would each be reported as an unknown bean.
        self.unsupported.truncate(known);
        Ok(Expr::Unsupported(self.lacking(start..self.position, "a lambda", None, vec![body])))
    }

    fn choice(&mut self) -> Parse<Expr> {
        let condition = self.operations(0)?;
        if !self.eat_symbol("?") {
            return Ok(condition);
        }
        let then = self.expression()?;
        self.expect(":")?;
        Ok(Expr::Choice(Box::new([condition, then, self.expression()?])))
    }

    /// Parses operands joined by operators that bind more tightly than `floor`.
    fn operations(&mut self, floor: u8) -> Parse<Expr> {
        let first = self.unary()?;
        let mut rest = Vec::new();
        while let Some(operator) = self.binary_operator(floor) {
            self.check_length()?;
            rest.push((operator, self.operations(operator.precedence())?));
        }
        Ok(if rest.is_empty() { first } else { Expr::Operations(Box::new(first), rest) })
    }

    fn binary_operator(&mut self, floor: u8) -> Option<Binary> {
        let ahead = self.rest().trim_ascii_start();
        let word = leading(ahead, is_word_character);
        let (operator, length) = Binary::ALL.into_iter().find_map(|operator| {
            let symbol = Some(operator.symbol()).filter(|symbol| ahead.starts_with(symbol));
            let spelling = symbol.or(operator.word().filter(|known| *known == word))?;
            Some((operator, spelling.len()))
        })?;
        (operator.precedence() > floor).then(|| {
            self.skip_space();
            self.position += length;
            operator
        })
    }

    fn unary(&mut self) -> Parse<Expr> {
        self.skip_space();
        let token = self.next_token();
        let operator = match &self.text[token.clone()] {
            "!" | "not" => Unary::Not,
            "-" => Unary::Negate,
            "empty" => Unary::Empty,
            _ => return self.primary().and_then(|value| self.path(value)),
        };
        self.position = token.end;
        Ok(Expr::Unary(operator, Box::new(self.nested(Self::unary)?)))
    }

    fn primary(&mut self) -> Parse<Expr> {
        match self.peek() {
            _ if self.at_expression() => self.embedded(),
            _ if self.at_number() => self.number(),
            Some(quote @ ('\'' | '"')) => self.string(quote),
            Some('(') => self.parenthesised(),
            Some('[') => self.arguments("[", "]").map(expressions).map(Expr::List),
            Some('{') => self.set_or_map(),
            _ => self.word(),
        }
    }

    fn parenthesised(&mut self) -> Parse<Expr> {
        self.expect("(")?;
        let inner = self.expression()?;
        self.expect(")")?;
        Ok(inner)
    }

    fn set_or_map(&mut self) -> Parse<Expr> {
        let start = self.position;
        self.expect("{")?;
        let mut operands = Vec::new();
        while !self.eat_symbol("}") {
            if !operands.is_empty() && !self.eat_symbol(":") {
                self.expect(",")?;
            }
            operands.push(self.expression()?);
        }
        let help = Some("a list is written `[a, b]`".to_owned());
        Ok(Expr::Unsupported(self.lacking(start..self.position, "a set or map", help, operands)))
    }

    fn word(&mut self) -> Parse<Expr> {
        let word = self.peek_word();
        let value = match word {
            "true" => Value::Bool(true),
            "false" => Value::Bool(false),
            "null" => Value::Null,
            _ if Binary::ALL.iter().any(|operator| operator.word() == Some(word)) => {
                return Err(self.expected("a value"));
            }
            _ => return self.identifier("a value").and_then(|name| self.bean(name)),
        };
        self.position += word.len();
        Ok(Expr::Literal(value))
    }

    /// Applies any suffixes to `start`.
    fn path(&mut self, mut start: Expr) -> Parse<Expr> {
        let mut steps = Vec::new();
        while let Some(suffix) = self.suffix()? {
            self.check_length()?;
            if let Expr::Unsupported(gap) = &mut start {
                // One report is enough: nothing is known about what this suffix applies to.
                gap.operands.extend(suffix.into_operands());
                continue;
            }
            match self.step(suffix)? {
                Ok(step) => steps.push(step),
                Err(mut gap) => {
                    gap.operands.insert(0, path_of(start, std::mem::take(&mut steps)));
                    start = Expr::Unsupported(gap);
                }
            }
        }
        Ok(path_of(start, steps))
    }

    pub(super) fn suffix(&mut self) -> Parse<Option<Suffix<'a>>> {
        if self.eat_symbol("[") {
            let index = self.expression()?;
            self.expect("]")?;
            return Ok(Some(Suffix::Index(index)));
        }
        if !self.eat_symbol(".") {
            return Ok(None);
        }
        let name = self.identifier("a name")?;
        Ok(Some(if self.at_arguments() {
            Suffix::Method(name, self.arguments("(", ")")?)
        } else {
            Suffix::Property(name)
        }))
    }

    pub(super) fn at_arguments(&self) -> bool {
        self.rest().trim_ascii_start().starts_with('(')
    }

    pub(super) fn arguments(&mut self, opener: &str, closer: &str) -> Parse<Vec<Argument>> {
        self.expect(opener)?;
        let mut arguments = Vec::new();
        if self.eat_symbol(closer) {
            return Ok(arguments);
        }
        loop {
            self.skip_space();
            let start = self.position;
            let expr = self.expression()?;
            arguments.push(Argument { expr, range: start..self.position });
            if !self.eat_symbol(",") {
                return self.expect(closer).map(|()| arguments);
            }
        }
    }

    fn identifier(&mut self, what: &str) -> Parse<Name<'a>> {
        self.skip_space();
        let start = self.position;
        match self.take_while(is_word_character) {
            "" => Err(self.expected(what)),
            text => Ok(Name { text, range: start..self.position }),
        }
    }
}

fn path_of(start: Expr, steps: Vec<Step>) -> Expr {
    if steps.is_empty() { start } else { Expr::Path(Box::new(start), steps) }
}

/// The length of a leading `x ->` or `(x, y) ->`.
fn lambda_head(text: &str) -> Option<usize> {
    let after_parameters = match text.strip_prefix('(') {
        Some(list) => list
            .trim_start_matches(|c| is_word_character(c) || c == ',' || c == ' ')
            .strip_prefix(')')?,
        None => text.strip_prefix(is_word_character)?.trim_start_matches(is_word_character),
    };
    let body = after_parameters.trim_ascii_start().strip_prefix("->")?;
    Some(text.len() - body.len())
}
