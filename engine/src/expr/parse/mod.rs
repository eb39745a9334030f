//! Parsing templates.
//!
//! Variables and EL nest inside each other and split their text differently, so there is no
//! separate lexer: one [`Parser`] descends through both.

mod el;
mod literal;
mod resolve;
mod variable;

use std::ops::Range;

use super::ast::{Expr, Gap};
use super::error::{SyntaxError, Unsupported};
use super::limits;

type Parse<T> = Result<T, SyntaxError>;

const OPENERS: [&str; 3] = ["${", "#{", "$<"];

/// Splits a template into its leading text and the rest, and lists what it needs that is lacking.
pub(super) fn template(text: &str) -> Parse<(String, Vec<Expr>, Vec<Unsupported>)> {
    let mut parser = Parser { text, position: 0, outermost: 0, depth: 0, unsupported: Vec::new() };
    let prefix = parser.plain_text();
    let mut parts = Vec::new();
    while !parser.rest().is_empty() {
        parser.outermost = parser.position;
        parts.push(parser.embedded()?);
        parser.check_length()?;
        let following = parser.plain_text();
        if !following.is_empty() {
            parts.push(Expr::authored(following));
        }
    }
    Ok((prefix, parts, parser.unsupported))
}

struct Parser<'a> {
    text: &'a str,
    /// Invariant: on a character boundary of `text`.
    position: usize,
    /// Where the outermost open expression starts.
    outermost: usize,
    depth: usize,
    unsupported: Vec<Unsupported>,
}

impl<'a> Parser<'a> {
    /// Reads up to the next expression.
    fn plain_text(&mut self) -> String {
        let mut text = String::new();
        loop {
            text.push_str(self.take_while(|c| !matches!(c, '\\' | '$' | '#')));
            if self.at_expression() {
                return text;
            }
            match self.bump() {
                Some('\\') if OPENERS.iter().any(|opener| self.at(opener)) => {
                    text.extend(self.bump())
                }
                Some(c) => text.push(c),
                None => return text,
            }
        }
    }

    fn at_expression(&self) -> bool {
        self.at("${") || self.at("#{") || self.at_angle_variable()
    }

    /// Parses one level further in.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        if self.depth == limits::DEPTH {
            let message =
                format!("the expression is nested more than {} levels deep", limits::DEPTH);
            return Err(SyntaxError::new(self.next_token(), message));
        }
        self.check_length()?;
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn check_length(&self) -> Parse<()> {
        if self.position - self.outermost <= limits::SOURCE_BYTES {
            return Ok(());
        }
        let message = format!("the expression is longer than {} bytes", limits::SOURCE_BYTES);
        Err(SyntaxError::new(self.outermost..self.outermost + 2, message))
    }

    /// Records something that authgraph lacks, and gives the node that stands in for it.
    fn lacking(
        &mut self,
        range: Range<usize>,
        what: &str,
        help: Option<String>,
        operands: Vec<Expr>,
    ) -> Box<Gap> {
        let message = format!("{what} is not supported");
        let gap = Gap { message: message.as_str().into(), operands, scope: None };
        self.unsupported.push(Unsupported { range, message, help });
        Box::new(gap)
    }

    fn expected(&self, what: &str) -> SyntaxError {
        let token = self.next_token();
        match &self.text[token.clone()] {
            "" => self.unclosed(),
            found => SyntaxError::new(token, format!("expected {what}, found `{found}`")),
        }
    }

    fn unclosed(&self) -> SyntaxError {
        let range = self.outermost..self.outermost + 2;
        let opener = &self.text[range.clone()];
        SyntaxError::new(range, format!("this `{opener}` is never closed"))
            .with_help(format!("if it is meant as text, write `\\{opener}`"))
    }

    /// The next word, or else the next character.
    fn next_token(&self) -> Range<usize> {
        let length = match self.peek_word() {
            "" => self.peek().map_or(0, char::len_utf8),
            word => word.len(),
        };
        self.position..self.position + length
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn peek_word(&self) -> &'a str {
        leading(self.rest(), is_word_character)
    }

    fn at(&self, expected: &str) -> bool {
        self.rest().starts_with(expected)
    }

    fn bump(&mut self) -> Option<char> {
        self.peek().inspect(|c| self.position += c.len_utf8())
    }

    fn eat(&mut self, expected: &str) -> bool {
        let found = self.at(expected);
        if found {
            self.position += expected.len();
        }
        found
    }

    fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'a str {
        let taken = leading(self.rest(), accept);
        self.position += taken.len();
        taken
    }

    fn skip_space(&mut self) {
        self.take_while(|c| c.is_ascii_whitespace());
    }

    /// Takes `symbol` if it comes next after any white space, and otherwise takes nothing.
    fn eat_symbol(&mut self, symbol: &str) -> bool {
        let start = self.position;
        self.skip_space();
        let found = self.eat(symbol);
        if !found {
            self.position = start;
        }
        found
    }

    fn expect(&mut self, symbol: &str) -> Parse<()> {
        self.skip_space();
        if self.eat(symbol) {
            return Ok(());
        }
        let error = self.expected(&format!("`{symbol}`"));
        Err(match self.peek() {
            Some('=') => error.with_help("compare with `==`; an expression cannot assign"),
            Some('&') => error.with_help("write `&&` or `and`"),
            Some('|') => error.with_help("write `||` or `or`"),
            Some(':') => error.with_help("inside EL, write a variable as `scope['name']`"),
            _ => error,
        })
    }
}

fn leading(text: &str, accept: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !accept(c)).unwrap_or(text.len())]
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}
