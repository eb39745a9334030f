//! Scenarios: stories in YAML that a flow must live up to. They run on the real engine, with no
//! network and no secret.

mod browser;
mod compare;
mod coverage;
mod devices;
pub(crate) mod grammar;
mod junit;
mod lints;
mod log;
mod observe;
mod play;
mod read;
mod results;
mod runner;
mod script;
mod services;
mod stage;
mod states;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use coverage::Coverage;
pub(crate) use junit::junit;
pub(crate) use results::{Outcome, Suite};
pub(crate) use runner::Runner;
