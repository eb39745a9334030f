//! Removing a credential, in the model's terms.
//!
//! To remove `totp` is to put "no totp" in its place. So a removal is a replacement of a credential
//! of that name, which no state checks, and gets its price as any replacement does.

use std::collections::BTreeSet;

use authgraph_engine::flow::Graph;

const PREFIX: &str = "no ";

/// What the removal of a credential replaces.
pub(crate) fn absence_of(credential: &str) -> String {
    format!("{PREFIX}{credential}")
}

/// The credential that is removed, if `replaced` is the absence of one.
pub(crate) fn removed_as(replaced: &str) -> Option<&str> {
    replaced.strip_prefix(PREFIX)
}

/// The credentials that some state of a flow can remove.
pub(crate) fn removable(graph: &Graph) -> BTreeSet<&'static str> {
    graph.nodes.iter().flat_map(|node| &node.description.removes).copied().collect()
}
