//! The roles that a flow tells apart.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::flow::{Domain, Graph, StateId};
use authgraph_engine::run::Fact;

use super::{Lowered, levels_in, states_of};
use crate::model::{AtomId, Effect};

/// By the state that grants them or asks for them. Those of entries and of the policy have none.
pub(crate) struct Roles(BTreeMap<Option<StateId>, BTreeSet<String>>);

impl Roles {
    pub(crate) fn of(flow: &Lowered<'_>) -> Self {
        let model = &flow.model;
        let sought = |atom: AtomId| match model[atom].variables[..] {
            [only] if Fact::named(model[only].scope, &model[only].name) == Some(Fact::Roles) => {
                model[atom].test.sought_roles()
            }
            _ => Vec::new(),
        };
        let sought = Vec::from_iter((0..model.atoms.len()).map(AtomId::new).map(sought));
        let mut all = BTreeMap::<_, BTreeSet<_>>::new();
        for transition in model.graph.edge_indices() {
            let mut roles = Vec::new();
            for effect in model.effects_of(transition) {
                match effect {
                    Effect::Assume(guard) => {
                        guard.for_each_atom(&mut |own| roles.extend(&sought[own.index()]))
                    }
                    Effect::GrantRoles { change, .. } => roles.extend(&change.named),
                    _ => {}
                }
            }
            for role in roles {
                all.entry(flow.step(transition).map(|step| step.state))
                    .or_default()
                    .insert(role.clone());
            }
        }
        for role in flow.policy.rules.iter().filter_map(|rule| rule.role.as_ref()) {
            all.entry(None).or_default().insert(role.to_string());
        }
        // A level has ways of its own.
        let levels = levels_in(&flow.graph.nodes);
        let is_role =
            |role: &String| !role.is_empty() && levels.iter().all(|level| level.as_str() != role);
        all.values_mut().for_each(|roles| roles.retain(is_role));
        Self(all)
    }

    pub(crate) fn in_domain(&self, graph: &Graph, domain: &Domain) -> BTreeSet<&str> {
        if self.0.is_empty() {
            return BTreeSet::new();
        }
        let states = states_of(graph, domain).map(|node| Some(node.id)).chain([None]);
        states.filter_map(|state| self.0.get(&state)).flatten().map(String::as_str).collect()
    }
}
