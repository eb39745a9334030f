//! Flow files, and the checked graph that they compile to.
//!
//! XML and YAML are both read into one tree of [`document::Element`]s. Everything after that
//! is the same for both.

mod compile;
pub mod document;
mod domain;
pub mod grammar;
mod graph;
mod key_store;
mod load;
mod response;
pub mod write;
mod xml;
mod yaml;

use std::path::PathBuf;

pub use domain::{Domain, DomainId, Entry, Lifetimes, Method, Selector};
pub use graph::{ClientKind, Graph, Node, Settings, StateId, Transition};
pub(crate) use key_store::find_key_objects;
pub use key_store::{KeyObject, KeyStore};
pub use load::OpenError;
pub(crate) use response::outargs;
pub use response::{Field, Form, Group, Response, Status};
pub use xml::IRRELEVANT as IRRELEVANT_ELEMENTS;
pub use yaml::{sections as yaml_sections, shorthand as yaml_shorthand};

use crate::class::Registry;
use crate::source::{Files, Report};
use document::Document;

/// A flow that has been read and checked, with whatever was found wrong.
pub struct Flow {
    document: Document,
    graph: Option<Graph>,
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
        let document = load::read(paths, files, &mut report)?;
        let graph =
            document.as_ref().and_then(|read| compile::compile(read, files, registry, &mut report));
        let graph = graph.filter(|_| !report.has_errors());
        Ok(Self { document: document.unwrap_or_default(), graph, report })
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

    pub(crate) fn parts_mut(&mut self) -> (Option<&Graph>, &mut Report) {
        (self.graph.as_ref(), &mut self.report)
    }

    /// The graph and the report, to own.
    pub fn into_parts(self) -> (Option<Graph>, Report) {
        (self.graph, self.report)
    }
}
