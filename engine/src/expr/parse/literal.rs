//! EL's numbers and strings.

use super::{Parse, Parser};
use crate::expr::ast::Expr;
use crate::expr::error::SyntaxError;
use crate::expr::value::Value;

impl Parser<'_> {
    pub(super) fn at_number(&self) -> bool {
        let rest = self.rest();
        rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit())
    }

    pub(super) fn number(&mut self) -> Parse<Expr> {
        let start = self.position;
        let whole = self.digits();
        if self.eat(".") {
            self.digits();
        }
        let before_exponent = self.position;
        if self.eat("e") || self.eat("E") {
            let _signed = self.eat("+") || self.eat("-");
            if self.digits() == 0 {
                // The start of `eq`.
                self.position = before_exponent;
            }
        }
        let written = &self.text[start..self.position];
        let value = if written.len() == whole {
            written.parse().ok().map(Value::Integer)
        } else {
            written.parse().ok().map(Value::Decimal)
        };
        value
            .map(Expr::Literal)
            .ok_or_else(|| SyntaxError::new(start..self.position, "the number is too large"))
    }

    fn digits(&mut self) -> usize {
        self.take_while(|c| c.is_ascii_digit()).len()
    }

    /// Parses a string. A variable in it is nested, but any other `${`, such as the `${name}` of a
    /// replacement, is text.
    pub(super) fn string(&mut self, quote: char) -> Parse<Expr> {
        let start = self.position;
        self.bump();
        let mut parts = Vec::new();
        let mut text = String::new();
        loop {
            if self.at_known_scope() {
                parts.push(Expr::authored(std::mem::take(&mut text)));
                parts.push(self.embedded()?);
                continue;
            }
            match self.bump() {
                None => {
                    return Err(SyntaxError::new(start..start + 1, "this string is never closed"));
                }
                Some(c) if c == quote => break,
                Some('\\') => text.push(self.escape()?),
                Some(c) => text.push(c),
            }
        }
        parts.push(Expr::authored(text));
        Ok(Expr::joined(parts))
    }

    fn escape(&mut self) -> Parse<char> {
        let start = self.position - 1;
        match self.bump() {
            Some(c @ ('\\' | '\'' | '"')) => Ok(c),
            Some('$') if self.at("{") || self.at("<") => Ok('$'),
            Some(c) => Err(SyntaxError::new(
                start..self.position,
                format!("`\\{c}` is not an escape of EL"),
            )
            .with_help(format!("for a regular expression, double the backslash: `\\\\{c}`"))),
            None => Err(self.unclosed()),
        }
    }
}
