//! Whoever decides which way a login goes has a say in the roles and claims that it gets there.
//!
//! Each [fork](Fork) that bears on those gets a variable, which holds who has decided it. What a
//! state behind it sets is then decided by that variable, and the data-flow analysis does the rest.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

use authgraph_engine::class::{Branch, Source, VariableWrite};
use authgraph_engine::expr::{Composed, Scope};
use authgraph_engine::flow::{Domain, Graph, Method, Node, Selector, StateId};
use authgraph_engine::run::Fact;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Effects;
use crate::lower::dependence::{Dependence, Fork, Way, is_optional, may_log_in};
use crate::lower::exits::{Cause, Exit};
use crate::lower::symbols::{Symbols, is_of_record};
use crate::model::{
    Assignment, Effect, EffectId, Lifetime, Provenance, Value, VariableId, variables_in,
};
use crate::policy::Policy;

/// Past so many conditions of one state, each of its ways is taken to depend on all of them.
const MAX_TOLD_APART: usize = 16;

/// What a state does on a way, so that the ways of a fork can be compared.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Deed<'g> {
    /// A check of this [likeness].
    Check(u64),
    /// It sets a variable to this template, or issues a token with these claims.
    Write(Scope, &'g str, &'g str),
}

pub(super) struct Steering<'g> {
    graph: &'g Graph,
    policy: &'g Policy,
    /// Only a flow that sets a role or a claim needs it.
    dependence: OnceCell<Dependence>,
    /// The variables that roles and claims are made from, or decided by.
    authority: BTreeSet<VariableId>,
    /// The forks that bear on those, each with its variable.
    forks: BTreeMap<Fork, VariableId>,
    /// The ways of each of them on which something is done.
    deeds: FxHashMap<(Fork, Deed<'g>), BTreeSet<Way>>,
    /// Whether the flow's tokens differ in their fixed claims.
    has_unlike_tokens: bool,
    /// By state and choice.
    notes: FxHashMap<(StateId, Option<usize>), EffectId>,
}

impl<'g> Steering<'g> {
    pub(super) fn new(graph: &'g Graph, policy: &'g Policy, symbols: &mut Symbols<'g>) -> Self {
        let all = || {
            graph
                .nodes
                .iter()
                .flat_map(|by| by.description.writes.iter().map(move |write| (by, write)))
        };
        let tokens = || all().filter(|(_, write)| matches!(write.source, Source::Token { .. }));
        let claims = BTreeSet::from_iter(tokens().map(|(_, write)| text_of(&write.source)));
        let (dependence, authority, forks, deeds, notes) = Default::default();
        let has_unlike_tokens = claims.len() > 1;
        let mut steering =
            Self { graph, policy, dependence, authority, forks, deeds, has_unlike_tokens, notes };
        let mut open = vec![symbols.fact(Fact::Roles)];
        for (node, write) in tokens() {
            if let Source::Token { authority, .. } = &write.source {
                open.extend(variables_in(&symbols.value_of_source(authority)));
            }
            steering.add_write(node, write, symbols, &mut open);
        }
        while let Some(id) = open.pop() {
            if steering.authority.insert(id) {
                let variable = &symbols.model[id];
                for (node, write) in symbols.writers_of(variable.scope, &variable.name) {
                    open.extend(variables_in(&inputs(write, symbols)));
                    steering.add_write(node, write, symbols, &mut open);
                }
            }
        }
        if !steering.forks.is_empty() {
            steering.add_checks();
        }
        steering
    }

    fn dependence(&self) -> &Dependence {
        self.dependence.get_or_init(|| Dependence::of(self.graph))
    }

    /// Adds the forks that lead to a write, and to `open` the variables that decide them.
    fn add_write(
        &mut self,
        node: &'g Node,
        write: &'g VariableWrite,
        symbols: &mut Symbols<'g>,
        open: &mut Vec<VariableId>,
    ) {
        if !self.is_steered(node, write, symbols) {
            return;
        }
        let mut ways = self.dependence().ways_to(node.id).to_vec();
        if let Some(deed) = deed_of(write) {
            ways.iter()
                .for_each(|&way| _ = self.deeds.entry((way.fork, deed)).or_default().insert(way));
        }
        while let Some(Way { fork, .. }) = ways.pop() {
            if self.forks.contains_key(&fork) {
                continue;
            }
            let by = match fork {
                Fork::State(state) => {
                    ways.extend(self.dependence().ways_to(state));
                    self.deciders(&self.graph[state], None, symbols)
                }
                Fork::Entry(domain, method) => {
                    deciders_of_entry(&self.graph.domains[domain.0], method, symbols)
                }
            };
            open.extend(variables_in(&by));
            let name = format!("(the way at fork {})", self.forks.len());
            self.forks.insert(fork, symbols.internal(Scope::Notes, name, Lifetime::Session));
        }
    }

    fn add_checks(&mut self) {
        for node in self.graph.nodes.iter().filter(|node| self.policy.verifies(node)) {
            let deed = Deed::Check(likeness(node));
            for way in self.all_ways_to(node.id) {
                self.deeds.entry((way.fork, deed)).or_default().insert(way);
            }
        }
    }

