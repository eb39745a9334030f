//! The user whose factor a state checks or enrols.

use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault};
use authgraph_services::identity::SecondFactor;

pub(super) fn user_of(context: &Context<'_>) -> Result<UserId, Fault> {
    context.user().cloned().ok_or_else(|| Fault::internal("no earlier state has named the user"))
}

/// Says in the audit log that a user's factor has changed.
pub(super) fn audit(context: &Context<'_>, kind: SecondFactor, user: &UserId) {
    let (state, factor, user) = (context.state_name(), kind.name(), user.as_str());
    tracing::info!(target: crate::AUDIT, event = "enrolled", state, factor, user, "enrolled");
}
