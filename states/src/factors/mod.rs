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

use authgraph_engine::class::Registry;
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault};
use authgraph_services::identity::SecondFactor;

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

fn user_of(context: &Context<'_>) -> Result<UserId, Fault> {
    context.user().cloned().ok_or_else(|| Fault::internal("no earlier state has named the user"))
}

/// Says in the audit log that a user's factor has changed.
fn audit(context: &Context<'_>, kind: SecondFactor, user: &UserId) {
    let (state, factor, user) = (context.state_name(), kind.name(), user.as_str());
    tracing::info!(target: crate::AUDIT, event = "enrolled", state, factor, user, "enrolled");
}
