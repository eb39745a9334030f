//! What came of running scenarios, also as JUnit XML for CI servers.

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
    pub(crate) outcome: ScenarioResult,
}

pub(crate) enum ScenarioResult {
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

pub(crate) fn junit(suites: &[Suite]) -> String {
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    xml += &format!("<testsuites {}>\n", counts(suites.iter().flat_map(|suite| &suite.cases)));
    for suite in suites {
        let file = escape(&suite.path.display().to_string());
        xml += &format!("  <testsuite name=\"{file}\" {}>\n", counts(suite.cases.iter()));
        for Case { name, line, time, outcome } in &suite.cases {
            let (name, time) = (escape(name), time.as_secs_f64());
            xml += &format!(
                "    <testcase name=\"{name}\" classname=\"{file}\" file=\"{file}\" \
                 line=\"{line}\" time=\"{time:.3}\""
            );
            let (tag, why) = match outcome {
                ScenarioResult::Passed => {
                    xml += "/>\n";
                    continue;
                }
                ScenarioResult::Failed(why) => ("failure", why),
                ScenarioResult::Broken(why) => ("error", why),
            };
            let (message, details) = (escape(&why.message), escape(why.plain.trim_end()));
            xml += &format!(">\n      <{tag} message=\"{message}\">{details}</{tag}>\n");
            xml += "    </testcase>\n";
        }
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}

fn counts<'a>(cases: impl Iterator<Item = &'a Case>) -> String {
    let (mut tests, mut failures, mut errors, mut time) = (0, 0, 0, 0.0);
    for case in cases {
        tests += 1;
        failures += usize::from(matches!(case.outcome, ScenarioResult::Failed(_)));
        errors += usize::from(matches!(case.outcome, ScenarioResult::Broken(_)));
        time += case.time.as_secs_f64();
    }
    format!("tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\" time=\"{time:.3}\"")
}

/// XML has no way to write most control characters.
fn escape(text: &str) -> String {
    let is_illegal =
        |own: char| own.is_control() && own != '\n' || "\u{fffe}\u{ffff}".contains(own);
    quick_xml::escape::escape(text.replace(is_illegal, " ")).into_owned()
}
