//! What the keys in a flow's properties are made from. Whoever has a key can make its codes.

use std::collections::{BTreeSet, HashMap};

use crate::class::{Property, Source};
use crate::expr::{Scope, Template};
use crate::flow::{Graph, Node};
use crate::run::Fact;

pub(super) type Variable = (Scope, String);

/// The values that flow into one key, on any path.
#[derive(Default)]
pub(super) struct Ingredients {
    /// The variables that must stay hidden.
    pub(super) hidden: BTreeSet<Variable>,
    /// Those that are no secret, such as the user's id.
    pub(super) public: BTreeSet<Variable>,
}

/// The expressions that the flow assigns to each variable.
pub(super) struct Assignments<'g>(HashMap<Variable, Vec<&'g Template>>);

impl<'g> Assignments<'g> {
    pub(super) fn of(graph: &'g Graph) -> Self {
        let mut all: HashMap<_, Vec<_>> = HashMap::new();
        // To know what a service was asked is not to know its answer.
        let nodes = graph.nodes.iter().filter(|node| node.description.sent.is_empty());
        for write in nodes.flat_map(|node| &node.description.writes) {
            if let Source::Template(value) = &write.source {
                all.entry((write.scope, write.name.clone())).or_default().push(value);
            }
        }
        Self(all)
    }

    /// What the caller chooses is left out: [`super::trust`] follows that along each path.
    pub(super) fn ingredients(&self, key: &Property) -> Ingredients {
        let mut found = Ingredients::default();
        let mut open = Vec::from_iter(key.template());
        while let Some(template) = open.pop() {
            for read in template.reads() {
                let Some(name) = read.name else { continue };
                let fact = Fact::named(read.scope, &name);
                let variable = (read.scope, name);
                match (fact, read.scope) {
                    (Some(Fact::User | Fact::Domain | Fact::Level), _)
                    | (_, Scope::Litdict | Scope::Outargs) => drop(found.public.insert(variable)),
                    (None, Scope::Session | Scope::Notes) if !found.hidden.contains(&variable) => {
                        open.extend(self.0.get(&variable).into_iter().flatten());
                        found.hidden.insert(variable);
                    }
                    _ => {}
                }
            }
        }
        found
    }
}

/// The properties of a state that hold a key.
pub(super) fn keys_of(node: &Node) -> impl Iterator<Item = &Property> {
    node.description.results.iter().filter_map(|result| node.properties.get(result.key?))
}
