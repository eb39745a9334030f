//! From files to a running engine: a flow is read, compiled against its classes, and built.

mod build;
mod compile;

use std::path::PathBuf;
use std::sync::Arc;

pub use build::Host;
pub(crate) use build::assemble;
pub(crate) use compile::compile;

use crate::class::{Classes, Registry};
use crate::flow::document::Document;
use crate::flow::{self, Graph, OpenError};
use crate::run::{Contract, Engine, Unreviewed};
use crate::source::{Files, Report};

/// A flow that has been read and checked, with whatever was found wrong.
pub struct Flow {
    document: Document,
    graph: Option<Graph>,
    classes: Classes,
    contract: Arc<dyn Contract>,
    report: Report,
}

impl Flow {
    /// Reads the files of one flow. It resolves no secret and builds no state.
    pub fn load(
        paths: &[PathBuf],
        files: &dyn Files,
        registry: &Registry,
    ) -> Result<Self, OpenError> {
        let mut report = Report::default();
        let document = flow::read(paths, files, &mut report)?;
        let compiled =
            document.as_ref().and_then(|read| compile(read, files, registry, &mut report));
        let (graph, classes) = compiled.filter(|_| !report.has_errors()).unzip();
        let (document, classes) = (document.unwrap_or_default(), classes.unwrap_or_default());
        Ok(Self { document, graph, classes, contract: Arc::new(Unreviewed), report })
    }

    /// Has the engine that is built from it enforce what review has taken for granted.
    pub fn hold_to(&mut self, contract: Arc<dyn Contract>) {
        self.contract = contract;
    }

    /// Builds every state. Gives the engine and the warnings, or else all errors.
    pub fn build(self, host: Host) -> Result<(Engine, Report), Report> {
        let Self { graph, classes, contract, mut report, .. } = self;
        report.require_servable();
        let Some(graph) = graph.filter(|_| !report.has_errors()) else { return Err(report) };
        let engine = assemble(graph, &classes, contract, &mut report, host);
        report.require_servable();
        match engine {
            Some(engine) if !report.has_errors() => Ok((engine, report)),
            _ => Err(report),
        }
    }

    /// What the files say.
    pub fn document(&self) -> &Document {
        &self.document
    }

    /// The graph, unless there is an error.
    pub fn graph(&self) -> Option<&Graph> {
        self.graph.as_ref()
    }

    /// The errors and warnings.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The graph, and the report to add to.
    pub fn parts_mut(&mut self) -> (Option<&Graph>, &mut Report) {
        (self.graph.as_ref(), &mut self.report)
    }

    pub(crate) fn classes(&self) -> &Classes {
        &self.classes
    }

    pub(crate) fn contract(&self) -> Arc<dyn Contract> {
        self.contract.clone()
    }

    /// The graph and the report, to own.
    pub fn into_parts(self) -> (Option<Graph>, Report) {
        (self.graph, self.report)
    }
}
