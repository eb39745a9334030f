//! What the commands that review a flow have in common.

use std::io::Write;
use std::num::NonZeroU16;
use std::path::Path;

use authgraph_engine::load::Flow;
use authgraph_engine::source::{Color, Files, Lint, Report, lints};
use authgraph_review::oauth::OAuth;
use authgraph_review::{MemoryLimit, Policy, Version};
use clap::Args;

use super::failure::Failure;
use super::output::show;
use crate::http;

/// The warnings that part of a file was misread or skipped. The others are left to `check`.
const BLIND_SPOTS: [&Lint; 4] = [
    &lints::GUESSED_ENCODING,
    &lints::UNKNOWN_ELEMENT,
    &lints::UNKNOWN_ATTRIBUTE,
    &lints::UNKNOWN_PROPERTY,
];

#[derive(Args)]
pub(super) struct Memory {
    /// The most MiB that reviewing may take [default: 256]
    #[arg(long, value_name = "MIB", env = "AUTHGRAPH_REVIEW_MEMORY")]
    review_memory: Option<NonZeroU16>,
}

impl Memory {
    pub(super) fn limit(&self) -> MemoryLimit {
        self.review_memory.map_or_else(MemoryLimit::default, MemoryLimit::mebibytes)
    }
}

/// Shows a flow's errors, or else what may have been misread in it.
pub(super) fn version<'a>(
    name: &'a str,
    flow: &'a Flow,
    files: &'a dyn Files,
) -> Result<Version<'a>, Failure> {
    let report = flow.report();
    let version = Version::new(name, flow, files).ok_or_else(|| {
        show(report);
        Failure::Failed(format!("{name} has errors, so it was not reviewed"))
    })?;
    for found in report.diagnostics().into_iter().filter(|found| BLIND_SPOTS.contains(&found.lint))
    {
        let _ = std::io::stderr().write_all(report.render_one(found, Color::Plain).as_bytes());
    }
    Ok(version)
}

pub(super) fn load_policy(path: &Path, files: &dyn Files) -> Result<Policy, Failure> {
    let mut report = Report::default();
    let policy = Policy::load(path, files, &mut report).map_err(Failure::usage)?;
    show(&report);
    policy.ok_or(Failure::Reported)
}

/// Reads it as `serve` would with this flow, but resolves no secret.
pub(super) fn load_oauth(path: &Path, files: &dyn Files, flow: &Flow) -> Result<OAuth, Failure> {
    let oauth = http::declared_in(path, files).map_err(Failure::Usage)?;
    for (id, client) in &oauth.clients {
        let is_missing =
            |name: &&String| flow.graph().is_some_and(|graph| graph.domain(name).is_none());
        if let Some(domain) = client.domain.as_ref().filter(is_missing) {
            let (file, domain) = (path.display(), domain.escape_debug());
            return Err(Failure::Failed(format!(
                "{file}: client `{id}`: the flow has no domain `{domain}`"
            )));
        }
    }
    Ok(oauth)
}
