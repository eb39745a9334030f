//! What can be wrong with a scenario.

use authgraph_engine::source::{Lint, Severity};

pub(super) static BAD_SCENARIO: Lint =
    Lint::new("bad-scenario", Severity::Error, "A scenario cannot be run as it is written.");
pub(super) static UNMET_EXPECTATION: Lint =
    Lint::new("unmet-expectation", Severity::Error, "The flow did not do what a scenario expects.");
