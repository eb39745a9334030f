//! Which transitions of a flow the passing scenarios have taken.

use std::collections::HashSet;
use std::fmt;

use authgraph_engine::load::Flow;

/// Each a state's name and the index of one of its transitions.
pub(super) type Taken = HashSet<(String, usize)>;

/// The coverage of one flow.
pub(crate) struct Coverage {
    flow: String,
    total: usize,
    /// Each transition that was not taken, with its place.
    missed: Vec<String>,
}

impl Coverage {
    pub(super) fn of(flow: &Flow, taken: &Taken) -> Option<Self> {
        let (graph, sources) = (flow.graph()?, flow.report().sources());
        let (mut total, mut missed) = (0, Vec::new());
        for node in &graph.nodes {
            let state = node.name.as_str();
            total += node.transitions.len();
            for (index, edge) in node.transitions.iter().enumerate() {
                if !taken.contains(&(state.to_owned(), index)) {
                    let (result, next) = (edge.name.as_str(), graph[edge.next].name.as_str());
                    let line =
                        format!("{}: {state} -{result}-> {next}", sources.position(edge.span));
                    missed.push(line.replace(char::is_control, " "));
                }
            }
        }
        Some(Self { flow: sources.iter().next()?.0.display().to_string(), total, missed })
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.missed.is_empty()
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { flow, total, missed } = self;
        writeln!(f, "{flow}: {} of {total} transitions covered", total - missed.len())?;
        missed.iter().try_for_each(|line| writeln!(f, "  not covered: {line}"))
    }
}
