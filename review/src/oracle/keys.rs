//! What the keys in a flow's properties are made from. Whoever has a key can make its codes.

use std::collections::{BTreeSet, HashMap};

use authgraph_engine::class::{Property, VariableWrite};
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::flow::{Graph, Node};
use authgraph_engine::run::Fact;

pub(super) type Variable = (Scope, String);

/// The values that flow into one key, on any path.
#[derive(Default)]
pub(super) struct Ingredients {
    /// The variables that must stay hidden.
    pub(super) hidden: BTreeSet<Variable>,
    /// Those that are no secret, such as the user's id.
    pub(super) public: BTreeSet<Variable>,
}

/// What writes each variable.
pub(super) struct Writers<'g> {
    by_name: HashMap<Variable, Vec<&'g VariableWrite>>,
    of_prefixes: Vec<&'g VariableWrite>,
}

impl<'g> Writers<'g> {
    pub(super) fn new(nodes: impl IntoIterator<Item = &'g Node>) -> Self {
        let mut writers = Self { by_name: HashMap::new(), of_prefixes: Vec::new() };
        for write in nodes.into_iter().flat_map(|node| &node.description.writes) {
            match write.is_prefix {
                true => writers.of_prefixes.push(write),
                false => writers
                    .by_name
                    .entry((write.scope, write.name.clone()))
                    .or_default()
                    .push(write),
            }
        }
        writers
    }

    pub(super) fn of(&self, variable @ (scope, name): &Variable) -> Vec<&'g VariableWrite> {
        let by_prefix = self.of_prefixes.iter().filter(|write| write.covers(*scope, name));
        self.by_name.get(variable).into_iter().flatten().chain(by_prefix).copied().collect()
    }
}

/// What the flow assigns to each variable.
pub(super) struct Assignments<'g>(Writers<'g>);

impl<'g> Assignments<'g> {
    pub(super) fn of(graph: &'g Graph) -> Self {
        // To know what a service was asked is not to know its answer.
        Self(Writers::new(graph.nodes.iter().filter(|node| node.description.sent.is_empty())))
    }

    /// What the caller chooses is left out: [`super::trust`] follows that along each path.
    pub(super) fn ingredients(&self, key: &Property) -> Ingredients {
        let mut found = Ingredients::default();
        let reads = key.template().map(Template::reads).unwrap_or_default();
        let mut open: Vec<_> = reads.into_iter().map(|read| (read.scope, read.name)).collect();
        while let Some((scope, name)) = open.pop() {
            let Some(name) = name else { continue };
            let fact = Fact::named(scope, &name);
            let variable = (scope, name);
            match (fact, scope) {
                (Some(Fact::User | Fact::Domain | Fact::Level), _)
                | (_, Scope::Litdict | Scope::Outargs) => drop(found.public.insert(variable)),
                (None, Scope::Session | Scope::Notes) if !found.hidden.contains(&variable) => {
                    open.extend(
                        self.0.of(&variable).iter().flat_map(|write| write.source.ingredients()),
                    );
                    found.hidden.insert(variable);
                }
                _ => {}
            }
        }
        found
    }
}

/// The properties of a state that hold a key.
pub(super) fn keys_of(node: &Node) -> impl Iterator<Item = &Property> {
    node.description.results.iter().filter_map(|result| node.properties.get(result.key?))
}
