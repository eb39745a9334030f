//! Giving the names in EL their meaning: scopes, classes, functions and methods.

use std::ops::{Range, RangeInclusive};

use super::el::{Argument, Name, Suffix, expressions};
use super::{Parse, Parser};
use crate::expr::ast::{Call, Expr, Gap, Step, Variable};
use crate::expr::error::{SyntaxError, did_you_mean};
use crate::expr::library::{self, Function, Special, request};
use crate::expr::regex::{Anchoring, Regex, Replacement};
use crate::expr::scope::Scope;

/// What a name stands for, or the gap where authgraph lacks it.
type Resolved<T> = Result<T, Box<Gap>>;

/// What a method of a scope does.
#[derive(Clone, Copy)]
enum Access {
    /// Reads the variable that the first argument names. A second argument is the default.
    Value(Scope),
    /// Tests whether the variable that the argument names is set.
    Presence,
    /// Reads this variable.
    Getter(&'static str),
    /// Gives this variable and the arguments to a function.
    Test(&'static str, &'static Function),
}

type ScopeMethod = (&'static str, RangeInclusive<usize>, Access);

fn methods_of(scope: Scope) -> Vec<ScopeMethod> {
    let getter = |method, variable| (method, 0..=0, Access::Getter(variable));
    let test = |variable, function: &'static Function| {
        (function.name, function.arity.clone(), Access::Test(variable, function))
    };
    let mut methods = vec![
        ("get", 1..=1, Access::Value(scope)),
        ("getProperty", 1..=2, Access::Value(scope)),
        ("getOrDefault", 2..=2, Access::Value(scope)),
        ("containsKey", 1..=1, Access::Presence),
    ];
    match scope {
        Scope::Litdict => methods.push(("getString", 1..=1, Access::Value(scope))),
        Scope::Response => {
            methods.extend([getter("getStatus", "status"), getter("getError", "error")])
        }
        Scope::Request => methods.extend([
            ("getHttpHeader", 1..=1, Access::Value(Scope::Header)),
            getter("getUserId", "userId"),
            getter("getLoginId", "loginId"),
            getter("getMethod", "method"),
            getter("getRequiredRoles", "requiredRoles"),
            getter("getActualRoles", "actualRoles"),
            getter("getAuthLevel", "authLevel"),
            getter("getResource", "resource"),
            getter("getCurrentResource", "currentResource"),
            getter("getClientAddress", "clientAddress"),
            getter("getLanguage", "language"),
            getter("getDomain", "domain"),
            test("actualRoles", &request::HAS_ROLE),
            test("enrolled", &request::IS_ENROLLED),
            test("clientAddress", &request::IN_NETWORK),
        ]),
        _ => {}
    }
    methods
}

impl<'a> Parser<'a> {
    /// Parses the use of the scope, class or unknown bean that was just named.
    pub(super) fn bean(&mut self, name: Name<'a>) -> Parse<Expr> {
        let resolved = match Scope::from_name(name.text) {
            Some(scope) => self.scope_member(scope, name.range.start)?,
            None if library::classes().any(|class| class == name.text) => {
                self.class_member(&name)?
            }
            None => Err(self.unknown_bean(name)?),
        };
        Ok(resolved.unwrap_or_else(Expr::Unsupported))
    }

    /// Resolves a suffix of a value.
    pub(super) fn step(&mut self, suffix: Suffix<'a>) -> Parse<Resolved<Step>> {
        match suffix {
            Suffix::Index(index) => Ok(Ok(Step::Index(index))),
            Suffix::Method(name, arguments) => {
                let what = format!("the method `{}`", name.text);
                Ok(self.call(library::METHODS, &what, name, arguments)?.map(Step::Method))
            }
            Suffix::Property(name) => {
                let is_method = library::METHODS.iter().any(|method| method.name == name.text);
                let help = is_method.then(|| format!("did you mean `{}()`?", name.text));
                Ok(Err(self.lacking(
                    name.range,
                    &format!("the property `{}`", name.text),
                    help,
                    Vec::new(),
                )))
            }
        }
    }