    /// To pick whether users get what is their own is no say in it. Neither is it to pick whether
    /// they get the flow's one kind of token, unless that allows something by name.
    fn is_steered(&self, node: &Node, write: &VariableWrite, symbols: &mut Symbols<'_>) -> bool {
        let is_asked = |source: &Source| {
            matches!(source, Source::Answer { .. }) && !source.ingredients().is_empty()
        };
        match &write.source {
            Source::Token { .. } => self.has_unlike_tokens || node.description.names_rights,
            source @ Source::Template(template) if template.only_joins() => {
                let mut is_own = true;
                symbols.value_of_source(source).for_each_leaf(&mut |leaf| {
                    is_own &= matches!(leaf, Composed::Variable(id) if {
                        let variable = &symbols.model[*id];
                        let writers = symbols.writers_of(variable.scope, &variable.name);
                        variable.provenance == Provenance::Record
                            || writers.iter().all(|(_, write)| is_asked(&write.source))
                    });
                });
                !is_own || template.as_literal().is_some()
            }
            source => !is_of_record(write) && !is_asked(source),
        }
    }

    /// What decides a way from a state: the one of this choice, or any. Another condition that
    /// can only end the login, or lead back, has no say.
    fn deciders(&self, node: &Node, choice: Option<usize>, symbols: &mut Symbols<'_>) -> Value {
        let class = &node.description;
        let dead_ends = self.dead_ends(node);
        let is_many = class.choices.len() > MAX_TOLD_APART;
        let tried = class.choices.iter().enumerate().filter(|&(index, own)| match choice {
            Some(taken) if index >= taken => index == taken,
            _ => is_many || !dead_ends.contains(own.result.as_str()),
        });
        // What a check reads is what it checks.
        let is_check = self.policy.verifies(node);
        let tested = class.tested.iter().filter(|_| !is_check && class.choices.is_empty());
        let edges =
            node.transitions.iter().filter(|edge| self.dependence().reaches_login(edge.next));
        let conditions = (tried.flat_map(|(_, choice)| &choice.conditions))
            .chain(tested.filter_map(|name| node.properties.get(name)?.template()))
            .chain(edges.filter_map(|edge| edge.guard.as_ref()));
        let mut parts = Vec::from_iter(conditions.map(|test| symbols.value_of_condition(test)));
        parts.extend((!is_check).then(|| symbols.value_of_ingredients(&class.deciders)));
        Composed::Joined(parts)
    }

    /// The results after which a run logs in only by way of this state again, if at all.
    fn dead_ends<'n>(&self, node: &'n Node) -> BTreeSet<&'n str> {
        if may_log_in(node) {
            return BTreeSet::new();
        }
        let mut ends = BTreeSet::from_iter(node.description.results.iter().map(|own| &*own.name));
        for edge in
            node.transitions.iter().filter(|edge| self.dependence().goes_on(node.id, edge.next))
        {
            ends.remove(edge.result.as_str());
        }
        ends
    }

    pub(super) fn is_authority(&self, variable: VariableId) -> bool {
        self.authority.contains(&variable)
    }

    /// What has decided that a run comes to a write.
    pub(super) fn value_of(
        &self,
        node: &Node,
        write: &'g VariableWrite,
        symbols: &mut Symbols<'_>,
    ) -> Value {
        if !self.is_steered(node, write, symbols) {
            return Composed::Empty;
        }
        let mut parts = Vec::new();
        for &Way { fork, .. } in self.dependence().ways_to(node.id) {
            let ways = deed_of(write).and_then(|deed| self.deeds.get(&(fork, deed)));
            parts.push(
                match (ways.is_some_and(|ways| self.dependence().are_all(fork, ways)), fork) {
                    (true, Fork::State(state)) => self.value_at(state),
                    (true, Fork::Entry(..)) => Composed::Empty,
                    (false, _) => {
                        self.forks.get(&fork).copied().map_or(Composed::Empty, Composed::Variable)
                    }
                },
            );
        }
        let matters = |branch: &&Branch| {
            let dead_ends = self.dead_ends(node);
            let is_dead =
                |results: &Vec<String>| results.iter().all(|own| dead_ends.contains(&**own));
            !branch.results.as_ref().is_some_and(is_dead)
        };
        let branches = write.branches.iter().filter(matters);
        parts.extend(branches.map(|branch| symbols.value_of_ingredients(&branch.tested)));
        Composed::Joined(parts)
    }

    /// What has decided that a run comes to a state.
    fn value_at(&self, state: StateId) -> Value {
        let ways = self.dependence().ways_to(state).iter();
        let known = ways.filter_map(|way| self.forks.get(&way.fork));
        Composed::Joined(known.copied().map(Composed::Variable).collect())
    }

    /// The ways to a state from the forks that matter, with those that lead to their forks.
    fn all_ways_to(&self, state: StateId) -> Vec<Way> {
        let (mut open, mut seen, mut all) = (vec![state], BTreeSet::new(), Vec::new());
        while let Some(state) = open.pop() {
            for &way in self.dependence().ways_to(state) {
                all.extend(self.forks.contains_key(&way.fork).then_some(way));
                if let (true, Fork::State(earlier)) = (seen.insert(way.fork), way.fork) {
                    open.push(earlier);
                }
            }
        }
        all
    }

    /// The forks whose way is earned by passing a check: all that lead to it, but for those with
    /// a check like it on another way.
    fn settled_by(&self, check: &Node) -> BTreeSet<VariableId> {
        let deed = Deed::Check(likeness(check));
        let is_own =
            |way: &Way| self.deeds.get(&(way.fork, deed)).is_some_and(|all| all.len() == 1);
        self.all_ways_to(check.id)
            .into_iter()
            .filter(is_own)
            .map(|way| self.forks[&way.fork])
            .collect()
    }
}

