//! Why an exchange stops short, and what the user is told.

use authgraph_engine::dictionary::{Phrase, phrases as shared};
use authgraph_engine::run::{Context, Fault, last_error};
use authgraph_engine::store::StoreError;

use super::api::ServiceError;
use super::{ERROR, FAILED};

/// Why an exchange stops short.
pub(super) enum Trouble {
    Fault(Fault),
    /// The result `error`. The cause is for the log.
    Error(String),
    /// The result `failed`.
    OtherUser,
}

impl Trouble {
    pub(super) fn error(cause: impl std::fmt::Display) -> Self {
        Self::Error(cause.to_string())
    }

    /// Tells the log and the user, and gives the result.
    pub(super) fn report(self, context: &mut Context<'_>) -> Result<&'static str, Fault> {
        let state = context.state_name();
        match self {
            Self::Fault(fault) => Err(fault),
            Self::Error(cause) => {
                tracing::warn!(state, cause, "the FIDO UAF exchange failed");
                context.set_error(last_error::INTERNAL, shared::INTERNAL_ERROR.key());
                Ok(ERROR)
            }
            Self::OtherUser => {
                tracing::warn!(state, "the FIDO UAF exchange is for another user");
                note(context, &shared::OTHER_USER);
                Ok(FAILED)
            }
        }
    }
}

impl From<Fault> for Trouble {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<StoreError> for Trouble {
    fn from(error: StoreError) -> Self {
        Self::Fault(error.into())
    }
}

impl From<ServiceError> for Trouble {
    fn from(error: ServiceError) -> Self {
        Self::error(error)
    }
}

pub(super) fn note(context: &mut Context<'_>, why: &Phrase) {
    context.set_error(last_error::WRONG_INPUT, why.key());
}
