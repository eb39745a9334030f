//! What came of running scenarios.

use std::path::PathBuf;
use std::time::Duration;

use authgraph_engine::source::{Color, Diagnostic, Report, Severity};

/// What came of one file.
pub(crate) struct Suite {
    pub(crate) path: PathBuf,
    pub(crate) cases: Vec<Case>,
    /// What may make the results differ from the real thing's.
    pub(crate) warnings: String,
}

/// What came of one scenario.
pub(crate) struct Case {
    pub(crate) name: String,
    pub(super) line: usize,
    pub(super) time: Duration,
    pub(crate) outcome: Outcome,
}

pub(crate) enum Outcome {
    Passed,
    /// The flow did not do what was expected.
    Failed(Explanation),
    /// The scenario or the flow has an error.
    Broken(Explanation),
}

pub(crate) struct Explanation {
    pub(super) message: String,
    pub(super) plain: String,
    pub(crate) shown: String,
}

impl Explanation {
    pub(super) fn new(report: &Report, found: &[&Diagnostic], log: &str, color: Color) -> Self {
        const MAX_SHOWN: usize = 20;
        let render = |color| {
            let shown = found.iter().take(MAX_SHOWN).map(|own| report.render_one(own, color));
            shown.collect::<String>() + log
        };
        let message = found.first().map(|first| first.message.clone()).unwrap_or_default();
        Self { message, plain: render(Color::Plain), shown: render(color) }
    }

    pub(super) fn of_errors(report: &Report, color: Color) -> Self {
        let mut errors = report.diagnostics();
        errors.retain(|found| found.severity == Severity::Error);
        Self::new(report, &errors, "", color)
    }
}
