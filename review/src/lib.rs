//! Reviewing a flow: pure functions of its graph. Nothing here reads a secret, a clock or the network.
//!
//! A flow is [lowered](lower) to a [model], which one [search] with one [data-flow analysis](dataflow)
//! explores. From that come the [ways] to each goal, which proofs, explanations and comparisons
//! read. The runtime is held to it all by a [contract].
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
pub mod counterexample;
mod dataflow;
mod diff;
mod draw;
mod explain;
mod formula;
mod lint;
pub mod lints;
mod lower;
mod model;
mod narration;
pub mod oauth;
mod path;
mod policy;
mod prove;
mod rules;
mod search;
#[cfg(test)]
mod soundness;
mod threats;
mod ways;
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
pub use explain::Explanation;
pub use lower::STANDARD_CREDENTIALS;
use oauth::OAuth;
pub use policy::{Assumption, MAX_CREDENTIALS, Policy, Rule};
pub use prove::{Decision, Verdict};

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

/// What [`vet`] has made of a policy.
#[non_exhaustive]
pub struct Vetted {
    /// The policy, unless there is none or it has an error.
    pub policy: Option<Policy>,
    /// What became of each rule, just as for [`check`].
    pub decisions: Vec<Decision>,
}

/// Reviews flows that were loaded from some files, with some classes.
#[derive(Clone, Copy)]
pub struct Reviewer<'a> {
    files: &'a dyn Files,
    registry: &'a Registry,
    limit: MemoryLimit,
    oauth: Option<&'a OAuth>,
}

impl<'a> Reviewer<'a> {
    /// A reviewer with the usual limit.
    pub fn new(files: &'a dyn Files, registry: &'a Registry) -> Self {
        Self { files, registry, limit: MemoryLimit::default(), oauth: None }
    }

    /// The same with another limit.
    pub fn within(self, limit: MemoryLimit) -> Self {
        Self { limit, ..self }
    }

    /// The same for a server with these clients, so that a rule can speak of them.
    pub fn with_oauth(self, oauth: Option<&'a OAuth>) -> Self {
        Self { oauth, ..self }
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
    /// from being built, and its engine is held to what the proofs assume.
    pub fn vet(self, flow: &mut Flow, policy: Option<&Path>) -> Result<Vetted, OpenError> {
        let (policy, none) = (self.load_policy(flow, policy)?, Policy::default());
        let (Some(graph), report) = flow.parts_mut() else {
            return Ok(Vetted { policy, decisions: Vec::new() });
        };
        let (analysis, decisions) = self.examine(graph, policy.as_ref().unwrap_or(&none), report);
        match analysis.map(|analysis| Terms::of(&analysis)) {
            Some(Ok(terms)) => flow.hold_to(Arc::new(terms)),
            Some(Err(TooComplex)) => lint::too_complex(graph, self.limit)
                .into_iter()
                .for_each(|found| report.push(found)),
            None => {}
        }
        Ok(Vetted { policy, decisions })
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
                let calls = lint::check_paths(&analysis, &search, report)?;
                let judgements = prove::decide(&analysis, search, self.oauth)?;
                calls.report(policy, &judgements, report);
                Ok((Some(analysis), prove::report(graph, policy, judgements, report)))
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
) -> Result<Vetted, OpenError> {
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
