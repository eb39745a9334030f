//! One of the two flows that are compared, and places in its files.

use authgraph_engine::flow::Graph;
use authgraph_engine::flow::document::Document;
use authgraph_engine::load::Flow;
use authgraph_engine::source::{Files, Sources, Span};

use super::change::Reason;
use super::weakening::Weakening;
use crate::oauth::OAuth;
use crate::path::{Place, ShownStep, render_path};
use crate::{Explanation, MemoryLimit, Policy};

/// One side of a comparison.
#[derive(Clone, Copy)]
pub struct Version<'a> {
    pub(super) name: &'a str,
    pub(super) graph: &'a Graph,
    pub(super) document: &'a Document,
    pub(super) sources: &'a Sources,
    pub(super) files: &'a dyn Files,
    pub(super) oauth: Option<&'a OAuth>,
}

impl<'a> Version<'a> {
    /// A flow with the `files` that it was loaded from, unless it has errors.
    pub fn new(name: &'a str, flow: &'a Flow, files: &'a dyn Files) -> Option<Self> {
        let (graph, document, sources) = (flow.graph()?, flow.document(), flow.report().sources());
        Some(Self { name, graph, document, sources, files, oauth: None })
    }

    /// The same on a server with these clients.
    pub fn with_oauth(self, oauth: Option<&'a OAuth>) -> Self {
        Self { oauth, ..self }
    }

    /// What gets in, unless it is too complex.
    pub fn explain(&self, policy: &Policy, limit: MemoryLimit) -> Option<Explanation> {
        Explanation::of((self.graph, self.sources), policy, self.oauth, limit)
    }

    pub(super) fn place(&self, span: Span) -> Place {
        Place::of(self.sources, span)
    }

    pub(super) fn reason(&self, weakening: &Weakening) -> Reason {
        Reason {
            domain: Some(weakening.domain.clone()),
            path: ShownStep::all(self.graph, self.sources, &weakening.path),
            path_text: render_path(self.graph, self.sources, &weakening.path),
            ..Reason::new(format!("{}: {}", weakening.domain, weakening.reason), None)
        }
    }
}
