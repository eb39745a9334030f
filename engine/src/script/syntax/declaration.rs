//! Imports, types, and the declarations of variables, functions and parameters.

use super::ast::{Expr, ExprKind, Literal, Parameter, Span, Statement, VariableId};
use super::names::RoutineKind;
use super::parser::{Import, Parser};
use super::tail::add_returns;
use super::token::{Kind, Parsed, problem};
use crate::script::class::{Class, Type};

const MODIFIERS: [&str; 7] = ["def", "var", "final", "static", "private", "protected", "public"];
const UNSUPPORTED_PRIMITIVES: [&str; 2] = ["float", "short"];
/// The most tokens that the parser looks at to tell a type from an expression.
const LONGEST_TYPE: usize = 64;

/// What stands before the name in a declaration.
#[derive(Clone, Copy)]
pub(super) struct Modifiers {
    pub(super) declared: Type,
    is_final: bool,
    is_field: bool,
}

impl<'a> Parser<'a> {
    pub(super) fn at_declaration(&self) -> bool {
        self.at("@") || self.at_modifier() || self.at_typed_name()
    }

    fn at_modifier(&self) -> bool {
        match self.peek() {
            Kind::Word("var") => self.ahead(1).identifier().is_some(),
            Kind::Word(word) => MODIFIERS.contains(word),
            _ => false,
        }
    }

    fn at_typed_name(&self) -> bool {
        self.type_length(0).is_some_and(|length| {
            self.ahead(length).identifier().is_some() || self.ahead(length).is("...")
        })
    }

    /// The tokens of what looks like a type, so far ahead. As in Groovy, a class has a capital.
    pub(super) fn type_length(&self, from: usize) -> Option<usize> {
        let mut name = self.ahead(from).identifier()?;
        let is_primitive =
            Type::primitive(name).is_some() || UNSUPPORTED_PRIMITIVES.contains(&name);
        let mut end = from + 1;
        while !is_primitive && self.ahead(end).is(".") && end < from + LONGEST_TYPE {
            name = self.ahead(end + 1).identifier()?;
            end += 2;
        }
        if !is_primitive && !name.starts_with(char::is_uppercase) {
            return None;
        }
        end += self.type_arguments_length(end).unwrap_or(0);
        while self.ahead(end).is("[") && self.ahead(end + 1).is("]") {
            end += 2;
        }
        Some(end - from)
    }

    fn type_arguments_length(&self, from: usize) -> Option<usize> {
        let mut open = 0usize;
        for length in 1..LONGEST_TYPE {
            match self.ahead(from + length - 1) {
                Kind::Symbol("<") => open += 1,
                Kind::Symbol(closers @ (">" | ">>" | ">>>")) => {
                    open = open.checked_sub(closers.len())?;
                }
                Kind::Word(_) | Kind::Symbol("," | "." | "?" | "[" | "]") if open > 0 => {}
                _ => return None,
            }
            if open == 0 {
                return Some(length);
            }
        }
        None
    }

    pub(super) fn parse_type(&mut self) -> Parsed<Type> {
        let single = match self.peek().identifier().and_then(Type::primitive) {
            Some(primitive) => {
                self.next += 1;
                primitive
            }
            None => Type::Class(self.class_name()?.unwrap_or(Class::Object)),
        };
        self.next += self.type_arguments_length(0).unwrap_or(0);
        let mut parsed = single;
        while self.at("[") && self.ahead(1).is("]") {
            self.next += 2;
            parsed = match parsed {
                Type::Class(class) | Type::Primitive(class) => Type::Array(class),
                _ => return Err(problem(self.span(), "an array of arrays is not supported")),
            };
        }
        Ok(parsed)
    }

    /// Reads a name with its dots. One that we do not have is noted, and gives `None`.
    pub(super) fn class_name(&mut self) -> Parsed<Option<Class>> {
        let start = self.span().start;
        let mut path = self.identifier()?.to_owned();
        while self.at(".") && self.ahead(1).identifier().is_some() {
            self.next += 1;
            path.extend([".", self.identifier()?]);
        }
        let class = self.class(&path);
        if class.is_none() {
            self.unknown_class(&path, self.since(start));
        }
        Ok(class)
    }

