//! The steps that a policy's rules name: those to go through, and the exceptions.

use authgraph_engine::expr::{Name, Scope};
use authgraph_engine::flow::{Graph, Node, StateId};
use authgraph_engine::run::canonical;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::conditions::Known;
use super::{Goal, Topic, Ways};
use crate::formula::{Formula, Rewrite, Var};
use crate::lower::{Step, is_success};
use crate::model::{Effect, TransitionId};
use crate::policy::{Passage, Rule};

/// What has become of an exception, from the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Usage {
    Untaken,
    /// Logins take its transition, but that one's condition does not imply its `when`.
    TooNarrow,
    Used,
    /// Its `when` asks about the user, and logins take its transition before there is one.
    TooEarly,
}

/// It numbers the passages by their names alone, so two versions of a flow agree.
pub(crate) struct Watch<'w> {
    graph: &'w Graph,
    pub(super) rules: &'w [Rule],
    passages: IndexSet<(&'w str, Option<&'w str>)>,
    passages_at: FxHashMap<StateId, Vec<usize>>,
    exceptions_at: FxHashMap<StateId, Vec<(usize, usize)>>,
}

impl<'w> Watch<'w> {
    pub(crate) fn new(graph: &'w Graph, rules: &'w [Rule]) -> Self {
        let passages = IndexSet::from_iter(rules.iter().flat_map(Rule::passages).map(names));
        let (passages_at, exceptions_at) = Default::default();
        let mut watch = Self { graph, rules, passages, passages_at, exceptions_at };
        for (index, (state, _)) in watch.passages.iter().enumerate() {
            if let Some(node) = graph.node(state) {
                watch.passages_at.entry(node.id).or_default().push(index);
            }
        }
        for (number, rule) in rules.iter().enumerate() {
            for (index, exception) in rule.exceptions.iter().enumerate() {
                if let Some(node) = graph.node(exception.passage.state.as_str()) {
                    watch.exceptions_at.entry(node.id).or_default().push((number, index));
                }
            }
        }
        watch
    }

    pub(crate) fn number_of(&self, passage: &Passage) -> Option<usize> {
        self.passages.get_index_of(&names(passage))
    }

    pub(super) fn count_of_passages(&self) -> usize {
        self.passages.len()
    }

    pub(super) fn state_of(&self, passage: usize) -> Option<StateId> {
        Some(self.graph.node(self.passages[passage].0)?.id)
    }

    /// The passages that a step is, by their numbers.
    pub(crate) fn passages(&self, step: &Step) -> impl Iterator<Item = usize> {
        let all = self.passages_at.get(&step.state).into_iter().flatten().copied();
        all.filter(move |&index| fits(&self.graph[step.state], step, self.passages[index].1))
    }

    /// The exceptions that name a step, whatever its condition.
    pub(crate) fn exceptions(&self, step: &Step) -> impl Iterator<Item = (usize, usize)> {
        let all = self.exceptions_at.get(&step.state).into_iter().flatten().copied();
        all.filter(move |&(rule, index)| {
            let (_, result) = names(&self.rules[rule].exceptions[index].passage);
            fits(&self.graph[step.state], step, result)
        })
    }
}

fn names(passage: &Passage) -> (&str, Option<&str>) {
    (passage.state.as_str(), passage.result.as_ref().map(|result| result.as_str()))
}

/// A result may be named plainly, as its case, or as its transition is written.
fn fits(node: &Node, step: &Step, result: Option<&str>) -> bool {
    let Some(wanted) = result else { return is_success(node, &step.exit.cause) };
    let written = step.exit.transition().map(|index| node.transitions[index].name.as_str());
    let is_it = |own: &str| own == wanted || node.description.plain_result(own) == wanted;
    step.exit.name().is_some_and(is_it) || written == Some(wanted)
}

