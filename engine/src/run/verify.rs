//! Forward authentication: may this session see that page?

use super::rules::LoginState;
use super::sessions::{Freshness, Sessions};
use super::shared::Shared;
use super::{Demand, Principal, SessionId};
use crate::flow::{Domain, Method};
use crate::store::StoreError;

/// The answer to [`super::Engine::verify`].
#[derive(Debug)]
pub enum Verdict {
    /// It may.
    Allowed(Principal),
    /// Not before this method has run.
    Denied(Method),
}

pub(super) async fn verify(
    shared: &Shared,
    sessions: &Sessions,
    domain: &Domain,
    id: &SessionId,
    demand: &Demand,
    freshness: Freshness,
) -> Result<Verdict, StoreError> {
    let now = shared.clock.now();
    let hash = id.hash();
    let Some(login) = sessions.login(&hash, domain, freshness, now).await? else {
        return Ok(Verdict::Denied(Method::Authenticate));
    };
    Ok(match login.state(&domain.lifetimes, now) {
        LoginState::Absent => Verdict::Denied(Method::Authenticate),
        LoginState::Locked => Verdict::Denied(Method::Unlock),
        LoginState::Active => {
            sessions.touch(hash, domain, login.seen, now);
            let principal = Principal::of(login, &shared.graph.settings);
            if principal.meets(demand) {
                Verdict::Allowed(principal)
            } else {
                Verdict::Denied(Method::Stepup)
            }
        }
    })
}
