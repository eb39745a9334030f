//! A graph as the search sees it.

use std::cell::OnceCell;

use super::exits::{self, Exit};
use super::leaks::{self, Leaks};
use super::trust::Tracked;
use crate::{Assumption, PathStep};
use authgraph_engine::class::ResultSpec;
use authgraph_engine::flow::{Domain, DomainId, Graph, Method, Node, StateId};
use authgraph_engine::identity::Factors;
use authgraph_engine::run::rules;

pub(crate) struct Model<'g> {
    pub(crate) graph: &'g Graph,
    assumptions: &'g [Assumption],
    /// By state and method, made when they are first needed.
    exits: Vec<[OnceCell<Vec<Exit>>; Method::ALL.len()]>,
    pub(super) tracked: Tracked,
    pub(crate) leaks: Leaks,
    /// The cheapest ways to enrol each credential, in any domain.
    pub(crate) enrolments: Vec<Enrolment>,
    /// Whether those could not all be found, so that no domain can be proved.
    pub(super) is_too_complex: bool,
    /// Whether some state is not resumed itself. Only then do the bounds of requests matter.
    pub(crate) has_unresumable: bool,
    pub(crate) has_opaque: bool,
    /// Whether some transition tells an unlock from a step-up.
    has_qualifiers: bool,
    /// By domain.
    interceptors: Vec<Vec<StateId>>,
}

/// A way for the caller to get a credential of their own accepted as the user's.
pub(crate) struct Enrolment {
    pub(crate) credential: String,
    /// The user's own factors that it takes.
    pub(crate) price: Factors,
    pub(crate) domain: DomainId,
    /// The steps to it, without those of the enrolments that it builds on.
    pub(super) path: Vec<PathStep>,
    /// The number of steps, with those.
    pub(super) length: usize,
    /// Those enrolments, by index. All come before this one.
    pub(super) builds_on: Vec<usize>,
}

impl<'g> Model<'g> {
    pub(super) fn without_enrolments(graph: &'g Graph, assumptions: &'g [Assumption]) -> Self {
        let any_intercepts = graph.nodes.iter().any(|node| node.intercepts);
        let interceptors = |domain: &Domain| {
            let entries = domain.entries.iter().map(|entry| entry.state).filter(|_| any_intercepts);
            graph.reachable(entries).into_iter().filter(|&id| graph[id].intercepts).collect()
        };
        let mut edges = graph.nodes.iter().flat_map(|node| &node.transitions);
        let leaks = leaks::find(graph);
        Self {
            graph,
            assumptions,
            exits: graph.nodes.iter().map(|_| Default::default()).collect(),
            tracked: Tracked::new(graph, &leaks),
            leaks,
            enrolments: Vec::new(),
            is_too_complex: false,
            has_unresumable: !graph.nodes.iter().all(rules::is_resumable)
                || graph.domains.iter().any(|domain| domain.stateless),
            has_opaque: graph.nodes.iter().any(|node| node.opaque),
            has_qualifiers: edges
                .any(|edge| matches!(edge.method, Some(Method::Stepup | Method::Unlock))),
            interceptors: graph.domains.iter().map(interceptors).collect(),
        }
    }

    /// The enrolments that give a result without all the factors that it would prove.
    pub(super) fn enrolments_for(&self, result: Option<&ResultSpec>) -> impl Iterator<Item = u16> {
        let undercuts = move |enrolment: &Enrolment| {
            result.is_some_and(|result| {
                result.credential.as_deref() == Some(&enrolment.credential)
                    && !enrolment.price.includes(result.proves)
            })
        };
        (0..=u16::MAX)
            .zip(&self.enrolments)
            .filter(move |(_, own)| undercuts(own))
            .map(|(at, _)| at)
    }

    pub(crate) fn exits(&self, state: StateId, method: Method) -> &[Exit] {
        self.exits[state.index()][method as usize]
            .get_or_init(|| self.find_exits(&self.graph[state], method))
    }

    /// The methods that continue a login. A client can ask for any of them at any time.
    pub(super) fn methods_on_login(&self, domain: &Domain) -> &'static [Method] {
        let states = |method| domain.entries_for(method).map(|entry| entry.state);
        let is_unlock_the_same = !self.has_qualifiers
            && domain.lifetimes.lock_after.is_none()
            && states(Method::Unlock).eq(states(Method::Stepup));
        if is_unlock_the_same {
            &[Method::Stepup, Method::Stepdown]
        } else {
            &[Method::Stepup, Method::Stepdown, Method::Unlock]
        }
    }

    /// The states that nevisAuth may show any later request to first.
    pub(super) fn interceptors(&self, domain: &Domain) -> &[StateId] {
        &self.interceptors[domain.id.0]
    }

    /// Whether some result of a state proves a factor.
    pub(crate) fn verifies(&self, node: &Node) -> bool {
        node.description.results.iter().any(|result| !result.proves.is_empty())
            || self.assumed(node).any(|assumption| !assumption.proves.is_empty())
    }

    fn assumed(&self, node: &Node) -> impl Iterator<Item = &'g Assumption> {
        self.assumptions.iter().filter(|assumption| assumption.is_about(node))
    }

    fn find_exits(&self, node: &Node, method: Method) -> Vec<Exit> {
        exits::all(node, method, &Vec::from_iter(self.assumed(node)))
    }
}

/// Whether an enrolment at this price lets one factor stand in for another.
pub(crate) fn is_cheap(price: Factors) -> bool {
    price.len() < 2
}
