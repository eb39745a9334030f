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

pub use diff::{Diff, DiffVerdict, Version};
pub use draw::Picture;
pub use lint::lints;
pub use path::{PathStep, render_path};
pub use policy::{Assumption, Policy, Rule};
pub use prove::{Decision, Verdict};
pub use weakening::{Weakening, weakenings};

use crate::class::Registry;
use crate::flow::Flow;
use crate::source::{Files, Lint, Report};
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
    flow: Flow,
    policy: Option<&std::path::Path>,
    files: &dyn Files,
    registry: &Registry,
) -> Result<Review, crate::flow::OpenError> {
    let allowed = lint::allowed_names(flow.document());
    let (graph, mut report) = flow.into_parts();
    let policy = policy.map(|path| Policy::load(path, files, &mut report)).transpose()?.flatten();
    lint::check_allowed(&allowed, &all_lints(registry), &mut report);
    let (mut decisions, mut assumptions) = (Vec::new(), Vec::new());
    if let Some(graph) = &graph {
        let model = Model::new(graph, policy.as_ref().map_or(&[], |policy| &policy.assumptions));
        lint::run(&model, &mut report);
        if let Some(policy) = &policy {
            decisions = prove::decide_all(&model, policy, &mut report);
            assumptions = prove::assumptions(graph, policy, &mut report);
        }
    }
    Ok(Review { report, decisions, assumptions })
}

/// Every lint: those of loading, of review, and of the classes.
pub fn all_lints(registry: &Registry) -> Vec<&'static Lint> {
    let own = crate::source::lints::ALL.iter().chain(lints::ALL).copied();
    let mut all: Vec<_> = own.chain(registry.lints()).collect();
    all.sort_by_key(|lint| (lint.severity, lint.name));
    all.dedup_by_key(|lint| lint.name);
    all
}
