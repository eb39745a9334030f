//! Findings in SARIF 2.1.0, which code-scanning services show at the line.

use std::collections::BTreeMap;

use authgraph_engine::source::{Diagnostic, Sources, Span};
use authgraph_review::Review;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

const PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_');

pub(super) fn log(review: &Review, findings: &[&Diagnostic]) -> Value {
    let sources = review.report.sources();
    let rules: BTreeMap<_, _> =
        findings.iter().map(|found| (found.rule(), found.lint.about)).collect();
    let rules =
        rules.iter().map(|(id, about)| json!({"id": id, "shortDescription": {"text": about}}));
    json!({
        "$schema": "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {
                "name": "authgraph",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": rules.collect::<Value>(),
            }},
            "columnKind": "unicodeCodePoints",
            "results": findings.iter().map(|found| result(found, sources)).collect::<Value>(),
            "properties": {"assumptions": review.assumptions},
        }],
    })
}

fn result(found: &Diagnostic, sources: &Sources) -> Value {
    let help = found.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
    let mut result = json!({
        "ruleId": found.rule(),
        "level": found.severity.name(),
        "message": message(&(found.message.clone() + &help)),
        "locations": [{"physicalLocation": place(found.span, sources)}],
    });
    let steps = found.path().iter().map(|step| {
        let words = [Some(&step.state), step.result.as_ref(), step.remark.as_ref()];
        let text = words.into_iter().flatten().cloned().collect::<Vec<_>>().join(": ");
        json!({"location": {"physicalLocation": place(step.span, sources), "message": message(&text)}})
    });
    if !found.path().is_empty() {
        result["codeFlows"] = json!([{"threadFlows": [{"locations": steps.collect::<Value>()}]}]);
    }
    result
}

/// In a message, square brackets would start a link.
fn message(text: &str) -> Value {
    json!({"text": text.replace('[', "\\[").replace(']', "\\]")})
}

fn place(span: Span, sources: &Sources) -> Value {
    let length = span.range().len();
    let (start, end) = (sources.position(span), sources.position(span.part(length..length)));
    let path = start.file.to_string_lossy();
    let scheme = if start.file.is_absolute() { "file://" } else { "" };
    json!({
        "artifactLocation": {"uri": format!("{scheme}{}", utf8_percent_encode(&path, PATH))},
        "region": {
            "startLine": start.line,
            "startColumn": start.column,
            "endLine": end.line,
            "endColumn": end.column,
        },
    })
}
