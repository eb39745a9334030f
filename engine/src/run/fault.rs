//! Why a state could not do its work.

use crate::expr::EvalError;
use crate::identity::NameError;
use crate::store::StoreError;

/// A state could not do its work. No transition follows. The message goes to the log only,
/// and must hold no secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The flow ends in error 99.
    #[error("{0}")]
    Internal(String),
    /// The session stays as it was, and the client may try again.
    #[error("{0}")]
    Unavailable(String),
}

impl Fault {
    /// A fault that ends the flow in error 99.
    pub fn internal(cause: impl std::fmt::Display) -> Self {
        Self::Internal(cause.to_string())
    }
}

impl From<EvalError> for Fault {
    fn from(error: EvalError) -> Self {
        Self::internal(error)
    }
}

impl From<NameError> for Fault {
    fn from(error: NameError) -> Self {
        Self::internal(error)
    }
}

impl From<StoreError> for Fault {
    fn from(error: StoreError) -> Self {
        Self::Unavailable(format!("the store failed: {error}"))
    }
}