    pub(super) fn class(&self, path: &str) -> Option<Class> {
        match self.imports.get(path) {
            Some(Import::Class(class)) => Some(*class),
            Some(_) => None,
            None if path == "Map.Entry" => Some(Class::Entry),
            None => Class::named(path).or_else(|| Class::qualified(path)),
        }
    }

    pub(super) fn import(&mut self) -> Parsed<()> {
        let is_static = self.eat("static");
        let start = self.span().start;
        let mut last = self.identifier()?;
        let mut owner = "";
        while self.at(".") {
            owner = &self.source[self.since(start)];
            self.next += 1;
            last = match self.peek() {
                Kind::Word(word) => word,
                Kind::Symbol("*") => "*",
                _ => return Err(self.expected("a name")),
            };
            self.next += 1;
        }
        let path = &self.source[self.since(start)];
        let name = if self.eat("as") { self.identifier()? } else { last };
        let import = match Class::qualified(if is_static { owner } else { path }) {
            Some(class) if last == "*" => {
                self.static_imports.retain(|known| *known != class);
                self.static_imports.push(class);
                return Ok(());
            }
            Some(class) if is_static => Import::Member(class, last),
            Some(class) => Import::Class(class),
            None => Import::Unknown(path),
        };
        self.imports.insert(name, import);
        Ok(())
    }

    pub(super) fn modifiers(&mut self) -> Parsed<Modifiers> {
        let mut modifiers = Modifiers { declared: Type::ANY, is_final: false, is_field: false };
        loop {
            let start = self.span().start;
            if self.eat("@") {
                let is_field = self.class_name()? == Some(Class::Field);
                if !is_field || !self.names.is_at_top() {
                    let message = "the only annotation that is supported is `@Field`, at the top";
                    return Err(problem(self.since(start), message));
                }
                modifiers.is_field = true;
                self.skip_newline();
            } else if self.at_modifier() {
                modifiers.is_final |= self.at("final");
                self.next += 1;
            } else {
                break;
            }
        }
        if self.at_typed_name() {
            modifiers.declared = self.parse_type()?;
        }
        Ok(modifiers)
    }

    /// Declares variables or a function, and appends what is to run.
    pub(super) fn declaration(&mut self, block: &mut Vec<Statement>) -> Parsed<()> {
        let modifiers = self.modifiers()?;
        self.refuse_class()?;
        if self.at("(") {
            block.push(Statement::Expression(self.destructuring_declaration()?));
            return Ok(());
        }
        if self.ahead(1).is("(") {
            return self.function(modifiers.declared);
        }
        loop {
            let declaration = Statement::Expression(self.variable(modifiers)?);
            if modifiers.is_field { &mut self.fields } else { &mut *block }.push(declaration);
            if !self.eat(",") {
                return Ok(());
            }
            self.skip_newline();
        }
    }

    pub(super) fn refuse_class(&self) -> Parsed<()> {
        let defines_type = match self.peek() {
            Kind::Word("class" | "enum" | "interface") => true,
            Kind::Word("abstract" | "record" | "trait") => matches!(self.ahead(1), Kind::Word(_)),
            _ => false,
        };
        if defines_type {
            return Err(problem(
                self.span(),
                "a script cannot define a class; use maps and functions",
            ));
        }
        Ok(())
    }

    fn variable(&mut self, modifiers: Modifiers) -> Parsed<Expr> {
        let span = self.span();
        let name = self.identifier()?;
        let value = if self.eat_below("=") { Some(Box::new(self.command()?)) } else { None };
        let id = match modifiers.is_field {
            true => self.names.declare_field(name, modifiers.declared),
            false => self.declare(name, modifiers.declared, span.clone()),
        };
        if modifiers.is_final && value.is_some() {
            self.names.make_final(id);
        }
        Ok(self.finish(span.start, ExprKind::Declare(id, value)))
    }

