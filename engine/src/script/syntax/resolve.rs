//! What a name means: a variable, a binding, a class, a function or a method of the library.
//!
//! Whatever we lack is reported here, with the reason, so that a run meets few surprises.

use std::ops::RangeInclusive;

use super::ast::{Expr, ExprKind, Item, Literal, Member, MethodCall, Navigation, Span};
use super::parser::{Import, Parser};
use super::token::{Kind, Parsed};
use crate::expr::java::{did_you_mean, format};
use crate::script::binding::{
    Binding, LogMethod, MapMethod, Methods, RequestMethod, ResponseMethod, accessor,
};
use crate::script::class::Class;
use crate::script::library::{self, Owner};
use crate::script::limits;
use crate::script::regex::{Regex, RegexError};
use crate::script::time::Layout;

/// What a script can call without defining it.
const BUILT_IN: [&str; 4] = ["print", "printf", "println", "sprintf"];
/// The first names of packages.
const ROOTS: [&str; 7] = ["ch", "com", "groovy", "java", "javax", "net", "org"];

/// Why a name that Groovy or nevisAuth has is left out on purpose.
fn reason(name: &str) -> Option<&'static str> {
    Some(match name {
        "oocd" => "a script has no store that outlives the session",
        "sessionCoordinator" => "a script cannot create or end sessions",
        "HttpClients" | "HttpClient" | "Http" | "URL" | "Socket" | "toURL" | "openConnection" => {
            "a script has no network; call a service with the class `http`"
        }
        "File" | "Files" | "Path" | "Paths" | "FileReader" | "FileInputStream" => {
            "a script has no files"
        }
        "Thread" | "sleep" | "wait" => "a script has no threads, and cannot wait",
        "execute" | "Runtime" | "ProcessBuilder" | "exit" | "getenv" => {
            "a script cannot reach the operating system"
        }
        "evaluate" | "run" | "Eval" | "GroovyShell" => "review must see all the code that runs",
        "class" | "getClass" | "Class" | "metaClass" | "getMetaClass" | "invokeMethod"
        | "respondsTo" | "hasProperty" | "binding" | "getBinding" | "this" | "owner"
        | "delegate" => "a script has no reflection",
        "UUID" | "Random" | "SecureRandom" | "random" | "shuffle" => "a script has no randomness",
        "float" | "Float" | "short" | "Short" => "use `int`, `long`, `double` or `BigDecimal`",
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    /// Reads an operand that starts with an identifier.
    pub(super) fn name(&mut self, is_command: bool) -> Parsed<ExprKind> {
        let span = self.span();
        if let Some(class) = self.class_in_expression()? {
            return match class {
                Some(class) => self.static_member(class, is_command),
                None => self.skip_members(is_command),
            };
        }
        let name = self.identifier()?;
        let is_call = self.at_arguments(is_command);
        if let Some(id) = self.names.local(name) {
            let variable = Expr { kind: ExprKind::Variable(id), span };
            return if is_call { self.invocation(variable, is_command) } else { Ok(variable.kind) };
        }
        self.free_names += 1;
        if let Some((class, member)) = self.statically_imported(name) {
            return self.class_member(class, member, span, is_command);
        }
        if let Some(binding) = Binding::named(name) {
            return Ok(ExprKind::Binding(binding));
        }
        if name == "response" {
            return self.response(span, is_command);
        }
        if is_call && (self.functions.contains_key(name) || !self.names.is_global(name)) {
            let arguments = self.arguments(is_command)?;
            self.calls.push((name, count(&arguments), span));
            return Ok(ExprKind::Function(name.to_owned(), arguments));
        }
        let id = self.names.read_global(name, span.clone());
        let variable = Expr { kind: ExprKind::Variable(id), span };
        match reason(name) {
            Some(_) if self.at(".") && !self.names.is_global(name) => self.skip_members(is_command),
            _ if is_call => self.invocation(variable, is_command),
            _ => Ok(variable.kind),
        }
    }

    /// Reads the name of a class, if one is next. The inner `None` is one that we do not have.
    fn class_in_expression(&mut self) -> Parsed<Option<Option<Class>>> {
        let (start, first) = (self.span().start, self.peek().identifier().unwrap_or_default());
        if self.names.is_declared(first) || self.names.is_global(first) || self.ahead(1).is("=") {
            return Ok(None);
        }
        let mut length = 1;
        let is_capital = |kind: &Kind<'_>| kind.identifier().is_some_and(is_class_name);
        if ROOTS.contains(&first) {
            while self.ahead(length).is(".") && !is_capital(self.ahead(length - 1)) {
                length += 2;
            }
        }
        let is_imported =
            matches!(self.imports.get(first), Some(Import::Class(_) | Import::Unknown(_)));
        let is_class = match length {
            1 => {
                is_imported
                    || self.class(first).is_some()
                    || (is_class_name(first) && reason(first).is_some())
            }
            _ => is_capital(self.ahead(length - 1)),
        };
        if !is_class {
            return Ok(None);
        }
        self.next += length;
        let path = &self.source[self.since(start)];
        let class = self.class(path);
        if class.is_none() {
            self.unknown_class(path, self.since(start));
        }
        Ok(Some(class))
    }

    /// Passes over what follows something that was refused, so that it is reported only once.
    fn skip_members(&mut self, is_command: bool) -> Parsed<ExprKind> {
        loop {
            if self.at_arguments(is_command) {
                self.arguments(is_command)?;
            }
            if !(self.eat_below(".") || self.eat_below("?.")) {
                return Ok(ExprKind::Literal(Literal::Null));
            }
            self.member_name()?;
        }
    }

    fn member_name(&mut self) -> Parsed<(&'a str, Span)> {
        self.skip_newline();
        let (Kind::Word(name), span) = (self.peek().clone(), self.span()) else {
            return Err(self.expected("a name"));
        };
        self.next += 1;
        Ok((name, span))
    }

    pub(super) fn unknown_class(&mut self, path: &str, span: Span) {
        if self.has_enough_problems() {
            return;
        }
        let path = match self.imports.get(path) {
            Some(Import::Unknown(whole)) => whole,
            _ => path,
        };
        let name = path.rsplit('.').next().unwrap_or(path);
        let help = reason(name)
            .map(str::to_owned)
            .or_else(|| did_you_mean(path, Class::ALL.iter().map(|class| class.name())));
        self.refuse(span, format!("the class `{path}` is not supported"), help);
    }

    fn statically_imported(&self, name: &'a str) -> Option<(Class, &'a str)> {
        if let Some(Import::Member(class, member)) = self.imports.get(name) {
            return Some((*class, member));
        }
        let has_it = |class: &&Class| {
            let owners = [Owner::Class(**class), Owner::Constants(**class)];
            library::named(name).iter().any(|(owner, _)| owners.contains(owner))
        };
        self.static_imports.iter().find(has_it).map(|class| (*class, name))
    }

    fn static_member(&mut self, class: Class, is_command: bool) -> Parsed<ExprKind> {
        if !self.eat_below(".") {
            return Ok(ExprKind::Class(class));
        }
        let (name, span) = self.member_name()?;
        self.class_member(class, name, span, is_command)
    }

    fn class_member(
        &mut self,
        class: Class,
        name: &str,
        span: Span,
        is_command: bool,
    ) -> Parsed<ExprKind> {
        let problems = self.problems.len();
        let member = if self.at_arguments(is_command) {
            let arguments = self.arguments(is_command)?;
            self.static_call(class, name, arguments, span)
        } else {
            self.constant(class, name, span)
        };
        if self.problems.len() > problems { self.skip_members(is_command) } else { Ok(member) }
    }

    fn constant(&mut self, class: Class, name: &str, span: Span) -> ExprKind {
        let constant = library::find(&[Owner::Constants(class)], name, 0);
        match constant.or_else(|| library::find(&[Owner::Class(class)], &accessor("get", name), 0))
        {
            Some(found) => ExprKind::Static(class, found.name, Vec::new()),
            None => {
                let known = library::signatures(|owner| owner == Owner::Constants(class));
                self.lacking(span, &format!("`{}.{name}`", class.name()), name, known)
            }
        }
    }

    pub(super) fn static_call(
        &mut self,
        class: Class,
        name: &str,
        arguments: Vec<Item>,
        span: Span,
    ) -> ExprKind {
        let what = match name {
            "new" => format!("`new {}`", class.name()),
            _ => format!("`{}.{name}`", class.name()),
        };
        let known = library::signatures(|owner| owner == Owner::Class(class));
        let Some(name) = self.signature(name, &arguments, span, &what, known) else {
            return ExprKind::Literal(Literal::Null);
        };
        match (class, name, arguments.first()) {
            (Class::Pattern, "compile" | "matches", Some(first)) => self.check_regex(&first.value),
            (Class::String, "format", Some(first)) => self.check_format(&first.value),
            (Class::DateTimeFormatter, "ofPattern", Some(first))
            | (Class::SimpleDateFormat, "new", Some(first)) => {
                self.check_date_pattern(&first.value)
            }
            _ => {}
        }
        ExprKind::Static(class, name, arguments)
    }

    /// `response` is never a value, so review sees each use of it.
    fn response(&mut self, span: Span, is_command: bool) -> Parsed<ExprKind> {
        if !(self.eat_below(".") || self.eat_below("?.")) {
            let help = "call its methods directly, which a function can do too".to_owned();
            let message = "`response` cannot be kept in a variable or passed on".to_owned();
            return Ok(self.refuse(span, message, Some(help)));
        }
        let (written, span) = self.member_name()?;
        let (name, arguments) = if self.at_arguments(is_command) {
            (written.to_owned(), self.arguments(is_command)?)
        } else if self.eat("=") {
            let name = if written == "directResponse" { "isDirectResponse" } else { written };
            (accessor("set", name), vec![self.command()?.into()])
        } else if let Some(getter) = ResponseMethod::getter(written) {
            return Ok(ExprKind::Response(getter, Vec::new()));
        } else {
            (accessor("get", written), Vec::new())
        };
        let what = format!("`response.{written}`");
        if arguments.iter().any(|argument| argument.is_spread) {
            return Ok(self.refuse(span, format!("{what} cannot take spread arguments"), None));
        }
        self.signature(&name, &arguments, span, &what, ResponseMethod::signatures());
        Ok(match ResponseMethod::find(&name, arguments.len()) {
            Some(method) => {
                ExprKind::Response(method, arguments.into_iter().map(|item| item.value).collect())
            }
            None => ExprKind::Literal(Literal::Null),
        })
    }

    pub(super) fn property(&mut self, member: Member) -> ExprKind {
        let Some(name) = member.key.as_string() else { return ExprKind::Member(Box::new(member)) };
        let (span, is_quoted) = (member.key.span.clone(), member.key.span.len() > name.len());
        match (&member.object.kind, &**name) {
            (ExprKind::Binding(Binding::Request), _) if RequestMethod::getter(name).is_none() => {
                let what = format!("`request.{}`", &**name);
                self.lacking(span, &what, &accessor("get", name), RequestMethod::signatures())
            }
            (_, name @ ("class" | "metaClass")) if !is_quoted => {
                self.lacking(span, &format!("`{name}`"), name, std::iter::empty())
            }
            _ => ExprKind::Member(Box::new(member)),
        }
    }

    /// Gives `call` the name in `key`. `has_free_names` is about the call's arguments.
    pub(super) fn method(
        &mut self,
        mut call: MethodCall,
        key: &Expr,
        has_free_names: bool,
    ) -> ExprKind {
        let span = key.span.clone();
        let Some(name) = key.as_string() else {
            let message = "a method's name cannot be computed".to_owned();
            return self.refuse(span, message, reason("evaluate").map(str::to_owned));
        };
        let (what, arguments) = (format!("the method `{}`", &**name), &call.arguments);
        let found = match call.object.kind {
            ExprKind::Binding(Binding::Request) => {
                let what = format!("`request.{}`", &**name);
                self.signature(name, arguments, span.clone(), &what, RequestMethod::signatures())
            }
            ExprKind::Binding(Binding::Log) => {
                self.signature(name, arguments, span.clone(), &what, LogMethod::signatures())
            }
            _ => match library::instance_method(name, count(arguments)) {
                None => self.signature(name, arguments, span.clone(), &what, instance_methods()),
                found => found,
            },
        };
        let Some(name) = found else { return ExprKind::Literal(Literal::Null) };
        call.name = name;
        let first = arguments.first().map(|first| &first.value);
        let is_closure = matches!(first, Some(Expr { kind: ExprKind::Closure(_), .. }));
        match (name, first) {
            ("with" | "tap", _) if has_free_names || !is_closure => {
                let message = format!(
                    "`{name}` is supported only with a closure that names nothing but local variables"
                );
                return self.refuse(span, message, Some("call the methods on `it`".to_owned()));
            }
            ("withDefault", _) if !is_new_map(&call) => {
                let message = "`withDefault` is supported only on a new map, such as `[:]`";
                return self.refuse(span, message.to_owned(), None);
            }
            ("format", Some(pattern)) => self.check_date_pattern(pattern),
            (_, Some(pattern)) if takes_regex(name, arguments.len()) => self.check_regex(pattern),
            _ => {}
        }
        ExprKind::Method(Box::new(call))
    }

    /// The name, if one of the `known` has it and takes these arguments. Otherwise it is reported.
    fn signature(
        &mut self,
        name: &str,
        arguments: &[Item],
        span: Span,
        what: &str,
        known: impl Iterator<Item = (&'static str, RangeInclusive<usize>)>,
    ) -> Option<&'static str> {
        if self.has_enough_problems() {
            return None;
        }
        let known: Vec<_> = known.collect();
        let mut alike = known.iter().filter(|(known, _)| *known == name).peekable();
        if alike.peek().is_none() {
            self.lacking(span, what, name, known.into_iter());
            return None;
        }
        let found = alike.find(|(_, arity)| count(arguments).is_none_or(|n| arity.contains(&n)));
        if found.is_none() {
            self.refuse(
                span,
                format!("{what} is not supported with {}", so_many(arguments.len())),
                None,
            );
        }
        found.map(|(name, _)| *name)
    }

    fn lacking(
        &mut self,
        span: Span,
        what: &str,
        name: &str,
        known: impl Iterator<Item = (&'static str, RangeInclusive<usize>)>,
    ) -> ExprKind {
        let suggestion =
            || did_you_mean(name.get(..64).unwrap_or(name), known.map(|(name, _)| name));
        let help = match self.has_enough_problems() {
            true => None,
            false => reason(name).map(str::to_owned).or_else(suggestion),
        };
        self.refuse(span, format!("{what} is not supported"), help)
    }

    /// Reports the variables and functions that the script uses and never defines.
    pub(super) fn check_names(&mut self) {
        let undefined = self.names.undefined().into_iter().take(limits::PROBLEMS);
        let found: Vec<_> =
            undefined.map(|(name, span)| (span, self.unknown_variable(name))).collect();
        for (span, (message, help)) in found {
            self.refuse(span, message, help);
        }
        for (name, arguments, span) in std::mem::take(&mut self.calls) {
            if let Some((message, help)) = self.unknown_function(name, arguments) {
                self.refuse(span, message, help);
            }
        }
    }

    fn unknown_variable(&self, name: &str) -> (String, Option<String>) {
        if let Some(reason) = reason(name) {
            return (format!("`{name}` is not supported"), Some(reason.to_owned()));
        }
        if is_class_name(name) && name.contains(char::is_lowercase) {
            let help = did_you_mean(name, Class::ALL.iter().map(|class| class.name()));
            return (format!("the class `{name}` is not supported"), help);
        }
        let help = if self.names.known().any(|variable| variable.name == name) {
            Some(
                "its declaration is not in sight here; a function sees only its parameters, and \
                  variables that have `@Field` or no declaration"
                    .to_owned(),
            )
        } else {
            let bindings = Binding::ALL.iter().map(|(name, _)| *name).chain(["response"]);
            let variables = self.names.known().map(|variable| variable.name.as_str());
            suggest(name, bindings.chain(variables))
        };
        (format!("the variable `{name}` is unknown"), help)
    }

    fn unknown_function(
        &self,
        name: &str,
        arguments: Option<usize>,
    ) -> Option<(String, Option<String>)> {
        if self.has_enough_problems() {
            return None;
        }
        if let Some(routines) = self.functions.get(name) {
            // One list can stand for several arguments, and none for a null.
            let count = arguments.filter(|count| *count > 1)?;
            let is_taken = routines.iter().any(|id| self.names.routines[id.0].takes(count));
            let message = format!("the function `{name}` does not take {}", so_many(count));
            return (!is_taken).then_some((message, None));
        }
        if BUILT_IN.contains(&name) {
            return None;
        }
        Some(match reason(name) {
            Some(reason) => (format!("`{name}` is not supported"), Some(reason.to_owned())),
            None if self.names.known().any(|variable| variable.name == name) => (
                format!("the closure `{name}` is not in sight here"),
                Some("declare its variable further up, or make it a function".to_owned()),
            ),
            None => {
                let known = self.functions.keys().map(String::as_str).chain(BUILT_IN);
                (format!("the function `{name}` is unknown"), suggest(name, known))
            }
        })
    }

    pub(super) fn check_regex(&mut self, pattern: &Expr) {
        let Some(source) = pattern.as_string() else { return };
        let (message, help) = match Regex::new(source, &mut self.budget) {
            // When a script has too many to try, a run finds the mistake.
            Ok(_) | Err(RegexError::Bound(_)) => return,
            Err(RegexError::Syntax(error)) => (error.message, error.help),
            Err(RegexError::TooLarge) => ("the regular expression is too large".to_owned(), None),
        };
        self.refuse(pattern.span.clone(), message, help);
    }

    fn check_format(&mut self, pattern: &Expr) {
        let message = match pattern.as_string().map(|text| format::check(text, 1)) {
            Some(Ok(Some(lacking))) => format!("{lacking} is not supported"),
            Some(Err(message)) => message.to_owned(),
            _ => return,
        };
        self.refuse(pattern.span.clone(), message, None);
    }

    fn check_date_pattern(&mut self, pattern: &Expr) {
        if let Some(Err(lacking)) = pattern.as_string().map(|text| Layout::parse(text)) {
            let message = format!("`{lacking}` in the pattern of a date is not supported");
            self.refuse(pattern.span.clone(), message, None);
        }
    }
}

fn instance_methods() -> impl Iterator<Item = (&'static str, RangeInclusive<usize>)> {
    library::signatures(Owner::is_instance)
        .chain(MapMethod::signatures())
        .chain(RequestMethod::signatures())
        .chain(LogMethod::signatures())
}

/// Whether a method's first argument, if it is a string, is a regular expression.
fn takes_regex(name: &str, arguments: usize) -> bool {
    matches!(
        (name, arguments),
        ("matches" | "split" | "find" | "findAll", _)
            | ("eachMatch" | "replaceAll" | "replaceFirst", 2)
    )
}

fn is_new_map(call: &MethodCall) -> bool {
    call.navigation == Navigation::Plain
        && matches!(call.object.kind, ExprKind::Map(_) | ExprKind::Static(_, "new", _))
}

fn is_class_name(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

/// How many arguments there are, unless one is spread.
fn count(arguments: &[Item]) -> Option<usize> {
    arguments.iter().all(|argument| !argument.is_spread).then_some(arguments.len())
}

fn so_many(arguments: usize) -> String {
    match arguments {
        0 => "no argument".to_owned(),
        1 => "one argument".to_owned(),
        _ => format!("{arguments} arguments"),
    }
}

/// A script chooses how many names there are, and how long, so only some are compared.
fn suggest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    let is_short = |name: &&str| name.len() <= 40;
    did_you_mean(Some(name).filter(is_short)?, known.filter(is_short).take(200))
}
