//! `authgraph check`: lints a flow and proves a policy.

use std::path::PathBuf;

use authgraph_engine::class::Registry;
use authgraph_engine::load::Flow;
use authgraph_engine::source::{Diagnostic, Disk, Severity};
use authgraph_review::{Review, Reviewer, Verdict};
use clap::{Args, ValueEnum, ValueHint};
use serde_json::{Value, json};

use super::failure::Failure;
use super::output::{output_color, print};
use super::review::{Memory, load_oauth};
use super::{counterexamples, sarif};

/// Find mistakes in a flow, and prove a policy over all its paths
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph check login.yaml --policy policy.yaml --strict")]
pub(super) struct Options {
    /// The flow's files, in XML or YAML
    #[arg(value_name = "FLOW", required = true)]
    flow: Vec<PathBuf>,
    /// A YAML file of rules that every login must meet
    #[arg(long, value_name = "FILE")]
    policy: Option<PathBuf>,
    /// The file of OAuth clients and scopes, for rules about those
    #[arg(long, value_name = "FILE")]
    oauth: Option<PathBuf>,
    /// Write each broken rule into this folder, as a scenario that `authgraph test` runs
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, requires = "policy")]
    counterexamples: Option<PathBuf>,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// How to print the findings
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    #[command(flatten)]
    memory: Memory,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Sarif,
}

pub(super) fn run(options: Options, registry: &Registry) -> Result<(), Failure> {
    let flow = Flow::load(&options.flow, &Disk, registry).map_err(Failure::usage)?;
    let oauth = options.oauth.map(|path| load_oauth(&path, &Disk, &flow)).transpose()?;
    let review = Reviewer::new(&Disk, registry)
        .with_oauth(oauth.as_ref())
        .within(options.memory.limit())
        .check(flow, options.policy.as_deref())
        .map_err(Failure::usage)?;
    let findings = review.report.diagnostics();
    print(&match options.format {
        Format::Text => text(&review, &findings),
        Format::Json => format!("{:#}\n", json(&review, &findings)),
        Format::Sarif => format!("{:#}\n", sarif::log(&review, &findings)),
    })?;
    if let Some(folder) = &options.counterexamples {
        counterexamples::write(folder, &options.flow, &review.decisions, registry)?;
    }
    let worst_allowed = if options.strict { Severity::Note } else { Severity::Unservable };
    if findings.iter().any(|found| found.severity < worst_allowed) {
        Err(Failure::Reported)
    } else {
        Ok(())
    }
}

fn text(review: &Review, findings: &[&Diagnostic]) -> String {
    let mut lines = Vec::new();
    for decision in &review.decisions {
        let verdict = match decision.verdict {
            Verdict::Broken => "BROKEN",
            other => other.name(),
        };
        lines.push(format!("{verdict}: {}", decision.rule));
    }
    lines.extend(review.assumptions.iter().map(|assumption| format!("assuming: {assumption}")));
    let count =
        |word: &str| match findings.iter().filter(|found| found.severity.name() == word).count() {
            0 => format!("no {word}s"),
            1 => format!("1 {word}"),
            many => format!("{many} {word}s"),
        };
    lines.push(format!("{}, {}", count("error"), count("warning")));
    let summary: String =
        lines.iter().map(|line| line.replace(char::is_control, " ") + "\n").collect();
    review.report.render(output_color()) + &summary
}

fn json(review: &Review, findings: &[&Diagnostic]) -> Value {
    let sources = review.report.sources();
    let finding = |found: &&Diagnostic| {
        let path = found.path().iter().map(|step| {
            let position = sources.position(step.span);
            json!({
                "state": step.state,
                "result": step.result,
                "file": position.file.to_string_lossy(),
                "line": position.line,
                "remark": step.remark,
            })
        });
        let position = sources.position(found.span);
        json!({
            "rule": found.rule(),
            "severity": found.severity.name(),
            "message": found.message,
            "help": found.help.as_deref().unwrap_or(found.lint.about),
            "file": position.file.to_string_lossy(),
            "line": position.line,
            "column": position.column,
            "path": path.collect::<Value>(),
        })
    };
    let rules =
        review.decisions.iter().map(|own| json!({"name": own.rule, "verdict": own.verdict}));
    json!({
        "findings": findings.iter().map(finding).collect::<Value>(),
        "rules": rules.collect::<Value>(),
        "assumptions": review.assumptions,
    })
}
