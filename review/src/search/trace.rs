//! A shortest run to a goal, in whichever lane is nearest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;

use super::{Edge, EdgeId, Search, StateIndex};
use crate::dataflow::Lanes;

pub(crate) struct Trace {
    pub(crate) lane: usize,
    pub(crate) edges: Vec<EdgeId>,
    pub(crate) length: usize,
}

/// An edge from which some lanes lead to a goal, and the next on that way.
struct Suffix {
    edge: EdgeId,
    lanes: Lanes,
    rest: Option<usize>,
}

impl Search {
    /// A shortest trace from `origin` that ends with one of the `goals`. `length` gives each
    /// edge's, or nothing for one that must not be taken before the goal.
    ///
    /// It is found from the goals backwards. Lanes part only where a guard tells them apart, so
    /// that costs little more for a thousand lanes than for one.
    pub(crate) fn trace(
        &self,
        origin: StateIndex,
        goals: impl IntoIterator<Item = (EdgeId, Lanes)>,
        length: impl Fn(&Edge) -> Option<usize>,
    ) -> Option<Trace> {
        let (mut suffixes, mut open) = (Vec::new(), BinaryHeap::new());
        for (edge, lanes) in goals {
            open.push(Reverse((length(&self.graph[edge]).unwrap_or(1), edge, suffixes.len())));
            suffixes.push(Suffix { edge, lanes, rest: None });
        }
        let mut settled = FxHashMap::<StateIndex, Lanes>::default();
        while let Some(Reverse((distance, edge, index))) = open.pop() {
            let state = self.ends(edge).0;
            let known = settled.entry(state).or_default();
            let new = &suffixes[index].lanes - known;
            let Some(lane) = new.iter().next() else { continue };
            if state == origin {
                let way = std::iter::successors(Some(index), |&index| suffixes[index].rest);
                let edges = way.map(|index| suffixes[index].edge).collect();
                return Some(Trace { lane, edges, length: distance });
            }
            *known |= &new;
            for earlier in self.graph.edges_directed(state, petgraph::Incoming) {
                let lanes = &earlier.weight().lanes & &new;
                if let Some(length) = length(earlier.weight()).filter(|_| !lanes.is_empty()) {
                    open.push(Reverse((
                        distance.saturating_add(length),
                        earlier.id(),
                        suffixes.len(),
                    )));
                    suffixes.push(Suffix { edge: earlier.id(), lanes, rest: Some(index) });
                }
            }
        }
        None
    }

    /// The enrolments that these edges use, by index.
    pub(crate) fn enrolments_in(&self, edges: &[EdgeId]) -> Vec<usize> {
        edges
            .iter()
            .filter_map(|&edge| self.graph[edge].events.enrolment.map(usize::from))
            .collect()
    }
}
