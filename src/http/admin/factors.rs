//! A user's second factors. The user may be a directory's, whom the store does not hold.

use std::sync::Arc;

use authgraph_engine::identity::UserId;
use authgraph_services::identity::{FactorId, FactorSummary, User, UserError, UserStatus};
use authgraph_services::notices::Notice;

use super::Api;
use super::endpoint::{Answer, Endpoint};
use super::error::ApiError;
use super::watch::audit_changes;
use super::wire::{Id, Time, wire};

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        Endpoint::new("/user/factor/list", "Lists a user's second factors, one by one.", list)
            .or_get("/user/factor")
            .for_helpdesk(),
        Endpoint::new(
            "/user/factor/delete",
            "Removes one factor, and ends the sessions that it may have made.",
            delete,
        )
        .for_helpdesk(),
        // Not for the helpdesk, who could then guess codes without end.
        Endpoint::new("/user/factor/unblock", "Forgets a user's wrong codes.", unblock),
    ]
}

wire! {
    struct Whose {
        /// Give this or `username`.
        user_id: Option<UserId>,
        username: Option<Id>,
        /// That of `username`.
        organization_id: Option<Id>,
    }

    struct Factor {
        factor_id: String,
        /// `totp`, `recovery-codes`, `passkey` or `device`, which is a remembered browser.
        factor_type: String,
        /// What the user calls it.
        factor_name: Option<String>,
        timestamp_created: Time,
        /// Of a passkey or a browser.
        timestamp_last_used: Option<Time>,
        timestamp_expires: Option<Time>,
        /// Of recovery codes.
        remaining_codes: Option<u64>,
    }

    struct Factors {
        user_id: UserId,
        factors: Vec<Factor>,
    }

    struct Which {
        user_id: UserId,
        factor_id: Id,
    }

    struct Removed {
        user_id: UserId,
        factor: Factor,
    }
}

async fn list(api: Arc<Api>, whose: Whose) -> Answer<Factors> {
    describe(&api, whose.find(&api).await?).await
}

async fn delete(api: Arc<Api>, Which { user_id, factor_id }: Which) -> Answer<Removed> {
    let id: FactorId = factor_id.parse()?;
    let (user_id, stored) = holder(&api, user_id).await?;
    let removed = api.enrolments.remove(&user_id, id).await?;
    let removed =
        removed.ok_or_else(|| ApiError::new("FACTOR_NOT_FOUND", "the user has no such factor"))?;
    audit_changes(&[format!("-factor:{id}")]);
    if let Some(user) = stored {
        api.notices.send(&user, Notice::FactorRemoved(id.kind()), None).await;
    }
    Ok(Removed { user_id, factor: removed.into() })
}

async fn unblock(api: Arc<Api>, whose: Whose) -> Answer<Factors> {
    let id = whose.find(&api).await?;
    api.enrolments.unblock(&id).await?;
    describe(&api, id).await
}

async fn describe(api: &Api, user_id: UserId) -> Answer<Factors> {
    let factors = api.enrolments.list(&user_id).await?.into_iter().map(Factor::from).collect();
    Ok(Factors { user_id, factors })
}

/// The id that factors are kept under, and the store's user. Another spelling that has factors is
/// another person, whom a directory has named.
async fn holder(api: &Api, id: UserId) -> Answer<(UserId, Option<User>)> {
    let stored = api.users.get(id.as_str()).await?;
    match stored.filter(|user| user.status != UserStatus::Removed) {
        Some(user) if user.id == id => Ok((id, Some(user))),
        _ if !api.enrolments.list(&id).await?.is_empty() => Ok((id, None)),
        Some(user) => Ok((user.id.clone(), Some(user))),
        // A mistyped id must not look like a user without factors.
        None => Err(UserError::Unknown.into()),
    }
}

impl Whose {
    async fn find(self, api: &Api) -> Answer<UserId> {
        match (self.user_id, self.username, self.organization_id) {
            (Some(id), None, None) => Ok(holder(api, id).await?.0),
            (None, Some(name), organization) => {
                let user = api.users.find(organization.as_deref(), &name).await?;
                Ok(user.ok_or(UserError::Unknown)?.id)
            }
            _ => Err(ApiError::invalid("give either `userId`, or `username` and its organization")),
        }
    }
}

impl From<FactorSummary> for Factor {
    fn from(factor: FactorSummary) -> Self {
        Self {
            factor_id: factor.id.to_string(),
            factor_type: factor.kind.name().into(),
            factor_name: factor.name.map(|name| name.to_string()),
            timestamp_created: factor.enrolled.into(),
            timestamp_last_used: factor.used.map(Time),
            timestamp_expires: factor.expires.map(Time),
            remaining_codes: factor.remaining.map(|count| count as u64),
        }
    }
}
