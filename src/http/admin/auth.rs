//! `/auth/credential`, `/auth/otp` and `/auth/combined`.

use std::sync::Arc;

use authgraph_engine::identity::UserId;
use authgraph_services::identity::{
    CheckResult, CodeAnswer, CodeUse, CredentialStatus, OtpStatus, Subject, UserStatus,
};
use serde::{Deserialize, Serialize};

use super::Api;
use super::check_context::CheckContext;
use super::endpoint::{Answer, Endpoint};
use super::error::ApiError;
use super::operations::{Instrument, Status, StepResult};
use super::otp::find;
use super::wire::{Id, Time, wire, words};

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        Endpoint::new("/auth/credential", "Checks a password.", credential),
        Endpoint::new("/auth/otp", "Checks a one-time code.", otp),
        Endpoint::new("/auth/combined", "Checks a code and its credential's password.", combined),
    ]
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum Mode {
    MatchExact,
    MatchOnlySpecifiedPositions,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum AuthenticationResult {
    Succeeded,
    Failed,
}

words! {
    Mode: MatchExact MatchOnlySpecifiedPositions;
    AuthenticationResult: Succeeded Failed;
}

wire! {
    struct CredentialCheck {
        credential_name: Id,
        user_id: Id,
        /// Encrypted if the definition has `endToEndEncryption`.
        credential_value: String,
        /// Positions are refused, since every password is hashed.
        authentication_mode: Option<Mode>,
        credential_positions_to_verify: Option<Vec<u64>>,
        operation_id: Option<Id>,
        update_operation: Option<bool>,
        auth_method: Option<Id>,
    }

    struct OtpCheck {
        otp_value: String,
        /// Without it, the newest code of `operationId` is meant.
        otp_id: Option<Id>,
        /// If given, a code that was made for other data does not match.
        otp_data: Option<Id>,
        /// Counts a try, and does not spend the code.
        check_only: Option<bool>,
        operation_id: Option<Id>,
        update_operation: Option<bool>,
        auth_method: Option<Id>,
    }

    struct CombinedCheck {
        user_id: Id,
        /// Encrypted if the definition has `endToEndEncryption`.
        credential_value: String,
        otp_value: String,
        /// Without it, the newest code of `operationId` is meant.
        otp_id: Option<Id>,
        /// If given, a code that was made for other data does not match.
        otp_data: Option<Id>,
        /// Positions are refused, since every password is hashed.
        authentication_mode: Option<Mode>,
        credential_positions_to_verify: Option<Vec<u64>>,
        operation_id: Option<Id>,
        update_operation: Option<bool>,
        auth_method: Option<Id>,
    }

    struct Checked {
        user_id: Option<UserId>,
        user_identity_status: Option<UserStatus>,
        credential_status: Option<CredentialStatus>,
        timestamp_blocked: Option<Time>,
        /// If true, the password is right but must not let the user in before it is changed.
        credential_change_required: bool,
        otp_status: Option<OtpStatus>,
        authentication_result: AuthenticationResult,
        /// Only of a combined check. Do not show it to the user.
        credential_authentication_result: Option<AuthenticationResult>,
        /// Only of a combined check. Do not show it to the user.
        otp_authentication_result: Option<AuthenticationResult>,
        /// The least of what the code, the credential and the Data Adapter still allow.
        remaining_attempts: u64,
        show_remaining_attempts: bool,
        error_message: Option<String>,
        operation_failed: bool,
    }
}

async fn credential(api: Arc<Api>, request: CredentialCheck) -> Answer<Checked> {
    require_exact(request.authentication_mode)?;
    let check =
        CheckContext::find(&api, request.operation_id.as_deref(), None, Some(&*request.user_id))
            .await?;
    let (name, user) = (&request.credential_name, Subject::Id(&request.user_id));
    let is_proxied = api.users.definitions().is_proxied(name);
    let check =
        check.for_password(is_proxied, request.update_operation, request.auth_method.as_deref())?;
    let password = api.users.definitions().received(name, &request.credential_value)?;
    let verdict = api.users.check_password(name, user, &password, &check.operation).await?;
    audit(&verdict);
    conclude(&api, &check, verdict.into(), &[Instrument::Credential]).await
}

async fn otp(api: Arc<Api>, request: OtpCheck) -> Answer<Checked> {
    if request.check_only == Some(true) && request.update_operation == Some(true) {
        return Err(ApiError::invalid("`checkOnly` excludes `updateOperation`"));
    }
    let (of_operation, data) = (request.operation_id.as_deref(), request.otp_data.as_deref());
    let otp = find(&api, request.otp_id.as_deref(), of_operation).await?;
    let owner = otp.user.as_ref().map(UserId::as_str);
    let check = CheckContext::find(&api, otp.operation.as_deref(), data, owner).await?;
    let check = check.for_step(request.update_operation, request.auth_method.as_deref())?;
    let mut answer = CodeAnswer::new(&otp.id, &request.otp_value);
    answer.data = check.data();
    if request.check_only == Some(true) {
        answer.usage = CodeUse::CheckOnly;
    }
    let verdict = api.users.check_code(answer, &check.operation).await?;
    audit(&verdict);
    conclude(&api, &check, verdict.into(), &[Instrument::OtpKey]).await
}

async fn combined(api: Arc<Api>, request: CombinedCheck) -> Answer<Checked> {
    require_exact(request.authentication_mode)?;
    let (of_operation, data) = (request.operation_id.as_deref(), request.otp_data.as_deref());
    let otp = find(&api, request.otp_id.as_deref(), of_operation).await?;
    let owner = otp.user.as_ref().map(UserId::as_str);
    let check = CheckContext::find(&api, otp.operation.as_deref(), data, owner).await?;
    let is_proxied =
        otp.credential.as_ref().is_some_and(|own| api.users.definitions().is_proxied(own));
    let check =
        check.for_password(is_proxied, request.update_operation, request.auth_method.as_deref())?;
    let password = match &otp.credential {
        Some(name) => api.users.definitions().received(name, &request.credential_value)?,
        None => request.credential_value,
    };
    let mut answer = CodeAnswer::new(&otp.id, &request.otp_value);
    (answer.data, answer.user) = (check.data(), Some(&*request.user_id));
    let verdict = api.users.check_both(&password, answer, &check.operation).await?;
    audit(&verdict);
    let checked = Checked {
        credential_authentication_result: Some(verdict.is_password_right.into()),
        otp_authentication_result: Some(verdict.is_code_right.into()),
        ..verdict.into()
    };
    conclude(&api, &check, checked, &[Instrument::Credential, Instrument::OtpKey]).await
}

/// Reports a check as the operation's step, if the request asks for that.
async fn conclude(
    api: &Api,
    check: &CheckContext,
    checked: Checked,
    used: &[Instrument],
) -> Answer<Checked> {
    let is_spent = checked.credential_status.is_some_and(|own| own != CredentialStatus::Active)
        || matches!(checked.otp_status, Some(OtpStatus::Blocked | OtpStatus::Removed));
    let result = match checked.authentication_result {
        _ if checked.user_identity_status.is_some_and(|own| own != UserStatus::Active) => {
            return Ok(checked);
        }
        AuthenticationResult::Succeeded if checked.credential_change_required => {
            return Ok(checked);
        }
        AuthenticationResult::Succeeded => StepResult::Confirmed,
        AuthenticationResult::Failed if is_spent => StepResult::AuthMethodFailed,
        AuthenticationResult::Failed => StepResult::AuthFailed,
    };
    // A wrong guess does not make the operation this user's.
    let user = checked.user_id.as_ref().filter(|_| matches!(result, StepResult::Confirmed));
    let Some(operation) = check.report(api, result, user, used).await? else {
        return Ok(checked);
    };
    let left = operation.remaining_attempts.unwrap_or(u64::MAX);
    Ok(Checked {
        operation_failed: matches!(operation.result, Status::Failed),
        remaining_attempts: checked.remaining_attempts.min(left),
        ..checked
    })
}

/// Adds to the call's audit event why its check has failed.
fn audit(verdict: &CheckResult) {
    if let Some(failure) = &verdict.failure {
        tracing::Span::current().record("cause", failure.cause.name());
    }
}

fn require_exact(mode: Option<Mode>) -> Answer<()> {
    match mode {
        None | Some(Mode::MatchExact) => Ok(()),
        _ => Err(ApiError::invalid("positions cannot be checked, since every password is hashed")),
    }
}

impl From<bool> for AuthenticationResult {
    fn from(is_right: bool) -> Self {
        if is_right { Self::Succeeded } else { Self::Failed }
    }
}

impl From<CheckResult> for Checked {
    fn from(verdict: CheckResult) -> Self {
        Self {
            user_identity_status: verdict.user.as_ref().map(|user| user.status),
            user_id: verdict.user.map(|user| user.id),
            credential_status: verdict.credential,
            timestamp_blocked: verdict.blocked.map(Time),
            credential_change_required: verdict.must_change,
            otp_status: verdict.otp,
            authentication_result: verdict.is_right.into(),
            credential_authentication_result: None,
            otp_authentication_result: None,
            remaining_attempts: verdict.remaining_attempts,
            show_remaining_attempts: verdict.shows_remaining_attempts,
            error_message: verdict.message,
            operation_failed: false,
        }
    }
}