    fn unknown_bean(&mut self, name: Name<'a>) -> Parse<Box<Gap>> {
        if self.at_arguments() {
            let operands = expressions(self.arguments("(", ")")?);
            return Ok(self.lacking(
                name.range,
                &format!("the function `{}`", name.text),
                None,
                operands,
            ));
        }
        let help = did_you_mean(name.text, Scope::spellings().chain(library::classes()));
        Ok(self.lacking(name.range, &format!("the bean `{}`", name.text), help, Vec::new()))
    }

    fn class_member(&mut self, class: &Name<'a>) -> Parse<Resolved<Expr>> {
        match self.suffix()? {
            Some(Suffix::Method(name, arguments)) => {
                let what = format!("the function `{}.{}`", class.text, name.text);
                Ok(self
                    .call(library::functions_of(class.text), &what, name, arguments)?
                    .map(Expr::Call))
            }
            other => {
                let operands = other.map(Suffix::into_operands).unwrap_or_default();
                let what = format!("this use of `{}`", class.text);
                Ok(Err(self.lacking(class.range.start..self.position, &what, None, operands)))
            }
        }
    }

    fn scope_member(&mut self, scope: Scope, start: usize) -> Parse<Resolved<Expr>> {
        let resolved = match self.suffix()? {
            Some(Suffix::Index(name)) => Ok(Expr::Variable(self.variable_from(start, scope, name))),
            Some(Suffix::Property(first)) => {
                let name = Expr::authored(self.dotted_name(first.text));
                Ok(Expr::Variable(self.variable_from(start, scope, name)))
            }
            Some(Suffix::Method(name, arguments)) => {
                self.scope_method(scope, start, name, arguments)?
            }
            None => {
                let help = Some(format!("name a variable, as in `{scope}['name']`"));
                Err(self.lacking(
                    start..self.position,
                    &format!("using `{scope}` as a whole"),
                    help,
                    Vec::new(),
                ))
            }
        };
        Ok(resolved.map_err(|mut gap| {
            gap.scope = Some((scope, start..self.position));
            gap
        }))
    }

    /// Reads the rest of a name such as `a.b.c`. Variables are strings and have no properties, so
    /// this takes no other meaning away, and `${sess.a.b == 'c'}` tests what `${sess.a.b}` shows.
    fn dotted_name(&mut self, first: &str) -> String {
        let mut name = first.to_owned();
        loop {
            let before = self.position;
            let word = if self.eat_symbol(".") { self.peek_word() } else { "" };
            self.position += word.len();
            if word.is_empty() || self.at_arguments() {
                self.position = before;
                return name;
            }
            name.extend([".", word]);
        }
    }

    fn scope_method(
        &mut self,
        scope: Scope,
        start: usize,
        name: Name<'a>,
        arguments: Vec<Argument>,
    ) -> Parse<Resolved<Expr>> {
        let methods = methods_of(scope);
        let Some((_, arity, access)) = methods.iter().find(|(known, ..)| *known == name.text)
        else {
            let help = did_you_mean(name.text, methods.iter().map(|(known, ..)| *known));
            let what = format!("the method `{scope}.{}`", name.text);
            return Ok(Err(self.lacking(name.range, &what, help, expressions(arguments))));
        };
        self.check_arity(&name, arity, arguments.len())?;
        if name.text == request::IN_NETWORK.name {
            check_networks(&arguments)?;
        } else if name.text == request::IS_ENROLLED.name {
            check_credential(&arguments)?;
        }
        let mut arguments = expressions(arguments).into_iter();
        let named = |name| Expr::Variable(self.variable_from(start, scope, Expr::authored(name)));
        let mut first = |scope| {
            let name = arguments.next().unwrap_or_else(|| Expr::authored(""));
            self.variable_from(start, scope, name)
        };
        Ok(Ok(match *access {
            Access::Getter(name) => named(name),
            Access::Presence => Expr::IsSet(first(scope)),
            Access::Value(scope) => match (first(scope), arguments.next()) {
                (variable, Some(default)) => Expr::VariableOr(variable, Box::new(default)),
                (variable, None) => Expr::Variable(variable),
            },
            Access::Test(name, function) => {
                let arguments = std::iter::once(named(name)).chain(arguments).collect();
                Expr::Call(Call { function, arguments, regex: None })
            }
        }))
    }

