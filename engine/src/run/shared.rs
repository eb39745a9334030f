//! One version of a flow, with all that running it takes.

use std::sync::Arc;

use super::sessions::Sessions;
use super::{Clock, State, Throttle};
use crate::flow::Graph;
use crate::store::Store;

/// What all requests share.
pub(super) struct Shared {
    pub(super) graph: Graph,
    /// In the order of the graph's nodes.
    pub(super) states: Vec<Arc<dyn State>>,
    pub(super) store: Arc<dyn Store>,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) throttle: Option<Arc<Throttle>>,
    pub(super) sessions: Sessions,
}

impl Shared {
    pub(super) fn with_sessions(&self, sessions: Sessions) -> Self {
        Self {
            graph: self.graph.clone(),
            states: self.states.clone(),
            store: self.store.clone(),
            clock: self.clock.clone(),
            throttle: self.throttle.clone(),
            sessions,
        }
    }
}
