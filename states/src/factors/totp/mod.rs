//! Codes from an authenticator app (RFC 6238).

mod app;
mod check;
mod enrol;
mod key;
mod settings;
mod steps;

pub(super) use self::app::App;
pub(super) use self::check::Check;
pub(super) use self::enrol::Enrol;
pub use self::enrol::TOTP_LINK;
pub use self::key::{TotpKey, TotpKeyError};
