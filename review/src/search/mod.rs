//! Every run of a model at once.
//!
//! An [`AbstractState`] holds what has been proved, and the [facts](crate::dataflow) that may be
//! true there. There are finitely many, and their facts only grow, so a search that goes on until
//! nothing changes has seen every run, however long.
//!
//! One search answers many [queries](Query), each in a lane of its own. A state or an edge says
//! which lanes come by it, so three hundred domains that share a graph share the work too.

mod branch;
mod step;
mod trace;

use std::collections::BTreeSet;

use authgraph_engine::flow::{DomainId, Method};
use authgraph_engine::identity::{Factors, Level};
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;

pub(crate) use branch::{Branch, Events, Finding, Leak, Observation};

use crate::budget::{Budget, TooComplex};
use crate::dataflow::{Constants, Datum, Facts, Lanes, Plan};
use crate::model::{Location, Model, TransitionId};
use crate::threats::Threats;
use step::Stepper;

/// Runs that have proved the same are kept apart by their facts, up to so many. So many more are
/// kept apart by what the caller has chosen or learnt, and all others are joined.
const MAX_PARTITIONS: usize = 8;

/// The bytes for a state and for an edge, with what lints, traces and comparisons keep for each.
/// The unused end of a large vector takes no memory, but a table may be half empty.
const STATE_BYTES: usize = size_of::<petgraph::graph::Node<AbstractState>>()
    + 2 * size_of::<(Run, Vec<Partition>)>()
    + size_of::<[(Partition, StateIndex); 4]>()
    + 6 * size_of::<Lanes>();
const EDGE_BYTES: usize = size_of::<petgraph::graph::Edge<Edge>>() + size_of::<(EdgeId, Lanes)>();

pub(crate) type StateIndex = NodeIndex;
pub(crate) type EdgeId = EdgeIndex;

/// The logins of one domain, and a level that they may pass.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Query<'q> {
    pub(crate) domain: DomainId,
    pub(crate) level: Option<&'q Level>,
}

impl Query<'_> {
    pub(crate) fn of(domain: DomainId) -> Self {
        Self { domain, level: None }
    }
}

/// What has been shown of a user, at its face value. What it is worth, the [ways](crate::ways) say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Proofs {
    pub(crate) factors: Factors,
    /// Whether a level that passes the query's is held.
    pub(crate) passes_level: bool,
    /// Whether the caller has registered this user, whose credentials are then no victim's.
    pub(crate) is_new_account: bool,
}

/// Where a run is and what it has gathered. Runs that differ in this are never joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Run {
    pub(crate) location: Location,
    pub(crate) method: Method,
    /// The login that the flow continues.
    pub(crate) login: Option<Proofs>,
    pub(crate) has_user: bool,
    pub(crate) gained: Proofs,
}

impl Run {
    fn at(location: Location, login: Option<Proofs>) -> Self {
        Self {
            location,
            method: Method::Authenticate,
            login,
            has_user: login.is_some(),
            gained: Proofs::default(),
        }
    }

    fn has_new_account(&self) -> bool {
        self.gained.is_new_account || self.login.is_some_and(|login| login.is_new_account)
    }

    /// The kinds that it has taken to act as the user here.
    pub(crate) fn factors(&self) -> Factors {
        self.login.map(|login| login.factors).unwrap_or_default().union(self.gained.factors)
    }
}

pub(crate) struct AbstractState {
    pub(crate) run: Run,
    pub(crate) facts: Facts,
}

/// One way to take a transition.
pub(crate) struct Edge {
    pub(crate) transition: TransitionId,
    pub(crate) lanes: Lanes,
    pub(crate) events: Events,
}

pub(crate) struct Search {
    pub(crate) graph: DiGraph<AbstractState, Edge>,
    pub(crate) observations: Vec<(EdgeId, Observation)>,
    pub(crate) constants: Constants,
    /// Each state's place in the order in which facts flow.
    ranks: Vec<u32>,
    /// What it has left of the memory limit.
    pub(crate) budget: Budget,
}

