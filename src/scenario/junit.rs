//! Results as JUnit XML, which CI servers show.

use super::results::{Case, Outcome, Suite};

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
                Outcome::Passed => {
                    xml += "/>\n";
                    continue;
                }
                Outcome::Failed(why) => ("failure", why),
                Outcome::Broken(why) => ("error", why),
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
        failures += usize::from(matches!(case.outcome, Outcome::Failed(_)));
        errors += usize::from(matches!(case.outcome, Outcome::Broken(_)));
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
