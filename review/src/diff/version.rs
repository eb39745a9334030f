//! One of the two flows that are compared, and places in its files.

use super::change::{Place, Reason, Step};
use crate::{Weakening, render_path};
use authgraph_engine::flow::Graph;
use authgraph_engine::source::{Files, Sources, Span};

/// One side of a comparison.
#[derive(Clone, Copy)]
pub struct Version<'a> {
    pub(super) name: &'a str,
    pub(super) graph: &'a Graph,
    pub(super) sources: &'a Sources,
    pub(super) files: &'a dyn Files,
}

impl<'a> Version<'a> {
    /// A graph with the `sources` of its report and the `files` that it was loaded from.
    pub fn new(
        name: &'a str,
        graph: &'a Graph,
        sources: &'a Sources,
        files: &'a dyn Files,
    ) -> Self {
        Self { name, graph, sources, files }
    }

    pub(super) fn place(&self, span: Span) -> Place {
        let position = self.sources.position(span);
        Place { file: position.file.display().to_string(), line: position.line }
    }

    pub(super) fn reason(&self, weakening: &Weakening) -> Reason {
        let steps = weakening.path.iter().map(|step| Step {
            state: self.graph[step.state].name.as_str().into(),
            result: step.label(self.graph),
            remark: step.remark.clone(),
            place: self.place(step.span),
        });
        Reason {
            domain: Some(weakening.domain.clone()),
            path: steps.collect(),
            path_text: render_path(self.graph, self.sources, &weakening.path),
            ..Reason::new(format!("{}: {}", weakening.domain, weakening.reason), None)
        }
    }
}
