//! Where the parser stands, and what it has found so far.

use std::collections::HashMap;

use super::ast::{Block, Expr, ExprKind, Literal, RoutineId, Span};
use super::names::Names;
use super::token::{Kind, Parsed, Token, problem, with_help};
use crate::expr::{Text, Unsupported};
use crate::script::class::Class;
use crate::script::limits::{self, Budget};
use crate::script::string::Str;

pub(super) struct Parser<'a> {
    pub(super) source: &'a str,
    /// The last is [`Kind::End`].
    tokens: Vec<Token<'a>>,
    pub(super) next: usize,
    depth: usize,
    /// How far down the tree that is being built reaches.
    deepest: usize,
    /// The token at which a call without parentheses may start.
    pub(super) command_start: usize,
    /// Whether an arrow ends the expression, as after `case`, and makes no lambda.
    pub(super) is_in_case: bool,
    pub(super) names: Names<'a>,
    pub(super) functions: HashMap<String, Vec<RoutineId>>,
    /// Each call of a function: its name, and how many arguments it has, if that is known.
    pub(super) calls: Vec<(&'a str, Option<usize>, Span)>,
    /// What each imported name stands for, if we have that.
    pub(super) imports: HashMap<&'a str, Import<'a>>,
    /// The classes of `import static X.*`.
    pub(super) static_imports: Vec<Class>,
    /// The declarations with `@Field`, which run before all else.
    pub(super) fields: Block,
    /// Counts the names that a closure's delegate would be asked for.
    pub(super) free_names: usize,
    pub(super) has_try: bool,
    /// For compiling the regular expressions that are literals.
    pub(super) budget: Budget,
    /// What is well-formed but not supported. Parsing goes on after these.
    pub(super) problems: Vec<Unsupported>,
}

#[derive(Clone, Copy)]
pub(super) enum Import<'a> {
    Class(Class),
    Member(Class, &'a str),
    /// With its whole name.
    Unknown(&'a str),
}

impl<'a> Parser<'a> {
    pub(super) fn new(source: &'a str, tokens: Vec<Token<'a>>) -> Self {
        Self {
            source,
            tokens,
            next: 0,
            depth: 0,
            deepest: 0,
            command_start: 0,
            is_in_case: false,
            names: Names::new(),
            functions: HashMap::new(),
            calls: Vec::new(),
            imports: HashMap::new(),
            static_imports: Vec::new(),
            fields: Vec::new(),
            free_names: 0,
            has_try: false,
            budget: Budget::new(),
            problems: Vec::new(),
        }
    }

    pub(super) fn peek(&self) -> &Kind<'a> {
        self.ahead(0)
    }

    pub(super) fn ahead(&self, distance: usize) -> &Kind<'a> {
        &self.token(self.next + distance).kind
    }

    pub(super) fn span(&self) -> Span {
        self.token(self.next).span.clone()
    }

    /// From `start` to the end of the last token that was taken.
    pub(super) fn since(&self, start: usize) -> Span {
        start..self.token(self.next.saturating_sub(1)).span.end.max(start)
    }

    pub(super) fn at(&self, text: &str) -> bool {
        self.peek().is(text)
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.next += usize::from(found);
        found
    }

    /// Like [`Self::eat`], also at the start of the next line.
    pub(super) fn eat_below(&mut self, text: &str) -> bool {
        if matches!(self.peek(), Kind::Newline) && self.ahead(1).is(text) {
            self.next += 1;
        }
        self.eat(text)
    }

    pub(super) fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat_below(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(super) fn skip_newline(&mut self) {
        self.next += usize::from(matches!(self.peek(), Kind::Newline));
    }

    pub(super) fn identifier(&mut self) -> Parsed<&'a str> {
        let name = self.peek().identifier().ok_or_else(|| self.expected("a name"))?;
        self.next += 1;
        Ok(name)
    }

    pub(super) fn expected(&self, wanted: &str) -> Box<Unsupported> {
        let found = match self.peek() {
            Kind::Word(word) => format!("`{word}`"),
            Kind::Symbol(symbol) => format!("`{symbol}`"),
            Kind::Number(_) => "a number".to_owned(),
            Kind::String(_) | Kind::OpenQuote | Kind::CloseQuote => "a string".to_owned(),
            Kind::Newline => "the end of the line".to_owned(),
            Kind::End => "the end of the script".to_owned(),
        };
        problem(self.span(), format!("expected {wanted}, found {found}"))
    }

    /// Parses one level further down.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = self.deepest;
        self.deepest = self.depth;
        self.depth += 1;
        self.wrap()?;
        let parsed = parse(self);
        self.depth -= 1;
        self.deepest = self.deepest.max(outer);
        parsed
    }

    /// Notes that what was parsed on this level is put below a new node.
    pub(super) fn wrap(&mut self) -> Parsed<()> {
        self.deepest += 1;
        if self.deepest > limits::NESTING {
            let message = format!("the script is nested more than {} levels deep", limits::NESTING);
            return Err(problem(self.span(), message));
        }
        Ok(())
    }

    pub(super) fn finish(&self, start: usize, kind: ExprKind) -> Expr {
        Expr { kind, span: self.since(start) }
    }

    /// Notes something that is not supported, and gives what stands in for it.
    pub(super) fn refuse(&mut self, span: Span, message: String, help: Option<String>) -> ExprKind {
        if !self.has_enough_problems() {
            let found = problem(span, message);
            self.problems.push(*help.into_iter().fold(found, with_help));
        }
        ExprKind::Literal(Literal::Null)
    }

    pub(super) fn has_enough_problems(&self) -> bool {
        self.problems.len() >= limits::PROBLEMS
    }

    fn token(&self, index: usize) -> &Token<'a> {
        &self.tokens[index.min(self.tokens.len() - 1)]
    }
}

pub(super) fn string_literal(text: impl Into<String>, span: Span) -> Expr {
    Expr { kind: ExprKind::Literal(Literal::String(Str::new(Text::authored(text)))), span }
}
