//! What the states of a flow work with.

use std::sync::Arc;

use super::{Clock, Throttle};
use crate::flow::Graph;
use crate::store::Store;

/// What all requests share.
pub(super) struct Shared {
    pub(super) graph: Graph,
    pub(super) store: Arc<dyn Store>,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) throttle: Option<Arc<Throttle>>,
}