    fn variable_from(&self, start: usize, scope: Scope, name: Expr) -> Box<Variable> {
        Box::new(Variable { scope, name, range: start..self.position })
    }

    /// Finds `name` among `candidates`, and checks all that can be known before it runs.
    fn call(
        &mut self,
        candidates: &'static [Function],
        what: &str,
        name: Name<'a>,
        arguments: Vec<Argument>,
    ) -> Parse<Resolved<Call>> {
        let Some(function) = candidates.iter().find(|function| function.name == name.text) else {
            let help = did_you_mean(name.text, candidates.iter().map(|function| function.name));
            return Ok(Err(self.lacking(name.range, what, help, expressions(arguments))));
        };
        self.check_arity(&name, &function.arity, arguments.len())?;
        let mut regex = None;
        if let Some((first, range)) = literal(&arguments, 0) {
            match function.special {
                Some(Special::Regex(anchoring)) => {
                    regex = Some(Regex::new(first, anchoring).map_err(|error| error.at(range))?);
                }
                Some(Special::Replaces) => {
                    let compiled =
                        Regex::new(first, Anchoring::Anywhere).map_err(|error| error.at(range))?;
                    if let Some((replacement, range)) = literal(&arguments, 1) {
                        Replacement::new(replacement, &compiled.groups)
                            .map_err(|error| error.at(range))?;
                    }
                    regex = Some(compiled);
                }
                Some(Special::Formats) => {
                    let lacking = library::check_format(first, arguments.len() - 1);
                    if let Some(what) =
                        lacking.map_err(|message| SyntaxError::new(range.clone(), message))?
                    {
                        return Ok(Err(self.lacking(range, &what, None, expressions(arguments))));
                    }
                }
                Some(Special::HandlesAbsence) | None => {}
            }
        }
        Ok(Ok(Call { function, arguments: expressions(arguments), regex: regex.map(Box::new) }))
    }

    fn check_arity(
        &self,
        name: &Name<'_>,
        arity: &RangeInclusive<usize>,
        given: usize,
    ) -> Parse<()> {
        let wanted = match (*arity.start(), *arity.end()) {
            _ if arity.contains(&given) => return Ok(()),
            (0, 0) => "no arguments".to_owned(),
            (1, 1) => "1 argument".to_owned(),
            (least, usize::MAX) => format!("{least} or more arguments"),
            (least, most) if least == most => format!("{least} arguments"),
            (least, most) => format!("{least} or {most} arguments"),
        };
        let message = format!("`{}` takes {wanted}, not {given}", name.text);
        Err(SyntaxError::new(name.range.start..self.position, message))
    }
}

fn check_networks(arguments: &[Argument]) -> Parse<()> {
    let mut written = (0..arguments.len()).filter_map(|position| literal(arguments, position));
    match written.find(|(text, _)| request::network(text).is_none()) {
        Some((_, range)) => Err(SyntaxError::new(range, "this is not a network")
            .with_help("write a range such as `10.1.0.0/16`, or one address")),
        None => Ok(()),
    }
}

fn check_credential(arguments: &[Argument]) -> Parse<()> {
    match literal(arguments, 0).filter(|(name, _)| !request::CREDENTIALS.contains(name)) {
        Some((_, range)) => Err(SyntaxError::new(range, "this is not a credential")
            .with_help(format!("there are {}", request::CREDENTIALS.join(", ")))),
        None => Ok(()),
    }
}

/// The argument at `position`, if it is a string literal.
fn literal(arguments: &[Argument], position: usize) -> Option<(&str, Range<usize>)> {
    let argument = arguments.get(position)?;
    Some((argument.expr.as_literal()?, argument.range.clone()))
}
