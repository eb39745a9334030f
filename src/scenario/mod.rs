//! Scenarios: stories in YAML that a flow must live up to. They run on the real engine, with no
//! network and no secret.

mod browser;
mod compare;
pub(crate) mod counterexample;
mod coverage;
mod devices;
mod execute;
mod fixture;
pub(crate) mod grammar;
mod link;
mod observe;
mod read;
mod results;
mod runner;
mod script;
mod services;
mod states;
#[cfg(test)]
mod tests;
mod values;

use authgraph_engine::source::{Lint, Severity};
pub(crate) use coverage::Coverage;
pub(crate) use fixture::absolute;
pub(crate) use results::{ScenarioResult, Suite, junit};
pub(crate) use runner::Runner;

static BAD_SCENARIO: Lint =
    Lint::new("bad-scenario", Severity::Error, "A scenario cannot be run as it is written.");
static UNMET_EXPECTATION: Lint =
    Lint::new("unmet-expectation", Severity::Error, "The flow did not do what a scenario expects.");
