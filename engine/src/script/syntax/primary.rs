//! Operands: literals, closures, and the calls, properties and subscripts that follow them.

use super::ast::{
    Expr, ExprKind, Item, Literal, MapItem, Member, MethodCall, Navigation, Notation, Statement,
};
use super::names::RoutineKind;
use super::parser::{Parser, string_literal};
use super::token::{Kind, Parsed, problem, with_help};
use crate::script::class::Type;

/// The most tokens that the parser looks at to find a lambda's arrow.
const LONGEST_PARAMETERS: usize = 128;

impl Parser<'_> {
    pub(super) fn postfix(&mut self) -> Parsed<Expr> {
        let is_command = self.next == self.command_start;
        let mut operand = self.primary(is_command)?;
        loop {
            let start = operand.span.start;
            let dot = [".", "?.", "*."].into_iter().find(|dot| self.eat_below(dot));
            let kind = match (dot, self.peek()) {
                (Some("."), _) => self.member(operand, Navigation::Plain, is_command),
                (Some("?."), _) => self.member(operand, Navigation::Safe, is_command),
                (Some(_), _) => self.member(operand, Navigation::Spread, is_command),
                (None, Kind::Symbol("[")) => self.subscript(operand, Navigation::Plain),
                (None, Kind::Symbol("?[")) => self.subscript(operand, Navigation::Safe),
                (None, Kind::Symbol("(")) => self.invocation(operand, false),
                (None, Kind::Symbol(".&" | "::" | ".@")) => {
                    let refusal =
                        problem(self.span(), "a reference to a method or field is not supported");
                    return Err(with_help(refusal, "write a closure, such as `{ it.trim() }`"));
                }
                _ => return Ok(operand),
            }?;
            self.wrap()?;
            operand = self.finish(start, kind);
        }
    }

    fn primary(&mut self, is_command: bool) -> Parsed<Expr> {
        let start = self.span().start;
        let kind = match self.peek() {
            _ if self.at_lambda() => self.lambda(),
            Kind::Word("null") => self.literal(Literal::Null),
            Kind::Word("true") => self.literal(Literal::Bool(true)),
            Kind::Word("false") => self.literal(Literal::Bool(false)),
            Kind::Number(number) => self.literal(Literal::Number(number.clone())),
            Kind::String(_) | Kind::OpenQuote => return self.string(),
            Kind::Symbol("(") => self.group(),
            Kind::Symbol("[") => self.collection(),
            Kind::Symbol("{") => self.closure(),
            Kind::Word("new") => self.construction(),
            Kind::Word("switch") => self.switch_expression(),
            other if other.identifier().is_some() => self.name(is_command),
            _ => Err(self.expected("an expression")),
        }?;
        Ok(self.finish(start, kind))
    }

    fn literal(&mut self, literal: Literal) -> Parsed<ExprKind> {
        self.next += 1;
        Ok(ExprKind::Literal(literal))
    }

    fn group(&mut self) -> Parsed<ExprKind> {
        self.expect("(")?;
        let inner = self.expression()?;
        self.expect(")")?;
        Ok(inner.kind)
    }

    fn string(&mut self) -> Parsed<Expr> {
        let start = self.span().start;
        if let Some(plain) = self.text() {
            return Ok(plain);
        }
        self.next += 1;
        let mut parts = Vec::new();
        loop {
            parts.extend(self.text());
            if !self.eat("${") {
                self.next += 1;
                return Ok(self.finish(start, ExprKind::Interpolation(parts)));
            }
            if self.at("->") {
                return Err(problem(self.span(), "a closure in a string is not supported"));
            }
            parts.push(self.expression()?);
            self.expect("}")?;
        }
    }

    fn text(&mut self) -> Option<Expr> {
        let Kind::String(text) = self.peek() else { return None };
        let literal = string_literal(text.clone(), self.span());
        self.next += 1;
        Some(literal)
    }

    /// A list or a map.
    fn collection(&mut self) -> Parsed<ExprKind> {
        let start = self.span().start;
        self.expect("[")?;
        if self.eat(":") {
            return self.expect("]").map(|()| ExprKind::Map(Vec::new()));
        }
        match self.items(Some("]"))? {
            (items, entries) if entries.is_empty() => Ok(ExprKind::List(items)),
            (items, entries) if items.is_empty() => Ok(ExprKind::Map(entries)),
            _ => Err(problem(
                self.since(start),
                "this mixes elements of a list with entries of a map",
            )),
        }
    }

    /// Reads elements and `key: value` entries with commas between them, and then the closer.
    fn items(&mut self, closer: Option<&str>) -> Parsed<(Vec<Item>, Vec<MapItem>)> {
        let was_in_case = std::mem::take(&mut self.is_in_case);
        let (mut items, mut entries) = (Vec::new(), Vec::new());
        while !closer.is_some_and(|closer| self.at(closer)) {
            let is_spread = self.eat("*");
            if is_spread && self.eat(":") {
                entries.push(MapItem::Spread(self.expression()?));
            } else {
                let value = self.word_as_key().map_or_else(|| self.expression(), Ok)?;
                if !is_spread && self.eat(":") {
                    entries.push(MapItem::Entry(value, self.expression()?));
                } else {
                    items.push(Item { value, is_spread });
                }
            }
            if !self.eat(",") {
                break;
            }
            self.skip_newline();
        }
        self.is_in_case = was_in_case;
        closer.map(|closer| self.expect(closer)).transpose()?;
        Ok((items, entries))
    }

    fn word_as_key(&mut self) -> Option<Expr> {
        match *self.peek() {
            Kind::Word("null" | "true" | "false") => None,
            Kind::Word(word) if self.ahead(1).is(":") => {
                self.next += 1;
                Some(string_literal(word, self.since(self.since(0).end - word.len())))
            }
            _ => None,
        }
    }

    /// Whether arguments follow a name. A command needs no parentheses around them.
    pub(super) fn at_arguments(&self, is_command: bool) -> bool {
        match self.peek() {
            Kind::Symbol("(" | "{") => true,
            Kind::Number(_) | Kind::String(_) | Kind::OpenQuote => is_command,
            Kind::Symbol("!" | "~") | Kind::Word("new" | "switch") => is_command,
            other => is_command && other.identifier().is_some(),
        }
    }

    /// Named arguments become a map in front, and closures that follow go to the end.
    pub(super) fn arguments(&mut self, is_command: bool) -> Parsed<Vec<Item>> {
        let start = self.span().start;
        let (mut arguments, named) = match self.peek() {
            Kind::Symbol("(") => {
                self.next += 1;
                self.items(Some(")"))?
            }
            Kind::Symbol("{") => Default::default(),
            _ if is_command => self.items(None)?,
            _ => return Err(self.expected("`(`")),
        };
        if !named.is_empty() {
            self.wrap()?;
            arguments.insert(0, self.finish(start, ExprKind::Map(named)).into());
        }
        while self.at("{") {
            let start = self.span().start;
            let closure = self.nested(Self::closure)?;
            arguments.push(self.finish(start, closure).into());
        }
        Ok(arguments)
    }

    /// Reads what follows a dot.
    fn member(
        &mut self,
        object: Expr,
        navigation: Navigation,
        is_command: bool,
    ) -> Parsed<ExprKind> {
        self.skip_newline();
        let key = match *self.peek() {
            Kind::Word(word) => {
                let key = string_literal(word, self.span());
                self.next += 1;
                key
            }
            Kind::String(_) | Kind::OpenQuote | Kind::Symbol("(") => {
                self.nested(|this| this.primary(false))?
            }
            _ => return Err(self.expected("a name")),
        };
        if !self.at_arguments(is_command) {
            return Ok(self.property(Member {
                object,
                key,
                notation: Notation::Property,
                navigation,
            }));
        }
        let free_names = self.free_names;
        let arguments = self.arguments(is_command)?;
        let call = MethodCall { object, name: "", arguments, navigation };
        Ok(self.method(call, &key, self.free_names > free_names))
    }

    fn subscript(&mut self, object: Expr, navigation: Navigation) -> Parsed<ExprKind> {
        let start = self.span().start;
        self.next += 1;
        let (mut items, entries) = self.items(Some("]"))?;
        if items.is_empty() || !entries.is_empty() {
            return Err(problem(self.since(start), "a subscript needs an index or a key"));
        }
        let is_single = items.len() == 1;
        let key = match items.pop_if(|item| is_single && !item.is_spread) {
            Some(single) => single.value,
            None => self.finish(start, ExprKind::List(items)),
        };
        Ok(ExprKind::Member(Box::new(Member {
            object,
            key,
            notation: Notation::Subscript,
            navigation,
        })))
    }

    /// A call of whatever `callee` gives.
    pub(super) fn invocation(&mut self, callee: Expr, is_command: bool) -> Parsed<ExprKind> {
        Ok(call_of(callee, self.arguments(is_command)?))
    }

    fn construction(&mut self) -> Parsed<ExprKind> {
        self.expect("new")?;
        let (start, problems) = (self.span().start, self.problems.len());
        let target = self.parse_type()?;
        let span = self.since(start);
        let (Type::Class(class), true) = (target, self.at("(")) else {
            let refusal = problem(span, "`new` is supported only with a class and parentheses");
            return Err(with_help(
                refusal,
                "for an array, write a list such as `['a', 'b'] as String[]`",
            ));
        };
        let is_known = self.problems.len() == problems;
        let arguments = self.arguments(false)?;
        if !is_known {
            return Ok(ExprKind::Literal(Literal::Null));
        }
        Ok(self.static_call(class, "new", arguments, span))
    }

    fn closure(&mut self) -> Parsed<ExprKind> {
        let has_parameters = self.at_closure_with_parameters();
        self.expect("{")?;
        let id = self.names.open_routine(RoutineKind::Closure);
        if has_parameters {
            self.parameters("->")?;
        } else {
            self.implicit_parameter();
        }
        self.routine_body()?;
        Ok(ExprKind::Closure(id))
    }

    /// Whether an arrow comes before anything that no list of parameters can hold.
    pub(super) fn at_closure_with_parameters(&self) -> bool {
        let first = 1 + usize::from(matches!(self.ahead(1), Kind::Newline));
        let (mut has_default, mut open) = (false, 0usize);
        for distance in first.. {
            match self.ahead(distance) {
                Kind::End => break,
                Kind::Symbol("(" | "[" | "?[" | "{" | "${") if has_default => open += 1,
                Kind::Symbol(")" | "]" | "}") if open > 0 => open -= 1,
                _ if open > 0 => {}
                Kind::Symbol("->") => return true,
                Kind::Newline
                    if self.ahead(distance - 1).is(",") || self.ahead(distance + 1).is("->") => {}
                Kind::Newline | Kind::Symbol(";" | "}") => break,
                Kind::Symbol("=") if self.ahead(first).is("def") && !has_default => break,
                Kind::Symbol("=") => has_default = true,
                _ if has_default => {}
                Kind::Word("def" | "final") => {}
                Kind::Symbol("," | "." | "..." | "[" | "]" | "?" | "<" | ">" | ">>") => {}
                other if other.identifier().is_some() => {}
                _ => break,
            }
        }
        false
    }

    fn at_lambda(&self) -> bool {
        if self.is_in_case {
            return false;
        }
        if !self.at("(") {
            return self.ahead(1).is("->") && self.peek().identifier().is_some();
        }
        let is_parameter =
            |distance: &usize| matches!(self.ahead(*distance), Kind::Word(_) | Kind::Symbol(","));
        let closer = 1 + (1..LONGEST_PARAMETERS).take_while(is_parameter).count();
        self.ahead(closer).is(")") && self.ahead(closer + 1).is("->")
    }

    fn lambda(&mut self) -> Parsed<ExprKind> {
        let id = self.names.open_routine(RoutineKind::Closure);
        if self.eat("(") {
            self.parameters(")")?;
            self.expect("->")?;
        } else {
            self.parameters("->")?;
        }
        if self.eat_below("{") {
            self.routine_body()?;
        } else {
            let value = self.expression()?;
            self.close_routine(vec![Statement::Expression(value)]);
        }
        Ok(ExprKind::Closure(id))
    }

    /// As in Groovy, this is a closure that is called at once.
    fn switch_expression(&mut self) -> Parsed<ExprKind> {
        let span = self.span();
        self.expect("switch")?;
        let id = self.names.open_routine(RoutineKind::Switch);
        let switch = self.nested(|this| this.switch(None))?;
        self.close_routine(vec![switch]);
        Ok(call_of(Expr { kind: ExprKind::Closure(id), span }, Vec::new()))
    }
}

fn call_of(object: Expr, arguments: Vec<Item>) -> ExprKind {
    let navigation = Navigation::Plain;
    ExprKind::Method(Box::new(MethodCall { object, name: "call", arguments, navigation }))
}
