//! A login, as states and hosts see it.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::Demand;
use super::session::Login;
use super::session_variables::PackedVariables;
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
    variables: PackedVariables,
}

impl Principal {
    /// Whether the user passes every level and holds every role of `demand`.
    pub fn meets(&self, demand: &Demand) -> bool {
        demand.levels.iter().all(|level| self.levels.passes(level))
            && demand.roles.iter().all(|role| self.roles.contains(role))
    }

    /// A variable of the login's `sess`.
    pub fn variable(&self, name: &str) -> Option<&str> {
        self.variables.unpack()?.get(name)
    }

    pub(super) fn of(login: Login, settings: &Settings) -> Self {
        let Login { user, levels, mut roles, factors, since, variables, .. } = login;
        if settings.levels_are_roles {
            roles.extend(levels.iter().filter_map(|level| Role::new(level.as_str()).ok()));
        }
        Self { user, levels, roles, factors, since, variables }
    }
}
