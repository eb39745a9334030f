//! A way through a graph, as reports show it.

use authgraph_engine::flow::{Graph, Node, StateId};
use authgraph_engine::source::{Sources, Span, Waypoint};

/// One state on a way through a graph.
#[derive(Clone, Debug)]
pub(super) struct PathStep {
    /// The state.
    pub(super) state: StateId,
    /// The result, button or validation result by which it is left, if any.
    pub(super) result: Option<String>,
    /// The transition that is taken, by its index. With none, the state responds.
    pub(super) transition: Option<usize>,
    /// Where that transition is written, or else the state.
    pub(super) span: Span,
    /// What happens here that a reader might miss.
    pub(super) remark: Option<String>,
    /// Set if the caller enrols a credential here that the rest of the way uses: which.
    pub(super) enrols: Option<String>,
}

impl PathStep {
    /// Its result, as a report names that.
    pub(super) fn label(&self, graph: &Graph) -> Option<String> {
        Some(result_label(&graph[self.state], self.result.as_deref()?).to_owned())
    }
}

/// A result's plain name, unless another case of that leads to the same state.
pub(super) fn result_label<'a>(node: &'a Node, result: &'a str) -> &'a str {
    let (class, edges) = (&node.description, || node.transitions.iter());
    let plain = class.plain_result(result);
    let is_ambiguous = |next| {
        let mut others = edges().filter(|other| other.next == next && other.result != result);
        others.any(|other| class.plain_result(&other.result) == plain)
    };
    let mut own = edges().filter(|edge| edge.result == result);
    if plain == result || own.any(|edge| is_ambiguous(edge.next)) { result } else { plain }
}

/// A path as lines of text, each with its file and line.
pub(super) fn render_path(graph: &Graph, sources: &Sources, path: &[PathStep]) -> String {
    Waypoint::render_all(&waypoints(graph, path), sources)
}

pub(super) fn waypoints(graph: &Graph, path: &[PathStep]) -> Vec<Waypoint> {
    let waypoint = |step: &PathStep| Waypoint {
        state: graph[step.state].name.as_str().to_owned(),
        result: step.label(graph),
        span: step.span,
        remark: step.remark.clone(),
    };
    path.iter().map(waypoint).collect()
}
