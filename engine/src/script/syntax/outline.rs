//! What the words of a script suggest that it does, where it cannot be run or analysed.
//!
//! One call that authgraph lacks must not hide the rest of a script from review. Words cannot be
//! followed like values, so whatever the script sets may be made from all that it mentions.

use std::collections::BTreeSet;

use super::lexer::tokens;
use super::token::Kind;
use crate::expr::Scope;
use crate::flow::Status;
use crate::script::binding::ROLES;
use crate::script::limits::SOURCE_BYTES;
use crate::script::summary::{Choices, Input, Name, Summary, Write};

/// With one of these, a script can run other code or reach its bindings by a computed name.
const BOUNDLESS: [&str; 6] =
    ["evaluate", "Eval", "GroovyShell", "binding", "invokeMethod", "sessionCoordinator"];

/// Each write has each read as a source, so more names than this are not told apart.
const MAX_NAMES: usize = 200;

/// The most tokens between two brackets that are looked at.
const MAX_ARGUMENT: usize = 200;

const USER_VARIABLE: &str = "ch.nevis.session.userid";

const ASSIGNMENTS: [&str; 4] = ["=", "+=", "?=", "<<"];
const GETTERS: [&str; 5] = ["get", "getAt", "getProperty", "getOrDefault", "containsKey"];
const SETTERS: [&str; 5] = ["put", "putAt", "setProperty", "putIfAbsent", "remove"];
const LISTERS: [&str; 8] =
    ["each", "find", "findAll", "collect", "any", "every", "size", "isEmpty"];

/// What `request` has that no caller chooses.
const TRUSTED_FACTS: [&str; 4] = ["userId", "domain", "authLevel", "authSession"];

/// All that a script with these words may do. One whose words cannot be told apart may do anything.
pub(in crate::script) fn outline(text: &str) -> Summary {
    let tokens = Some(text).filter(|_| text.len() <= SOURCE_BYTES).and_then(|own| tokens(own).ok());
    let kinds = Vec::from_iter(tokens.into_iter().flatten().map(|token| token.kind));
    let mut found = Found::default();
    (0..kinds.len()).for_each(|at| found.word(&kinds[..at], &kinds[at..]));
    if kinds.is_empty() || found.reads.len() > MAX_NAMES {
        found = Found::default();
        found.anything();
    }
    found.into_summary()
}

#[derive(Default)]
struct Found {
    reads: BTreeSet<Input>,
    writes: BTreeSet<(Scope, Name)>,
    /// Whether it gives the client more than its own literals.
    shows: bool,
    /// Whether `response` is used other than by naming a member, so that any name may be one.
    passes_response: bool,
    of_response: Members,
    of_others: Members,
}

/// The members that are set, of those that decide who gets in.
#[derive(Default)]
struct Members {
    user: bool,
    level: bool,
    roles: Vec<Option<String>>,
    statuses: Vec<Status>,
}

impl Found {
    fn word(&mut self, before: &[Kind<'_>], rest: &[Kind<'_>]) {
        let (Some(word), after) = (name_of(&rest[0]), &rest[1..]) else { return };
        let is_member = before.last().is_some_and(is_dot);
        match (word, &rest[0]) {
            (_, Kind::String(_)) => {}
            _ if BOUNDLESS.contains(&word) => self.anything(),
            ("getAuthSession" | "authSession", _) => self.variables(Scope::Session, &[]),
            ("session", _) if !is_member => self.variables(Scope::Session, after),
            ("notes" | "getNotes", _) => self.variables(Scope::Notes, after),
            ("outargs" | "getOutArgs", _) => self.variables(Scope::Outargs, after),
            ("inargs" | "inctx", _) => self.read(Scope::Inargs, Name::ANY),
            ("parameters", _) => self.reads.extend([Input::Parameter(Name::ANY)]),
            ("request", _) if !is_member => self.request(after),
            ("response", _) if !is_member => self.response(after),
            _ => {}
        }
        let is_of_binding = match before {
            [.., owner, dot] => is_dot(dot) && (owner.is("response") || owner.is("request")),
            _ => false,
        };
        let members = if is_of_binding { &mut self.of_response } else { &mut self.of_others };
        members.note(word, after);
    }

