//! Passkeys and security keys (WebAuthn). webauthn-rs does the verifying.

mod authenticator;
mod ceremony;
mod check;
mod enrol;
mod error;
mod party;

pub use self::authenticator::Authenticator;
pub use self::ceremony::PASSKEY_OPTIONS;
pub(super) use self::check::Check;
pub(super) use self::enrol::Enrol;
pub use self::error::PasskeyError;
