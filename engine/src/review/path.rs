//! A way through a graph, as reports show it.

use crate::flow::{Graph, StateId};
use crate::source::{Sources, Span, Waypoint};

/// One state on a way through a graph.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PathStep {
    /// The state.
    pub state: StateId,
    /// The result, button or validation result by which it is left, if any.
    pub result: Option<String>,
    /// The transition that is taken, by its index. With none, the state responds.
    pub transition: Option<usize>,
    /// Where that transition is written, or else the state.
    pub span: Span,
    /// What happens here that a reader might miss.
    pub remark: Option<String>,
    /// Set if the caller enrols a credential here that the rest of the way uses: which.
    pub enrols: Option<String>,
}

/// A path as lines of text, each with its file and line.
pub fn render_path(graph: &Graph, sources: &Sources, path: &[PathStep]) -> String {
    Waypoint::render_all(&waypoints(graph, path), sources)
}

pub(super) fn waypoints(graph: &Graph, path: &[PathStep]) -> Vec<Waypoint> {
    let waypoint = |step: &PathStep| Waypoint {
        state: graph[step.state].name.as_str().to_owned(),
        result: step.result.clone(),
        span: step.span,
        remark: step.remark.clone(),
    };
    path.iter().map(waypoint).collect()
}
