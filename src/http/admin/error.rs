//! Errors in Next Step's envelope.

use authgraph_services::identity::{UserError, ValueError};
use authgraph_states::webflow::OperationError;
use http::StatusCode;
use serde_json::{Value, json};

/// A call was refused or has failed.
#[derive(Debug)]
pub(super) struct ApiError {
    pub(super) status: StatusCode,
    /// The `responseObject`, with `code` and `message`.
    pub(super) object: Value,
}

impl ApiError {
    /// What Next Step calls a domain error, which includes "not found".
    pub(super) fn new(code: &'static str, message: impl ToString) -> Self {
        let object = json!({ "code": code, "message": message.to_string() });
        Self { status: StatusCode::BAD_REQUEST, object }
    }

    pub(super) fn invalid(message: impl ToString) -> Self {
        Self::new("INVALID_REQUEST", message)
    }

    /// A member of the request is missing or malformed. Its value is never repeated.
    pub(super) fn violation(field: &str, hint: &str) -> Self {
        let mut error = Self::new("REQUEST_VALIDATION_FAILED", format!("{field}: {hint}"));
        error.object["violations"] =
            json!([{ "fieldName": field, "invalidValue": null, "hint": hint }]);
        error
    }

    pub(super) fn generic(message: impl ToString) -> Self {
        Self::new("ERROR_GENERIC", message).with_status(StatusCode::INTERNAL_SERVER_ERROR)
    }

    pub(super) fn with_status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }
}

impl From<UserError> for ApiError {
    fn from(error: UserError) -> Self {
        let code = match &error {
            UserError::Unknown => "USER_IDENTITY_NOT_FOUND",
            UserError::Exists(_) => "USER_IDENTITY_ALREADY_EXISTS",
            UserError::NotActive => "USER_IDENTITY_NOT_ACTIVE",
            UserError::UnknownOrganization(_) => "ORGANIZATION_NOT_FOUND",
            UserError::UnknownCredentialDefinition(_) => "CREDENTIAL_DEFINITION_NOT_FOUND",
            UserError::UnknownOtpDefinition(_) => "OTP_DEFINITION_NOT_FOUND",
            UserError::NoCredential => "CREDENTIAL_NOT_FOUND",
            UserError::CredentialNotActive => "CREDENTIAL_NOT_ACTIVE",
            UserError::NoOtp => "OTP_NOT_FOUND",
            UserError::TooSoon(_) => "OTP_RESEND_TOO_SOON",
            UserError::Invalid(_) => "INVALID_REQUEST",
            UserError::Misconfigured(_) => "INVALID_CONFIGURATION",
            UserError::Encryption(_) => "ENCRYPTION_FAILED",
            UserError::Refused(violations) => {
                let mut refusal = Self::new("CREDENTIAL_VALIDATION_FAILED", &error);
                refusal.object["validationFailures"] =
                    violations.iter().map(|own| own.code()).collect();
                return refusal;
            }
            UserError::Busy(_) => {
                return Self::generic(error).with_status(StatusCode::SERVICE_UNAVAILABLE);
            }
            _ => return Self::generic(error),
        };
        Self::new(code, error)
    }
}

impl From<ValueError> for ApiError {
    fn from(error: ValueError) -> Self {
        Self::invalid(error)
    }
}

impl From<OperationError> for ApiError {
    fn from(error: OperationError) -> Self {
        match error {
            OperationError::Malformed(why) => Self::violation("requestObject", &why),
            OperationError::Unavailable(_) => Self::generic(error),
            _ => Self::new(error.code(), error),
        }
    }
}
