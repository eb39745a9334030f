//! Second factors that users enrol: authenticator apps, recovery codes, passkeys and remembered
//! browsers. With them come the chooser, the account page, and the terms.
//!
//! Each factor has a class that checks it and a class that enrols it. Enrolling proves nothing, and
//! stores nothing until the result that says so.

mod account;
mod choose;
mod device;
mod page;
mod passkey;
mod phrases;
mod recovery;
mod results;
mod terms;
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
    registry.add(device::Check);
    registry.add(device::Enrol);
    registry.add(choose::Choose);
    registry.add(account::AccountClass);
    registry.add(terms::Terms);
}

fn user_of(context: &Context<'_>) -> Result<UserId, Fault> {
    context.user().cloned().ok_or_else(|| Fault::internal("no earlier state has named the user"))
}

/// The user, once they have proved something in this run or in the login that it builds on.
fn proven_user(context: &Context<'_>) -> Option<UserId> {
    let principal = context.principal()?;
    (!principal.valid_factors().is_empty()).then_some(principal.user)
}

/// Says in the audit log that a user's factor has changed.
fn audit(context: &Context<'_>, kind: SecondFactor, user: &UserId) {
    let (state, factor, user) = (context.state_name(), kind.name(), user.as_str());
    tracing::info!(target: crate::AUDIT, event = "enrolled", state, factor, user, "enrolled");
}
