//! Control dependence: which forks decide whether a login comes by a state.
//!
//! Ways that end in no login are left out. So a state that each login passes depends on nothing,
//! however many checks may fail before it.

use std::collections::BTreeSet;
use std::ops::Range;

use authgraph_engine::flow::{Domain, DomainId, Graph, Method, Node, StateId, Status};
use petgraph::algo::dominators::{Dominators, simple_fast};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, IntoNeighbors, Reversed, Visitable};
use rustc_hash::FxHashMap;

/// A place where runs part.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Fork {
    State(StateId),
    /// The choice between a domain's entries for a method.
    Entry(DomainId, Method),
}

/// One way from a fork, named by where it leads first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Way {
    pub(super) fork: Fork,
    next: NodeIndex,
}

pub(super) struct Dependence {
    /// By state.
    ways: Vec<Vec<Way>>,
    /// For each fork, the number of its ways that lead to a login without coming back to it.
    onward: FxHashMap<Fork, usize>,
    /// Which states every login from some other must pass.
    later: Dominance,
}

impl Dependence {
    pub(super) fn of(flow: &Graph) -> Self {
        let Skeleton { graph, forks, start, login } = Skeleton::of(flow);
        let (earlier, later) =
            (Dominance::of(&graph, start), Dominance::of(Reversed(&graph), login));
        let (mut ways, mut onward) = (vec![Vec::new(); flow.nodes.len()], FxHashMap::default());
        for (at, &fork) in graph.node_indices().zip(&forks) {
            let Some(join) = later.tree.immediate_dominator(at) else { continue };
            for next in BTreeSet::from_iter(graph.neighbors(at)) {
                *onward.entry(fork).or_default() += usize::from(later.leaves(at, next));
                // A way back to a state that every run has passed only repeats that one's choices.
                let is_ahead = |&state: &NodeIndex| state != join && !earlier.holds(state, at);
                for state in later.tree.dominators(next).into_iter().flatten().take_while(is_ahead)
                {
                    // Ways that have met go on alike, and two are enough to tell that they have.
                    let known = &mut ways[state.index()];
                    if known.iter().rev().take_while(|way: &&Way| way.fork == fork).count() == 2 {
                        break;
                    }
                    known.push(Way { fork, next });
                }
            }
        }
        Self { ways, onward, later }
    }

    /// The ways that lead to a state for sure, from forks with another that need not.
    pub(super) fn ways_to(&self, state: StateId) -> &[Way] {
        &self.ways[state.index()]
    }

    pub(super) fn reaches_login(&self, state: StateId) -> bool {
        self.later.ranges.contains_key(&NodeIndex::new(state.index()))
    }

    /// Whether a run can go from a state to the next and log in, without coming back.
    pub(super) fn goes_on(&self, state: StateId, next: StateId) -> bool {
        self.later.leaves(NodeIndex::new(state.index()), NodeIndex::new(next.index()))
    }

    /// Whether every login from a fork takes one of these ways.
    pub(super) fn are_all(&self, fork: Fork, ways: &BTreeSet<Way>) -> bool {
        let is_onward = |way: &&Way| match fork {
            Fork::State(state) => self.later.leaves(NodeIndex::new(state.index()), way.next),
            Fork::Entry(..) => true,
        };
        self.onward.get(&fork) == Some(&ways.iter().filter(is_onward).count())
    }
}

/// Whether a client with a login starts these entries at will, and may as well not.
pub(super) fn is_optional(domain: &Domain, method: Method) -> bool {
    method != Method::Authenticate && domain.entries.iter().any(|entry| entry.method == method)
}

/// A flow's transitions between one start and one login. Its first nodes are the forks.
struct Skeleton {
    graph: DiGraph<(), ()>,
    forks: Vec<Fork>,
    start: NodeIndex,
    login: NodeIndex,
}

impl Skeleton {
    fn of(flow: &Graph) -> Self {
        let methods = |domain: &Domain| {
            let id = domain.id;
            Method::ALL.iter().map(move |&method| Fork::Entry(id, method))
        };
        let states = flow.nodes.iter().map(|node| Fork::State(node.id));
        let forks = Vec::from_iter(states.chain(flow.domains.iter().flat_map(methods)));
        let mut graph = DiGraph::new();
        forks.iter().for_each(|_| _ = graph.add_node(()));
        let (start, login) = (graph.add_node(()), graph.add_node(()));
        let place = |state: StateId| NodeIndex::new(state.index());
        for (at, fork) in graph.node_indices().zip(&forks) {
            match *fork {
                Fork::State(state) => {
                    let next = flow[state].transitions.iter().map(|edge| place(edge.next));
                    let next = next.chain(may_log_in(&flow[state]).then_some(login));
                    graph.extend_with_edges(next.map(|next| (at, next)));
                }
                Fork::Entry(domain, method) => {
                    let entries = flow.domains[domain.0].entries_for(method);
                    graph.extend_with_edges(entries.map(|entry| (at, place(entry.state))));
                    graph.add_edge(start, at, ());
                    if is_optional(&flow.domains[domain.0], method) {
                        graph.add_edge(at, login, ());
                    }
                }
            }
        }
        Self { graph, forks, start, login }
    }
}

pub(super) fn may_log_in(node: &Node) -> bool {
    node.response.status == Status::Done
        || node.description.results.iter().any(|result| result.status == Some(Status::Done))
}

/// A dominator tree, numbered so that each subtree is a range.
struct Dominance {
    tree: Dominators<NodeIndex>,
    ranges: FxHashMap<NodeIndex, Range<usize>>,
}

impl Dominance {
    fn of<G: IntoNeighbors<NodeId = NodeIndex> + Visitable>(graph: G, root: NodeIndex) -> Self {
        let (tree, mut walk) = (simple_fast(graph, root), DfsPostOrder::new(graph, root));
        let order = Vec::from_iter(std::iter::from_fn(|| walk.next(graph)));
        let pairs = || order.iter().filter_map(|&at| Some((at, tree.immediate_dominator(at)?)));
        let mut sizes = FxHashMap::from_iter(order.iter().map(|&at| (at, 1)));
        for (at, parent) in pairs() {
            *sizes.entry(parent).or_default() += sizes[&at];
        }
        let mut ranges = FxHashMap::from_iter([(root, 0..1)]);
        for (at, parent) in pairs().rev() {
            let first = ranges[&parent].end;
            ranges.entry(parent).and_modify(|range| range.end += sizes[&at]);
            ranges.insert(at, first..first + 1);
        }
        Self { tree, ranges }
    }

    /// Whether every way from the root to `outer` comes by `inner`.
    fn holds(&self, inner: NodeIndex, outer: NodeIndex) -> bool {
        let ranges = self.ranges.get(&inner).zip(self.ranges.get(&outer));
        ranges.is_some_and(|(inner, outer)| inner.contains(&outer.start))
    }

    /// Whether some way from the root to `outer` does not.
    fn leaves(&self, inner: NodeIndex, outer: NodeIndex) -> bool {
        self.ranges.contains_key(&outer) && !self.holds(inner, outer)
    }
}
