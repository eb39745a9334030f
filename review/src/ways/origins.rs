//! Where the variables of a condition come from. Two conditions are the same only if that is.

use std::collections::BTreeSet;

use authgraph_engine::class::Source;
use authgraph_engine::expr::{Name, Scope, Template};
use authgraph_engine::flow::Node;
use authgraph_engine::run::{ENROLLED, Fact, canonical};

use crate::lower::{Lowered, Writers};
use crate::model::{Effect, VariableId};

/// What the states in use do to variables.
pub(super) struct Origins<'a> {
    flow: &'a Lowered<'a>,
    writers: Writers<'a>,
    has_opaque: bool,
}

/// All that decides some variables.
#[derive(Default)]
pub(super) struct Origin {
    /// How the flow sets them.
    pub(super) writes: BTreeSet<String>,
    pub(super) is_personal: bool,
    /// Whether anything but the flow's own constants goes into them. Those the search has followed.
    pub(super) is_outside: bool,
}

impl<'a> Origins<'a> {
    pub(super) fn new(flow: &'a Lowered<'a>) -> Self {
        let entries = flow.graph.domains.iter().flat_map(|domain| &domain.entries);
        let used = flow.graph.reachable(entries.map(|entry| entry.state));
        let nodes = || used.iter().map(|&id| &flow.graph[id]);
        Self { flow, writers: Writers::new(nodes()), has_opaque: nodes().any(|node| node.opaque) }
    }

    /// Whether only the user's record fills a variable, or it is their id, roles or credentials.
    pub(super) fn is_of_user(&self, name: &Name) -> bool {
        let mut writers = self.writers.of(name.0, &name.1).peekable();
        match Fact::named(name.0, &name.1) {
            Some(fact) => matches!(fact, Fact::User | Fact::Roles),
            None if name.0 == Scope::Request => name.1 == ENROLLED,
            None if writers.peek().is_none() && self.has_opaque => false,
            None => {
                name.0 == Scope::Session
                    && writers.all(|(_, own)| matches!(own.source, Source::User))
            }
        }
    }

    /// Whether every state that names a user fills a variable from their record, and no other does.
    pub(super) fn is_always_read(&self, name: &Name) -> bool {
        let model = &self.flow.model;
        let is_it = |&id: &VariableId| model[id].name == name.1;
        self.is_of_user(name)
            && !self.has_opaque
            && model.effects.iter().all(|effect| match effect {
                Effect::Identify(own) => own.record.iter().any(is_it),
                _ => true,
            })
    }

    pub(super) fn origin(&self, variables: BTreeSet<Name>) -> Origin {
        let (mut origin, mut open) = (Origin::default(), Vec::from_iter(variables.clone()));
        let mut seen = variables;
        while let Some(name) = open.pop() {
            let is_of_user = self.is_of_user(&name);
            origin.is_personal |= is_of_user;
            let is_followed =
                matches!(Fact::named(name.0, &name.1), Some(Fact::Level | Fact::Domain))
                    || name == (Scope::Request, "method".into());
            origin.is_outside |= is_of_user
                || !is_followed
                    && (self.has_opaque || self.writers.of(name.0, &name.1).next().is_none());
            for (node, write) in self.writers.of(name.0, &name.1).filter(|_| !is_of_user) {
                let (value, is_plain) = match &write.source {
                    Source::Template(template) => (template.source(), !node.is_custom),
                    Source::Answer { part, .. } => (part.as_str(), false),
                    _ => ("", false),
                };
                let (condition, code) = (write.condition.as_ref(), code_of(node));
                origin.is_outside |= !is_plain || condition.is_some() || code.is_some();
                origin.is_personal |= matches!(write.source, Source::User);
                origin
                    .writes
                    .insert(format!("{:?}", (&name, value, condition.map(Template::source), code)));
                let tested = condition
                    .into_iter()
                    .flat_map(Template::reads)
                    .map(|own| (own.scope, own.name));
                for (scope, input) in write.source.ingredients().into_iter().chain(tested) {
                    origin.is_outside |= input.is_none();
                    open.extend(
                        input
                            .map(|own| canonical(scope, &own))
                            .filter(|own| seen.insert(own.clone())),
                    );
                }
            }
        }
        origin
    }
}

/// A state's script with its parameters, without the lines that decide nothing.
pub(super) fn code_of(node: &Node) -> Option<String> {
    let script = node.properties.iter().find_map(|property| property.script())?;
    let parameters = node.properties.iter().filter(|own| own.name().starts_with("parameter."));
    let parameters = BTreeSet::from_iter(parameters.map(|own| (own.name(), own.text())));
    Some(format!("{parameters:?}{:?}", Vec::from_iter(statements(script.as_str()))))
}

/// The lines of a script but for blank ones, comments, and those that only log.
pub(crate) fn statements(script: &str) -> impl Iterator<Item = &str> {
    // Such a line might lie within a longer text or comment, and end it.
    let has_long_texts = ["\"\"\"", "'''", "/*", "$/"].iter().any(|mark| script.contains(mark));
    let only_logs = |line: &str| {
        let call =
            line.strip_prefix("LOG.").and_then(|rest| rest.trim_end_matches(';').split_once('('));
        call.is_some_and(|(_, rest)| rest.ends_with(')') && !rest.contains(['(', ';', '=', '{']))
    };
    let is_idle = move |line: &&str| {
        line.is_empty() || !has_long_texts && (line.starts_with("//") || only_logs(line))
    };
    script.lines().map(str::trim).filter(move |line| !is_idle(line))
}
