//! Which variables are set at each point: on every path to it, and on some.

use std::borrow::Cow;
use std::collections::BTreeSet;

use authgraph_engine::class::{Identifies, Interaction, Source};
use authgraph_engine::expr::{Scope, Variables};
use authgraph_engine::flow::{Method, Node};
use authgraph_engine::run::Ending;
use petgraph::visit::EdgeRef;

use crate::lower::{End, Lowered, Step};
use crate::model::{AtomId, Effect, Variable};
use crate::search::{Edge, Search};

/// No variable is set.
pub(super) struct Unset;

impl Variables for Unset {
    fn get(&self, _: Scope, _: &str) -> Option<Cow<'_, str>> {
        None
    }
}

/// How many variables are followed at a time.
pub(super) const BATCH: usize = u128::BITS as usize;

/// One bit for each variable of a batch.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Set {
    pub(super) always: u128,
    pub(super) sometimes: u128,
}

/// What a state sets when it runs, and what more when it names the user.
#[derive(Clone, Copy, Default)]
struct Writes {
    running: Set,
    naming: u128,
}

/// What a batch of variables goes through.
pub(super) struct Assigned {
    /// By state.
    writes: Vec<Writes>,
    /// The variables that live for one request.
    fleeting: u128,
    variables: Vec<(Scope, String)>,
}

impl Assigned {
    pub(super) fn new(nodes: &[Node], variables: &[(Scope, &str)]) -> Self {
        let writes_of = |node: &Node| {
            // An opaque state may set anything, and gets the benefit of the doubt.
            let unknown = if node.opaque { u128::MAX } else { 0 };
            let mut writes =
                Writes { running: Set { always: unknown, sometimes: unknown }, naming: 0 };
            for write in &node.description.writes {
                let first = variables.partition_point(|own| *own < (write.scope, &write.name));
                let covered = variables[first..]
                    .iter()
                    .take_while(|(scope, name)| write.covers(*scope, name));
                let bits: u128 = (first..first + covered.count()).map(|index| 1 << index).sum();
                if matches!(write.source, Source::User) {
                    writes.naming |= bits;
                } else {
                    writes.running.sometimes |= bits;
                    writes.running.always |= if write.condition.is_none() { bits } else { 0 };
                }
            }
            writes
        };
        let notes = variables.iter().enumerate().filter(|(_, (scope, _))| *scope != Scope::Session);
        Self {
            writes: nodes.iter().map(writes_of).collect(),
            variables: variables.iter().map(|&(scope, name)| (scope, name.into())).collect(),
            fleeting: notes.map(|(index, _)| 1 << index).sum(),
        }
    }

    /// What is set once a state has done its work.
    pub(super) fn after_work(&self, node: &Node, (edge, step): (&Edge, &Step), before: Set) -> Set {
        let Writes { running, naming } = self.writes[node.id.index()];
        let idles = node.description.interaction == Interaction::Silent
            && step.exit.name().is_none()
            && !node.opaque;
        let running = if step.exit.runs() && !idles { running } else { Set::default() };
        // Such a state looks up the user so far.
        let looks_up =
            step.exit.result().is_some_and(|result| result.identifies == Identifies::First);
        let named = if edge.events.names_user || looks_up { naming } else { 0 };
        Set {
            always: before.always | running.always | named,
            sometimes: before.sometimes | running.sometimes | named,
        }
    }

    /// The variables without which an edge's guards would not hold.
    pub(super) fn guarded(&self, flow: &Lowered<'_>, edge: &Edge) -> u128 {
        let (model, mut bits) = (&flow.model, 0);
        for effect in model.effects_of(edge.transition) {
            let Effect::Assume(guard) = effect else { continue };
            let mut tested = BTreeSet::new();
            guard.for_each_atom(&mut |atom| tested.extend(&model[atom].variables));
            for variable in tested {
                let Variable { scope, name, .. } = &model[variable];
                let Ok(index) =
                    self.variables.binary_search_by(|own| (&own.0, &own.1).cmp(&(scope, name)))
                else {
                    continue;
                };
                let if_unset = |atom: AtomId| {
                    model[atom].test.holds(&Unset).filter(|_| model[atom].variables == [variable])
                };
                bits |= u128::from(guard.outcome(&if_unset) == Some(false)) << index;
            }
        }
        bits
    }

    /// What is set on coming to each state of a search.
    pub(super) fn solve(&self, flow: &Lowered<'_>, search: &Search) -> Vec<Set> {
        let mut sets: Vec<Option<Set>> = vec![None; search.graph.node_count()];
        sets[Search::start().index()] = Some(Set::default());
        let (mut pending, mut last) = (BTreeSet::from([Search::start()]), Search::start());
        while let Some(&state) = pending.range(last..).next().or(pending.first()) {
            pending.remove(&state);
            last = state;
            let before = sets[state.index()].unwrap_or_default();
            for edge in search.graph.edges(state) {
                let (after, kept) = match flow.step(edge.weight().transition) {
                    Some(step) => (
                        self.after_work(flow.node(step), (edge.weight(), step), before),
                        self.kept(flow.node(step), step),
                    ),
                    None => (before, u128::MAX),
                };
                let known = &mut sets[edge.target().index()];
                let Set { always, sometimes } =
                    known.unwrap_or(Set { always: u128::MAX, sometimes: 0 });
                let met = Set {
                    always: always & (after.always | self.guarded(flow, edge.weight())) & kept,
                    sometimes: sometimes | after.sometimes & kept,
                };
                if known.replace(met) != Some(met) {
                    pending.insert(edge.target());
                }
            }
        }
        sets.into_iter().map(Option::unwrap_or_default).collect()
    }

    fn kept(&self, node: &Node, step: &Step) -> u128 {
        let starts_over =
            step.exit.transition().is_some_and(|edge| node.transitions[edge].start_over);
        match step.end {
            End::Response(Ending::Wait | Ending::Login) => !self.fleeting,
            _ if starts_over && step.method == Method::Authenticate => self.fleeting,
            _ => u128::MAX,
        }
    }
}
