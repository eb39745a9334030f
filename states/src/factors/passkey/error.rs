//! Why a ceremony failed.

use webauthn_rs_core::error::WebauthnError;

/// Why a passkey was not made or accepted. It is for logs and tests, not for the user.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct PasskeyError(String);

impl PasskeyError {
    pub(super) fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

impl From<WebauthnError> for PasskeyError {
    fn from(error: WebauthnError) -> Self {
        Self::new(error)
    }
}
