//! A whole script, and its statements.

use super::ast::{
    Ast, Block, Catch, Expr, ForIn, Label, Loop, RoutineId, Statement, Switch, Try, VariableId,
};
use super::lexer;
use super::names::RoutineKind;
use super::parser::Parser;
use super::tail::add_returns;
use super::token::{Kind, Parsed, problem, with_help};
use crate::expr::Unsupported;
use crate::script::class::{Class, Type};
use crate::script::limits;

pub(in crate::script) fn parse(source: &str) -> Result<Ast, Vec<Unsupported>> {
    if source.len() > limits::SOURCE_BYTES {
        let message = format!("the script is longer than {} KiB", limits::SOURCE_BYTES >> 10);
        return Err(vec![*problem(0..0, message)]);
    }
    let tokens =
        lexer::tokens(source).map_err(|error| vec![hint_at_lost_newlines(source, *error)])?;
    let mut parser = Parser::new(source, tokens);
    match parser.script() {
        Ok(()) => parser.check_names(),
        Err(error) => parser.problems.push(hint_at_lost_newlines(source, *error)),
    }
    // Without its newline, a statement becomes the argument of the name that ends the one before.
    for problem in &mut parser.problems {
        if source[problem.range.end..].starts_with("  ") {
            *problem = with_newline_hint(source, problem.clone());
        }
    }
    if !parser.problems.is_empty() {
        parser.problems.sort_by_key(|problem| problem.range.start);
        return Err(parser.problems);
    }
    let Parser { names, functions, has_try, .. } = parser;
    Ok(Ast { routines: names.routines, functions, variables: names.variables, has_try })
}

fn hint_at_lost_newlines(source: &str, error: Unsupported) -> Unsupported {
    let is_likely = error.message.starts_with("expected") || source.contains("//");
    if is_likely && error.help.is_none() { with_newline_hint(source, error) } else { error }
}

/// XML turns each newline in an attribute into a space, and keeps the indentation after it.
fn with_newline_hint(source: &str, mut error: Unsupported) -> Unsupported {
    if !source.trim().contains('\n') {
        error.help = Some(
            "in an XML attribute, newlines become spaces: end each statement with `;` and write \
             comments as `/* */`, or put the script in a file"
                .to_owned(),
        );
    }
    error
}

impl<'a> Parser<'a> {
    fn script(&mut self) -> Parsed<()> {
        self.names.open_routine(RoutineKind::Function);
        let mut body = self.statements()?;
        if !matches!(self.peek(), Kind::End) {
            return Err(self.expected("a statement"));
        }
        add_returns(&mut body);
        self.fields.append(&mut body);
        self.names.routines[RoutineId::SCRIPT.0].body = std::mem::take(&mut self.fields);
        Ok(())
    }

    /// Reads up to a `}`, the next case, or the end.
    pub(super) fn statements(&mut self) -> Parsed<Block> {
        let mut block = Vec::new();
        loop {
            while matches!(self.peek(), Kind::Newline | Kind::Symbol(";")) {
                self.next += 1;
            }
            if self.at_end_of_block() {
                return Ok(block);
            }
            self.nested(|this| this.statement(&mut block))?;
            let follows_brace = self.source[..self.since(0).end].ends_with('}');
            if !self.at_end_of_statement() && !follows_brace {
                return Err(self.expected("the end of the statement"));
            }
        }
    }

    fn at_end_of_block(&self) -> bool {
        matches!(self.peek(), Kind::End | Kind::Symbol("}") | Kind::Word("case" | "default"))
    }

    fn at_end_of_statement(&self) -> bool {
        matches!(self.peek(), Kind::Newline | Kind::Symbol(";") | Kind::Word("else"))
            || self.at_end_of_block()
    }

    fn statement(&mut self, block: &mut Block) -> Parsed<()> {
        let name = self.peek().identifier().filter(|_| self.ahead(1).is(":"));
        if name.is_some() {
            self.next += 2;
            self.skip_newline();
        }
        self.refuse_class()?;
        if self.at_declaration() {
            return self.declaration(block);
        }
        let keyword = match *self.peek() {
            Kind::Word(word) | Kind::Symbol(word @ "{") => word,
            _ => "",
        };
        let parse: fn(&mut Self, Option<&'a str>) -> Parsed<Statement> = match keyword {
            "import" | "package" => {
                self.next += 1;
                return self.import();
            }
            "{" if !self.at_closure_with_parameters() => {
                |this, _| this.rest_of_block().map(Statement::Block)
            }
            "if" => |this, _| this.conditional(),
            "switch" if !self.at_switch_with_yield() => Self::switch,
            "while" => Self::while_loop,
            "do" => Self::do_loop,
            "for" => |this, name| this.scoped(|this| this.for_loop(name)),
            "try" => |this, _| this.attempt(),
            "break" => |this, _| this.jump("break").map(Statement::Break),
            "continue" => |this, _| this.jump("continue").map(Statement::Continue),
            "return" => |this, _| this.exit(),
            "yield" if self.names.routine_kind() == RoutineKind::Switch => |this, _| this.exit(),
            "throw" => |this, _| this.expression().map(Statement::Throw),
            "assert" => |this, _| this.assertion(),
            _ => {
                block.push(Statement::Expression(self.command()?));
                return Ok(());
            }
        };
        self.next += 1;
        block.push(parse(self, name)?);
        Ok(())
    }

    fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.names.open_block();
        let parsed = parse(self)?;
        self.names.close_block();
        Ok(parsed)
    }

    /// Reads what follows a `{`.
    fn rest_of_block(&mut self) -> Parsed<Block> {
        let block = self.scoped(Self::statements)?;
        self.expect("}")?;
        Ok(block)
    }

    fn block(&mut self) -> Parsed<Block> {
        self.expect("{")?;
        self.rest_of_block()
    }

    /// A block, or one statement.
    fn body(&mut self) -> Parsed<Block> {
        self.skip_newline();
        if self.at("{") {
            return self.block();
        }
        let mut block = Vec::new();
        if !self.at(";") {
            self.scoped(|this| this.nested(|this| this.statement(&mut block)))?;
        }
        Ok(block)
    }

    fn parenthesized(&mut self) -> Parsed<Expr> {
        self.expect("(")?;
        let expression = self.expression()?;
        self.expect(")")?;
        Ok(expression)
    }

    fn conditional(&mut self) -> Parsed<Statement> {
        let mut branches = Vec::new();
        loop {
            branches.push((self.parenthesized()?, self.body()?));
            let before = self.next;
            self.eat(";");
            if !self.eat_below("else") {
                self.next = before;
                return Ok(Statement::If { branches, otherwise: Vec::new() });
            }
            if !self.eat_below("if") {
                return Ok(Statement::If { branches, otherwise: self.body()? });
            }
        }
    }

    /// Such a switch is an expression, wherever it stands.
    fn at_switch_with_yield(&self) -> bool {
        let mut open = 0usize;
        for distance in 0.. {
            match self.ahead(distance) {
                Kind::Word("yield") => return true,
                Kind::Symbol("{" | "${") => open += 1,
                Kind::Symbol("}") if open > 1 => open -= 1,
                Kind::Symbol("}") | Kind::End => break,
                _ => {}
            }
        }
        false
    }

    /// Reads what follows `switch`, with colons or with arrows.
    pub(super) fn switch(&mut self, name: Option<&'a str>) -> Parsed<Statement> {
        let subject = self.parenthesized()?;
        self.expect("{")?;
        let label = self.names.open_target(name, false);
        let mut switch = Switch { label, subject, cases: Vec::new(), default: None };
        self.skip_newline();
        while self.eat("case") {
            self.is_in_case = true;
            let mut test = self.expression()?;
            while self.eat(",") {
                switch.cases.push((std::mem::replace(&mut test, self.expression()?), Vec::new()));
            }
            self.is_in_case = false;
            switch.cases.push((test, self.case_body(label)?));
        }
        if self.eat("default") {
            switch.default = Some(self.case_body(label)?);
        }
        self.expect("}")?;
        self.names.close_target();
        Ok(Statement::Switch(Box::new(switch)))
    }

    fn case_body(&mut self, switch: Label) -> Parsed<Block> {
        if !self.eat("->") {
            self.expect(":")?;
            return self.scoped(Self::statements);
        }
        let mut body = self.body()?;
        self.eat(";");
        self.skip_newline();
        body.push(Statement::Break(switch));
        Ok(body)
    }

    fn while_loop(&mut self, name: Option<&'a str>) -> Parsed<Statement> {
        let label = self.names.open_target(name, true);
        let (condition, body) = (Some(self.parenthesized()?), self.body()?);
        Ok(self.close_loop(Loop { label, is_do: false, condition, body, updates: Vec::new() }))
    }

    fn do_loop(&mut self, name: Option<&'a str>) -> Parsed<Statement> {
        let label = self.names.open_target(name, true);
        let body = self.body()?;
        self.eat(";");
        self.expect("while")?;
        let condition = Some(self.parenthesized()?);
        Ok(self.close_loop(Loop { label, is_do: true, condition, body, updates: Vec::new() }))
    }

    fn close_loop(&mut self, finished: Loop) -> Statement {
        self.names.close_target();
        Statement::Loop(Box::new(finished))
    }

    fn for_loop(&mut self, name: Option<&'a str>) -> Parsed<Statement> {
        self.expect("(")?;
        if self.at_for_in() {
            return self.for_in(name);
        }
        let mut block = Vec::new();
        if self.at_declaration() {
            self.declaration(&mut block)?;
        }
        block.extend(self.expressions_before(";")?.into_iter().map(Statement::Expression));
        let label = self.names.open_target(name, true);
        let condition = if self.at(";") { None } else { Some(self.expression()?) };
        self.expect(";")?;
        let (updates, body) = (self.expressions_before(")")?, self.body()?);
        block.push(self.close_loop(Loop { label, is_do: false, condition, body, updates }));
        Ok(Statement::Block(block))
    }

    fn at_for_in(&self) -> bool {
        let ends_names = |kind: &&Kind<'_>| {
            matches!(kind, Kind::Word("in") | Kind::Symbol(":" | "=" | ";" | "(" | ")") | Kind::End)
        };
        let after_names = (0..).map(|distance| self.ahead(distance)).find(ends_names);
        after_names.is_some_and(|kind| kind.is("in") || kind.is(":"))
    }

    fn for_in(&mut self, name: Option<&'a str>) -> Parsed<Statement> {
        let mut names = Vec::new();
        while names.is_empty() || (names.len() == 1 && self.eat(",")) {
            names.push((self.modifiers()?.declared, self.span(), self.identifier()?));
        }
        if !self.eat(":") {
            self.expect("in")?;
        }
        let source = self.expression()?;
        self.expect(")")?;
        let declared =
            names.into_iter().map(|(declared, span, name)| self.declare(name, declared, span));
        let declared: Vec<VariableId> = declared.collect();
        let (variable, index) =
            (declared[declared.len() - 1], declared.get(1).map(|_| declared[0]));
        let label = self.names.open_target(name, true);
        let body = self.body()?;
        self.names.close_target();
        Ok(Statement::ForIn(Box::new(ForIn { label, index, variable, source, body })))
    }

    /// Reads expressions with commas between them, and the symbol after them.
    fn expressions_before(&mut self, closer: &str) -> Parsed<Vec<Expr>> {
        let mut expressions = Vec::new();
        while !self.eat(closer) {
            if !expressions.is_empty() {
                self.expect(",")?;
            }
            expressions.push(self.expression()?);
        }
        Ok(expressions)
    }

    fn attempt(&mut self) -> Parsed<Statement> {
        self.has_try = true;
        let mut attempt = Try { body: self.block()?, catches: Vec::new(), finally: Vec::new() };
        while self.eat_below("catch") {
            attempt.catches.push(self.scoped(Self::catch)?);
        }
        if self.eat_below("finally") {
            self.names.open_finally();
            attempt.finally = self.block()?;
            self.names.close_finally();
        } else if attempt.catches.is_empty() {
            return Err(self.expected("`catch` or `finally`"));
        }
        Ok(Statement::Try(Box::new(attempt)))
    }

    fn catch(&mut self) -> Parsed<Catch> {
        self.expect("(")?;
        while self.eat("final") || self.eat("def") {}
        let mut classes = Vec::new();
        if self.ahead(1).is(")") {
            classes.push(Class::Exception);
        } else {
            while self.class_name().map(|class| classes.extend(class)).map(|()| self.eat("|"))? {}
        }
        let span = self.span();
        let name = self.identifier()?;
        let variable = self.declare(name, Type::ANY, span);
        self.expect(")")?;
        Ok(Catch { classes, variable, body: self.block()? })
    }

    fn jump(&mut self, keyword: &str) -> Parsed<Label> {
        let start = self.since(0).end - keyword.len();
        let name = if self.at_end_of_statement() { None } else { Some(self.identifier()?) };
        self.names.target(name, keyword == "continue").ok_or_else(|| {
            let help = "within a closure, `return` goes on with the next element";
            let stray = problem(self.since(start), format!("this `{keyword}` is in no such loop"));
            with_help(stray, help)
        })
    }

    fn exit(&mut self) -> Parsed<Statement> {
        let value = if self.at_end_of_statement() { None } else { Some(self.expression()?) };
        Ok(Statement::Return(value))
    }

    fn assertion(&mut self) -> Parsed<Statement> {
        let condition = self.expression()?;
        let has_message = self.eat_below(":") || self.eat(",");
        let message = if has_message { Some(Box::new(self.expression()?)) } else { None };
        Ok(Statement::Assert { condition, message })
    }
}
