//! A login, as states and hosts see it.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::Demand;
use super::provenance::{ProvedCredential, Provenance};
use super::session::Login;
use super::session_variables::{Packed, SessionVariables};
use crate::flow::Settings;
use crate::identity::{Factors, Levels, Role, UserId};

/// A user who is logged in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Principal {
    /// Who.
    pub user: UserId,
    /// The levels held.
    pub levels: Levels,
    /// The roles held.
    pub roles: BTreeSet<Role>,
    /// What the user has proved.
    pub factors: Factors,
    /// When the user logged in. A step-up does not change it.
    pub since: Timestamp,
    variables: Packed<SessionVariables>,
    provenance: Option<Packed<Provenance>>,
}

impl Principal {
    /// Whether the user passes every level and holds every role of `demand`.
    pub fn meets(&self, demand: &Demand) -> bool {
        demand.levels.iter().all(|level| self.levels.passes(level))
            && demand.roles.iter().all(|role| self.roles.contains(role))
    }

    /// The credentials that the user has proved. A result that review knows to be void is none.
    pub fn credentials(&self) -> &[ProvedCredential] {
        let provenance = self.provenance.as_ref().and_then(Packed::unpack);
        provenance.map_or(&[], |provenance| provenance.proofs.credentials())
    }

    /// The kinds of factor that a token may claim: `factors`, less those that only a void result gave.
    pub fn valid_factors(&self) -> Factors {
        Provenance::read(self.provenance.as_ref(), self.factors).proofs.factors()
    }

    /// A variable of the login's `sess`.
    pub fn variable(&self, name: &str) -> Option<&str> {
        self.variables.unpack()?.get(name)
    }

    pub(super) fn of(login: Login, settings: &Settings) -> Self {
        let Login { user, levels, mut roles, factors, since, variables, provenance, .. } = login;
        if settings.levels_are_roles {
            roles.extend(levels.iter().filter_map(|level| Role::new(level.as_str()).ok()));
        }
        Self { user, levels, roles, factors, since, variables, provenance }
    }
}
