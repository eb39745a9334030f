//! Likely mistakes in a flow that loads.

mod assigned;
mod changes;
mod exceptions;
mod paths;
mod threats;
mod variables;
mod wiring;

use std::collections::BTreeMap;

use authgraph_engine::flow::Graph;
use authgraph_engine::flow::document::{Document, Element};
use authgraph_engine::source::{Diagnostic, Lint, Located, Report, Span};

use crate::analysis::Analysis;
use crate::budget::{MemoryLimit, TooComplex};
use crate::dataflow::Lanes;
use crate::lints;
use crate::path::waypoints;
use crate::policy::Policy;
use crate::search::{EdgeId, Search};
pub(crate) use changes::UnvouchedCalls;

/// Paths can be as long as the flow, so only the first findings get one.
const MAX_PATHS: usize = 200;

/// The lints that need no search.
pub(crate) fn check_graph(graph: &Graph, policy: &Policy, report: &mut Report) {
    wiring::check(graph, policy, report);
    variables::check_names(graph, report);
}

/// The lints about paths. `search` has a lane for each domain.
pub(crate) fn check_paths(
    analysis: &Analysis<'_>,
    search: &Search,
    report: &mut Report,
) -> Result<UnvouchedCalls, TooComplex> {
    let mut findings = Findings::default();
    paths::check(analysis, search, &mut findings, report);
    threats::check(analysis, search, &mut findings, report);
    variables::check_paths(analysis, search, report);
    findings.report(analysis, search, report);
    exceptions::check(&analysis.flow, report);
    changes::check(analysis, search, report)
}

/// Findings with the edges that show them. Several domains can come to one.
#[derive(Default)]
struct Findings(BTreeMap<(Span, &'static str, String), (Diagnostic, Goals)>);

type Goals = Vec<(EdgeId, Lanes)>;

impl Findings {
    fn add(&mut self, found: Diagnostic, edge: EdgeId, lanes: Lanes) {
        if !lanes.is_empty() {
            let key = (found.span, found.lint.name, found.message.clone());
            self.0.entry(key).or_insert((found, Vec::new())).1.push((edge, lanes));
        }
    }

    /// Each gets a shortest path, from whichever domain is nearest.
    fn report(self, analysis: &Analysis<'_>, search: &Search, report: &mut Report) {
        let mut all = Vec::from_iter(self.0.into_values());
        all.sort_by_key(|(_, goals)| goals.first().map(|&(edge, _)| edge));
        for (rank, (found, goals)) in all.into_iter().enumerate() {
            report.push(if rank < MAX_PATHS {
                with_path(analysis, search, found, goals)
            } else {
                found
            });
        }
    }
}

fn with_path(
    analysis: &Analysis<'_>,
    search: &Search,
    found: Diagnostic,
    goals: Goals,
) -> Diagnostic {
    let Some(trace) = analysis.trace(search, goals) else { return found };
    let path = analysis.path(search, &trace, &[]);
    found.shown_by(waypoints(analysis.flow.graph, &path), None)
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

pub(crate) fn too_complex(graph: &Graph, limit: MemoryLimit) -> Option<Diagnostic> {
    let message = format!("reviewing this flow takes more than {limit}");
    let found = lints::TOO_COMPLEX.at(graph.domains.first()?.name.span(), message);
    Some(found.help("split it, or raise the limit with `--review-memory`"))
}
