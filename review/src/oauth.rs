//! What review knows of the OAuth file: the clients, and what each asks of a login.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::flow::{Domain, Graph};
use authgraph_engine::identity::{Level, Role};

use crate::ways::{Authorization, Goal};

/// The clients and scopes of a server.
#[derive(Clone, Debug, Default)]
pub struct OAuth {
    /// By name.
    pub clients: BTreeMap<String, Client>,
    /// Those scopes that demand or show something.
    pub scopes: BTreeMap<String, Scope>,
}

/// An application that gets tokens.
#[derive(Clone, Debug, Default)]
pub struct Client {
    /// Where its users log in. One that only introspects has none.
    pub domain: Option<String>,
    /// The scopes that it may ask for.
    pub scopes: BTreeSet<String>,
    /// What each of its logins needs.
    pub requirement: Requirement,
    /// The reference to its secret. A public client has none.
    pub secret: Option<String>,
    /// Where it gets codes.
    pub redirect_uris: BTreeSet<String>,
    /// The clients whose tokens it may look at.
    pub introspects: BTreeSet<String>,
    /// How many seconds each kind of token lasts, by the setting's name.
    pub lifetimes: BTreeMap<&'static str, u64>,
}

/// What a client may ask for.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// What a login needs for it.
    pub requirement: Requirement,
    /// How many seconds ago its level, or with none the login, may have been earned.
    pub max_age: Option<u64>,
    /// The variable that each claim is taken from.
    pub claims: BTreeMap<String, String>,
}

/// What a client or a scope asks of a login.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Requirement {
    /// The level that it must pass.
    pub level: Option<Level>,
    /// The roles that it must hold.
    pub roles: Vec<Role>,
    /// Whether it must be made for this very authorization.
    pub runs_flow: bool,
}

impl OAuth {
    /// What a scope adds to its client's requirement, if anything.
    pub(crate) fn requirement_of(&self, scope: &str) -> Option<&Requirement> {
        let requirement = &self.scopes.get(scope)?.requirement;
        (*requirement != Requirement::default()).then_some(requirement)
    }

    /// The logins that give a client a token, perhaps with a scope. There are none if it may not
    /// ask for that.
    pub(crate) fn goal<'o>(
        &'o self,
        graph: &Graph,
        client: &str,
        scope: Option<&str>,
    ) -> Option<Goal<'o>> {
        let (id, client) = self.clients.get_key_value(client)?;
        let scope = match scope {
            Some(scope) => Some(client.scopes.get(scope)?.as_str()),
            None => None,
        };
        let mut goal = Goal::login(graph.domain(client.domain.as_deref()?)?.id);
        for own in
            [&client.requirement].into_iter().chain(scope.and_then(|own| self.requirement_of(own)))
        {
            goal.levels.extend(&own.level);
            goal.roles.extend(own.roles.iter().map(Role::as_str));
            // Any other authorization takes a login that was made for anyone.
            if own.runs_flow {
                goal.authorization = Some(Authorization { client: id, scope });
            }
        }
        Some(goal)
    }

    /// Each client of a domain, by itself and with each scope that asks for more.
    pub(crate) fn tokens<'o>(
        &'o self,
        graph: &Graph,
        domain: &Domain,
    ) -> impl Iterator<Item = (&'o str, Option<&'o str>, Goal<'o>)> + use<'o> {
        let mut all = Vec::new();
        let is_here = |client: &Client| client.domain.as_deref() == Some(domain.name.as_str());
        for (id, client) in self.clients.iter().filter(|(_, client)| is_here(client)) {
            let asking = client.scopes.iter().filter(|own| self.requirement_of(own).is_some());
            for scope in [None].into_iter().chain(asking.map(|own| Some(own.as_str()))) {
                all.extend(self.goal(graph, id, scope).map(|goal| (id.as_str(), scope, goal)));
            }
        }
        all.into_iter()
    }
}
