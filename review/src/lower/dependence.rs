//! Control dependence: which forks decide whether a login comes by a state.
//!
//! Ways that end in no login are left out. So a state that each login passes depends on nothing,
//! however many checks may fail before it.

use authgraph_engine::flow::{Domain, DomainId, Graph, Method, Node, StateId, Status};
use petgraph::algo::dominators::{Dominators, simple_fast};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Reversed};

/// A place where runs part.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Fork {
    State(StateId),
    /// The choice between a domain's entries for a method.
    Entry(DomainId, Method),
}

#[derive(Default)]
pub(super) struct Dependence {
    /// By state.
    forks: Vec<Vec<Fork>>,
    leads_to_login: Vec<bool>,
}

impl Dependence {
    pub(super) fn of(flow: &Graph) -> Self {
        let Skeleton { graph, forks, start, login } = Skeleton::of(flow);
        let (earlier, later) = (Dominance::of(&graph, start), simple_fast(Reversed(&graph), login));
        let mut found = vec![Vec::new(); flow.nodes.len()];
        for (at, &fork) in graph.node_indices().zip(&forks) {
            let Some(join) = later.immediate_dominator(at) else { continue };
            for next in graph.neighbors(at) {
                // A way back to a state that every run has passed only repeats that one's choices.
                let is_ahead = |&state: &NodeIndex| state != join && !earlier.holds(state, at);
                for state in later.dominators(next).into_iter().flatten().take_while(is_ahead) {
                    let known = &mut found[state.index()];
                    if known.last() == Some(&fork) {
                        break;
                    }
                    known.push(fork);
                }
            }
        }
        let leads_to_login = graph.node_indices().map(|at| later.immediate_dominator(at).is_some());
        Self { forks: found, leads_to_login: leads_to_login.collect() }
    }

    /// The forks with a way that leads to a state for sure, and another that need not.
    pub(super) fn forks_before(&self, state: StateId) -> &[Fork] {
        self.forks.get(state.index()).map_or(&[], Vec::as_slice)
    }

    pub(super) fn leads_to_login(&self, state: StateId) -> bool {
        self.leads_to_login[state.index()]
    }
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
                }
            }
        }
        Self { graph, forks, start, login }
    }
}

fn may_log_in(node: &Node) -> bool {
    node.response.status == Status::Done
        || node.description.results.iter().any(|result| result.status == Some(Status::Done))
}

/// The dominator tree, numbered so that each subtree is a range.
struct Dominance(Vec<std::ops::Range<usize>>);

impl Dominance {
    fn of(graph: &DiGraph<(), ()>, root: NodeIndex) -> Self {
        let tree: Dominators<_> = simple_fast(graph, root);
        let mut walk = DfsPostOrder::new(graph, root);
        let order = Vec::from_iter(std::iter::from_fn(|| walk.next(graph)));
        let pairs = || order.iter().filter_map(|&at| Some((at, tree.immediate_dominator(at)?)));
        let mut sizes = vec![1; graph.node_count()];
        pairs().for_each(|(at, parent)| sizes[parent.index()] += sizes[at.index()]);
        let mut ranges = vec![0..1; graph.node_count()];
        for (at, parent) in pairs().rev() {
            let first = ranges[parent.index()].end;
            ranges[parent.index()].end += sizes[at.index()];
            ranges[at.index()] = first..first + 1;
        }
        Self(ranges)
    }

    /// Whether every way to `later` comes by `earlier`.
    fn holds(&self, earlier: NodeIndex, later: NodeIndex) -> bool {
        self.0[earlier.index()].contains(&self.0[later.index()].start)
    }
}
