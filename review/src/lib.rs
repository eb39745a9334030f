//! Reviewing a flow: pure functions of its graph. Nothing here reads a secret, a clock or the network.
//!
//! A flow is [lowered](lower) to a [model], which one [search] with one [data-flow analysis](dataflow)
//! explores. Proofs, lints and comparisons read the result, and the runtime is held to it by a
//! [contract].
//!
//! This crate is internal, and any release may change it.

#![allow(
    rustdoc::private_intra_doc_links,
    reason = "the crate's documentation is for its developers"
)]

mod analysis;
mod assumptions;
mod bit_set;
mod budget;
mod contract;
mod counterexample;
mod dataflow;
mod diff;
mod draw;
mod lint;
mod lower;
mod model;
mod path;
mod policy;
mod prove;
mod search;
#[cfg(test)]
mod soundness;
mod threats;
mod weakening;
mod wording;

use std::path::Path;
use std::sync::Arc;

use authgraph_engine::class::Registry;
use authgraph_engine::flow::{Graph, OpenError};
use authgraph_engine::load::Flow;
use authgraph_engine::source::{Files, Lint, Report};

use analysis::Analysis;
pub use budget::MemoryLimit;
use budget::{Budget, TooComplex};
use contract::Terms;
pub use diff::{Diff, DiffVerdict, Version};
pub use draw::Picture;
use lint::UnvouchedCalls;
pub use lint::lints;
use path::{PathStep, render_path};
pub use policy::{Assumption, Policy, Rule};
pub use prove::{Decision, Verdict};
use weakening::{Weakening, weakenings};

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

/// Reviews flows that were loaded from some files, with some classes.
#[derive(Clone, Copy)]
pub struct Reviewer<'a> {
    files: &'a dyn Files,
    registry: &'a Registry,
    limit: MemoryLimit,
}

impl<'a> Reviewer<'a> {
    /// A reviewer with the usual limit.
    pub fn new(files: &'a dyn Files, registry: &'a Registry) -> Self {
        Self { files, registry, limit: MemoryLimit::default() }
    }

    /// The same with another limit.
    pub fn within(self, limit: MemoryLimit) -> Self {
        Self { limit, ..self }
    }

    /// Lints a flow, and decides the rules of the policy in the file `policy`.
    pub fn check(self, mut flow: Flow, policy: Option<&Path>) -> Result<Review, OpenError> {
        let policy = self.load_policy(&mut flow, policy)?;
        let (graph, mut report) = flow.into_parts();
        let (mut decisions, mut assumptions) = (Vec::new(), Vec::new());
        if let Some(graph) = &graph {
            let none = Policy::default();
            let (analysis, decided) =
                self.examine(graph, policy.as_ref().unwrap_or(&none), &mut report);
            decisions = decided;
            if let Some(analysis) = analysis.filter(|_| policy.is_some()) {
                assumptions = assumptions::list(&analysis.flow, &mut report);
            }
        }
        Ok(Review { report, decisions, assumptions })
    }

    /// The same before serving: the findings join the flow's report, so a broken rule keeps it
    /// from being built, and its engine is held to what the proofs assume. Gives the policy.
    pub fn vet(self, flow: &mut Flow, policy: Option<&Path>) -> Result<Option<Policy>, OpenError> {
        let (policy, none) = (self.load_policy(flow, policy)?, Policy::default());
        let (Some(graph), report) = flow.parts_mut() else { return Ok(policy) };
        let (analysis, _) = self.examine(graph, policy.as_ref().unwrap_or(&none), report);
        match analysis.map(|analysis| Terms::of(&analysis)) {
            Some(Ok(terms)) => flow.hold_to(Arc::new(terms)),
            Some(Err(TooComplex)) => lint::too_complex(graph, self.limit)
                .into_iter()
                .for_each(|found| report.push(found)),
            None => {}
        }
        Ok(policy)
    }

    /// Holds a flow's engine to what proofs would assume, and reports nothing unless that fails.
    pub fn enforce(self, flow: &mut Flow) {
        let ((Some(graph), report), policy) = (flow.parts_mut(), Policy::default()) else { return };
        match Analysis::new(graph, &policy, Budget::of(self.limit))
            .and_then(|(analysis, _)| Terms::of(&analysis))
        {
            Ok(terms) => flow.hold_to(Arc::new(terms)),
            Err(TooComplex) => lint::too_complex(graph, self.limit)
                .into_iter()
                .for_each(|found| report.push(found)),
        }
    }

    fn load_policy(
        self,
        flow: &mut Flow,
        path: Option<&Path>,
    ) -> Result<Option<Policy>, OpenError> {
        let allowed = lint::allowed_names(flow.document());
        let (_, report) = flow.parts_mut();
        lint::check_allowed(&allowed, &all_lints(self.registry), report);
        Ok(path.map(|path| Policy::load(path, self.files, report)).transpose()?.flatten())
    }

    /// There is no analysis if the flow is too complex.
    fn examine<'g>(
        self,
        graph: &'g Graph,
        policy: &'g Policy,
        report: &mut Report,
    ) -> (Option<Analysis<'g>>, Vec<Decision>) {
        lint::check_graph(graph, policy, report);
        let examined =
            Analysis::new(graph, policy, Budget::of(self.limit)).and_then(|(analysis, search)| {
                assumptions::check_names(&analysis.flow, report);
                lint::check_paths(&analysis, &search, report);
                let calls = UnvouchedCalls::find(&analysis, &search);
                drop(search);
                let rulings = prove::decide(&analysis)?;
                calls.report(prove::most_demanded(policy, &rulings), report);
                Ok((Some(analysis), prove::report(graph, policy, rulings, report)))
            });
        examined.unwrap_or_else(|TooComplex| {
            lint::too_complex(graph, self.limit).into_iter().for_each(|found| report.push(found));
            (None, prove::undecided(policy))
        })
    }
}

/// [`Reviewer::check`] with the usual limit.
pub fn check(
    flow: Flow,
    policy: Option<&Path>,
    files: &dyn Files,
    registry: &Registry,
) -> Result<Review, OpenError> {
    Reviewer::new(files, registry).check(flow, policy)
}

/// [`Reviewer::vet`] with the usual limit.
pub fn vet(
    flow: &mut Flow,
    policy: Option<&Path>,
    files: &dyn Files,
    registry: &Registry,
) -> Result<Option<Policy>, OpenError> {
    Reviewer::new(files, registry).vet(flow, policy)
}

/// Every lint: those of loading, of review, and of the classes.
pub fn all_lints(registry: &Registry) -> Vec<&'static Lint> {
    let own = authgraph_engine::source::lints::ALL.iter().chain(lints::ALL).copied();
    let mut all: Vec<_> = own.chain(registry.lints()).collect();
    all.sort_by_key(|lint| (lint.severity, lint.name));
    all.dedup_by_key(|lint| lint.name);
    all
}
