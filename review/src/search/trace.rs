//! A shortest run to a goal, in whichever lane is nearest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;

use super::{Edge, EdgeId, Search, StateIndex};
use crate::dataflow::Lanes;

/// An edge from which some lanes lead to a goal, and the next on that way.
struct Suffix {
    edge: EdgeId,
    lanes: Lanes,
    rest: Option<usize>,
}

impl Search {
    /// A shortest trace from the start that ends with one of the `goals`.
    ///
    /// It is found from the goals backwards. Lanes part only where a guard tells them apart, so
    /// that costs little more for a thousand lanes than for one.
    pub(crate) fn trace(
        &self,
        goals: impl IntoIterator<Item = (EdgeId, Lanes)>,
        length: impl Fn(&Edge) -> usize,
    ) -> Option<Vec<EdgeId>> {
        let (mut suffixes, mut open) = (Vec::new(), BinaryHeap::new());
        for (edge, lanes) in goals {
            open.push(Reverse((length(&self.graph[edge]), edge, suffixes.len())));
            suffixes.push(Suffix { edge, lanes, rest: None });
        }
        let mut settled = FxHashMap::<StateIndex, Lanes>::default();
        while let Some(Reverse((distance, edge, index))) = open.pop() {
            let state = self.ends(edge).0;
            let known = settled.entry(state).or_default();
            let new = &suffixes[index].lanes - known;
            if new.is_empty() {
                continue;
            }
            if state == Self::start() {
                let way = std::iter::successors(Some(index), |&index| suffixes[index].rest);
                return Some(way.map(|index| suffixes[index].edge).collect());
            }
            *known |= &new;
            for earlier in self.graph.edges_directed(state, petgraph::Incoming) {
                let lanes = &earlier.weight().lanes & &new;
                if !lanes.is_empty() {
                    open.push(Reverse((
                        distance + length(earlier.weight()),
                        earlier.id(),
                        suffixes.len(),
                    )));
                    suffixes.push(Suffix { edge: earlier.id(), lanes, rest: Some(index) });
                }
            }
        }
        None
    }
}