    fn read(&mut self, scope: Scope, name: Name) {
        self.reads.insert(Input::Variable(scope, name));
    }

    /// A use of `session` or its kin, and what follows it.
    fn variables(&mut self, scope: Scope, after: &[Kind<'_>]) {
        let is_among = |kind, names: &[&str]| name_of(kind).is_some_and(|own| names.contains(&own));
        let (name, is_written) = match after {
            [dot, method, open, rest @ ..] if is_dot(dot) && (open.is("(") || open.is("{")) => {
                match method {
                    _ if is_among(method, &LISTERS) => (Name::ANY, false),
                    _ if is_among(method, &GETTERS) => (key(rest), false),
                    _ if is_among(method, &SETTERS) => (key(rest), true),
                    _ => (Name::ANY, true),
                }
            }
            [dot, Kind::Word(name), rest @ ..] if is_dot(dot) && ends_operand(rest) => {
                (Name::Exact((*name).to_owned()), is_assigned(rest))
            }
            [open, rest @ ..] if open.is("[") || open.is("?[") => {
                (key(rest), closing(rest).is_none_or(|at| is_assigned(&rest[at + 1..])))
            }
            _ => (Name::ANY, true),
        };
        if is_written && scope == Scope::Session && name == Name::Exact(USER_VARIABLE.into()) {
            self.of_response.user = true;
        }
        self.writes.extend(is_written.then(|| (scope, name.clone())));
        self.read(scope, name);
    }

    fn request(&mut self, after: &[Kind<'_>]) {
        let is_trusted = |member| TRUSTED_FACTS.iter().any(|fact| is_property(member, "get", fact));
        match after {
            [dot, Kind::Word(member), ..] if is_dot(dot) && is_trusted(member) => {}
            [dot, Kind::Word(_), ..] if is_dot(dot) => self.read(Scope::Inargs, Name::ANY),
            _ => {
                self.passes_response = true;
                self.read(Scope::Inargs, Name::ANY);
            }
        }
    }

    fn response(&mut self, after: &[Kind<'_>]) {
        match after {
            [dot, Kind::Word(member), open, rest @ ..] if is_dot(dot) && open.is("(") => {
                let is_word = |kind: &Kind<'_>| matches!(kind, Kind::Word(_));
                let is_computed = closing(rest).is_none_or(|at| rest[..at].iter().any(is_word));
                self.shows |= is_computed && !["setResult", "setStatus"].contains(member);
                self.passes_response |= ["with", "tap", "setProperty"].contains(member);
            }
            [dot, Kind::Word(_), open, ..] if is_dot(dot) && !open.is("{") => self.shows = true,
            // The member's name is computed.
            [dot, Kind::OpenQuote | Kind::Symbol("("), ..] if is_dot(dot) => self.anything(),
            [open, rest @ ..] if open.is("[") && !matches!(key(rest), Name::Exact(_)) => {
                self.anything();
            }
            _ => (self.shows, self.passes_response) = (true, true),
        }
    }

    fn anything(&mut self) {
        for scope in [Scope::Session, Scope::Notes, Scope::Outargs] {
            self.variables(scope, &[]);
        }
        self.read(Scope::Inargs, Name::ANY);
        self.shows = true;
        let statuses = Status::ALL.to_vec();
        self.of_response = Members { user: true, level: true, roles: Vec::new(), statuses };
    }

    fn into_summary(mut self) -> Summary {
        let others = self.passes_response.then_some(&self.of_others);
        let members = || others.into_iter().chain([&self.of_response]);
        let is_set = |status: &&Status| members().any(|own| own.statuses.contains(status));
        let roles = members().flat_map(|own| own.roles.iter().cloned());
        if members().any(|own| !own.roles.is_empty()) {
            self.writes.insert((Scope::Request, Name::Exact(ROLES.into())));
        }
        let write = |(scope, name): &(Scope, Name)| Write {
            may_be_fixed: false,
            scope: *scope,
            name: name.clone(),
            sources: self.reads.clone(),
            deciders: BTreeSet::new(),
            conditions: BTreeSet::new(),
            skipped_with: Choices::Any,
            texts: Choices::Any,
            is_certain: false,
            range: 0..0,
        };
        Summary {
            results: Choices::Any,
            result_deciders: BTreeSet::new(),
            may_give_no_result: true,
            writes: self.writes.iter().map(write).collect(),
            shown: if self.shows { self.reads.clone() } else { BTreeSet::new() },
            tested: BTreeSet::new(),
            sets_user: members().any(|own| own.user),
            user_sources: BTreeSet::new(),
            levels: match members().any(|own| own.level) {
                true => Choices::Any,
                false => Choices::OneOf(BTreeSet::new()),
            },
            roles: roles.collect::<Option<_>>().map_or(Choices::Any, Choices::OneOf),
            statuses: Status::ALL.iter().filter(is_set).copied().collect(),
            answers: self.shows,
            reads: self.reads,
        }
    }
}

impl Members {
    /// Takes `word` for a member, if it is set: by `setName(`, `name =` or `['name'] =`.
    fn note(&mut self, word: &str, after: &[Kind<'_>]) {
        let after = past("]", after);
        let sets = |name| is_property(word, "set", name) && (word != name || is_assigned(after));
        let value = past("=", past("(", after));
        self.user |= sets("userId");
        self.level |= sets("authLevel");
        if sets("actualRoles") || word == "addActualRole" {
            self.roles.push(match key(value) {
                Name::Exact(role) => Some(role),
                Name::Prefix(_) => None,
            });
        }
        if sets("status") {
            let is_constant = |kind: &&Kind<'_>| is_dot(kind) || matches!(kind, Kind::Word(_));
            let last = value.iter().take(MAX_ARGUMENT).take_while(is_constant).last();
            let named = Status::ALL.iter().find(|own| last.is_some_and(|last| last.is(own.name())));
            self.statuses.extend(named.map_or(Status::ALL, std::slice::from_ref));
        }
    }
}

fn past<'k, 'a>(symbol: &str, kinds: &'k [Kind<'a>]) -> &'k [Kind<'a>] {
    match kinds {
        [first, rest @ ..] if first.is(symbol) => rest,
        _ => kinds,
    }
}

fn name_of<'k>(kind: &'k Kind<'_>) -> Option<&'k str> {
    match kind {
        Kind::Word(word) => Some(word),
        Kind::String(text) => Some(text),
        _ => None,
    }
}

fn is_dot(kind: &Kind<'_>) -> bool {
    [".", "?.", ".@", ".&", "::"].iter().any(|dot| kind.is(dot))
}

/// Whether `word` is the property `name`, or its accessor that starts with `verb`.
fn is_property(word: &str, verb: &str, name: &str) -> bool {
    word == name || word.strip_prefix(verb).is_some_and(|rest| rest.eq_ignore_ascii_case(name))
}

fn is_assigned(rest: &[Kind<'_>]) -> bool {
    rest.first().is_some_and(|next| ASSIGNMENTS.iter().any(|sign| next.is(sign)))
}

/// `session.put 'a', b` is a call, and no property.
fn ends_operand(rest: &[Kind<'_>]) -> bool {
    matches!(rest.first(), Some(Kind::Symbol(_) | Kind::Newline | Kind::End))
}

/// The names that an argument can be, by the text that it starts with.
fn key(argument: &[Kind<'_>]) -> Name {
    match argument {
        [Kind::String(name), Kind::Symbol(")" | "]" | ","), ..] => Name::Exact(name.clone()),
        [Kind::String(start), Kind::Symbol("+"), ..]
        | [Kind::OpenQuote, Kind::String(start), ..] => Name::Prefix(start.clone()),
        _ => Name::ANY,
    }
}

/// Where the bracket before `inside` is closed.
fn closing(inside: &[Kind<'_>]) -> Option<usize> {
    let mut depth = 1;
    let closes = |kind: &Kind<'_>| {
        depth += i32::from(["(", "[", "?["].iter().any(|sign| kind.is(sign)));
        depth -= i32::from(kind.is(")") || kind.is("]"));
        depth == 0
    };
    inside.iter().take(MAX_ARGUMENT).position(closes)
}
