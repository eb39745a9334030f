//! `authgraph explain`: what gets in.

use std::path::PathBuf;

use authgraph_engine::class::Registry;
use authgraph_engine::load::Flow;
use authgraph_engine::source::Disk;
use clap::{Args, ValueEnum};

use super::failure::Failure;
use super::output::print;
use super::review::{self, Memory};

/// Show the least sets of credentials that get in, when, and by which path
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph explain login.yaml")]
pub(super) struct Options {
    /// The flow's files, in XML or YAML
    #[arg(value_name = "FLOW", required = true)]
    flow: Vec<PathBuf>,
    /// A policy, for what it says of opaque states and of calls
    #[arg(long, value_name = "FILE")]
    policy: Option<PathBuf>,
    /// The file of OAuth clients and scopes
    #[arg(long, value_name = "FILE")]
    oauth: Option<PathBuf>,
    /// What to write
    #[arg(long, value_enum, ignore_case = true, default_value = "text")]
    format: Format,
    #[command(flatten)]
    memory: Memory,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

pub(super) fn run(options: Options, registry: &Registry) -> Result<(), Failure> {
    let flow = Flow::load(&options.flow, &Disk, registry).map_err(Failure::usage)?;
    let policy = options.policy.map(|path| review::load_policy(&path, &Disk)).transpose()?;
    let oauth = options.oauth.map(|path| review::load_oauth(&path, &Disk, &flow)).transpose()?;
    let version = review::version("the flow", &flow, &Disk)?.with_oauth(oauth.as_ref());
    let limit = options.memory.limit();
    let explanation = version.explain(&policy.unwrap_or_default(), limit).ok_or_else(|| {
        Failure::Failed(format!(
            "explaining this flow takes more than {limit}; see --review-memory"
        ))
    })?;
    print(&match options.format {
        Format::Text => explanation.to_text(),
        Format::Json => explanation.to_json(),
    })
}
