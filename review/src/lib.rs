//! Reviewing a flow: pure functions of its graph. Nothing here reads a secret or the network.

mod diff;
mod draw;
mod lint;
mod path;
mod policy;
mod prove;
mod search;
#[cfg(test)]
mod soundness;
mod weakening;
mod wording;

pub use diff::{Diff, DiffVerdict, Version};
pub use draw::Picture;
pub use lint::lints;
use path::{PathStep, render_path};
pub use policy::{Assumption, Policy, Rule};
pub use prove::{Decision, Verdict};
use weakening::{Weakening, weakenings};

use std::path::Path;

use authgraph_engine::class::Registry;
use authgraph_engine::flow::OpenError;
use authgraph_engine::load::Flow;
use authgraph_engine::source::{Files, Lint, Report};
use search::Model;

/// What [`check`] has found.
#[non_exhaustive]
pub struct Review {
    /// The errors, warnings and notes. A broken rule is an error.
    pub report: Report,
    /// What became of each rule. There are none if the flow or the policy has an error.
    pub decisions: Vec<Decision>,
    /// All that those rest on.
    pub assumptions: Vec<String>,
}

/// Lints a flow, and decides the rules of the policy in the file `policy`.
pub fn check(
    mut flow: Flow,
    policy: Option<&Path>,
    files: &dyn Files,
    registry: &Registry,
) -> Result<Review, OpenError> {
    let (policy, decisions) = examine(&mut flow, policy, files, registry)?;
    let (graph, mut report) = flow.into_parts();
    let both = graph.as_ref().zip(policy.as_ref());
    let assumptions = both.map(|(graph, policy)| prove::assumptions(graph, policy, &mut report));
    Ok(Review { report, decisions, assumptions: assumptions.unwrap_or_default() })
}

/// The same before serving: the findings join the flow's report, so a broken rule keeps it from
/// being built. Gives the policy.
pub fn vet(
    flow: &mut Flow,
    policy: Option<&Path>,
    files: &dyn Files,
    registry: &Registry,
) -> Result<Option<Policy>, OpenError> {
    Ok(examine(flow, policy, files, registry)?.0)
}

fn examine(
    flow: &mut Flow,
    policy: Option<&Path>,
    files: &dyn Files,
    registry: &Registry,
) -> Result<(Option<Policy>, Vec<Decision>), OpenError> {
    let allowed = lint::allowed_names(flow.document());
    let (graph, report) = flow.parts_mut();
    let policy = policy.map(|path| Policy::load(path, files, report)).transpose()?.flatten();
    lint::check_allowed(&allowed, &all_lints(registry), report);
    let mut decisions = Vec::new();
    if let Some(graph) = graph {
        let model = Model::new(graph, policy.as_ref().map_or(&[], |policy| &policy.assumptions));
        lint::run(&model, report);
        if let Some(policy) = &policy {
            decisions = prove::decide_all(&model, policy, report);
        }
    }
    Ok((policy, decisions))
}

/// Every lint: those of loading, of review, and of the classes.
pub fn all_lints(registry: &Registry) -> Vec<&'static Lint> {
    let own = authgraph_engine::source::lints::ALL.iter().chain(lints::ALL).copied();
    let mut all: Vec<_> = own.chain(registry.lints()).collect();
    all.sort_by_key(|lint| (lint.severity, lint.name));
    all.dedup_by_key(|lint| lint.name);
    all
}