impl<'g> Effects<'g> {
    /// Notes who has decided that a state is left this way.
    pub(super) fn steer(&mut self, node: &'g Node, exit: &Exit) -> Vec<EffectId> {
        let mut effects = Vec::new();
        if !self.steering.forks.is_empty()
            && exit.result().is_some_and(|own| !own.proves.is_empty())
        {
            let settled = Vec::from_iter(self.steering.settled_by(node));
            let user = Composed::Variable(self.symbols.fact(Fact::User));
            effects.extend((!settled.is_empty()).then(|| self.decide(settled, user)));
        }
        if let Some(&fork) = self.steering.forks.get(&Fork::State(node.id)) {
            effects.push(match exit.cause {
                Cause::Button(_) | Cause::Invalid { .. } => {
                    self.decide(vec![fork], Composed::Unknown)
                }
                _ => self.note_way(node, exit, fork),
            });
        }
        effects
    }

    fn note_way(&mut self, node: &'g Node, exit: &Exit, fork: VariableId) -> EffectId {
        let mut choices = node.description.choices.iter().take(MAX_TOLD_APART);
        let choice = choices.position(|choice| exit.name() == Some(&choice.result));
        if let Some(&known) = self.steering.notes.get(&(node.id, choice)) {
            return known;
        }
        let own = self.steering.deciders(node, choice, &mut self.symbols);
        let by = Composed::Joined(vec![own, self.steering.value_at(node.id)]);
        let effect = self.decide(vec![fork], by);
        self.steering.notes.insert((node.id, choice), effect);
        effect
    }

    /// The same for the choice of an entry.
    pub(super) fn steer_entry(&mut self, domain: &Domain, method: Method) -> Option<EffectId> {
        let fork = *self.steering.forks.get(&Fork::Entry(domain.id, method))?;
        let by = deciders_of_entry(domain, method, &mut self.symbols);
        Some(self.decide(vec![fork], by))
    }

    fn decide(&mut self, forks: Vec<VariableId>, by: Value) -> EffectId {
        let assignment = Assignment::possible(forks, Composed::Presence(Box::new(by)));
        self.add(Effect::Assign(Assignment { is_certain: true, ..assignment }))
    }
}

fn text_of(source: &Source) -> Option<&str> {
    match source {
        Source::Template(template) => Some(template.source()),
        Source::Token { authority, .. } => text_of(authority),
        _ => None,
    }
}

fn deed_of(write: &VariableWrite) -> Option<Deed<'_>> {
    let is_sure = write.condition.is_none() && !write.is_uncertain;
    Some(Deed::Write(write.scope, &write.name, text_of(&write.source).filter(|_| is_sure)?))
}

fn inputs(write: &VariableWrite, symbols: &mut Symbols<'_>) -> Value {
    let mut parts =
        vec![symbols.value_of_source(&write.source), symbols.value_of_ingredients(&write.deciders)];
    parts.extend(write.branches.iter().map(|own| symbols.value_of_ingredients(&own.tested)));
    parts.extend(write.condition.iter().map(|condition| symbols.value_of_condition(condition)));
    Composed::Joined(parts)
}

fn deciders_of_entry(domain: &Domain, method: Method, symbols: &mut Symbols<'_>) -> Value {
    let selectors = domain.entries_for(method).filter_map(|entry| entry.selector.as_ref());
    let by = |selector: &Selector| match selector {
        Selector::Condition(condition) => symbols.value_of_condition(condition),
        Selector::Path(_) => Composed::Unknown,
    };
    let at_will = is_optional(domain, method).then_some(Composed::Unknown);
    Composed::Joined(selectors.map(by).chain(at_will).collect())
}

/// A hash that checks of one class share. Those that name the user must have the same properties
/// too, since those say who can pass them.
fn likeness(node: &Node) -> u64 {
    let class = if node.opaque { node.class_name.as_str() } else { node.description.name };
    let properties = node.properties.iter().filter(|_| !node.description.users.is_empty());
    let settings = BTreeSet::from_iter(properties.map(|own| (own.name(), own.text())));
    FxBuildHasher.hash_one((class, settings))
}
