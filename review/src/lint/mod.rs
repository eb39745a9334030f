//! Likely mistakes in a flow that loads.

mod dataflow;
pub mod lints;
mod paths;
mod variables;
mod wiring;

use super::search::{Model, Query, Search};
use authgraph_engine::flow::Domain;
use authgraph_engine::flow::document::{Document, Element};
use authgraph_engine::source::{Diagnostic, Lint, Located, Report};

pub(super) fn run(model: &Model<'_>, report: &mut Report) {
    wiring::check(model, report);
    let mut findings = paths::Findings::default();
    for domain in &model.graph.domains {
        match Search::run(model, domain, Query::default()) {
            Ok(search) => {
                paths::check_dead_ends(&search, report);
                findings.add(&search);
                variables::check(&search, report);
            }
            Err(_) => report.push(too_complex(domain)),
        }
    }
    findings.report(report);
}

/// Every name in an `allow`.
pub(super) fn allowed_names(document: &Document) -> Vec<Located> {
    let mut names = document.allow.clone();
    let mut elements: Vec<&Element> = document.elements.iter().collect();
    while let Some(element) = elements.pop() {
        names.extend_from_slice(&element.allow);
        elements.extend(&element.children);
    }
    names
}

pub(super) fn check_allowed(names: &[Located], known: &[&Lint], report: &mut Report) {
    for name in names.iter().filter(|name| known.iter().all(|lint| lint.name != name.as_str())) {
        report.push(
            lints::UNKNOWN_LINT
                .at(name.span(), format!("there is no lint `{}`", name.as_str()))
                .suggest(name.as_str(), known.iter().map(|lint| lint.name)),
        );
    }
}

pub(super) fn too_complex(domain: &Domain) -> Diagnostic {
    let message = format!("the domain `{}` has too many ways to search", domain.name.as_str());
    lints::TOO_COMPLEX
        .at(domain.name.span(), message)
        .help("use fewer variables for the recipients of codes")
}
