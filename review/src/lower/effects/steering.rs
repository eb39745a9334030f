//! Whoever decides which way a login goes has a say in the roles and claims that it gets there.
//!
//! Each [fork](Fork) that bears on those gets a variable, which holds who has decided it. What a
//! state behind it sets is then decided by that variable, and the data-flow analysis does the rest.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

use authgraph_engine::class::{Source, VariableWrite};
use authgraph_engine::expr::{Composed, Scope};
use authgraph_engine::flow::{Domain, Graph, Method, Node, Selector, StateId};
use authgraph_engine::run::Fact;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Effects;
use crate::lower::dependence::{Dependence, Fork};
use crate::lower::exits::{Cause, Exit};
use crate::lower::symbols::{Symbols, is_of_record};
use crate::model::{Assignment, Effect, EffectId, Lifetime, Value, VariableId};

/// Past so many conditions of one state, each of its ways is taken to depend on all of them.
const MAX_TOLD_APART: usize = 16;

#[derive(Default)]
pub(super) struct Steering {
    /// It is empty if the flow sets no role or claim.
    dependence: Dependence,
    /// The variables that roles and claims are made from, or decided by.
    authority: BTreeSet<VariableId>,
    /// The forks that bear on those, each with its variable.
    forks: BTreeMap<Fork, VariableId>,
    /// For each of them and each [likeness], the states right behind it.
    behind: FxHashMap<(Fork, u64), Vec<StateId>>,
    /// By state, and by the number of its choices that have a say.
    notes: FxHashMap<(StateId, usize), EffectId>,
}

impl Steering {
    pub(super) fn new<'g>(graph: &'g Graph, symbols: &mut Symbols<'g>) -> Self {
        let mut open = vec![symbols.fact(Fact::Roles)];
        for write in graph.nodes.iter().flat_map(|node| &node.description.writes) {
            if let Source::Token { authority, .. } = &write.source {
                add_variables(&symbols.value_of_source(authority), &mut open);
            }
        }
        let (mut steering, mut is_known) = (Self::default(), false);
        while let Some(id) = open.pop() {
            if !steering.authority.insert(id) {
                continue;
            }
            let variable = &symbols.model[id];
            let writers = symbols.writers_of(variable.scope, &variable.name);
            for (node, write) in writers.into_iter().filter(|(_, write)| !is_of_record(write)) {
                if !std::mem::replace(&mut is_known, true) {
                    steering.dependence = Dependence::of(graph);
                }
                add_variables(&inputs(write, symbols), &mut open);
                steering.add_forks(graph, node.id, symbols, &mut open);
            }
        }
        for node in &graph.nodes {
            let forks = steering.dependence.forks_before(node.id).iter();
            for &fork in forks.filter(|fork| steering.forks.contains_key(fork)) {
                steering.behind.entry((fork, likeness(node))).or_default().push(node.id);
            }
        }
        steering
    }

    /// Adds the forks that lead to a state, and to `open` the variables that decide them.
    fn add_forks<'g>(
        &mut self,
        graph: &'g Graph,
        state: StateId,
        symbols: &mut Symbols<'g>,
        open: &mut Vec<VariableId>,
    ) {
        let mut forks = self.dependence.forks_before(state).to_vec();
        while let Some(fork) = forks.pop() {
            if self.forks.contains_key(&fork) {
                continue;
            }
            let by = match fork {
                Fork::State(state) => {
                    forks.extend(self.dependence.forks_before(state));
                    self.deciders(&graph[state], usize::MAX, symbols)
                }
                Fork::Entry(domain, method) => {
                    deciders_of_entry(&graph.domains[domain.0], method, symbols)
                }
            };
            add_variables(&by, open);
            let name = format!("(the way at fork {})", self.forks.len());
            self.forks.insert(fork, symbols.internal(Scope::Notes, name, Lifetime::Session));
        }
    }

    /// What decides the way from a state, with so many of its choices. A condition that can only
    /// end the login has no say.
    fn deciders(&self, node: &Node, choices: usize, symbols: &mut Symbols<'_>) -> Value {
        let class = &node.description;
        let goes_on = |next| self.dependence.leads_to_login(next);
        let (open, closed): (Vec<_>, Vec<_>) =
            node.transitions.iter().partition(|edge| goes_on(edge.next));
        let mut ending = BTreeSet::from_iter(closed.iter().map(|edge| &edge.result));
        open.iter().for_each(|edge| _ = ending.remove(&edge.result));
        let tried = class.choices.iter().take(choices);
        let tried = tried.filter(|choice| !ending.contains(&choice.result));
        // A check's own conditions only say when it starts again.
        let is_check = class.results.iter().any(|result| !result.proves.is_empty());
        let tested = class.tested.iter().filter(|_| !is_check && class.choices.is_empty());
        let conditions = (tried.flat_map(|choice| &choice.conditions))
            .chain(tested.filter_map(|name| node.properties.get(name)?.template()))
            .chain(open.iter().filter_map(|edge| edge.guard.as_ref()));
        let mut parts = Vec::from_iter(conditions.map(|test| symbols.value_of_condition(test)));
        parts.push(symbols.value_of_ingredients(&class.deciders));
        parts.extend(class.call.iter().map(|call| symbols.value_of_source(&call.user)));
        Composed::Joined(parts)
    }

    pub(super) fn is_authority(&self, variable: VariableId) -> bool {
        self.authority.contains(&variable)
    }

    /// What has decided that a run comes to a state.
    pub(super) fn value_at(&self, state: StateId) -> Value {
        let forks = self.dependence.forks_before(state).iter();
        let known = forks.filter_map(|fork| self.forks.get(fork));
        Composed::Joined(known.copied().map(Composed::Variable).collect())
    }

    /// The forks whose way is earned by passing a check: all that lead to it, but for those that
    /// lead to the very same check on another way.
    fn settled_by(&self, check: &Node) -> Vec<VariableId> {
        let (mut open, mut seen) = (vec![check.id], BTreeSet::new());
        while let Some(state) = open.pop() {
            for fork in self.dependence.forks_before(state) {
                let is_new = self.forks.contains_key(fork) && seen.insert(*fork);
                if let (true, Fork::State(earlier)) = (is_new, fork) {
                    open.push(*earlier);
                }
            }
        }
        let has_twin = |fork: Fork, likeness| {
            let mut alike = self.behind.get(&(fork, likeness)).into_iter().flatten();
            alike.any(|&state| state != check.id)
        };
        let likeness = if seen.is_empty() { 0 } else { likeness(check) };
        let settled = seen.into_iter().filter(|&fork| !has_twin(fork, likeness));
        settled.map(|fork| self.forks[&fork]).collect()
    }
}

