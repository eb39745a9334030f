//! Second factors that users enrol: authenticator apps, recovery codes and passkeys.
//!
//! Each has a class that checks it and a class that enrols it. Enrolling proves nothing, and
//! stores nothing until the result that says so.

mod page;
mod passkey;
mod phrases;
mod recovery;
mod results;
mod totp;
mod user;

use authgraph_engine::class::Registry;

pub use self::passkey::{Authenticator, PASSKEY_OPTIONS, PasskeyError};
pub use self::recovery::RECOVERY_CODES;
pub use self::totp::TOTP_LINK;

pub(crate) fn register(registry: &mut Registry) {
    registry.add(totp::Check);
    registry.add(totp::Enrol);
    registry.add(recovery::Check);
    registry.add(recovery::Enrol);
    registry.add(passkey::Check);
    registry.add(passkey::Enrol);
}
