//! `authgraph graph`: a picture of a flow.

use std::path::PathBuf;

use authgraph_engine::class::Registry;
use authgraph_engine::load::Flow;
use authgraph_engine::source::Disk;
use authgraph_review::Picture;
use clap::{Args, ValueEnum};

use super::failure::Failure;
use super::output::{print, show};

/// Draw a flow
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph graph login.yaml > login.svg")]
pub(super) struct Options {
    /// The flow's files, in XML or YAML
    #[arg(value_name = "FLOW", required = true)]
    flow: Vec<PathBuf>,
    /// What to write
    #[arg(long, value_enum, ignore_case = true, default_value = "svg")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Svg,
    Dot,
    Mermaid,
    Json,
}

pub(super) fn run(options: Options, registry: &Registry) -> Result<(), Failure> {
    let flow = Flow::load(&options.flow, &Disk, registry).map_err(Failure::usage)?;
    show(flow.report());
    let picture = Picture::of(flow.graph().ok_or(Failure::Reported)?);
    print(&match options.format {
        Format::Svg => picture.to_svg(),
        Format::Dot => picture.to_dot(),
        Format::Mermaid => picture.to_mermaid(),
        Format::Json => picture.to_json(),
    })
}