impl<'a> Ways<'a> {
    /// All that must hold at the moment at which a transition is taken.
    fn condition_of(&self, transition: TransitionId) -> Formula<'a> {
        let (flow, full) = (self.flow(), &self.in_full);
        let known = Known { has_user: true, ..Known::default() };
        let guards = flow.model.effects_of(transition).filter_map(|effect| match effect {
            Effect::Assume(guard) => Some(full.guard(guard, true, known)),
            _ => None,
        });
        let own = flow.step(transition).map(|step| full.written_conditions(step, known));
        self.words.at_one_time(self.words.all(guards.chain(own)))
    }

    /// Whether a transition depends on more than its result and its domain.
    fn has_condition(&self, transition: TransitionId) -> bool {
        let tests = self.condition_of(transition).support();
        tests.into_iter().any(|var| self.words.about(var, |_, _| ()).is_some())
    }

    /// Where a transition is taken although an exception's `when` does not hold.
    fn beyond(&self, (rule, index): (usize, usize), transition: TransitionId) -> Formula<'a> {
        let Some((when, _)) = &self.watch.rules[rule].exceptions[index].when else {
            return self.words.constant(self.has_condition(transition));
        };
        let known = Known { has_user: true, ..Known::default() };
        let fails = self.in_full.template(when, false, known);
        let taken = self.condition_of(transition);
        // Its guards may be tested before and after a change, and so seem to exclude each other.
        let taken = if taken.is_false() { !taken } else { taken };
        self.words.at_one_time(taken & fails & self.words.laws(&[taken, fails]))
    }

    /// The lanes in which a transition's condition implies an exception's `when`.
    pub(crate) fn exception_holds(
        &self,
        exception: (usize, usize),
        transition: TransitionId,
    ) -> Formula<'a> {
        !self.beyond(exception, transition).rewrite((None, Var::END), |var| {
            self.words.about(var, |_, _| Rewrite::Free).unwrap_or(Rewrite::Keep)
        })
    }

    /// Whether an exception's `when` asks about the user, and so says nothing before there is one.
    pub(super) fn needs_user(&self, (rule, index): (usize, usize)) -> bool {
        let when = self.watch.rules[rule].exceptions[index].when.iter();
        let mut reads = when.flat_map(|(when, _)| when.reads());
        reads.any(|own| {
            own.name.is_none_or(|name| {
                self.conditions.origins().is_of_user(&canonical(own.scope, &name))
            })
        })
    }

    /// What the logins of a goal make of an exception. There is nothing if it needs a `when`.
    pub(crate) fn usage(&self, exception: (usize, usize), goal: &Goal<'_>) -> Option<Usage> {
        let has_when = self.watch.rules[exception.0].exceptions[exception.1].when.is_some();
        let lanes = self.lanes_of(&goal.domains, goal.levels.last().copied());
        let logins =
            self.search.logins().filter(|(_, own, _)| goal.levels.is_empty() || own.passes_level);
        let logins = FxHashMap::from_iter(logins.map(|(edge, _, own)| (edge, own & &lanes)));
        let (leading, mut usage) =
            (self.search.leading_to(logins.clone(), |_| true), Usage::Untaken);
        for (id, edge) in self.search.edges() {
            let step = self.flow().step(edge.transition);
            if !step.is_some_and(|step| self.watch.exceptions(step).any(|own| own == exception)) {
                continue;
            }
            let mut onward = &edge.lanes & &leading[self.search.ends(id).1.index()];
            logins.get(&id).into_iter().for_each(|lanes| onward |= lanes);
            let holds =
                self.exception_holds(exception, edge.transition) & self.conditions.lanes(&onward);
            usage = usage.max(match holds.is_false() {
                _ if onward.is_empty() => Usage::Untaken,
                false if !self.search.before(id).has_user && self.needs_user(exception) => {
                    Usage::TooEarly
                }
                true if !has_when => return None,
                true => Usage::TooNarrow,
                false => Usage::Used,
            });
        }
        Some(usage)
    }

    /// Values of variables with which a transition is taken, and with which no exception holds.
    pub(crate) fn example_for(&self, transition: TransitionId) -> Vec<(Name, String)> {
        let taken = self.condition_of(transition);
        let named =
            self.flow().step(transition).into_iter().flat_map(|step| self.watch.exceptions(step));
        let beyond = named.map(|exception| taken & self.beyond(exception, transition));
        let usual = self.words.at_one_time(taken & self.words.laws(&[taken]));
        let situation = beyond.into_iter().find(|own| !own.is_false()).unwrap_or(usual);
        let example = |(var, holds)| {
            self.words.about(var, |topic, condition| match topic {
                Topic::Test(proposition, _) => {
                    proposition.example(holds).or(condition.example.clone().filter(|_| holds))
                }
                Topic::Path(path) if holds => {
                    Some(((Scope::Request, "resource".into()), path.clone()))
                }
                _ => None,
            })?
        };
        situation.example().into_iter().filter_map(example).collect()
    }

    /// The credentials that the user must lack for a transition to be taken.
    pub(crate) fn lacking_for(&self, transition: TransitionId) -> Vec<String> {
        let known = Known { has_user: true, ..Known::default() };
        let own = self.flow().step(transition).map(|step| self.conditions.step(step, known));
        let values =
            self.words.all(own.into_iter().chain([self.condition_of(transition)])).example();
        let lacked = |(var, _)| {
            self.words.about(var, |topic, _| match topic {
                Topic::Lacks(credential) => Some(credential.clone()),
                _ => None,
            })?
        };
        values.into_iter().filter(|&(_, holds)| holds).filter_map(lacked).collect()
    }
}
