//! What a client is told when it gets nothing.

use std::borrow::Cow;

use authgraph_engine::store::StoreError;
use authgraph_services::identity::UserError;
use authgraph_services::key_ring::KeyRingError;
use serde::Serialize;

use crate::http::response::problem::Problem;

/// The error codes of OAuth and OpenID Connect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Code {
    AccessDenied,
    InsufficientScope,
    InteractionRequired,
    InvalidClient,
    InvalidGrant,
    InvalidRequest,
    InvalidScope,
    InvalidToken,
    LoginRequired,
    RequestNotSupported,
    RequestUriNotSupported,
    ServerError,
    TemporarilyUnavailable,
    UnmetAuthenticationRequirements,
    UnsupportedGrantType,
    UnsupportedResponseType,
}

impl Code {
    pub(super) fn because(self, description: impl Into<Cow<'static, str>>) -> Denial {
        Denial { code: self, description: description.into() }
    }

    pub(super) fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }
}

/// An error response. Its description holds nothing that the client sent.
#[derive(Debug)]
pub(super) struct Denial {
    pub(super) code: Code,
    pub(super) description: Cow<'static, str>,
}

impl Denial {
    /// Logs a fault of our own, of which the client learns nothing.
    pub(super) fn unavailable(cause: impl std::fmt::Display) -> Self {
        tracing::error!("cannot answer: {cause}");
        Code::TemporarilyUnavailable.because("the server's log has the cause")
    }
}

impl From<StoreError> for Denial {
    fn from(error: StoreError) -> Self {
        Self::unavailable(format_args!("the store failed: {error}"))
    }
}

impl From<KeyRingError> for Denial {
    fn from(error: KeyRingError) -> Self {
        Self::unavailable(error)
    }
}

impl From<UserError> for Denial {
    fn from(error: UserError) -> Self {
        Self::unavailable(error)
    }
}

impl From<Problem> for Denial {
    fn from(problem: Problem) -> Self {
        let code = match problem {
            Problem::Internal => Code::ServerError,
            Problem::Busy | Problem::Unavailable => Code::TemporarilyUnavailable,
            _ => Code::InvalidRequest,
        };
        code.because(problem.explain().detail)
    }
}
