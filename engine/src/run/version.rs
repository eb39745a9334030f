//! One version of a flow, with its states made ready.

use std::sync::Arc;

use super::State;
use super::shared::Shared;
use crate::flow::{Graph, Node};

#[derive(Clone)]
pub(super) struct FlowVersion {
    pub(super) shared: Arc<Shared>,
    /// In the order of the graph's nodes.
    pub(super) states: Arc<[Arc<dyn State>]>,
}

impl FlowVersion {
    pub(super) fn graph(&self) -> &Graph {
        &self.shared.graph
    }

    /// Each state with its node.
    pub(super) fn nodes(&self) -> impl Iterator<Item = (&Node, &Arc<dyn State>)> {
        self.graph().nodes.iter().zip(self.states.iter())
    }
}
