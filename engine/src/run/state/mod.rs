//! What a running state implements, and what it gives back.

pub(crate) mod outcome;
pub(crate) mod panel;

use std::sync::Arc;

use async_trait::async_trait;

use crate::expr::EvalError;
use crate::identity::NameError;
use crate::run::{Clock, Context, Outcome};
use crate::store::{Store, StoreError};

/// A state of a loaded flow. It is shared by all sessions; what it must remember of one goes
/// into [`Context::remember`].
#[async_trait]
pub trait State: Send + Sync {
    /// Does the state's work. If it has a form, that was submitted and is valid.
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault>;

    /// Does what is needed before the state's Response is shown, such as sending a code.
    ///
    /// It runs at most once in a request, and not right after `process`. It may give only
    /// results that are described as given `while_responding`.
    async fn prepare(&self, _context: &mut Context<'_>) -> Result<Outcome, Fault> {
        Ok(Outcome::respond())
    }

    /// Does work that no request waits for, such as sending again what could not be sent.
    ///
    /// Every node calls it about once a second, and may drop it halfway when the node stops.
    async fn upkeep(&self, _upkeep: &Upkeep) -> Result<(), Fault> {
        Ok(())
    }

    /// Nothing calls it. It stays so that a state which implements it still compiles.
    #[doc(hidden)]
    fn service(&self) -> Option<&dyn std::any::Any> {
        None
    }
}

/// What a state may use between requests.
#[derive(Clone)]
#[non_exhaustive]
pub struct Upkeep {
    /// The store.
    pub store: Arc<dyn Store>,
    /// The time.
    pub clock: Arc<dyn Clock>,
}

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
