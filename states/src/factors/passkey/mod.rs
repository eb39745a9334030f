//! Passkeys and security keys (WebAuthn). webauthn-rs does the verifying.

mod authenticator;
mod ceremony;
mod check;
mod enrol;
mod party;

use webauthn_rs_core::error::WebauthnError;

pub use self::authenticator::Authenticator;
pub use self::ceremony::PASSKEY_OPTIONS;
pub(super) use self::check::Check;
pub(super) use self::enrol::Enrol;

/// Why a passkey was not made or accepted. It is for logs and tests, not for the user.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct PasskeyError(String);

impl PasskeyError {
    fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

impl From<WebauthnError> for PasskeyError {
    fn from(error: WebauthnError) -> Self {
        Self::new(error)
    }
}
