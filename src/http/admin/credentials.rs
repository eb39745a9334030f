//! Setting, checking and blocking passwords.

use std::sync::Arc;

use authgraph_engine::identity::UserId;
use authgraph_services::identity::{
    CredentialInfo, CredentialStatus, CredentialType, NewCredential, Password, User, UserError,
    Validation,
};
use serde::{Deserialize, Serialize};

use super::Api;
use super::auth::AuthenticationResult;
use super::endpoint::{Answer, Endpoint};
use super::error::ApiError;
use super::users::{WhoEvenRemoved, require};
use super::wire::{GivenTime, Id, Time, wire, words};

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        Endpoint::new("/credential", "Sets a password, and ends the user's sessions.", create),
        Endpoint::new("/credential/update", "Changes a password, its type or its expiry.", update),
        Endpoint::new(
            "/credential/reset",
            "Replaces a password with one that the policy makes.",
            reset,
        ),
        Endpoint::new(
            "/credential/validate",
            "Says which rules a name or password would break.",
            validate,
        ),
        Endpoint::new(
            "/credential/block",
            "Blocks a credential, and ends the user's sessions.",
            block,
        ),
        Endpoint::new("/credential/unblock", "Lifts any block, and clears both counts.", unblock),
        Endpoint::new(
            "/credential/delete",
            "Removes a credential, and ends the user's sessions.",
            delete,
        ),
        Endpoint::new(
            "/credential/counter/reset-all",
            "Clears soft counts, which lifts temporary blocks.",
            reset_all,
        ),
        Endpoint::new("/user/credential/list", "Lists a user's credentials.", list)
            .or_get("/user/credential"),
    ]
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum ResetMode {
    ResetBlockedTemporary,
    ResetActiveAndBlockedTemporary,
}

words! {
    ResetMode: ResetBlockedTemporary ResetActiveAndBlockedTemporary;
}

wire! {
    struct Set {
        user_id: Id,
        credential_name: Id,
        credential_type: Option<CredentialType>,
        /// A new name for the user.
        username: Option<UserId>,
        /// Encrypted if the definition has `endToEndEncryption`.
        credential_value: Option<String>,
        timestamp_expires: Option<GivenTime>,
        validation_mode: Option<Validation>,
        /// The passwords before a new one, oldest first, which then cannot return.
        credential_history: Option<Vec<Earlier>>,
        /// What the credential is afterwards.
        credential_status: Option<CredentialStatus>,
    }

    pub(super) struct Earlier {
        /// It does not count: a password cannot return under any name.
        username: Option<String>,
        /// Encrypted if the definition has `endToEndEncryption`.
        credential_value: String,
    }

    struct Reset {
        user_id: Id,
        credential_name: Id,
        /// By default `TEMPORARY`.
        credential_type: Option<CredentialType>,
        timestamp_expires: Option<GivenTime>,
    }

    pub(super) struct Secret {
        user_id: UserId,
        credential_name: String,
        credential_type: CredentialType,
        credential_status: CredentialStatus,
        username: UserId,
        /// Only if the policy has made it. Encrypted if the definition has `endToEndEncryption`.
        credential_value: Option<String>,
        credential_change_required: bool,
        timestamp_expires: Option<Time>,
    }

    struct Validated {
        validation_result: AuthenticationResult,
        validation_errors: Vec<String>,
    }

    struct Which {
        user_id: Id,
        credential_name: Id,
    }

    struct Status {
        user_id: Id,
        credential_name: Id,
        credential_status: CredentialStatus,
    }

    struct ResetAll {
        reset_mode: ResetMode,
    }

    struct ResetCount {
        reset_counter_count: u64,
    }

    pub(super) struct CredentialDetail {
        credential_name: String,
        credential_type: CredentialType,
        credential_status: CredentialStatus,
        username: UserId,
        /// Only from `/user/update`, if the policy has made it.
        #[serde(skip_serializing_if = "Option::is_none")]
        credential_value: Option<String>,
        credential_change_required: bool,
        remaining_attempts: u64,
        timestamp_last_credential_change: Time,
        timestamp_expires: Option<Time>,
        timestamp_blocked: Option<Time>,
    }

    struct Credentials {
        user_id: UserId,
        credentials: Vec<CredentialDetail>,
    }
}

async fn create(api: Arc<Api>, request: Set) -> Answer<Secret> {
    let secret = set(&api, &request.user_id, request.to_credential(&api)?).await?;
    secret.with_status(&api, request.credential_status).await
}

async fn update(api: Arc<Api>, request: Set) -> Answer<Secret> {
    let (id, name) = (&request.user_id, &request.credential_name);
    api.users.credential(id, name).await?;
    if request.credential_value.is_some() {
        return create(api, request).await;
    }
    let new = request.to_credential(&api)?;
    if !new.history.is_empty() {
        return Err(ApiError::invalid("`credentialHistory` needs a new `credentialValue`"));
    }
    if let Some(username) = &new.user_name {
        let violations = api.users.violations(id, &new).await?;
        if !violations.is_empty() {
            return Err(UserError::Refused(violations).into());
        }
        let rename = |user: &mut User| {
            user.name.clone_from(username);
            Ok::<_, ApiError>(())
        };
        api.users.update(id, rename).await?;
    }
    api.users.set_expiry(id, name, request.credential_type, new.expires).await?;
    Secret::of(&api, id, name, None).await?.with_status(&api, request.credential_status).await
}

async fn reset(api: Arc<Api>, request: Reset) -> Answer<Secret> {
    api.users.credential(&request.user_id, &request.credential_name).await?;
    let mut new = NewCredential::new(request.credential_name, None);
    new.kind = request.credential_type.unwrap_or(CredentialType::Temporary);
    new.expires = request.timestamp_expires.map(|time| time.0);
    new.validation = Validation::Password;
    set(&api, &request.user_id, new).await
}