impl<'g> Effects<'g> {
    /// Notes who has decided that a state is left this way.
    pub(super) fn steer(&mut self, node: &'g Node, exit: &Exit) -> Vec<EffectId> {
        let mut effects = Vec::new();
        if exit.result().is_some_and(|result| !result.proves.is_empty()) {
            let settled = self.steering.settled_by(node);
            effects.extend((!settled.is_empty()).then(|| self.decide(settled, Composed::Empty)));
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
        let own = choices.position(|choice| exit.name() == Some(&choice.result));
        let key = (node.id, own.map_or(usize::MAX, |index| index + 1));
        if let Some(&known) = self.steering.notes.get(&key) {
            return known;
        }
        let own = self.steering.deciders(node, key.1, &mut self.symbols);
        let by = Composed::Joined(vec![own, self.steering.value_at(node.id)]);
        let effect = self.decide(vec![fork], by);
        self.steering.notes.insert(key, effect);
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

fn inputs(write: &VariableWrite, symbols: &mut Symbols<'_>) -> Value {
    let mut parts =
        vec![symbols.value_of_source(&write.source), symbols.value_of_ingredients(&write.deciders)];
    parts.extend(write.condition.iter().map(|condition| symbols.value_of_condition(condition)));
    Composed::Joined(parts)
}

fn deciders_of_entry(domain: &Domain, method: Method, symbols: &mut Symbols<'_>) -> Value {
    let selectors = domain.entries_for(method).filter_map(|entry| entry.selector.as_ref());
    let by = |selector: &Selector| match selector {
        Selector::Condition(condition) => symbols.value_of_condition(condition),
        Selector::Path(_) => Composed::Unknown,
    };
    Composed::Joined(selectors.map(by).collect())
}

/// A hash that states share if they have one class and the same properties.
fn likeness(node: &Node) -> u64 {
    let class = if node.opaque { node.class_name.as_str() } else { node.description.name };
    let settings = BTreeSet::from_iter(node.properties.iter().map(|own| (own.name(), own.text())));
    FxBuildHasher.hash_one((class, settings))
}

fn add_variables(value: &Value, variables: &mut Vec<VariableId>) {
    value.for_each_leaf(&mut |leaf| {
        if let Composed::Variable(variable) = leaf {
            variables.push(*variable);
        }
    });
}