/// All that a search reads.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) model: &'a Model<'a>,
    pub(crate) plan: &'a Plan,
    pub(crate) threats: &'a Threats,
    pub(crate) budget: Budget,
}

impl Search {
    pub(crate) fn run<'a>(problem: Problem<'a>, queries: &[Query<'a>]) -> Result<Self, TooComplex> {
        let mut builder = Builder {
            problem,
            stepper: Stepper::new(problem, queries),
            graph: DiGraph::new(),
            observations: FxHashMap::default(),
            partitions: FxHashMap::default(),
            pending: BTreeSet::new(),
        };
        builder
            .reach(Run::at(Model::start(), None), Facts::initial((0..queries.len()).collect()))?;
        // Sweeping in one direction lets many changes share one visit of the states behind them.
        let mut last = (0, Self::start());
        while let Some(&next) = builder.pending.range(last..).next().or(builder.pending.first()) {
            builder.pending.remove(&next);
            builder.expand(next.1)?;
            last = (next.0, StateIndex::new(next.1.index() + 1));
        }
        Ok(builder.finish())
    }

    pub(crate) fn start() -> StateIndex {
        StateIndex::new(0)
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = (EdgeId, &Edge)> {
        self.graph.edge_references().map(|edge| (edge.id(), edge.weight()))
    }

    pub(crate) fn rank(&self, state: StateIndex) -> u32 {
        self.ranks[state.index()]
    }

    pub(crate) fn observations_on(&self, edge: EdgeId) -> impl Iterator<Item = &Observation> {
        let first = self.observations.partition_point(|(own, _)| *own < edge);
        self.observations[first..]
            .iter()
            .take_while(move |(own, _)| *own == edge)
            .map(|(_, own)| own)
    }

    /// The states before and after an edge.
    pub(crate) fn ends(&self, edge: EdgeId) -> (StateIndex, StateIndex) {
        let raw = &self.graph.raw_edges()[edge.index()];
        (raw.source(), raw.target())
    }

    /// The run before an edge.
    pub(crate) fn before(&self, edge: EdgeId) -> &Run {
        &self.graph[self.ends(edge).0].run
    }

    /// The edges that end in a login, with what that has proved.
    pub(crate) fn logins(&self) -> impl Iterator<Item = (EdgeId, Proofs, &Lanes)> {
        self.edges().filter_map(|(id, edge)| Some((id, edge.events.login?, &edge.lanes)))
    }

    /// For each state, the lanes in which `passable` edges lead from it to a goal.
    pub(crate) fn leading_to(
        &self,
        goals: impl IntoIterator<Item = (EdgeId, Lanes)>,
        passable: impl Fn(&Edge) -> bool,
    ) -> Vec<Lanes> {
        let mut leading = vec![Lanes::default(); self.graph.node_count()];
        let mut pending = BTreeSet::new();
        let add =
            |leading: &mut [Lanes], pending: &mut BTreeSet<_>, state: StateIndex, lanes: Lanes| {
                let all = &leading[state.index()] | &lanes;
                if all != leading[state.index()] {
                    leading[state.index()] = all;
                    pending.insert((self.ranks[state.index()], state));
                }
            };
        for (edge, lanes) in goals {
            add(&mut leading, &mut pending, self.ends(edge).0, lanes);
        }
        let mut last = (0, Self::start());
        while let Some(&next) = pending.range(..last).next_back().or(pending.last()) {
            pending.remove(&next);
            last = next;
            let onward = leading[next.1.index()].clone();
            for edge in self.graph.edges_directed(next.1, petgraph::Incoming) {
                if passable(edge.weight()) {
                    add(&mut leading, &mut pending, edge.source(), &edge.weight().lanes & &onward);
                }
            }
        }
        leading
    }
}

/// What tells a state from others with the same [`Run`]. It has no bearing on soundness, since
/// the facts of all that share it are joined.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Partition {
    Exact(u64),
    ByHarm(u64),
    Rest,
}

