//! What the states of a flow work with.

use std::sync::Arc;

use super::{Clock, Contract, Throttle};
use crate::flow::Graph;
use crate::store::Store;

/// What all requests share.
pub(super) struct Shared {
    pub(super) graph: Graph,
    pub(super) contract: Arc<dyn Contract>,
    pub(super) store: Arc<dyn Store>,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) throttle: Option<Arc<Throttle>>,
}
