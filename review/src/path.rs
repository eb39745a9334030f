//! A way through a graph, as reports show it.

use authgraph_engine::class::TableRow;
use authgraph_engine::flow::{Graph, Method, Node, StateId};
use authgraph_engine::source::{Sources, Span, Waypoint};
use serde::Serialize;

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
    /// Whether it is left by a success, or by no result at all.
    pub(super) is_plain: bool,
    /// Set if a further run begins here: its method.
    pub(super) begins: Option<Method>,
}

/// A step as JSON has it.
#[derive(Clone, Debug, Serialize)]
pub(super) struct ShownStep {
    state: String,
    result: Option<String>,
    remark: Option<String>,
    #[serde(flatten)]
    place: Place,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(super) struct Place {
    pub(super) file: String,
    pub(super) line: usize,
}

impl ShownStep {
    pub(super) fn all(graph: &Graph, sources: &Sources, path: &[PathStep]) -> Vec<Self> {
        let shown = |Waypoint { state, result, span, remark }| Self {
            state,
            result,
            remark,
            place: Place::of(sources, span),
        };
        waypoints(graph, path).into_iter().map(shown).collect()
    }
}

impl Place {
    pub(super) fn of(sources: &Sources, span: Span) -> Self {
        let position = sources.position(span);
        Self { file: position.file.display().to_string(), line: position.line }
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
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

/// A path on one line, with only the results that are not the usual ones.
pub(super) fn route(graph: &Graph, path: &[PathStep]) -> String {
    let mut route = String::new();
    for step in path {
        route += &match step.begins {
            _ if route.is_empty() => String::new(),
            Some(Method::Authenticate) => "; then ".into(),
            Some(method) => format!("; {method}: "),
            None => " → ".into(),
        };
        route += graph[step.state].name.as_str();
        let result = step.result.as_deref().filter(|_| !step.is_plain);
        route.extend(
            result.map(|own| format!(" ({})", step_result(&graph[step.state], own).unwrap_or(own))),
        );
    }
    route
}

/// What a table calls the step result that one of its states' results stands for.
pub(super) fn step_result<'a>(node: &'a Node, result: &str) -> Option<&'a str> {
    match node.description.find_result(result)?.row.as_ref()? {
        TableRow::Step(name) | TableRow::Choice(name) => Some(name),
        TableRow::Start(_) => Some("CREATE"),
    }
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
