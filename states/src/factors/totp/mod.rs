//! Codes from an authenticator app (RFC 6238).

mod check;
mod enrol;
mod settings;
mod steps;

pub(super) use self::check::Check;
pub(super) use self::enrol::Enrol;
pub use self::enrol::TOTP_LINK;

/// Where the user types the app's code.
const CODE_FIELD: &str = "code";
