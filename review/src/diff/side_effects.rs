//! What a change to the wiring does besides opening ways.

use std::collections::BTreeSet;

use authgraph_engine::class::Meaning;
use authgraph_engine::flow::{Graph, Node, StateId, Status, Transition};
use authgraph_engine::run::rules;

use super::change::Change;
use super::compare::Comparison;
use super::rating::Rating;
use crate::draw::text::transition_name;
use crate::lower::is_inert;

impl Comparison<'_> {
    /// Whether a change to a state's wiring may do harm that no way shows: it drops a call, keeps
    /// a session that an error ended, or answers another way for some names.
    pub(super) fn has_side_effect(&self, change: &Change, old: &Node, new: &Node) -> bool {
        let (item, graphs) =
            (change.item.as_deref().unwrap_or(""), [self.old.graph, self.new.graph]);
        let ends = |node: &Node| is_inert(node) && node.response.status == Status::Error;
        let Some(name) = item.strip_prefix("result ") else {
            let acts =
                || old.transitions.iter().any(|own| !set_off(graphs[0], own.next).is_empty());
            return change.rating == Rating::Wiring && (ends(old) && !ends(new) || acts());
        };
        let [before, after] =
            [old, new].map(|node| node.transitions.iter().find(|own| transition_name(own) == name));
        let Some(result) = before.or(after).map(|edge| &edge.result) else { return false };
        let tells = !new.description.users.is_empty()
            && new
                .description
                .find_result(result)
                .is_some_and(|own| own.meaning != Meaning::Success);
        let kept = after.map(|edge| set_off(graphs[1], edge.next)).unwrap_or_default();
        let is_lost = |edge: &Transition| {
            let is_kept = |id| self.pairing.new_of(id).is_some_and(|own| kept.contains(&own));
            !set_off(graphs[0], edge.next).into_iter().all(is_kept)
                || ends(&graphs[0][edge.next])
                    && !after.is_some_and(|own| ends(&graphs[1][own.next]))
        };
        tells || old.transitions.iter().filter(|edge| edge.result == *result).any(is_lost)
    }
}

/// The states with an effect outside the flow, such as a lock or a notice, that follow one in the
/// same request. No way to a login shows that one of those is gone.
fn set_off(graph: &Graph, state: StateId) -> BTreeSet<StateId> {
    let (mut seen, mut open) = (BTreeSet::from([state]), vec![state]);
    while let Some(node) = open.pop().map(|id| &graph[id]) {
        let next = node.transitions.iter().map(|edge| edge.next).filter(|_| !rules::has_form(node));
        open.extend(next.filter(|&id| seen.insert(id)));
    }
    let acts = |node: &Node| {
        let checks = node.description.results.iter().any(|result| !result.proves.is_empty());
        !(is_inert(node) || checks || rules::has_form(node))
    };
    seen.into_iter().filter(|&id| acts(&graph[id])).collect()
}
