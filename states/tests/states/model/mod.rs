//! What review's model sees in flows of the real classes, and what it does not mistake for a fault.

mod conditions;
mod contract;
mod credentials;
mod limits;
mod roles;
mod rules;
mod self_service;
mod services;
mod users;
mod warnings;

use authgraph_engine::source::Severity;
use authgraph_review::Verdict;

use crate::support::review;

const TWO: &str = "rules: [{name: two, factors: 2}]";

/// The verdict of the first rule, and the names of the warnings after it. `Done` and `Error` may
/// be left unused.
fn judge(flow: &str, policy: &str) -> String {
    let ends = "Done: {class: done, allow: unreachable-state}\n  Error: {class: error, allow: unreachable-state}";
    let review = review(&format!("{flow}\n  {ends}"), policy);
    let verdict =
        match review.decisions.first().unwrap_or_else(|| panic!("{:?}", review.report)).verdict {
            Verdict::Proved => "proved",
            Verdict::Vacuous => "vacuous",
            Verdict::Broken => "broken",
            _ => "undecided",
        };
    let is_named = |severity| severity != Severity::Note;
    let found = review.report.diagnostics().into_iter().filter(|found| is_named(found.severity));
    let names = std::collections::BTreeSet::from_iter(found.map(|found| found.lint.name));
    let names = names.into_iter().filter(|name| !["broken-rule", "vacuous-rule"].contains(name));
    Vec::from_iter([verdict].into_iter().chain(names)).join(" ")
}

/// A password, and then `rest`, which starts at `B`.
fn after_password(rest: &str) -> String {
    format!("states:\n  A: {{class: password, results: {{ok: B}}}}\n  {rest}")
}

fn dispatch(condition: &str, then: &str, otherwise: &str) -> String {
    let properties = format!("{{'condition:then': {}}}", serde_json::json!(condition));
    format!(
        "{{class: dispatch, properties: {properties}, results: {{then: {then}, nomatch: {otherwise}}}}}"
    )
}

fn set(variable: &str, value: &str, next: &str) -> String {
    let [variable, value] = [variable, value].map(|text| serde_json::json!(text));
    format!("{{class: set, properties: {{{variable}: {value}}}, results: {{ok: {next}}}}}")
}

/// A script that runs `statements`, and then gives `ok`.
fn script(statements: &str, next: &str) -> String {
    let script = serde_json::json!(format!("{statements}; response.setResult('ok')"));
    format!("{{class: script, properties: {{script: {script}}}, results: {{ok: {next}}}}}")
}

/// A TAN to this recipient.
fn tan(recipient: &str, next: &str) -> String {
    let recipient = serde_json::json!(recipient);
    format!(
        "{{class: tan, properties: {{channel: 'null', recipient: {recipient}}}, results: {{ok: {next}}}}}"
    )
}

/// A page that waits for the next request.
fn page(label: &str, next: &str) -> String {
    let gui =
        format!("{{label: {}, elements: [{{name: go, type: button}}]}}", serde_json::json!(label));
    format!(
        "{{class: generic, response: {{value: AUTH_CONTINUE, gui: {gui}}}, results: {{go: {next}}}}}"
    )
}