    fn destructuring_declaration(&mut self) -> Parsed<Expr> {
        let start = self.span().start;
        let mut names = Vec::new();
        while self.eat(if names.is_empty() { "(" } else { "," }) {
            names.push((self.modifiers()?.declared, self.span(), self.identifier()?));
        }
        self.expect(")")?;
        self.expect("=")?;
        let value = Box::new(self.command()?);
        let variables =
            names.into_iter().map(|(declared, span, name)| self.declare(name, declared, span));
        let variables = variables.collect();
        Ok(self.finish(start, ExprKind::Destructure { variables, declares: true, value }))
    }

    pub(super) fn declare(&mut self, name: &'a str, declared: Type, span: Span) -> VariableId {
        if self.names.is_declared(name) && name != "_" {
            self.refuse(span, format!("a variable `{name}` is already declared here"), None);
        }
        self.names.declare(name, declared)
    }

    fn function(&mut self, returns: Type) -> Parsed<()> {
        if !self.names.is_at_top() {
            let message = "a function can only be defined at the top of the script; use a closure";
            return Err(problem(self.span(), message));
        }
        let name = self.identifier()?;
        let id = self.names.open_routine(RoutineKind::Function);
        self.functions.entry(name.to_owned()).or_default().push(id);
        self.names.routine().returns = returns;
        self.expect("(")?;
        self.parameters(")")?;
        if self.eat_below("throws") {
            while self.class_name().map(|_| self.eat(","))? {}
        }
        self.expect("{")?;
        self.routine_body()
    }

    /// Reads the parameters of the open routine, and the symbol after them.
    pub(super) fn parameters(&mut self, closer: &str) -> Parsed<()> {
        while !self.eat_below(closer) {
            if self.names.routine().is_variadic {
                return Err(self.expected(&format!("`{closer}`")));
            }
            if !self.names.routine().parameters.is_empty() {
                self.expect(",")?;
            }
            self.skip_newline();
            let mut declared = self.modifiers()?.declared;
            if self.eat("...") {
                let (Type::Class(class) | Type::Primitive(class)) = declared else {
                    return Err(problem(self.span(), "an array of arrays is not supported"));
                };
                declared = Type::Array(class);
            }
            let span = self.span();
            let name = self.identifier()?;
            let was_in_case = std::mem::replace(&mut self.is_in_case, closer == "->");
            let default = if self.eat("=") { Some(self.expression()?) } else { None };
            self.is_in_case = was_in_case;
            let is_last = self.at(closer);
            let variable = match name {
                "it" => self.names.declare(name, declared),
                _ => self.declare(name, declared, span),
            };
            let routine = self.names.routine();
            routine.is_variadic = is_last
                && default.is_none()
                && matches!(declared, Type::Array(class) if class != Class::Byte);
            routine.parameters.push(Parameter { variable, default });
        }
        Ok(())
    }

    /// Gives the open closure the parameter `it`.
    pub(super) fn implicit_parameter(&mut self) {
        let variable = self.names.declare("it", Type::ANY);
        let default = Some(Expr { kind: ExprKind::Literal(Literal::Null), span: self.span() });
        self.names.routine().parameters.push(Parameter { variable, default });
    }

    /// Reads the rest of the open routine with its `}`, and closes it.
    pub(super) fn routine_body(&mut self) -> Parsed<()> {
        let was_in_case = std::mem::take(&mut self.is_in_case);
        let body = self.statements()?;
        self.is_in_case = was_in_case;
        self.expect("}")?;
        self.close_routine(body);
        Ok(())
    }

    pub(super) fn close_routine(&mut self, mut body: Vec<Statement>) {
        let routine = self.names.routine();
        if routine.returns != Type::Void {
            add_returns(&mut body);
        }
        routine.body = body;
        self.names.close_routine();
    }
}
