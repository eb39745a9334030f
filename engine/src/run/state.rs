//! What a running state does.

use std::sync::Arc;

use async_trait::async_trait;

use super::{Clock, Context, Fault, Outcome};
use crate::store::Store;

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

    /// What the host may use too, as for a management API. See [`super::Engine::services`].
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