struct Builder<'a> {
    problem: Problem<'a>,
    stepper: Stepper<'a>,
    graph: DiGraph<AbstractState, Edge>,
    observations: FxHashMap<(EdgeId, Finding), Lanes>,
    partitions: FxHashMap<Run, Vec<(Partition, StateIndex)>>,
    /// The states whose facts have grown, by rank.
    pending: BTreeSet<(u32, StateIndex)>,
}

impl Builder<'_> {
    fn expand(&mut self, from: StateIndex) -> Result<(), TooComplex> {
        let AbstractState { run, facts } = &self.graph[from];
        let (run, facts) = (*run, facts.clone());
        let key = |edge: &Edge, to| (edge.transition, to, edge.events);
        let earlier =
            self.graph.edges(from).map(|edge| (key(edge.weight(), edge.target()), edge.id()));
        let mut edges = FxHashMap::from_iter(earlier);
        for (transition, target) in self.problem.model.transitions_from(run.location) {
            for branch in self.stepper.take(transition, target, run, &facts) {
                let Branch { run, facts, events, observations } = branch;
                let edge = Edge { transition, lanes: facts.lanes().clone(), events };
                let to = self.reach(run, facts)?;
                let id = match edges.get(&key(&edge, to)) {
                    Some(&id) => {
                        self.graph[id].lanes |= &edge.lanes;
                        id
                    }
                    None => {
                        self.problem.budget.spend(EDGE_BYTES + edge.lanes.own_bytes())?;
                        let key = key(&edge, to);
                        *edges.entry(key).or_insert(self.graph.add_edge(from, to, edge))
                    }
                };
                self.observe(id, observations)?;
            }
        }
        Ok(())
    }

    fn observe(&mut self, edge: EdgeId, observations: Vec<Observation>) -> Result<(), TooComplex> {
        for Observation { finding, lanes } in observations {
            // A later effect of the transition may have ended the run in some lanes.
            let lanes = &lanes & &self.graph[edge].lanes;
            if !lanes.is_empty() {
                if !self.observations.contains_key(&(edge, finding)) {
                    self.problem.budget.spend_on_item::<[(EdgeId, Observation); 2]>()?;
                }
                *self.observations.entry((edge, finding)).or_default() |= &lanes;
            }
        }
        Ok(())
    }

    fn reach(&mut self, run: Run, facts: Facts) -> Result<StateIndex, TooComplex> {
        let peers = self.partitions.entry(run).or_default();
        let is_harm = |datum| {
            matches!(datum, Datum::Caller | Datum::Shared | Datum::Addressed | Datum::Secret(_))
        };
        let mut partition = Partition::Exact(facts.signature(|_| true));
        let find = |wanted| peers.iter().find(|&&(partition, _)| partition == wanted);
        if find(partition).is_none() && peers.len() >= MAX_PARTITIONS {
            partition = Partition::ByHarm(facts.signature(is_harm));
        }
        if find(partition).is_none() && peers.len() >= 2 * MAX_PARTITIONS {
            partition = Partition::Rest;
        }
        let budget = &mut self.problem.budget;
        let state = match find(partition) {
            Some(&(_, state)) => {
                let known = &mut self.graph[state].facts;
                let before = known.own_bytes();
                if !known.join(&facts) {
                    return Ok(state);
                }
                budget.spend(known.own_bytes().saturating_sub(before))?;
                state
            }
            None => {
                budget.spend(STATE_BYTES + facts.own_bytes())?;
                let state = self.graph.add_node(AbstractState { run, facts });
                peers.push((partition, state));
                state
            }
        };
        self.pending.insert((self.problem.plan.rank(run.location), state));
        Ok(state)
    }

    fn finish(self) -> Search {
        let observations = self.observations.into_iter();
        let mut observations = Vec::from_iter(
            observations.map(|((edge, finding), lanes)| (edge, Observation { finding, lanes })),
        );
        observations.sort_by_key(|(edge, observation)| (*edge, observation.finding));
        let ranks =
            self.graph.node_weights().map(|state| self.problem.plan.rank(state.run.location));
        Search {
            ranks: ranks.collect(),
            graph: self.graph,
            budget: self.problem.budget,
            observations,
            constants: self.stepper.into_constants(),
        }
    }
}