async fn set(api: &Api, id: &str, new: NewCredential) -> Answer<Secret> {
    let (name, is_generated) = (new.name.clone(), new.password.is_none());
    let password = api.users.set_credential(id, new).await?;
    Secret::of(api, id, &name, is_generated.then_some(&password)).await
}

async fn validate(api: Arc<Api>, request: Set) -> Answer<Validated> {
    let violations = api.users.violations(&request.user_id, &request.to_credential(&api)?).await?;
    let validation_errors = violations.iter().map(|violation| violation.code().into()).collect();
    Ok(Validated { validation_result: violations.is_empty().into(), validation_errors })
}

async fn block(api: Arc<Api>, request: Which) -> Answer<Status> {
    api.users.block_credential(&request.user_id, &request.credential_name).await?;
    Ok(request.now(CredentialStatus::BlockedPermanent))
}

async fn unblock(api: Arc<Api>, request: Which) -> Answer<Status> {
    api.users.unblock_credential(&request.user_id, &request.credential_name).await?;
    Ok(request.now(CredentialStatus::Active))
}

async fn delete(api: Arc<Api>, request: Which) -> Answer<Status> {
    api.users.remove_credential(&request.user_id, &request.credential_name).await?;
    Ok(request.now(CredentialStatus::Removed))
}

async fn reset_all(api: Arc<Api>, request: ResetAll) -> Answer<ResetCount> {
    let statuses: &[_] = match request.reset_mode {
        ResetMode::ResetBlockedTemporary => &[CredentialStatus::BlockedTemporary],
        ResetMode::ResetActiveAndBlockedTemporary => {
            &[CredentialStatus::BlockedTemporary, CredentialStatus::Active]
        }
    };
    Ok(ResetCount { reset_counter_count: api.users.reset_soft_counts(statuses).await? })
}

async fn list(api: Arc<Api>, request: WhoEvenRemoved) -> Answer<Credentials> {
    let user = request.user(&api).await?;
    Ok(Credentials { credentials: of(&api, &user).await?, user_id: user.id })
}

pub(super) async fn of(api: &Api, user: &User) -> Answer<Vec<CredentialDetail>> {
    let detail = |info: CredentialInfo| CredentialDetail {
        credential_name: info.name,
        credential_type: info.kind,
        credential_status: info.status,
        username: user.name.clone(),
        credential_value: None,
        credential_change_required: info.must_change,
        remaining_attempts: info.remaining_attempts,
        timestamp_last_credential_change: Time(info.changed),
        timestamp_expires: info.expires.map(Time),
        timestamp_blocked: info.blocked.map(Time),
    };
    Ok(api.users.credentials(&user.id).await?.into_iter().map(detail).collect())
}

/// The password in a request, if it has one.
pub(super) fn received(
    api: &Api,
    credential: &str,
    value: Option<&str>,
) -> Answer<Option<Password>> {
    let read = |value| Ok(api.users.definitions().received(credential, value)?.parse()?);
    value.map(read).transpose()
}

/// The passwords of a `credentialHistory`, newest first.
pub(super) fn history(
    api: &Api,
    credential: &str,
    given: Option<&[Earlier]>,
) -> Answer<Vec<Password>> {
    let read = |own: &Earlier| received(api, credential, Some(&own.credential_value)).transpose();
    given.unwrap_or_default().iter().rev().filter_map(read).collect()
}

impl Set {
    fn to_credential(&self, api: &Api) -> Answer<NewCredential> {
        let password = received(api, &self.credential_name, self.credential_value.as_deref())?;
        let mut new = NewCredential::new(&*self.credential_name, password);
        new.kind = self.credential_type.unwrap_or_default();
        new.expires = self.timestamp_expires.map(|time| time.0);
        // A name that stays may be older than the policy.
        let usual = if self.username.is_some() { Validation::Both } else { Validation::Password };
        new.validation = self.validation_mode.unwrap_or(usual);
        new.user_name.clone_from(&self.username);
        new.history = history(api, &self.credential_name, self.credential_history.as_deref())?;
        Ok(new)
    }
}

impl Secret {
    pub(super) async fn of(
        api: &Api,
        id: &str,
        name: &str,
        generated: Option<&Password>,
    ) -> Answer<Self> {
        let (user, info) = (require(api, id).await?, api.users.credential(id, name).await?);
        let value =
            generated.map(|password| api.users.definitions().to_send(name, password.expose()));
        Ok(Self {
            user_id: user.id,
            credential_name: info.name,
            credential_type: info.kind,
            credential_status: info.status,
            username: user.name,
            credential_value: value.transpose()?,
            credential_change_required: info.must_change,
            timestamp_expires: info.expires.map(Time),
        })
    }

    /// Gives the credential the status that a request asks for.
    async fn with_status(self, api: &Api, status: Option<CredentialStatus>) -> Answer<Self> {
        let Some(credential_status) = status else { return Ok(self) };
        let (users, id, name) = (&api.users, self.user_id.as_str(), &self.credential_name);
        match credential_status {
            CredentialStatus::Active => users.unblock_credential(id, name).await?,
            CredentialStatus::BlockedTemporary => users.suspend_credential(id, name).await?,
            CredentialStatus::BlockedPermanent => users.block_credential(id, name).await?,
            CredentialStatus::Removed => users.remove_credential(id, name).await?,
        }
        Ok(Self { credential_status, ..self })
    }
}

impl Which {
    fn now(self, credential_status: CredentialStatus) -> Status {
        Status { user_id: self.user_id, credential_name: self.credential_name, credential_status }
    }
}
