//! Forward authentication: may this session see that page?

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::engine::Shared;
use super::rules::LoginState;
use super::session::{Login, PackedVariables};
use super::sessions::Freshness;
use super::{Demand, SessionId};
use crate::flow::{Domain, Method, Settings};
use crate::identity::{Factors, Levels, Role, UserId};
use crate::store::StoreError;

/// The answer to [`super::Engine::verify`].
#[derive(Debug)]
pub enum Verdict {
    /// It may.
    Allowed(Principal),
    /// Not before this method has run.
    Denied(Method),
}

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
        self.variables.unpack().get(name)
    }

    pub(super) fn of(login: Login, settings: &Settings) -> Self {
        let Login { user, levels, mut roles, factors, since, variables, .. } = login;
        if settings.levels_are_roles {
            roles.extend(levels.iter().filter_map(|level| Role::new(level.as_str()).ok()));
        }
        Self { user, levels, roles, factors, since, variables }
    }
}

pub(super) async fn verify(
    shared: &Shared,
    domain: &Domain,
    id: &SessionId,
    demand: &Demand,
    freshness: Freshness,
) -> Result<Verdict, StoreError> {
    let now = shared.clock.now();
    let hash = id.hash();
    let Some(login) = shared.sessions.login(&hash, domain, freshness, now).await? else {
        return Ok(Verdict::Denied(Method::Authenticate));
    };
    Ok(match login.state(&domain.lifetimes, now) {
        LoginState::Absent => Verdict::Denied(Method::Authenticate),
        LoginState::Locked => Verdict::Denied(Method::Unlock),
        LoginState::Active => {
            shared.sessions.touch(hash, domain, login.seen, now);
            let principal = Principal::of(login, &shared.graph.settings);
            if principal.meets(demand) {
                Verdict::Allowed(principal)
            } else {
                Verdict::Denied(Method::Stepup)
            }
        }
    })
}
