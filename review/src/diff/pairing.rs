//! Which state of the old version is which of the new.

use std::collections::{BTreeMap, HashMap};

use super::sheet::Sheet;
use crate::draw::text::class_name;
use authgraph_engine::flow::{Domain, Graph, Node, StateId};

/// A state is the one of the same name. Failing that, it is the one of the same class that took
/// its place after a transition or entry, or else the only one that says just the same.
pub(super) struct Pairing {
    new_of: BTreeMap<StateId, StateId>,
    old_of: HashMap<StateId, StateId>,
}

/// A graph, and a sheet for each of its states.
pub(super) type Side<'a> = (&'a Graph, &'a [Sheet]);

impl Pairing {
    pub(super) fn of(old: Side<'_>, new: Side<'_>) -> Self {
        let mut pairing = Self { new_of: BTreeMap::new(), old_of: HashMap::new() };
        for node in &old.0.nodes {
            if let Some(same) = new.0.node(node.name.as_str()) {
                pairing.join(node.id, same.id);
            }
        }
        // Twins go first: a transition that now skips a renamed state must not mislead.
        let mut twins = BTreeMap::<_, [Vec<StateId>; 2]>::new();
        for node in old.0.nodes.iter().filter(|node| pairing.new_of(node.id).is_none()) {
            twins.entry(content(node, old.1)).or_default()[0].push(node.id);
        }
        for node in new.0.nodes.iter().filter(|node| pairing.old_of(node.id).is_none()) {
            twins.entry(content(node, new.1)).or_default()[1].push(node.id);
        }
        for [before, after] in twins.values() {
            if let (&[before], &[after]) = (&before[..], &after[..])
                && !old.0[before].built_in
                && !new.0[after].built_in
            {
                pairing.join(before, after);
            }
        }
        pairing.follow_transitions(old, new);
        pairing
    }

    pub(super) fn new_of(&self, old: StateId) -> Option<StateId> {
        self.new_of.get(&old).copied()
    }

    pub(super) fn old_of(&self, new: StateId) -> Option<StateId> {
        self.old_of.get(&new).copied()
    }

    fn join(&mut self, old: StateId, new: StateId) {
        self.new_of.insert(old, new);
        self.old_of.insert(new, old);
    }

    fn follow_transitions(&mut self, old: Side<'_>, new: Side<'_>) {
        let after = |before: StateId, after: StateId| {
            targets(&old.1[before.index()], &new.1[after.index()])
        };
        let mut candidates: Vec<_> =
            self.new_of.iter().flat_map(|(&one, &other)| after(one, other)).collect();
        for domain in &new.0.domains {
            if let Some(earlier) = counterpart(domain, old.0, new.0) {
                let sheets = (Sheet::of_domain(old.0, earlier), Sheet::of_domain(new.0, domain));
                candidates.extend(targets(&sheets.0, &sheets.1));
            }
        }
        while let Some((one, other)) = candidates.pop() {
            let are_free = self.new_of(one).is_none() && self.old_of(other).is_none();
            if are_free && class_name(&old.0[one]) == class_name(&new.0[other]) {
                self.join(one, other);
                candidates.extend(after(one, other));
            }
        }
    }
}

/// The old domain of the same name. If just one has gone and one has come, that is a new name.
pub(super) fn counterpart<'o>(domain: &Domain, old: &'o Graph, new: &Graph) -> Option<&'o Domain> {
    old.domain(domain.name.as_str()).or_else(|| {
        let mut gone = old.domains.iter().filter(|own| new.domain(own.name.as_str()).is_none());
        gone.next().filter(|_| gone.next().is_none() && old.domains.len() == new.domains.len())
    })
}

/// All that a state says, but for its name and those of other states.
fn content<'a>(node: &Node, sheets: &'a [Sheet]) -> Vec<(&'a str, &'a str)> {
    let facts = sheets[node.id.index()].facts.iter();
    facts.map(|(item, fact)| (item.as_str(), fact.value.as_str())).collect()
}

/// Where the items that both have lead.
fn targets(old: &Sheet, new: &Sheet) -> Vec<(StateId, StateId)> {
    let facts = old.facts.iter();
    facts.filter_map(|(item, fact)| Some((fact.target?, new.facts.get(item)?.target?))).collect()
}
