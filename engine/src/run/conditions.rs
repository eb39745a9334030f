//! What a flow's conditions come to in a request.

use super::turn::Turn;
use super::{Fault, rules};
use crate::flow::{Field, Node, Transition};

impl Turn {
    /// The transition that a result follows, with its index.
    pub(super) fn transition<'a>(
        &self,
        node: &'a Node,
        result: &str,
    ) -> Result<Option<(usize, &'a Transition)>, Fault> {
        for (index, edge) in
            rules::candidates(node, result, self.progress.method, self.request.client_kind())
        {
            if edge.guard.as_ref().map_or(Ok(true), |guard| guard.holds(self))? {
                return Ok(Some((index, edge)));
            }
        }
        Ok(None)
    }

    pub(super) fn is_shown(&self, element: &Field) -> Result<bool, Fault> {
        for condition in &element.shown_if {
            if !condition.holds(self)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
